"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError, Problem, parse_duration
from efes_sim.base.files.durations import duration_doubt
from efes_sim.base.sides import Side
from efes_sim.cli.output import Detail, tell_safely, warn

if TYPE_CHECKING:
    from efes_sim.checks.runner import InvariantSet
    from efes_sim.checks.violation import Severity
    from efes_sim.control.web.access import Access
    from efes_sim.station.config import Station
    from efes_sim.testbench.run import Driver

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
ShowOption = Annotated[
    Detail,
    typer.Option(
        "--show",
        metavar="all|railway|findings",
        case_sensitive=False,
        help="How much to print. railway is connections, routes, aspects, points, trains and findings.",
    ),
]


Invariants = Annotated[
    list[str] | None,
    typer.Option(
        "--invariants",
        metavar="protocol|FILE",
        help="Also check the built-in invariants, or those in a .py file. May be repeated.",
    ),
]


def read_station(path: str) -> "Station":
    """Load a station file, and print its warnings."""
    from efes_sim.station.config import load_station

    station = load_station(path)
    warn(*station.warnings)
    return station


def read_invariants(names: list[str] | None) -> "InvariantSet":
    from efes_sim.checks.runner import invariants_named

    invariants, warnings = invariants_named(names or (), "--invariants")
    warn(*warnings)
    return invariants


def read_duration(option: str, text: str) -> int:
    try:
        microseconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if doubt := duration_doubt(text):
        warn(Problem(f"{option}: {doubt.message}", doubt.hint, warning=True))
    return microseconds


Dut = Annotated[
    Side | None,
    typer.Option(
        metavar="interlocking|element",
        case_sensitive=False,
        help="Leave this side to your program.",
    ),
]
Start = Annotated[
    str | None, typer.Option(metavar="CMD", help="A shell command that starts your program afresh each time.")
]
ConnectTime = Annotated[str, typer.Option(metavar="TIME", help="How long your program may take to connect.")]
CONNECT_TIME = "20s"
Lockstep = Annotated[
    bool,
    typer.Option(
        "--lockstep", help="Use virtual time. Your program takes its time from efes-sim. Needs --start."
    ),
]
TurnTimeout = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="In lockstep: the real time that one turn may take. Default: 10s."),
]
Speed = Annotated[
    float,
    typer.Option(metavar="N", help="Run real time N times as fast. Needs --start and libfaketime."),
]


class Release(StrEnum):
    TWO = "2"
    FOUR = "4"


def check_release(baseline: int | None, release: Release) -> None:
    if baseline == 3 and release is Release.FOUR:
        raise InputError("only Baseline 4 has a Release 4. Leave out --baseline 3 or --release 4.")


class Threshold(StrEnum):
    """The least severity that fails a command."""

    ERROR = "error"
    WARNING = "warning"

    @property
    def severity(self) -> "Severity":
        return "warning" if self is Threshold.WARNING else "error"


FailOn = Annotated[
    Threshold,
    typer.Option(metavar="error|warning", case_sensitive=False, help="With warning, a warning fails too."),
]


def check_start(dut: Side | None, start: str | None) -> None:
    if start is not None and dut is None:
        raise InputError("--start needs --dut, to say which side your program is")
    if start is not None and not start.strip():
        raise InputError("--start is empty: give the command that starts your program")


def check_clock(
    dut: Side | None, start: str | None, *, lockstep: bool, turn_timeout: str | None, speed: float
) -> None:
    """Refuse options of the clock that do not fit together, or that would have no effect."""
    if lockstep and dut is None:
        raise InputError("--lockstep needs --dut and --start, to say which side your program is and start it")
    if lockstep and start is None:
        raise InputError("--lockstep needs --start, with the command that starts your program")
    if turn_timeout is not None and not lockstep:
        raise InputError("--turn-timeout is only for --lockstep")
    if speed != 1 and lockstep:
        raise InputError("--speed is only for real time. --lockstep always runs as fast as it can")
    if speed != 1 and start is None:
        raise InputError("--speed needs --start, since efes-sim must start your program under libfaketime")


def program_driver(
    dut: Side,
    start: str | None,
    connect_time: str,
    *,
    lockstep: bool = False,
    turn_timeout: str | None = None,
    speed: float = 1,
    fail_on: Threshold = Threshold.ERROR,
) -> "Driver":
    """Return the driver for a program under test. Use it in a `with` block."""
    check_clock(dut, start, lockstep=lockstep, turn_timeout=turn_timeout, speed=speed)
    limit = read_duration("--connect-time", connect_time)
    if lockstep and start:
        from efes_sim.testbench.lockstep import LockstepDriver

        driver = LockstepDriver(dut, start, tell=tell_safely, fail_on=fail_on.severity)
        if turn_timeout is not None:
            driver.turn_timeout = read_duration("--turn-timeout", turn_timeout)
        if not driver.turn_timeout:
            raise InputError("--turn-timeout must be longer than 0s. To stop in a debugger, give 1h")
        return driver
    from efes_sim.testbench.dut import ProgramDriver

    return ProgramDriver(
        dut, start, tell=tell_safely, connect_time=limit, speed=speed, fail_on=fail_on.severity
    )


Http = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Offer the panel and the API. A bare port is loopback; 0 is any."),
]
Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TEXT",
        envvar="EFES_SIM_TOKEN",
        help="The control API's bearer token. Beyond loopback, one is made up if you give none.",
    ),
]
AllowHost = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A further host name under which clients reach the control API."),
]


def read_access(address: str | None, token: str | None, host_names: list[str] | None) -> "Access | None":
    if address is None:
        return None
    from efes_sim.control.web.access import Access

    return Access.read(address, token, host_names or ())
