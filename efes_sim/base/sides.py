"""The two ends of a connection."""

from enum import StrEnum
from typing import Literal, TypeAlias

Direction: TypeAlias = Literal["to_element", "from_element"]


class Side(StrEnum):
    ELEMENT = "element"
    INTERLOCKING = "interlocking"

    @property
    def partner(self) -> "Side":
        return Side.INTERLOCKING if self is Side.ELEMENT else Side.ELEMENT

    @property
    def direction(self) -> Direction:
        """The direction of what this side sends."""
        return "from_element" if self is Side.ELEMENT else "to_element"


BOTH_SIDES = (Side.ELEMENT, Side.INTERLOCKING)
