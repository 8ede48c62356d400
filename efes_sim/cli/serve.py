"""The commands `serve` and `interlocking`."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError, printable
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
    ShowOption,
    StationFile,
    Threshold,
    Token,
    TraceFile,
    read_access,
    read_invariants,
    read_station,
)
from efes_sim.cli.output import (
    EXIT_FAILED,
    Detail,
    FindingCounter,
    print_records,
    report_crash,
    tell,
    tell_of_lag,
)

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.control.serve import Server, Service
    from efes_sim.station.config import Station

_Level = StrEnum("_Level", "telegrams frames")
_Lockstep = Annotated[
    bool,
    typer.Option(
        "--lockstep", help="Be a lockstep program on standard input and output, for use in --start."
    ),
]
_LevelOption = Annotated[
    _Level | None,
    typer.Option(
        "--level", metavar="telegrams|frames", help="With --lockstep: its level. Default: telegrams."
    ),
]
_FailOn = Annotated[
    Threshold | None,
    typer.Option(
        "--fail-on",
        metavar="error|warning",
        case_sensitive=False,
        help="When stopped, exit with 1 if there was an error, or also a warning.",
    ),
]


def serve(
    station: StationFile,
    with_interlocking: Annotated[
        bool, typer.Option("--with-interlocking", help="Run the built-in interlocking too.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="CMD", help="A shell command that starts your interlocking, so that steps can operate it."
        ),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep what an MDM installs and preloads here, for the next start."),
    ] = None,
    seed: Seed = 0,
    invariants: Invariants = None,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    show: ShowOption = Detail.ALL,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
    fail_on: _FailOn = None,
    lockstep: _Lockstep = False,
    level: _LevelOption = None,
) -> None:
    """Run a station's elements for your interlocking to connect to."""
    if lockstep or level:
        others = (with_interlocking, start, state, invariants, trace, capture, frames, http, fail_on)
        _play_in_lockstep(station, Side.ELEMENT, lockstep, level, any(others))
        return
    from efes_sim.control.serve import Service

    if start is not None and with_interlocking:
        raise InputError(
            "--start runs your interlocking and --with-interlocking the built-in one: give one of them"
        )
    if start is not None and not start.strip():
        raise InputError("--start needs a command, such as --start ./my-interlocking")
    access = read_access(http, token, allow_host)
    service = Service(
        _read_served(station),
        BOTH_SIDES if with_interlocking else (Side.ELEMENT,),
        seed=seed,
        invariants=read_invariants(invariants),
        access=access,
        state=state,
        trace=trace,
        frames=frames,
        capture=capture,
        start=start,
    )
    _serve_and_print(service, Detail.FINDINGS if quiet else show, fail_on)


def interlocking(
    station: StationFile,
    seed: Seed = 0,
    invariants: Invariants = None,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    show: ShowOption = Detail.ALL,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
    fail_on: _FailOn = None,
    lockstep: _Lockstep = False,
    level: _LevelOption = None,
) -> None:
    """Run only the built-in interlocking, against elements anywhere."""
    if lockstep or level:
        others = (invariants, trace, capture, frames, http, fail_on)
        _play_in_lockstep(station, Side.INTERLOCKING, lockstep, level, any(others))
        return
    from efes_sim.control.serve import Service
    from efes_sim.runtime.station_file import STATION_VARIABLE

    access = read_access(http, token, allow_host)
    service = Service(
        _read_served(station),
        (Side.INTERLOCKING,),
        seed=seed,
        invariants=read_invariants(invariants),
        access=access,
        trace=trace,
        frames=frames,
        capture=capture,
        # Only under --start. In a terminal, a job in the background would be stopped for reading.
        obeys_input=STATION_VARIABLE in os.environ,
    )
    _serve_and_print(service, Detail.FINDINGS if quiet else show, fail_on)


def _read_served(path: str) -> "Station":
    from efes_sim.runtime.station_file import at_given_addresses

    return at_given_addresses(read_station(path))


def _play_in_lockstep(path: str, side: Side, lockstep: bool, level: str | None, has_others: bool) -> None:
    from efes_sim.control.built_in_program import play_in_lockstep

    if not lockstep:
        raise InputError("--level is only for --lockstep")
    if has_others:
        raise InputError(
            "--lockstep takes no option but --level here. Give the others to run, conform or campaign"
        )
    streams = sys.stdin.buffer, sys.stdout.buffer, sys.stderr.buffer
    play_in_lockstep(read_station(path), side, "frames" if level == "frames" else "telegrams", *streams)


def _serve_and_print(service: "Service", detail: Detail, fail_on: Threshold | None) -> None:
    from efes_sim.cli.spool import spooled_output

    findings = FindingCounter(judges_railway=Side.ELEMENT in service.sides)
    severities: set[str] = set()

    def note_severity(record: "Record") -> None:
        if record.kind in ("finding", "violation"):
            severities.add(str(record.data.get("severity", "error")))

    def on_ready(server: "Server") -> None:
        simulation = server.runtime.simulation
        if service.access and service.access.token_is_generated:
            tell(f"The control API needs the header: Authorization: Bearer {service.access.token}")
        if detail is Detail.FINDINGS:
            tell_of_lag(simulation)
        print_records(simulation, detail)
        print(_ready_line(server))
        findings.follow(simulation, prints=False)
        simulation.trace.listen(note_severity)

    with spooled_output():
        server = service.run(on_ready, report_crash)
        if server.program and (warning := server.program.warning_of_survivors()):
            tell(warning)
        parts = ["stopped", f"{server.dropped_frames} frames were dropped"]
        if service.sides != BOTH_SIDES:
            parts.append(str(findings))
        if findings.on_railway:
            parts.append(findings.on_railway)
        if findings.has_violations:
            parts.append("a check failed: see the ERROR lines")
        tell("; ".join(parts))
        for line in server.first_contact.summary() if server.first_contact else ():
            tell(line)
    if fail_on and severities & {"error", fail_on.severity}:
        raise typer.Exit(EXIT_FAILED)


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
