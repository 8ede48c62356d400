"""Keeps the two ends of a sequence of any length, and gives each row its lanes."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from efes_sim.analysis.report.sequence import Event, Party

MOST_ROWS = 400


class Excerpt:
    def __init__(self) -> None:
        self.count = 0
        self._head: list[Event] = []
        self._tail: deque[Event] = deque(maxlen=MOST_ROWS // 2)

    def add(self, event: Event) -> None:
        self.count += 1
        (self._head if len(self._head) < MOST_ROWS // 2 else self._tail).append(event)

    def events(self, most: int) -> list[Event]:
        """The first and the last, with a band for what is left out between them."""
        kept, half = [*self._head, *self._tail], min(most, MOST_ROWS) // 2
        if self.count <= 2 * half:
            return kept
        gap = Event(kept[half - 1].time, None, "gap", f"Rows left out here: {self.count - 2 * half:,}")
        return [*kept[:half], gap, *kept[-half:]]


class Row(NamedTuple):
    event: Event
    source: int | None
    target: int | None


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    rows: list[Row]


def lay_out(events: Sequence[Event], interlocking: str) -> Diagram:
    """The interlocking is on the left, and the MDM on the right."""
    elements = list(dict.fromkeys(each.element for each in events if each.source and each.element))
    has_mdm = any("mdm" in (each.source, each.target) for each in events)

    def lane(party: Party | None, element: str | None) -> int | None:
        if party == "element" and element:
            return 1 + elements.index(element)
        return None if party is None else 1 + len(elements) if party == "mdm" else 0

    def named(event: Event) -> Event:
        """A note may cover several lanes, so it says which element it is about."""
        is_ambiguous = len(elements) > 1 and event.source is not None and event.target is None
        return event._replace(text=f"{event.element}: {event.text}") if is_ambiguous else event

    rows = [
        Row(named(each), lane(each.source, each.element), lane(each.target, each.element)) for each in events
    ]
    return Diagram([interlocking, *elements, *(["MDM"] if has_mdm else [])], rows)
