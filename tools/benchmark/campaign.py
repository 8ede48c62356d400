"""How a campaign gains from a second worker."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.benchmark.figure import Figure, best_of

_RUNS = 1000
ONE_POINT = "{station: {elements: {W1: {type: point}}}, duration: 60s, faults: all}"


def _seconds(jobs: int) -> float:
    with TemporaryDirectory() as folder:
        file = Path(folder, "point.yaml")
        file.write_text(ONE_POINT)
        options = ["--runs", str(_RUNS), "--jobs", str(jobs), "--out", str(Path(folder, "results"))]
        command = [sys.executable, "-m", "efes_sim", "campaign", str(file), *options]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


def workers() -> Iterator[Figure]:
    one, two = best_of(2, partial(_seconds, 1), partial(_seconds, 2))
    detail = f"{_RUNS / two:.0f} runs a second with two, {_RUNS / one:.0f} with one"
    yield Figure("campaign, 2 workers to 1", one / two, detail, at_least=1.7)
