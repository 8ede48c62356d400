"""Finds where a replay differs from its trace.

Real time decides how an element's two ends interleave. So without times, order counts only within one
direction of an element's telegrams, and within one of its machines.
"""

import json
import re
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from efes_sim.base.files import printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line
from efes_sim.base.trace.record import unchecked_record
from efes_sim.base.trace.text import seconds
from efes_sim.checks.violation import Code, with_official_ids
from efes_sim.elements.sdi import DIAGNOSIS_PREFIX

# The kinds of record that are compared without times, each with the key that tells its streams apart.
_STREAM_KEYS = {"sent": "direction", "telegram": "direction", "transition": "machine"}
# Keys that an older trace of format 1 may lack, by the kind of record.
_ADDED_KEYS = {
    "result": frozenset({"code", "about", "broken"}),
    "rule": frozenset({"part"}),
    "violation": frozenset({"trains"}),
}
# The keys with words for people. An older trace has our own ids in them, and lacks this hint.
_WORDED_KEYS = ("why", "text", "expected", "instead")
_RELEASE_HINT = re.compile(r", so release: \d+ would fit")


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
    """Return whether two records are equal, but for what the recording release did not write."""
    if replayed is None or replayed == recorded:
        return replayed is not None
    if recorded.kind == "result" and recorded.data.get("code") == Code.NOT_DETERMINISTIC:
        return replayed.kind == "result"  # That verdict came from a second play, which is in no trace.
    added = _ADDED_KEYS.get(recorded.kind, frozenset()) - recorded.data.keys()
    is_same_event = (recorded.time, recorded.element, recorded.kind) == (
        replayed.time,
        replayed.element,
        replayed.kind,
    )
    return is_same_event and _content(recorded) == _content(replayed, added)


def _content(record: Record, left_out: frozenset[str] = frozenset()) -> dict[str, Any]:
    """Return the data of a record in a form that is the same whichever release wrote it.

    `official_id` follows from another key, and an older trace lacks it.
    """
    data: dict[str, Any] = {key: value for key, value in record.data.items() if key not in left_out}
    data.pop("official_id", None)
    for key in _WORDED_KEYS:
        if isinstance(words := data.get(key), str):
            data[key] = with_official_ids(_RELEASE_HINT.sub("", words))
    return data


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
        is_equal = replayed is not None and (
            replayed.data == line.record.data or _content(replayed) == _content(line.record)
        )
        return None if is_equal else Difference(line.number, line.record, replayed)

    def surplus(self, line_number: int, before: int) -> Difference | None:
        first = min(
            (records[0] for records in self._unmatched.values()), key=lambda record: record.time, default=None
        )
        return Difference(line_number, None, first) if first and first.time < before else None
