"""The page that counts and lists the requirements by how they are checked."""

from collections.abc import Iterator

from efes_sim.checks.requirements.catalogue import DOCUMENTS, MEANINGS, CheckedAs, Entry, Status, entries
from efes_sim.checks.requirements.machines import BASELINES
from tools.generate.machines import TITLES, file_of
from tools.generate.markdown import code, page, table

_GROUPS: dict[CheckedAs | Status, tuple[str, str]] = {
    CheckedAs.ASSERTED: ("Asserted", MEANINGS[CheckedAs.ASSERTED]),
    CheckedAs.FOLLOWS_MACHINE: ("Ports that follow their machine", MEANINGS[CheckedAs.FOLLOWS_MACHINE]),
    CheckedAs.OTHER_INTERFACE: ("Tested on another interface", MEANINGS[CheckedAs.OTHER_INTERFACE]),
    Status.NOT_APPLICABLE: ("Not applicable", "There is nothing that a simulator could check."),
    Status.UNCHECKED: ("Unchecked", "Nothing asserts it."),
}


def requirements_page() -> str:
    listed = entries()
    groups = {name: [each for each in listed if (each.checked_as or each.status) == name] for name in _GROUPS}
    totals = [(code(name), *_counts(groups[name]), meaning) for name, (_, meaning) in _GROUPS.items()]
    sections = (
        block
        for name, (title, _) in _GROUPS.items()
        if groups[name]
        for block in (f"## {title}", *_tables(groups[name]))
    )
    return page(
        "Requirement matrix",
        "The first three groups have the status `checked`. "
        "[`efes-sim requirements`](../requirements.md) also names the tests.",
        table(
            ("Group", *(f"Baseline {baseline}" for baseline in BASELINES), "Total", "Meaning"),
            [*totals, ("All", *_counts(listed), "")],
        ),
        "By document. [Sources](../sources.md) has the versions: our Eu.Doc.119 is that of Release 2.",
        table(("Document", *map(code, Status), "Total"), _by_document(listed)),
        *sections,
    )


def _by_document(listed: list[Entry]) -> Iterator[tuple[str, ...]]:
    for document in DOCUMENTS.values():
        statuses = [entry.status for entry in listed if entry.requirement.document == document]
        yield document, *(str(statuses.count(status)) for status in Status), str(len(statuses))


def _counts(group: list[Entry]) -> list[str]:
    baselines = [entry.requirement.baseline for entry in group]
    return [*(str(baselines.count(baseline)) for baseline in BASELINES), str(len(group))]


def _tables(group: list[Entry]) -> Iterator[str]:
    """The ids of each machine share a line. Any other requirement, or one with a note, has its own."""
    by_machine: dict[tuple[int, str], list[str]] = {}
    others = []
    for each in (entry.requirement for entry in group):
        if each.machine and not each.note:
            by_machine.setdefault((each.baseline, each.machine), []).append(each.id)
        else:
            others.append((str(each.baseline), each.id, each.summary, each.reason or each.note or ""))
    yield table(
        ("Baseline", "Machine", "Ids"),
        (
            (str(baseline), f"[{TITLES[machine]}]({file_of(baseline, machine)})", ", ".join(ids))
            for (baseline, machine), ids in by_machine.items()
        ),
    )
    yield table(("Baseline", "Id", "Summary", "Note"), others)
