"""One departure from the standard."""

from dataclasses import dataclass
from typing import Any, Literal

from efes_sim.base.sides import Side


@dataclass(frozen=True, slots=True)
class Finding:
    time: int
    side: Side
    """The end that departed."""
    severity: Literal["error", "warning"]
    """A warning rests only on one of our rulings, or on an inferred rule."""
    requirement: str
    baseline: int
    text: str
    telegram: str | None = None
    """The name of the telegram that departed. None if it has none, or if a telegram is missing."""
    data: bytes | None = None

    def to_data(self) -> dict[str, Any]:
        """The keys of its trace record."""
        return {
            "side": self.side.value,
            "severity": self.severity,
            "requirement": self.requirement,
            "baseline": self.baseline,
            "text": self.text,
            "telegram": self.telegram,
            "hex": None if self.data is None else self.data.hex(),
        }
