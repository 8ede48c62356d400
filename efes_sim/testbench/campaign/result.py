"""What one run leaves behind."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self, TypeAlias

FaultEffect: TypeAlias = Literal["idle", "tolerated", "detected", "undetected"]
FAULT_EFFECTS: tuple[FaultEffect, ...] = ("idle", "tolerated", "detected", "undetected")


@dataclass
class FaultOutcome:
    kind: str
    element: str
    outcome: FaultEffect = "idle"
    # Such as "est OPERATIONAL": those of the instants in which it started or struck.
    states: list[str] = field(default_factory=list)
    # From its first effect to the first reaction.
    detection: int | None = None
    # From its end until the connection was up again, if it was down.
    recovery: int | None = None


@dataclass(frozen=True)
class RunSummary:
    number: int
    # None if the run passed.
    cause: str | None
    message: str
    duration: int
    faults: tuple[FaultOutcome, ...]
    # The transitions taken, each as baseline and requirement id: "3 Eu.Gen.3681".
    rows: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.cause is None

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"faults": [asdict(each) for each in self.faults], "rows": list(self.rows)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        faults = tuple(FaultOutcome(**each) for each in data["faults"])
        return cls(data["number"], data["cause"], data["message"], data["duration"], faults, (*data["rows"],))
