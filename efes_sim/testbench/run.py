"""One scenario on a testbed, from its start to its result."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from heapq import merge
from typing import TYPE_CHECKING, Any

from efes_sim.base.trace import Record
from efes_sim.base.trace.data import ResultData
from efes_sim.base.trace.record import FindingRecord
from efes_sim.base.trace.text import line
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.storage.store import Store
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.scenario import Player, Scenario
from efes_sim.testbench.scenario.cursor import EXCHANGES_KEPT
from efes_sim.testbench.testbed import VIRTUAL, Clock, Setup, Testbed

if TYPE_CHECKING:
    from efes_sim.runtime.live import LiveRuntime


class ScenarioRun:
    """Plays a scenario's steps on a testbed of its own. The first error of any judge ends it.

    Listen to its `trace`, and then call `play`. A caller that makes the time pass by itself calls `start`,
    and waits until there is an `outcome`.

    A conformance case gives the `case_rows`, which are the rows that it provokes in the program under test.
    The monitor is then strict.
    """

    def __init__(
        self,
        scenario: Scenario,
        setup: Setup = VIRTUAL,
        *,
        case_rows: Sequence[str] | None = None,
        stores: Mapping[str, Store] | None = None,
    ) -> None:
        self.scenario = scenario
        self.is_case = case_rows is not None
        self.testbed = Testbed(
            scenario.station,
            setup,
            seed=scenario.seed,
            invariants=scenario.invariants,
            strict=self.is_case,
            stores=stores,
        )
        self.testbed.on_violation = self.fail
        self.simulation = self.testbed.simulation
        self.trace = self.testbed.trace
        self.outcome: RunResult | None = None
        self.findings: list[FindingRecord] = []
        """The monitor's records, warnings included."""
        self._case_rows = case_rows or ()
        self._player: Player | None = None
        self._on_done: Callable[[], object] = lambda: None
        self._first_error: Violation | None = None
        self._untaken = dict(scenario.requirements)
        self._exchanges: defaultdict[str, deque[Record]] = defaultdict(lambda: deque(maxlen=EXCHANGES_KEPT))
        if setup.dut:
            self.trace.listen(self._follow_dut)

    def inputs(self, *, frames: bool = False) -> dict[str, Any]:
        """Return the opening line of the trace."""
        scenario = self.scenario.to_data()
        scenario["requirements"] += self._case_rows
        return self.testbed.inputs(scenario, frames=frames)

    def play(self) -> RunResult:
        """Play the scenario to its end, under the clock of the setup."""
        if self.testbed.setup.clock is Clock.REAL:
            import trio

            return trio.run(self.play_live)
        self.start()
        self.testbed.virtual_clock.run_until(lambda: self.outcome)
        assert self.outcome is not None
        return self.outcome

    async def play_live(
        self, on_ready: Callable[["LiveRuntime"], object] = lambda runtime: None
    ) -> RunResult:
        """Play the scenario in real time. `on_ready` is called once the sockets are open."""
        import trio

        done = trio.Event()
        async with self.testbed.live() as runtime:
            on_ready(runtime)
            runtime.call(self.start, done.set)
            await done.wait()
        assert self.outcome is not None
        return self.outcome

    def start(self, on_done: Callable[[], object] = lambda: None) -> None:
        self._on_done = on_done
        if self._untaken:
            self.trace.listen(self._note_requirement)
        self.testbed.start()
        self.simulation.after_inputs(self._play_steps)

    def fail(self, violation: Violation) -> None:
        """End the run for a cause outside its steps. The first error counts."""
        if violation.severity == "warning" or self._first_error:
            return
        exchanges = violation.exchanges
        if violation.code is Code.PROGRAM_ENDED:
            exchanges = self._last_exchanges(self.simulation.connections)
        elif violation.code is Code.PROTOCOL and violation.element:
            exchanges = self._last_exchanges([violation.element])
        agenda = self.simulation.agenda
        self._first_error = replace(
            violation, place=self.scenario.place, time=agenda.now, exchanges=exchanges
        )
        agenda.call_later(0, self._finish, None)

    def _play_steps(self) -> None:
        self._player = Player(self.simulation)
        self._player.play(self.scenario.steps, self._steps_ended)

    def _steps_ended(self, failed_step: Violation | None) -> None:
        if failed_step and self.testbed.setup.dut:
            # The monitor has yet to judge this instant, and may name the cause.
            self.simulation.agenda.call_later(0, self._finish, failed_step)
        else:
            self._finish(failed_step)

    def _finish(self, failed_step: Violation | None) -> None:
        if self.outcome is not None:
            return
        if self._player:
            self._player.close()
        self.simulation.record_traffic()
        failure = self._first_error or failed_step or self._untaken_requirement()
        self.outcome = RunResult(self.scenario.name, self.scenario.place, self.simulation.agenda.now, failure)
        self._record_result(failure)
        self.trace.close()
        self._on_done()

    def _record_result(self, failure: Violation | None) -> None:
        data: ResultData = {"passed": failure is None}
        if failure:
            data.update(
                {"expected": failure.expected, "instead": failure.instead, "code": failure.code.value}
            )
            if failure.element:
                data["about"] = failure.element
            if failure.requirement:
                data["broken"] = failure.requirement
        self.trace.record(None, "result", data)

    def _note_requirement(self, record: Record) -> None:
        if record.kind != "finding":
            self._untaken.pop(str(record.data.get("requirement")), None)

    def _untaken_requirement(self) -> Violation | None:
        if not self._untaken:
            return None
        return Violation(
            Code.REQUIREMENT_NOT_TAKEN,
            f"{', '.join(self._untaken)} to be taken",
            "the scenario ended without",
            place=next(iter(self._untaken.values())),
            time=self.simulation.agenda.now,
        )

    def _follow_dut(self, record: Record) -> None:
        if record.kind == "telegram" and record.element:
            self._exchanges[record.element].append(record)
        elif record.kind == "finding":
            self.findings.append(record)

    def _last_exchanges(self, elements: Iterable[str]) -> tuple[str, ...]:
        records = merge(*(self._exchanges[name] for name in elements), key=lambda record: record.time)
        return tuple(line(record) or "" for record in deque(records, EXCHANGES_KEPT))


class Driver:
    """A way to play scenarios. `run`, the conformance suite, campaigns and the shrinker are handed one.

    This class simply plays them with its setup. `ProgramDriver` also looks after a program under test.
    """

    def __init__(self, setup: Setup = VIRTUAL) -> None:
        self.setup = setup

    def prepare(self, scenario: Scenario, *, case_rows: Sequence[str] | None = None) -> ScenarioRun:
        """Build the run, so that the caller can listen to its trace before it is played."""
        return ScenarioRun(scenario, self.setup, case_rows=case_rows)

    def play(self, run: ScenarioRun, *, needs_reset: bool = False) -> RunResult:
        """Play a prepared run. With `needs_reset`, the run before has left the program IMPERMISSIBLE."""
        return run.play()
