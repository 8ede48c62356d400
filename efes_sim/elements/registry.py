"""The kinds of element that a station file can name."""

from typing import Any

from efes_sim.elements.behaviour import Behaviour
from efes_sim.elements.point import Point

Kind = type[Behaviour[Any]]

_BUILT_IN: tuple[Kind, ...] = (
    Point,
)  # fmt: skip

KINDS: dict[str, Kind] = {kind.kind: kind for kind in _BUILT_IN}
