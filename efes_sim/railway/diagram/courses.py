"""From the placed points of the edges to the lines of the tracks, which know the distance at each vertex."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, groupby, islice, pairwise

from efes_sim.railway.diagram.network import MOST_FLYOVERS, Edge
from efes_sim.railway.diagram.schematic import Point, Vertex, point_between


def edge_course(
    start: Sequence[Point], marks: Sequence[Vertex], end: Sequence[Point], length: int
) -> list[Vertex]:
    """Return the line of an edge. Between two marks, the distance grows evenly along it."""
    points = [*start, *(mark.point for mark in marks), *end]
    along = list(accumulate((math.dist(*pair) for pair in pairwise(points)), initial=0.0))
    known = [(0, 0.0), *enumerate((mark.at for mark in marks), len(start)), (len(points) - 1, length)]
    vertices = [Vertex(0, *points[0])]
    for (first, first_at), (last, last_at) in pairwise(known):
        for index in range(first + 1, last):
            share = (along[index] - along[first]) / (along[last] - along[first])
            vertices.append(Vertex(min(first_at + (last_at - first_at) * share, last_at), *points[index]))
        vertices.append(Vertex(last_at, *points[last]))
    return vertices


def by_track(courses: Mapping[Edge, list[Vertex]]) -> dict[str, list[Vertex]]:
    """Cut the lines of the edges into those of their tracks."""
    parts = {}
    for edge, vertices in courses.items():
        rest = vertices[::-1]
        for piece in edge.pieces:
            own = _take_up_to(rest, piece.distance + piece.length)
            sign = 1 if piece.forward else -1
            turned = [Vertex(piece.start + sign * (at - piece.distance), x, y) for at, x, y in own]
            parts[piece.track, piece.number] = turned[::sign]
    tracks: defaultdict[str, list[Vertex]] = defaultdict(list)
    for (track, _), vertices in sorted(parts.items()):
        tracks[track] += vertices
    return {track: [vertex for vertex, _ in groupby(vertices)] for track, vertices in tracks.items()}


def _take_up_to(rest: list[Vertex], at: float) -> list[Vertex]:
    """Take the beginning of a line off a stack of its vertices. The cut stays on top."""
    taken = [rest.pop()]
    while rest and rest[-1].at <= at:
        taken.append(rest.pop())
    if rest and taken[-1].at < at:
        taken.append(Vertex(at, *point_between(taken[-1], rest[-1], at)))
    rest.append(taken[-1])
    return taken


def bridges(
    flyover_halves: Iterable[Sequence[Point]], courses: Iterable[Sequence[Vertex]]
) -> list[tuple[Point, Point]]:
    """Return where the flyovers cross a horizontal track, each with the direction of the flyover."""
    spans: defaultdict[float, list[Sequence[float]]] = defaultdict(list)
    for vertices in courses:
        for y, level in groupby(vertices, key=lambda vertex: vertex.y):
            xs = [vertex.x for vertex in level]
            spans[y].append((min(xs), max(xs)))
    found = {}
    for half in islice(flyover_halves, 2 * MOST_FLYOVERS):
        for first, last in pairwise(half):
            step = Point(last.x - first.x, last.y - first.y)
            for y in (y for y in spans if step.y and (y - first.y) * (y - last.y) <= 0):
                x = first.x + step.x * (y - first.y) / step.y
                if any(low < x < high for low, high in spans[y]):
                    found[Point(x, y)] = step
    return list(found.items())
