"""The geometry of timelines and histograms."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.analysis.report.request import ReportScope
from efes_sim.analysis.report.sequence import clip
from efes_sim.analysis.report.timeline import Span
from efes_sim.base.files import format_duration

_LEFT, _WIDTH = 130, 850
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
        step = next(each for each in _round_durations() if each * _MOST_TICKS >= self.end - self.start)
        times = range(-(-self.start // step) * step, self.end + 1, step)
        return [(self.x(time), f"{time / SECOND:,.10g} s") for time in times]

    def bars(self, spans: Iterable[Span]) -> list[tuple[Span, Bar]]:
        """A brief span is drawn wider than it is, and last, so that the next one does not cover it."""
        bars = [(span, self._bar(span, index)) for index, span in enumerate(spans)]
        return sorted(bars, key=lambda pair: pair[1].width == _NARROWEST)

    def _bar(self, span: Span, index: int) -> Bar:
        width = max(self.x(span.end) - self.x(span.start), _NARROWEST)
        room = int((width - 8) / _CHARACTER_WIDTH)
        label = clip(span.value or "several changes", room) if room >= 4 else ""
        shade = " brief" if width == _NARROWEST else " even" if index % 2 else ""
        return Bar(self.x(span.start), width, label, _tone(span.value) + shade)


def axis(duration: int, selection: ReportScope) -> Axis:
    end = duration if selection.end is None else min(duration, selection.end)
    return Axis(selection.start, max(end, selection.start + MILLISECOND))


def _tone(value: str | None) -> str:
    if value is None:
        return "merged"
    return "good" if value in _GOOD else "wrong" if value in _BAD else "off" if value in _OFF else "plain"


def columns(histogram: Mapping[str, Any]) -> list[tuple[str, int]]:
    """A label and a count for each bin. A summary leaves out the empty ones, but a plot must not."""
    counts = {round(each["up_to"] * SECOND): each["count"] for each in histogram["bins"] if each["up_to"]}
    ends = set(counts)
    for end in _round_durations():
        if end > max(counts, default=0):
            break
        ends |= {end} if end > min(counts) else set()
    at_once = [("0", each["count"]) for each in histogram["bins"] if each["up_to"] == 0]
    beyond = [("more", each["count"]) for each in histogram["bins"] if each["up_to"] is None]
    labels = {end: f"{end // SECOND}s" if end >= SECOND else format_duration(end) for end in ends}
    return [*at_once, *((labels[end], counts.get(end, 0)) for end in sorted(ends)), *beyond]
