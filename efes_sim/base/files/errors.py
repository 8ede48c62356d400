"""Mistakes in input, each with its place and the way out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from unicodedata import combining, east_asian_width

from efes_sim.base.files.wording import printable

_EXCERPT_WIDTH = 120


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
        """The line with carets under the place; of a very long line, only the part around it."""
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
    """Sorted by place, without repeats."""
    distinct = {(each.place, each.message, each.warning): each for each in problems}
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
