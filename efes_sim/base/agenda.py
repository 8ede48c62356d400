"""The order of things in time. A runtime decides how fast the agenda is worked off."""

from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any


class Agenda:
    """All that is due to happen in a simulation: calls, ordered by time and then by order of booking.

    Times are whole microseconds. The agenda knows no clock. A runtime makes its calls, one `step` at a time.
    """

    __slots__ = ("_calls", "_times", "now")

    def __init__(self) -> None:
        self.now = 0
        # Elements tend to act in the same instants, so a heap of instants does not grow with the station.
        self._times: list[int] = []
        self._calls: dict[int, deque[tuple[Callable[..., object], tuple[Any, ...]]]] = {}

    @property
    def next_time(self) -> int | None:
        return self._times[0] if self._times else None

    def call_at(self, time: int, callback: Callable[..., object], *arguments: Any) -> None:
        calls = self._calls.get(time)
        if calls is None:
            calls = self._calls[time] = deque()
            heappush(self._times, time)
        calls.append((callback, arguments))

    def call_later(self, delay: int, callback: Callable[..., object], *arguments: Any) -> None:
        self.call_at(self.now + delay, callback, *arguments)

    def call_next(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Book a call for the present, ahead of all others."""
        self.call_at(self.now, callback, *arguments)
        self._calls[self.now].rotate(1)

    def is_due_by(self, time: int) -> bool:
        """Return whether any call is due at or before this time."""
        return bool(self._times) and self._times[0] <= time

    def step(self) -> None:
        """Jump to the next call and make it."""
        self.now = self._times[0]
        calls = self._calls[self.now]
        callback, arguments = calls.popleft()
        if not calls:
            del self._calls[heappop(self._times)]
        callback(*arguments)


class Timer:
    """A call that can be postponed or cancelled without searching the agenda."""

    __slots__ = ("_agenda", "_booked", "_callback", "due")

    def __init__(self, agenda: Agenda, callback: Callable[[], object]) -> None:
        self.due: int | None = None
        self._agenda = agenda
        self._callback = callback
        self._booked: int | None = None

    @property
    def running(self) -> bool:
        return self.due is not None

    def start(self, delay: int) -> None:
        """Start the timer, or start it again."""
        self.set(self._agenda.now + delay)

    def cancel(self) -> None:
        self.due = None

    def set(self, due: int | None) -> None:
        self.due = due
        # A booking cannot be removed. If the timer is postponed, the old booking fires and makes a new one.
        if due is not None and (self._booked is None or due < self._booked):
            now = self._agenda.now
            self._booked = due if due > now else now
            self._agenda.call_at(self._booked, self._fire)

    def _fire(self) -> None:
        now = self._agenda.now
        if self._booked != now:
            return
        self._booked = None
        if self.due is not None and self.due <= now:
            self.due = None
            self._callback()
        else:
            self.set(self.due)
