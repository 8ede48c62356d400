"""The command `campaign`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, format_duration, printable, read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.files.writing import check_apart, check_outputs, write_whole
from efes_sim.base.shell import command_line, quoted
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.violation import shown_cause
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    Dut,
    FailOn,
    JunitFile,
    Lockstep,
    ReportFile,
    Seed,
    Speed,
    Start,
    Threshold,
    TurnTimeout,
    check_clock,
    check_start,
    program_driver,
)
from efes_sim.cli.output import (
    EXIT_FAILED,
    FindingCounter,
    Show,
    print_outcome,
    progress,
    tell,
    tell_safely,
    warn,
)
from efes_sim.cli.stopping import stopping
from efes_sim.version import VERSION

if TYPE_CHECKING:
    from efes_sim.analysis.report.outputs import Recording
    from efes_sim.testbench.campaign import Campaign
    from efes_sim.testbench.campaign.counterexample import Counterexample
    from efes_sim.testbench.campaign.folder import ResultFolder
    from efes_sim.testbench.campaign.job import CampaignJob
    from efes_sim.testbench.campaign.runner import CampaignObserver
    from efes_sim.testbench.jobs import TracedRun
    from efes_sim.testbench.result import RunResult
    from efes_sim.testbench.run import Driver
    from efes_sim.testbench.workers import Workers


def campaign(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A campaign file.", show_default=False)],
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**9, help="How many runs, in place of the file's.")
    ] = None,
    seed: Seed = 0,
    jobs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="How many local processes. The default is one for each core, and in real time 1.",
        ),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler instead.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the results here. The default for x.yaml is x-results."),
    ] = None,
    report: ReportFile = None,
    junit: JunitFile = None,
    dut: Dut = None,
    start: Start = None,
    connect_time: ConnectTime = CONNECT_TIME,
    lockstep: Lockstep = False,
    turn_timeout: TurnTimeout = None,
    speed: Speed = 1,
    fail_on: FailOn = Threshold.ERROR,
) -> None:
    """Run many seeded scenarios with faults, and shrink each problem to a short one.

    It runs the Python files that the campaign lists under "invariants", and prints their names.
    So use only files that you trust.
    """
    from efes_sim.analysis.report.earlier import remove_verdicts
    from efes_sim.analysis.report.outputs import check_campaign_report
    from efes_sim.testbench.campaign.folder import default_folder, managed_paths
    from efes_sim.testbench.run import Driver

    check_start(dut, start)
    check_clock(dut, start, lockstep=lockstep, turn_timeout=turn_timeout, speed=speed)
    if dut and not lockstep:
        _check_real_time(dut, start, jobs, cluster)
    loaded = _load(file)
    warn(*loaded.warnings)
    out = out or default_folder(file, has_dut=bool(dut))
    check_campaign_report(report)
    check_apart({"folder of results": out, "report": report, "JUnit file": junit})
    check_outputs({"report": report, "JUnit file": junit}, managed_paths(out))
    remove_verdicts(junit, report)
    driver, options = Driver(), []
    if dut and start is None:  # Nobody could hand the program an operator's line.
        loaded = replace(loaded, station=replace(loaded.station, commands={}))
    if kinds := loaded.faults_left_out_on_grpc():
        tell(f"left out on gRPC, which has no frames for them to act on: {', '.join(kinds)}")
    if loaded.station.railway:
        _tell_of_layout(loaded, dut, start, in_lockstep=lockstep)
        loaded = loaded.played_with((dut.partner,) if dut else BOTH_SIDES)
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
        options = _dut_options(dut, start, lockstep, turn_timeout, speed, fail_on)
        _tell_of_limits(loaded, dut, in_lockstep=lockstep)
    elif loaded.station.railway and fail_on is not Threshold.ERROR:  # Nothing else warns without a program.
        driver, options = Driver(fail_on=fail_on.severity), ["--fail-on", fail_on.value]
    runs = runs or loaded.runs_for(driver.setup.sides)
    request = _Request(file, loaded, runs, seed, out, junit, report, options)
    with driver:
        if dut and not lockstep:
            folder = _run_in_real_time(request, driver, jobs if jobs and start else 1)
        elif start:
            request = replace(request, program=_greet(driver, start, loaded))
            folder = _run_in_virtual_time(request, driver, jobs, cluster)
        else:
            folder = _run_in_virtual_time(request, driver, jobs, cluster)
    if folder.summary.failed or folder.summary.failure:
        raise typer.Exit(EXIT_FAILED)


def _check_real_time(dut: Side, start: str | None, jobs: int | None, cluster: str | None) -> None:
    if dut is Side.ELEMENT:
        raise InputError(
            "in real time, a campaign can face only an interlocking. "
            "For an element, add --lockstep, or use: efes-sim conform element"
        )
    if cluster is not None:
        tell("warning: --cluster has no effect in real time")
    if (jobs or 1) > 1 and start is None:
        tell("warning: --jobs has no effect without --start, since each job needs a program of its own")


def _tell_of_layout(loaded: "Campaign", dut: Side | None, start: str | None, *, in_lockstep: bool) -> None:
    """Say what the runs on a station with a layout must do without."""
    if dut is Side.ELEMENT:
        tell("the layout is left out, since trains and the railway rules need simulated elements")
    elif loaded.mode == "systematic":
        tell('the systematic mode tests only the connections. For routes and trains, write "mode: random"')
    elif dut and "set_route" not in loaded.station.commands:
        reason = "the station has no set_route under interlocking.commands"
        if start is None:
            reason = "only a program that is started with --start gets the operator's lines"
        trains = "Trains still run" if in_lockstep else "No trains run"
        tell(f"no route is requested, since {reason}. {trains}, and the connections are tested")
    elif dut:
        actions = ("cancel_route", "move_point", "force_clear")
        if missing := [action for action in actions if action not in loaded.station.commands]:
            tell(f"left out, since they have no line under interlocking.commands: {', '.join(missing)}")


def _tell_of_limits(loaded: "Campaign", dut: Side, *, in_lockstep: bool) -> None:
    """Say what the runs must do without, since the inside of the program cannot be reached."""
    sides, is_systematic = (dut.partner,), loaded.mode == "systematic"
    if is_systematic and not loaded.cases_for(sides):
        raise InputError(
            f"each fault of this campaign needs the inside of the {dut}. List others under faults"
        )
    if not (in_lockstep or is_systematic):
        return
    if kinds := loaded.faults_out_of_reach(sides):
        tell_safely(f"left out, since they need the inside of the {dut}: {', '.join(kinds)}")
    if states := loaded.states_out_of_reach(sides):
        tell(f"no fault is aimed at these states, which only the {dut} can bring about: {', '.join(states)}")
    if dut is Side.INTERLOCKING and "reset_severe_error" not in loaded.station.commands:
        tell(
            "recovery from IMPERMISSIBLE is not tested, "
            "since the station has no reset_severe_error under interlocking.commands"
        )


def _greet(driver: "Driver", command: str, loaded: "Campaign") -> dict[str, str]:
    """See that the program starts in lockstep, and return the hashes of its files."""
    from efes_sim.testbench.campaign.program_files import hashes_of, is_program

    before = hashes_of(command)
    driver.greet(loaded.station)
    driver.close()  # Each worker starts its own.
    # A file that has changed meanwhile is the program's output, unless the command has just built it.
    return {
        name: digest
        for name, digest in hashes_of(command).items()
        if before.get(name) == digest or is_program(Path(name))
    }


def _load(file: str) -> "Campaign":
    from efes_sim.testbench.campaign import read_campaign

    path = bundled.locate(file)
    node = read(path)
    kind = kind_of(node)
    if kind == "station" or (kind == "scenario" and node.get("steps")):
        raise InputError(f"{file} is a {kind}, not a campaign. `efes-sim init DIR` writes one to start from.")
    return read_campaign(node, path.stem)


def _dut_options(
    dut: Side, start: str | None, lockstep: bool, turn_timeout: str | None, speed: float, fail_on: Threshold
) -> list[str]:
    """Return the options with which a finding fails again."""
    options = ["--dut", dut.value]
    if lockstep:
        options.append("--lockstep")
    if start:
        options += ["--start", start]
    if turn_timeout is not None:
        options += ["--turn-timeout", turn_timeout]
    if speed != 1:
        options += ["--speed", f"{speed:g}"]
    if fail_on is not Threshold.ERROR:
        options += ["--fail-on", fail_on.value]
    return options


@dataclass(frozen=True)
class _Request:
    """The options that every kind of campaign has, with their defaults filled in."""

    file: str
    campaign: "Campaign"
    runs: int
    seed: int
    out: Path
    junit: Path | None
    report: Path | None
    dut_options: list[str]
    program: dict[str, str] | None = None
    """The hashes of the files of a lockstep program."""

    @property
    def replay(self) -> str:
        return command_line("campaign", self.file, "--runs", self.runs, "--seed", self.seed)

    def run(self, job: "CampaignJob", workers: "Workers", console: "CampaignObserver") -> "ResultFolder":
        from efes_sim.testbench.campaign.runner import run_campaign

        with closing(workers):
            return run_campaign(
                job,
                self.runs,
                workers,
                self.out,
                replay=self.replay,
                replay_options=self.dut_options,
                program=self.program,
                observer=console,
                tell=tell_safely,
            )


def _run_in_virtual_time(
    request: _Request, driver: "Driver", jobs: int | None, cluster: str | None
) -> "ResultFolder":
    from efes_sim.analysis.report.junit import campaign_cases, junit_xml
    from efes_sim.analysis.report.outputs import write_campaign_report
    from efes_sim.testbench.campaign.job import CampaignJob
    from efes_sim.testbench.campaign.runner import open_workers

    job = CampaignJob.of(request.campaign, request.seed, driver)
    console = _VirtualConsole(request)
    if jobs and cluster is not None:
        tell("warning: --jobs has no effect with --cluster")
    folder = request.run(job, open_workers(job, jobs, cluster, tell_safely), console)
    if request.junit:
        cases = [*campaign_cases(request.file, folder), *_failure_of_all_runs(request, folder)]
        xml = junit_xml(cases)
        if railway := folder.summary.railway:
            from efes_sim.analysis.report.campaign import with_suite_output

            xml = with_suite_output(xml, railway.lines())
        write_whole(request.junit, xml)
    write_campaign_report(folder.path, request.report)
    console.print_results(folder)
    return folder


def _failure_of_all_runs(request: _Request, folder: "ResultFolder") -> list["RunResult"]:
    """Return a failed test case if routes were requested and none was set."""
    from efes_sim.checks.violation import Code, Violation
    from efes_sim.testbench.campaign.route_coverage import NO_ROUTE_SET
    from efes_sim.testbench.result import RunResult

    if (reason := folder.summary.failure) is None:
        return []
    place = f"{request.file}:1:1"
    failure = Violation(Code.REQUEST_NOT_CARRIED_OUT, "a route to be set", f"none was. {reason}", place=place)
    return [RunResult(f"{folder.campaign_name}: {NO_ROUTE_SET}", place, 0, failure)]


class _VirtualConsole:
    """Shows a campaign of many quick runs: its progress, and each new cause."""

    _show_progress: Show

    def __init__(self, request: _Request) -> None:
        self._request = request

    @contextmanager
    def watching(self, folder: "ResultFolder") -> Iterator[None]:
        summary, runs = folder.summary, self._request.runs
        if summary.runs:
            tell_safely(
                f"resuming: {summary.runs} of {runs} runs are in {folder.path}. Delete it to start afresh."
            )
            if self._request.program is not None:
                files = ", ".join(self._request.program) or "none was found"
                tell_safely(f"The program counts as the same, since its command and its files are: {files}.")
        try:
            with progress(summary.runs, runs) as self._show_progress:
                yield
        except KeyboardInterrupt:
            stopping.tell(f"stopped after {summary.runs} of {runs} runs. The same command resumes.")
            raise

    def on_stored(self, folder: "ResultFolder", counterexample: "Counterexample | None") -> None:
        self._show_progress(folder.summary.runs, folder.summary.failed)
        if counterexample:
            tell_safely(f"found in run {counterexample.number}: {shown_cause(counterexample.cause)}")

    def print_results(self, folder: "ResultFolder") -> None:
        print(folder.summary.text())
        if folder.summary.idle == folder.summary.runs:
            print(folder.summary.idleness())
        for counterexample in folder.counterexamples.values():
            print(f"\n{folder.describe(counterexample)}")
        print()
        print(printable(f"The results are in {folder.path}, from efes-sim {VERSION}."))
        print(printable(" ".join(["Replay:", self._request.replay, *quoted(*self._request.dut_options)])))


def _run_in_real_time(request: _Request, driver: "Driver", jobs: int) -> "ResultFolder":
    from efes_sim.testbench.campaign.job import CampaignJob
    from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
    from efes_sim.testbench.campaign.real_time_workers import RealTimeWorkers
    from efes_sim.testbench.campaign.workers import ThisProcess

    job = CampaignJob.of(request.campaign, request.seed, driver)
    sets_routes = request.campaign.station.railway and "set_route" in request.campaign.station.commands
    if request.campaign.mode == "random" and not sets_routes:
        planner = RealTimePlanner(request.campaign, request.seed)
        if planner.left_out:
            tell(f"left out, since they would have nothing to strike: {', '.join(planner.left_out)}")
        job = CampaignJob(planner, driver)
    console = _RealTimeConsole(request)
    workers: Workers = ThisProcess(job, console)
    if jobs > 1:
        workers = RealTimeWorkers(job, jobs, console)
    folder = request.run(job, workers, console)
    print_dut_results(folder, console.findings)
    return folder


class _RealTimeConsole:
    """Shows and records a campaign of a few slow runs, as `run --dut` does for scenarios."""

    _recording: "Recording"

    def __init__(self, request: _Request) -> None:
        self.findings = FindingCounter()
        self._request = request

    @contextmanager
    def watching(self, folder: "ResultFolder") -> Iterator[None]:
        from efes_sim.analysis.report.outputs import recording

        request = self._request
        with recording(folder.trace, request.report, request.junit, warn=warn, flush=True) as self._recording:
            duration = format_duration(request.campaign.duration)
            tell(f"{request.runs} runs in real time, each with about {duration} of faults")
            yield
            self._recording.results.extend(_failure_of_all_runs(request, folder))

    def on_run_start(self, run: "TracedRun") -> None:
        self._recording.follow(run)
        self.findings.follow(run, prints=True)

    def on_run_end(self, result: "RunResult") -> None:
        print_outcome(result)
        self._recording.results.append(result)

    def on_stored(self, folder: "ResultFolder", counterexample: "Counterexample | None") -> None:
        """The run's result has been printed already."""


def print_dut_results(folder: "ResultFolder", findings: FindingCounter) -> None:
    summary = folder.summary
    print("", *summary.fault_table(), sep="\n")
    for counterexample in folder.counterexamples.values():
        print(folder.describe(counterexample), end="\n\n")
    if warning := summary.idleness():
        print(warning)
    if summary.railway:
        print(*summary.railway.lines(), sep="\n")
    if summary.failure:
        print(f"The campaign fails. {summary.failure}")
    print(f"{summary.runs - summary.failed} passed, {summary.failed} failed; {findings}")
    print(printable(f"The results are in {folder.path}."))
