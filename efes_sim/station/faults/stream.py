"""Faults that sit in a pipeline, and act on the frames or telegrams that pass."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.faults.kind import FaultTrigger, Layer, Lift, Site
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


@dataclass(kw_only=True)
class StreamFault(FaultTrigger, ABC):
    """The fields are the parameters."""

    kind: ClassVar[str]
    layer: ClassVar[Layer]
    # A fault that touches every frame alike would only bury the trace.
    traces_strikes: ClassVar[bool] = True

    site: Site = field(init=False)

    @classmethod
    def start(cls, site: Site, **arguments: Any) -> Lift:
        fault = cls(**arguments)
        fault.site = site
        return fault.begin()

    @property
    def spec(self) -> ElementSpec:
        return self.site.connection.spec

    def begin(self) -> Lift:
        agenda = self.site.connection.context.agenda
        senders = [side for side in BOTH_SIDES if self.covers(side.direction)]
        taps = [
            Tap(agenda, self.pipeline(side), side, self.handle, channel)
            for side in senders
            for channel in self.channels()
        ]
        for tap in taps:
            self.site.on_lift(tap.flush)

        def lift() -> None:
            for tap in taps:
                tap.close()

        return lift

    def channels(self) -> Sequence[int | None]:
        """Each gets a tap of its own. None stands for all that passes."""
        return (None,)

    def handle(self, tap: Tap, data: bytes, route: Hashable) -> None:
        if not self.picks(tap, data, route):
            self.spare(tap, data, route)
            return
        if self.taints(data):
            self.site.connection.mark_tampered()
        self.strike(tap, data, route)
        if self.count == 0 and not tap.held:
            self.finish()

    def picks(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        """Decide whether to strike. If so, trace it and count it."""
        if not (self.count != 0 and self.is_target(tap, data, route) and self.hits(self.site.random)):
            return False
        if self.traces_strikes:
            self.trace_strike(tap, data)
        return True

    def trace_strike(self, tap: Tap, data: bytes) -> None:
        self.site.strike({"direction": tap.sender.direction, "name": next(iter(self.names_in(data)), None)})

    def finish(self) -> None:
        self.site.finish()

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return self.telegram is None or self.telegram in self.names_in(data)

    def taints(self, data: bytes) -> bool:
        return False

    def spare(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route)

    @abstractmethod
    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None: ...

    @abstractmethod
    def pipeline(self, sender: Side) -> Pipeline: ...

    @abstractmethod
    def names_in(self, data: bytes) -> list[str | None]: ...
