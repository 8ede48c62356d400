"""Plays scenarios against a program under test that keeps its own clock."""

import sys
from collections.abc import Callable, Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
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
from efes_sim.testbench.run import Driver, PartnerError as PartnerError, ScenarioRun, partner_error
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.testbed import Clock, Setup

DEFAULT_CONNECT_TIME = 20 * SECOND
# More lag than this can end a connection, or end a step such as `never` before the program could act.
_MOST_LAG = 500 * MILLISECOND
_MOST_ATTEMPTS = 4
_MOST_SLOW_RUNS_IN_A_ROW = 3


@dataclass(frozen=True)
class _Prepared:
    """What `prepare` leaves for `play`."""

    ports: FreePorts
    own_listeners: tuple[Listener, ...]
    """Those of the run itself. Any others are the caller's."""


@dataclass
class _Attempt:
    """A run that has been played under a load of our own making: at speed, or beside other jobs."""

    run: ScenarioRun
    speed: float
    has_connected: bool = True
    records: list[Record] = field(default_factory=list)

    @cached_property
    def lag(self) -> int:
        """How late the simulator was at worst, or 0."""
        now = self.run.simulation.agenda.now
        seconds = [self.run.simulation.context.lag.annotation(now, within=now).get("own_lag", 0)]
        for record in self.records:
            if record.kind == "diagnostic" and record.data["name"] == LAG_DIAGNOSTIC:
                seconds.append(record.data.get("lag", 0))
            elif record.kind in ("finding", "scp"):
                seconds.append(record.data.get("own_lag", 0))
        return round(max(seconds) * SECOND)

    @cached_property
    def found(self) -> set[Hashable]:
        """Its failure and its findings, without their times."""
        found: set[Hashable] = {(each.element, each.data["requirement"]) for each in self.run.findings}
        if self.run.outcome and (failure := self.run.outcome.failure):
            found.add((failure.code, failure.element, failure.requirement, failure.place))
        return found

    def counts_after(self, earlier: Sequence["_Attempt"]) -> bool:
        """Whether its verdict is the program's doing, and not the host's."""
        if self.speed != 1:  # The program may have been starved while we were not.
            return self.has_connected and not self.found and self.lag <= _MOST_LAG
        if not self.found or not self.lag:
            return True
        return self.lag <= _MOST_LAG and any(each.found == self.found for each in earlier)


class ProgramDriver(Driver):
    """Plays scenarios in real time, on the station's sockets, with the user's program as the `dut` side.

    A `command` starts the program again for each run. Without one, `tell` asks the user to do that.

    With `free_ports`, each run moves to loopback ports of its own. A copy that was pickled always does so,
    since it plays beside others, and it tells on standard error.

    With a `speed`, both clocks go that many times as fast.

    Either can overload the host, for which the program must not be blamed. So a run in which something is
    found is played again at normal speed, if it went faster or if the simulator was late. The caller's
    listeners get the records of the attempt that counts, once that is over.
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
            if self.speed != 1 or self._waiting.has_free_ports:
                return self._play_until_sure(run, prepared)
            return self._play(run, needs_reset=needs_reset)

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
            raise partner_error(problem, output)
        assert run.outcome is not None
        if run.outcome.failure:
            run.outcome = replace(run.outcome, failure=replace(run.outcome.failure, output=tuple(output)))
        return run.outcome

    def _end(self, program: Program) -> None:
        program.end()
        if warning := program.warning_of_survivors():
            self._tell(warning)

    def _play_until_sure(self, run: ScenarioRun, prepared: _Prepared) -> RunResult:
        listeners = [each for each in run.trace.listeners if each not in prepared.own_listeners]
        for listener in listeners:
            run.trace.forget(listener)
        attempts = [self._attempt(run, self.speed)]
        while not attempts[-1].counts_after(attempts[:-1]):
            if sum(each.speed == 1 for each in attempts) == _MOST_ATTEMPTS:
                lag = max(each.lag for each in attempts)
                problem = f'{_describe_lag(lag)} So "{run.scenario.name}" cannot be judged.'
                raise InputError(f"efes-sim: {printable(problem)}\nLower --jobs, or use --lockstep.")
            attempts.append(self._attempt(self._copy(run), 1))
        last = attempts[-1]
        self._tell_of_attempts(attempts)
        for record in last.records:
            for listener in listeners:
                listener(record)
        assert last.run.outcome is not None
        run.outcome, run.findings = last.run.outcome, last.run.findings
        return last.run.outcome

    def _attempt(self, run: ScenarioRun, speed: float) -> _Attempt:
        attempt = _Attempt(run, speed)
        run.trace.listen(attempt.records.append)
        try:
            self._play(run, speed)
        except PartnerError:
            if speed == 1:
                raise
            attempt.has_connected = False
        return attempt

    def _copy(self, run: ScenarioRun) -> ScenarioRun:
        """Return a fresh run, with the settings that the caller has given this one."""
        copy = self._new_run(run.scenario, run.case_rows)
        copy.trace.with_frames = run.trace.with_frames
        copy.trace.with_rasta_frames = run.trace.with_rasta_frames
        copy.trace.with_positions = run.trace.with_positions
        if run.inputs()["traffic"]:
            copy.testbed.measure_traffic()
        return copy

    def _tell_of_attempts(self, attempts: Sequence[_Attempt]) -> None:
        first, last = attempts[0], attempts[-1]
        if first.has_connected and first.lag <= _MOST_LAG and first.found == last.found:
            self._slow_runs_in_a_row = 0
            if first.lag and first.speed != 1 and not self._has_told_of_lag:
                self._has_told_of_lag = True
                self._tell(f"warning: {_describe_lag(first.lag)} That was too little to change a verdict.")
            return
        if first is last:
            return
        cause = (
            f"Either this host cannot keep up, or the {self._dut} waits in a way that libfaketime does not "
            "make faster, or it does not do the same each time."
        )
        if first.lag:
            cause = _describe_lag(first.lag)
        again, advice = "again", "Lower --jobs."
        if first.speed != 1:
            again, advice = "again at normal speed", "Lower --speed or --jobs."
            self._slow_runs_in_a_row += 1
            if not first.has_connected or self._slow_runs_in_a_row >= _MOST_SLOW_RUNS_IN_A_ROW:
                advice = f"--speed {self.speed:g} does not work here, so the runs go on at normal speed."
                self.speed = 1
        name = first.run.scenario.name
        self._tell(printable(f'warning: "{name}" was played {again}, and only that counts. {cause} {advice}'))


def _describe_lag(lag: int) -> str:
    return f"This host cannot keep up: the simulator was {lag / SECOND:.1f} s behind its clock."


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
