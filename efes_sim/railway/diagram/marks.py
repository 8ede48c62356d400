"""What is drawn along an edge: signals and other landmarks, section borders, and the names of sections."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from efes_sim.railway.diagram.network import Edge
from efes_sim.railway.layout import Interval, LandmarkKind, Layout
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


def landmarks_on(edge: Edge, layout: Layout) -> list[Mark]:
    marks = []
    for piece in edge.pieces:
        low, high = sorted((piece.start, piece.end))
        for at, kind, name, forward in layout.landmarks[piece.track]:
            if kind != "diamond" and low <= at <= high:
                direction = 0 if forward is None else 1 if forward == piece.forward else -1
                marks.append(Mark(edge, piece.distance_to(at), kind, name, direction))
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


def marks_by_edge(
    edges: Iterable[Edge], layout: Layout, crossovers: Collection[Edge]
) -> dict[Edge, list[Mark]]:
    """Return the marks of each edge, from left to right.

    A section has its name where it has most room. That is on a crossover only if it covers nothing else.
    """
    marks: dict[Edge, list[Mark]] = {}
    # A landmark on the spot of a diamond lies on two edges.
    taken: set[tuple[str, str, int]] = set()
    names: dict[str, tuple[tuple[bool, float], Mark]] = {}
    for edge in edges:
        own = [mark for mark in landmarks_on(edge, layout) if _is_new(mark, taken)]
        sections = sections_on(edge, layout)
        borders = {end for _, low, high in sections for end in (low, high)} - {0, edge.length}
        marks[edge] = [*own, *(Mark(edge, distance, "border") for distance in borders)]
        places = sorted({0, edge.length, *(mark.distance for mark in marks[edge])})
        for name, low, high in sections:
            for index in range(bisect_left(places, low), bisect_right(places, high) - 1):
                merit = edge not in crossovers, places[index + 1] - places[index]
                if name not in names or merit > names[name][0]:
                    names[name] = merit, Mark(edge, (places[index] + places[index + 1]) / 2, "section", name)
    for _, mark in names.values():
        marks[mark.edge].append(mark)
    for own in marks.values():
        own.sort(key=lambda mark: (mark.distance, -mark.direction, mark.kind, mark.name))
    return marks


def _is_new(mark: Mark, taken: set[tuple[str, str, int]]) -> bool:
    if mark.distance not in (0, mark.edge.length):
        return True
    piece = mark.edge.pieces[-1 if mark.distance else 0]
    key = f"{mark.kind} {mark.name}", piece.track, piece.end if mark.distance else piece.start
    is_new = key not in taken
    taken.add(key)
    return is_new
