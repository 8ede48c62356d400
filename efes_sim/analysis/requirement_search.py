"""Finds requirements in the catalogue by id, baseline, status and kind of check."""

from collections.abc import Collection

from efes_sim.base.files import InputError
from efes_sim.base.files.errors import describe, nearest
from efes_sim.checks.requirements.catalogue import Entry, entries

# An id may be typed without these.
_PREFIXES = ("", "eu.gen.", "eu.gen-", "eu.")


def find_requirements(
    ids: Collection[str], baseline: int | None, status: str | None, checked_as: str | None
) -> list[Entry]:
    """Return the entries that fit all that is given. Raises InputError for an unknown id."""
    found = [entry for entry in entries() if baseline in (None, entry.requirement.baseline)]
    if ids:
        wanted = {name for word in ids for name in _full_ids(word, found, baseline)}
        found = [entry for entry in found if entry.requirement.id in wanted]
    return [
        entry for entry in found if status in (None, entry.status) and checked_as in (None, entry.checked_as)
    ]


def _full_ids(word: str, among: list[Entry], baseline: int | None) -> list[str]:
    """Return each id that the word may stand for: SCI.75 is in two documents."""
    names = {entry.requirement.id.casefold(): entry.requirement.id for entry in among}
    names |= {own.casefold(): each.requirement.id for each in among if (own := each.requirement.own_id)}
    if meant := [name for prefix in _PREFIXES if (name := names.get(prefix + word.casefold()))]:
        return meant
    scope = f"Baseline {baseline}" if baseline else "the standard"
    similar = nearest(f"Eu.Gen.{word}" if word.isdigit() else word, names.values())
    way_out = f"Did you mean {describe(similar)}?" if similar else "Leave the id out to list them all."
    raise InputError(f"{scope} has no mandatory requirement {describe(word)}. {way_out}")
