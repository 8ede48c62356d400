"""The command `demo`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from efes_protocol.units import SECOND
from efes_sim.base.files.errors import counted
from efes_sim.base.shell import command_line_for_any_path
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.cli.options import ShowOption, read_station
from efes_sim.cli.output import (
    EXIT_FAILED,
    Detail,
    coloured,
    print_outcome,
    print_records,
    report_crash,
    tell,
)

if TYPE_CHECKING:
    from efes_sim.testbench.campaign.counterexample import Counterexample

_STATION = "bundled:railway/station.yaml"
_WIDTH = 100


def demo(
    web: Annotated[
        bool, typer.Option("--web", help="Work the station yourself, on a track diagram in your browser.")
    ] = False,
    show: ShowOption = Detail.RAILWAY,
) -> None:
    """Watch two trains cross over real ZeroMQ sockets. Then see a campaign find an interlocking's defect."""
    if web:
        _offer_panel(show)
    else:
        _play_station(show)
        _find_defect()


def _offer_panel(detail: Detail) -> None:
    from efes_sim.cli.spool import spooled_output
    from efes_sim.control.serve import Server, Service
    from efes_sim.control.web.access import Access

    def on_ready(server: Server) -> None:
        print(f"A passing loop and its interlocking are running. Open the panel at {server.url}/")
        print("To send a train, click an open end, such as West.")
        print("To set a route, click a signal and then the next one, such as A and then N1.")
        print("Ctrl+C stops the station.\n")
        print_records(server.runtime.simulation, detail)

    service = Service(read_station(_STATION), BOTH_SIDES, ephemeral_ports=True, access=Access.read("0"))
    with spooled_output():
        service.run(on_ready, report_crash)


def _play_station(detail: Detail) -> None:
    from efes_sim.control.demo import SPEED, play_live
    from efes_sim.runtime.live import LiveRuntime

    def on_ready(runtime: LiveRuntime) -> None:
        address = runtime.transports[0].address
        _print_heading("1. A station at work")
        print(f"A passing loop and the built-in interlocking talk over ZeroMQ on {address}.")
        print(f"The clock runs {SPEED} times as fast as yours, so the links have longer timeouts.\n")
        print_records(runtime.simulation, detail)

    outcome = play_live(on_ready)
    print()
    print_outcome(outcome)
    if not outcome.passed:
        raise typer.Exit(EXIT_FAILED)


def _find_defect() -> None:
    from efes_sim.control.demo import CAMPAIGN, RUNS, example_command, search

    print()
    _print_heading("2. A search for a defect")
    print("Now an outside program is the interlocking. It is an example, with one seeded defect.")
    print("A campaign tries random routes, trains and faults on it, in lockstep.", flush=True)
    with_defect = example_command("--defect")
    summary, findings = search(with_defect)
    minutes = counted(summary.simulated // (60 * SECOND), "minute")
    print(f"It has played {summary.runs} runs with {minutes} of simulated time, and {summary.failed} failed.")
    if not findings:
        tell("The campaign did not find the seeded defect. That is a defect of efes-sim.")
        raise typer.Exit(EXIT_FAILED)
    for finding in findings:
        _print_finding(finding)

    print("To repeat the campaign, and keep the scenario as a file:")
    lockstep = ("--lockstep", "--start")
    _print_command("campaign", CAMPAIGN, "--runs", RUNS, "--dut", "interlocking", *lockstep, with_defect)
    print("To test the example without its defect, or your own program in its place:")
    _print_command("init", "my-station")
    _print_command("conform", "interlocking", "my-station/station.yaml", *lockstep, example_command())
    print("To work the station yourself, on its track diagram:")
    _print_command("demo", "--web")


def _print_finding(finding: "Counterexample") -> None:
    from efes_sim.checks.violation import shown_cause
    from efes_sim.testbench.scenario.writer import steps_yaml

    print(f"\n{coloured('FOUND', 'magenta')}  {shown_cause(finding.cause)}")
    print(
        textwrap.indent(textwrap.fill(f"efes-sim {finding.message}.", _WIDTH, break_on_hyphens=False), "  ")
    )
    print("\nIt has shrunk the run to this scenario, which fails in the same way each time:")
    print(textwrap.indent(steps_yaml(finding.steps), "  "))


def _print_heading(text: str) -> None:
    print(coloured(text, "green"))


def _print_command(*arguments: str | int) -> None:
    print(f"  {command_line_for_any_path(*arguments)}")
