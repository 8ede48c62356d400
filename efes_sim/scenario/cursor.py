"""How far a scenario has read in one element's part of the trace."""

from collections import deque
from typing import Any

from efes_sim.connection import Connection
from efes_sim.trace import Record

_EXCHANGES_KEPT = 8


class Cursor:
    def __init__(self, connection: Connection) -> None:
        spec = connection.spec
        self.time = connection.context.agenda.now
        self.values: dict[str, dict[str, Any]] = {
            name: connection.values(name) for name in (spec.id, *spec.parts)
        }
        self.changed_at: dict[tuple[str, str], int] = {}
        self.exchanges: deque[Record] = deque(maxlen=_EXCHANGES_KEPT)
        self.unread: deque[Record] = deque()

    def add(self, record: Record) -> None:
        self.unread.append(record)

    def read(self) -> Record:
        """Move past the next record. `values` are then the variables as they were just after it."""
        record = self.unread.popleft()
        self.time = record.time
        if record.kind == "state":
            name = record.data.get("part", record.element)
            values = self.values[name]
            for label, value in record.data["values"].items():
                values[label] = value
                self.changed_at[name, label] = record.time
        elif record.kind == "telegram":
            self.exchanges.append(record)
        return record

    def move_to_present(self) -> None:
        while self.unread:
            self.read()
