"""Gives each object of a plan its name. docs/import.md states the rule."""

import hashlib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from efes_sim.base.files.field_types import IDENTIFIER_LENGTH, NOT_IN_IDENTIFIER
from efes_sim.railway.importers.plan import (
    Blades,
    DeclaredRoute,
    Derailer,
    Diamond,
    Item,
    Joint,
    LevelCrossing,
    Plan,
    Point,
    Section,
    Signal,
    Terminal,
    Track,
)
from efes_sim.railway.layout_settings import LONGEST_NAME

# In a step, these words stand for every element, and for nothing.
_RESERVED = ("all", "none")
_HASH_DIGITS = 4
_SECTION_SUFFIX = "_T"


def give_names(plan: Plan, more_elements: Sequence[Item], reserved: Iterable[str]) -> None:
    """Tracks, joints and routes each have names of their own. All other names differ from each other."""
    plan.label_the_unnamed()
    driven = [each for each in plan.all(Point) if each.worked == "by_interlocking"]
    lit = [each for each in plan.all(Signal) if each.function != "marker"]
    namer = _Namer([*reserved, *_RESERVED])
    namer.name(
        [*driven, *lit, *plan.all(LevelCrossing), *plan.all(Section), *more_elements],
        [*plan.all(Point), *plan.all(Signal), *plan.all(Terminal)],
    )
    moved: defaultdict[Point, list[Item]] = defaultdict(list)
    movable: list[Blades | Derailer] = [*plan.all(Blades), *plan.all(Derailer)]
    for part in movable:
        moved[part.point].append(part)
    for point, parts in moved.items():
        for number, each in enumerate(parts, 1):
            each.label = f"{point.name}.{number}"
        if len(parts) == 1:
            parts[0].label = parts[0].name = point.name
    namer.name(others=[*movable, *plan.all(Diamond)])
    for route in plan.all(DeclaredRoute):
        route.label = route.label or f"{route.entry.name}-{route.exit.name}"
    for kind in (Track, Joint, DeclaredRoute):
        _Namer().name(others=plan.items.get(kind, ()))


class _Namer:
    """Hands out names that differ from each other, and from those that are reserved."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = set(reserved)
        self._numbers: Counter[str] = Counter()

    def name(self, identifiers: Sequence[Item] = (), others: Sequence[Item] = ()) -> None:
        """Name the items that have no name yet. `identifiers` are in telegrams, and have stricter rules.

        All that can keep their label do so first, so that no changed name takes the place of a true one.
        """
        items = (dict.fromkeys([*identifiers, *others], False) | dict.fromkeys(identifiers, True)).items()
        for item, is_identifier in items:
            if (
                not item.name
                and item.label == _valid(item.label, "", is_identifier)
                and item.label not in self._taken
            ):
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
