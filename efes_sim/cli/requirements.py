"""The command `requirements`."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError
from efes_sim.base.files.errors import describe, suggest
from efes_sim.cli.output import coloured

if TYPE_CHECKING:
    from efes_sim.checks.requirements.catalogue import Entry

_COLOURS = {"checked": "green", "not_applicable": None, "unchecked": "red"}
_SUMMARY_WIDTH = 72


def requirements(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="Show these in full: Eu.Gen.3320, or 3320, or SMI.122."),
    ] = None,
    baseline: Annotated[
        int | None, typer.Option(min=3, max=4, metavar="3|4", help="List only those of this baseline.")
    ] = None,
    status: Annotated[
        str | None, typer.Option(metavar="|".join(_COLOURS), help="List only those with this status.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Name every test and scenario.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the standard's requirements, and what checks each."""
    from efes_sim.analysis.requirement_search import find_requirements

    if status is not None and status not in _COLOURS:
        raise InputError(f"there is no status {describe(status)}. {suggest(status, _COLOURS)}")
    chosen = find_requirements(ids or (), baseline, status)
    if as_json:
        print(json.dumps([entry.to_data() for entry in chosen], indent=2))
    else:
        print("\n".join(_table(chosen, in_full=verbose or bool(ids))))


def _table(entries: list["Entry"], *, in_full: bool) -> Iterator[str]:
    if not entries:
        yield "No requirement matches."
        return
    yield f"B  {'Id':<14}  {'Kind':<12}  {'Status':<14}  Summary"
    for entry in entries:
        yield _line(entry, in_full)
        yield from (f"{'':<5}{detail}" for detail in _details(entry, in_full))
    yield ""
    yield from _totals(entries)


def _line(entry: "Entry", in_full: bool) -> str:
    requirement = entry.requirement
    summary = f"{requirement.machine}: {requirement.summary}" if requirement.machine else requirement.summary
    if len(summary) > _SUMMARY_WIDTH and not in_full:
        summary = summary[: _SUMMARY_WIDTH - 3] + "..."
    status = coloured(f"{entry.status:<14}", _COLOURS[entry.status])
    return f"{requirement.baseline}  {requirement.id:<14}  {requirement.kind:<12}  {status}  {summary}"


def _details(entry: "Entry", in_full: bool) -> Iterator[str]:
    if entry.requirement.reason:
        yield f"why: {entry.requirement.reason}"
    if entry.requirement.note:
        yield f"note: {entry.requirement.note}"
    if in_full:
        yield from (f"by: {check}" for check in entry.checked_by)
    elif entry.checked_by:
        first, *others = entry.checked_by
        yield f"by: {first}" + (f" and {len(others)} more" if others else "")


def _totals(entries: list["Entry"]) -> Iterator[str]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(f"Baseline {entry.requirement.baseline}", []).append(entry)
    if len(groups) > 1:
        groups["Total"] = entries
    for name, members in groups.items():
        counts = Counter(member.status.value for member in members)
        yield f"{name}: {len(members)} ({', '.join(f'{counts[status]} {status}' for status in _COLOURS)})"
