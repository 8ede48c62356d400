"""Which trains are on each track, and in what order."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from efes_sim.railway.layout import Interval, Layout
from efes_sim.railway.paths import Stretch
from efes_sim.railway.vehicle import VehicleT


@dataclass(eq=False)
class Piece(Generic[VehicleT]):
    """A track under a train. `origin` is the odometer reading at which the head entered it."""

    train: VehicleT
    track: str
    forward: bool
    origin: int
    length: int
    is_listed: bool = False
    """Whether the `Occupancy` has it. That is not so while the head is still outside the layout."""

    @property
    def end(self) -> int:
        return self.origin + self.length

    def reading(self, at: int) -> int:
        return self.origin + (at if self.forward else self.length - at)

    def place(self, reading: int) -> int:
        return reading - self.origin if self.forward else self.end - reading

    def covered(self) -> Stretch:
        """Return the part of the track that the train is on."""
        head = self.train.odometer
        rear, front = (min(max(each, self.origin), self.end) for each in (head - self.train.length, head))
        return Stretch(self.track, self.place(rear), self.place(front), self.forward, rear - head)


class Sighting(NamedTuple, Generic[VehicleT]):
    """A train ahead."""

    distance: float
    train: VehicleT
    is_opposing: bool


class Occupancy(Generic[VehicleT]):
    """Trains cannot pass each other on a track. So their order lasts, and each minds only its neighbours."""

    def __init__(self, layout: Layout) -> None:
        self._pieces: dict[str, list[Piece[VehicleT]]] = {}
        self._zones: dict[tuple[str, int], tuple[str, Interval]] = {
            (zone.name, side): (track, zone)
            for track, zones in layout.fouling.items()
            for side, zone in zones
        }

    def on(self, track: str) -> Sequence[Piece[VehicleT]]:
        """Return the pieces on a track, in its forward direction."""
        return self._pieces.get(track, ())

    def run_onto(self, piece: Piece[VehicleT]) -> None:
        pieces = self._pieces.setdefault(piece.track, [])
        pieces.insert(0 if piece.forward else len(pieces), piece)
        piece.is_listed = True

    def put(self, piece: Piece[VehicleT]) -> None:
        """List the piece of a train that is put on free track."""
        insort(self._pieces.setdefault(piece.track, []), piece, key=_middle)
        piece.is_listed = True

    def remove(self, piece: Piece[VehicleT]) -> None:
        if piece.is_listed:
            self._pieces[piece.track].remove(piece)
            piece.is_listed = False

    def neighbours(self, piece: Piece[VehicleT]) -> list[VehicleT]:
        if not piece.is_listed:
            return []
        pieces = self._pieces[piece.track]
        index = pieces.index(piece)
        return [each.train for each in pieces[max(0, index - 1) : index + 2] if each.train is not piece.train]

    def next_on(self, stretch: Stretch, own: Piece[VehicleT] | None = None) -> Sighting[VehicleT] | None:
        """Return the first train on a track, or the next one beyond the piece `own`."""
        pieces = self.on(stretch.track)
        if own and own.is_listed:
            index = pieces.index(own) + (1 if stretch.forward else -1)
        else:
            index = 0 if stretch.forward else len(pieces) - 1
        if not 0 <= index < len(pieces):
            return None
        piece = pieces[index]
        train, is_opposing = piece.train, piece.forward != stretch.forward
        head = train.exact_odometer
        from_track_end = piece.end - head if is_opposing else head - train.length - piece.origin
        track_end = stretch.distance_to(0 if stretch.forward else piece.length)
        return Sighting(track_end + max(0, from_track_end), train, is_opposing)

    def zone_beside(self, side: int, zone: Interval) -> Stretch:
        """Return the fouling zone on the other leg of a point, or on the other track of a diamond."""
        track, other = self._zones[zone.name, 1 - side]
        return Stretch(track, other.low, other.high, True, 0)

    def trains_in(self, stretch: Stretch, *, or_touching: bool = False) -> Iterator[VehicleT]:
        """Yield the trains that share some length with a stretch."""
        pieces, (low, high) = self.on(stretch.track), sorted((stretch.start, stretch.end))
        # The one before may reach into the stretch, although its middle does not.
        first = max(0, bisect_left(pieces, float(low), key=_middle) - 1)
        for index in range(first, len(pieces)):
            covered = pieces[index].covered()
            if min(covered.start, covered.end) > high:
                return
            if shared_length(covered, stretch) >= (0 if or_touching else 1):
                yield pieces[index].train


def shared_length(first: Stretch, second: Stretch) -> int:
    """Return how far two stretches of one track overlap: 0 if they touch, and less if they are apart."""
    low = max(min(first.start, first.end), min(second.start, second.end))
    high = min(max(first.start, first.end), max(second.start, second.end))
    return high - low


def _middle(piece: Piece[VehicleT]) -> float:
    covered = piece.covered()
    return (covered.start + covered.end) / 2
