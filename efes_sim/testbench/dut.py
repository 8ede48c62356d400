"""Plays scenarios against a program under test that keeps its own clock."""

import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import trio

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, printable
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.record import Listener
from efes_sim.checks.violation import Severity
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.free_ports import FreePorts
from efes_sim.runtime.program import Program
from efes_sim.runtime.speed import HIGHEST_SPEED, FastClock, find_libfaketime
from efes_sim.station.context import LAG_DIAGNOSTIC
from efes_sim.testbench.live_run import Contact as Contact, LiveRun, Waiting
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, PartnerError as PartnerError, ScenarioRun
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.testbed import Clock, Setup

DEFAULT_CONNECT_TIME = 20 * SECOND
# With more lag than this, a step such as `never` may have ended before the program could act.
_MOST_LAG_AT_SPEED = 500 * MILLISECOND
_MOST_SLOW_RUNS_IN_A_ROW = 3


@dataclass(frozen=True)
class _Prepared:
    """What `prepare` leaves for `play`."""

    ports: FreePorts
    own_listeners: tuple[Listener, ...]
    """Those of the run itself. Any others are the caller's."""


class ProgramDriver(Driver):
    """Plays scenarios in real time, on the station's sockets, with the user's program as the `dut` side.

    A `command` starts the program again for each run. Without one, `tell` asks the user to do that.

    With `free_ports`, each run moves to loopback ports of its own. A copy that was pickled always does so,
    since it plays beside others, and it tells on standard error.

    With a `speed`, both clocks go that many times as fast. Then only a run in which nothing is found counts.
    Any other is played again at normal speed, because the host may have been too slow for the program. The
    caller's listeners get the records of the run that counts, and of no other.
    """

    def __init__(
        self,
        dut: Side,
        command: str | None = None,
        *,
        tell: Callable[[str], object] = lambda text: None,
        connect_time: int = DEFAULT_CONNECT_TIME,
        speed: float = 1,
        free_ports: bool = False,
        fail_on: Severity = "error",
    ) -> None:
        super().__init__(Setup((dut.partner,), Clock.REAL, Sockets()), fail_on=fail_on)
        _check_speed(speed, command)
        if free_ports:
            _check_side_by_side(command)
        self.command = command
        self.speed = speed
        self._dut = dut
        self._tell = tell
        self._waiting = Waiting(connect_time, tell, has_free_ports=free_ports)
        self._prepared: WeakKeyDictionary[ScenarioRun, _Prepared] = WeakKeyDictionary()
        self._slow_runs_in_a_row = 0
        self._has_told_of_lag = False

    def __getstate__(self) -> dict[str, Any]:
        _check_side_by_side(self.command)
        options = {"connect_time": self._waiting.connect_time, "speed": self.speed, "fail_on": self.fail_on}
        return {"dut": self._dut, "command": self.command, **options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        ProgramDriver.__init__(self, **state, free_ports=True, tell=lambda text: print(text, file=sys.stderr))

    def prepare(self, scenario: Scenario, *, case_rows: Sequence[str] | None = None) -> ScenarioRun:
        ports = FreePorts(only_open=not self._waiting.has_free_ports)
        if self.command:
            whole = scenario.whole_station and ports.move(scenario.whole_station)
            scenario = replace(scenario, station=ports.move(scenario.station), whole_station=whole)
        run = self._new_run(scenario, case_rows)
        self._prepared[run] = _Prepared(ports, run.trace.listeners)
        return run

    def play(self, run: ScenarioRun, *, needs_reset: bool = False) -> RunResult:
        """Play a prepared run. Raises PartnerError."""
        prepared = self._prepared.pop(run, None) or _Prepared(FreePorts(), run.trace.listeners)
        with closing(prepared.ports):
            if self.speed != 1:
                return self._play_fast(run, prepared)
            result = self._play(run, needs_reset=needs_reset)
        if self._waiting.has_free_ports and not result.passed and _lag_of(run):
            self._tell_of_lag("Lower --jobs before you trust a failure that concerns time")
        return result

    def close(self) -> None:
        for prepared in self._prepared.values():
            prepared.ports.close()

    def _new_run(self, scenario: Scenario, case_rows: Sequence[str] | None) -> ScenarioRun:
        run = super().prepare(scenario, case_rows=case_rows)
        run.simulation.context.partner.is_started = bool(self.command)
        return run

    def _play(self, run: ScenarioRun, speed: float = 1, *, needs_reset: bool = False) -> RunResult:
        station = run.scenario.whole_station or run.scenario.station
        program = Program(self.command, station, speed) if self.command else None
        live_run = LiveRun(run, program, self._waiting, speed)
        try:
            problem = trio.run(live_run.play, needs_reset, clock=None if speed == 1 else FastClock(speed))
        finally:
            if program:
                self._end(program)
        output = program.output.splitlines() if program else []
        if problem:
            lines = [f"efes-sim: {problem}"]
            if output:
                lines += ["Its output ends with:", *(f"  {line}" for line in output)]
            raise PartnerError("\n".join(map(printable, lines)))
        assert run.outcome is not None
        if run.outcome.failure:
            run.outcome = replace(run.outcome, failure=replace(run.outcome.failure, output=tuple(output)))
        return run.outcome

    def _end(self, program: Program) -> None:
        program.end()
        if program.may_have_survivors:
            self._tell(
                printable(f"warning: processes of `{program.command}` may still run. End them yourself.")
            )

    def _play_fast(self, run: ScenarioRun, prepared: _Prepared) -> RunResult:
        listeners = [each for each in run.trace.listeners if each not in prepared.own_listeners]
        for listener in listeners:
            run.trace.forget(listener)
        records: list[Record] = []
        run.trace.listen(records.append)
        try:
            result = self._play(run, self.speed)
        except PartnerError:
            result = None
        lag = max(_lag_of(run), *map(_reported_lag, records), 0)
        if result and result.passed and not run.findings and lag <= _MOST_LAG_AT_SPEED:
            self._slow_runs_in_a_row = 0
            if lag:
                self._tell_of_lag("The run passed all the same. If more is reported, lower --speed or --jobs")
            for record in records:
                for listener in listeners:
                    listener(record)
            return result
        again = self._play_again(run, listeners)
        if result is None or lag > _MOST_LAG_AT_SPEED or _gist(again) != _gist(run):
            self._note_slow_run(again, lag, has_connected=result is not None)
        assert again.outcome is not None
        run.outcome, run.findings = again.outcome, again.findings
        return again.outcome

    def _play_again(self, run: ScenarioRun, listeners: Sequence[Listener]) -> ScenarioRun:
        """Play a copy of the run at normal speed, with all that the caller has added to it."""
        again = self._new_run(run.scenario, run.case_rows)
        again.trace.with_frames = run.trace.with_frames
        again.trace.with_rasta_frames = run.trace.with_rasta_frames
        if run.inputs()["traffic"]:
            again.testbed.measure_traffic()
        for listener in listeners:
            again.trace.listen(listener)
        self._play(again)
        return again

    def _note_slow_run(self, run: ScenarioRun, lag: int, *, has_connected: bool) -> None:
        self._slow_runs_in_a_row += 1
        if lag:
            cause = f"This host cannot keep up: the simulator was {lag / SECOND:.1f} s behind its clock."
        else:
            cause = (
                f"Either this host cannot keep up, or the {self._dut} waits in a way that libfaketime does "
                "not make faster, or it does not do the same each time."
            )
        advice = "Lower --speed or --jobs."
        text = f'"{run.scenario.name}" was played again at normal speed, and only that counts. {cause}'
        if not has_connected or self._slow_runs_in_a_row >= _MOST_SLOW_RUNS_IN_A_ROW:
            advice = f"--speed {self.speed:g} does not work here, so the runs go on at normal speed."
            self.speed = 1
        self._tell(printable(f"warning: {text} {advice}"))

    def _tell_of_lag(self, advice: str) -> None:
        if not self._has_told_of_lag:
            self._has_told_of_lag = True
            self._tell(f"warning: this host cannot keep up, and the simulator was late. {advice}.")


def _check_speed(speed: float, command: str | None) -> None:
    if not 1 <= speed <= HIGHEST_SPEED:
        raise InputError(f"--speed must be from 1 to {HIGHEST_SPEED}, not {speed:g}\nTry --speed 5.")
    if speed != 1 and not command:
        raise InputError("--speed needs --start, since efes-sim must start your program under libfaketime")
    if speed != 1:
        find_libfaketime()


def _check_side_by_side(command: str | None) -> None:
    if not command:
        raise InputError("--jobs above 1 needs --start, since each job runs a program of its own")


def _lag_of(run: ScenarioRun) -> int:
    """Return the worst lag of the last period in which the simulator was late, or 0."""
    now = run.simulation.agenda.now
    return round(run.simulation.context.lag.annotation(now, within=now).get("own_lag", 0) * SECOND)


def _reported_lag(record: Record) -> int:
    if record.kind == "diagnostic" and record.data["name"] == LAG_DIAGNOSTIC:
        return round(record.data.get("lag", 0) * SECOND)
    return 0


def _gist(run: ScenarioRun) -> object:
    """Return what was found in a run, without the times."""
    failure = run.outcome.failure if run.outcome else None
    findings = {(finding.element, finding.data["requirement"]) for finding in run.findings}
    return findings, failure and (failure.code, failure.element, failure.requirement)
