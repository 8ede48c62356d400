"""Faults that pick their victims from the frames or telegrams passing by."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.faults.aim import Aim
from efes_sim.station.faults.kind import Layer, Lift, Site
from efes_sim.station.faults.tap import Tap
from efes_sim.station.links.pipeline import Pipeline


@dataclass(kw_only=True)
class StreamFault(Aim, ABC):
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
            self.site.connection.taint()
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
