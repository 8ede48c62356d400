"""The command `run`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    Dut,
    FailOn,
    Frames,
    Invariants,
    JunitFile,
    Lockstep,
    Quiet,
    ReportFile,
    Speed,
    Start,
    Threshold,
    TraceFile,
    TurnTimeout,
    Verbose,
    check_clock,
    check_start,
    program_driver,
    read_invariants,
)
from efes_sim.cli.output import (
    EXIT_FAILED,
    FindingCounter,
    print_matching,
    print_outcome,
    print_records,
    tell_of_lag,
    warn,
)

if TYPE_CHECKING:
    from efes_sim.base.trace import Record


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
    invariants: Invariants = None,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: JunitFile = None,
    frames: Frames = False,
    traffic: Annotated[
        bool, typer.Option("--traffic", help="Report each link's traffic against the limits of Eu.Gen.3905.")
    ] = False,
    verbose: Verbose = False,
    quiet: Quiet = False,
    lockstep: Lockstep = False,
    turn_timeout: TurnTimeout = None,
    speed: Speed = 1,
    fail_on: FailOn = Threshold.ERROR,
) -> None:
    """Run scenarios, in virtual time unless you give --live, or --dut without --lockstep.

    It runs the Python files that a scenario lists under "invariants", and prints their names.
    So use only files that you trust.
    """
    from efes_sim.analysis.report.outputs import recording
    from efes_sim.testbench.run import Driver
    from efes_sim.testbench.scenario.reader import collect_scenarios
    from efes_sim.testbench.testbed import LIVE, VIRTUAL

    check_start(dut, start)
    check_clock(dut, start, lockstep=lockstep, turn_timeout=turn_timeout, speed=speed)
    if live and lockstep:
        raise InputError("--live is real time and --lockstep is virtual time: give one of them")
    in_real_time = live or (dut is not None and not lockstep)
    scenarios = collect_scenarios(paths, [dut.partner] if dut else BOTH_SIDES, warn)
    warn(*(warning for scenario in scenarios for warning in scenario.warnings))
    more_invariants = read_invariants(invariants)
    driver, findings = (
        Driver(LIVE if live else VIRTUAL, fail_on=fail_on.severity),
        FindingCounter(judges_railway=dut is not Side.ELEMENT),
    )
    if dut:
        driver = program_driver(
            dut,
            start,
            connect_time,
            lockstep=lockstep,
            turn_timeout=turn_timeout,
            speed=speed,
            fail_on=fail_on,
        )
    with driver, recording(trace, report, junit, warn=warn, frames=frames, flush=in_real_time) as files:
        for scenario in scenarios:
            own_seed = scenario.seed if seed is None else seed
            scenario_run = driver.prepare(
                replace(scenario, seed=own_seed, invariants=scenario.invariants | more_invariants)
            )
            simulation = scenario_run.simulation
            if traffic:
                scenario_run.testbed.measure_traffic()
            files.follow(scenario_run)
            if (in_real_time or verbose) and not quiet:
                print_records(simulation)
            elif not quiet:
                print_matching(simulation, _is_always_shown)
            elif in_real_time:
                tell_of_lag(simulation)
            if dut or simulation.traffic:
                findings.follow(simulation, prints=quiet or not (in_real_time or verbose))
            files.results.append(driver.play_and_confirm(scenario_run))
            print_outcome(files.results[-1])

    if findings.on_railway:
        print(findings.on_railway)
    failed = sum(not result.passed for result in files.results)
    print(f"{len(files.results) - failed} passed, {failed} failed" + (f"; {findings}" if dut else ""))
    if failed:
        raise typer.Exit(EXIT_FAILED)


def _is_always_shown(record: "Record") -> bool:
    return record.kind == "traffic" or (
        record.kind == "diagnostic" and record.data["name"] in ("stale_match", "unknown_line", "deadlock")
    )
