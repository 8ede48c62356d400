"""The command `campaign`."""

import shlex
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from efes_protocol.units import SECOND
from efes_sim.base import bundled
from efes_sim.base.files import InputError, printable, read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.files.writing import check_writable, write_whole
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code, Violation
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
from efes_sim.cli.output import EXIT_FAILED, progress, tell, tell_safely, warn
from efes_sim.cli.stopping import stopping

if TYPE_CHECKING:
    from efes_sim.testbench.campaign import Campaign
    from efes_sim.testbench.campaign.folder import ResultFolder
    from efes_sim.testbench.campaign.workers import Workers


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
    """Run many seeded scenarios with faults, and shrink each problem to a short one."""
    from efes_sim.analysis.report.outputs import check_campaign_report, write_campaign_report
    from efes_sim.testbench.campaign.folder import ResultFolder, claim

    check_start(dut, start)
    if dut is Side.ELEMENT:
        raise InputError(
            "a campaign can face only an interlocking. For an element, use: efes-sim conform element"
        )
    plan = _load(file)
    warn(*plan.warnings)
    check_writable(junit)
    check_campaign_report(report)
    runs = runs or plan.runs
    replay = shlex.join(["efes-sim", "campaign", file, "--runs", str(runs), "--seed", str(seed)])
    if dut:
        from efes_sim.cli.live_campaign import run_against
        from efes_sim.testbench.campaign.folder import LiveFolder

        if jobs or cluster:
            tell("warning: --jobs and --cluster have no effect with --dut")
        out = out or Path(f"{bundled.locate(file).stem}-dut-results")
        results = LiveFolder(out, plan, seed, tell_safely, start)
        run_against(
            plan, seed, runs, program_driver(dut, start, connect_time), results, replay, junit, report
        )
        raise typer.Exit(EXIT_FAILED if results.summary.failed else 0)
    folder = ResultFolder(out or Path(f"{bundled.locate(file).stem}-results"), plan, seed, tell_safely)
    with closing(_workers(plan, seed, jobs, cluster)) as workers, claim(folder.path):
        folder.resume(runs)
        _do_the_rest(plan, seed, runs, workers, folder)
        summary = folder.conclude(replay)
    if junit:
        write_whole(junit, _junit(file, folder, summary))
    write_campaign_report(folder.path, report)
    _print_summary(folder, summary)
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


def _workers(plan: "Campaign", seed: int, jobs: int | None, cluster: str | None) -> "Workers":
    from efes_sim.testbench.campaign.cluster import ClusterWorkers
    from efes_sim.testbench.campaign.workers import CampaignJob, LocalWorkers, cores

    if cluster is None:
        return LocalWorkers(CampaignJob.of(plan, seed), jobs or cores())
    if jobs:
        tell("warning: --jobs has no effect with --cluster")
    return ClusterWorkers(CampaignJob.of(plan, seed), cluster, tell_safely)


def _do_the_rest(plan: "Campaign", seed: int, runs: int, workers: "Workers", folder: "ResultFolder") -> None:
    from efes_sim.testbench.campaign.runner import drive

    summary = folder.summary
    if summary.runs:
        tell_safely(
            f"resuming: {summary.runs} of {runs} runs are in {folder.path}. Delete it to start afresh."
        )
    try:
        with progress(summary.runs, runs) as show:
            for result, finding in drive(plan, seed, range(summary.runs, runs), workers, folder.findings):
                folder.add(result, finding)
                show(summary.runs, summary.failed)
                if finding:
                    tell_safely(f"found in run {result.number}: {finding.cause}")
    except KeyboardInterrupt:
        stopping.tell(f"stopped after {summary.runs} of {runs} runs. The same command resumes.")
        raise


def _print_summary(folder: "ResultFolder", summary: dict[str, Any]) -> None:
    print(folder.summary.text())
    if folder.summary.idle == folder.summary.runs:
        print(folder.summary.idleness())
    for finding in folder.findings.values():
        print(f"\n{folder.describe(finding)}")
    print()
    print(printable(f"The results are in {folder.path}, from efes-sim {summary['version']}."))
    print(printable(f"Replay: {summary['replay']}"))


def _junit(file: str, folder: "ResultFolder", summary: dict[str, Any]) -> bytes:
    """One case for the runs that passed, and one for each cause."""
    from efes_sim.analysis.report.junit import junit_xml
    from efes_sim.testbench.result import RunResult

    outcomes = []
    if summary["runs"] > summary["failed"]:
        name = f"{summary['campaign']}: the runs without a finding"
        outcomes.append(RunResult(name, f"{file}:1:1", round(summary["simulated"] * SECOND), None))
    for entry in summary["causes"]:
        place = f"{folder.path / entry['file']}:1:1"
        instead = f"{entry['runs']} of {summary['runs']} failed like this: {entry['message']}"
        failure = Violation(Code.EXCEPTION, "every run to pass", instead, cause=entry["cause"], place=place)
        outcomes.append(RunResult(entry["cause"], place, 0, failure))
    return junit_xml(outcomes)
