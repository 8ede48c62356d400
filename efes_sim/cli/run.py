"""The command `run`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.cli.options import Frames, Quiet, TraceFile
from efes_sim.cli.output import EXIT_FAILED, check_writable, print_outcome, print_records, warn, write_whole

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
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of every random choice, in place of the file's.")
    ] = None,
    trace: TraceFile = None,
    frames: Frames = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Print each telegram and state change, as --live does.")
    ] = False,
    traffic: Annotated[
        bool, typer.Option("--traffic", help="Report each link's traffic against the limits of Eu.Gen.3905.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run scenarios, in virtual time unless --live is given."""
    from efes_sim.links.traffic import PROFILES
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
            simulation = Simulation(
                scenario.station, seed=scenario.seed if seed is None else seed, repeatable=not live
            )
            scenario_run = ScenarioRun(scenario, simulation)
            if writer:
                writer.attach(
                    simulation.trace,
                    scenario_run.inputs() | {"live": live, "frames": frames, "traffic": traffic},
                )
            if (live or verbose) and not quiet:
                print_records(simulation)
            elif not quiet:
                print_records(simulation, lambda record: record.kind == "traffic")
            for connection in simulation.connections.values() if traffic else ():
                connection.measure_traffic(PROFILES["sci"])
            outcomes.append(_play(scenario_run, live))
            print_outcome(outcomes[-1])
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
