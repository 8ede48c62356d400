"""Compares telegrams and transitions without their times.

Real time decides how an element's two ends interleave, so order counts only within one direction of an
element's telegrams, and within one of its machines.
"""

from collections import defaultdict, deque
from typing import TypeAlias

from efes_sim.analysis.replay.difference import Difference
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line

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
