"""`campaign --dut`: the runs of a campaign, one after another in real time."""

import json
import shlex
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from efes_sim.campaign import Campaign
from efes_sim.campaign.folder import SUMMARY, ResultFolder, claim
from efes_sim.campaign.journal import Journal
from efes_sim.campaign.plan import scenario_for
from efes_sim.campaign.result import RunResult
from efes_sim.campaign.shrink import Finding
from efes_sim.campaign.tally import Tally
from efes_sim.cli.dut import Findings
from efes_sim.cli.output import junit_at_end, print_outcome, tell
from efes_sim.cli.reporting import reporting
from efes_sim.conform import Stage, Trial
from efes_sim.files import InputError, format_duration, printable
from efes_sim.formats import FINDINGS, JOURNAL
from efes_sim.scenario import Outcome, Scenario
from efes_sim.sides import Side
from efes_sim.trace.file import TraceWriter

_DUT = Side.INTERLOCKING
_TRACE = "trace.jsonl"


class LiveResults(ResultFolder):
    """They are never resumed, since the program may have changed. `options` bring a run to the program."""

    def __init__(self, path: Path, plan: Campaign, seed: int, options: Sequence[str]) -> None:
        super().__init__(path, plan, seed, lambda text: tell(printable(text)))
        self.trace = path / _TRACE
        self._options = options
        self._about["dut"] = _DUT.value
        self._journal = Journal(path / JOURNAL, self._about)

    def begin(self) -> None:
        self._set_aside([self.path / name for name in (SUMMARY, FINDINGS, JOURNAL, _TRACE)])
        self._journal.begin()
        (self.path / FINDINGS).mkdir()

    def command_for(self, file: Path | str) -> str:
        return shlex.join(["efes-sim", "run", str(file), *self._options])

    def conclude(self, replay: str) -> dict[str, Any]:
        data = super().conclude(f"{replay} {shlex.join(self._options)}")
        for entry in data["causes"]:
            entry["replay"] = self.command_for(entry["file"])
        self._write(self.path / SUMMARY, json.dumps(data, indent=2).encode() + b"\n")
        return data


def run_against(
    plan: Campaign,
    seed: int,
    runs: int,
    stage: Stage,
    folder: LiveResults,
    replay: str,
    junit: Path | None,
    report: Path | None,
) -> None:
    if plan.mode == "systematic":
        raise InputError(
            "the systematic mode needs the inside of the interlocking. Use mode: random with --dut."
        )
    findings = Findings()
    with (
        claim(folder.path),
        junit_at_end(junit) as outcomes,
        reporting(folder.trace, report, outcomes),
    ):
        folder.begin()
        tell(f"{runs} runs in real time, each of {format_duration(plan.duration)} and a recovery")
        with closing(TraceWriter(folder.trace, flush=True)) as writer:
            for number in range(runs):
                trial = Trial(scenario_for(plan, seed, number, [_DUT.partner]), _DUT)
                writer.attach(trial.simulation.trace, trial.inputs() | {"live": True})
                findings.follow(trial.simulation, alone=True)
                outcomes.append(_play(trial, number, stage, folder))
        folder.conclude(replay)
    for finding in folder.findings.values():
        lines = (finding.cause, f"  {finding.message}", f"  {folder.command_for(folder.file_of(finding))}")
        print(*map(printable, lines), "", sep="\n")
    print(f"{runs - folder.summary.failed} passed, {folder.summary.failed} failed; {findings}")
    print(printable(f"The results are in {folder.path}."))


def _play(trial: Trial, number: int, stage: Stage, folder: LiveResults) -> Outcome:
    tally = Tally(trial.scenario.station)
    trial.simulation.trace.listen(tally.see)
    stage.play(trial)
    outcome = trial.outcome
    assert outcome is not None
    print_outcome(outcome)
    failure = outcome.failure
    cause, message = (failure.cause or failure.expected, failure.summary) if failure else (None, "")
    rows = tuple(f"{baseline} {requirement}" for baseline, requirement in sorted(tally.rows))
    finding = None
    if cause is not None and cause not in folder.findings:
        finding = Finding(cause, message, number, (), _written_out(trial.scenario, message))
    folder.add(RunResult(number, cause, message, outcome.duration, tuple(tally.outcomes), rows), finding)
    return outcome


def _written_out(scenario: Scenario, message: str) -> str:
    """YAML reads JSON, and one step a line is easy to cut down by hand."""
    data = scenario.to_data()
    data.update(seed=scenario.seed, station=scenario.station.to_data())
    remarks = (f"Not shrunk. Run it with --dut {_DUT}.", printable(" ".join(message.split())))
    steps = [f"  - {json.dumps(step)}" for step in data.pop("steps")]
    keys = [f"{key}: {json.dumps(value)}" for key, value in data.items()]
    return "\n".join([*(f"# {each}" for each in remarks), *keys, "steps:", *steps, ""])
