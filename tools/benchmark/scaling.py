"""What ten times the work costs a whole command, in processor time and in memory."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tools.benchmark.campaign import ONE_POINT
from tools.benchmark.figure import Figure

# Writes the input for so much work into a folder, and gives the command's arguments.
_Command = Callable[[Path, int], list[str]]

_ROUNDS = 3
_FLAT = 1.2
# A process inherits its parent's peak of memory, so the parent must be a small one.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(*resource.getrusage(resource.RUSAGE_CHILDREN)[:3])
"""


class _Cost(NamedTuple):
    seconds: float
    megabytes: float


def _cost(command: _Command, amount: int) -> _Cost:
    with TemporaryDirectory() as folder:
        line = [
            sys.executable,
            "-c",
            _METER,
            sys.executable,
            "-m",
            "efes_sim",
            *command(Path(folder), amount),
        ]
        user, system, kibibytes = map(float, subprocess.check_output(line, cwd=folder).split())
    return _Cost(user + system, kibibytes * 1024 / 10**6)


def tenfold(what: str, command: _Command, amount: int, most_memory: float) -> Iterator[Figure]:
    """The time to start, taken with next to no work, is left out. It would flatter the ratio."""
    rounds = [[_cost(command, each) for each in (1, amount, 10 * amount)] for _ in range(_ROUNDS)]
    start, small, large = map(min, zip(*rounds, strict=True))
    less, more = small.seconds - start.seconds, large.seconds - start.seconds
    work = f"{10 * amount:,} {what} / {amount:,}"
    yield Figure(f"{work}: time", more / less, f"{more:.2f} s / {less:.2f} s", at_most=12)
    detail = f"{large.megabytes:.0f} MB / {small.megabytes:.0f} MB"
    yield Figure(f"{work}: memory", large.megabytes / small.megabytes, detail, at_most=most_memory)


def _run(folder: Path, points: int, seconds: int) -> list[str]:
    station = {"elements": {f"W{n}": {"type": "point"} for n in range(points)}}
    (folder / "scenario.yaml").write_text(json.dumps({"station": station, "steps": [{"wait": seconds}]}))
    return ["run", "scenario.yaml"]


def elements() -> Iterator[Figure]:
    """The first pair spans the size at which a station outgrows a processor's own cache."""
    yield from tenfold("elements", lambda folder, points: _run(folder, points, 120), 100, most_memory=12)
    yield from tenfold("elements", lambda folder, points: _run(folder, points, 20), 1000, most_memory=12)


def simulated_time() -> Iterator[Figure]:
    return tenfold("seconds", lambda folder, seconds: _run(folder, 100, seconds), 200, _FLAT)


def runs() -> Iterator[Figure]:
    def campaign(folder: Path, count: int) -> list[str]:
        (folder / "point.yaml").write_text(ONE_POINT)
        return ["campaign", "point.yaml", "--runs", str(count), "--jobs", "1"]

    return tenfold("runs", campaign, 200, _FLAT)


def trace_lines() -> Iterator[Figure]:
    def report(folder: Path, lines: int) -> list[str]:
        sample = ["run", "bundled:passing_loop", "--trace", "sample.jsonl"]
        subprocess.run(
            [sys.executable, "-m", "efes_sim", *sample], cwd=folder, check=True, capture_output=True
        )
        _stretch(folder / "sample.jsonl", folder / "trace.jsonl", lines)
        return ["report", "trace.jsonl", "-o", "report.html"]

    return tenfold("lines", report, 100_000, _FLAT)


def _stretch(sample: Path, target: Path, lines: int) -> None:
    """One run that repeats the sample's records, a hundred to the second."""
    header, *records = map(json.loads, sample.read_text().splitlines())
    body = [record for record in records if record["kind"] not in ("run", "result")]
    with target.open("w") as file:
        print(json.dumps(header), file=file)
        for number, record in enumerate(islice(cycle(body), lines - 1)):
            print(json.dumps(record | {"t": number / 100}), file=file)
