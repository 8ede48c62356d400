"""A fault's place in the pipeline of one direction."""

from collections import deque
from collections.abc import Callable, Hashable

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.station.links.pipeline import Carry, Pipeline


class Tap:
    """What it delays stays in order, also while the fault is being lifted."""

    def __init__(
        self,
        agenda: Agenda,
        pipeline: Pipeline,
        sender: Side,
        handle: Callable[["Tap", bytes, Hashable], None],
        channel: int | None = None,
    ) -> None:
        self.sender = sender
        # Counted from 0. What travels on another channel passes untouched.
        self._channel = channel
        # For the fault's own use.
        self.held: list[tuple[bytes, Hashable]] = []
        self._agenda = agenda
        self._pipeline = pipeline
        self._handle: Callable[[Tap, bytes, Hashable], None] = handle
        self._waiting: deque[tuple[bytes, Hashable]] = deque()
        self._last_departure = 0
        self._closing = False
        pipeline.insert(self._take)

    @property
    def backlog(self) -> int:
        """How long it takes until all that is waiting has left."""
        return max(0, self._last_departure - self._agenda.now)

    def forward(self, data: bytes, route: Hashable, delay: int = 0) -> None:
        if delay or self._waiting:
            self._waiting.append((data, route))
            self._last_departure = self._agenda.now + max(delay, self.backlog)
            self._pipeline.last_departures[self._take] = self._last_departure
            self._agenda.call_at(self._last_departure, self._release)
        else:
            self._pipeline.carry_after(self._take, data, route)

    def release_held(self) -> None:
        held, self.held = self.held, []
        for data, route in held:
            self.forward(data, route)

    def close(self) -> None:
        self._handle = Tap.forward
        self.release_held()
        self._closing = True
        self._leave_when_empty()

    def flush(self) -> None:
        while self._waiting:
            self._release()

    def _take(self, onward: Carry, data: bytes, route: Hashable) -> None:
        if self._channel is None or route == self._channel:
            self._handle(self, data, route)
        else:
            onward(data, route)

    def _release(self) -> None:
        if self._waiting:
            self._pipeline.carry_after(self._take, *self._waiting.popleft())
            self._leave_when_empty()

    def _leave_when_empty(self) -> None:
        if self._closing and not self._waiting:
            self._closing = False
            self._pipeline.remove(self._take)
