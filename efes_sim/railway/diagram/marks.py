"""What is drawn along an edge: signals and other landmarks, section borders, and the names of sections."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from efes_sim.railway.diagram.network import Edge
from efes_sim.railway.layout import Interval, Landmark, LandmarkKind, Layout
from efes_sim.railway.units import METRE


@dataclass(eq=False)
class Mark:
    edge: Edge
    distance: float
    """From the first port of the edge."""
    kind: LandmarkKind | Literal["border", "section"]
    name: str = ""
    direction: int = 0
    """For a signal or a marker: 1 if it is for trains to the right, and -1 if to the left."""

    @property
    def position(self) -> float:
        first, last = (port.node.position for port in self.edge.ports)
        return first + (last - first) * (self.distance + METRE) / (self.edge.length + 2 * METRE)


def landmarks_on(edge: Edge, layout: Layout) -> dict[tuple[str, Landmark], Mark]:
    """Return a mark for each landmark, by its track and itself."""
    marks = {}
    for piece in edge.pieces:
        low, high = sorted((piece.start, piece.end))
        for landmark in layout.landmarks[piece.track]:
            at, kind, name, forward = landmark
            if kind != "diamond" and low <= at <= high:
                direction = 0 if forward is None else 1 if forward == piece.forward else -1
                marks[piece.track, landmark] = Mark(edge, piece.distance_to(at), kind, name, direction)
    return marks


def sections_on(edge: Edge, layout: Layout) -> list[Interval]:
    """Return the sections by their distances from the first port. Parts that touch are joined."""
    parts = []
    for piece in edge.pieces:
        first, last = sorted((piece.start, piece.end))
        for name, low, high in layout.sections[piece.track]:
            if max(low, first) < min(high, last):
                parts.append(
                    Interval(name, *sorted(map(piece.distance_to, (max(low, first), min(high, last)))))
                )
    joined: list[Interval] = []
    for part in sorted(parts):
        if joined and joined[-1].name == part.name and joined[-1].high >= part.low:
            part = part._replace(low=joined.pop().low)
        joined.append(part)
    return joined


def marks_by_edge(edges: Iterable[Edge], layout: Layout, slanted: Collection[Edge]) -> dict[Edge, list[Mark]]:
    """Return the marks of each edge, from left to right.

    A section has its name where it has most room. That is on a `slanted` edge only if it covers nothing else.
    """
    marks: dict[Edge, list[Mark]] = {}
    # A landmark at a diamond or a turn lies on two edges.
    taken: set[tuple[str, Landmark]] = set()
    names: dict[str, tuple[tuple[bool, float], Mark]] = {}
    for edge in edges:
        landmarks = landmarks_on(edge, layout)
        own = [mark for key, mark in landmarks.items() if key not in taken]
        taken.update(landmarks)
        sections = sections_on(edge, layout)
        borders = {end for _, low, high in sections for end in (low, high)} - {0, edge.length}
        marks[edge] = [*own, *(Mark(edge, distance, "border") for distance in borders)]
        places = sorted({0, edge.length, *(mark.distance for mark in marks[edge])})
        for name, low, high in sections:
            for index in range(bisect_left(places, low), bisect_right(places, high) - 1):
                merit = edge not in slanted, places[index + 1] - places[index]
                if name not in names or merit > names[name][0]:
                    names[name] = merit, Mark(edge, (places[index] + places[index + 1]) / 2, "section", name)
    for _, mark in names.values():
        marks[mark.edge].append(mark)
    for own in marks.values():
        own.sort(key=lambda mark: (mark.distance, -mark.direction, mark.kind, mark.name))
    return marks
