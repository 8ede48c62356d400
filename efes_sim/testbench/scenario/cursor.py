"""How far a scenario has read in one element's part of the trace.

Theory of operation. An element can pass through several states in one instant, and its answer can come
before the step that expects it has begun. So `expect` and `never` do not look at the present. They read the
element's records in order, through a cursor that may lag behind. The player appends each new record to
`unread`. `read` moves past one, and brings `values` to what the variables were just after it.

An `expect` first tries the values at the cursor, then reads on, and stops just behind its match. The next
one starts there. So expectations on one element must be met in their order, while those on different
elements, each with its own cursor, may be met in any order.

    records of W1    pdi: A    telegram T    pdi: B         pdi: C
    time           ----1s----------1s----------1s-------------2s------------
    expect pdi: A         ^                                       it wakes at 1s, and leaves two unread
    expect T                          ^                           it passes at once
    expect pdi: B                                 ^               likewise
    wait: 5s                                                    ^ C has been read; only its value is left

A step that acts (`do`, `send`, `fault`, `lift`) first moves every cursor to the present, so that no older
record can pass for its result. A step that lets time pass (`wait`, `never`, `recover`) does so at its end.
`expect` and `reach` move only their own cursor.

Just after an action, the cursor still shows the values from before it. `effects` counts the records that the
action caused at once, and a step uses `look_ahead` to see whether they end the state that it looks for. Such
a state does not match: after `reset`, an expected state has to come back.

The player numbers the records of all elements in one sequence. A step about several elements reads their
cursors together, in the order of those numbers.
"""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from heapq import heapify, heappop, heapreplace
from itertools import islice
from typing import Any

from efes_sim.base.trace import Record
from efes_sim.station.simulation import Simulation

EXCHANGES_KEPT = 8
LOG = ""
"""In place of an element's id: the `output` records, which have a cursor of their own."""
VIOLATIONS = "\nviolations"
"""Likewise for the railway rules. No element's id has a line break."""
_TRAIN = "\ntrain "


def train_stream(train: str) -> str:
    return _TRAIN + train


def is_element(stream: str) -> bool:
    return stream != LOG and not stream.startswith("\n")


def stream_of(record: Record) -> str | None:
    """Return the id of the cursor that reads this record, if there can be one."""
    if record.kind == "train":
        return train_stream(record.data["train"])
    if record.kind == "violation":
        return VIOLATIONS
    return LOG if record.kind == "output" else record.element


def keep_exchange(exchanges: deque[Record], record: Record) -> None:
    """Add the record if it is one that a failure shows. Of a fault's strikes in a row, the last is enough."""
    if record.kind == "fault" and record.data["event"] == "strikes":
        if exchanges and exchanges[-1].kind == "fault":
            exchanges.pop()
        exchanges.append(record)
    elif record.kind in ("telegram", "output", "train") or (
        record.kind == "scp" and record.data["event"] == "terminated"
    ):
        exchanges.append(record)


class Cursor:
    """A position in one element's records, with the element's variables as they were at that position.

    The player adds the records, and the steps read them.
    """

    def __init__(self, simulation: Simulation, element: str) -> None:
        self._element = element
        self.has_program = len(simulation.sides) == 1
        self.time = simulation.agenda.now
        self.saw_the_start = self.time == 0
        self.values: dict[str, dict[str, Any]] = _present_values(simulation, element)
        # By the id of the element or part, and the name of the variable.
        self.changed_at: dict[tuple[str, str], int] = {}
        # What a failure shows.
        self.exchanges: deque[Record] = deque(maxlen=EXCHANGES_KEPT)
        # Each with its number. `position` is the number of the last one that was read.
        self.unread: deque[tuple[int, Record]] = deque()
        self.position = 0
        # Just after a step that acts: how many of the unread records it caused at once.
        self.effects = 0

    def add(self, number: int, record: Record) -> None:
        self.unread.append((number, record))

    def read(self) -> Record:
        """Move past the next record. `values` are then the variables as they were just after it."""
        self.position, record = self.unread.popleft()
        self.time, self.effects = record.time, 0
        if record.kind == "state":
            self._update(record.data.get("part", self._element), record.data["values"])
            return record
        if record.kind == "train":
            self._update(record.data["train"], record.data["values"])
        elif record.kind == "violation" and "severity" in record.data:
            self.values[VIOLATIONS].setdefault(record.data["code"], record.time)
        if record.kind != "fault" or self.has_program:
            keep_exchange(self.exchanges, record)
        return record

    def _update(self, name: str, changes: Mapping[str, Any]) -> None:
        values = self.values[name]
        for label, value in changes.items():
            values[label] = value
            self.changed_at[name, label] = self.time

    def look_ahead(self, count: int) -> Iterator["Cursor"]:
        """Yield a copy of the cursor as it will be after each of the next `count` records."""
        ahead = copy(self)
        ahead.values = {name: dict(values) for name, values in self.values.items()}
        ahead.changed_at, ahead.exchanges, ahead.unread = {}, deque(), deque(islice(self.unread, count))
        while ahead.unread:
            ahead.read()
            yield ahead

    def move_to_present(self) -> None:
        while self.unread:
            self.read()


def _present_values(simulation: Simulation, stream: str) -> dict[str, dict[str, Any]]:
    if stream == LOG:
        return {}
    if stream == VIOLATIONS:
        return {stream: dict(simulation.broken_rules)}
    if stream.startswith(_TRAIN):
        name = stream.removeprefix(_TRAIN)
        return {name: simulation.traffic.values(name) if simulation.traffic else {}}
    return {name: simulation.values(name) for name in (stream, *simulation.connections[stream].spec.parts)}


def in_trace_order(cursors: Collection[Cursor], deadline: int) -> Iterator[tuple[Cursor, Record]]:
    """Yield the earliest unread record with its cursor, up to the deadline. The caller reads it, or stops."""
    waiting = [(cursor.unread[0][0], cursor) for cursor in cursors if cursor.unread]
    heapify(waiting)
    while waiting:
        _, cursor = waiting[0]
        _, record = cursor.unread[0]
        if record.time > deadline:
            return
        yield cursor, record
        if cursor.unread:
            heapreplace(waiting, (cursor.unread[0][0], cursor))
        else:
            heappop(waiting)
