"""Tries the route tests on the interlocking in tests/partner_c: python -m tools.route_defects

The correct program must pass them in each of its styles, and the built-in interlocking on random layouts.
Each seeded defect must fail one, under a rule that it is known to break. The exit code is 1 after a false
alarm or a new miss.
"""

import json
import sys
from collections.abc import Generator
from contextlib import closing
from itertools import islice
from pathlib import Path
from random import Random
from shlex import join
from tempfile import TemporaryDirectory

from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.testbench.conform import CaseResult
from efes_sim.testbench.conform.suite import Suite
from efes_sim.testbench.lockstep import LockstepDriver
from tests.partner_c import route_trials
from tests.partner_c.catching_routes import CATCHING_ROUTES, NOT_CAUGHT
from tools.layouts import random_station
from tools.trials import Row, make_parser, try_all

_PROGRAMS = {
    f"{station}.{style}": (path, styles)
    for station, path in route_trials.STATIONS.items()
    for style, styles in (
        ("correct", ()),
        ("all_styles", tuple(route_trials.STYLES)),
        *((name, (name,)) for name in route_trials.STYLES if station == "loop"),
    )
}
_RANDOM = "random."
_LAYOUTS = 100
_CASES_ON_A_LAYOUT = 100


def _results(station: Path, command: str, first: str = "") -> Generator[CaseResult, None, None]:
    """Play the case `first`, and then the others in a mixed order, which meets a defect sooner."""
    with LockstepDriver(Side.INTERLOCKING, command) as driver:
        suite = Suite(load_station(station), driver, only="routes")
        suite.survey()
        Random(0).shuffle(suite.cases)
        suite.cases.sort(key=lambda case: case.key != first)
        yield from suite.play()


def try_style(name: str) -> Row:
    station, styles = _PROGRAMS[name]
    return _all_pass(name, list(_results(station, route_trials.command(*styles))))


def try_layout(name: str, cases: int = _CASES_ON_A_LAYOUT) -> Row:
    """Play a sample of the route tests of a random layout against the built-in interlocking."""
    with TemporaryDirectory() as folder:
        station = Path(folder, "station.yaml")
        station.write_text(json.dumps(random_station(int(name.removeprefix(_RANDOM)))), "utf-8")
        command = join([sys.executable, "-m", "efes_sim", "interlocking", str(station), "--lockstep"])
        with closing(_results(station, command)) as results:
            return _all_pass(name, list(islice(results, cases)))


def _all_pass(name: str, results: list[CaseResult]) -> Row:
    if failed := [result for result in results if result.verdict == "failed"]:
        return Row(
            name, False, "FALSE ALARM", f"{len(failed)} cases, such as {failed[0].case}: {failed[0].reason}"
        )
    passed = sum(result.verdict == "passed" for result in results)
    return Row(name, True, "passes", f"{passed} cases, and {len(results) - passed} not testable")


def try_defect(name: str) -> Row:
    defect, other = route_trials.DEFECTS[name], None
    for result in _results(defect.station, defect.command(), CATCHING_ROUTES.get(name, "")):
        if result.broken in route_trials.expected_rules(defect):
            return Row(name, True, "caught", f"{result.case} {result.broken}")
        other = other or (result if result.verdict == "failed" else None)
    if other:
        return Row(name, False, "OTHER RULE", f"{other.case} {other.broken}")
    return Row(name, name in NOT_CAUGHT, "MISSED", defect.description)


def _try(name: str) -> Row:
    if name.startswith(_RANDOM):
        return try_layout(name)
    return try_style(name) if name in _PROGRAMS else try_defect(name)


def main(arguments: list[str] | None = None) -> int:
    parser = make_parser(__doc__, "'loop.*' or 'flank_*'")
    options = parser.parse_args(arguments)
    known = [*route_trials.DEFECTS, *_PROGRAMS, *(f"{_RANDOM}{seed}" for seed in range(_LAYOUTS))]
    rows = try_all(parser, options, known, _try)
    defects = [row.verdict == "caught" for row in rows if row.name in route_trials.DEFECTS]
    styles = [row.is_good for row in rows if row.name not in route_trials.DEFECTS]
    print(f"\n{sum(defects)} of {len(defects)} defects are caught.")
    print(f"{sum(styles)} of {len(styles)} correct programs pass.")
    return 0 if all(row.is_good for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
