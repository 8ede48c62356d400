"""How a run ended."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from efes_sim.checks.violation import Violation

GENERATED = "generated:"
"""How the place of a generated conformance case begins, since that has no file. Its name follows."""

Verdict: TypeAlias = Literal["passed", "failed", "not_testable"]


class Cell(NamedTuple):
    """The place of a route test in their matrix."""

    route: str
    condition: str


@dataclass(frozen=True)
class RunResult:
    """The result of one scenario, conformance case or run of a campaign."""

    name: str
    place: str
    duration: int
    failure: Violation | None
    """The first error, which ended the run."""
    skipped: str | None = None
    """Why it could not be run."""
    cell: Cell | None = None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def verdict(self) -> Verdict:
        if self.skipped:
            return "not_testable"
        return "passed" if self.passed else "failed"
