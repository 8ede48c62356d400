"""What `expect` and `never` look for in the trace."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.base.actions import ValueType
from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.text import describe_telegram, seconds, show_value, with_units
from efes_sim.elements.sdi import Reader
from efes_sim.testbench.scenario.conditions import Condition, show_conditions
from efes_sim.testbench.scenario.cursor import Cursor


@dataclass(frozen=True)
class Pattern(ABC):
    """Something to look for in the records of one element. A step tries it on each record that it reads."""

    element: str
    # The element's own id, or that of one of its parts.
    name: str
    # Where it was written.
    node: YamlNode = field(compare=False, repr=False, kw_only=True)

    def holds(self, cursor: Cursor) -> bool:
        """Whether it matches at the cursor, with no new record."""
        return False

    def is_older_than(self, cursor: Cursor) -> bool:
        """Whether what holds at the cursor already did before its instant."""
        return False

    @abstractmethod
    def matches(self, record: Record, cursor: Cursor) -> bool:
        """Whether it matches this record. The cursor stands just after the record."""

    @abstractmethod
    def explain_miss(self, cursor: Cursor, since: int) -> str:
        """Say what happened instead. The search began at the time `since`."""


class Derived(NamedTuple):
    """A value that is no variable, but a function of the variables."""

    value_type: ValueType
    read: Reader
    # For whole numbers: those that its type can hold.
    bounds: range | None = None


@dataclass(frozen=True)
class StatePattern(Pattern):
    """Variables that have these values at the same moment. Only this pattern can hold with no new record."""

    values: Mapping[str, Condition]
    derived: Mapping[str, Derived] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        return f"{self.name} with {show_conditions(self.values)}"

    def holds(self, cursor: Cursor) -> bool:
        return all(wanted.accepts(self._held(label, cursor)) for label, wanted in self.values.items())

    def is_older_than(self, cursor: Cursor) -> bool:
        return all(cursor.changed_at.get((self.name, label), 0) < cursor.time for label in self.values)

    def _held(self, label: str, cursor: Cursor) -> Any:
        held = cursor.values[self.name]
        return self.derived[label].read(held) if label in self.derived else held.get(label)

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return record.kind == "state" and self.holds(cursor)

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        missed = (
            label for label, wanted in self.values.items() if not wanted.accepts(self._held(label, cursor))
        )
        return "; ".join(self._describe(label, cursor) for label in missed)

    def show_variables(self, cursor: Cursor) -> str:
        """Say which values its variables have at the cursor."""
        return f"{self.name}: {'; '.join(self._describe(label, cursor) for label in self.values)}"

    def _describe(self, label: str, cursor: Cursor) -> str:
        value = show_value(with_units({label: self._held(label, cursor)})[label])
        since = cursor.changed_at.get((self.name, label), 0 if cursor.saw_the_start else None)
        if label in self.derived or since is None:
            return f"{label} is {value}"
        return f"{label} has been {value} since {seconds(since)}"


@dataclass(frozen=True)
class FlowPattern(Pattern):
    """A flow on the SMI, either accepted or refused for this reason."""

    flow: Condition
    refused: Condition | None

    def __str__(self) -> str:
        outcome = f", refused as {self.refused.show()}" if self.refused else ""
        return f"{self.flow.show()} on the SMI of {self.name}{outcome}"

    def matches(self, record: Record, cursor: Cursor) -> bool:
        if record.kind != "smi" or not self.flow.accepts(record.data["flow"]):
            return False
        return _has(self.refused, record.data.get("refused"))

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        return f"none has come since {seconds(since)}"


@dataclass(frozen=True)
class TelegramPattern(Pattern):
    """A delivered telegram with these fields, or with this class of error."""

    sent_by: Side
    telegram: Condition | None
    fields: Mapping[str, Condition]
    error: Condition | None = None

    def __str__(self) -> str:
        what = self.telegram.show() if self.telegram else "a telegram"
        details = f"with a {self.error.show()} error" if self.error else show_conditions(self.fields)
        way = "from" if self.sent_by is Side.ELEMENT else "to"
        return " ".join(filter(None, (what, details, way, self.name)))

    def matches(self, record: Record, cursor: Cursor) -> bool:
        if record.kind != "telegram" or not self._is_alike(record.data):
            return False
        if self.error or (self.telegram and "error" in record.data):
            return _has(self.error, record.data.get("error"))
        return all(wanted.accepts(record.data["fields"].get(label)) for label, wanted in self.fields.items())

    def _is_alike(self, data: TelegramData) -> bool:
        """Whether the direction, the part and the name fit, whatever the fields are."""
        return (
            data["direction"] == self.sent_by.direction
            and self.name in (self.element, data.get("part"))
            and (self.telegram is None or self.telegram.accepts(data["name"]))
        )

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        for record in reversed(cursor.exchanges):
            if record.time <= since and self.matches(record, cursor):
                # Stored traces of runs without a program hold the other wording, and replay compares it.
                if cursor.has_program:
                    return f"none has come since {seconds(since)}; the last was at {seconds(record.time)}"
                return f"it came at {seconds(record.time)}, ahead of the step before; none has come since"
            if record.time >= since and record.kind == "telegram" and self._is_alike(record.data):
                return f"the last one was {describe_telegram(record.data)} at {seconds(record.time)}"
        return f"none has come since {seconds(since)}"


@dataclass(frozen=True)
class RequirementPattern(Pattern):
    """A row or rule that the element or part applies. A finding names a broken rule, and so does not count.

    An element applies the rules of all its parts. A part applies its own, and those of the whole element.
    """

    requirement: Condition

    def __str__(self) -> str:
        shown = Condition(tuple(map(shown_id, self.requirement.values)))
        return f"{self.name} to apply {shown.show()}"

    def matches(self, record: Record, cursor: Cursor) -> bool:
        if record.kind == "finding" or not self.requirement.accepts(record.data.get("requirement")):
            return False
        return self.name in (self.element, record.data.get("part", self.name))

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        return f"it has not since {seconds(since)}"


@dataclass(frozen=True)
class OutputPattern(Pattern):
    """A line of the program's log that holds this text. Its `element` is LOG."""

    text: str

    def __str__(self) -> str:
        return f'"{self.text}" in the log'

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return record.kind == "output" and self.text in record.data["text"]

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        for record in reversed(cursor.exchanges):
            if self.matches(record, cursor):
                return f"it came at {seconds(record.time)}, ahead of the step before; none has come since"
        if not cursor.exchanges or cursor.exchanges[-1].time < since:
            return f"no line has come since {seconds(since)}"
        return f"no line since {seconds(since)} holds that text"


def _has(wanted: Condition | None, value: str | None) -> bool:
    """Return whether there is a value that fits. Without a condition, there must be no value."""
    if wanted is None:
        return value is None
    return value is not None and wanted.accepts(value)


@dataclass(frozen=True)
class Group:
    """Several patterns or groups. Any one of them must match, or with `needs_all`, all at one moment."""

    members: tuple["Pattern | Group", ...]
    needs_all: bool = False
    # For `element: all` and `element: any`: the words for the members, which differ only in their ids.
    stands_for: str = ""

    def __str__(self) -> str:
        if self.stands_for:
            return str(replace(self.patterns[0], name=self.stands_for))
        texts = [f"({each})" if isinstance(each, Group) else str(each) for each in self.members]
        return (" and " if self.needs_all else " or ").join(texts)

    @property
    def is_single(self) -> bool:
        return len(self.patterns) == 1 and not self.stands_for

    @property
    def is_every_element(self) -> bool:
        return self.needs_all and bool(self.stands_for)

    @cached_property
    def patterns(self) -> list[Pattern]:
        """The patterns at every depth."""
        return [pattern for member in self.members for pattern in _patterns_in(member)]

    @cached_property
    def by_element(self) -> dict[str, list[Pattern]]:
        grouped: dict[str, list[Pattern]] = {}
        for pattern in self.patterns:
            grouped.setdefault(pattern.element, []).append(pattern)
        return grouped

    @cached_property
    def is_about_one_moment(self) -> bool:
        """Whether it has an `all` at any depth. It then holds only states."""
        inner = (member.is_about_one_moment for member in self.members if isinstance(member, Group))
        return self.needs_all or any(inner)

    def holding(self, cursors: Mapping[str, Cursor]) -> list[Pattern]:
        """Return the patterns through which the group holds at the cursors; none if it does not hold."""
        found: list[Pattern] = []
        for member in self.members:
            held = _holding(member, cursors)
            # One member decides: one of `any` holds, or one of `all` does not.
            if bool(held) != self.needs_all:
                return held
            found += held
        return found

    def missed(self, cursors: Mapping[str, Cursor]) -> list[Pattern]:
        """Return the patterns for whose lack the group does not hold at the cursors."""
        lacking = [member for member in self.members if not _holding(member, cursors)]
        return [
            pattern
            for member in lacking
            for pattern in (member.missed(cursors) if isinstance(member, Group) else [member])
        ]


def _patterns_in(member: Pattern | Group) -> list[Pattern]:
    return member.patterns if isinstance(member, Group) else [member]


def _holding(member: Pattern | Group, cursors: Mapping[str, Cursor]) -> list[Pattern]:
    if isinstance(member, Group):
        return member.holding(cursors)
    return [member] if member.holds(cursors[member.element]) else []
