"""The command `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, printable, read
from efes_sim.base.files.errors import counted
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.files.python_files import without_running_python
from efes_sim.cli.output import warn

if TYPE_CHECKING:
    from efes_sim.station.config import Station


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="Stations, scenarios or campaigns.")],
    as_json: Annotated[
        bool,
        typer.Option("--json", help="Print all that a partner must configure, as JSON. It takes one file."),
    ] = False,
) -> None:
    """Validate files. For a station, print what to configure in an interlocking.

    The Python files under "invariants" are not run. Only their syntax is checked.
    """
    if as_json:
        _print_json(files)
        return
    problems: list[Problem] = []
    for name in files:
        try:
            unrun: list[Path] = []
            with without_running_python(unrun.append):
                lines = _check(name)
            lines += [f"note: {path} was not run; only its syntax was checked" for path in unrun]
            for line in lines:
                print(printable(line))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


def _print_json(files: list[str]) -> None:
    """Print a station, or the station of a scenario or a campaign."""
    from efes_sim.station.config.partner_data import partner_json

    if len(files) > 1:
        raise InputError(
            f"--json prints one station, but {len(files)} files are given\nRun it once for each file."
        )
    print(partner_json(station_of(files[0])), end="")


def station_of(name: str) -> "Station":
    """Read a station, or the station of a scenario or a campaign. Show its warnings, and run no Python."""
    from efes_sim.station.config import finished_station
    from efes_sim.testbench.scenario import read_scenarios

    path = bundled.locate(name)
    node = read(path)
    with without_running_python(lambda path: None):
        if kind_of(node) == "scenario":
            station = read_scenarios(node, path.stem)[0].station
        elif kind_of(node) == "campaign":
            from efes_sim.testbench.campaign import read_campaign

            station = read_campaign(node, path.stem).station
        else:
            station = finished_station(node)
    warn(*node.warnings)
    return station


def _check(name: str) -> list[str]:
    from efes_sim.station.config import finished_station
    from efes_sim.testbench.scenario import read_scenarios

    path = bundled.locate(name)
    node = read(path)
    if kind_of(node) == "scenario":
        scenario, *_ = read_scenarios(node, path.stem)
        lines = [f"{name}: a valid scenario with {counted(len(scenario.steps), 'step')}"]
    elif kind_of(node) == "campaign":
        from efes_sim.testbench.campaign import read_campaign

        lines = [f"{name}: a valid campaign with {counted(read_campaign(node, path.stem).runs, 'run')}"]
    else:
        from efes_sim.station.config.describe import describe_station

        station = finished_station(node)
        lines = [
            f"{name}: a valid station with {counted(len(station.elements), 'element')}",
            *describe_station(station),
        ]
    warn(*node.warnings)
    return lines
