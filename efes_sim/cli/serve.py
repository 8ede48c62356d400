"""The commands `serve` and `interlocking`."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.cli.options import (
    AllowHost,
    CaptureFile,
    Frames,
    Http,
    Quiet,
    Seed,
    StationFile,
    Token,
    TraceFile,
    read_access,
)


def serve(
    station: StationFile,
    with_interlocking: Annotated[
        bool, typer.Option("--with-interlocking", help="Run the built-in interlocking too.")
    ] = False,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep what an MDM installs and preloads here, for the next start."),
    ] = None,
    seed: Seed = 0,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run a station's elements for your interlocking to connect to."""
    from efes_sim.control.serve import Outputs, run_until_stopped

    sides = BOTH_SIDES if with_interlocking else (Side.ELEMENT,)
    access = read_access(http, token, allow_host)
    run_until_stopped(station, sides, seed, Outputs(trace, capture, frames, quiet), access, state)


def interlocking(
    station: StationFile,
    seed: Seed = 0,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run only the built-in interlocking, against elements anywhere."""
    from efes_sim.control.serve import Outputs, run_until_stopped

    access = read_access(http, token, allow_host)
    run_until_stopped(station, (Side.INTERLOCKING,), seed, Outputs(trace, capture, frames, quiet), access)
