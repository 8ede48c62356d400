"""Usage, from the checkout: .venv/bin/python -m tools.benchmark [ROW ...]"""

import argparse
import os
import platform

from tools.benchmark import campaign, live, report, statechart, virtual
from tools.benchmark.figure import Benchmark

ROWS: dict[str, Benchmark] = {
    "frame": virtual.stub_frame,
    "rasta-frame": virtual.rasta_frame,
    "event": statechart.event,
    "round-trip": live.round_trip,
    "start-up": virtual.start_up,
    "scaling": virtual.scaling,
    "campaign": campaign.workers,
    "report": report.trace_lines,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark")
    parser.add_argument(
        "rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}; the default is all"
    )
    rows = parser.parse_args().rows or list(ROWS)
    if unknown := [row for row in rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; choose from: {', '.join(ROWS)}")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()}, {machine}")
    for row in rows:
        for figure in ROWS[row]():
            print(figure, flush=True)


if __name__ == "__main__":
    main()
