"""How the time to write a report grows with the trace."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.testing import CliRunner

from efes_sim.cli.app import app
from efes_sim.report.page import trace_page
from efes_sim.report.request import Request
from tools.benchmark.figure import Figure, best_of, processor_time

_LINES = 1_000_000


def trace_lines() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        sample, short, long = (Path(folder) / name for name in ("sample", "short", "long"))
        CliRunner().invoke(app, ["run", "bundled:passing_loop", "--trace", str(sample)])
        _stretch(sample, short, _LINES // 10)
        _stretch(sample, long, _LINES)
        base, longer = best_of(2, partial(_report_time, short), partial(_report_time, long))
    yield Figure(
        "1,000,000 trace lines / 100,000", longer / base, f"{longer:.2f} s / {base:.2f} s", at_most=12
    )


def _report_time(trace: Path) -> float:
    return processor_time(lambda: trace_page(Request(trace, print)))


def _stretch(sample: Path, target: Path, lines: int) -> None:
    """One run that repeats the sample's records, a hundred to the second."""
    header, *records = map(json.loads, sample.read_text().splitlines())
    body = [record for record in records if record["kind"] not in ("run", "result")]
    with target.open("w") as file:
        print(json.dumps(header), file=file)
        for number, record in enumerate(islice(cycle(body), lines - 1)):
            print(json.dumps(record | {"t": number / 100}), file=file)
