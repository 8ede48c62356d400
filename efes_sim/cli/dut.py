"""What the commands that face an outside program share."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError
from efes_sim.base.files.wording import counted
from efes_sim.base.sides import Side
from efes_sim.cli.options import read_duration
from efes_sim.cli.output import print_records, tell_safely

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.station.simulation import Simulation
    from efes_sim.testbench.conform import LiveStage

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
