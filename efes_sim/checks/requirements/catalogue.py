"""Every mandatory row of the standards, with its status from the evidence of tools/requirements.py."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from efes_protocol.baseline4.official_ids import own_id, shown_id
from efes_sim.checks.requirements import pdi_rows, sci_tables, tables
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, cases_file, chart_of
from efes_sim.checks.requirements.sci_tables import Kind as Kind

DOCUMENTS = {
    "Eu.Gen": "Eu.Doc.20",
    "Eu.Gen-SCI": "Eu.Doc.119",
    "Eu.Gen-SMI": "Eu.Doc.120",
    "Eu.LS": "Eu.Doc.32",
    "Eu.SCI": "Eu.Doc.92",
    "Eu.SCI-LS.PDI": "Eu.Doc.33",
    "Eu.SCI-XX.PDI": "Eu.Doc.93",
}
"""By the start of their ids."""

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
    """How far the check goes, where "checked" alone would promise too much, or why there is none."""

    @property
    def document(self) -> str:
        return DOCUMENTS[self.id.rpartition(".")[0]]

    @property
    def own_id(self) -> str | None:
        """The id that traces have for a transition of Eu.Doc.119, such as B4.Sec.04."""
        own = own_id(self.id)
        return None if own == self.id else own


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
    listed = [*_rows(), _LEFT_OUT, *_folded_rows(), *_rules(), *_sci_rows(), *_ports(), *_diagrams()]
    return tuple(sorted(listed, key=_place))


def _place(requirement: Requirement) -> tuple[int, str, int]:
    document, _, number = requirement.id.rpartition(".")
    return requirement.baseline, document, int(number)


def _full_id(number: int | str) -> str:
    return f"Eu.Gen.{number}" if isinstance(number, int) else f"Eu.Gen-{number}"


def _rows() -> Iterator[Requirement]:
    for baseline in BASELINES:
        for machine in MACHINES:
            for row in chart_of(baseline, machine).rows:
                name = pdi_rows.id_of(baseline, machine, row)
                if name and name.startswith("Eu.") and name != _OPTIONAL:
                    kind: Kind = "state-action" if row.is_internal else "transition"
                    place = f"in {row.source}" if row.is_internal else f"{row.source} -> {row.target}"
                    summary = f"{place}: {row.label}" if row.label else place
                    yield Requirement(baseline, name, kind, summary, machine)


def _folded_rows() -> Iterator[Requirement]:
    for number, row in pdi_rows.FOLDED_ROWS.items():
        note = f"A part of our rows for Eu.Gen-SCI.{', '.join(map(str, row.within))}."
        yield Requirement(4, pdi_rows.full_id(number), "transition", row.summary, row.machine, note=note)


def _sci_rows() -> Iterator[Requirement]:
    for name, kind, summary in sci_tables.rows():
        reason, note = sci_tables.REASONS.get(name), sci_tables.NOTES.get(name)
        yield Requirement(4, name, kind, summary, reason=reason, note=note)


def _rules() -> Iterator[Requirement]:
    for baseline, summaries in tables.SUMMARIES.items():
        for number, summary in summaries.items():
            reason, note = tables.REASONS[baseline].get(number), tables.NOTES[baseline].get(number)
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
            "document": self.requirement.document,
            "own_id": self.requirement.own_id,
            "status": self.status,
            "checked_as": self.checked_as,
            "checked_by": list(self.checked_by),
        }


def key(baseline: int, name: str) -> str:
    return f"{baseline} {shown_id(name)}"


def entries(evidence: Evidence | None = None) -> list[Entry]:
    if evidence is None:
        evidence = json.loads(EVIDENCE_FILE.read_text("utf-8"))
    return [
        Entry(requirement, tuple(evidence.get(key(requirement.baseline, requirement.id), ())))
        for requirement in catalogue()
    ]
