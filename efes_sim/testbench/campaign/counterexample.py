"""The first run that failed for a cause, as a scenario file. Users know it as a campaign's finding."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from efes_sim.checks.violation import Code, shown_cause
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.plan import RECOVER_ALL
from efes_sim.testbench.campaign.result import RunSummary, stored_code
from efes_sim.testbench.scenario.step_data import StepData
from efes_sim.testbench.scenario.writer import scenario_yaml

Document: TypeAlias = dict[str, Any]
"""A scenario in the form of its file."""


@dataclass(frozen=True)
class Counterexample:
    """A scenario that fails for one cause. A campaign keeps one for each cause, in its folder `findings`."""

    cause: str
    message: str
    number: int
    """The number of the run that it was made from."""
    steps: tuple[StepData, ...]
    yaml: str
    code: Code | None
    """None if it was read from a journal that has no codes."""
    output: tuple[str, ...] = ()
    """The end of the log of the program under test."""

    @classmethod
    def of(cls, result: RunSummary, document: Document, origin: str) -> Self:
        """Return the counterexample for a failed run. `origin` becomes the comment that opens the file."""
        assert result.cause is not None
        text = scenario_yaml(document, origin, result.message)
        steps = tuple(document["steps"])
        return cls(result.cause, result.message, result.number, steps, text, result.code, result.output)

    @property
    def file_name(self) -> str:
        words = "_".join(re.findall("[a-z0-9]+", self.cause.lower()))[:80]
        return f"{words}_{hashlib.sha256(self.cause.encode()).hexdigest()[:6]}.yaml"

    def to_json(self) -> dict[str, Any]:
        """Return it for the journal. The steps are left out, because the YAML has them."""
        data: dict[str, Any] = vars(self) | {"steps": []}
        if not self.output:
            del data["output"]
        return data

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        output = tuple(data.get("output", ()))
        return cls(
            data["cause"], data["message"], data["number"], (), data["yaml"], stored_code(data), output
        )


def document_of_run(job: CampaignJob, result: RunSummary) -> Document:
    plan = job.planner.plan(result.number)
    return {
        "name": result.cause and shown_cause(result.cause),
        "seed": plan.seed,
        "invariants": job.campaign.invariants.to_data(),
        "station": plan.station.to_data(),
        "steps": plan.steps,
    }


def document_without_run(job: CampaignJob, result: RunSummary) -> Document:
    """Return a stand-in for a run that cannot even be planned."""
    return {
        "name": result.cause,
        "invariants": job.campaign.invariants.to_data(),
        "station": job.campaign.station.to_data(),
        "steps": [RECOVER_ALL],
    }


def describe_origin(job: CampaignJob, result: RunSummary, *, is_shrunk: bool) -> str:
    treatment = "shrunk" if is_shrunk else "not shrunk"
    return _with_advice(f"Run {result.number} of {job.campaign.name} with seed {job.seed}, {treatment}.", job)


def as_played(job: CampaignJob, result: RunSummary) -> Counterexample:
    """Return the whole scenario of a run in real time, under the name that it has in the trace."""
    scenario = job.planner.scenario(result.number)
    document = scenario.to_data() | {"seed": scenario.seed, "station": scenario.station.to_data()}
    return Counterexample.of(result, document, _with_advice("Not shrunk.", job))


def _with_advice(origin: str, job: CampaignJob) -> str:
    dut = job.driver.setup.dut
    if dut is None:
        return origin
    clock = " --lockstep" if job.driver.in_lockstep else ""
    return f"{origin} Run it with --dut {dut}{clock}."
