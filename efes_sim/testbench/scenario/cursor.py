"""How far a scenario has read in one element's part of the trace."""

from collections import deque
from collections.abc import Iterator
from copy import copy
from itertools import islice
from typing import Any

from efes_sim.base.trace import Record
from efes_sim.station.connection import Connection

EXCHANGES_KEPT = 8


class Cursor:
    def __init__(self, connection: Connection) -> None:
        spec = connection.spec
        self.time = connection.context.agenda.now
        self.saw_the_start = self.time == 0
        self.values: dict[str, dict[str, Any]] = {
            name: connection.values(name) for name in (spec.id, *spec.parts)
        }
        self.changed_at: dict[tuple[str, str], int] = {}
        self.exchanges: deque[Record] = deque(maxlen=EXCHANGES_KEPT)
        self.unread: deque[Record] = deque()
        # Just after a step that acts: how many of the unread records it caused at once.
        self.effects = 0

    def add(self, record: Record) -> None:
        self.unread.append(record)

    def read(self) -> Record:
        """Move past the next record. `values` are then the variables as they were just after it."""
        record = self.unread.popleft()
        self.time, self.effects = record.time, 0
        if record.kind == "state":
            name = record.data.get("part", record.element)
            values = self.values[name]
            for label, value in record.data["values"].items():
                values[label] = value
                self.changed_at[name, label] = record.time
        elif record.kind == "telegram" or (record.kind == "scp" and record.data["event"] == "terminated"):
            self.exchanges.append(record)
        return record

    def look_ahead(self, count: int) -> Iterator["Cursor"]:
        """A copy of the cursor, as it will be after each of the next records."""
        ahead = copy(self)
        ahead.values = {name: dict(values) for name, values in self.values.items()}
        ahead.changed_at, ahead.exchanges, ahead.unread = {}, deque(), deque(islice(self.unread, count))
        while ahead.unread:
            ahead.read()
            yield ahead

    def move_to_present(self) -> None:
        while self.unread:
            self.read()
