"""The command `conform`."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import printable
from efes_sim.base.sides import Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    Frames,
    Invariants,
    JunitFile,
    ReportFile,
    Start,
    StationFile,
    TraceFile,
    Verbose,
    check_start,
    program_driver,
    read_duration,
    read_invariants,
    read_station,
)
from efes_sim.cli.output import EXIT_FAILED, FindingCounter, print_outcome, print_records, tell, warn

if TYPE_CHECKING:
    from efes_sim.testbench.conform import CaseResult
    from efes_sim.testbench.run import ScenarioRun

_MOVEMENT_WARNING = (
    "warning: these cases send commands to your element, and can move a real point. "
    "Use only equipment that is out of service, and keep people clear of it."
)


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
    invariants: Invariants = None,
    trace: TraceFile = None,
    report: ReportFile = None,
    junit: JunitFile = None,
    frames: Frames = False,
    verbose: Verbose = False,
) -> None:
    """Run the bundled conformance cases against your program.

    WARNING: `conform element` can move a real point. Use it only on equipment that is out of service.
    """
    from efes_sim.analysis.report.outputs import recording
    from efes_sim.testbench.conform import suite
    from efes_sim.testbench.conform.adapt import title

    check_start(dut, start)
    driver, findings = program_driver(dut, start, connect_time), FindingCounter()
    delay_time, jitter_time = read_duration("--delay", delay), read_duration("--jitter", jitter)
    loaded, chosen_invariants = read_station(station), read_invariants(invariants)
    chosen = suite.select(loaded, dut, element or (), case or ())
    if list_only:
        for spec, chosen_case in chosen:
            print(printable(f"{title(chosen_case, spec)}  [{', '.join(chosen_case.scenario.requirements)}]"))
        return
    if dut is Side.ELEMENT:
        tell(_MOVEMENT_WARNING)

    def follow(run: "ScenarioRun") -> None:
        files.follow(run)
        if verbose:
            print_records(run.simulation)
        findings.follow(run.simulation, prints=not verbose)

    def show(result: "CaseResult") -> None:
        files.results.append(result.outcome)
        print_outcome(result.outcome)

    with recording(trace, report, junit, warn=warn, frames=frames, flush=True) as files:
        results = suite.conform(
            loaded,
            driver,
            elements=element or (),
            cases=case or (),
            delay=delay_time,
            jitter=jitter_time,
            invariants=chosen_invariants,
            on_run=follow,
            on_result=show,
        )

    counts = Counter(result.verdict for result in results)
    verdicts = f"{counts['passed']} passed, {counts['failed']} failed, {counts['not_testable']} not testable"
    print(f"{verdicts}; {findings}")
    if counts["failed"]:
        raise typer.Exit(EXIT_FAILED)
