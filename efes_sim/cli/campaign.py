"""The command `campaign`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, format_duration, printable, read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.files.writing import check_apart, check_outputs, write_whole
from efes_sim.base.shell import command_line
from efes_sim.base.sides import Side
from efes_sim.cli.options import (
    CONNECT_TIME,
    ConnectTime,
    JunitFile,
    ReportFile,
    Seed,
    Start,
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
    from efes_sim.testbench.result import RunResult
    from efes_sim.testbench.run import Driver, ScenarioRun
    from efes_sim.testbench.workers import Workers


def campaign(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A campaign file.", show_default=False)],
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**9, help="How many runs, in place of the file's.")
    ] = None,
    seed: Seed = 0,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many local processes. The default is one for each core."),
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
    dut: Annotated[
        Side | None,
        typer.Option(
            metavar="interlocking",
            case_sensitive=False,
            help="Leave this side to your program, in real time.",
        ),
    ] = None,
    start: Start = None,
    connect_time: ConnectTime = CONNECT_TIME,
) -> None:
    """Run many seeded scenarios with faults, and shrink each problem to a short one.

    It runs the Python files that the campaign lists under "invariants", and prints their names.
    So use only files that you trust.
    """
    from efes_sim.analysis.report.earlier import remove_verdicts
    from efes_sim.analysis.report.outputs import check_campaign_report
    from efes_sim.testbench.campaign.folder import default_folder, managed_paths

    check_start(dut, start)
    if dut is Side.ELEMENT:
        raise InputError(
            "a campaign can face only an interlocking. For an element, use: efes-sim conform element"
        )
    loaded = _load(file)
    warn(*loaded.warnings)
    out = out or default_folder(file, has_dut=bool(dut))
    check_campaign_report(report)
    check_apart({"folder of results": out, "report": report, "JUnit file": junit})
    check_outputs({"report": report, "JUnit file": junit}, managed_paths(out))
    remove_verdicts(junit, report)
    request = _Request(file, loaded, runs or loaded.runs, seed, out, junit, report, _dut_options(dut, start))
    if dut:
        if jobs or cluster:
            tell("warning: --jobs and --cluster have no effect with --dut")
        folder = _run_in_real_time(request, program_driver(dut, start, connect_time))
    else:
        folder = _run_in_virtual_time(request, jobs, cluster)
    if folder.summary.failed:
        raise typer.Exit(EXIT_FAILED)


def _load(file: str) -> "Campaign":
    from efes_sim.testbench.campaign import read_campaign

    path = bundled.locate(file)
    node = read(path)
    kind = kind_of(node)
    if kind == "station" or (kind == "scenario" and node.get("steps")):
        raise InputError(f"{file} is a {kind}, not a campaign. `efes-sim init DIR` writes one to start from.")
    return read_campaign(node, path.stem)


def _dut_options(dut: Side | None, start: str | None) -> list[str]:
    options = []
    if dut:
        options += ["--dut", dut.value]
    if start:
        options += ["--start", start]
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
                observer=console,
                tell=tell_safely,
            )


def _run_in_virtual_time(request: _Request, jobs: int | None, cluster: str | None) -> "ResultFolder":
    from efes_sim.analysis.report.junit import campaign_cases, junit_xml
    from efes_sim.analysis.report.outputs import write_campaign_report
    from efes_sim.testbench.campaign.job import CampaignJob
    from efes_sim.testbench.campaign.runner import open_workers

    job = CampaignJob.of(request.campaign, request.seed)
    console = _VirtualConsole(request)
    if jobs and cluster is not None:
        tell("warning: --jobs has no effect with --cluster")
    folder = request.run(job, open_workers(job, jobs, cluster, tell_safely), console)
    if request.junit:
        write_whole(request.junit, junit_xml(campaign_cases(request.file, folder)))
    write_campaign_report(folder.path, request.report)
    console.print_results(folder)
    return folder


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
        try:
            with progress(summary.runs, runs) as self._show_progress:
                yield
        except KeyboardInterrupt:
            stopping.tell(f"stopped after {summary.runs} of {runs} runs. The same command resumes.")
            raise

    def on_stored(self, folder: "ResultFolder", counterexample: "Counterexample | None") -> None:
        self._show_progress(folder.summary.runs, folder.summary.failed)
        if counterexample:
            tell_safely(f"found in run {counterexample.number}: {counterexample.cause}")

    def print_results(self, folder: "ResultFolder") -> None:
        print(folder.summary.text())
        if folder.summary.idle == folder.summary.runs:
            print(folder.summary.idleness())
        for counterexample in folder.counterexamples.values():
            print(f"\n{folder.describe(counterexample)}")
        print()
        print(printable(f"The results are in {folder.path}, from efes-sim {VERSION}."))
        print(printable(f"Replay: {self._request.replay}"))


def _run_in_real_time(request: _Request, driver: "Driver") -> "ResultFolder":
    from efes_sim.testbench.campaign.job import CampaignJob
    from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
    from efes_sim.testbench.campaign.workers import ThisProcess

    planner = RealTimePlanner(request.campaign, request.seed)
    if planner.left_out:
        tell(f"left out, since they would have nothing to strike: {', '.join(planner.left_out)}")
    job = CampaignJob(planner, driver)
    console = _RealTimeConsole(request)
    folder = request.run(job, ThisProcess(job, console), console)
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

    def on_run_start(self, run: "ScenarioRun") -> None:
        self._recording.follow(run)
        self.findings.follow(run.simulation, prints=True)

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
    print(f"{summary.runs - summary.failed} passed, {summary.failed} failed; {findings}")
    print(printable(f"The results are in {folder.path}."))
