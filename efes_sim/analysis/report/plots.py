"""The geometry of timelines and histograms."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.analysis.report.request import ReportScope
from efes_sim.analysis.report.timeline import Span
from efes_sim.base.files import format_duration
from efes_sim.base.trace.text import clip

# In the units of a timeline's viewBox: the room for the labels, and the length of the time axis.
_LEFT = 130
_WIDTH = 850
_CHARACTER_WIDTH = 6.7
_MOST_TICKS = 8
_NARROWEST = 2.0
_GOOD = frozenset({"OPERATIONAL", "ESTABLISHED", "connected"})
_BAD = frozenset({"FALLBACK_MODE", "IMPERMISSIBLE", "trailed", "unintended_position", "disturbed"})
_OFF = frozenset({"NO_OPERATING_VOLTAGE", "disconnected", "none", "unknown", "no_aspect"})


def _round_durations() -> Iterator[int]:
    return (step * 10**power * MILLISECOND for power in count() for step in (1, 2, 5))


class Bar(NamedTuple):
    x: float
    width: float
    label: str
    look: str


@dataclass(frozen=True)
class Axis:
    start: int
    end: int

    def x(self, time: int) -> float:
        return _LEFT + _WIDTH * (time - self.start) / (self.end - self.start)

    def ticks(self) -> list[tuple[float, str]]:
        step = next(step for step in _round_durations() if step * _MOST_TICKS >= self.end - self.start)
        first = (self.start + step - 1) // step * step
        times = range(first, self.end + 1, step)
        return [(self.x(time), f"{time / SECOND:,.10g} s") for time in times]

    def bars(self, spans: Iterable[Span]) -> list[tuple[Span, Bar]]:
        """A brief span is drawn wider than it is, and last, so that the next one does not cover it."""
        bars = [(span, self._bar(span, index)) for index, span in enumerate(spans)]
        return sorted(bars, key=lambda pair: pair[1].width == _NARROWEST)

    def _bar(self, span: Span, index: int) -> Bar:
        width = max(self.x(span.end) - self.x(span.start), _NARROWEST)
        room = int((width - 8) / _CHARACTER_WIDTH)
        label = clip(span.value or "several changes", room) if room >= 4 else ""
        look = _tone(span.value)
        if width == _NARROWEST:
            look += " brief"
        elif index % 2:
            look += " even"
        return Bar(self.x(span.start), width, label, look)


def axis(duration: int, selection: ReportScope) -> Axis:
    end = duration if selection.end is None else min(duration, selection.end)
    return Axis(selection.start, max(end, selection.start + MILLISECOND))


def _tone(value: str | None) -> str:
    if value is None:
        return "merged"
    if value in _GOOD:
        return "good"
    if value in _BAD:
        return "wrong"
    return "off" if value in _OFF else "plain"


def columns(histogram: Mapping[str, Any]) -> list[tuple[str, int]]:
    """Return a label and a count for each bin. A summary leaves out the empty ones, but a plot must not."""
    first, last = [], []
    counts: dict[int, int] = {}
    for entry in histogram["bins"]:
        if entry["up_to"] is None:
            last.append(("more", entry["count"]))
        elif entry["up_to"] == 0:
            first.append(("0", entry["count"]))
        else:
            counts[round(entry["up_to"] * SECOND)] = entry["count"]
    for end in _round_durations():
        if end > max(counts, default=0):
            break
        if end > min(counts):
            counts.setdefault(end, 0)
    return [*first, *((_bin_label(end), counts[end]) for end in sorted(counts)), *last]


def _bin_label(end: int) -> str:
    return f"{end // SECOND}s" if end >= SECOND else format_duration(end)
