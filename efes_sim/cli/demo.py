"""The command `demo`."""

from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.sides import BOTH_SIDES
from efes_sim.cli.options import read_station
from efes_sim.cli.output import EXIT_FAILED, print_outcome, print_records, report_crash

if TYPE_CHECKING:
    from efes_sim.base.trace import Record

_LEGEND = """\
--> is a telegram to an element, <-- one from it, and [...] the requirement that applies.
Point W1 is shown in full. Of the other elements, the handshakes and inner workings are left out.
"""


def demo(
    web: Annotated[
        bool, typer.Option("--web", help="Work the station yourself, from a panel in your browser.")
    ] = False,
) -> None:
    """Watch a station connect, a train run, and a link break and recover, over real ZeroMQ sockets."""
    if web:
        _offer_panel()
    else:
        _play_story()


def _offer_panel() -> None:
    from efes_sim.control.serve import Server, Service
    from efes_sim.control.web.access import Access

    def on_ready(server: Server) -> None:
        print(f"A passing loop and its interlocking are running. Open the panel at {server.url}/")
        print("Ctrl+C stops them.", flush=True)

    station = read_station("bundled:passing_loop/station.yaml")
    Service(station, BOTH_SIDES, ephemeral_ports=True, access=Access.read("0")).run(on_ready, report_crash)


def _play_story() -> None:
    import trio

    from efes_sim.runtime.live import LiveRuntime
    from efes_sim.testbench.run import ScenarioRun
    from efes_sim.testbench.scenario import load_scenarios
    from efes_sim.testbench.testbed import LIVE

    def on_ready(runtime: LiveRuntime) -> None:
        print(f"A passing loop and its interlocking talk over ZeroMQ on {runtime.transports[0].address}.")
        print(_LEGEND)
        print_records(runtime.simulation, _is_worth_showing)

    (scenario,) = load_scenarios("bundled:demo.yaml")
    outcome = trio.run(ScenarioRun(scenario, LIVE).play_live, on_ready)
    print()
    print_outcome(outcome)
    if not outcome.passed:
        raise typer.Exit(EXIT_FAILED)
    print("Next: `efes-sim init my-station` writes a station and a scenario of your own.")


def _is_worth_showing(record: "Record") -> bool:
    if record.element in ("W1", None):
        return True
    if record.kind == "telegram":
        name = record.data["name"] or ""
        return "PDI" not in name and "Initialisation" not in name
    return record.data.get("to") == "OPERATIONAL"
