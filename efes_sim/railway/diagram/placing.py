"""Gives each column of the grid its x, and makes the `Schematic`.

Theory of operation
-------------------
Each level has a band above its line and a band below it. Every symbol, label and diagonal takes a box in the
bands that it touches. The boxes of a band keep the order of their columns and do not overlap, which is one
demand on the x of two columns. Track between two marks demands a width that grows with the logarithm of its
length. All demands point from left to right, so they can always be met.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from efes_sim.railway.diagram.courses import bridges, by_track, edge_course
from efes_sim.railway.diagram.grid import Column, make_grid, position_of
from efes_sim.railway.diagram.marks import Mark
from efes_sim.railway.diagram.network import ENDS, LEFT, RIGHT, Edge, Node, Port
from efes_sim.railway.diagram.schematic import (
    LEVEL_HEIGHT,
    MIRRORED,
    RUN,
    SIGNAL_LENGTH,
    SIGNAL_OFFSET,
    Box,
    Label,
    Point,
    Schematic,
    Symbol,
    Vertex,
    element_of,
    text_width,
)
from efes_sim.railway.diagram.solver import Spacing
from efes_sim.railway.layout import Layout
from efes_sim.railway.units import METRE

_ABOVE, _BELOW = -1, 1
_BAND = LEVEL_HEIGHT // 2
_GAP = 6
_MARGIN = 16
_LABEL_OFFSET = 18
# From the middle of a slip to its blades.
_SLIP_ARM = 38
# The blades of a point need this much track on each side.
_SHORTEST_LEG = 26
_CHAMFER = 16
_HALF_ROAD = 15
# Things that lie this near to each other, in metres, are drawn one above the other if they can be.
_ABREAST = 3


def make_schematic(layout: Layout) -> Schematic:
    """Return the schematic of a layout. The same layout always gives the same one."""
    return _Placer(layout).schematic()


def _width_of(distance: float) -> int:
    return round(26 * math.log1p(distance / (15 * METRE)))


class _Spot(NamedTuple):
    """A point whose x counts from that of a column."""

    column: Column
    dx: float
    y: float

    def moved(self, dx: float, dy: float = 0) -> "_Spot":
        return _Spot(self.column, self.dx + dx, self.y + dy)


class _Placer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._grid = grid = make_grid(layout)
        self._spacing: Spacing[Column] = Spacing()
        # By band: the last column that has a box in it, and the right side of that box.
        self._last_box: dict[int, tuple[Column, float]] = {}
        self._boxes: dict[int, tuple[float, float]] = {}
        # By port: the way from its node to the place at which its edge is horizontal.
        self._approaches: dict[Port, list[_Spot]] = {}
        self._spots: dict[Node | Mark, _Spot] = {}
        self._symbols: list[tuple[str, str, _Spot, int]] = []
        self._labels: list[tuple[str, str, _Spot]] = []
        self._bridges: list[tuple[_Spot, Point]] = []
        self._overhead: dict[Node, int] = {}
        for column in grid.columns:
            self._spacing.add(column)
            if isinstance(column, Mark):
                self._place_mark(column)
            else:
                self._place_nodes(column)
            self._close_column(column)
        horizontal = [edge for edge in grid.edges if edge not in grid.crossovers]
        for edge in horizontal:
            self._space_marks(edge)
        self._keep_order()
        self._x = self._spacing.solve()
        for edge in horizontal:
            self._centre_names(edge)

    # Boxes

    def _reserve(self, spot: _Spot, left: float, right: float, *sides: int) -> None:
        """Take a box beside a spot on a line, in the bands on these sides."""
        for side in sides:
            self._take(math.floor(spot.y / _BAND + side / 2), spot.dx + left, spot.dx + right)

    def _take(self, band: int, left: float, right: float) -> None:
        known = self._boxes.get(band, (left, right))
        self._boxes[band] = min(known[0], left), max(known[1], right)

    def _reserve_line(self, first: _Spot, last: _Spot) -> None:
        """Take a box in each band that a diagonal or an upright line passes, and keep its ends free."""
        top, bottom = sorted((first, last), key=lambda spot: spot.y)
        for band in range(round(top.y / _BAND), round(bottom.y / _BAND)):
            shares = ((each * _BAND - top.y) / (bottom.y - top.y) for each in (band, band + 1))
            left, right = sorted(top.dx + (bottom.dx - top.dx) * share for share in shares)
            room = _CHAMFER if left == right else 0
            self._take(band, left - room, right + room)
        for end in (first, last):
            self._reserve(end, 0, 0, _ABOVE, _BELOW)

    def _close_column(self, column: Column) -> None:
        for band, (left, right) in self._boxes.items():
            if band in self._last_box:
                earlier, edge = self._last_box[band]
                self._spacing.demand(earlier, column, math.ceil(edge - left) + _GAP)
            self._last_box[band] = column, right
        self._boxes = {}

    def _label(self, kind: str, name: str, spot: _Spot, side: int, start: float = 0, align: int = 0) -> float:
        """Put a name beside a line: around `start`, or else to its right (1) or left (-1). Return its end."""
        half = text_width(name) / 2
        middle = start + align * half
        self._reserve(spot, middle - half, middle + half, side)
        self._labels.append((kind, name, spot.moved(middle, side * _LABEL_OFFSET)))
        return middle + align * (half + _GAP)

    # Marks

    def _place_mark(self, mark: Mark) -> None:
        spot = self._spots[mark] = _Spot(mark, 0, self._grid.level_of(mark.edge) * LEVEL_HEIGHT)
        kind, name, direction = mark.kind, mark.name, mark.direction
        if kind == "border":
            return
        if kind != "section":
            self._symbols.append((kind, name, spot, direction))
        if direction:  # It stands on the right of its trains, and its name is behind it.
            self._reserve(spot, *sorted((0, direction * SIGNAL_LENGTH)), direction)
            self._label(kind, name, spot, direction, -5 * direction, -direction)
        elif kind == "level_crossing":
            self._reserve(spot, -_HALF_ROAD, _HALF_ROAD, _ABOVE, _BELOW)
            self._label(kind, name, spot, _ABOVE, _HALF_ROAD + 2, 1)
        elif kind == "section":
            self._label(kind, name, spot, _ABOVE)
        else:
            self._reserve(spot, -9, 9, _ABOVE)
            self._label(kind, name, spot, _BELOW)

    # Nodes

    def _place_nodes(self, column: tuple[Node, ...]) -> None:
        grid, dx = self._grid, 0
        levels = [grid.level_at(node.clockwise[0]) for node in column]
        for node, level, before in zip(column, levels, [levels[0], *levels], strict=False):
            if not node.partner or bool(node.sides[LEFT]) != bool(node.partner.sides[LEFT]):
                dx += RUN * abs(level - before)
            self._spots[node] = _Spot(column, dx, level * LEVEL_HEIGHT)
        for node in column:
            for port in node.clockwise:
                self._approaches[port] = self._approach(port)
            self._name_node(node)
            for port in node.sides[RIGHT]:
                if port.edge in grid.crossovers:
                    first, last = self._spots[node], self._spots[port.twin.node]
                    middle = first.moved((last.dx - first.dx) / 2, (last.y - first.y) / 2)
                    self._label_between(self._sections_named_on(port.edge), middle, 1)

    def _sections_named_on(self, *edges: Edge) -> list[tuple[str, str]]:
        return [
            (mark.kind, mark.name)
            for edge in edges
            for mark in self._grid.marks[edge]
            if mark.kind == "section"
        ]

    def _label_between(self, names: Sequence[tuple[str, str]], spot: _Spot, way: int) -> None:
        """Put names side by side at the height of a spot between two lines, to its right (1) or left (-1)."""
        start = _CHAMFER
        for kind, name in names:
            width = text_width(name)
            left, right = sorted((way * start, way * (start + width)))
            self._reserve(spot, left, right, _ABOVE, _BELOW)
            self._labels.append((kind, name, spot.moved(way * (start + width / 2))))
            start += width + _GAP

    def _approach(self, port: Port) -> list[_Spot]:
        node, grid = port.node, self._grid
        way = 1 if port.side == RIGHT else -1
        spot = self._spots[node]._replace(y=grid.level_at(port) * LEVEL_HEIGHT)
        if node.kind in ("turn", "flyover"):
            return self._connection(port, spot, way)
        if node.kind == "scissors":
            assert port.sibling is not None
            height = (grid.level_at(port.sibling) - grid.level_at(port)) * LEVEL_HEIGHT
            start = spot.moved(way * abs(height) * RUN / LEVEL_HEIGHT / 2)
            self._reserve_line(start, spot.moved(spot.dx - start.dx, height))
            return [start]
        arm = _SLIP_ARM if port in node.blades else 0
        if port in grid.straight:
            self._reserve(spot, *sorted((0, way * arm)), _ABOVE, _BELOW)
            return [spot.moved(way * arm)]
        level = grid.level_at(port.twin) if port.edge in grid.crossovers else grid.level_of(port.edge)
        rise = level - grid.level_at(port)
        bend = spot.moved(way * RUN * abs(rise), rise * LEVEL_HEIGHT)
        self._reserve_line(spot, bend)
        share = arm / math.dist(spot[1:], bend[1:])
        start = spot.moved((bend.dx - spot.dx) * share, (bend.y - spot.y) * share)
        return [start] if port.edge in grid.crossovers else [start, bend]

    def _connection(self, port: Port, spot: _Spot, way: int) -> list[_Spot]:
        """Return the half of a turn or a flyover that belongs to this port."""
        node = port.node
        other = node.partner.clockwise[0] if node.partner else port.sibling
        assert other is not None
        if node in self._grid.raised:
            top = -LEVEL_HEIGHT * self._overhead.setdefault(other.node, len(self._overhead) // 2 + 1)
            self._overhead[node] = self._overhead[other.node]
            corner = spot._replace(y=top)
            self._reserve_line(spot, corner)
            # The second end to be placed draws the track between the two.
            return (
                [*self._approaches[other][:1], corner, spot] if other in self._approaches else [corner, spot]
            )
        far = self._spots[other.node]._replace(y=self._grid.level_at(other) * LEVEL_HEIGHT)
        middle = spot.moved((far.dx - spot.dx) / 2, (far.y - spot.y) / 2)
        self._reserve_line(spot, far)
        if other.side != port.side:
            return [middle, spot]
        cut = math.copysign(_CHAMFER, far.y - spot.y)
        return [middle, spot.moved(0, cut), spot.moved(way * _CHAMFER * RUN / LEVEL_HEIGHT)]

    def _name_node(self, node: Node) -> None:
        spot = self._spots[node]
        if node.kind in ENDS:
            way = 1 if node.sides[LEFT] else -1
            width = text_width(node.name)
            self._reserve(spot, *sorted((0, way * (width + 24))), _ABOVE, _BELOW)
            self._symbols.append((node.kind, node.name, spot, way))
            self._labels.append((node.kind, node.name, spot.moved(way * (width / 2 + 16))))
        elif node.kind == "point":
            leg = next(port for port in node.clockwise if port not in self._grid.straight)
            self._symbols.append(("point", node.name, spot, 0))
            self._label_point(node.name, node.is_mirrored, spot, _BELOW if leg.is_upper else _ABOVE)
        elif node.kind == "diamond" and not node.name:
            slanted = next(port for port in node.sides[RIGHT] if port not in self._grid.straight)
            self._bridges.append((spot, Point(RUN, -LEVEL_HEIGHT if slanted.is_upper else LEVEL_HEIGHT)))
        elif node.kind == "diamond":
            self._symbols.append(("diamond", node.name, spot, 0))
            rises = node.sides[LEFT][0] in self._grid.straight
            self._label("diamond", node.name, spot, _ABOVE, -4 if rises else 4, -1 if rises else 1)
        elif node.blades:
            for port, blades in node.blades.items():
                blades.is_mirrored ^= node.is_mirrored
                self._spots[blades] = self._approaches[port][0]
                self._symbols.append(("point", blades.name, self._spots[blades], 0))
            (self._name_slip if node.kind == "slip" else self._name_scissors)(node)

    def _label_point(
        self, name: str, is_mirrored: bool, spot: _Spot, side: int, start: float = 0, align: int = 0
    ) -> float:
        end = self._label("point", name, spot, side, start, align)
        if not is_mirrored:
            return end
        return self._label(
            "mirrored", MIRRORED, spot, side, end if align else text_width(name) / 2 + 1, align or 1
        )

    def _name_slip(self, node: Node) -> None:
        """Each side has one element, whose name stands in the wide angle on that side."""
        for side, way in ((LEFT, -1), (RIGHT, 1)):
            own = [node.blades[port] for port in node.sides[side] if port in node.blades]
            names = dict.fromkeys(self._layout.blades[each.name].element or each.name for each in own)
            spot, band = self._spots[node], _ABOVE if node.sides[side][0] in self._grid.straight else _BELOW
            start, is_mirrored = 0.7 * _SLIP_ARM * way, any(each.is_mirrored for each in own)
            for name in names:
                start = self._label_point(name, is_mirrored, spot, band, start, way)
            for kind, name in self._sections_named_on(*node.inner) if side == RIGHT else ():
                start = self._label(kind, name, spot, band, start, way)

    def _name_scissors(self, node: Node) -> None:
        """The names of each straight track stand outside it. Those of the cross stand beside the cross."""
        slanted = list(node.inner)
        for ports, band in zip(zip(*node.sides, strict=True), (_ABOVE, _BELOW), strict=True):
            left, right = (node.blades[port] for port in ports)
            edge = next(each for each in slanted if {port.node for port in each.ports} == {left, right})
            slanted.remove(edge)
            spot, names = self._spots[node]._replace(y=self._spots[left].y), self._sections_named_on(edge)
            start = -sum(text_width(name) + _GAP for _, name in names) / 2 + _GAP / 2
            self._label_point(left.name, left.is_mirrored, spot, band, start - _GAP, -1)
            for kind, name in names:
                start = self._label(kind, name, spot, band, start, 1)
            self._label_point(right.name, right.is_mirrored, spot, band, start, 1)
        middle = self._middle_of(node)
        self._symbols.append(("diamond", node.name, middle, 0))
        self._label_between([("diamond", node.name)], middle, -1)
        self._label_between(self._sections_named_on(*slanted), middle, 1)

    # Distances along the track

    def _anchors(self, edge: Edge) -> list[tuple[float, _Spot]]:
        """Return the places of an edge that stand for a distance, between its two bends."""
        first, last = (self._approaches[port][-1] for port in edge.ports)
        marks = (
            (mark.distance, self._spots[mark]) for mark in self._grid.marks[edge] if mark.kind != "section"
        )
        return [(0, first), *marks, (edge.length, last)]

    def _space_marks(self, edge: Edge) -> None:
        anchors = self._anchors(edge)
        least = [
            _SHORTEST_LEG if port in self._grid.straight and port.node.kind not in ENDS else _GAP
            for port in edge.ports
        ]
        for index, ((start, first), (end, last)) in enumerate(pairwise(anchors)):
            width = _width_of(end - start)
            width = max(width, least[0] if index == 0 else 0, least[1] if index == len(anchors) - 2 else 0)
            # Spare room goes to the longest stretch, so a signal stays near its point.
            weight = 10 + round(3000 * METRE / (end - start + 10 * METRE))
            self._spacing.demand(first.column, last.column, math.ceil(first.dx + width - last.dx), weight)
        for mark, first, last in self._names_between(edge):
            half = text_width(mark.name) / 2 + _GAP
            self._spacing.demand(first.column, mark, math.ceil(first.dx + half))
            self._spacing.demand(mark, last.column, math.ceil(half - last.dx))

    def _names_between(self, edge: Edge) -> Iterator[tuple[Mark, _Spot, _Spot]]:
        anchors, index = self._anchors(edge), 0
        for mark in self._grid.marks[edge]:
            if mark.kind == "section":
                yield mark, anchors[index][1], anchors[index + 1][1]
            else:
                index += 1

    def _keep_order(self) -> None:
        """Points, signals and roads keep their true order also if they are on different lines."""
        kept = (
            each
            for each in self._grid.columns
            if not isinstance(each, Mark) or each.kind not in ("border", "section")
        )
        for first, last in pairwise(kept):
            is_abreast = abs(position_of(last) - position_of(first)) < _ABREAST
            is_one_road = isinstance(first, Mark) and isinstance(last, Mark) and first.name == last.name
            self._spacing.demand(first, last, 0, 2000 if is_one_road else 200 if is_abreast else 0)

    def _centre_names(self, edge: Edge) -> None:
        for mark, first, last in self._names_between(edge):
            least, most = self._spacing.room_of(mark, self._x)
            self._x[mark] = min(max(round((self._point(first).x + self._point(last).x) / 2), least), most)

    # The result

    def _point(self, spot: _Spot) -> Point:
        return Point(self._x[spot.column] + spot.dx, spot.y)

    def schematic(self) -> Schematic:
        courses = {edge: self._course(edge) for edge in self._grid.edges}
        for node in self._grid.nodes:
            for edge in node.inner:
                ends = (
                    self._point(self._spots.get(port.node) or self._middle_of(node)) for port in edge.ports
                )
                courses[edge] = [Vertex(at, *end) for at, end in zip((0, edge.length), ends, strict=True)]
        symbols = [Symbol(kind, name, *self._point(spot), way) for kind, name, spot, way in self._symbols]
        labels = _without_repeats(
            [Label(kind, name, *self._point(spot)) for kind, name, spot in self._labels]
        )
        tracks = by_track(courses)
        points = [Point(x, y) for vertices in tracks.values() for _, x, y in vertices]
        xs = [*(point.x for point in points), *(x for label in labels for x in label.box[::2])]
        ys = [point.y for point in points]
        frame = Box(
            min(xs) - _MARGIN, min(ys) - _BAND - _MARGIN, max(xs) + _MARGIN, max(ys) + _BAND + _MARGIN
        )
        ordered = {name: tracks[name] for name in self._layout.tracks}
        blades = (each for node in self._grid.nodes for each in node.blades.values() or [node])
        mirrored = sorted(node.name for node in blades if node.kind == "point" and node.is_mirrored)
        return Schematic(
            frame,
            ordered,
            symbols,
            labels,
            self._places(symbols, labels),
            mirrored,
            [
                *((self._point(spot), way) for spot, way in self._bridges),
                *bridges(self._flyovers(), courses.values()),
            ],
        )

    def _places(self, symbols: Sequence[Symbol], labels: Sequence[Label]) -> dict[str, Point]:
        places = {label.name: Point(label.x, label.y) for label in labels if label.kind == "section"}
        for kind, name, x, y, direction in symbols:
            if kind == "signal":
                places[name] = Point(x + direction * SIGNAL_LENGTH / 2, y + direction * SIGNAL_OFFSET)
            elif element := element_of(self._layout, kind, name):
                places.setdefault(element, Point(x, y))
        return places

    def _middle_of(self, node: Node) -> _Spot:
        levels = [self._grid.level_at(port) for port in node.sides[LEFT]]
        return self._spots[node]._replace(y=sum(levels) * LEVEL_HEIGHT / 2)

    def _course(self, edge: Edge) -> list[Vertex]:
        first, last = ([self._point(spot) for spot in self._approaches[port]] for port in edge.ports)
        marks = [] if edge in self._grid.crossovers else self._anchors(edge)[1:-1]
        return edge_course(
            first, [Vertex(at, *self._point(spot)) for at, spot in marks], last[::-1], edge.length
        )

    def _flyovers(self) -> Iterator[list[Point]]:
        for node in self._grid.nodes:
            if node.partner:
                yield [self._point(spot) for spot in self._approaches[node.clockwise[0]]]


def _without_repeats(labels: Sequence[Label]) -> list[Label]:
    """A road across several tracks has its name only at the top."""
    known = set(labels)
    return [
        each
        for each in labels
        if each.kind != "level_crossing" or each._replace(y=each.y - LEVEL_HEIGHT) not in known
    ]
