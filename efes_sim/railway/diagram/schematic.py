"""The geometry of a track diagram. Lengths are pixels, x grows to the right, and y grows downwards."""

import math
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from efes_sim.base.files import printable
from efes_sim.railway.layout import Layout

WITH_STATE = ("signal", "point", "derailer", "section", "level_crossing", "detection_point")
"""The kinds of thing that belong to an element."""

LEVEL_HEIGHT = 64
RUN = 44
"""How far a diagonal runs to the right from one level to the next."""
FONT_SIZE = 12
SIGNAL_LENGTH = 27
SIGNAL_OFFSET = 19
"""From the track to the middle of a signal."""
MIRRORED = "*"
"""It stands beside the name of a point whose left leg is drawn on the right."""

# A letter of the usual monospaced fonts is at most this wide.
_LETTER_WIDTH = 0.61 * FONT_SIZE
_AT = attrgetter("at")


class Point(NamedTuple):
    x: float
    y: float


class Vertex(NamedTuple):
    """A point of a drawn track, and its distance from the track's `from` end."""

    at: float
    x: float
    y: float

    @property
    def point(self) -> Point:
        return Point(self.x, self.y)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Symbol(NamedTuple):
    """Something on the track, at this point."""

    kind: str
    """A kind of landmark, or "point", "open" or "buffer"."""
    name: str
    x: float
    y: float
    direction: int = 0
    """1 if a signal is for trains to the right, or an end leads to the right. Otherwise -1, or 0 for none."""


class Label(NamedTuple):
    """A name beside a symbol or a section. `x` and `y` are its middle."""

    kind: str
    name: str
    x: float
    y: float

    @property
    def box(self) -> Box:
        half = text_width(self.name) / 2
        return Box(self.x - half, self.y - FONT_SIZE / 2 - 1, self.x + half, self.y + FONT_SIZE / 2 + 1)


def element_of(layout: Layout, kind: str, name: str) -> str | None:
    """Return the id of the element or part that a symbol or a label stands for, if there is one."""
    if kind == "point" and name in layout.blades:
        return layout.blades[name].element
    if kind == "derailer":
        return layout.settings.derailers[name].element or name
    return name if kind in WITH_STATE else None


def text_width(text: str) -> int:
    """A letter that a monospaced font may lack comes from another font, and may be twice as wide."""
    letters = (each for each in printable(text) if not unicodedata.combining(each))
    return math.ceil(_LETTER_WIDTH * sum(1 if each < "\u0500" else 2 for each in letters))


@dataclass(frozen=True)
class Schematic:
    """`draw`, the panel and the reports all show this."""

    frame: Box
    tracks: Mapping[str, Sequence[Vertex]]
    """The course of each track, from its `from` end. Distances are millimetres."""
    symbols: Sequence[Symbol]
    labels: Sequence[Label]
    places: Mapping[str, Point]
    """The middle of each element and part, by its id."""
    mirrored: Sequence[str]
    """The points whose left leg is drawn on the right. Each has a label of the kind "mirrored"."""
    bridges: Sequence[tuple[Point, Point]]
    """Where one track passes over another: the point, and the direction of the upper track."""

    def course(self, track: str, start: float, end: float) -> list[Point]:
        """Return the line of a part of a track, from `start` to `end`."""
        points = course_of(self.tracks[track], *sorted((start, end)))
        return points if start <= end else points[::-1]


def course_of(vertices: Sequence[Vertex], low: float, high: float) -> list[Point]:
    """Return the part of a line between two distances. It has at least one point."""
    first, last = bisect_left(vertices, low, key=_AT), bisect_right(vertices, high, key=_AT)
    start, end = (
        point_between(vertices[max(index - 1, 0)], vertices[min(index, len(vertices) - 1)], at)
        for index, at in ((first, low), (last, high))
    )
    inner = (vertex.point for vertex in vertices[first:last])
    return [point for point, _ in groupby([start, *inner, end])]


def point_between(before: Vertex, after: Vertex, at: float) -> Point:
    share = (at - before.at) / (after.at - before.at) if after.at > before.at else 0
    return Point(before.x + (after.x - before.x) * share, before.y + (after.y - before.y) * share)


def part_of(line: Sequence[Point], start: float, end: float) -> list[Point]:
    """Return the part of a line between two distances from its beginning."""
    points, done = [], 0.0
    for first, second in pairwise(line):
        length = math.dist(first, second)
        if length and done < end and start < done + length:
            for distance in (max(start - done, 0), min(end - done, length)):
                share = distance / length
                points.append(
                    Point(first.x + (second.x - first.x) * share, first.y + (second.y - first.y) * share)
                )
        done += length
    return list(dict.fromkeys(points))
