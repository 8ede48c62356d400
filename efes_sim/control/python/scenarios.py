"""Plays scenario files from Python, and raises their failures."""

import os
from dataclasses import replace
from datetime import timedelta
from typing import Literal

from efes_sim.base import bundled
from efes_sim.base.files import read
from efes_sim.base.trace import Record
from efes_sim.control.python.lockstep import lockstep_driver
from efes_sim.control.python.station import error_for, warn
from efes_sim.testbench.run import Driver
from efes_sim.testbench.scenario import Scenario, read_scenarios

__tracebackhide__ = True


def run_scenario(
    path: str | os.PathLike[str],
    *,
    seed: int | None = None,
    lockstep: str | None = None,
    dut: Literal["interlocking", "element"] = "interlocking",
    turn_timeout: str | float | timedelta = "10s",
    fail_on: Literal["error", "warning"] = "error",
) -> None:
    """Run a scenario file in virtual time, under each of its baselines. Raises ExpectationError.

    A `seed` takes the place of the file's. `lockstep` is a shell command that starts your program, which then
    plays the side `dut`.
    """
    located = bundled.locate(os.fspath(path))
    with (
        Driver(fail_on=fail_on)
        if lockstep is None
        else lockstep_driver(lockstep, dut, turn_timeout, fail_on) as driver
    ):
        for scenario in read_scenarios(read(located), located.stem, driver.setup.sides):
            play_scenario(scenario if seed is None else replace(scenario, seed=seed), driver)


def play_scenario(scenario: Scenario, driver: Driver, records: list[Record] | None = None) -> None:
    warn(scenario.warnings)
    run = driver.prepare(scenario)
    if records is not None:
        run.trace.listen(records.append)
    result = driver.play_and_confirm(run)
    if result.failure:
        raise error_for(result.failure, f"{result.name}\n")
