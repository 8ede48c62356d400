"""The values of an element's variables over time, in a bounded number of spans."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from efes_sim.base.trace.text import clip, show_value
from efes_sim.elements.registry import installed_kind

MOST_SPANS = 120
_MOST_TRACKS = 16
_OF_THE_CONNECTION = ("est", "scp", "pdi", "primary", "smi")
_LONGEST_VALUE = 60


class Span(NamedTuple):
    start: int
    end: int
    # None stands for several changes that were merged.
    value: str | None


class _Change(NamedTuple):
    time: int
    value: str | None


class Track:
    """The values of one variable over time. When there are too many, short ones are merged."""

    def __init__(self) -> None:
        self._changes: list[_Change] = []

    def set(self, time: int, value: str) -> None:
        if self._changes and self._changes[-1].time >= time:
            time = self._changes.pop().time
        if not self._changes or self._changes[-1].value != value:
            self._changes.append(_Change(time, value))
        if len(self._changes) > MOST_SPANS:
            self._changes = _merged(self._changes, MOST_SPANS // 2)

    def spans(self, end: int, most: int) -> Iterator[Span]:
        changes = self._changes if len(self._changes) <= most else _merged(self._changes, most)
        for change, following in pairwise([*changes, _Change(end, None)]):
            yield Span(change.time, max(change.time, following.time), change.value)


def _merged(changes: list[_Change], most: int) -> list[_Change]:
    """Return at most `most` changes. The longest spans and the latest few stay, and the rest are merged."""
    first_latest = len(changes) - max(most // 4, 1)
    longest_first = sorted(
        range(first_latest), key=lambda index: changes[index + 1].time - changes[index].time, reverse=True
    )
    kept = {*longest_first[: most // 4], *range(first_latest, len(changes))}
    merged: list[_Change] = []
    for index, change in enumerate(changes):
        has_nothing_to_merge_with = index + 1 in kept and (index == 0 or index - 1 in kept)
        if index in kept or has_nothing_to_merge_with:
            merged.append(change)
        elif not merged or merged[-1].value is not None:
            merged.append(_Change(change.time, None))
    return merged


class Timeline:
    """The tracks of one element: the states of its connection, and its kind's `timeline_variables`."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.is_partial = False
        installed = installed_kind(kind)
        self._chosen = installed.timeline_variables if installed else None
        self._tracks: dict[tuple[str, str], Track] = {}

    def add(self, time: int, part: str, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not self._is_shown(name):
                continue
            if (part, name) not in self._tracks:
                if len(self._tracks) >= _MOST_TRACKS and (part or name not in _OF_THE_CONNECTION):
                    self.is_partial = True
                    continue
                self._tracks[part, name] = Track()
            self._tracks[part, name].set(time, clip(show_value(value), _LONGEST_VALUE))

    def tracks(self) -> list[tuple[str, Track]]:
        def rank(key: tuple[str, str]) -> int:
            return _OF_THE_CONNECTION.index(key[1]) if key[1] in _OF_THE_CONNECTION else _MOST_TRACKS

        return [(" ".join(key).strip(), self._tracks[key]) for key in sorted(self._tracks, key=rank)]

    def _is_shown(self, name: str) -> bool:
        if name in _OF_THE_CONNECTION:
            return True
        if self._chosen is None:
            # The kind is not installed or makes no choice, so show all but groups such as `picture`.
            return "." not in name
        return name in self._chosen
