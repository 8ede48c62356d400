"""`campaign --dut`: the runs of a campaign, one after another in real time."""

from pathlib import Path

from efes_sim.analysis.report.outputs import recording
from efes_sim.base.files import InputError, format_duration, printable
from efes_sim.cli.output import FindingCounter, print_outcome, tell, warn
from efes_sim.testbench.campaign import Campaign
from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.folder import LiveFolder, claim
from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, ScenarioRun


def run_against(
    plan: Campaign,
    seed: int,
    runs: int,
    driver: Driver,
    folder: LiveFolder,
    replay: str,
    junit: Path | None,
    report: Path | None,
) -> None:
    if plan.mode == "systematic":
        raise InputError(
            "the systematic mode needs the inside of the interlocking. Use mode: random with --dut."
        )
    planner, findings = RealTimePlanner(plan, seed), FindingCounter()
    if planner.left_out:
        tell(f"left out, since they would have nothing to strike: {', '.join(planner.left_out)}")
    with claim(folder.path):
        folder.begin()
        with recording(folder.trace, report, junit, warn=warn, flush=True) as files:
            tell(f"{runs} runs in real time, each with about {format_duration(plan.duration)} of faults")
            for number, scenario in zip(range(runs), planner.scenarios(), strict=False):
                trial = driver.prepare(scenario)
                files.follow(trial)
                findings.follow(trial.simulation, prints=True)
                files.results.append(_play(trial, number, driver, folder))
            folder.conclude(replay)
    print_results(folder, findings)


def print_results(folder: LiveFolder, findings: FindingCounter) -> None:
    summary = folder.summary
    print("", *summary.fault_table(), sep="\n")
    for finding in folder.findings.values():
        print(folder.describe(finding), end="\n\n")
    if warning := summary.idleness():
        print(warning)
    print(f"{summary.runs - summary.failed} passed, {summary.failed} failed; {findings}")
    print(printable(f"The results are in {folder.path}."))


def _play(trial: ScenarioRun, number: int, driver: Driver, folder: LiveFolder) -> RunResult:
    tally = FaultClassifier(trial.scenario.station, trial.simulation.sides)
    trial.simulation.trace.listen(tally.see)
    driver.play(trial)
    assert trial.outcome is not None
    print_outcome(trial.outcome)
    folder.add_run(trial.scenario, tally.result(number, trial.outcome))
    return trial.outcome
