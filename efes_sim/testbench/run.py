"""One scenario on a testbed, from its start to its result."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from heapq import merge
from typing import TYPE_CHECKING, Any, Self

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import MILLISECOND
from efes_sim.base.files import InputError, printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import ResultData
from efes_sim.base.trace.record import FindingRecord
from efes_sim.base.trace.text import lines_of
from efes_sim.checks.violation import PROGRAM_FAILURES, Code, Severity, Violation
from efes_sim.station.config import Station
from efes_sim.station.storage.store import Store
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.scenario import Player, Scenario
from efes_sim.testbench.scenario.awaited import asks_for_close, with_what_was_due
from efes_sim.testbench.scenario.cursor import EXCHANGES_KEPT, keep_exchange
from efes_sim.testbench.scenario.step import Step
from efes_sim.testbench.testbed import VIRTUAL, Clock, Setup, Testbed, story_of

if TYPE_CHECKING:
    from efes_sim.runtime.live import LiveRuntime

_TIME_TO_EXIT = 500 * MILLISECOND


class PartnerError(InputError):
    """The program under test does not connect or say hello, or exits before it has."""


def partner_error(problem: str, output: Sequence[str]) -> PartnerError:
    """Return the error for a program that did not start, with the last lines that it printed."""
    lines = [f"efes-sim: {problem}"]
    if output:
        lines += ["Its output ends with:", *(f"  {line}" for line in output)]
    return PartnerError("\n".join(map(printable, lines)))


class ScenarioRun:
    """Plays a scenario's steps on a testbed of its own. The first error of any judge ends it.

    With `fail_on` set to "warning", so does the first warning.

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
        fail_on: Severity = "error",
    ) -> None:
        self.scenario = scenario
        self.case_rows = case_rows
        self.fail_on = fail_on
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
        self.holds_result_back = False
        """Whether the caller may still change the outcome, and so calls `end_trace` itself."""
        self.findings: list[FindingRecord] = []
        """The records of the monitor and of the judge of stability, warnings included."""
        self._player: Player | None = None
        self._on_done: Callable[[], object] = lambda: None
        self._first_error: Violation | None = None
        self._untaken = dict(scenario.requirements)
        self._exchanges: defaultdict[str, deque[Record]] = defaultdict(lambda: deque(maxlen=EXCHANGES_KEPT))
        self._tell_story = story_of(self.simulation)
        if setup.dut:
            self.trace.listen(self._follow_dut)
        if self.testbed.stability:
            self.testbed.stability.is_close_expected = self._is_close_expected

    def inputs(self, *, frames: bool = False) -> dict[str, Any]:
        """Return the opening line of the trace."""
        scenario = self.scenario.to_data()
        scenario["requirements"] += self.case_rows or ()
        inputs = self.testbed.inputs(scenario, frames=frames)
        if self.case_rows is not None:
            inputs["case"] = list(self.case_rows)
        if self.scenario.cell:
            inputs["route_test"] = self.scenario.cell._asdict()
        if self.scenario.campaign_run is not None:
            inputs["campaign_run"] = self.scenario.campaign_run
        if self.fail_on != "error":
            inputs["fail_on"] = self.fail_on
        return inputs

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
        if violation.severity == "warning" and self.fail_on == "error":
            return
        first = self._first_error
        if first and not (first.code is Code.GROUNDLESS_CLOSE and violation.code in PROGRAM_FAILURES):
            return
        exchanges = violation.exchanges
        if violation.code in PROGRAM_FAILURES:
            exchanges = self._last_exchanges(self.simulation.connections)
        elif violation.is_finding and violation.element:
            exchanges = self._last_exchanges([violation.element])
        agenda = self.simulation.agenda
        self._first_error = replace(
            violation, place=self.scenario.place, time=agenda.now, exchanges=exchanges
        )
        # A program may close its connections because it exits, and then the exit is the better verdict.
        may_exit = violation.code is Code.GROUNDLESS_CLOSE and self.testbed.setup.clock is Clock.REAL
        agenda.call_later(_TIME_TO_EXIT if may_exit else 0, self._finish, None)

    def fitting_settings(self, element: str | None = None) -> str:
        """Return a sentence with the settings that would fit the program under test, if any are known."""
        contact = self.testbed.first_contact
        settings = contact.settings(element) if contact else ()
        return f"In the station file, this would fit: {'; '.join(settings)}" if settings else ""

    @property
    def _waiting_step(self) -> Step | None:
        return self._player.waiting_step if self._player else None

    def _is_close_expected(self, element: str) -> bool:
        return asks_for_close(self._waiting_step, element)

    def _play_steps(self) -> None:
        self._player = Player(self.simulation)
        self._player.play(self.scenario.steps, self._steps_ended)

    def _steps_ended(self, failed_step: Violation | None) -> None:
        if self.simulation.context.partner.in_lockstep:
            # The program has yet to see what the last step gave it. So it takes its turn after the others.
            self.simulation.agenda.call_later(0, self._finish_after_turn, failed_step)
        elif self.simulation.traffic or (failed_step and self.testbed.setup.dut):
            # A judge has yet to see this instant, and may name the cause.
            self.simulation.agenda.call_later(0, self._finish, failed_step)
        else:
            self._finish(failed_step)

    def _finish_after_turn(self, failed_step: Violation | None) -> None:
        self.simulation.context.partner.take_due_turn()
        self._finish(failed_step)

    def _finish(self, failed_step: Violation | None) -> None:
        if self.outcome is not None:
            return
        self.simulation.record_traffic()
        if self.testbed.stability and not (self._first_error or failed_step):
            self.testbed.stability.finish()
        failure = self._first_error or failed_step or self._untaken_requirement()
        if failure and self.testbed.setup.dut:
            failure = with_what_was_due(failure, self.simulation, self._waiting_step, self.findings)
            if advice := self.fitting_settings(failure.element):
                failure = replace(failure, instead=f"{failure.instead}. {advice}")
        if failure:
            failure = replace(failure, story=self._tell_story())
        if self._player:
            self._player.close()
        scenario, duration = self.scenario, self.simulation.agenda.now
        self.outcome = RunResult(scenario.name, scenario.place, duration, failure, cell=scenario.cell)
        if not self.holds_result_back:
            self.end_trace()
        self._on_done()

    def end_trace(self) -> None:
        """Write the `result` record of the outcome, and close the trace."""
        assert self.outcome is not None
        failure = self.outcome.failure
        data: ResultData = {"passed": failure is None}
        if failure:
            data.update(
                {"expected": failure.expected, "instead": failure.instead, "code": failure.code.value}
            )
            if failure.element:
                data["about"] = failure.element
            if failure.requirement:
                data["broken"] = failure.requirement
            if failure.official_id:
                data["official_id"] = failure.official_id
        self.trace.record(None, "result", data)
        self.trace.close()

    def _note_requirement(self, record: Record) -> None:
        if record.kind != "finding":
            self._untaken.pop(str(record.data.get("requirement")), None)

    def _untaken_requirement(self) -> Violation | None:
        if not self._untaken:
            return None
        return Violation(
            Code.REQUIREMENT_NOT_TAKEN,
            f"{', '.join(map(shown_id, self._untaken))} to be taken",
            "the scenario ended without",
            place=next(iter(self._untaken.values())),
            time=self.simulation.agenda.now,
        )

    def _follow_dut(self, record: Record) -> None:
        if record.kind == "finding":
            self.findings.append(record)
        elif record.element:
            keep_exchange(self._exchanges[record.element], record)

    def _last_exchanges(self, elements: Iterable[str]) -> tuple[str, ...]:
        records = merge(*(self._exchanges[name] for name in elements), key=lambda record: record.time)
        return lines_of(deque(records, EXCHANGES_KEPT), self.simulation.station)


class Driver:
    """A way to play scenarios. `run`, the conformance suite, campaigns and the shrinker are handed one.

    This class simply plays them with its setup. `ProgramDriver` and `LockstepDriver` also look after a
    program under test. Use a driver in a `with` block, or call `close`.
    """

    in_lockstep = False
    has_own_scp = True
    """Whether the program brings its own SCP. In lockstep, `greet` finds that out."""

    def __init__(self, setup: Setup = VIRTUAL, *, fail_on: Severity = "error") -> None:
        self.setup = setup
        self.fail_on = fail_on

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End what is left of the program. The driver can still be used, and then starts it again."""

    def greet(self, station: Station) -> None:
        """In lockstep: start the program, and learn its level. Raises PartnerError if it says no hello."""

    def repeats(self, run: ScenarioRun) -> Violation | None:
        """In lockstep: play a played run again in a fresh process. Return a violation if it differs."""
        return None

    def prepare(self, scenario: Scenario, *, case_rows: Sequence[str] | None = None) -> ScenarioRun:
        """Build the run, so that the caller can listen to its trace before it is played."""
        return ScenarioRun(scenario, self.setup, case_rows=case_rows, fail_on=self.fail_on)

    def play(self, run: ScenarioRun, *, needs_reset: bool = False) -> RunResult:
        """Play a prepared run. With `needs_reset`, the run before has left the program IMPERMISSIBLE."""
        return run.play()

    def play_and_confirm(self, run: ScenarioRun, *, also_a_pass: bool = False) -> RunResult:
        """Play a run. In lockstep, a failure is played again, to see whether it repeats."""
        if not self.in_lockstep:
            return self.play(run)
        run.holds_result_back = True
        outcome = self.play(run)
        # A second hang would cost the whole timeout again.
        has_hung = outcome.failure is not None and outcome.failure.code is Code.PROGRAM_HUNG
        if (outcome.failure or also_a_pass) and not has_hung:
            run.outcome = outcome = replace(outcome, failure=self.repeats(run) or outcome.failure)
        run.end_trace()
        return outcome
