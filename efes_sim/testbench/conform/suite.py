"""The conformance suite, from a station to its results."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Literal, TypeAlias

from efes_sim.base.files import InputError, printable
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.conform.adapt import NotTestableError, adapt_case, title
from efes_sim.testbench.conform.cases import FIRST_CASE, Case, cases_for
from efes_sim.testbench.dut import Stage
from efes_sim.testbench.dut_run import Trial
from efes_sim.testbench.scenario import RunResult

# How a conformance case ended.

Verdict: TypeAlias = Literal["passed", "failed", "not_testable"]


@dataclass(frozen=True)
class CaseResult:
    element: str
    case: str
    baseline: int
    requirements: tuple[str, ...]
    """The rows that the case provokes."""
    outcome: RunResult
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


def conform(
    station: Station,
    dut: Side,
    stage: Stage,
    *,
    elements: Collection[str] = (),
    cases: Collection[str] = (),
    delay: int = 0,
    jitter: int = 0,
    on_trial: Callable[[Trial], object] = lambda trial: None,
    on_result: Callable[[CaseResult], object] = lambda result: None,
) -> list[CaseResult]:
    """Judge the `dut` side of a station. `on_trial` is called before each case, and may listen to its trace.

    `elements` are ids and `cases` are patterns; none means all. Raises InputError, or its PartnerError.
    """
    results: list[CaseResult] = []
    unreachable: set[str] = set()
    barred: set[str] = set()
    for spec, case in select(station, dut, elements, cases):
        try:
            if spec.id in unreachable:
                raise NotTestableError(f'it builds on the case "{FIRST_CASE}", which failed')
            scenario = adapt_case(case, spec, dut, delay=delay, jitter=jitter)
        except NotTestableError as reason:
            result = _result(
                spec, case, RunResult(title(case, spec), case.scenario.place, 0, None, str(reason))
            )
        else:
            trial = Trial(
                scenario, dut, strict=True, agenda=stage.agenda(), rows=[*case.scenario.requirements]
            )
            on_trial(trial)
            stage.play(trial, needs_reset=spec.id in barred)
            assert trial.outcome is not None
            result = _result(spec, case, trial.outcome, trial)
            barred = {spec.id} if case.bars and trial.outcome.passed else set()
            if case.key == FIRST_CASE and not trial.was_established:
                unreachable.add(spec.id)
        results.append(result)
        on_result(result)
    return results


def _result(spec: ElementSpec, case: Case, outcome: RunResult, trial: Trial | None = None) -> CaseResult:
    rows = tuple(case.scenario.requirements)
    named = [each.data["requirement"] for each in trial.errors] if trial else []
    broken = None if outcome.passed else (*named, *rows)[0]
    if outcome.failure and not set(named) & set(rows):
        # The monitor names the rule that the wire shows broken, which may be only a consequence.
        causes = (outcome.failure.cause, f"the case checks {', '.join(rows)}")
        outcome = replace(outcome, failure=replace(outcome.failure, cause="; ".join(filter(None, causes))))
    return CaseResult(
        spec.id, case.key, spec.baseline, rows, outcome, broken, (*trial.findings,) if trial else ()
    )


def select(
    station: Station, dut: Side, elements: Collection[str], patterns: Collection[str]
) -> list[tuple[ElementSpec, Case]]:
    for name in elements:
        if name not in station.elements:
            known = ", ".join(list(station.elements)[:20])
            raise InputError(printable(f'the station has no element "{name}". It has: {known}.'))
    specs = [spec for name, spec in station.elements.items() if not elements or name in elements]
    offered = [(spec, case) for spec in specs for case in cases_for(spec, dut)]
    for pattern in patterns:
        if not any(_matches(case, pattern) for _, case in offered):
            known = ", ".join(dict.fromkeys(case.key for _, case in offered))
            raise InputError(printable(f'no case matches "{pattern}". These fit: {known}.'))
    return [each for each in offered if not patterns or any(_matches(each[1], p) for p in patterns)]


def _matches(case: Case, pattern: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in case.names)
