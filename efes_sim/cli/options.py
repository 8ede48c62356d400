"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.files import InputError, parse_duration

StationFile = Annotated[str, typer.Argument(metavar="STATION", help="A station file.", show_default=False)]
TraceFile = Annotated[
    Path | None, typer.Option("--trace", metavar="FILE", help="Write the trace as JSON Lines.")
]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write a report, such as report.html.")
]
JunitFile = Annotated[
    Path | None, typer.Option("--junit", metavar="FILE", help="Write the results as JUnit XML.")
]
CaptureFile = Annotated[
    Path | None, typer.Option("--capture", metavar="FILE", help="Write the RaSTA frames as pcapng.")
]
Frames = Annotated[bool, typer.Option("--frames", help="Put every SCP frame into the trace, heartbeats too.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of every random choice.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Print each telegram and state change.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no telegram or state change.")]


def read_duration(option: str, text: str) -> int:
    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
