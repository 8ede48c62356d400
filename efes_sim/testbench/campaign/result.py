"""What the journal keeps of one run."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self, TypeAlias

from efes_sim.checks.violation import Code, Violation, with_official_ids
from efes_sim.testbench.campaign.route_coverage import RouteActivity
from efes_sim.testbench.result import RunResult

FaultEffect: TypeAlias = Literal["idle", "tolerated", "detected", "undetected", "unnoticeable"]
FAULT_EFFECTS: tuple[FaultEffect, ...] = ("idle", "tolerated", "detected", "undetected")
FAULT_EFFECTS_WITH_DUT: tuple[FaultEffect, ...] = (*FAULT_EFFECTS, "unnoticeable")


@dataclass
class FaultOutcome:
    """What became of one injected fault. fault_outcomes.py explains how that is decided."""

    kind: str
    element: str
    outcome: FaultEffect = "idle"
    states: list[str] = field(default_factory=list)
    """The states of the instants in which it started or took effect, such as "est OPERATIONAL"."""
    detection: int | None = None
    """The time from its first effect to the first reaction."""
    recovery: int | None = None
    """The time from its end until the connection was up again, if it was down."""


@dataclass(frozen=True)
class RunSummary:
    """The journal's line for a `RunResult`, with what the run's trace showed of faults and transitions."""

    number: int
    cause: str | None
    """The key by which failed runs are grouped. None if the run passed."""
    message: str
    duration: int
    faults: tuple[FaultOutcome, ...]
    rows: tuple[str, ...]
    """The transitions taken, each as baseline and requirement id: "3 Eu.Gen.3681"."""
    code: Code | None
    """None if the run passed, or if it was read from a journal that has no codes."""
    warnings: Mapping[str, str] = field(default_factory=dict)
    """The first text of each warning: by the monitor's requirement, or by the railway rule."""
    output: tuple[str, ...] = ()
    """The end of the program's log, if the run failed. The journal has it only in a counterexample."""
    railway: RouteActivity | None = None
    """None without a layout."""

    @classmethod
    def of(
        cls,
        number: int,
        result: RunResult,
        faults: Iterable[FaultOutcome] = (),
        rows: Iterable[str] = (),
        warnings: Mapping[str, str] | None = None,
        railway: RouteActivity | None = None,
    ) -> Self:
        code, cause, message = None, None, ""
        if failure := result.failure:
            code, cause, message = failure.code, failure.cause or failure.code.value, _message(failure)
        output = failure.output if failure else ()
        return cls(
            number,
            cause,
            message,
            result.duration,
            tuple(faults),
            tuple(rows),
            code,
            dict(warnings or {}),
            output,
            railway,
        )

    @property
    def passed(self) -> bool:
        return self.cause is None

    def fails_like(self, other: "RunSummary") -> bool:
        return (self.code, self.cause) == (other.code, other.cause)

    def repeats(self, stored: "RunSummary") -> bool:
        """Return whether this is the stored run again. An older journal has our own ids in its messages."""
        ours, theirs = (run.to_json() | {"message": with_official_ids(run.message)} for run in (self, stored))
        return ours == theirs

    def to_json(self) -> dict[str, Any]:
        data = vars(self) | {"faults": [asdict(fault) for fault in self.faults], "rows": list(self.rows)}
        del data["output"]
        if not self.warnings:
            del data["warnings"]
        del data["railway"]
        if self.railway:
            data["railway"] = self.railway.to_json()
        return data

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            number=data["number"],
            cause=data["cause"],
            message=data["message"],
            duration=data["duration"],
            faults=tuple(FaultOutcome(**fault) for fault in data["faults"]),
            rows=tuple(data["rows"]),
            code=stored_code(data),
            warnings=dict(data.get("warnings", {})),
            railway=RouteActivity.from_json(data["railway"]) if "railway" in data else None,
        )


def stored_code(data: Mapping[str, Any]) -> Code | None:
    """Return the code of an entry in a journal. Older journals lack the key."""
    return Code(data["code"]) if data.get("code") else None


def _message(failure: Violation) -> str:
    if failure.code in (Code.EXCEPTION, Code.WORKER_DIED):  # It needs no saying that neither was expected.
        return failure.instead
    return failure.summary
