"""Every mandatory row of the standards, with its status from the evidence of tools/requirements.py."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

from efes_sim.checks.requirements import tables
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, cases_file, chart_of

Kind: TypeAlias = Literal["transition", "state-action", "rule", "port", "diagram"]

EVIDENCE_FILE = Path(__file__).with_name("evidence.json")

# The tests and scenarios under each `key`.
Evidence: TypeAlias = Mapping[str, Sequence[str]]

# The Baseline 4 SMI runs this row, but the standard makes it optional.
_OPTIONAL = "Eu.Gen-SMI.124"


@dataclass(frozen=True)
class Requirement:
    baseline: int
    id: str
    kind: Kind
    summary: str
    machine: str | None = None
    reason: str | None = None
    """Why it does not apply to a simulator."""
    note: str | None = None
    """How far the check goes, where "checked" alone would promise too much."""


_LEFT_OUT = Requirement(
    4,
    "Eu.Gen-SMI.122",
    "transition",
    "SMI_CONNECTION_ESTABLISHED -> ESTABLISH_SMI_CONNECTION",
    "smi",
    note="Left out on purpose: it has no trigger, so it would fire at once (E24). The test asserts that.",
)


@cache
def catalogue() -> tuple[Requirement, ...]:
    """Return all requirements, sorted by baseline, document and number."""
    return tuple(sorted([*_rows(), _LEFT_OUT, *_rules(), *_ports(), *_diagrams()], key=_place))


def _place(requirement: Requirement) -> tuple[int, str, int]:
    document, _, number = requirement.id.rpartition(".")
    return requirement.baseline, document, int(number)


def _full_id(number: int | str) -> str:
    return f"Eu.Gen.{number}" if isinstance(number, int) else f"Eu.Gen-{number}"


def _rows() -> Iterator[Requirement]:
    for baseline in BASELINES:
        for machine in MACHINES:
            for row in chart_of(baseline, machine).rows:
                if row.requirement and row.requirement.startswith("Eu.") and row.requirement != _OPTIONAL:
                    kind: Kind = "state-action" if row.is_internal else "transition"
                    place = f"in {row.source}" if row.is_internal else f"{row.source} -> {row.target}"
                    summary = f"{place}: {row.label}" if row.label else place
                    yield Requirement(baseline, row.requirement, kind, summary, machine)


def _rules() -> Iterator[Requirement]:
    for baseline, summaries in tables.SUMMARIES.items():
        for number, summary in summaries.items():
            reason, note = tables.REASONS[baseline].get(number), tables.NOTES.get(number)
            yield Requirement(
                baseline, _full_id(number), "rule", summary, reason=reason, note=None if reason else note
            )


def _ports() -> Iterator[Requirement]:
    for machine, runs in tables.PORTS.items():
        for first, names in runs.items():
            for number, name in enumerate(names.split(), first):
                yield Requirement(3, _full_id(number), "port", name, machine)


def _diagrams() -> Iterator[Requirement]:
    for reason, summaries in tables.DIAGRAMS.items():
        for number, summary in summaries.items():
            yield Requirement(3, _full_id(number), "diagram", summary, reason=reason)


class Status(StrEnum):
    CHECKED = "checked"
    NOT_APPLICABLE = "not_applicable"
    UNCHECKED = "unchecked"


class CheckedAs(StrEnum):
    """How much the status "checked" says of a requirement."""

    ASSERTED = "asserted"
    FOLLOWS_MACHINE = "follows_machine"
    OTHER_INTERFACE = "other_interface"


MEANINGS = {
    CheckedAs.ASSERTED: "A test or a scenario asserts the requirement itself.",
    CheckedAs.FOLLOWS_MACHINE: "A port with no test of its own. Every row of its machine is asserted.",
    CheckedAs.OTHER_INTERFACE: "A limit for the SMI or the SDI that is tested only on the SCI.",
}

_ON_OTHER_INTERFACE = frozenset(map(_full_id, tables.ON_OTHER_INTERFACE))


@dataclass(frozen=True)
class Entry:
    """A requirement, with the tests and scenarios that check it."""

    requirement: Requirement
    checked_by: tuple[str, ...]

    @property
    def status(self) -> Status:
        if self.requirement.reason:
            return Status.NOT_APPLICABLE
        return Status.CHECKED if self.checked_by else Status.UNCHECKED

    @property
    def checked_as(self) -> CheckedAs | None:
        """None unless the status is "checked"."""
        requirement = self.requirement
        if self.status is not Status.CHECKED:
            return None
        if requirement.id in _ON_OTHER_INTERFACE:
            return CheckedAs.OTHER_INTERFACE
        machines_cases = cases_file(requirement.baseline, requirement.machine)
        if requirement.kind == "port" and self.checked_by == (machines_cases,):
            return CheckedAs.FOLLOWS_MACHINE
        return CheckedAs.ASSERTED

    def to_data(self) -> dict[str, Any]:
        return asdict(self.requirement) | {
            "status": self.status,
            "checked_as": self.checked_as,
            "checked_by": list(self.checked_by),
        }


def key(baseline: int, name: str) -> str:
    return f"{baseline} {name}"


def entries(evidence: Evidence | None = None) -> list[Entry]:
    if evidence is None:
        evidence = json.loads(EVIDENCE_FILE.read_text("utf-8"))
    return [
        Entry(requirement, tuple(evidence.get(key(requirement.baseline, requirement.id), ())))
        for requirement in catalogue()
    ]
