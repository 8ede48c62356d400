"""Faults that pick their victims from the frames or telegrams passing by."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import Field

from efes_sim.faults.kind import Layer, Lift, Site
from efes_sim.faults.tap import Tap
from efes_sim.files import Probability
from efes_sim.links.pipeline import Pipeline
from efes_sim.sides import BOTH_SIDES, Side
from efes_sim.station import ElementSpec
from efes_sim.vocabulary import Among

Count: TypeAlias = Annotated[int, Field(ge=1)]
Direction: TypeAlias = Literal["both", "to_element", "from_element"]
TelegramName: TypeAlias = Annotated[str | None, Among(lambda spec: spec.codec.layouts)]


@dataclass(kw_only=True)
class StreamFault(ABC):
    """The fields are the parameters. With no `count`, the fault goes on until it is lifted."""

    kind: ClassVar[str]
    layer: ClassVar[Layer]
    # A fault that touches every frame alike would only bury the trace.
    traces_strikes: ClassVar[bool] = True

    direction: Direction = "both"
    count: Count | None = None
    probability: Probability = 1.0
    telegram: TelegramName = None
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
        senders = [side for side in BOTH_SIDES if self.direction in ("both", side.direction)]
        taps = [
            Tap(agenda, self.pipeline(side), side, self.handle, channel)
            for side in senders
            for channel in self.channels()
        ]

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
        if not (self.count != 0 and self.is_target(tap, data, route) and self._has_bad_luck()):
            return False
        if self.traces_strikes:
            self.trace_strike(tap, data)
        if self.count is not None:
            self.count -= 1
        return True

    def trace_strike(self, tap: Tap, data: bytes) -> None:
        self.site.strike({"direction": tap.sender.direction, "name": next(iter(self.names_in(data)), None)})

    def finish(self) -> None:
        self.site.finish()

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return self.telegram is None or self.telegram in self.names_in(data)

    def taints(self, data: bytes) -> bool:
        return False

    def _has_bad_luck(self) -> bool:
        return self.probability == 1 or self.site.random.random() < self.probability

    def spare(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route)

    @abstractmethod
    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None: ...

    @abstractmethod
    def pipeline(self, sender: Side) -> Pipeline: ...

    @abstractmethod
    def names_in(self, data: bytes) -> list[str | None]: ...
