"""The command `draw`."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.files import InputError, Problem, printable
from efes_sim.base.files.errors import first_few
from efes_sim.base.files.writing import check_outputs, write_whole
from efes_sim.cli.check import station_of
from efes_sim.cli.output import warn

_MOST_NAMED = 10


def draw(
    station: Annotated[
        str,
        typer.Argument(metavar="STATION", help="A station with a layout, or a scenario or campaign on one."),
    ],
    output: Annotated[
        Path,
        typer.Option("--out", "--output", "-o", metavar="FILE", help="The file to write. It ends in .svg."),
    ],
) -> None:
    """Write the track diagram of a station as SVG. The layout needs no coordinates.

    Example: efes-sim draw bundled:railway/station.yaml -o station.svg
    """
    from efes_sim.railway.diagram.drawing import svg_file
    from efes_sim.railway.diagram.placing import make_schematic
    from efes_sim.railway.diagram.schematic import MIRRORED

    if output.suffix.lower() != ".svg":
        raise InputError(printable(f"the diagram is an SVG file, so end the name {output} in .svg"))
    read = station_of(station)
    if read.railway is None:
        raise InputError(
            f"{printable(station)} has no layout, so there is nothing to draw\n"
            'Add the key "layout". The station bundled:railway/station.yaml is an example.'
        )
    check_outputs({"diagram": output})
    schematic = make_schematic(read.railway.layout)
    write_whole(output, svg_file(read.railway.layout, schematic, f"Track diagram of {read.interlocking_id}"))
    if schematic.mirrored:
        named = first_few(schematic.mirrored, _MOST_NAMED)
        hint = "Otherwise tracks would cross, or not fit the coordinates. Check left and right in the layout."
        message = f"these points are drawn with their left leg on the right, and marked {MIRRORED}: {named}"
        warn(Problem(message, hint, warning=True))
    print(printable(f"Wrote {output}."))
