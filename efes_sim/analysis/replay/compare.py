"""Finds where a replay differs from its trace.

Real time decides how an element's two ends interleave. So without times, order counts only within one
direction of an element's telegrams, and within one of its machines.
"""

import json
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import TypeAlias

from efes_sim.base.files import printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line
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


_Stream: TypeAlias = tuple[str | None, str, str]

_STREAM_KEYS = {"sent": "direction", "telegram": "direction", "transition": "machine"}


def is_compared(record: Record) -> bool:
    return record.kind in _STREAM_KEYS


def _stream(record: Record) -> _Stream:
    return record.element, record.kind, str(record.data.get(_STREAM_KEYS[record.kind]))


class Streams:
    """The replayed records that have not met their recorded ones yet."""

    def __init__(self) -> None:
        self._unmatched: defaultdict[_Stream, deque[Record]] = defaultdict(deque)

    def add(self, replayed: Record) -> None:
        if is_compared(replayed):
            self._unmatched[_stream(replayed)].append(replayed)

    def forget(self, element: str) -> None:
        for stream in [each for each in self._unmatched if each[0] == element]:
            del self._unmatched[stream]

    def has_one_for(self, recorded: Record) -> bool:
        return _stream(recorded) in self._unmatched

    def match(self, line: Line) -> Difference | None:
        stream = _stream(line.record)
        waiting = self._unmatched[stream]
        replayed = waiting.popleft() if waiting else None
        if not waiting:
            del self._unmatched[stream]
        is_same = replayed is not None and replayed.data == line.record.data
        return None if is_same else Difference(line.number, line.record, replayed)

    def surplus(self, line_number: int, before: int) -> Difference | None:
        first = min((each[0] for each in self._unmatched.values()), key=lambda each: each.time, default=None)
        return Difference(line_number, None, first) if first and first.time < before else None
