"""The conformance suite, from a station to its results."""

import pickle
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from efes_protocol.baseline4.official_ids import official_id
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.base.trace.record import FindingRecord, Record
from efes_sim.checks.runner import NO_INVARIANTS, InvariantSet
from efes_sim.checks.violation import SLOW_FAILURES, Code
from efes_sim.station.config import Station
from efes_sim.station.ends.pdi_end import ESTABLISHED
from efes_sim.station.faults.catalogue import WHY_NOT_ON_GRPC
from efes_sim.testbench.conform.assembly import Assembler
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import FIRST_CASE
from efes_sim.testbench.conform.catalogue import Depth, check_elements, check_patterns, choose, every_case
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.steps import OurEnd
from efes_sim.testbench.jobs import Detail, Play, Played, TracedRun, play_all
from efes_sim.testbench.result import RunResult, Verdict
from efes_sim.testbench.run import Driver

_MOST_STALLS = 3

SuiteName: TypeAlias = Literal["protocol", "routes"]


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
    family: str = ""

    @property
    def official_id(self) -> str | None:
        """The id in Eu.Doc.119, if `broken` is our own id for a row of that document."""
        return official_id(self.broken)

    @property
    def official_ids(self) -> tuple[str | None, ...]:
        """The same for each of `requirements`."""
        return tuple(map(official_id, self.requirements))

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
    depth: Depth | None = None,
    alone: bool = False,
    soak: int | None = None,
    only: SuiteName | None = None,
    jobs: int = 1,
    on_run: Callable[[TracedRun], object] = lambda run: None,
    on_result: Callable[[CaseResult], object] = lambda result: None,
) -> list[CaseResult]:
    """Judge the driver's program under test. `on_run` is called before each case, to follow its trace.

    `elements` are ids and `cases` are patterns; none means all. The `depth` is full in lockstep, and basic
    otherwise. With `alone`, a case simulates only its own element. `only` picks the protocol cases or the
    route tests. Raises InputError.
    """
    suite = Suite(
        station,
        driver,
        elements=elements,
        patterns=cases,
        delay=delay,
        jitter=jitter,
        invariants=invariants,
        depth=depth or (Depth.FULL if driver.in_lockstep else Depth.BASIC),
        alone=alone,
        soak=soak,
        only=only,
    )
    suite.survey(jobs)
    results = []
    for result in suite.play(jobs, on_run):
        results.append(result)
        on_result(result)
    return results


class Suite:
    """The cases for one station and program. Make it, call `survey`, and then `play`.

    Making it greets a program in lockstep, and raises InputError for a choice that matches nothing.
    """

    def __init__(
        self,
        station: Station,
        driver: Driver,
        *,
        elements: Collection[str] = (),
        patterns: Collection[str] = (),
        delay: int = 0,
        jitter: int = 0,
        invariants: InvariantSet = NO_INVARIANTS,
        depth: Depth | None = None,
        alone: bool = False,
        soak: int | None = None,
        only: SuiteName | None = None,
        is_for_listing: bool = False,
    ) -> None:
        dut = driver.setup.dut
        assert dut is not None
        check_elements(station, elements)
        if (delay or jitter) and any(spec.link.is_grpc for spec in station.elements.values()):
            raise InputError(f"--delay and --jitter act on frames, but {WHY_NOT_ON_GRPC}\nLeave them out.")
        is_started = getattr(driver, "command", "") is not None or (is_for_listing and only == "routes")
        self.why_no_routes = why_no_route_tests(station, dut, is_started=is_started, alone=alone)
        """Why the route tests cannot be played, if that is so."""
        if only == "routes" and self.why_no_routes:
            raise InputError(f"there are no route tests: {self.why_no_routes}")
        self._has_protocol, self._has_routes = only != "routes", only != "protocol" and not self.why_no_routes
        driver.greet(station)
        self.station = station
        self.depth = depth or (Depth.FULL if driver.in_lockstep else Depth.QUICK)
        self.absent: list[str] = []
        """After `survey`: the elements that the program does not keep connected."""
        self._driver = driver
        self._elements, self._patterns, self._invariants = elements, patterns, invariants
        self._has_bystanders = dut is Side.INTERLOCKING and not alone and len(station.elements) > 1
        self._conditions = Conditions(
            station,
            dut,
            in_lockstep=driver.in_lockstep,
            has_own_scp=driver.has_own_scp,
            is_started=is_started,
            delay=delay,
            jitter=jitter,
            soak=soak,
        )
        self._is_silent = False
        self._plan()
        check_patterns(self._offered, self.depth, patterns)

    @property
    def left_out(self) -> list[Case]:
        """The cases that only a greater depth has."""
        if self._patterns:
            return []
        chosen = set(map(id, self.cases))
        return [case for case in self._offered if id(case) not in chosen]

    def _plan(self) -> None:
        conditions = self._conditions
        self._ends = {name: OurEnd(spec, conditions) for name, spec in conditions.station.elements.items()}
        self._assembler = Assembler(conditions, self._ends, self._invariants)
        self._targets = [end for end in self._ends.values() if not self._elements or end.id in self._elements]
        present = [end for end in self._ends.values() if end.id not in self.absent]
        self._bystanders = present if self._has_bystanders else []
        self._offered = every_case(self._targets, self._bystanders) if self._has_protocol else []
        if self._has_routes:
            from efes_sim.testbench.conform.routes.catalogue import route_cases

            routes = route_cases(conditions, self._ends, self.absent)
            self._offered += [case for case in routes if not self._elements or case.element in self._elements]
        # Route tests are generated too, so the basic depth would leave none.
        depth = Depth.QUICK if self.depth is Depth.BASIC and not self._has_protocol else self.depth
        self.cases = choose(self._offered, depth, self._patterns)
        if not conditions.is_started:  # A person must reset the program after each of these.
            self.cases.sort(key=lambda case: case.needs_operator_reset)

    def survey(self, jobs: int = 1) -> None:
        """Find out which elements the program keeps connected, and in lockstep how often it polls.

        Only those elements are up in the cases of the others. So one that is missing or unsteady fails its
        own cases, and not every case.
        """
        if not (self._has_bystanders or self._driver.in_lockstep):
            return
        # A copy of a driver uses free ports, as the workers do.
        with pickle.loads(pickle.dumps(self._driver)) if jobs > 1 else self._driver as driver:
            candidates = self._bystanders or self._targets[:1]
            while True:
                run, reached = driver.prepare(self._assembler.survey(candidates), case_rows=()), set[str]()
                run.trace.listen(_note_established(reached))
                failure = driver.play(run).failure
                rest = _without(candidates, failure.element if failure else None)
                if len(rest) in (0, len(candidates)) or not self._conditions.is_started:
                    break
                candidates = rest
        self._is_silent = self._has_bystanders and not reached
        # A failure that is not about one element must show again in the first case.
        is_explained = failure is None or failure.element is not None
        present = [end.id for end in rest if end.id in reached or not is_explained]
        self.absent = [end.id for end in self._bystanders if end.id not in present]
        cycle = run.simulation.context.partner.cycle
        if self.absent or cycle:
            self._conditions = replace(self._conditions, cycle=cycle)
            self._plan()

    def play(
        self,
        jobs: int = 1,
        on_run: Callable[[TracedRun], object] = lambda run: None,
        detail: Detail = "records",
    ) -> Generator[CaseResult, None, None]:
        """Play the cases, and yield their results in order. `on_run` may listen to the trace of each."""
        progress = _Progress(is_silent=self._is_silent)
        waiting = deque(self.cases)
        # The cases that were handed to the workers. A result that has come since may make one pointless.
        handed_over: deque[Case] = deque()

        def plays() -> Iterator[Play]:
            for case in self.cases:
                if progress.obstacle(case) is None:
                    handed_over.append(case)
                    yield progress.play_of(case, self._assembler, self._bystanders)

        def follow(run: TracedRun) -> None:
            if progress.obstacle(handed_over[0]) is None:
                if handed_over[0].key == FIRST_CASE:
                    run.trace.listen(_note_established(progress.reached))
                on_run(run)

        with closing(play_all(self._driver, plays(), jobs, on_run=follow, detail=detail)) as results:
            for played in results:
                case = handed_over.popleft()
                if progress.obstacle(case) is not None:
                    continue
                while waiting[0] is not case:
                    yield self._skipped(waiting.popleft(), progress)
                yield self._result(waiting.popleft(), played.result, played.findings)
                progress.note(case, played)
                if progress.end_of_all:
                    break
        for case in waiting:
            yield self._skipped(case, progress)

    def _skipped(self, case: Case, progress: "_Progress") -> CaseResult:
        return self._result(
            case, RunResult(case.title, case.place, 0, None, progress.obstacle(case), case.cell)
        )

    def _result(self, case: Case, outcome: RunResult, findings: tuple[FindingRecord, ...] = ()) -> CaseResult:
        rows, baseline = tuple(case.rows), self._ends[case.element].spec.baseline
        if case.cell:
            rule = (outcome.failure.requirement or outcome.failure.code.value) if outcome.failure else None
            return CaseResult(case.element, case.key, baseline, rows, outcome, rule, findings, case.family)
        named = [finding.data["requirement"] for finding in findings if finding.data["severity"] == "error"]
        checked = rows or (case.purpose,)
        broken = None if outcome.passed else (*named, *checked)[0]
        if case.if_forbidden and outcome.failure and outcome.failure.code is Code.FORBIDDEN_MATCH:
            expected, instead = case.if_forbidden
            outcome = replace(outcome, failure=replace(outcome.failure, expected=expected, instead=instead))
        elif outcome.failure and not set(named) & set(rows):
            # The monitor names the rule that the wire shows broken, which may be only a consequence.
            causes = (outcome.failure.cause, f"the case checks {', '.join(checked)}")
            outcome = replace(
                outcome, failure=replace(outcome.failure, cause="; ".join(filter(None, causes)))
            )
        return CaseResult(case.element, case.key, baseline, rows, outcome, broken, findings, case.family)


def why_no_route_tests(station: Station, dut: Side, *, is_started: bool, alone: bool) -> str | None:
    if dut is not Side.INTERLOCKING:
        return "they test an interlocking"
    if station.railway is None:
        return 'the station has no "layout". See docs/layout.md'
    if not station.railway.routes:
        return "the layout has no route. Add a main signal"
    if "set_route" not in station.commands:
        return 'the station has no line for routes. Add set_route: "set {entry} {exit}" to its commands'
    if not is_started:
        return "efes-sim must start your program to give it requests. Use --start"
    return "they need the whole station. Leave --alone out" if alone else None


class _Progress:
    """What the results so far mean for the cases that are still to come."""

    def __init__(self, *, is_silent: bool) -> None:
        self.reached: set[str] = set()
        self.end_of_all: str | None = None
        """Why no further case is worth playing."""
        self._is_silent = is_silent
        self._unreachable: set[str] = set()
        self._routes_tried: set[str] = set()
        self._routes_not_set: set[str] = set()
        self._is_first = True
        self._needs_reset = False
        self._stalls = 0

    def obstacle(self, case: Case) -> str | None:
        if case.element in self._unreachable:
            return f'it builds on the case "{FIRST_CASE}", which failed'
        if case.cell and case.cell.route in self._routes_not_set:
            return "the route was not set in its first case"
        return case.obstacle or self.end_of_all

    def play_of(self, case: Case, assembler: Assembler, bystanders: Sequence[OurEnd]) -> Play:
        is_first, self._is_first = self._is_first, False
        rows = None if case.cell else case.rows
        return Play(assembler.scenario(case, bystanders), rows, self._needs_reset, is_played_twice=is_first)

    def note(self, case: Case, played: Played) -> None:
        failure = played.result.failure
        self._needs_reset = case.needs_operator_reset and failure is None
        if case.cell and case.cell.route not in self._routes_tried:
            self._routes_tried.add(case.cell.route)
            if failure and case.cell.condition == "sets" and failure.code is Code.REQUEST_NOT_CARRIED_OUT:
                self._routes_not_set.add(case.cell.route)
        if failure is None:
            return
        if case.cell and self._is_silent:
            self.end_of_all = "the program establishes no connection at all"
        self._stalls += failure.code in SLOW_FAILURES
        if self._stalls == _MOST_STALLS:
            self.end_of_all = (
                f"the program has stopped answering in {_MOST_STALLS} cases, so the suite gave up"
            )
        if case.key == FIRST_CASE and case.element not in self.reached:
            self._unreachable.add(case.element)
            if self._is_silent:
                self.end_of_all = "the program establishes no connection at all"


def _without(ends: list[OurEnd], element: str | None) -> list[OurEnd]:
    """Return the ends without the element. If it is out already, its whole connection must go."""
    if any(end.id == element for end in ends):
        return [end for end in ends if end.id != element]
    return [end for end in ends if element not in end.spec.controller]


def _note_established(reached: set[str]) -> Callable[[Record], None]:
    def note(record: Record) -> None:
        if record.kind == "state" and record.element and ESTABLISHED in record.data["values"].values():
            reached.add(record.element)

    return note
