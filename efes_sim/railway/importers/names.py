"""Gives each object of a plan its name. docs/import.md states the rule."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from efes_sim.base.files.field_types import IDENTIFIER_LENGTH, NOT_IN_IDENTIFIER
from efes_sim.railway.importers.plan import Item, Section
from efes_sim.railway.layout_settings import LONGEST_NAME

_HASH_DIGITS = 4
_SECTION_SUFFIX = "_T"


class Namer:
    """Hands out names that differ from each other, and from those that are reserved."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = set(reserved)
        self._numbers: Counter[str] = Counter()

    def name(self, identifiers: Sequence[Item] = (), others: Sequence[Item] = ()) -> None:
        """Name the items. `identifiers` are in telegrams, so their rules are stricter.

        All that can keep their label do so first, so that no changed name takes the place of a true one.
        """
        items = [*((item, True) for item in identifiers), *((item, False) for item in others)]
        for item, is_identifier in items:
            if item.label == _valid(item.label, "", is_identifier) and item.label not in self._taken:
                item.name = item.label
                self._taken.add(item.name)
        for item, is_identifier in items:
            if not item.name:
                item.name = self._changed(item, is_identifier)
                self._taken.add(item.name)

    def _changed(self, item: Item, is_identifier: bool) -> str:
        name = _valid(item.label, "", is_identifier)
        if name in self._taken and isinstance(item, Section) and not item.label.startswith("T_"):
            name = _valid(item.label, _SECTION_SUFFIX, is_identifier)
        while name in self._taken:
            self._numbers[item.label] += 1
            name = _valid(item.label, f"_{self._numbers[item.label] + 1}", is_identifier)
        return name


def _valid(label: str, suffix: str, is_identifier: bool) -> str:
    """A name that loses something gets a part of the label's hash, so it does not depend on other names."""
    text = " ".join(label.split())
    if is_identifier:
        text = unicodedata.normalize("NFC", text)
        kept, longest = NOT_IN_IDENTIFIER.sub(lambda match: _base_letter(match[0]), text), IDENTIFIER_LENGTH
        is_whole = kept == text and not text.endswith("_")
    else:
        kept, longest = "".join(filter(str.isprintable, text)), LONGEST_NAME
        is_whole = kept == text
    if is_whole and text and len(text + suffix) <= longest:
        return text + suffix
    digits = hashlib.sha256(label.encode(errors="backslashreplace")).hexdigest()[:_HASH_DIGITS]
    ending = f"_{digits}{suffix}"
    return kept[: longest - len(ending)].strip() + ending


def _base_letter(letter: str) -> str:
    """Return z for ž, and nothing for a letter that has no such base."""
    return NOT_IN_IDENTIFIER.sub("", unicodedata.normalize("NFKD", letter))
