"""Sequence diagrams: which records are drawn, what is kept of a long sequence, and the lanes of each row."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from efes_sim.base.trace import Record
from efes_sim.base.trace.data import Values
from efes_sim.base.trace.text import Party, Vocabulary, clip, describe, show_value, show_values

DRAWN_KINDS = frozenset(
    {
        "telegram",
        "smi",
        "train",
        "transition",
        "scp",
        "fault",
        "finding",
        "violation",
        "action",
        "operator",
        "output",
        "discard",
        "diagnostic",
        "item",
    }
)
MOST_ROWS = 400


class DiagramEvent(NamedTuple):
    """An arrow has a source and a target, a note only a source, and a band across the diagram neither."""

    time: int
    element: str | None
    # Its look, such as "telegram", "fault" or "failure".
    style: str
    text: str
    source: Party | None = None
    target: Party | None = None
    requirement: str = ""
    # How many rows this one stands for, if it is the band of a gap.
    left_out: int = 0
    # What a telegram means, such as "T1 occupied".
    meaning: str = ""

    @property
    def words(self) -> str:
        return f"{self.meaning} · {self.text}" if self.meaning else self.text


def gap(time: int, rows: int) -> DiagramEvent:
    return DiagramEvent(time, None, "gap", f"Rows left out here: {rows:,}", left_out=rows)


def describe_step(step: Values) -> str:
    return " ".join(
        f"{keyword}: {show_values(body) if isinstance(body, Mapping) else show_value(body)}"
        for keyword, body in step.items()
    )


def event_of(
    record: Record, station: Vocabulary | None, *, element_is_primary: bool = False
) -> DiagramEvent | None:
    """Return the row of the diagram for a record, if it gets one."""
    description = describe(record, station) if _is_drawn(record) else None
    if description is None or (description.source not in (None, "interlocking") and record.element is None):
        return None
    text, source = description.caption, description.source
    if (part := record.data.get("part")) and not description.meaning:
        text += f" ({part})"
    if source in ("primary", "secondary"):
        is_element = (source == "primary") == element_is_primary
        source = "element" if is_element else "interlocking"
    requirement = clip(description.requirement or "", 40)
    return DiagramEvent(
        record.time,
        record.element,
        description.style,
        clip(text),
        source,
        description.target,
        requirement,
        meaning=clip(description.meaning),
    )


def _is_drawn(record: Record) -> bool:
    if record.kind == "transition":
        return record.data["from"] != record.data["to"] and not record.data["from"].startswith("Initial")
    return record.kind in DRAWN_KINDS


class Excerpt:
    """The first and the last events of a sequence of any length."""

    def __init__(self) -> None:
        self.count = 0
        self._head: list[DiagramEvent] = []
        self._tail: deque[DiagramEvent] = deque(maxlen=MOST_ROWS // 2)

    def add(self, event: DiagramEvent) -> None:
        self.count += 1
        if len(self._head) < MOST_ROWS // 2:
            self._head.append(event)
        else:
            self._tail.append(event)

    def events(self, most: int) -> list[DiagramEvent]:
        """Return the first and the last events, with a band for what is left out between them."""
        kept, half = [*self._head, *self._tail], min(most, MOST_ROWS) // 2
        if self.count <= 2 * half:
            return kept
        return [*kept[:half], gap(kept[half - 1].time, self.count - 2 * half), *kept[-half:]]


class Row(NamedTuple):
    event: DiagramEvent
    source: int | None
    target: int | None


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    rows: list[Row]


def lay_out(events: Sequence[DiagramEvent], interlocking: str) -> Diagram:
    """Give each event its lanes. The interlocking is on the left, and the MDM on the right."""
    elements = list(dict.fromkeys(event.element for event in events if event.source and event.element))
    has_mdm = any("mdm" in (event.source, event.target) for event in events)

    def lane(party: Party | None, element: str | None) -> int | None:
        if party == "element" and element:
            return 1 + elements.index(element)
        if party == "mdm":
            return 1 + len(elements)
        return None if party is None else 0

    def named(event: DiagramEvent) -> DiagramEvent:
        """A note may cover several lanes, so it says which element it is about."""
        is_ambiguous = len(elements) > 1 and event.element and event.source and event.target is None
        return event._replace(text=f"{event.element}: {event.text}") if is_ambiguous else event

    rows = [
        Row(named(event), lane(event.source, event.element), lane(event.target, event.element))
        for event in events
    ]
    lanes = [interlocking, *elements]
    if has_mdm:
        lanes.append("MDM")
    return Diagram(lanes, rows)
