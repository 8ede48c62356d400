"""Small lockstep programs for tests, and a way to play steps against one."""

import shlex
import sys
from pathlib import Path
from textwrap import dedent, indent

import pytest

from efes_sim.base.files import from_data
from efes_sim.base.sides import Side
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.scenario import read_scenarios
from tests.helpers import EFES_SIM, Played, as_data

EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"
EXAMPLE = shlex.join([sys.executable, "-S", str(EXAMPLES / "lockstep_interlocking.py")])
EXAMPLE_STATION = EXAMPLES / "lockstep_station.yaml"
POINT = {"elements": {"W1": {"type": "point", "boot_time": "0s"}}}

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="the commands are for a POSIX shell")

_FRAME = """\
import os, signal, sys, time
print({hello!r}, flush=True)
now = turn = 0
seen = []
for line in sys.stdin.buffer:
    line = line.decode().removesuffix("\\n")
    if {echo}:
        print(line, file=sys.stderr)
    if line.startswith("start "):
        turn = 0
    if line.startswith("time "):
        now = int(line[5:])
    if line != "go":
        seen.append(line)
        continue
    wake = "never"
{body}
    if wake is not None:
        print("wake", wake, flush=True)
    turn, seen = turn + 1, []
"""


def program(body="pass", hello="hello 1 telegrams", *, echo=False):
    """Return the command of a program that runs `body` at each `go`.

    The body sees `now`, the number of the `turn` and the lines `seen` in it, and may set `wake`. With `echo`,
    the program copies its input to its log.
    """
    code = _FRAME.format(hello=hello, echo=echo, body=indent(dedent(body).strip("\n"), "    "))
    return shlex.join([sys.executable, "-S", "-c", code])


def built_in(command, station, *options):
    """Return the command of `efes-sim interlocking` or `efes-sim serve` as a lockstep program."""
    return shlex.join([*EFES_SIM, command, str(station), "--lockstep", *options])


def scenario_for(driver, station, steps, **keys):
    document = from_data({"station": as_data(station), "steps": as_data(steps), **keys}, "test", Path())
    (scenario,) = read_scenarios(document, "test", driver.setup.sides)
    return scenario


def play_with(driver, station, steps, **keys):
    run, records = driver.prepare(scenario_for(driver, station, steps, **keys)), []
    run.trace.listen(records.append)
    return Played(driver.play(run), run.simulation, records)


def play_against(command, steps="[wait: 1s]", station=POINT, dut=Side.INTERLOCKING, seed=0, **options):
    with LockstepDriver(dut, command, **options) as driver:
        return play_with(driver, station, steps, seed=seed)


def log_of(played):
    return [record.data["text"] for record in played.of_kind("output")]
