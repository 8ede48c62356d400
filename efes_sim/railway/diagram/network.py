"""The layout as a graph. Nodes are points, diamonds and ends, and an edge is all track between two."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from efes_sim.railway.layout import Layout, Location

NodeKind: TypeAlias = Literal[
    "point", "diamond", "slip", "scissors", "open", "buffer", "joint", "turn", "flyover"
]

Place: TypeAlias = tuple[str, int]
"""A track, and a distance on it."""

MOST_FLYOVERS = 50
"""No real layout has more, and each may cross every line. So no more are looked for, or given parapets."""

LEFT, RIGHT = 0, 1
ENDS = ("open", "buffer")


class Piece(NamedTuple):
    """A part of one track on an edge. Diamonds, turns and flyovers cut a track into pieces."""

    track: str
    start: int
    end: int
    forward: bool
    number: tuple[int, ...]
    """It gives the order of a track's pieces, also of those that have no length."""
    distance: int = 0
    """From the first port of the edge to `start`."""

    @property
    def length(self) -> int:
        return abs(self.end - self.start)

    def distance_to(self, at: int) -> int:
        return self.distance + abs(at - self.start)


@dataclass(eq=False)
class Port:
    """The place at which an edge meets a node."""

    node: "Node"
    edge: "Edge" = field(init=False, repr=False)

    @property
    def twin(self) -> "Port":
        """The port at the other end of the edge."""
        first, last = self.edge.ports
        return last if self is first else first

    @property
    def side(self) -> int:
        return LEFT if self in self.node.sides[LEFT] else RIGHT

    @property
    def sibling(self) -> "Port | None":
        """The other port on the same side of the node."""
        return next((port for port in self.node.sides[self.side] if port is not self), None)

    @property
    def is_upper(self) -> bool:
        return self.node.sides[self.side][0] is self

    def way_out(self) -> list[Piece]:
        """Return the track of the edge, as it leads away from this port."""
        return self.edge.pieces if self is self.edge.ports[0] else reverse(self.edge.pieces)


@dataclass(eq=False)
class Node:
    """`sides` holds the ports on its left and on its right, each from top to bottom."""

    kind: NodeKind
    name: str = ""
    sides: list[list[Port]] = field(default_factory=lambda: [[], []], repr=False)
    partner: "Node | None" = field(default=None, repr=False)
    """For one end of a flyover, the other."""
    blades: dict[Port, "Node"] = field(default_factory=dict, repr=False)
    """For a slip or a scissors crossover, the point at each port that has one."""
    inner: list["Edge"] = field(default_factory=list, repr=False)
    """For those, the edges between their points."""
    is_mirrored: bool = False
    """Whether it is drawn with its left leg on the right."""
    position: float = 0
    """An estimate of how far to the right it lies, in metres."""

    def add_port(self, side: int) -> Port:
        self.sides[side].append(port := Port(self))
        return port

    @property
    def clockwise(self) -> list[Port]:
        return [*self.sides[RIGHT], *reversed(self.sides[LEFT])]

    def rotate(self) -> None:
        """Turn it by half a circle. Its left leg is still its left leg."""
        self.sides = [self.sides[RIGHT][::-1], self.sides[LEFT][::-1]]

    def mirror(self) -> None:
        self.sides = [side[::-1] for side in self.sides]
        self.is_mirrored = not self.is_mirrored


class Edge:
    """`pieces` run from the first of its two `ports` to the second."""

    def __init__(self, first: Port, pieces: Iterable[Piece], last: Port) -> None:
        self.ports = [first, last]
        self.pieces = _measured(pieces)
        self.length = sum(piece.length for piece in self.pieces)
        first.edge = last.edge = self

    def reverse(self) -> None:
        self.ports.reverse()
        self.pieces = reverse(self.pieces)

    def split(self, distance: int, before: Port, after: Port) -> None:
        """Put two edges in its place. One ends at the port `before`, and the other starts at `after`."""
        index = next(i for i, each in enumerate(self.pieces) if distance <= each.distance + each.length)
        cut = self.pieces[index]
        at = cut.start + (distance - cut.distance) * (1 if cut.forward else -1)
        first = cut._replace(end=at, number=(*cut.number, not cut.forward))
        Edge(self.ports[0], [*self.pieces[:index], first], before)
        Edge(
            after,
            [cut._replace(start=at, number=(*cut.number, cut.forward)), *self.pieces[index + 1 :]],
            self.ports[1],
        )

    def restore(self) -> None:
        """Undo `split`."""
        for port in self.ports:
            port.edge = self


def _measured(pieces: Iterable[Piece]) -> list[Piece]:
    measured, distance = [], 0
    for piece in pieces:
        measured.append(piece._replace(distance=distance))
        distance += piece.length
    return measured


def reverse(pieces: Sequence[Piece]) -> list[Piece]:
    return _measured(
        each._replace(start=each.end, end=each.start, forward=not each.forward) for each in pieces[::-1]
    )


def compass(node: Node) -> int:
    """Return 1 for an open end whose name has "east" in it, -1 for "west", and otherwise 0."""
    name = node.name.casefold() if node.kind == "open" else ""
    return ("east" in name) - ("west" in name)


def edges_of(nodes: Iterable[Node]) -> list[Edge]:
    return list(dict.fromkeys(port.edge for node in nodes for side in node.sides for port in side))


def faces_of(nodes: Iterable[Node]) -> list[list[Port]]:
    """Return the areas that the edges enclose, and the one outside.

    Each is the list of the ports at which a walk along its border arrives. The area lies left of the walk.
    """
    following: dict[Port, Port] = {}
    for node in nodes:
        ports = node.clockwise
        following.update((port, after.twin) for port, after in pairwise([*ports, ports[0]]))
    faces = []
    for port in list(following):
        face = []
        while port in following:
            face.append(port)
            port = following.pop(port)
        if face:
            faces.append(face)
    return faces


def corner_at(port: Port) -> int:
    """Return how the border of a face turns where it arrives at this port.

    That is 1 between the legs of a point, -1 around an end, and 0 where it goes on in the same direction.
    """
    left, right = port.node.sides
    if port is (right[-1] if right else None) or port is (left[0] if left else None):
        return 0 if left and right else -1
    return 1


def build_network(layout: Layout, flyovers: Iterable[Sequence[Place]]) -> list[list[Node]]:
    """Return the nodes of each connected part of the layout, in the order of the file.

    A flyover whose place is known becomes a diamond without a name.
    """
    diamonds = layout.settings.diamonds.items()
    named = ((name, [(place.track, place.at) for place in pair]) for name, pair in diamonds)
    return _Builder(layout, [*named, *(("", pair) for pair in flyovers)]).parts()


class _Builder:
    def __init__(self, layout: Layout, diamonds: Iterable[tuple[str, Sequence[Place]]]) -> None:
        self._layout = layout
        # By track: the places at which diamonds cut it, each with the port before it and the one after it.
        self._cuts: dict[str, list[tuple[int, Port, Port]]] = {name: [] for name in layout.tracks}
        self._ports: dict[tuple[str, bool], Port] = {}
        for name, blades in layout.blades.items():
            node = Node("point", name)
            self._attach(blades.legs["toe"], node.add_port(LEFT))
            self._attach(blades.legs["left"], node.add_port(RIGHT))
            self._attach(blades.legs["right"], node.add_port(RIGHT))
        for name, way in layout.ends.items():
            self._attach(way, Node("open" if layout.is_open_end(name) else "buffer", name).add_port(RIGHT))
        for name, places in diamonds:
            node = Node("diamond", name)
            for track, at in places:
                self._cuts[track].append((at, node.add_port(LEFT), node.add_port(RIGHT)))
            node.sides[RIGHT].reverse()
        for cuts in self._cuts.values():
            cuts.sort(key=lambda cut: cut[0])

    def _attach(self, way: Location, port: Port) -> None:
        self._ports[way.track, way.forward] = port

    def parts(self) -> list[list[Node]]:
        nodes = [port.node for edge in self._edges() for port in edge.ports]
        parts, seen = [], set()
        for start in nodes:
            if start not in seen:
                seen.add(start)
                part = [start]
                for node in part:
                    near = dict.fromkeys(port.twin.node for port in node.clockwise)
                    part += (fresh := [other for other in near if other not in seen])
                    seen.update(fresh)
                parts.append(part)
        return parts

    def _edges(self) -> Iterator[Edge]:
        walked: set[tuple[str, int]] = set()
        for track, cuts in self._cuts.items():
            for index in range(len(cuts) + 1):
                if (track, index) in walked:
                    continue
                behind, first = self._walk(track, index, False, walked)
                if first is None:  # It is a ring with nothing on it, which needs a node to start from.
                    node = Node("joint")
                    yield Edge(node.add_port(RIGHT), reverse(behind), node.add_port(LEFT))
                    continue
                ahead, last = self._walk(track, index, True, walked)
                assert last is not None
                yield Edge(first, [*reverse(behind), *ahead[1:]], last)

    def _walk(
        self, track: str, index: int, forward: bool, walked: set[tuple[str, int]]
    ) -> tuple[list[Piece], Port | None]:
        """Return the way from one piece of a track to the next node, and the port there."""
        start, pieces = (track, index), list[Piece]()
        while True:
            walked.add((track, index))
            cuts = self._cuts[track]
            low = cuts[index - 1][0] if index else 0
            high = cuts[index][0] if index < len(cuts) else self._layout.tracks[track].length
            pieces.append(Piece(track, *((low, high) if forward else (high, low)), forward, (index,)))
            if forward and index < len(cuts):
                return pieces, cuts[index][1]
            if not forward and index:
                return pieces, cuts[index - 1][2]
            if port := self._ports.get((track, not forward)):
                return pieces, port
            track, _, forward = self._layout.beyond_joint(track, forward)
            index = 0 if forward else len(self._cuts[track])
            if (track, index) == start:
                return pieces, None
