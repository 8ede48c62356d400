"""What every fault has in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any, Literal, TypeAlias

from efes_sim.connection import Connection
from efes_sim.sides import Side
from efes_sim.vocabulary import Action

Layer: TypeAlias = Literal["link", "telegram", "element", "interlocking", "mdm"]
Lift: TypeAlias = Callable[[], None]


@dataclass(frozen=True)
class Site:
    """Where one fault is at work."""

    connection: Connection
    # The element's own id, or that of one of its parts.
    name: str
    random: Random
    # Traces that the fault has touched a frame or a telegram.
    strike: Callable[[Mapping[str, Any]], None]
    # Ends a fault that has used up its count.
    finish: Callable[[], None]


@dataclass(frozen=True)
class FaultKind:
    """Its name, summary and parameters are described like an action's."""

    signature: Action
    layer: Layer
    # Given the site and the arguments. It returns None if the fault is over at once.
    start: Callable[..., Lift | None]
    # What the signature's `Among` choices are taken from.
    subject: Any
    # The side that must be simulated, if any.
    needs: Side | None = None
    # How long it lasts when a step does not say; None is until it is lifted.
    duration: int | None = None
    # What lifts it, where that would lift other faults too.
    remedy: str | None = None

    @property
    def name(self) -> str:
        return self.signature.name
