"""What every fault has in common: its description, and the four keys that say when it applies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from random import Random
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from efes_sim.base.actions import Action, ChoicesFrom, Parameter
from efes_sim.base.files import Probability, YamlNode
from efes_sim.base.sides import Direction, Side
from efes_sim.station.connection import Connection
from efes_sim.station.ends.field_element import CONTROLLER_ACTIONS

Count: TypeAlias = Annotated[int, Field(ge=1)]
DirectionChoice: TypeAlias = Literal["both", "to_element", "from_element"]
TelegramName: TypeAlias = Annotated[str | None, ChoicesFrom(lambda spec: spec.codec.layouts)]


@dataclass(kw_only=True)
class FaultTrigger:
    """Says when a fault applies. With no `count`, it goes on applying until it is lifted."""

    direction: DirectionChoice = "both"
    count: Count | None = None
    probability: Probability = 1.0
    telegram: TelegramName = None

    @property
    def is_at_telegrams(self) -> bool:
        return self.telegram is not None or self.direction != "both"

    def covers(self, direction: str) -> bool:
        return self.direction in ("both", direction)

    def draw(self, random: Random) -> bool:
        """Return whether the fault applies this time, by its probability and count. A hit is counted."""
        is_hit = self.count != 0 and (self.probability == 1 or random.random() < self.probability)
        if is_hit and self.count is not None:
            self.count -= 1
        return is_hit


Layer: TypeAlias = Literal["link", "telegram", "element", "interlocking", "mdm"]
Lift: TypeAlias = Callable[[], None]


@dataclass(frozen=True)
class Site:
    """Where one fault is at work, and how it reports back to `ActiveFaults`."""

    connection: Connection
    # The element's own id, or that of one of its parts.
    name: str
    random: Random
    # Writes the event `strikes`: the fault has touched a frame or a telegram, which may have this name.
    record_hit: Callable[[Direction, str | None], None]
    # Ends a fault that has used up its count.
    finish: Callable[[], None]
    # Takes what is to be called if a step lifts the fault before its time.
    on_lift: Callable[[Callable[[], None]], None]


@dataclass(frozen=True)
class FaultKind:
    """A kind of fault, and how to start one. Its parameters are described like an action's."""

    signature: Action
    layer: Layer
    # Given the site and the arguments. It returns None if the fault is over at once.
    start: Callable[..., Lift | None]
    # What the signature's `ChoicesFrom` choices are taken from.
    subject: Any
    # The side that must be simulated, if any.
    needs: Side | None = None
    # How long it lasts when a step does not say; None is until it is lifted.
    duration: int | None = None
    # What lifts it, where that would lift other faults too.
    remedy: str | None = None
    # Whether it is of the element's kind, and so lifted by that kind's `repair`.
    is_physical: bool = False
    # The keys of `FaultTrigger` that say when it starts. A fault of a stream has them in its signature.
    trigger: tuple[Parameter, ...] = ()
    # Further parameters. They are kept out of the `signature`, from which a campaign draws.
    never_drawn: tuple[Parameter, ...] = ()
    # If it is not empty: why those must keep their defaults here, and the way out.
    why_only_defaults: str = ""

    @property
    def name(self) -> str:
        return self.signature.name

    @property
    def is_momentary(self) -> bool:
        return self.layer == "element" and self.remedy is None

    @property
    def is_of_controller(self) -> bool:
        """Whether it acts on all elements that share a connection."""
        return self.layer in ("link", "interlocking") or (
            self.layer == "element" and not self.is_physical and self.name in CONTROLLER_ACTIONS
        )

    @property
    def full_signature(self) -> Action:
        parameters = (*self.signature.parameters, *self.never_drawn, *self.trigger)
        return replace(self.signature, parameters=parameters)

    def split(self, arguments: Mapping[str, Any]) -> tuple[FaultTrigger, dict[str, Any]]:
        """Split a step's arguments into those that say when the fault starts, and what it does."""
        own = dict(arguments)
        names = [parameter.name for parameter in self.trigger if parameter.name in own]
        trigger = FaultTrigger(**{name: own.pop(name) for name in names})
        return trigger, own

    def check(self, arguments: Mapping[str, Any], node: YamlNode) -> None:
        for parameter in self.never_drawn if self.why_only_defaults else ():
            if arguments.get(parameter.name) not in (None, parameter.default):
                node.at(parameter.name).error(
                    f'"{parameter.name}" does not apply here', self.why_only_defaults
                )
        trigger, _ = self.split(arguments)
        if (trigger.count or 1) > 1 and not trigger.is_at_telegrams:
            node.at("count").error(
                f"{self.name} strikes only once, unless a telegram sets it off",
                'Name that with "telegram", or leave "count" out.',
            )
