"""Plays many scenarios side by side, and hands their results and traces back in order."""

import io
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any, Literal, TypeAlias

from efes_sim.base.agenda import Agenda
from efes_sim.base.files import from_data
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record, Trace
from efes_sim.base.trace.record import FindingRecord
from efes_sim.checks.violation import Code, Violation
from efes_sim.elements.registry import find_kind
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, ScenarioRun
from efes_sim.testbench.scenario import Scenario, read_steps
from efes_sim.testbench.workers import LocalWorkers, PackedJob, WorkerDiedError
from efes_sim.version import VERSION

Detail: TypeAlias = Literal["findings", "states", "records", "frames"]
"""How much of a trace a worker sends back. Each level includes those before it."""

_FINDINGS = frozenset({"finding", "violation", "diagnostic", "route", "result"})
_KINDS: Mapping[Detail, frozenset[str]] = {"findings": _FINDINGS, "states": _FINDINGS | {"state"}}
# Results come back in order, so the others must have work while the first in line takes long.
_AHEAD_FOR_A_JOB = 16


@dataclass(frozen=True)
class Play:
    """A scenario, with the arguments of `Driver.prepare` and `Driver.play`."""

    scenario: Scenario
    case_rows: Sequence[str] | None = None
    needs_reset: bool = False
    is_played_twice: bool = False
    """In lockstep: whether it must repeat even if it passes."""

    def prepare(self, driver: Driver) -> ScenarioRun:
        return driver.prepare(self.scenario, case_rows=self.case_rows)

    def finish(self, driver: Driver, run: ScenarioRun) -> RunResult:
        """Play the prepared run. In lockstep, a failure is played again to see whether it repeats."""
        if not driver.in_lockstep:
            return driver.play(run, needs_reset=self.needs_reset)
        return driver.play_and_confirm(run, also_a_pass=self.is_played_twice)


@dataclass(frozen=True)
class Played:
    """A `Play` that is over."""

    play: Play
    result: RunResult
    findings: tuple[FindingRecord, ...]


@dataclass(frozen=True)
class TracedRun:
    """What a trace file or a display needs to follow a run, be that in this process or in a worker."""

    station: Station
    sides: tuple[Side, ...]
    trace: Trace
    inputs: Callable[..., Mapping[str, Any]]
    """Returns the opening line of the trace, like `ScenarioRun.inputs`."""

    @classmethod
    def of(cls, run: ScenarioRun) -> "TracedRun":
        return cls(run.simulation.station, run.simulation.sides, run.trace, run.inputs)


class KeptTrace:
    """The trace of a run, kept in memory. It can be pickled. Make it before the run is played."""

    def __init__(self, run: ScenarioRun, detail: Detail) -> None:
        self.records: list[Record] = []
        self._sides = run.simulation.sides
        self._kinds = _KINDS.get(detail)
        self.inputs: Mapping[str, Any] = {}
        if self._kinds is None:
            self.inputs = run.inputs(frames=detail == "frames")
            run.trace.prepare_for_file(frames=detail == "frames")
        run.trace.listen(self._keep)

    def _keep(self, record: Record) -> None:
        if self._kinds is None or record.kind in self._kinds:
            self.records.append(record)

    def show(self, station: Station, on_run: Callable[[TracedRun], object]) -> None:
        """Let `on_run` add its listeners, and then hand them all records."""
        agenda = Agenda()
        trace = Trace(agenda)
        on_run(TracedRun(station, self._sides, trace, lambda frames=False: self.inputs))
        write: Callable[..., None] = trace.record
        for record in self.records:
            agenda.now = record.time
            write(record.element, record.kind, record.data)


def play_all(
    driver: Driver,
    plays: Iterable[Play],
    jobs: int = 1,
    *,
    on_run: Callable[[TracedRun], object] = lambda run: None,
    detail: Detail = "records",
) -> Generator[Played, None, None]:
    """Play on `jobs` worker processes, and yield the results in order. Raises what the driver raises.

    Before each result, `on_run` may listen to that run's trace. One job plays in this process, and takes
    each `Play` only when the result before it has been used. More jobs take them ahead.

    Close the generator, so that the workers end also after an error.
    """
    if jobs == 1:
        for play in plays:
            run = play.prepare(driver)
            on_run(TracedRun.of(run))
            result = play.finish(driver, run)
            yield Played(play, result, tuple(run.findings))
        return
    waiting = iter(plays)
    under_way: deque[tuple[Play, _PlayTask, int]] = deque()
    with closing(LocalWorkers(PackedJob.of(_DriverJob(driver)), jobs)) as workers:
        while True:
            for play in islice(waiting, _AHEAD_FOR_A_JOB * jobs - len(under_way)):
                task = _PlayTask(play, detail)
                under_way.append((play, task, workers.submit(task)))
            if not under_way:
                return
            play, task, ticket = under_way.popleft()
            result, findings, kept = _answer(workers, task, ticket) or _death(driver, play, detail)
            kept.show(play.scenario.station, on_run)
            yield Played(play, result, findings)


_Answer: TypeAlias = tuple[RunResult, tuple[FindingRecord, ...], KeptTrace]


def _answer(workers: LocalWorkers, task: "_PlayTask", ticket: int) -> _Answer | None:
    """Return the task's answer. A worker may die for a cause outside, so the task gets a second one."""
    answer: _Answer | None = None
    try:
        answer = workers.result(ticket)
    except WorkerDiedError:
        with suppress(WorkerDiedError):
            answer = workers.result(workers.submit(task))
    return answer


def _death(driver: Driver, play: Play, detail: Detail) -> _Answer:
    scenario = play.scenario
    expected, instead = "the run to end", "its worker died each time that the run was tried"
    run = ScenarioRun(scenario, driver.setup, case_rows=play.case_rows)
    kept = KeptTrace(run, detail)
    code = Code.WORKER_DIED
    run.trace.record(
        None, "result", {"passed": False, "expected": expected, "instead": instead, "code": code.value}
    )
    failure = Violation(code, expected, instead, place=scenario.place)
    return RunResult(scenario.name, scenario.place, 0, failure, cell=scenario.cell), (), kept


@dataclass(frozen=True)
class _DriverJob:
    driver: Driver

    def fingerprint(self) -> str:
        return VERSION


class _PlayTask:
    """A `Play` on its way to a worker. Steps hold functions, so the worker reads them from their data."""

    def __init__(self, play: Play, detail: Detail) -> None:
        self._detail = detail
        self._places = [placed.place for placed in play.scenario.steps]
        self._steps = [placed.data for placed in play.scenario.steps]
        file = io.BytesIO()
        _StationPickler(file).dump(replace(play, scenario=replace(play.scenario, steps=(), warnings=())))
        self._without_steps = file.getvalue()

    def __call__(self, job: _DriverJob, observer: None) -> _Answer:
        play: Play = pickle.loads(self._without_steps)
        node = from_data(self._steps, play.scenario.name)
        read = read_steps(node, play.scenario.station, job.driver.setup.sides, is_recorded=True)
        node.finish()
        steps = tuple(replace(step, place=place) for step, place in zip(read, self._places, strict=True))
        run = replace(play, scenario=replace(play.scenario, steps=steps)).prepare(job.driver)
        kept = KeptTrace(run, self._detail)
        result = play.finish(job.driver, run)
        return result, tuple(run.findings), kept


class _StationPickler(pickle.Pickler):
    """Leaves out what a station has cached, and names each kind. Neither can always be pickled."""

    def reducer_override(self, obj: Any) -> Any:
        if not isinstance(obj, Station | ElementSpec):
            return NotImplemented
        values = {field.name: getattr(obj, field.name) for field in fields(obj)}
        if isinstance(obj, Station):
            return _station_of, (values,)
        return _spec_of, (values | {"kind": obj.kind.kind},)


def _station_of(values: dict[str, Any]) -> Station:
    return Station(**values)


def _spec_of(values: dict[str, Any]) -> ElementSpec:
    values["kind"] = find_kind(values["kind"]).variant(values["settings"])
    return ElementSpec(**values)
