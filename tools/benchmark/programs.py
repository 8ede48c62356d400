"""How fast the conformance suite judges a program in C: in lockstep, and in real time with several jobs."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from shlex import join
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from tests import partner_c
from tests.partner_c import route_trials
from tools.benchmark.figure import Figure

_JOBS = 12


def _suite(start: str, *options: str, station: Path = partner_c.STATIONS[4]) -> tuple[float, float, int]:
    """Return the real seconds, the simulated seconds and the number of cases, on the passing loop."""
    with TemporaryDirectory() as folder:
        junit = Path(folder, "results.xml")
        command = [sys.executable, "-m", "efes_sim", "conform", "interlocking", str(station)]
        began = time.perf_counter()
        subprocess.run(
            [*command, "--start", start, "--junit", junit, *options], check=True, capture_output=True
        )
        real = time.perf_counter() - began
        cases = [case for case in ElementTree.parse(junit).iter("testcase") if case.find("skipped") is None]
    return real, sum(float(case.get("time", 0)) for case in cases), len(cases)


def lockstep_suite() -> Iterator[Figure]:
    for level in ("telegrams", "frames"):
        real, simulated, cases = _suite(partner_c.command(level=level), "--lockstep", "--jobs", "1")
        detail = f"{cases:,} cases; {simulated / 3600:.1f} simulated hours in {real:.0f} s"
        yield Figure(f"suite in lockstep, {level}: simulated to real", simulated / real, detail, at_least=100)


def route_tests() -> Iterator[Figure]:
    station = route_trials.STATIONS["loop"]
    built_in = join([sys.executable, "-m", "efes_sim", "interlocking", str(station), "--lockstep"])
    for name, start in (("C program", route_trials.command()), ("built-in", built_in)):
        real, simulated, cases = _suite(
            start, "--lockstep", "--suite", "routes", "--jobs", "1", station=station
        )
        detail = f"{cases:,} cases; {simulated / 3600:.1f} simulated hours in {real:.0f} s"
        yield Figure(f"route tests, {name}: simulated to real", simulated / real, detail, at_least=500)


def real_time_jobs() -> Iterator[Figure]:
    start = partner_c.command(level="real-time")
    (one, _, cases), (many, _, _) = (_suite(start, "--jobs", str(jobs)) for jobs in (1, _JOBS))
    detail = f"{cases:,} cases; {one:.0f} s with one job, {many:.0f} s with {_JOBS}"
    yield Figure(f"suite in real time, 1 job to {_JOBS}", one / many, detail, at_least=6)
