"""The command `conform`."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.analysis.report.outputs import recording
from efes_sim.base.files import printable
from efes_sim.base.sides import Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    Findings,
    Frames,
    JunitFile,
    ReportFile,
    Start,
    StationFile,
    TraceFile,
    Verbose,
    check_start,
    live_stage,
    read_duration,
)
from efes_sim.cli.output import EXIT_FAILED, print_outcome, print_records, warn

if TYPE_CHECKING:
    from efes_sim.testbench.conform import CaseResult, Trial


def conform(
    dut: Annotated[
        Side,
        typer.Argument(metavar="interlocking|element", case_sensitive=False, help="What your program is."),
    ],
    station: StationFile,
    start: Start = None,
    element: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Test only this element. May be repeated.")
    ] = None,
    case: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN", help="Run only cases with this name or requirement. May be repeated."
        ),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the cases, and run none.")] = False,
    delay: Annotated[str, typer.Option(metavar="TIME", help="Delay every frame by this much.")] = "0",
    jitter: Annotated[str, typer.Option(metavar="TIME", help="Delay it by up to this much more.")] = "0",
    connect_time: ConnectTime = CONNECT_TIME,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: JunitFile = None,
    frames: Frames = False,
    verbose: Verbose = False,
) -> None:
    """Run the bundled conformance cases against your program."""
    from efes_sim.station.config import load_station
    from efes_sim.testbench.conform import suite
    from efes_sim.testbench.conform.adapt import title

    check_start(dut, start)
    stage, findings = live_stage(start, connect_time), Findings()
    delays = read_duration("--delay", delay), read_duration("--jitter", jitter)
    loaded = load_station(station)
    warn(*loaded.warnings)
    chosen = suite.select(loaded, dut, element or (), case or ())
    if list_only:
        for spec, each in chosen:
            print(printable(f"{title(each, spec)}  [{', '.join(each.scenario.requirements)}]"))
        return

    def follow(trial: "Trial") -> None:
        if writer:
            writer.attach(trial.simulation.trace, trial.inputs() | {"live": True, "frames": frames})
        if verbose:
            print_records(trial.simulation)
        findings.follow(trial.simulation, alone=not verbose)

    def show(result: "CaseResult") -> None:
        outcomes.append(result.outcome)
        print_outcome(result.outcome)

    with recording(trace, report, junit, flush=True) as (outcomes, writer):
        results = suite.conform(
            loaded,
            dut,
            stage,
            elements=element or (),
            cases=case or (),
            delay=delays[0],
            jitter=delays[1],
            on_trial=follow,
            on_result=show,
        )
    counts = Counter(result.verdict for result in results)
    verdicts = f"{counts['passed']} passed, {counts['failed']} failed, {counts['not_testable']} not testable"
    print(f"{verdicts}; {findings}")
    if counts["failed"]:
        raise typer.Exit(EXIT_FAILED)
