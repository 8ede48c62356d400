"""What lies left of what, and what lies above what.

The order from left to right follows the coordinates, or else the lengths of the tracks.

The order from top to bottom is clear, except for ends: a siding lies in a face, and may pass another siding
on either side. So each end gets a tie, which is an edge that is not drawn. It leads to a corner of the face
which lies beyond the end. With the ties, a walk that takes the upper edge first meets all edges from top to
bottom. And no tracks cross as long as each tie runs from left to right.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count

import networkx as nx

from efes_sim.railway.diagram.coordinates import Coordinates
from efes_sim.railway.diagram.embedding import surplus_by_face
from efes_sim.railway.diagram.network import LEFT, RIGHT, Edge, Node, Port, corner_at, edges_of, faces_of
from efes_sim.railway.units import METRE


def estimate_positions(nodes: Sequence[Node], coordinates: Coordinates) -> float:
    """Give each node of one part its `position`. Return how high up the coordinates put the part."""
    numbers = count()
    places = {
        node: place
        for node in nodes
        for port in node.clockwise
        if (place := coordinates.place_of(port)) is not None
    }
    # Each node counts from the nearest one whose position is known.
    known = [(node, place.real) for node, place in places.items()] or [(nodes[0], 0)]
    waiting = [(-1.0, next(numbers), node, position) for node, position in known]
    done: set[Node] = set()
    while waiting:
        distance, _, node, position = heappop(waiting)
        if node not in done:
            done.add(node)
            node.position = position
            for port in node.clockwise:
                step = port.edge.length / METRE
                beyond = position + (step if port.side == RIGHT else -step)
                heappush(waiting, (max(distance, 0) + step, next(numbers), port.twin.node, beyond))
    for node in nodes:
        _keep_on_its_side(node)
    if not places:
        first = min(node.position for node in nodes)
        for node in nodes:
            node.position -= first
    return sum(place.imag for place in places.values()) / max(len(places), 1)


def _keep_on_its_side(node: Node) -> None:
    """A track that winds may end left of its start in the coordinates, although it is drawn to the right."""
    for side, sign in ((LEFT, 1), (RIGHT, -1)):
        for port in () if node.sides[1 - side] else node.sides[side]:
            if sign * (node.position - port.twin.node.position) <= 0:
                node.position = port.twin.node.position + sign * port.edge.length / METRE


def from_left_to_right(nodes: Sequence[Node]) -> list[Node]:
    graph: nx.DiGraph[Node] = nx.DiGraph()
    graph.add_edges_from((first.node, last.node) for first, last in (edge.ports for edge in edges_of(nodes)))
    return list(nx.topological_sort(graph))


@dataclass(eq=False)
class _Corner:
    """A place at which the border of a face turns back. The corners of a face form a ring."""

    port: Port
    is_end: bool
    neighbours: list["_Corner"] = field(default_factory=list)
    """The one before it, and the one after it. There are none once it has been tied off."""
    tied: tuple[list[Node], list[Node]] = field(default_factory=lambda: ([], []))
    """The ends that are tied to it: those that came after it, and those that came before it."""

    def target(self, way: int) -> "_Corner | None":
        """Return the corner to which this end can be tied: the second in this way, if neither is an end."""
        if not (self.is_end and self.neighbours):
            return None
        near = self.neighbours[way]
        far = near.neighbours[way]
        return None if near.is_end or far.is_end else far


class Stacking:
    """The order of the edges of one part from top to bottom, and the ties that it rests on."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.ties: list[tuple[Node, Node]] = []
        """Each pair must lie in this order from left to right."""
        self._onward: defaultdict[Node, list[Edge | Node]] = defaultdict(list)
        faces = faces_of(nodes)
        _, outside = surplus_by_face(faces)
        for node in nodes:
            self._onward[node] = [port.edge for port in node.sides[RIGHT]]
        untied = [self._tie_ends(face) for face in faces]
        self.edges = list(self._from_top_to_bottom(nodes, _left_ends(untied[outside])))

    def _tie_ends(self, face: Sequence[Port]) -> list[_Corner]:
        """Tie each end as far away as it can be, so that the ties disturb the true order least."""
        corners = [_Corner(port, turn < 0) for port in face if (turn := corner_at(port))]
        for index, corner in enumerate(corners):
            corner.neighbours = [corners[index - 1], corners[(index + 1) % len(corners)]]
        numbers = count()

        def choices(corner: _Corner) -> Iterator[tuple[float, int, _Corner, int, _Corner]]:
            for way in (0, 1):
                if target := corner.target(way):
                    room = target.port.node.position - corner.port.node.position
                    yield -room if corner.port.side == LEFT else room, next(numbers), corner, way, target

        waiting = [choice for corner in corners for choice in choices(corner)]
        heapify(waiting)
        while waiting:
            *_, end, way, target = heappop(waiting)
            if end.target(way) is not target:
                continue
            target.tied[way].append(end.port.node)
            behind = end.neighbours[1 - way]
            end.neighbours[way].neighbours, end.neighbours = [], []
            behind.neighbours[way], target.neighbours[1 - way] = target, behind
            for near in (behind, behind.neighbours[1 - way], target.neighbours[way]):
                for choice in choices(near):
                    heappush(waiting, choice)
        for corner in corners:
            self._note_ties(corner)
        return [corner for corner in corners if corner.neighbours]

    def _note_ties(self, corner: _Corner) -> None:
        node, ends = corner.port.node, [*corner.tied[1], *corner.tied[0][::-1]]
        if corner.port.side == RIGHT:
            self._onward[node][1:1] = ends
            self.ties += [(node, end) for end in ends]
        else:
            for end in ends:
                self._onward[end].append(node)
                self.ties.append((end, node))

    def _from_top_to_bottom(self, nodes: Sequence[Node], left_ends: Sequence[Node]) -> Iterator[Edge]:
        missing = Counter({node: len(node.sides[LEFT]) for node in nodes})
        missing.update([*left_ends, *(later for _, later in self.ties)])
        stack: list[Edge | Node] = list(left_ends[::-1])
        while stack:
            node = stack.pop()
            if isinstance(node, Edge):
                yield node
                node = node.ports[1].node
            missing[node] -= 1
            if not missing[node]:
                stack += self._onward[node][::-1]


def _left_ends(outside: Sequence[_Corner]) -> list[Node]:
    """Return the ends on the left of the outer face, from top to bottom. Its border runs clockwise."""
    ends = [corner.port for corner in outside if corner.is_end]
    start = next(index for index, port in enumerate(ends) if port.side == LEFT)
    return [port.node for port in [*ends[start:], *ends[:start]] if port.side == RIGHT][::-1]
