"""The shapes of tracks: one scale for all of them, and which of two legs lies on the left."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

from efes_sim.railway.importers.plan import Coordinate, End, Plan, Track
from efes_sim.railway.units import METRE

_T = TypeVar("_T")

_METRES_IN_DEGREE = 111_320
# Coordinates whose tracks are this many times too short are degrees, and not metres.
_TOO_SHORT = 20
# In metres. Tools put a detector on one rail, so tracks that lie nearer may be one and the same.
_CLEARLY_APART = 2.0
_BARELY_APART = 0.9
_MOST_COORDINATES = 64
_DRAWING_TOLERANCE = 0.5


def normalise_shapes(plan: Plan) -> None:
    """Turn all coordinates into metres from the lower left corner, and thin them out."""
    for track in plan.all(Track):
        if len(set(track.shape)) < 2:
            track.shape = []
    drawn = [track for track in plan.all(Track) if track.shape]
    if not drawn:
        return
    xs, ys = zip(*(each for track in drawn for each in track.shape), strict=True)
    extent = sum(_distances(track.shape)[-1] for track in drawn)
    is_on_globe = max(map(abs, xs)) <= 180 and max(map(abs, ys)) <= 90
    x_scale = y_scale = 1.0
    if is_on_globe and extent * _TOO_SHORT < sum(track.length for track in drawn) / METRE:
        y_scale = _METRES_IN_DEGREE
        x_scale = y_scale * math.cos(math.radians((min(ys) + max(ys)) / 2))
    left, bottom = min(xs), min(ys)
    for track in drawn:
        track.shape = thinned([((x - left) * x_scale, (y - bottom) * y_scale) for x, y in track.shape])


def mirror_shapes(plan: Plan) -> None:
    top = max(y for track in plan.all(Track) for _, y in track.shape)
    for track in plan.all(Track):
        track.shape = [(x, top - y) for x, y in track.shape]


def thinned(shape: list[_T]) -> list[_T]:
    """The first and last steps stay, since they show on which side a leg leaves its point."""
    if len(shape) <= _MOST_COORDINATES:
        return shape
    step = math.ceil(len(shape) / (_MOST_COORDINATES - 4))
    return [*shape[:2], *shape[2:-2:step], *shape[-2:]]


def simplified(shape: Sequence[Coordinate]) -> list[Coordinate]:
    """Leave out the coordinates that lie nearly on the line between others (Ramer, Douglas and Peucker)."""
    (x, y), (last_x, last_y) = shape[0], shape[-1]
    span = math.dist(shape[0], shape[-1])

    def offset(index: int) -> float:
        own_x, own_y = shape[index]
        area = abs((last_x - x) * (own_y - y) - (last_y - y) * (own_x - x))
        return area / span if span else math.dist(shape[0], shape[index])

    farthest = max(range(1, len(shape) - 1), key=offset, default=0)
    if offset(farthest) <= _DRAWING_TOLERANCE:
        return [shape[0], shape[-1]]
    return simplified(shape[: farthest + 1]) + simplified(shape[farthest:])[1:]


def _distances(shape: Sequence[Coordinate]) -> list[float]:
    return list(accumulate((math.dist(*pair) for pair in pairwise(shape)), initial=0.0))


def coordinate_at(distance: float, distances: Sequence[float], shape: Sequence[Coordinate]) -> Coordinate:
    """Return the place between two coordinates. `distances` has one rising value for each of them."""
    index = bisect_left(distances, distance)
    if index in (0, len(shape)):
        return shape[-1 if index else 0]
    share = (distance - distances[index - 1]) / (distances[index] - distances[index - 1])
    (x, y), (next_x, next_y) = shape[index - 1], shape[index]
    return x + (next_x - x) * share, y + (next_y - y) * share


def length_of(shape: Sequence[Coordinate]) -> float:
    return _distances(shape)[-1]


def is_left_of(one: End, other: End) -> bool | None:
    """Return whether one leg lies left of the other, as seen from their toe. None if the shapes do not tell.

    Legs may start as one line, and may cross later. So the first place at which they are apart counts.
    """
    shapes = [end.track.shape[:: -1 if end.is_last else 1] for end in (one, other)]
    if not all(shapes):
        return None
    distances = list(map(_distances, shapes))
    reach = min(each[-1] for each in distances)
    widest = 0.0
    for distance in sorted(each for each in {*distances[0], *distances[1]} if 0 < each <= reach):
        (x, y), (other_x, other_y) = (
            _from_start(coordinate_at(distance, along, shape), shape[0])
            for along, shape in zip(distances, shapes, strict=True)
        )
        widest = max(widest, (other_x * y - other_y * x) / distance, key=abs)
        if abs(widest) >= _CLEARLY_APART:
            break
    return widest > 0 if abs(widest) >= _BARELY_APART else None


def _from_start(place: Coordinate, start: Coordinate) -> Coordinate:
    return place[0] - start[0], place[1] - start[1]
