"""Where a replay parts from its trace."""

import json
from dataclasses import dataclass

from efes_sim.base.files import printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds


@dataclass(frozen=True)
class Difference:
    """A side is None if it has nothing where the other has a record."""

    line_number: int
    recorded: Record | None
    replayed: Record | None

    def __str__(self) -> str:
        sides = [each.to_json() for each in (self.recorded, self.replayed) if each]
        first, last = sides[0], sides[-1]
        keys = [key for key in first | last if first.get(key) != last.get(key)]
        time = next(each.time for each in (self.recorded, self.replayed) if each)
        lines = [
            f"{self.line_number}: the first difference is at {seconds(time)}",
            f"  recorded: {_show(self.recorded)}",
            f"  replayed: {_show(self.replayed)}",
            *([f"  differs:  {', '.join(keys)}"] if keys else []),
        ]
        return "\n".join(map(printable, lines))


def _show(record: Record | None) -> str:
    return json.dumps(record.to_json()) if record else "nothing"


def as_written(record: Record) -> Record:
    """As it would be read back from a file: with lists for tuples, and safe from later changes."""
    return Record(record.time, record.element, record.kind, json.loads(json.dumps(dict(record.data))))
