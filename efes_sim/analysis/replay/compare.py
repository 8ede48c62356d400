"""Finds where a replay differs from its trace.

Real time decides how an element's two ends interleave. So without times, order counts only within one
direction of an element's telegrams, and within one of its machines.
"""

import json
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from efes_sim.base.files import printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line
from efes_sim.base.trace.record import unchecked_record
from efes_sim.base.trace.text import seconds
from efes_sim.checks.violation import Code
from efes_sim.elements.sdi import DIAGNOSIS_PREFIX

# The kinds of record that are compared without times, each with the key that tells its streams apart.
_STREAM_KEYS = {"sent": "direction", "telegram": "direction", "transition": "machine"}
# Keys that an older trace of format 1 may lack, by the kind of record.
_ADDED_KEYS = {"result": frozenset({"code", "about", "broken"}), "rule": frozenset({"part"})}


class _Stream(NamedTuple):
    element: str | None
    kind: str
    direction_or_machine: str


@dataclass(frozen=True)
class Difference:
    """The first place where a replay differs. A side is None if only the other has a record there."""

    line_number: int
    recorded: Record | None
    replayed: Record | None

    @property
    def first(self) -> Record:
        """The recorded record, or else the replayed one."""
        record = self.recorded or self.replayed
        assert record is not None
        return record

    def __str__(self) -> str:
        first, last = self.first.to_json(), (self.replayed or self.first).to_json()
        keys = [key for key in first | last if first.get(key) != last.get(key)]
        lines = [
            f"{self.line_number}: the first difference is at {seconds(self.first.time)}",
            f"  recorded: {_show(self.recorded)}",
            f"  replayed: {_show(self.replayed)}",
        ]
        if keys:
            lines.append(f"  differs:  {', '.join(keys)}")
        return "\n".join(map(printable, lines))


def _show(record: Record | None) -> str:
    return json.dumps(record.to_json()) if record else "nothing"


def is_same(recorded: Record, replayed: Record | None) -> bool:
    """Return whether two records are equal, but for keys that the recording release did not write."""
    if replayed is None or replayed == recorded:
        return replayed is not None
    if recorded.kind == "result" and recorded.data.get("code") == Code.NOT_DETERMINISTIC:
        return replayed.kind == "result"  # That verdict came from a second play, which is in no trace.
    added = _ADDED_KEYS.get(recorded.kind, frozenset()) - recorded.data.keys()
    return recorded.to_json() == {key: value for key, value in replayed.to_json().items() if key not in added}


def is_diagnosis(record: Record) -> bool:
    return record.kind == "state" and all(name.startswith(DIAGNOSIS_PREFIX) for name in record.data["values"])


def as_written(record: Record) -> Record:
    """Return a record as it would be read from a file: with lists for tuples, and safe from later changes."""
    return unchecked_record(
        record.time, record.element, record.kind, json.loads(json.dumps(dict(record.data)))
    )


def is_compared(record: Record) -> bool:
    return record.kind in _STREAM_KEYS


def _stream(record: Record) -> _Stream:
    return _Stream(record.element, record.kind, str(record.data.get(_STREAM_KEYS[record.kind])))


class Streams:
    """The replayed records that have not met their recorded ones yet."""

    def __init__(self) -> None:
        self._unmatched: defaultdict[_Stream, deque[Record]] = defaultdict(deque)

    def add(self, replayed: Record) -> None:
        if is_compared(replayed):
            self._unmatched[_stream(replayed)].append(replayed)

    def forget(self, element: str) -> None:
        for stream in [stream for stream in self._unmatched if stream.element == element]:
            del self._unmatched[stream]

    def has_one_for(self, recorded: Record) -> bool:
        return _stream(recorded) in self._unmatched

    def match(self, line: Line) -> Difference | None:
        stream = _stream(line.record)
        waiting = self._unmatched[stream]
        replayed = waiting.popleft() if waiting else None
        if not waiting:
            del self._unmatched[stream]
        is_equal = replayed is not None and replayed.data == line.record.data
        return None if is_equal else Difference(line.number, line.record, replayed)

    def surplus(self, line_number: int, before: int) -> Difference | None:
        first = min(
            (records[0] for records in self._unmatched.values()), key=lambda record: record.time, default=None
        )
        return Difference(line_number, None, first) if first and first.time < before else None
