"""How a conformance case ended."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from efes_sim.base.trace import Record
from efes_sim.testbench.scenario import Outcome

Verdict: TypeAlias = Literal["passed", "failed", "not_testable"]


@dataclass(frozen=True)
class CaseResult:
    element: str
    case: str
    baseline: int
    requirements: tuple[str, ...]
    """The rows that the case provokes."""
    outcome: Outcome
    broken: str | None = None
    """Of a failed case: the requirement that the monitor names, or else the case's main one."""
    findings: tuple[Record, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return "not_testable" if self.outcome.skipped else "passed" if self.outcome.passed else "failed"

    @property
    def reason(self) -> str:
        """Why it failed, or why it is not testable."""
        return self.outcome.failure.summary if self.outcome.failure else self.outcome.skipped or ""
