"""What `expect` and `never` look for in the trace."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.text import describe_telegram, seconds, show_value, show_values, with_units
from efes_sim.testbench.scenario.cursor import Cursor


@dataclass(frozen=True)
class Pattern(ABC):
    """Something to look for in the records of one element. A step tries it on each record that it reads."""

    element: str
    # The element's own id, or that of one of its parts.
    name: str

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


@dataclass(frozen=True)
class StatePattern(Pattern):
    """Variables that have these values at the same moment. Only this pattern can hold with no new record."""

    values: Mapping[str, Any]
    # For the labels that are no variables, but functions of them.
    derived: Mapping[str, Callable[[Mapping[str, Any]], Any]] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        return f"{self.name} with {show_values(with_units(self.values))}"

    def holds(self, cursor: Cursor) -> bool:
        return all(self._held(label, cursor) == value for label, value in self.values.items())

    def is_older_than(self, cursor: Cursor) -> bool:
        return all(cursor.changed_at.get((self.name, label), 0) < cursor.time for label in self.values)

    def _held(self, label: str, cursor: Cursor) -> Any:
        held = cursor.values[self.name]
        return self.derived[label](held) if label in self.derived else held.get(label)

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return record.kind == "state" and self.holds(cursor)

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        missed = (label for label, value in self.values.items() if self._held(label, cursor) != value)
        return "; ".join(self._describe(label, cursor) for label in missed)

    def _describe(self, label: str, cursor: Cursor) -> str:
        value = show_value(with_units({label: self._held(label, cursor)})[label])
        since = cursor.changed_at.get((self.name, label), 0 if cursor.saw_the_start else None)
        if label in self.derived or since is None:
            return f"{label} is {value}"
        return f"{label} has been {value} since {seconds(since)}"


@dataclass(frozen=True)
class FlowPattern(Pattern):
    """A flow on the SMI, either accepted or refused for this reason."""

    flow: str
    refused: str | None

    def __str__(self) -> str:
        outcome = f", refused as {self.refused}" if self.refused else ""
        return f"{self.flow} on the SMI of {self.name}{outcome}"

    def matches(self, record: Record, cursor: Cursor) -> bool:
        if record.kind != "smi":
            return False
        return record.data["flow"] == self.flow and record.data.get("refused") == self.refused

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        return f"none has come since {seconds(since)}"


@dataclass(frozen=True)
class TelegramPattern(Pattern):
    """A delivered telegram with these fields, or with this class of error."""

    sent_by: Side
    telegram: str | None
    fields: Mapping[str, Any]
    error: str | None = None

    def __str__(self) -> str:
        what = self.telegram or "a telegram"
        details = f"with a {self.error} error" if self.error else show_values(self.fields)
        way = "from" if self.sent_by is Side.ELEMENT else "to"
        return " ".join(filter(None, (what, details, way, self.name)))

    def matches(self, record: Record, cursor: Cursor) -> bool:
        if record.kind != "telegram" or not self._is_alike(record.data):
            return False
        if self.error or (self.telegram and "error" in record.data):
            return record.data.get("error") == self.error
        return all(record.data["fields"].get(label) == value for label, value in self.fields.items())

    def _is_alike(self, data: TelegramData) -> bool:
        """Whether the direction, the part and the name fit, whatever the fields are."""
        return (
            data["direction"] == self.sent_by.direction
            and self.name in (self.element, data.get("part"))
            and self.telegram in (None, data["name"])
        )

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        for record in reversed(cursor.exchanges):
            if record.time <= since and self.matches(record, cursor):
                return f"it came at {seconds(record.time)}, ahead of the step before; none has come since"
            if record.time >= since and record.kind == "telegram" and self._is_alike(record.data):
                return f"the last one was {describe_telegram(record.data)} at {seconds(record.time)}"
        return f"none has come since {seconds(since)}"


@dataclass(frozen=True)
class RequirementPattern(Pattern):
    """A row or rule that the element applies. A finding names a broken rule, and so does not count."""

    requirement: str

    def __str__(self) -> str:
        return f"{self.name} to apply {self.requirement}"

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return record.kind != "finding" and record.data.get("requirement") == self.requirement

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        return f"it has not since {seconds(since)}"
