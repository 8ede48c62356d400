"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StationFile = Annotated[str, typer.Argument(metavar="STATION", help="A station file.", show_default=False)]
TraceFile = Annotated[
    Path | None, typer.Option("--trace", metavar="FILE", help="Write the trace as JSON Lines.")
]
CaptureFile = Annotated[
    Path | None, typer.Option("--capture", metavar="FILE", help="Write the RaSTA frames as pcapng.")
]
Frames = Annotated[bool, typer.Option("--frames", help="Put every SCP frame into the trace, heartbeats too.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of every random choice.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no line per telegram or state change.")]
