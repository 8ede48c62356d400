"""The command `requirements`."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError
from efes_sim.base.files.errors import describe, suggest
from efes_sim.cli.output import coloured

if TYPE_CHECKING:
    from efes_sim.checks.requirements.catalogue import Entry

_COLOURS = {"checked": "green", "not_applicable": None, "unchecked": "red"}
_CHECK_COLOURS = {"asserted": "green", "follows_machine": "yellow", "other_interface": "yellow"}
_SUMMARY_WIDTH = 72


def requirements(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="Show these in full: Eu.Gen.3320, or 3320, or SCI.567."),
    ] = None,
    baseline: Annotated[
        int | None, typer.Option(min=3, max=4, metavar="3|4", help="List only those of this baseline.")
    ] = None,
    status: Annotated[
        str | None, typer.Option(metavar="|".join(_COLOURS), help="List only those with this status.")
    ] = None,
    checked_as: Annotated[
        str | None,
        typer.Option(
            metavar="HOW", help=f"List only those checked in this way: {', '.join(_CHECK_COLOURS)}."
        ),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Name every test and scenario.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the standard's requirements, and what checks each."""
    from efes_sim.analysis.requirement_search import find_requirements

    if status is not None and status not in _COLOURS:
        raise InputError(f"there is no status {describe(status)}. {suggest(status, _COLOURS)}")
    if checked_as is not None and checked_as not in _CHECK_COLOURS:
        raise InputError(
            f"nothing is checked as {describe(checked_as)}. {suggest(checked_as, _CHECK_COLOURS)}"
        )
    chosen = find_requirements(ids or (), baseline, status, checked_as)
    if as_json:
        print(json.dumps([entry.to_data() for entry in chosen], indent=2))
    else:
        print("\n".join(_table(chosen, in_full=verbose or bool(ids))))


def _table(entries: list["Entry"], *, in_full: bool) -> Iterator[str]:
    if not entries:
        yield "No requirement matches."
        return
    yield f"B  {'Id':<17}  {'Kind':<12}  {'Status':<14}  {'Checked as':<15}  Summary"
    for entry in entries:
        yield _line(entry, in_full)
        yield from (f"{'':<5}{detail}" for detail in _details(entry, in_full))
    yield ""
    yield from _legend(entries)
    yield from _totals(entries)


def _line(entry: "Entry", in_full: bool) -> str:
    requirement = entry.requirement
    summary = f"{requirement.machine}: {requirement.summary}" if requirement.machine else requirement.summary
    if len(summary) > _SUMMARY_WIDTH and not in_full:
        summary = summary[: _SUMMARY_WIDTH - 3] + "..."
    colour = _CHECK_COLOURS[entry.checked_as] if entry.checked_as else _COLOURS[entry.status]
    status = coloured(f"{entry.status:<14}  {entry.checked_as or '':<15}", colour)
    return f"{requirement.baseline}  {requirement.id:<17}  {requirement.kind:<12}  {status}  {summary}"


def _details(entry: "Entry", in_full: bool) -> Iterator[str]:
    if entry.requirement.reason:
        yield f"why: {entry.requirement.reason}"
    if entry.requirement.note:
        yield f"note: {entry.requirement.note}"
    if in_full:
        if entry.requirement.own_id:
            yield f"in traces: {entry.requirement.own_id}"
        yield from (f"by: {check}" for check in entry.checked_by)
    elif entry.checked_by:
        first, *others = entry.checked_by
        yield f"by: {first}" + (f" and {len(others)} more" if others else "")


def _legend(entries: list["Entry"]) -> Iterator[str]:
    from efes_sim.checks.requirements.catalogue import MEANINGS

    listed = {entry.checked_as for entry in entries}
    if lines := [f"{name:<15}  {meaning}" for name, meaning in MEANINGS.items() if name in listed]:
        yield from (*lines, "")


def _totals(entries: list["Entry"]) -> Iterator[str]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(f"Baseline {entry.requirement.baseline}", []).append(entry)
    if len(groups) > 1:
        groups["Total"] = entries
    for name, members in groups.items():
        statuses = _counts(_COLOURS, [member.status for member in members])
        checks = _counts(_CHECK_COLOURS, [member.checked_as for member in members])
        yield f"{name}: {len(members)} ({statuses}); checked as: {checks}"


def _counts(names: Iterable[str], values: list[str | None]) -> str:
    return ", ".join(f"{values.count(name)} {name}" for name in names)
