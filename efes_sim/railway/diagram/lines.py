"""Chooses the leg that runs straight on at each point, and so joins the edges to horizontal lines.

A layout does not say which leg is straight. So the lines are traced from left to right, and the through lines
go first. A line that reaches a point from a leg ends there if another line has passed that point. From a toe,
it takes the leg that leads much further, or else the one that is faster, straighter or shorter.
"""

import math
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from efes_sim.railway.diagram.coordinates import Coordinates
from efes_sim.railway.diagram.marks import landmarks_on
from efes_sim.railway.diagram.network import LEFT, RIGHT, Edge, Node, Port, compass
from efes_sim.railway.layout import Layout

CROSSINGS = ("diamond", "slip")


class _Way(NamedTuple):
    """The best way on to the right. The lower its costs, the more it looks like a main line."""

    end: Node
    delay: float
    """The time that it takes beyond the speed of the layout."""
    sway: float
    crossovers: int
    length: int

    @property
    def reach(self) -> float:
        return math.inf if self.end.kind == "open" else self.end.position

    @property
    def costs(self) -> tuple[float, ...]:
        return round(self.delay), round(self.sway, 1), self.crossovers, self.length


def can_be_diagonal(edge: Edge, layout: Layout) -> bool:
    """Return whether it can run at one angle from node to node: it needs no bend, and has no landmark."""
    first, last = edge.ports
    has_legs = all(port.sibling and port.node.kind in ("point", *CROSSINGS) for port in edge.ports)
    return has_legs and first.is_upper != last.is_upper and not landmarks_on(edge, layout)


def straight_ports(nodes: Sequence[Node], layout: Layout, coordinates: Coordinates) -> set[Port]:
    """Return the ports at which the track is horizontal. `nodes` must be in an order from left to right."""
    return _Tracer(nodes, layout, coordinates).trace_all()


def port_beyond(port: Port) -> Port | None:
    """Return the port by which a line goes on from one on the left, unless there is a choice or an end."""
    onward = port.node.sides[RIGHT]
    if len(onward) == 1:
        return onward[0]
    if not onward or port.node.kind == "point":
        return None
    return onward[port.is_upper == (port.node.kind in CROSSINGS)]


class _Tracer:
    def __init__(self, nodes: Sequence[Node], layout: Layout, coordinates: Coordinates) -> None:
        self._nodes = nodes
        self._layout = layout
        self._coordinates = coordinates
        self._straight: set[Port] = set()
        self._passed: set[Node] = set()
        self._starts: list[tuple[bool, float, tuple[float, ...], int, Port]] = []
        self._numbers = count()
        self._file_order = {name: number for number, name in enumerate(layout.tracks)}
        self._ways: dict[Port, _Way] = {}
        for node in reversed(nodes):
            for port in node.sides[RIGHT]:
                self._ways[port] = self._way_from(port)

    def _way_from(self, port: Port) -> _Way:
        edge, node = port.edge, port.twin.node
        if node.sides[RIGHT]:
            rest = self._ways[port_beyond(port.twin) or self._better_leg(node)]
        else:
            rest = _Way(node, 0, 0, 0, 0)
        top = self._layout.settings.speed
        speeds = ((each.length, self._layout.tracks[each.track].speed or top) for each in edge.pieces)
        delay = sum(length * max(0, 1 / speed - 1 / top) for length, speed in speeds)
        sway, is_crossover = self._coordinates.sway(edge), self._may_be_crossover(edge)
        return _Way(
            rest.end,
            rest.delay + delay,
            rest.sway + sway,
            rest.crossovers + is_crossover,
            rest.length + edge.length,
        )

    def _may_be_crossover(self, edge: Edge) -> bool:
        """Return whether it can be one diagonal from a point to another, perhaps through diamonds."""
        if edge.ports[0].node.kind != "point":
            return False
        while can_be_diagonal(edge, self._layout):
            if edge.ports[1].node.kind != "diamond":
                return True
            onward = port_beyond(edge.ports[1])
            assert onward is not None
            edge = onward.edge
        return False

    def _further_leg(self, point: Node) -> Port | None:
        """Return the leg that leads more than twice as far as the other, if there is one."""
        near, far = sorted(point.sides[RIGHT], key=lambda leg: self._ways[leg].reach)
        near_reach, far_reach = (max(0, self._ways[leg].reach - point.position) for leg in (near, far))
        return far if far_reach > 2 * near_reach else None

    def _better_leg(self, point: Node) -> Port:
        def costs(leg: Port) -> tuple[float, ...]:
            way, other = self._ways[leg], self._ways[leg.sibling or leg]
            *first, length = way.costs
            # How long two ways are tells something only if they have the same end.
            if way.end is not other.end:
                length = -abs(compass(way.end)) if way.reach == other.reach else -way.reach
            return *first, length, self._file_order[leg.edge.pieces[0].track]

        return self._further_leg(point) or min(point.sides[RIGHT], key=costs)

    def _leg_for(self, point: Node, origin: Port) -> Port:
        """A line that has branched off stays near its parent, so that a ladder fans out like stairs."""
        legs = point.sides[RIGHT]
        crossovers = [leg for leg in legs if self._may_be_crossover(leg.edge)]
        for leg in crossovers:
            if leg.twin.node in self._passed and leg.sibling:
                return leg.sibling
        if origin in self._straight or crossovers or self._further_leg(point):
            return self._better_leg(point)
        return legs[origin.is_upper]

    def _start_at(self, port: Port) -> None:
        node = port.node
        is_through = node.kind == "open" and self._ways[port].reach == math.inf
        position = 0 if is_through else node.position
        *first, length = self._ways[port].costs
        costs = *first, -abs(compass(node)), length
        heappush(self._starts, (not is_through, position, costs, next(self._numbers), port))

    def trace_all(self) -> set[Port]:
        for node in self._nodes:
            if not node.sides[LEFT]:
                self._straight.update(node.sides[RIGHT])
                for port in node.sides[RIGHT]:
                    self._start_at(port)
        while self._starts:
            self._trace(heappop(self._starts)[-1])
        return self._straight

    def _trace(self, origin: Port) -> None:
        port = origin
        while True:
            arrival = port.twin
            node = arrival.node
            if node in self._passed and node.kind in ("point", *CROSSINGS):
                return
            self._passed.add(node)
            self._straight.add(arrival)
            if not node.sides[RIGHT]:
                return
            port = port_beyond(arrival) or self._leg_for(node, origin)
            self._straight.add(port)
            if port.sibling and node.kind != "scissors":
                self._start_at(port.sibling)
