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
    """A fault's filter in one pipeline, for one sender and at most one channel.

    It hands all that passes to the fault, which calls `forward` for what is to go on. What it delays stays in
    order. A closed tap therefore stays in the pipeline until the last delayed frame has left.
    """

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
        self._delaying_until = 0
        self._closing = False
        pipeline.insert(self._filter)

    @property
    def backlog(self) -> int:
        """How long it takes until all that is waiting has left."""
        return max(0, self._delaying_until - self._agenda.now)

    def forward(self, data: bytes, path: Hashable, delay: int = 0) -> None:
        if delay or self._waiting:
            self._waiting.append((data, path))
            self._delaying_until = self._agenda.now + max(delay, self.backlog)
            self._pipeline.delaying_until[self._filter] = self._delaying_until
            self._agenda.call_at(self._delaying_until, self._release)
        else:
            self._pipeline.carry_after(self._filter, data, path)

    def release_held(self) -> None:
        held, self.held = self.held, []
        for data, path in held:
            self.forward(data, path)

    def close(self) -> None:
        self._handle = Tap.forward
        self.release_held()
        self._closing = True
        self._leave_when_empty()

    def flush(self) -> None:
        """Let go at once of all that is being delayed."""
        while self._waiting:
            self._release()

    def _filter(self, onward: Carry, data: bytes, path: Hashable) -> None:
        if self._channel is None or path == self._channel:
            self._handle(self, data, path)
        else:
            onward(data, path)

    def _release(self) -> None:
        if self._waiting:
            self._pipeline.carry_after(self._filter, *self._waiting.popleft())
            self._leave_when_empty()

    def _leave_when_empty(self) -> None:
        if self._closing and not self._waiting:
            self._closing = False
            self._pipeline.remove(self._filter)


@dataclass(kw_only=True)
class StreamFault(FaultTrigger, ABC):
    """The base of the faults that act on passing frames or telegrams.

    `begin` puts a tap into the pipeline of each direction. For all that passes, `handle` asks `selects`, and
    then calls either `apply` or `pass_on`. A subclass's fields are the fault's parameters, and its docstring
    is the summary that users see.
    """

    kind: ClassVar[str]
    layer: ClassVar[Layer]
    # A fault that touches every frame alike would only bury the trace.
    traces_each_hit: ClassVar[bool] = True
    # The parameters that only a step can give. A campaign draws the others.
    never_drawn: ClassVar[tuple[str, ...]] = ()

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
        """Return the channels, of which each gets a tap of its own. None stands for all that passes."""
        return (None,)

    def handle(self, tap: Tap, data: bytes, path: Hashable) -> None:
        if not self.selects(tap, data, path):
            self.pass_on(tap, data, path)
            return
        if self.is_tampering(data):
            self.site.connection.mark_tampered()
        self.apply(tap, data, path)
        if self.count == 0 and not tap.held:
            self.finish()

    def selects(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        """Decide whether the fault applies to this data. If so, trace it and count it."""
        if not (self.count != 0 and self.is_target(tap, data, path) and self.draw(self.site.random)):
            return False
        if self.traces_each_hit:
            self.trace_hit(tap, data)
        return True

    def trace_hit(self, tap: Tap, data: bytes) -> None:
        self.site.record_hit(tap.sender.direction, next(iter(self.names_in(data)), None))

    def finish(self) -> None:
        self.site.finish()

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return self.telegram is None or self.telegram in self.names_in(data)

    def is_tampering(self, data: bytes) -> bool:
        """Whether the standard does not provide for a hit on this data. The trace then has a `taint`."""
        return False

    def pass_on(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path)

    @abstractmethod
    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        """Do the fault's damage, and forward whatever is to go on."""

    @abstractmethod
    def pipeline(self, sender: Side) -> Pipeline: ...

    @abstractmethod
    def names_in(self, data: bytes) -> list[str | None]:
        """Return the names of the telegrams in this data."""
