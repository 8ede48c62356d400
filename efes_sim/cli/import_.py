"""The command `import`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError, printable
from efes_sim.base.files.source import missing_file
from efes_sim.base.files.writing import write_new_files
from efes_sim.base.shell import command_line
from efes_sim.cli.options import Release, check_release

if TYPE_CHECKING:
    from efes_sim.railway.importers.station import ImportedStation

_MOST_NAMED = 5


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file in PlanPro, railML or RailJSON. It may be zipped.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--out", "--output", metavar="STATION", help="The station file to write. It must be new."
        ),
    ],
    baseline: Annotated[int, typer.Option(min=3, max=4, metavar="3|4", help="The station's baseline.")] = 4,
    release: Annotated[Release, typer.Option(metavar="2|4", help="The release of Baseline 4.")] = Release.TWO,
    turn_incoming: Annotated[
        bool,
        typer.Option("--turn-incoming", help="railML 2: exchange left and right of all incoming points."),
    ] = False,
) -> None:
    """Write a station file from planning data, with its elements, layout and routes.

    It prints what was read, left out, renamed and assumed. The file has the same in its comments.

    Example: efes-sim import plan.ppxml -o station.yaml
    """
    from efes_sim.railway.importers.summary import summary

    check_release(baseline, release)
    if os.path.lexists(output):
        raise InputError(f"{output} exists already, and import overwrites nothing\nName another file.")
    station, text = imported(file, baseline, int(release), turn_incoming=turn_incoming)
    try:
        write_new_files({output: text.encode()})
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    for line in (
        f"{file} is {station.plan.format}.",
        *summary(station, _MOST_NAMED),
        f"Wrote {output}. Its first comment has these lists in full.",
        f"Next: {command_line('check', output)}",
    ):
        print(printable(line))


def imported(
    file: Path, baseline: int = 4, release: int = 2, *, turn_incoming: bool = False
) -> tuple["ImportedStation", str]:
    """Return the station in a file of planning data, and the text of its station file. Raises InputError."""
    from efes_sim.railway.importers.formats import read_plan
    from efes_sim.railway.importers.plan import SPLIT_IT, UnreadableError
    from efes_sim.railway.importers.station import ImportedStation
    from efes_sim.railway.importers.writer import station_text
    from efes_sim.station.config.reader import MAX_ELEMENTS

    try:
        station = ImportedStation(read_plan(file, turn_incoming=turn_incoming))
        if len(station.elements) > MAX_ELEMENTS:
            raise UnreadableError(
                f"the limit is {MAX_ELEMENTS:,} elements, and this file has more\n{SPLIT_IT}"
            )
        return station, station_text(station, file.name, baseline, release)
    except FileNotFoundError:
        raise InputError([missing_file(file)]) from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(
            f"cannot import {printable(str(file))}: there is not enough memory\n{SPLIT_IT}"
        ) from None
    except UnreadableError as error:
        raise InputError(f"cannot import {printable(str(file))}: {error}") from None
