"""The first run that failed for a cause, as a scenario file."""

import hashlib
import re
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.plan import plan_for
from efes_sim.testbench.campaign.random_steps import StepData
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.scenario.writer import scenario_yaml

# A scenario in the form of its file.
Document: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Counterexample:
    cause: str
    message: str
    # The run that it was made from.
    number: int
    steps: tuple[StepData, ...]
    yaml: str

    @classmethod
    def of(cls, result: RunSummary, document: Document, origin: str) -> Self:
        """`origin` is the file's first line."""
        assert result.cause is not None
        text = scenario_yaml(document, origin, result.message)
        return cls(result.cause, result.message, result.number, tuple(document["steps"]), text)

    @property
    def file_name(self) -> str:
        words = "_".join(re.findall("[a-z0-9]+", self.cause.lower()))[:80]
        return f"{words}_{hashlib.sha256(self.cause.encode()).hexdigest()[:6]}.yaml"


def document_of_run(campaign: Campaign, seed: int, result: RunSummary) -> Document:
    plan = plan_for(campaign, seed, result.number)
    head = {"name": result.cause, "seed": plan.seed, "invariants": campaign.invariants.to_data()}
    return head | {"station": plan.station.to_data(), "steps": plan.steps}


def document_without_run(campaign: Campaign, result: RunSummary) -> Document:
    """For a run whose very planning fails."""
    head = {"name": result.cause, "invariants": campaign.invariants.to_data()}
    return head | {"station": campaign.station.to_data(), "steps": [{"recover": "all"}]}
