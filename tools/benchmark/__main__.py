"""Usage, from the checkout: .venv/bin/python -m tools.benchmark [ROW ...]"""

import argparse
import compileall
import os
import platform
from functools import partial

import efes_protocol
import efes_sim
from efes_sim.base.process import collect_less_often
from tools.benchmark import campaign, importing, live, load, panel, programs, scaling, statechart, virtual
from tools.benchmark.figure import Benchmark

ROWS: dict[str, Benchmark] = {
    "frame": virtual.stub_frame,
    "rasta-frame": virtual.rasta_frame,
    "event": statechart.event,
    "round-trip": live.round_trip,
    "start-up": virtual.start_up,
    "campaign": campaign.workers,
    "lockstep": programs.lockstep_suite,
    "routes": programs.route_tests,
    "import": importing.import_station,
    "elements": scaling.elements,
    "time": scaling.simulated_time,
    "runs": scaling.runs,
    "lines": scaling.trace_lines,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.benchmark")
    choices = f"{', '.join(ROWS)}; and, only when named: load, capacity, jobs, panel"
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"by default all of: {choices}")
    parser.add_argument("--minutes", type=float, default=10, help="how long the row load runs")
    options = parser.parse_args()
    collect_less_often()  # As the command does.
    # An installed program has its bytecode, whatever PYTHONDONTWRITEBYTECODE says here.
    for package in (efes_sim, efes_protocol):
        compileall.compile_dir(package.__path__[0], quiet=1)
    known = ROWS | {
        "load": partial(load.load, options.minutes),
        "capacity": load.capacity,
        "jobs": programs.real_time_jobs,
        "panel": panel.open_panel,
    }
    rows = options.rows or list(ROWS)
    if unknown := [row for row in rows if row not in known]:
        parser.error(f"there is no row {unknown[0]}; choose from: {choices}")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()}, {machine}")
    for row in rows:
        for figure in known[row]():
            print(figure, flush=True)


if __name__ == "__main__":
    main()
