"""The route logic's seeded defects and correct styles, and the line that starts the program with each.

python -m tests.partner_c.route_trials             lists them
python -m tests.partner_c.route_trials NAME...     prints the line for --start
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

from efes_sim.railway.rules import rules_named
from tests import partner_c

STATIONS = {
    "loop": partner_c.FOLDER.parents[1] / "scenarios" / "railway" / "station.yaml",
    "junction": partner_c.FOLDER / "station_junction.yaml",
}


class RouteDefect(NamedTuple):
    """A seeded defect, the station on which it can show, and the rules that may fire, the likeliest first."""

    name: str
    station: Path
    rules: tuple[str, ...]
    description: str

    def command(self, *styles: str) -> str:
        return command(self.name, *styles)


def _rows(file: str, pattern: str) -> list[tuple[str, ...]]:
    return re.findall(pattern, (partner_c.FOLDER / file).read_text("utf-8"), re.MULTILINE)


DEFECTS = {
    name: RouteDefect(name, STATIONS[station], tuple(rules.split()), wrong)
    for name, station, rules, wrong in _rows(
        "route_defects.def", r'^ROUTE_DEFECT\((\w+), (\w+), "(.+?)", "(.+)"\)$'
    )
}

# What differs in each style. All of them can be combined.
STYLES = dict(_rows("route_styles.def", r'^ROUTE_STYLE\((\w+), "(.+)"\)$'))
STYLES["slow_cycle"] = "The program acts only every 250 ms"


# The words of route_defects.def for the rules that have no short id.
_RULES = {
    "not_carried_out": "request_not_carried_out",
    "overlap": "overlap_not_secured",
    "flank": "flank_not_protected",
}


def expected_rules(defect: RouteDefect) -> list[str]:
    """Return efes-sim's names for the rules that the defect may break."""
    return [rule for word in defect.rules for rule in rules_named(_RULES.get(word, word))]


def command(*names: str, level: str = "telegrams") -> str:
    """Return the line for `--start`, with any styles and at most one defect."""
    if sum(name in DEFECTS for name in names) > 1:
        raise ValueError(f"the program takes one defect at a time, not: {', '.join(names)}")
    options = ["--reusable"]
    for name in names:
        if name == "slow_cycle":
            options += ["--cycle", "250"]
        elif name in STYLES:
            options += ["--style", name]
        elif name in DEFECTS:
            options += ["--defect", name]
        else:
            raise ValueError(f"{name} is no style or defect. Choose from: {', '.join([*STYLES, *DEFECTS])}")
    return partner_c.command(*options, level=level)


def main(names: list[str]) -> None:
    if names:
        print(command(*(name for name in names if name != "correct")))
        return
    station_names = {path: name for name, path in STATIONS.items()}
    print(f"style   {'correct':<36}No style and no defect")
    for name, description in STYLES.items():
        print(f"style   {name:<36}{description}")
    for name, station, rules, description in DEFECTS.values():
        print(f"defect  {name:<36}{description} ({station_names[station]}: {' '.join(rules)})")


if __name__ == "__main__":
    main(sys.argv[1:])
