"""The commands `serve` and `interlocking`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.cli.options import (
    AllowHost,
    CaptureFile,
    Frames,
    Http,
    Invariants,
    Quiet,
    Seed,
    StationFile,
    Token,
    TraceFile,
    read_access,
    read_invariants,
    read_station,
)
from efes_sim.cli.output import FindingCounter, print_records, report_crash, tell, tell_of_lag

if TYPE_CHECKING:
    from efes_sim.control.serve import Server, Service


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
    invariants: Invariants = None,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run a station's elements for your interlocking to connect to."""
    from efes_sim.control.serve import Service

    access = read_access(http, token, allow_host)
    service = Service(
        read_station(station),
        BOTH_SIDES if with_interlocking else (Side.ELEMENT,),
        seed=seed,
        invariants=read_invariants(invariants),
        access=access,
        state=state,
        trace=trace,
        frames=frames,
        capture=capture,
    )
    _serve_and_print(service, quiet)


def interlocking(
    station: StationFile,
    seed: Seed = 0,
    invariants: Invariants = None,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run only the built-in interlocking, against elements anywhere."""
    from efes_sim.control.serve import Service

    access = read_access(http, token, allow_host)
    service = Service(
        read_station(station),
        (Side.INTERLOCKING,),
        seed=seed,
        invariants=read_invariants(invariants),
        access=access,
        trace=trace,
        frames=frames,
        capture=capture,
    )
    _serve_and_print(service, quiet)


def _serve_and_print(service: "Service", quiet: bool) -> None:
    from efes_sim.cli.spool import spooled_output

    findings = FindingCounter()

    def on_ready(server: "Server") -> None:
        simulation = server.runtime.simulation
        if service.access and service.access.token_is_generated:
            tell(f"The control API needs the header: Authorization: Bearer {service.access.token}")
        if quiet:
            tell_of_lag(simulation)
        else:
            print_records(simulation)
        print(_ready_line(server))
        findings.follow(simulation, prints=quiet)

    with spooled_output():
        server = service.run(on_ready, report_crash)
        parts = ["stopped", f"{server.dropped_frames} frames were dropped"]
        if service.sides != BOTH_SIDES:
            parts.append(str(findings))
        if findings.has_violations:
            parts.append("a check failed: see the ERROR lines")
        tell("; ".join(parts))


def _ready_line(server: "Server") -> str:
    transports = server.runtime.transports
    listening = ", ".join(transport.address for transport in transports if transport.listens)
    dialling = ", ".join(transport.address for transport in transports if not transport.listens)
    where = f"listening on {listening}" if listening else f"connecting to {dialling}"
    if server.url:
        where = f"controlled at {server.url} and {where}"
    if server.opcua_endpoint:
        where += f"; OPC UA on {server.opcua_endpoint}"
    return printable(f"ready: {counted(len(server.runtime.simulation.connections), 'element')}, {where}")
