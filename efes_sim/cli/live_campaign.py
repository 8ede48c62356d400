"""`campaign --dut`: the runs of a campaign, one after another in real time."""

from pathlib import Path

from efes_sim.analysis.replay import trace_arrivals
from efes_sim.analysis.report.outputs import recording
from efes_sim.base.files import InputError, format_duration, printable
from efes_sim.cli.options import Findings
from efes_sim.cli.output import print_outcome, tell
from efes_sim.testbench.campaign import Campaign
from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.folder import DUT, LiveFolder, claim
from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
from efes_sim.testbench.conform import Stage, Trial
from efes_sim.testbench.scenario import RunResult


def run_against(
    plan: Campaign,
    seed: int,
    runs: int,
    stage: Stage,
    folder: LiveFolder,
    replay: str,
    junit: Path | None,
    report: Path | None,
) -> None:
    if plan.mode == "systematic":
        raise InputError(
            "the systematic mode needs the inside of the interlocking. Use mode: random with --dut."
        )
    planner, findings = RealTimePlanner(plan, seed), Findings()
    if planner.left_out:
        tell(f"left out, since they would have nothing to strike: {', '.join(planner.left_out)}")
    with claim(folder.path):
        folder.begin()
        with recording(folder.trace, report, junit, flush=True) as (outcomes, writer):
            assert writer is not None
            tell(f"{runs} runs in real time, each with about {format_duration(plan.duration)} of faults")
            for number, scenario in zip(range(runs), planner.scenarios(), strict=False):
                trial = Trial(scenario, DUT)
                trace_arrivals(trial.simulation)
                writer.attach(trial.simulation.trace, trial.inputs() | {"live": True})
                findings.follow(trial.simulation, alone=True)
                outcomes.append(_play(trial, number, stage, folder))
            folder.conclude(replay)
    print_results(folder, findings)


def print_results(folder: LiveFolder, findings: Findings) -> None:
    summary = folder.summary
    print("", *summary.fault_table(), sep="\n")
    for finding in folder.findings.values():
        print(folder.describe(finding), end="\n\n")
    if warning := summary.idleness():
        print(warning)
    print(f"{summary.runs - summary.failed} passed, {summary.failed} failed; {findings}")
    print(printable(f"The results are in {folder.path}."))


def _play(trial: Trial, number: int, stage: Stage, folder: LiveFolder) -> RunResult:
    tally = FaultClassifier(trial.scenario.station, trial.simulation.sides)
    trial.simulation.trace.listen(tally.see)
    stage.play(trial)
    assert trial.outcome is not None
    print_outcome(trial.outcome)
    folder.add_run(trial.scenario, tally.result(number, trial.outcome))
    return trial.outcome
