"""Each requirement's status, from the evidence that tools/requirements.py gathers."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeAlias

from efes_sim.checks.requirements.catalogue import Requirement, catalogue

EVIDENCE_FILE = Path(__file__).with_name("evidence.json")

# The tests and scenarios under each `key`.
Evidence: TypeAlias = Mapping[str, Sequence[str]]


class Status(StrEnum):
    CHECKED = "checked"
    NOT_APPLICABLE = "not_applicable"
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Entry:
    requirement: Requirement
    checked_by: tuple[str, ...]

    @property
    def status(self) -> Status:
        if self.requirement.reason:
            return Status.NOT_APPLICABLE
        return Status.CHECKED if self.checked_by else Status.UNCHECKED

    def to_data(self) -> dict[str, Any]:
        return asdict(self.requirement) | {"status": self.status.value, "checked_by": list(self.checked_by)}


def key(baseline: int, name: str) -> str:
    return f"{baseline} {name}"


def entries(evidence: Evidence | None = None) -> list[Entry]:
    if evidence is None:
        evidence = json.loads(EVIDENCE_FILE.read_text("utf-8"))
    return [Entry(each, tuple(evidence.get(key(each.baseline, each.id), ()))) for each in catalogue()]
