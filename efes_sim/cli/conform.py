"""The command `conform`."""

from contextlib import closing
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    FailOn,
    Frames,
    Invariants,
    JunitFile,
    Lockstep,
    ReportFile,
    Speed,
    Start,
    StationFile,
    Threshold,
    TraceFile,
    TurnTimeout,
    Verbose,
    check_start,
    program_driver,
    read_duration,
    read_invariants,
    read_station,
)
from efes_sim.cli.output import EXIT_FAILED, print_records, tell, warn

if TYPE_CHECKING:
    from efes_sim.testbench.jobs import Detail, TracedRun

_MOVEMENT_WARNING = (
    "warning: these cases send commands to your element, and can move a real point. "
    "Use only equipment that is out of service, and keep people clear of it."
)


class DepthOption(StrEnum):
    """The values of `catalogue.Depth`, whose module is too heavy to load for `--help`."""

    BASIC = "basic"
    QUICK = "quick"
    FULL = "full"


class SuiteOption(StrEnum):
    PROTOCOL = "protocol"
    ROUTES = "routes"


def conform(
    dut: Annotated[
        Side,
        typer.Argument(metavar="interlocking|element", case_sensitive=False, help="What your program is."),
    ],
    station: StationFile,
    start: Start = None,
    lockstep: Lockstep = False,
    only: Annotated[
        SuiteOption | None,
        typer.Option(
            "--suite",
            metavar="protocol|routes",
            case_sensitive=False,
            help="Run only the protocol cases, or only the route tests.",
            show_default="both",
        ),
    ] = None,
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
    depth: Annotated[
        DepthOption | None,
        typer.Option(
            metavar="basic|quick|full",
            case_sensitive=False,
            help="No generated cases, the most valuable, or all.",
            show_default="quick; full in lockstep",
        ),
    ] = None,
    alone: Annotated[
        bool, typer.Option("--alone", help="Simulate only the element of each case, not the whole station.")
    ] = False,
    soak: Annotated[
        str | None, typer.Option(metavar="TIME", help="Add a case that keeps one program running this long.")
    ] = None,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Play this many cases side by side. Needs --start.")
    ] = 1,
    speed: Speed = 1,
    turn_timeout: TurnTimeout = None,
    fail_on: FailOn = Threshold.ERROR,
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
    """Run the conformance cases against your program. With a layout, run the route tests too.

    WARNING: `conform element` can move a real point. Use it only on equipment that is out of service.
    """
    from efes_sim.analysis.report.outputs import recording
    from efes_sim.cli.conform_output import SuiteConsole, print_cases
    from efes_sim.testbench.conform import catalogue
    from efes_sim.testbench.conform.suite import Suite

    check_start(dut, start)
    if jobs > 1 and start is None:
        raise InputError("--jobs needs --start, since each job runs a copy of your program")
    soak_time = None if soak is None else read_duration("--soak", soak)
    if soak_time == 0:
        raise InputError("--soak must be longer than 0s, such as 8h")
    delay_time, jitter_time = read_duration("--delay", delay), read_duration("--jitter", jitter)
    driver = program_driver(
        dut, start, connect_time, lockstep=lockstep, turn_timeout=turn_timeout, speed=speed, fail_on=fail_on
    )
    loaded, chosen_invariants = read_station(station), read_invariants(invariants)
    make_suite = partial(
        Suite,
        loaded,
        driver,
        elements=element or (),
        patterns=case or (),
        delay=delay_time,
        jitter=jitter_time,
        invariants=chosen_invariants,
        depth=catalogue.Depth(depth) if depth else None,
        alone=alone,
        soak=soak_time,
        only=only.value if only else None,
    )
    if list_only:
        with driver:
            print_cases(make_suite(is_for_listing=True).cases)
        return
    if dut is Side.ELEMENT:
        tell(_MOVEMENT_WARNING)

    # What a case needs in order to be played again in the same way. None stands for a default.
    options = {
        "--start": start,
        "--turn-timeout": turn_timeout,
        "--speed": None if speed == 1 else f"{speed:g}",
        "--fail-on": None if fail_on is Threshold.ERROR else fail_on.value,
        "--soak": soak,
        "--delay": delay if delay_time else None,
        "--jitter": jitter if jitter_time else None,
        "--connect-time": None if connect_time == CONNECT_TIME else connect_time,
    }
    again = ["conform", dut.value, str(station), *["--lockstep"] * lockstep, *["--alone"] * alone]
    again += [word for name, value in options.items() if value is not None for word in (name, value)]
    again += [word for name in invariants or () for word in ("--invariants", name)]

    def follow(run: "TracedRun") -> None:
        files.follow(run)
        if verbose:
            print_records(run)
        console.follow(run)

    detail: Detail = "frames" if frames else "records"
    if not (trace or report or verbose):
        detail = "states"
    with driver:
        suite = make_suite()
        with recording(trace, report, junit, warn=warn, frames=frames, flush=not lockstep) as files:
            if loaded.railway and dut is Side.INTERLOCKING and suite.why_no_routes and not only:
                tell(f"note: the route tests are left out: {suite.why_no_routes}.")
            suite.survey(jobs)
            console = SuiteConsole(suite, again, in_lockstep=lockstep, verbose=verbose)
            with closing(suite.play(jobs, follow, detail)) as results:
                for result in results:
                    files.results.append(result.outcome)
                    console.show(result)
    console.print_summary()
    if console.has_failures:
        raise typer.Exit(EXIT_FAILED)
