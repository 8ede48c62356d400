"""Stations in virtual time whose other side is the user's program."""

import os
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Literal

from efes_sim.base.files import InputError, PositiveDuration, from_data
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import TraceWriter
from efes_sim.checks.violation import PROGRAM_FAILURES, Severity, Violation
from efes_sim.control.python.station import (
    InvariantNames,
    StationSource,
    VirtualStation,
    read_invariant_names,
    read_source,
)
from efes_sim.runtime.lockstep.link import Lockstep
from efes_sim.runtime.lockstep.program import Session
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.scenario.awaited import with_what_was_due
from efes_sim.testbench.scenario.step import PlacedStep
from efes_sim.testbench.testbed import Testbed

__tracebackhide__ = True


class LockstepStation(VirtualStation):
    """One side of a station, in virtual time with your program. Made by `open_lockstep_station`."""

    def __init__(self, simulation: Simulation, session: Session, fail_on: Severity) -> None:
        super().__init__(simulation)
        self._fail_on = fail_on
        self._session = session
        self._is_open = True
        self._program_failure: Violation | None = None

    def save_trace(self, path: str | os.PathLike[str]) -> None:
        """Write every record so far as a trace file, for `efes-sim replay` and `efes-sim report`."""
        with closing(TraceWriter(Path(path))) as writer:
            writer.write_run(self._testbed.inputs(), self._records)

    def _play(self, step: PlacedStep) -> None:
        if not self._is_open:
            raise RuntimeError("this station is closed: play its steps inside the `with` block")
        if self._program_failure and not self._violations:  # No step could pass without the program.
            self._violations.append(self._program_failure)
        super()._play(step)

    def _on_violation(self, violation: Violation) -> None:
        violation = self._explained(violation)
        if violation.code in PROGRAM_FAILURES:
            self._program_failure = violation
        super()._on_violation(violation)

    def _fails_a_step(self, violation: Violation) -> bool:
        """With no real time and no operator, there is no doubt that a finding is the program's doing."""
        return violation.severity in ("error", self._fail_on)

    def _raise_failure(self, place: str, failed_step: Violation | None = None) -> None:
        super()._raise_failure(place, failed_step and self._explained(failed_step))

    def _explained(self, violation: Violation) -> Violation:
        violation = with_what_was_due(violation, self._simulation, self._player.waiting_step)
        return replace(violation, output=self._session.last_log)

    def _finish(self) -> None:
        """Let the program see what the last step gave it, and raise what that breaks."""
        self._testbed.virtual_clock.run_to(self._simulation.agenda.now)
        if self._testbed.stability and not self._program_failure:
            self._testbed.stability.finish()
        self._raise_failure("after the last step")


def lockstep_driver(
    start: str, dut: str, turn_timeout: str | float | timedelta, fail_on: str
) -> LockstepDriver:
    """Return the driver for a program. Raises InputError."""
    if not isinstance(start, str) or not start.strip():
        raise InputError('give the shell command that starts your program as text, such as "./interlocking"')
    if dut not in list(Side):
        raise InputError(f'dut is "interlocking" or "element", not {dut!r}')
    if fail_on not in ("error", "warning"):
        raise InputError(f'fail_on is "error" or "warning", not {fail_on!r}')
    node = from_data(turn_timeout, "turn_timeout")
    limit = node.parse(PositiveDuration)
    node.finish()
    severity: Severity = "warning" if fail_on == "warning" else "error"
    return LockstepDriver(Side(dut), start, turn_timeout=limit or 0, tell=warnings.warn, fail_on=severity)


@contextmanager
def open_lockstep_station(
    source: StationSource,
    start: str,
    *,
    dut: Literal["interlocking", "element"] = "interlocking",
    seed: int = 0,
    invariants: InvariantNames = (),
    turn_timeout: str | float | timedelta = "10s",
    fail_on: Literal["error", "warning"] = "error",
) -> Iterator[LockstepStation]:
    """Run a station in virtual time against your program, which the shell command `start` starts.

    Use it in a `with` block, at whose end the program is ended. `dut` is the side that your program plays.
    """
    station, chosen = read_source(source), read_invariant_names(invariants)
    with lockstep_driver(start, dut, turn_timeout, fail_on) as driver:
        driver.greet(station)
        session = driver.session(station)
        setup = replace(driver.setup, attachment=Lockstep(session, station.elements))
        testbed = Testbed(station, setup, seed=seed, invariants=chosen)
        opened = LockstepStation(testbed.simulation, session, driver.fail_on)
        opened._start(testbed)
        try:
            yield opened
            opened._finish()
        finally:
            opened._is_open = False
            session.finish(is_spoilt=opened._program_failure is not None)
