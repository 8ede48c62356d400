"""The command `run`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.analysis.report.outputs import recording
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    Dut,
    Findings,
    Frames,
    JunitFile,
    Quiet,
    ReportFile,
    Start,
    TraceFile,
    Verbose,
    check_start,
    live_stage,
)
from efes_sim.cli.output import EXIT_FAILED, print_outcome, print_records, tell_of_lag, warn

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.testbench.scenario import RunResult, Scenario, ScenarioRun


def run(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH", help="Scenario files or folders. bundled: stands for those that come along."
        ),
    ],
    live: Annotated[
        bool, typer.Option("--live", help="Use real sockets and real time, and print as --verbose does.")
    ] = False,
    dut: Dut = None,
    start: Start = None,
    connect_time: ConnectTime = CONNECT_TIME,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The seed of every random choice, in place of the file's.")
    ] = None,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: JunitFile = None,
    frames: Frames = False,
    traffic: Annotated[
        bool, typer.Option("--traffic", help="Report each link's traffic against the limits of Eu.Gen.3905.")
    ] = False,
    verbose: Verbose = False,
    quiet: Quiet = False,
) -> None:
    """Run scenarios, in virtual time unless --live or --dut is given."""
    from efes_sim.station.links.traffic import PROFILES
    from efes_sim.testbench.scenario.reader import collect_scenarios

    check_start(dut, start)
    live = live or dut is not None
    scenarios = collect_scenarios(paths, [dut.partner] if dut else BOTH_SIDES)
    warn(*(warning for scenario in scenarios for warning in scenario.warnings))
    player = _Outside(dut, start, connect_time) if dut else _Inside(live)
    findings = Findings()
    with recording(trace, report, junit, flush=live) as (outcomes, writer):
        for scenario in scenarios:
            scenario_run = player.prepare(scenario if seed is None else replace(scenario, seed=seed))
            simulation = scenario_run.simulation
            if writer:
                writer.attach(
                    simulation.trace,
                    scenario_run.inputs() | {"live": live, "frames": frames, "traffic": traffic},
                )
            if (live or verbose) and not quiet:
                print_records(simulation)
            elif not quiet:
                print_records(simulation, _is_always_shown)
            elif live:
                tell_of_lag(simulation)
            if dut:
                findings.follow(simulation, alone=quiet)
            for connection in simulation.connections.values() if traffic else ():
                connection.measure_traffic(PROFILES["sci"])
            outcomes.append(player.play(scenario_run))
            print_outcome(outcomes[-1])
    failed = sum(not outcome.passed for outcome in outcomes)
    print(f"{len(outcomes) - failed} passed, {failed} failed" + (f"; {findings}" if dut else ""))
    if failed:
        raise typer.Exit(EXIT_FAILED)


def _is_always_shown(record: "Record") -> bool:
    return record.kind == "traffic" or (record.kind == "diagnostic" and record.data["name"] == "stale_match")


class _Inside:
    """Both sides are simulated."""

    def __init__(self, live: bool) -> None:
        self._live = live

    def prepare(self, scenario: "Scenario") -> "ScenarioRun":
        from efes_sim.station.simulation import Simulation
        from efes_sim.testbench.scenario import ScenarioRun

        return ScenarioRun(
            scenario, Simulation(scenario.station, seed=scenario.seed, repeatable=not self._live)
        )

    def play(self, scenario_run: "ScenarioRun") -> "RunResult":
        if not self._live:
            from efes_sim.runtime.virtual import run_virtual

            return run_virtual(scenario_run)
        import trio

        from efes_sim.runtime.live import run_live

        return trio.run(run_live, scenario_run)


class _Outside:
    """One side is the user's program."""

    def __init__(self, dut: Side, start: str | None, connect_time: str) -> None:
        self._dut = dut
        self._stage = live_stage(start, connect_time)

    def prepare(self, scenario: "Scenario") -> "ScenarioRun":
        from efes_sim.testbench.conform import Trial

        self._trial = Trial(scenario, self._dut)
        return self._trial

    def play(self, scenario_run: "ScenarioRun") -> "RunResult":
        self._stage.play(self._trial)
        assert scenario_run.outcome is not None
        return scenario_run.outcome
