"""Puts all that is drawn into one order from left to right, and gives each horizontal line its level."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import cycle, islice, pairwise
from statistics import fmean
from typing import TypeAlias

import networkx as nx

from efes_sim.railway.diagram.coordinates import Coordinates
from efes_sim.railway.diagram.embedding import embed, follow_coordinates
from efes_sim.railway.diagram.lines import CROSSINGS, can_be_diagonal, port_beyond, straight_ports
from efes_sim.railway.diagram.marks import Mark, marks_by_edge
from efes_sim.railway.diagram.network import LEFT, RIGHT, Edge, Node, Port, build_network
from efes_sim.railway.diagram.ordering import Stacking, estimate_positions, from_left_to_right
from efes_sim.railway.diagram.slips import join_slips
from efes_sim.railway.diagram.solver import Spacing
from efes_sim.railway.layout import Layout

Column: TypeAlias = Mark | tuple[Node, ...]
"""What has one place in the order: a mark, a node, or the nodes along one diagonal from left to right."""

# Short diagonals matter more than a low drawing.
_DIAGONAL_WEIGHT = 30
# What makes a drawing hard to read, each as much as so many levels of a diagonal.
_COST_OF_BEND = 0.6
_COST_OF_CHANGE = 0.7
_COST_OF_TURNING_FAST_TRACK = 4
# The search for better straight legs may place so many nodes in all.
_MOST_EFFORT = 15_000


def make_grid(layout: Layout) -> "Grid":
    coordinates, graph = Coordinates(layout), _Graph()
    parts, heights, straight = build_network(layout, coordinates.flyovers()), [], set[Port]()
    for nodes in parts:
        follow_coordinates(nodes, coordinates)
        join_slips(nodes, layout)
        embed(nodes, layout, coordinates)
        heights.append(estimate_positions(nodes, coordinates))
    for _, nodes in sorted(zip(heights, parts, strict=True), key=lambda pair: -pair[0]):
        stacking = Stacking(nodes)
        graph.nodes += (ordered := from_left_to_right(nodes))
        graph.edges += stacking.edges
        graph.ties += stacking.ties
        straight |= straight_ports(ordered, layout, coordinates)
    graph.plain = {edge for edge in graph.edges if can_be_diagonal(edge, layout)}
    straight = _with_shorter_diagonals(graph, straight, layout)
    inner = [edge for node in graph.nodes for edge in node.inner]
    marks = marks_by_edge([*graph.edges, *inner], layout, {*graph.crossovers(straight), *inner})
    return Grid(graph, straight, marks)


@dataclass
class _Graph:
    """All parts of a layout, once each edge has its direction."""

    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    """Of two edges that lie side by side, the upper one comes first."""
    ties: list[tuple[Node, Node]] = field(default_factory=list)
    plain: set[Edge] = field(default_factory=set)
    """The edges that need no horizontal part if they are straight at neither end."""

    def crossovers(self, straight: Set[Port]) -> set[Edge]:
        return {edge for edge in self.plain if straight.isdisjoint(edge.ports)}


def _with_shorter_diagonals(graph: _Graph, traced: set[Port], layout: Layout) -> set[Port]:
    """Take the other leg straight on wherever that makes the drawing clearly simpler.

    A ladder of points may be the straightest track of a station, and still belongs on a slope.
    """

    def speed(port: Port) -> float:
        return layout.speed_on(port.way_out()[0].track)

    def cost(straight: set[Port]) -> float:
        turned = [port for port in traced - straight if port.sibling]
        fast = sum(speed(port) > speed(port.sibling or port) for port in turned)
        return (
            Grid(graph, straight, {}).clutter()
            + _COST_OF_CHANGE * len(turned)
            + _COST_OF_TURNING_FAST_TRACK * fast
        )

    choices = [
        {port for port in node.clockwise if port.sibling}
        for node in graph.nodes
        if node.kind in ("point", *CROSSINGS)
    ]
    if len(choices) * len(graph.nodes) > _MOST_EFFORT:
        return traced
    best, least, unchanged = traced, cost(traced), 0
    for ports in islice(cycle(choices), _MOST_EFFORT // len(graph.nodes)):
        unchanged += 1
        if (own := cost(best ^ ports)) < least - 0.01:
            best, least, unchanged = best ^ ports, own, 1
        if unchanged == len(choices):
            break
    return best


class Grid:
    """A layout in columns and levels. Level 0 is at the top."""

    def __init__(self, graph: _Graph, straight: Set[Port], marks: Mapping[Edge, Sequence[Mark]]) -> None:
        self.nodes, self.edges, self._ties = graph.nodes, graph.edges, graph.ties
        self.straight = straight
        """The ports at which the track is horizontal."""
        self.marks = marks
        self.crossovers = graph.crossovers(straight)
        """The edges that are one diagonal."""
        self.raised: set[Node] = set()
        """The ends of the flyovers that cannot share a column. They are joined above the drawing."""
        self.columns = self._columns()
        self._line_of = self._lines()
        self._levels = self._spacing_of_lines().solve()

    def clutter(self) -> float:
        """Return how much the bends and the lengths of the diagonals disturb the eye."""
        total = 0.0
        for edge in self.edges:
            first, last = map(self.level_at, edge.ports)
            if edge in self.crossovers:
                total += abs(first - last)
            else:
                rises = [abs(level - self.level_of(edge)) for level in (first, last)]
                total += sum(rise + _COST_OF_BEND for rise in rises if rise)
        return total

    def level_of(self, edge: Edge) -> int:
        return self._levels[self._line_of[edge]]

    def level_at(self, port: Port) -> int:
        """Return the level of the node at a port. Turns and scissors have two levels."""
        return self._levels[self._line_at(port)]

    def _line_at(self, port: Port) -> Edge:
        own = port if port in self.straight else port.sibling
        assert own is not None
        return self._line_of[own.edge]

    # From left to right

    def _columns(self) -> list[Column]:
        while True:
            graph = self._precedence()
            in_circles = {
                each for group in nx.strongly_connected_components(graph) if len(group) > 1 for each in group
            }
            in_circles.update(nx.nodes_with_selfloops(graph))
            if not in_circles:
                break
            shared = [node for column in in_circles if isinstance(column, tuple) for node in column]
            if flyovers := {node for node in shared if node.partner} - self.raised:
                self.raised |= flyovers
            else:
                self.crossovers -= {port.edge for node in shared for port in node.clockwise}
        roads = defaultdict(list)
        for column in graph:
            if isinstance(column, Mark) and column.kind == "level_crossing":
                roads[column.name].append(column.position)

        def position(column: Column) -> float:
            if isinstance(column, Mark) and column.kind == "level_crossing":
                return fmean(roads[column.name])
            return position_of(column)

        return list(nx.lexicographical_topological_sort(graph, position))

    def _precedence(self) -> "nx.DiGraph[Column]":
        column_of = {node: column for column in self._diagonals() for node in column}
        graph: nx.DiGraph[Column] = nx.DiGraph()
        graph.add_nodes_from(column_of.values())
        for edge in self.edges:
            if edge not in self.crossovers:
                first, last = (column_of[port.node] for port in edge.ports)
                nx.add_path(graph, (first, *self.marks.get(edge, ()), last))
        graph.add_edges_from((column_of[earlier], column_of[later]) for earlier, later in self._ties)
        return graph

    def _diagonals(self) -> Iterator[tuple[Node, ...]]:
        onward = {edge.ports[0].node: edge.ports[1].node for edge in self.edges if edge in self.crossovers}
        for node in self.nodes:
            if node.partner and node not in self.raised and node not in onward and node.partner not in onward:
                first, last = (node, node.partner) if node.sides[LEFT] else (node.partner, node)
                onward[first] = last
        later = set(onward.values())
        for node in self.nodes:
            if node not in later:
                column = [node]
                while column[-1] in onward:
                    column.append(onward[column[-1]])
                yield tuple(column)

    # From top to bottom

    def _lines(self) -> dict[Edge, Edge]:
        """Return, for each edge with a horizontal part, the first edge of its line."""
        line_of = {edge: edge for edge in self.edges if edge not in self.crossovers}
        for node in self.nodes:
            onward = [port for port in node.sides[RIGHT] if port in self.straight]
            for port in node.sides[LEFT]:
                if onward and port in self.straight:
                    line_of[(port_beyond(port) or onward[0]).edge] = line_of[port.edge]
        return line_of

    def _spacing_of_lines(self) -> Spacing[Hashable]:
        spacing: Spacing[Hashable] = Spacing()
        for line in self._line_of.values():
            spacing.add(line)
        for upper, lower in self._neighbours():
            spacing.demand(self._line_of[upper], self._line_of[lower], 1, 1)
        for node in self.nodes:
            for side in node.sides:
                if len(side) == 2:
                    upper, lower = (
                        self._line_at(port.twin) if port.edge in self.crossovers else self._line_of[port.edge]
                        for port in side
                    )
                    spacing.demand(upper, lower, 1, _DIAGONAL_WEIGHT)
        return spacing

    def _neighbours(self) -> Iterator[tuple[Edge, Edge]]:
        """Go from left to right, and yield the edges that come to lie side by side, the upper one first."""
        rank = {edge: index for index, edge in enumerate(self.edges) if edge not in self.crossovers}
        present: list[int] = []
        for column in self.columns:
            if isinstance(column, Mark):
                continue
            ending, starting = (
                [rank[port.edge] for node in column for port in node.sides[side] if port.edge in rank]
                for side in (LEFT, RIGHT)
            )
            for each in ending:
                del present[bisect_left(present, each)]
            for each in starting:
                insort(present, each)
            for each in (*ending, *starting):
                index = bisect_left(present, each)
                yield from self._pairs(present[max(index - 1, 0) : index + 2])

    def _pairs(self, ranks: Sequence[int]) -> Iterator[tuple[Edge, Edge]]:
        return pairwise(self.edges[each] for each in ranks)


def position_of(column: Column) -> float:
    return column.position if isinstance(column, Mark) else fmean(node.position for node in column)
