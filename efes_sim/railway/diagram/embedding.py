"""Gives each edge its direction on the page, and adds the U-turns and flyovers that the layout forces.

Theory of operation
-------------------
All track runs from left to right, and the left leg of a point stays its left leg. That fixes the order of the
edges around each node, and so the faces: the areas that the edges enclose. A face of such a drawing opens
between two legs and closes between two legs. Each end that reaches into it comes with one more such corner.
So the corners of a face, less its ends, are 2. For the face outside they are -2. (Bertolazzi, Di Battista,
Liotta and Mannino, "Upward drawings of triconnected digraphs", 1994.)

What a face has beyond that is its surplus. With no surplus anywhere, no two tracks need to cross. Otherwise:

- A layout does not say how the tracks of a diamond lie. So the other ways are tried first.
- In a ring or a reversing loop, track must turn back. A U-turn moves one corner from a face to its neighbour,
  so the fewest U-turns are a flow of least cost between the faces.
- Files often have the legs of a point the wrong way round, and flyovers are rare. So points with no
  coordinates are mirrored, if then no tracks cross at all.
- Otherwise, one track must cross another. Its edge is cut in two, and the halves are joined by a flyover.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import compress, takewhile
from random import Random
from typing import NamedTuple

import networkx as nx

from efes_sim.railway.diagram.coordinates import Coordinates
from efes_sim.railway.diagram.network import (
    LEFT,
    RIGHT,
    Edge,
    Node,
    Port,
    compass,
    corner_at,
    edges_of,
    faces_of,
)
from efes_sim.railway.layout import Layout

# The search may look at so many nodes in all. After that, it takes what is quick and still correct.
_MOST_EFFORT = 200_000
_TRIES_FOR_A_DIAMOND = 100


class _Defects(NamedTuple):
    """What keeps a part from being drawn."""

    crossings: int
    """So many edges must be cut before the rest lies in a plane."""
    surplus: int


_NONE = _Defects(0, 0)


def embed(nodes: list[Node], layout: Layout, coordinates: Coordinates) -> None:
    """Change one connected part so that the first port of each edge is its left one. It may gain nodes."""
    is_free = [not any(map(coordinates.shape_from, node.clockwise)) for node in nodes]
    _Search(nodes, [node for node in compress(nodes, is_free) if node.kind == "point" or node.blades]).run()
    _add_turns(nodes, layout, coordinates)
    _orient(nodes)
    edges = edges_of(nodes)
    by_coordinates = sum(_sign(coordinates.advance(edge)) * _direction(edge) for edge in edges)
    as_written = sum(
        each.length * (1 if each.forward else -1) * _direction(edge) for edge in edges for each in edge.pieces
    )
    by_names = sum(compass(node) * (1 if node.sides[LEFT] else -1) for node in nodes)
    if (by_coordinates or by_names or as_written or _direction(edges[0])) < 0:
        for node in nodes:
            node.rotate()
    for edge in edges:
        if _direction(edge) < 0:
            edge.reverse()


def _direction(edge: Edge) -> int:
    return 1 if edge.ports[0].side == RIGHT else -1


def _sign(number: float) -> int:
    return (number > 0) - (number < 0)


def follow_coordinates(nodes: Sequence[Node], coordinates: Coordinates) -> None:
    """Put the legs of fresh points and diamonds on the sides that the coordinates show."""
    for node in nodes:
        if node.kind == "point" and coordinates.is_left_of(*node.sides[RIGHT]) is False:
            node.mirror()
        elif node.kind == "diamond":
            for sides in _arrangements(node):
                shapes = [coordinates.shape_from(port) for port in sides[RIGHT]]
                is_sharp = all(shapes) and _dot(*(shape[-1] - shape[0] for shape in shapes)) >= 0
                if is_sharp and coordinates.is_left_of(*sides[RIGHT]):
                    node.sides = sides
                    break


def _dot(first: complex, second: complex) -> float:
    return (first * second.conjugate()).real


def _arrangements(diamond: Node) -> list[list[list[Port]]]:
    """Return the four ways in which its tracks can cross. The present one comes first."""
    (falling_in, rising_in), (rising_out, falling_out) = diamond.sides
    return [
        sides
        for first, last in ((rising_in, rising_out), (rising_out, rising_in))
        for sides in ([[falling_in, first], [last, falling_out]], [[first, falling_in], [falling_out, last]])
    ]


def surplus_by_face(faces: Sequence[Sequence[Port]]) -> tuple[list[int], int]:
    """Return the surplus of each face, and the index of the face outside."""
    surplus = [sum(map(corner_at, face)) - 2 for face in faces]
    outside = min(range(len(faces)), key=lambda index: (surplus[index], -len(faces[index])))
    surplus[outside] += 4
    return surplus, outside


class _Search:
    """Arranges diamonds, mirrors points and cuts edges, until U-turns can mend all that is left."""

    def __init__(self, nodes: list[Node], may_mirror: Sequence[Node]) -> None:
        self._nodes = nodes
        self._may_mirror = may_mirror
        self._effort = 0

    def run(self) -> None:
        defects = self._arrange_diamonds()
        if self._can_be_drawn(defects) or self._mirror_points():
            return
        self._effort = 0
        while not self._can_be_drawn(defects):
            if self._is_spent:
                for edge in self._edges_in_rings():
                    self._cut(edge)
                return
            self._cut(min(self._candidates(defects), key=self._cost_of_cut))
            defects = self._arrange_diamonds()

    def _can_be_drawn(self, defects: _Defects) -> bool:
        return defects == _NONE or (not defects.crossings and self._must_turn())

    def _mirror_points(self) -> bool:
        """Return whether that has helped. If not, all is as it was."""

        def state() -> list[tuple[list[list[Port]], bool]]:
            return [(node.sides, node.is_mirrored) for node in self._nodes]

        def restore(saved: list[tuple[list[list[Port]], bool]]) -> None:
            for node, (sides, is_mirrored) in zip(self._nodes, saved, strict=True):
                node.sides, node.is_mirrored = sides, is_mirrored

        if not self._may_mirror:
            return False
        open_ends = [] if self._must_turn() else [node for node in self._nodes if node.kind == "open"]
        given, found = state(), []
        for start in ([], _nodes_to_mirror(self._nodes, open_ends), _nodes_to_mirror(self._nodes, [])):
            if start is not None and set(self._may_mirror).issuperset(
                n for n in start if n.kind != "diamond"
            ):
                self._effort = 0
                for node in start:
                    node.mirror()
                self._mirror_singly()
                if self._can_be_drawn(self._arrange_diamonds()):
                    found.append((self._cost_of_mirroring(), state()))
                restore(given)
        if found:
            restore(min(found, key=lambda each: each[0])[1])
        return bool(found)

    def _cost_of_mirroring(self) -> tuple[_Defects, int, int]:
        """A line does not end inside a loop, so open ends there count against a drawing."""
        faces = faces_of(self._nodes)
        outside = faces[surplus_by_face(faces)[1]]
        free_ends = sum(port.node.kind == "open" for port in outside)
        return self._defects(), -free_ends, sum(node.is_mirrored for node in self._may_mirror)

    def _mirror_singly(self) -> None:
        """Mirror one point or two neighbours at a time, as long as that lowers the cost."""
        free = set(self._may_mirror)
        pairs = ({port.node for port in edge.ports} for edge in edges_of(self._may_mirror))
        groups = [*({node} for node in self._may_mirror), *(pair for pair in pairs if pair <= free)]
        best, before = self._cost_of_mirroring(), None
        while best != before:
            before = best
            for group in takewhile(lambda _: not self._is_spent, groups):
                for node in group:
                    node.mirror()
                if (own := self._cost_of_mirroring()) < best:
                    best = own
                else:
                    for node in group:
                        node.mirror()

    @property
    def _is_spent(self) -> bool:
        return self._effort > _MOST_EFFORT

    def _defects(self) -> _Defects:
        self._effort += len(self._nodes)
        faces = faces_of(self._nodes)
        edges = sum(map(len, faces)) // 2
        # Euler's formula gives the number of handles that a surface for this graph needs.
        return _Defects(
            (2 - len(self._nodes) + edges - len(faces)) // 2, sum(map(abs, surplus_by_face(faces)[0]))
        )

    def _arrange_diamonds(self) -> _Defects:
        """Try other ways for one or two diamonds at a time. A harmless change may lead to a better one."""
        diamonds = [node for node in self._nodes if node.kind == "diamond"]
        best, random = self._defects(), Random(0)
        kept, tries = [node.sides for node in diamonds], 0
        while best != _NONE and tries < _TRIES_FOR_A_DIAMOND * len(diamonds) and not self._is_spent:
            tries += 1
            first = random.choice(diamonds)
            second = random.choice([random.choice(diamonds), *(port.twin.node for port in first.clockwise)])
            before = {node: node.sides for node in (first, second) if node.kind == "diamond"}
            for node in before:
                node.sides = random.choice(_arrangements(node))
            if (defects := self._defects()) < best:
                best, kept, tries = defects, [node.sides for node in diamonds], 0
            elif defects > best:
                for node, sides in before.items():
                    node.sides = sides
        for node, sides in zip(diamonds, kept, strict=True):
            node.sides = sides
        return best

    def _must_turn(self) -> bool:
        if not _orient(self._nodes):
            return True
        graph: nx.DiGraph[Node] = nx.DiGraph()
        graph.add_edges_from((node, port.twin.node) for node in self._nodes for port in node.sides[RIGHT])
        return not nx.is_directed_acyclic_graph(graph)

    def _candidates(self, defects: _Defects) -> list[Edge]:
        """Return the edges whose cut may help. None of them leaves the part in two pieces."""
        faces = faces_of(self._nodes)
        face_of = {port: index for index, face in enumerate(faces) for port in face}
        surplus, _ = surplus_by_face(faces)
        graph: nx.Graph[Node | Port] = nx.Graph()
        edges = edges_of(self._nodes)
        for first, last in (edge.ports for edge in edges):
            nx.add_path(graph, (first.node, first, last, last.node))
        bridges = {end for pair in nx.bridges(graph) for end in pair}
        self._effort += 10 * len(self._nodes)

        def may_help(edge: Edge) -> bool:
            one, other = (face_of[port] for port in edge.ports)
            return one == other if defects.crossings else bool(surplus[one] or surplus[other])

        in_rings = [edge for edge in edges[::-1] if edge.ports[0] not in bridges]
        return list(filter(may_help, in_rings)) or in_rings

    def _cost_of_cut(self, edge: Edge) -> tuple[bool, _Defects, int]:
        if self._is_spent:
            return True, _NONE, 0
        self._cut(edge)
        defects = self._defects()
        del self._nodes[-2:]
        edge.restore()
        return False, defects, -edge.length

    def _cut(self, edge: Edge) -> None:
        first = Node("flyover")
        first.partner = second = Node("flyover", partner=first)
        edge.split(edge.length // 2, first.add_port(LEFT), second.add_port(RIGHT))
        self._nodes += (first, second)

    def _edges_in_rings(self) -> list[Edge]:
        """Return the edges without which the part is a tree. A tree can always be drawn."""
        joined: nx.utils.UnionFind[Node] = nx.utils.UnionFind()
        closing = []
        for edge in sorted(edges_of(self._nodes), key=lambda edge: edge.length):
            first, last = (port.node for port in edge.ports)
            if joined[first] is joined[last]:
                closing.append(edge)
            joined.union(first, last)
        return closing


def _nodes_to_mirror(nodes: Sequence[Node], outer_ends: Sequence[Node]) -> list[Node] | None:
    """Return the nodes that a flat drawing with these ends outside has mirrored. None if there is none."""
    graph: nx.Graph[Node | Port | int] = nx.Graph()
    for node in nodes:
        ports = node.clockwise
        graph.add_edges_from((node, port) for port in ports)
        graph.add_edges_from((port, port.twin) for port in ports)
        if len(ports) == 4:  # A wheel keeps the order of its spokes.
            nx.add_cycle(graph, ports)
    graph.add_edges_from([(LEFT, RIGHT), *((node, node.clockwise[0].side) for node in outer_ends)])
    is_planar, embedding = nx.check_planarity(graph)
    if not is_planar:
        return None
    mirrored: tuple[list[Node], list[Node]] = [], []
    for node in nodes:
        if len(ports := node.clockwise) > 2:
            mirrored[embedding[node][ports[0]]["cw"] is ports[1]].append(node)
    # The mirror image of a drawing is as good.
    return min(mirrored, key=lambda own: sum(node.kind != "diamond" for node in own))


def _orient(nodes: Sequence[Node]) -> bool:
    """Rotate nodes so that each edge joins a right side to a left side. Return whether all edges do."""
    reached, seen, is_consistent = [nodes[0]], {nodes[0]}, True
    for node in reached:
        for port in node.clockwise:
            other = port.twin
            if other.node not in seen:
                seen.add(other.node)
                reached.append(other.node)
                if other.side == port.side:
                    other.node.rotate()
            is_consistent &= other.side != port.side
    return is_consistent


def _best_for_turns(nodes: Sequence[Node], layout: Layout, coordinates: Coordinates) -> list[Edge]:
    """Return the edges, the one first in which a U-turn is least surprising. A main line stays straight."""
    edges, main_line = edges_of(nodes), set[Node]()
    ends = [next((node for node in nodes if compass(node) == way), None) for way in (-1, 1)]
    if all(ends):
        graph: nx.MultiGraph[Node | None] = nx.MultiGraph()
        graph.add_weighted_edges_from((edge.ports[0].node, edge.ports[1].node, edge.length) for edge in edges)
        main_line.update(filter(None, nx.dijkstra_path(graph, ends[0], ends[1])))
    return sorted(
        edges,
        key=lambda edge: (
            coordinates.turning_place(edge) is None,
            -round(coordinates.sway(edge)),
            min(layout.speed_on(piece.track) for piece in edge.pieces),
            main_line.issuperset(port.node for port in edge.ports),
            -edge.length,
        ),
    )


def _add_turns(nodes: list[Node], layout: Layout, coordinates: Coordinates) -> None:
    faces = faces_of(nodes)
    surplus, _ = surplus_by_face(faces)
    if not any(surplus):
        return
    face_of = {port: index for index, face in enumerate(faces) for port in face}
    edges = _best_for_turns(nodes, layout, coordinates)
    border: dict[tuple[int, int], Port] = {}
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from((index, {"demand": -value}) for index, value in enumerate(surplus))
    for rank, edge in enumerate(edges):
        for port in edge.ports:
            pair = face_of[port], face_of[port.twin]
            if pair[0] != pair[1] and border.setdefault(pair, port) is port:
                graph.add_edge(*pair, weight=len(edges) + rank)
    flow = nx.min_cost_flow(graph)
    turns = Counter(
        {border[source, target]: count for source in flow for target, count in flow[source].items()}
    )
    for port, count in (+turns).items():
        if port is not port.edge.ports[1]:
            port.edge.reverse()
        for remaining in range(count, 0, -1):
            edge, turn = port.edge, Node("turn")
            share = coordinates.turning_place(edge) or 1 / (remaining + 1)
            # The face of `port` lies outside this turn, and so loses a corner.
            edge.split(round(edge.length * share), turn.add_port(LEFT), turn.add_port(LEFT))
            nodes.append(turn)
