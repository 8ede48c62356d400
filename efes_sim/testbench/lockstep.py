"""Plays scenarios in virtual time against a program under test that takes its time from efes-sim."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.violation import PROGRAM_FAILURES, Code, Severity, Violation
from efes_sim.runtime.attachment import Attachment
from efes_sim.runtime.lockstep.lines import Hello, ProgramError
from efes_sim.runtime.lockstep.link import Lockstep, check_level
from efes_sim.runtime.lockstep.program import DEFAULT_TURN_TIMEOUT, LockstepProgram, Session
from efes_sim.station.config import Station
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, PartnerError, ScenarioRun, partner_error
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.testbed import Clock, Setup

_NOT_FOUND_CODES = (126, 127, 9009)  # Of sh, and of cmd.exe.
_WHAT_TO_AVOID = (
    'Take the time only from "time" and random numbers only from the seed of "start". '
    "Look for threads, memory that is not initialised, the order of a hash table, and files that it keeps"
)


class LockstepDriver(Driver):
    """Plays scenarios with the user's program as the `dut` side. The `command` starts it when it is needed.

    A copy that was pickled starts a process of its own, and tells on standard error. Call `close` at the end.
    """

    in_lockstep = True
    is_reusable = False

    def __init__(
        self,
        dut: Side,
        command: str,
        *,
        turn_timeout: int = DEFAULT_TURN_TIMEOUT,
        tell: Callable[[str], object] = lambda text: None,
        fail_on: Severity = "error",
    ) -> None:
        super().__init__(Setup((dut.partner,), Clock.VIRTUAL, Attachment()), fail_on=fail_on)
        self.command = command
        self.turn_timeout = turn_timeout
        self._dut = dut
        self._program = LockstepProgram(command, dut, turn_timeout, tell)
        self._sessions: WeakKeyDictionary[ScenarioRun, Session] = WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {
            "dut": self._dut,
            "command": self.command,
            "turn_timeout": self.turn_timeout,
            "fail_on": self.fail_on,
            "hello": (self.has_own_scp, self.is_reusable),
            "folder": self._program.folder,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.has_own_scp, self.is_reusable = state.pop("hello")
        folder = state.pop("folder")
        LockstepDriver.__init__(self, **state, tell=lambda text: print(text, file=sys.stderr))
        if folder.is_dir():  # A worker of a cluster may be on another machine.
            self._program.folder = folder

    def greet(self, station: Station) -> None:
        session = self.session(station)
        try:
            hello = session.greet()
        except ProgramError as error:
            session.take_log(is_last=True)
            session.finish()
            raise self._absence(error.violation, session) from None
        session.finish()
        check_level(hello.level, station)
        self._note(hello)

    def session(self, station: Station) -> Session:
        """Return the program's part in one run. No process starts until the run begins."""
        self._program.turn_timeout = self.turn_timeout
        return Session(self._program, station)

    def prepare(self, scenario: Scenario, *, case_rows: Sequence[str] | None = None) -> ScenarioRun:
        station = scenario.whole_station or scenario.station
        session = self.session(station)
        setup = replace(self.setup, attachment=Lockstep(session, station.elements))
        run = ScenarioRun(scenario, setup, case_rows=case_rows, fail_on=self.fail_on)
        self._sessions[run] = session
        return run

    def play(self, run: ScenarioRun, *, needs_reset: bool = False) -> RunResult:
        """Play a prepared run. Raises PartnerError if the shell cannot run the command."""
        session = self._sessions[run]
        self._program.turn_timeout = self.turn_timeout
        is_spoilt = True
        try:
            outcome = run.play()
            is_spoilt = outcome.failure is not None and outcome.failure.code in PROGRAM_FAILURES
        finally:
            session.finish(is_spoilt=is_spoilt)
        if outcome.failure and session.hello is None and session.exit_code in _NOT_FOUND_CODES:
            raise self._absence(outcome.failure, session)
        if session.hello:
            self._note(session.hello)
        if outcome.failure:
            run.outcome = outcome = replace(
                outcome, failure=replace(outcome.failure, output=session.last_log)
            )
        return outcome

    def repeats(self, run: ScenarioRun) -> Violation | None:
        first = self._sessions[run]
        self._program.end_process()
        again = self.prepare(run.scenario, case_rows=run.case_rows)
        self.play(again)
        assert run.outcome is not None
        assert again.outcome is not None
        difference = first.difference_from(self._sessions[again])
        if _gist(run.outcome) != _gist(again.outcome):
            endings = f"the first time {_ending(run.outcome)}. The second time {_ending(again.outcome)}"
            difference = f"{difference}. So {endings}" if difference else endings
        elif difference and run.outcome.failure:
            difference += f". Both times {_ending(run.outcome)}"
        if difference is None:
            return None
        advice = _WHAT_TO_AVOID
        if first.was_reused:
            advice = f'It had played other runs before, so it may not forget everything on "start". {advice}'
        return Violation(
            Code.NOT_DETERMINISTIC,
            f"the {self._dut} to do the same when the run is played again",
            f"it is not deterministic, so the run does not repeat: {difference}. {advice}",
            cause=f"the {self._dut} is not deterministic",
            time=run.outcome.duration,
            place=run.scenario.place,
            output=first.last_log,
        )

    def close(self) -> None:
        self._program.close()

    def _note(self, hello: Hello) -> None:
        self.has_own_scp, self.is_reusable = hello.level == "frames", hello.is_reusable

    def _absence(self, violation: Violation, session: Session) -> PartnerError:
        problem = f"`{self.command}` did not start in lockstep: {violation.summary}."
        return partner_error(problem, session.last_log)


def _gist(outcome: RunResult) -> object:
    failure = outcome.failure
    return outcome.duration, failure and (failure.code, failure.element, failure.requirement)


def _ending(outcome: RunResult) -> str:
    if outcome.failure is None:
        return "it passed"
    return f"it failed at {outcome.duration / SECOND:.3f} s: {outcome.failure.summary}"
