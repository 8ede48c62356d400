"""The steps that watch and wait."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import ClassVar, Self

from efes_protocol.units import SECOND
from efes_sim.base.files import Duration, YamlNode, format_duration
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import seconds
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import Cursor
from efes_sim.testbench.scenario.pattern_reader import read_pattern, sides_shown_by
from efes_sim.testbench.scenario.patterns import Pattern
from efes_sim.testbench.scenario.step import Step, StepFailedError

DEFAULT_WITHIN = 10 * SECOND


def _is_held(pattern: Pattern, cursor: Cursor) -> bool:
    """Return whether the pattern holds at the cursor.

    If the step before has just ended that state, move past the change and return False.
    """
    if not pattern.holds(cursor):
        return False
    length = _records_until_its_end(pattern, cursor, cursor.effects)
    for _ in range(length):
        cursor.read()
    return length == 0


def _records_until_its_end(pattern: Pattern, cursor: Cursor, among: int) -> int:
    """Return after how many of the next `among` records the pattern stops holding; 0 if it does not."""
    if among == 0:  # The usual case, in which the cursor need not be copied.
        return 0
    for count, ahead in enumerate(cursor.look_ahead(among), 1):
        if not pattern.holds(ahead):
            return count
    return 0


def _warn_of_stale_match(pattern: Pattern, cursor: Cursor, simulation: Simulation) -> None:
    """Warn if the match is an old state that ends later in the same instant, which is rarely meant."""
    if not pattern.is_older_than(cursor):
        return
    rest = sum(1 for _ in takewhile(lambda record: record.time == cursor.time, cursor.unread))
    if _records_until_its_end(pattern, cursor, rest):
        text = (
            f"{pattern} matched at {seconds(cursor.time)}, in the very instant in which it ended. "
            'To wait for its return, put "wait: 0" before the step'
        )
        simulation.trace.record(
            pattern.element, "diagnostic", {"name": "stale_match", "text": text, "requirement": None}
        )


def _find(pattern: Pattern, cursor: Cursor, deadline: int) -> bool:
    """Move the cursor up to the first match, or else to the deadline. Return whether there was a match."""
    while cursor.unread and cursor.unread[0].time <= deadline:
        if pattern.matches(cursor.read(), cursor):
            return True
    return False


@dataclass(frozen=True)
class _Matching(Step):
    pattern: Pattern

    @property
    def watched(self) -> str:
        return self.pattern.element

    def needs(self, station: Station) -> Collection[Side]:
        return sides_shown_by(self.pattern, station)


@dataclass(frozen=True)
class Expect(_Matching):
    """Wait for a state, a telegram or a requirement, no earlier than `after` and no later than `within`."""

    keyword = "expect"
    moves_cursors = False
    warns_of_stale_match: ClassVar[bool] = True
    after: int = 0
    within: int = DEFAULT_WITHIN

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        pattern = read_pattern(node, station, ("after", "within"))
        after = node.optional("after", Duration, 0)
        within = node.optional("within", Duration, DEFAULT_WITHIN)
        if after > within and not node.failed:
            hint = 'Both count from the end of the step before: give a longer "within".'
            node.at("after").error(
                f'"after" is later than "within", which is {format_duration(within)}', hint
            )
        return cls(pattern, after, within) if pattern else None

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        cursor, start = cursors[self.watched], simulation.agenda.now
        deadline, since = start + self.within, cursor.time
        if not _is_held(self.pattern, cursor):
            while not _find(self.pattern, cursor, deadline):
                if simulation.agenda.now > deadline:
                    raise self._failure(Code.NO_MATCH, self.pattern.explain_miss(cursor, since))
                yield deadline + 1  # Whatever happens in the last instant still counts.
        elif self.warns_of_stale_match:
            _warn_of_stale_match(self.pattern, cursor, simulation)
        if self.after and cursor.time < start + self.after:
            raise self._failure(
                Code.EARLY_MATCH,
                f"it came too early: at {seconds(cursor.time)}, not {seconds(start + self.after)}",
            )

    def _failure(self, code: Code, instead: str) -> StepFailedError:
        after = f" after {format_duration(self.after)} and" if self.after else ""
        expected = f"{self.pattern}{after} within {format_duration(self.within)}"
        return StepFailedError(Violation(code, expected, instead, element=self.watched))


class Reach(Expect):
    """Wait like `expect`, but go on after `within` if there was no match."""

    keyword = "reach"
    warns_of_stale_match = False

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        pattern = read_pattern(node, station, ("within",))
        return cls(pattern, within=node.optional("within", Duration, DEFAULT_WITHIN)) if pattern else None

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        with suppress(StepFailedError):
            yield from super().play(simulation, cursors)


@dataclass(frozen=True)
class Never(_Matching):
    """Let the time `for` pass, and fail if a state, a telegram or a requirement turns up."""

    keyword = "never"
    duration: int

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        pattern = read_pattern(node, station, ("for",))
        return cls(pattern, node.optional("for", Duration, DEFAULT_WITHIN)) if pattern else None

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        cursor, end = cursors[self.watched], simulation.agenda.now + self.duration
        if not _is_held(self.pattern, cursor):
            while not _find(self.pattern, cursor, end):
                if simulation.agenda.now >= end:
                    return
                yield end
        expected = f"never {self.pattern} for {format_duration(self.duration)}"
        instead = f"that was so at {seconds(cursor.time)}"
        raise StepFailedError(Violation(Code.FORBIDDEN_MATCH, expected, instead, element=self.watched))


@dataclass(frozen=True)
class Wait(Step):
    """Let time pass."""

    keyword = "wait"
    duration: int

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        duration: int | None = node.parse(Duration)
        return None if duration is None else cls(duration)

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        yield simulation.agenda.now + self.duration


@dataclass(frozen=True)
class Note(Step):
    """Put a line of text into the trace."""

    keyword = "note"
    moves_cursors = False
    text: str

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        text = node.parse(str)
        return None if text is None else cls(text)

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> tuple[()]:
        simulation.trace.record(None, "note", {"text": self.text})
        return ()
