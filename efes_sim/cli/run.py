"""The commands `run` and `demo`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.cli.options import Frames, Quiet, Seed, TraceFile
from efes_sim.cli.output import EXIT_FAILED, check_writable, coloured, print_records, warn, write_whole
from efes_sim.files import printable

if TYPE_CHECKING:
    from efes_sim.scenario import Outcome, ScenarioRun


def run(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...", help="Scenario files or folders. bundled: stands for those that come along."
        ),
    ],
    live: Annotated[bool, typer.Option("--live", help="Use real sockets and real time.")] = False,
    seed: Seed = 0,
    trace: TraceFile = None,
    frames: Frames = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print each telegram and state change, as --live does.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run scenarios, in virtual time unless --live is given."""
    from efes_sim.scenario import ScenarioRun
    from efes_sim.scenario.collect import collect_scenarios
    from efes_sim.simulation import Simulation
    from efes_sim.trace.file import TraceWriter

    scenarios = collect_scenarios(paths)
    warn(warning for scenario in scenarios for warning in scenario.warnings)
    check_writable(junit)
    check_writable(trace)
    outcomes = []
    with ExitStack() as stack:
        writer = stack.enter_context(closing(TraceWriter(trace, flush=live))) if trace else None
        for scenario in scenarios:
            simulation = Simulation(scenario.station, seed=seed, repeatable=not live)
            scenario_run = ScenarioRun(scenario, simulation)
            if writer:
                writer.attach(simulation.trace, scenario_run.inputs() | {"live": live, "frames": frames})
            if (live or verbose) and not quiet:
                print_records(simulation)
            outcomes.append(_play(scenario_run, live))
            _print_outcome(outcomes[-1])
    if junit:
        from efes_sim.scenario.junit import junit_xml

        write_whole(junit, junit_xml(outcomes))
    failed = sum(not outcome.passed for outcome in outcomes)
    print(f"{len(outcomes) - failed} passed, {failed} failed")
    if failed:
        raise typer.Exit(EXIT_FAILED)


def _play(scenario_run: "ScenarioRun", live: bool) -> "Outcome":
    if not live:
        from efes_sim.runtime.virtual import run_virtual

        return run_virtual(scenario_run)
    import trio

    from efes_sim.runtime.live import run_live

    return trio.run(run_live, scenario_run)


def _print_outcome(outcome: "Outcome") -> None:
    verdict = coloured("PASS", "green") if outcome.passed else coloured("FAIL", "red")
    print(f"{verdict}  {printable(outcome.name)}")
    if outcome.failure:
        print(f"{outcome.failure}\n")


def demo() -> None:
    """Watch a point boot, connect, move, lose its link and recover, over real ZeroMQ sockets."""
    import trio

    from efes_sim.runtime.live import live, play_live
    from efes_sim.scenario import ScenarioRun, load_scenarios
    from efes_sim.simulation import Simulation

    (scenario,) = load_scenarios("bundled:demo.yaml")
    simulation = Simulation(scenario.station, repeatable=False)

    async def show() -> "Outcome":
        async with live(simulation, private=True) as runtime:
            print(f"Station and interlocking talk over ZeroMQ on {runtime.transports[0].address}.")
            print(
                "--> is a telegram to an element, <-- one from it, and [...] the requirement that applies.\n"
            )
            print_records(simulation)
            return await play_live(runtime, ScenarioRun(scenario, simulation))

    outcome = trio.run(show)
    print()
    _print_outcome(outcome)
    if not outcome.passed:
        raise typer.Exit(EXIT_FAILED)
    print("Next: `efes-sim init my-station` writes a station and a scenario of your own.")
