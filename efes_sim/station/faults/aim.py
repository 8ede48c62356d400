"""The four keys that every fault takes."""

from dataclasses import dataclass
from random import Random
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from efes_sim.base.actions import Among
from efes_sim.base.files import Probability

Count: TypeAlias = Annotated[int, Field(ge=1)]
Direction: TypeAlias = Literal["both", "to_element", "from_element"]
TelegramName: TypeAlias = Annotated[str | None, Among(lambda spec: spec.codec.layouts)]


@dataclass(kw_only=True)
class Aim:
    """With no `count`, a fault goes on striking until it is lifted."""

    direction: Direction = "both"
    count: Count | None = None
    probability: Probability = 1.0
    telegram: TelegramName = None

    @property
    def is_at_telegrams(self) -> bool:
        return self.telegram is not None or self.direction != "both"

    def covers(self, direction: str) -> bool:
        return self.direction in ("both", direction)

    def hits(self, random: Random) -> bool:
        """Take one chance. A hit is counted."""
        is_hit = self.count != 0 and (self.probability == 1 or random.random() < self.probability)
        if is_hit and self.count is not None:
            self.count -= 1
        return is_hit
