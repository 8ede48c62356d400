"""`campaign --dut`: the runs of a campaign, one after another in real time."""

import json
import shlex
from contextlib import closing
from pathlib import Path

from efes_sim.campaign import Campaign
from efes_sim.campaign.plan import scenario_for
from efes_sim.cli.dut import Findings
from efes_sim.cli.output import check_writable, junit_at_end, print_outcome, tell, write_whole
from efes_sim.cli.reporting import reporting
from efes_sim.conform import Stage, Trial
from efes_sim.files import InputError, format_duration, printable
from efes_sim.scenario import Scenario
from efes_sim.sides import Side
from efes_sim.trace.file import TraceWriter

_DUT = Side.INTERLOCKING


def run_against(
    plan: Campaign, seed: int, runs: int, stage: Stage, folder: Path, junit: Path | None, report: Path | None
) -> bool:
    """Whether every run passed."""
    if plan.mode == "systematic":
        raise InputError(
            "the systematic mode needs the inside of the interlocking. Use mode: random with --dut."
        )
    trace = folder / "trace.jsonl"
    check_writable(trace)
    tell(f"{runs} runs in real time, each of {format_duration(plan.duration)} and a recovery")
    findings = Findings()
    with (
        junit_at_end(junit) as outcomes,
        reporting(trace, report, outcomes),
        closing(TraceWriter(trace, flush=True)) as writer,
    ):
        for number in range(runs):
            trial = Trial(scenario_for(plan, seed, number, [_DUT.partner]), _DUT)
            writer.attach(trial.simulation.trace, trial.inputs() | {"live": True})
            findings.follow(trial.simulation, alone=True)
            stage.play(trial)
            assert trial.outcome is not None
            outcomes.append(trial.outcome)
            print_outcome(trial.outcome)
            if not trial.outcome.passed:
                _keep(trial.scenario, folder / f"seed-{seed}-run-{number}.yaml")
    failed = sum(not outcome.passed for outcome in outcomes)
    print(f"{runs - failed} passed, {failed} failed; {findings}")
    print(printable(f"The results are in {folder}."))
    return not failed


def _keep(scenario: Scenario, path: Path) -> None:
    """YAML reads JSON, and one step a line is easy to cut down by hand."""
    data = scenario.to_data()
    data.update(seed=scenario.seed, station=scenario.station.to_data())
    steps = [f"  - {json.dumps(step)}" for step in data.pop("steps")]
    lines = [*(f"{key}: {json.dumps(value)}" for key, value in data.items()), "steps:", *steps, ""]
    write_whole(path, "\n".join(lines).encode())
    print(printable(f"  Again: {shlex.join(['efes-sim', 'run', str(path), '--dut', _DUT])}"), end="\n\n")
