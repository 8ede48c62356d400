"""The conformance suite, from a station to its results."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from efes_sim.base.files import InputError, printable
from efes_sim.base.sides import Side
from efes_sim.base.trace.record import FindingRecord, Record
from efes_sim.checks.runner import NO_INVARIANTS, InvariantSet
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.conform.adapt import NotTestableError, adapt_case, title
from efes_sim.testbench.conform.cases import FIRST_CASE, Case, cases_for
from efes_sim.testbench.result import RunResult, Verdict
from efes_sim.testbench.run import Driver, ScenarioRun


@dataclass(frozen=True)
class CaseResult:
    """The result of one conformance case on one element: its `RunResult`, and what the case is about."""

    element: str
    case: str
    baseline: int
    requirements: tuple[str, ...]
    """The rows that the case provokes."""
    outcome: RunResult
    broken: str | None = None
    """Of a failed case: the requirement that the monitor names, or else the case's main one."""
    findings: tuple[FindingRecord, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return self.outcome.verdict

    @property
    def reason(self) -> str:
        """Why it failed, or why it is not testable."""
        return self.outcome.failure.summary if self.outcome.failure else self.outcome.skipped or ""


def conform(
    station: Station,
    driver: Driver,
    *,
    elements: Collection[str] = (),
    cases: Collection[str] = (),
    delay: int = 0,
    jitter: int = 0,
    invariants: InvariantSet = NO_INVARIANTS,
    on_run: Callable[[ScenarioRun], object] = lambda run: None,
    on_result: Callable[[CaseResult], object] = lambda result: None,
) -> list[CaseResult]:
    """Judge the driver's program under test. `on_run` is called before each case, to follow its trace.

    `elements` are ids and `cases` are patterns; none means all. Raises InputError.
    """
    dut = driver.setup.dut
    assert dut is not None
    results: list[CaseResult] = []
    # The elements whose first case has established a connection.
    reached: set[str] = set()
    unreachable: set[str] = set()
    # The element that the last case has left IMPERMISSIBLE.
    needs_reset: str | None = None

    def note_established(record: Record) -> None:
        if record.kind == "state" and record.element and "ESTABLISHED" in record.data["values"].values():
            reached.add(record.element)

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
            run = driver.prepare(
                replace(scenario, invariants=invariants), case_rows=[*case.scenario.requirements]
            )
            run.trace.listen(note_established)
            on_run(run)
            outcome = driver.play(run, needs_reset=spec.id == needs_reset)
            result = _result(spec, case, outcome, tuple(run.findings))
            needs_reset = spec.id if case.needs_operator_reset and outcome.passed else None
            if case.key == FIRST_CASE and spec.id not in reached:
                unreachable.add(spec.id)
        results.append(result)
        on_result(result)
    return results


def _result(
    spec: ElementSpec, case: Case, outcome: RunResult, findings: tuple[FindingRecord, ...] = ()
) -> CaseResult:
    rows = tuple(case.scenario.requirements)
    named = [finding.data["requirement"] for finding in findings if finding.data["severity"] == "error"]
    broken = None if outcome.passed else (*named, *rows)[0]
    if outcome.failure and not set(named) & set(rows):
        # The monitor names the rule that the wire shows broken, which may be only a consequence.
        causes = (outcome.failure.cause, f"the case checks {', '.join(rows)}")
        outcome = replace(outcome, failure=replace(outcome.failure, cause="; ".join(filter(None, causes))))
    return CaseResult(spec.id, case.key, spec.baseline, rows, outcome, broken, findings)


def select(
    station: Station, dut: Side, elements: Collection[str], patterns: Collection[str]
) -> list[tuple[ElementSpec, Case]]:
    """Return the cases that fit, each with its element, in the order in which they are played."""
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
    if not patterns:
        return offered
    return [(spec, case) for spec, case in offered if any(_matches(case, pattern) for pattern in patterns)]


def _matches(case: Case, pattern: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in case.names)
