"""Mistakes in input, each with its place and the way out, and the phrases that their messages share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from unicodedata import combining, east_asian_width

_LONGEST_QUOTE = 60
_LONGEST_LIST = 16
_EXCERPT_WIDTH = 120


def printable(text: str) -> str:
    """Escape whatever a terminal would obey or hide, line breaks included."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def as_text(scalar: object) -> str:
    """Return a scalar as it would be typed in a file."""
    if isinstance(scalar, bool):
        return "true" if scalar else "false"
    return str(scalar)


def shorten(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def describe(value: object) -> str:
    """Name what the user gave, for a sentence: a quoted scalar, "a list", and so on."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return f'"{shorten(as_text(value))}"'


def expected(what: str, found: object) -> str:
    return f"expected {what}, but found {describe(found)}"


def mapping_hint(found: object) -> str:
    """Return the way out when something else stands where a mapping is needed."""
    if not isinstance(found, list | tuple) or not found:
        return 'Write "key: value", with a space after the colon.'
    first = found[0]
    if not isinstance(first, Mapping):
        name = shorten(first) if isinstance(first, str) else "key"
        return f'Write a line "{name}: ..." for each item, without dashes or brackets.'
    for key, name in first.items():
        if str(key).casefold() in ("id", "name") and isinstance(name, str) and len(first) > 1:
            return f'Remove the dashes, and write each {key} as a key: "{shorten(name)}: {{...}}".'
    return "Remove the dashes or the brackets: they make a list."


def nearest(word: str, options: Iterable[str]) -> str | None:
    """Return the option of which `word` is most likely a misspelling."""
    word = word.casefold()[: 2 * _LONGEST_QUOTE]
    folded = {option.casefold(): option for option in options}
    close = get_close_matches(word, folded, n=1, cutoff=0.6)
    if not close and len(word) >= 3:
        close = [option for option in folded if word in option]
    return folded[close[0]] if close else None


def suggest(word: str, options: Iterable[str]) -> str:
    """Return the hint for an unknown name: `Did you mean "right"? Choose from: left, right.`"""
    names = list(options)
    if not names:
        return "There is none to choose from here."
    closest = nearest(word, names)
    question = "" if closest is None else f"Did you mean {describe(closest)}? "
    listed = ", ".join(map(shorten, names[:_LONGEST_LIST]))
    rest = f" and {len(names) - _LONGEST_LIST:,} more" if len(names) > _LONGEST_LIST else ""
    return f"{question}Choose from: {listed}{rest}."


def first_few(names: Sequence[str], most: int) -> str:
    """Return the start of a list that may be long: `W1, W2 and 3 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True, slots=True)
class Place:
    """A line and column of a file (both from 1), or a `path` in data that came from no file."""

    name: str
    line: int = 0
    column: int = 0
    width: int = field(default=1, compare=False)
    text: str = field(default="", compare=False, repr=False)
    path: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        if self.line:
            return printable(f"{self.name}:{self.line}:{self.column}")
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return printable(f"{self.name}: {path.removeprefix('.')}" if path else self.name)

    def excerpt(self) -> list[str]:
        """Return the line with carets under the place. A very long line is cut to the part around it."""
        if not self.text:
            return []
        start = self.column - 1
        left = max(0, start - _EXCERPT_WIDTH // 2) if len(self.text) > _EXCERPT_WIDTH else 0
        right = left + _EXCERPT_WIDTH
        end = min(start + self.width, right)
        before = ("..." if left else "") + printable(self.text[left:start])
        marked = printable(self.text[start:end])
        after = printable(self.text[end:right]) + ("..." if len(self.text) > right else "")
        number = f"{self.line:5}"
        return [
            f"{number} | {before}{marked}{after}",
            f"{' ' * len(number)} | {' ' * _cells(before)}{'^' * max(1, _cells(marked))}",
        ]


def _cells(text: str) -> int:
    """How wide a terminal draws the text."""
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in text if not combining(char))


@dataclass(frozen=True, slots=True)
class Problem:
    """One mistake or doubt: what is wrong, the way out, and where."""

    message: str
    hint: str = ""
    place: Place | None = None
    warning: bool = False

    def render(self) -> str:
        message = ("warning: " if self.warning else "") + printable(self.message)
        lines = [f"{self.place}: {message}", *self.place.excerpt()] if self.place else [message]
        return "\n".join(lines + [printable(line) for line in self.hint.splitlines()])


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems sorted by place, without repeats."""
    distinct = {(problem.place, problem.message, problem.warning): problem for problem in problems}
    return sorted(distinct.values(), key=_position)


def _position(problem: Problem) -> tuple[object, ...]:
    place = problem.place or Place("")
    return place.name, place.line, place.column, [(isinstance(part, str), part) for part in place.path]


class InputError(Exception):
    """The user's input or environment is wrong. `str()` gives all that is to be shown."""

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        if isinstance(problems, str):
            message, _, hint = problems.partition("\n")
            problems = [Problem(message, hint)]
        self.problems = in_order(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n\n".join(problem.render() for problem in self.problems)
