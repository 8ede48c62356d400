"""The command `demo`."""

from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.cli.options import control_api
from efes_sim.cli.output import EXIT_FAILED, print_outcome, print_records

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.testbench.scenario import RunResult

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
    import signal

    import trio

    from efes_sim.control.web.access import Access
    from efes_sim.runtime.live import live
    from efes_sim.station.config import load_station
    from efes_sim.station.simulation import Simulation

    simulation = Simulation(load_station("bundled:passing_loop/station.yaml"), repeatable=False)

    async def stay_up() -> None:
        with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with (
                live(simulation, private=True) as runtime,
                control_api(runtime, Access.read("0")) as url,
            ):
                print(f"A passing loop and its interlocking are running. Open the panel at {url}/")
                print("Ctrl+C stops them.", flush=True)
                runtime.call(simulation.start)
                await anext(signals)

    trio.run(stay_up)


def _play_story() -> None:
    import trio

    from efes_sim.runtime.live import live, play_live
    from efes_sim.station.simulation import Simulation
    from efes_sim.testbench.scenario import ScenarioRun, load_scenarios

    (scenario,) = load_scenarios("bundled:demo.yaml")
    simulation = Simulation(scenario.station, repeatable=False)

    async def show() -> "RunResult":
        async with live(simulation, private=True) as runtime:
            print(f"A passing loop and its interlocking talk over ZeroMQ on {runtime.transports[0].address}.")
            print(_LEGEND)
            print_records(simulation, _is_worth_showing)
            return await play_live(runtime, ScenarioRun(scenario, simulation))

    outcome = trio.run(show)
    print()
    print_outcome(outcome)
    if not outcome.passed:
        raise typer.Exit(EXIT_FAILED)
    print("Next: `efes-sim init my-station` writes a station and a scenario of your own.")


def _is_worth_showing(record: "Record") -> bool:
    if record.element in ("W1", None):
        return True
    if record.kind == "telegram":
        return "PDI" not in record.data["name"] and "Initialisation" not in record.data["name"]
    return record.data.get("to") == "OPERATIONAL"
