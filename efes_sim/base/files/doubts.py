"""Values that are valid, but that the user may have meant in another way. Each gives a warning.

Only the type knows that `10.000` is a number and not a name, and only the tree knows where it stands.
pydantic runs in between and passes on nothing but errors. So a type notes its doubts here, and `validate`
collects them and finds their places.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from efes_sim.base.files.errors import describe

_AMBIGUOUS_DOT = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_DIGITS = re.compile(r"\d+")
_LETTERS = re.compile(r"[^\W\d]+")
_JOINERS = ("-", "+", "/", "&", "and")


@dataclass(frozen=True, slots=True)
class Doubt:
    """A warning about a scalar, which has no place yet."""

    text: str
    """The very object that the tree holds. An equal text elsewhere may have another type."""
    message: str
    hint: str
    only_if: Literal["unquoted", "unquoted_lines"] | None = None
    """How the scalar must be written for the doubt to hold."""


_noted: ContextVar[list[Doubt] | None] = ContextVar("doubts", default=None)


@contextmanager
def collecting() -> Iterator[list[Doubt]]:
    doubts: list[Doubt] = []
    token = _noted.set(doubts)
    try:
        yield doubts
    finally:
        _noted.reset(token)


def note(doubt: Doubt | None) -> None:
    if doubt is not None and (doubts := _noted.get()) is not None:
        doubts.append(doubt)


def has_ambiguous_dot(number: str) -> bool:
    """Whether the dot may be a decimal point or a separator of thousands, as in 10.000 or 1.500."""
    return bool(_AMBIGUOUS_DOT.fullmatch(number))


def with_clear_dot(number: str) -> str:
    """Return a number with an ambiguous dot in a spelling that can only be a decimal."""
    shortest = number.rstrip("0").rstrip(".")
    return number + "0" if shortest == number else shortest


def dot_doubt(text: str, number: str, unit: str = "") -> Doubt:
    decimal = number.rstrip("0").rstrip(".") + unit
    thousands = number.replace(".", "") + unit
    return Doubt(
        text,
        f"{describe(text)} is read as {decimal}, not as {thousands}",
        f"A dot is a decimal point. Write {thousands}, or {with_clear_dot(number)}{unit} if that is meant.",
    )


def joined_lines_doubt(value: object) -> Doubt | None:
    """YAML joins a line to the one above it if it has no dash, or is indented further."""
    if not isinstance(value, str) or " " not in value:
        return None
    return Doubt(
        value,
        f"these lines are read as one value, {describe(value)}",
        'For a list, start each line with "- " in the same column, or write [a, b]. '
        "For one value, put it in quotes.",
        "unquoted_lines",
    )


def several_names_doubt(name: object, way_out: str, *, is_alone: bool = False) -> Doubt | None:
    """`T1 T2` and `T1; T2` look like two names. `Track 1` does not.

    `is_alone` says that the name stands in place of a list. `way_out` says how to write several.
    """
    if not isinstance(name, str):
        return None
    shapes = [_DIGITS.sub("0", _LETTERS.sub("a", word)) for word in name.split() if word not in _JOINERS]
    are_alike = len(shapes) > 1 and len(set(shapes)) == 1 and (is_alone or "0" in shapes[0])
    if not (are_alike or "," in name or ";" in name or (is_alone and name.startswith("-"))):
        return None
    hint = f"For several, {way_out}. For one, put it in quotes."
    return Doubt(name, f"{describe(name)} is read as one name", hint, "unquoted")
