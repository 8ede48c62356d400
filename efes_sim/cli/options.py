"""Arguments and options that several commands share."""

from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError, parse_duration
from efes_sim.base.files.errors import counted
from efes_sim.base.sides import Side
from efes_sim.cli.output import print_records, tell, tell_safely

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.control.web.access import Access
    from efes_sim.runtime.live import LiveRuntime
    from efes_sim.station.simulation import Simulation
    from efes_sim.testbench.conform import LiveStage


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


# What the commands that face an outside program share.

Dut = Annotated[
    Side | None,
    typer.Option(
        metavar="interlocking|element",
        case_sensitive=False,
        help="Leave this side to your program, in real time.",
    ),
]
Start = Annotated[
    str | None, typer.Option(metavar="CMD", help="A shell command that starts your program afresh each time.")
]
ConnectTime = Annotated[str, typer.Option(metavar="TIME", help="How long your program may take to connect.")]
CONNECT_TIME = "20s"


def check_start(dut: Side | None, start: str | None) -> None:
    if start is not None and dut is None:
        raise InputError("--start needs --dut, to say which side your program is")
    if start is not None and not start.strip():
        raise InputError("--start is empty: give the command that starts your program")


def live_stage(start: str | None, connect_time: str) -> "LiveStage":
    from efes_sim.testbench.conform import LiveStage

    limit = read_duration("--connect-time", connect_time)
    return LiveStage(start, tell=tell_safely, connect_time=limit)


class Findings:
    """Prints and counts what the monitor reports."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def follow(self, simulation: "Simulation", *, alone: bool) -> None:
        """`alone`: nothing else prints the trace."""
        simulation.trace.listen(self._count)
        if alone:
            print_records(simulation, lambda record: record.kind == "finding")

    def _count(self, record: "Record") -> None:
        if record.kind == "finding":
            self._counts[record.data["severity"]] += 1

    def __str__(self) -> str:
        found = (counted(self._counts[severity], severity) for severity in ("error", "warning"))
        return f"the monitor found {' and '.join(found)}"


# The options of the control API, whose libraries are loaded only when it is asked for.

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


@asynccontextmanager
async def control_api(runtime: "LiveRuntime", access: "Access | None") -> AsyncIterator[str | None]:
    """Gives the API's URL, or None if it was not asked for."""
    if access is None:
        yield None
        return
    from efes_sim.control.web.app import build_app
    from efes_sim.control.web.server import serving

    async with serving(build_app(runtime, access), access) as url:
        if access.token_is_generated:
            tell(f"The control API needs the header: Authorization: Bearer {access.token}")
        yield url
