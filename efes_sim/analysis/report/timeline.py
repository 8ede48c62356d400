"""The values of an element's variables over time, in a bounded number of spans."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from efes_sim.analysis.report.sequence import clip
from efes_sim.base.trace.text import show_value

MOST_SPANS = 120
_MOST_TRACKS = 16
_OF_THE_CONNECTION = ("est", "scp", "pdi", "primary", "smi")
_OF_THE_KIND = {
    "point": ("position", "movement"),
    "light_signal": ("aspect",),
    "train_detection": ("occupancy", "passing"),
    "level_crossing": ("activation", "barriers"),
    "io": ("outputs", "inputs"),
    "adjacent": (),
}


class Span(NamedTuple):
    start: int
    end: int
    # None stands for several changes that were merged.
    value: str | None


class Track:
    def __init__(self) -> None:
        self._changes: list[tuple[int, str | None]] = []

    def set(self, time: int, value: str) -> None:
        if self._changes and self._changes[-1][0] >= time:
            time = self._changes.pop()[0]
        if not self._changes or self._changes[-1][1] != value:
            self._changes.append((time, value))
        if len(self._changes) > MOST_SPANS:
            self._changes = _merged(self._changes, MOST_SPANS // 2)

    def spans(self, end: int, most: int) -> Iterator[Span]:
        changes = self._changes if len(self._changes) <= most else _merged(self._changes, most)
        for (start, value), (until, _) in pairwise([*changes, (end, None)]):
            yield Span(start, max(start, until), value)


def _merged(changes: list[tuple[int, str | None]], most: int) -> list[tuple[int, str | None]]:
    """The longest spans and the latest few stay as they are."""
    latest = len(changes) - max(most // 4, 1)
    by_length = sorted(range(latest), key=lambda index: changes[index][0] - changes[index + 1][0])
    exact = {*by_length[: most // 4], *range(latest, len(changes))}
    merged: list[tuple[int, str | None]] = []
    for index, (time, value) in enumerate(changes):
        if index in exact or (index + 1 in exact and (index == 0 or index - 1 in exact)):
            merged.append((time, value))
        elif not merged or merged[-1][1] is not None:
            merged.append((time, None))
    return merged


class Timeline:
    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.is_partial = False
        self._tracks: dict[tuple[str, str], Track] = {}

    def see(self, time: int, part: str, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not self._is_shown(name):
                continue
            if (part, name) not in self._tracks:
                if len(self._tracks) >= _MOST_TRACKS and (part or name not in _OF_THE_CONNECTION):
                    self.is_partial = True
                    continue
                self._tracks[part, name] = Track()
            self._tracks[part, name].set(time, clip(show_value(value), 60))

    def tracks(self) -> list[tuple[str, Track]]:
        def rank(key: tuple[str, str]) -> int:
            return _OF_THE_CONNECTION.index(key[1]) if key[1] in _OF_THE_CONNECTION else _MOST_TRACKS

        return [(" ".join(key).strip(), self._tracks[key]) for key in sorted(self._tracks, key=rank)]

    def _is_shown(self, name: str) -> bool:
        """Of a user's own kind we cannot tell what matters, and so show all."""
        chosen = _OF_THE_KIND.get(self.kind)
        return name in _OF_THE_CONNECTION or ("." not in name if chosen is None else name in chosen)
