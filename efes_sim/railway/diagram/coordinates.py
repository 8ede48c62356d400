"""What the `coordinates` of the tracks tell about order and side. Their unit does not matter."""

import cmath
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from efes_sim.railway.diagram.network import MOST_FLYOVERS, Edge, Piece, Place, Port
from efes_sim.railway.layout import Layout
from efes_sim.railway.units import METRE

# A plan that runs nearly along its x axis is meant to run along it.
_NEARLY_LEVEL = math.radians(30)
# Surveyed legs start as one line, and are rounded. A smaller angle between them may be noise.
_CLEAR_ANGLE = math.radians(2)
# In metres. Nearer to the end of a track, a crossing is such noise too, since a flyover needs a ramp.
_CLEAR_DISTANCE = 30
_MOST_COMPARED = 2_000_000
_LARGEST = 1e15


class _Segment(NamedTuple):
    track: str
    distance: float
    start: complex
    end: complex


class Coordinates:
    """Places are complex numbers in about metres. The real part grows to the right, and the other upwards."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        shapes = {
            name: [complex(*pair) for pair in track.coordinates]
            for name, track in layout.tracks.items()
            if track.coordinates
            and len(set(track.coordinates)) > 1
            and all(abs(number) < _LARGEST for pair in track.coordinates for number in pair)
        }
        drawn = sum(_distances(shape)[-1] for shape in shapes.values())
        real = sum(layout.tracks[name].length for name in shapes) / METRE
        factor = (real / drawn if drawn > 1 / _LARGEST else 0) / _main_direction(list(shapes.values()))
        self._shapes = {name: [each * factor for each in shape] for name, shape in shapes.items() if factor}
        self._along = {name: _distances(shape) for name, shape in self._shapes.items()}

    def place_of(self, port: Port) -> complex | None:
        return next(iter(self._shape_of(port.way_out()[:1])), None)

    def shape_from(self, port: Port) -> list[complex]:
        """Return the course of an edge, as it leads away from one of its ports. It may be empty."""
        return self._shape_of(port.way_out())

    def advance(self, edge: Edge) -> float:
        """Return how far to the right an edge leads."""
        shape = self._shape_of(edge.pieces)
        return (shape[-1] - shape[0]).real if shape else 0

    def sway(self, edge: Edge) -> float:
        """Return how far an edge moves up and down in all."""
        return sum(abs((second - first).imag) for first, second in pairwise(self._shape_of(edge.pieces)))

    def turning_place(self, edge: Edge) -> float | None:
        """Return after which share of its length an edge turns back, if it does."""
        shape = self._shape_of(edge.pieces)
        steps = [(second - first).real for first, second in pairwise(shape)]
        way = next((step for step in steps if step), 0)
        index = next((index for index, step in enumerate(steps) if step * way < 0), None)
        return None if index is None else (along := _distances(shape))[index] / along[-1]

    def is_left_of(self, one: Port, other: Port) -> bool | None:
        """Return whether one edge leaves a node to the left of another. None if that is not clear."""
        shapes = self.shape_from(one), self.shape_from(other)
        if not all(shapes):
            return None
        measured = [(shape, _distances(shape)) for shape in shapes]
        reach = min(along[-1] for _, along in measured)
        for share in (0.25, 0.5, 1):  # They may cross later, so the first clear place counts.
            first, second = (_place_at(shape, along, reach * share) - shape[0] for shape, along in measured)
            if _CLEAR_ANGLE < abs(angle := cmath.phase(first * second.conjugate())) < math.pi - _CLEAR_ANGLE:
                return angle > 0
        return None

    def flyovers(self) -> list[tuple[Place, Place]]:
        """Return the places at which two tracks cross in the coordinates, although they have no diamond."""
        with_diamond = {
            frozenset(each.track for each in pair) for pair in self._layout.settings.diamonds.values()
        }
        found = {}
        for one, other in islice(self._near_segments(), _MOST_COMPARED):
            if frozenset((one.track, other.track)) in with_diamond:
                continue
            if (distances := _meeting(one, other)) and self._do_cross(one.track, other.track, *distances):
                places = self._place_on(one.track, distances[0]), self._place_on(other.track, distances[1])
                found[frozenset((track, at // METRE) for track, at in places)] = places
        return list(found.values()) if len(found) <= MOST_FLYOVERS else []

    def _near_segments(self) -> Iterator[tuple[_Segment, _Segment]]:
        segments = [
            _Segment(name, distance, *ends)
            for name, shape in self._shapes.items()
            for distance, ends in zip(self._along[name], pairwise(shape), strict=False)
        ]
        present: list[_Segment] = []
        for segment in sorted(segments, key=lambda each: min(each.start.real, each.end.real)):
            left = min(segment.start.real, segment.end.real)
            present = [each for each in present if max(each.start.real, each.end.real) >= left]
            yield from ((each, segment) for each in present if each.track != segment.track)
            present.append(segment)

    def _place_on(self, track: str, distance: float) -> Place:
        return track, round(self._layout.tracks[track].length * distance / self._along[track][-1])

    def _do_cross(self, one: str, other: str, *distances: float) -> bool:
        """Tracks may also only touch, or run together within the noise of a survey."""
        arms = []
        for track, distance in zip((one, other), distances, strict=True):
            shape, along = self._shapes[track], self._along[track]
            if not _CLEAR_DISTANCE < distance < along[-1] - _CLEAR_DISTANCE:
                return False
            middle = _place_at(shape, along, distance)
            ends = (_place_at(shape, along, distance + way * _CLEAR_DISTANCE) for way in (-1, 1))
            arms += [(cmath.phase(end - middle), track) for end in ends]
        arms.sort()
        return all(
            first[1] != second[1] and (second[0] - first[0]) % math.tau > _CLEAR_ANGLE
            for first, second in pairwise([*arms, arms[0]])
        )

    def _shape_of(self, pieces: Sequence[Piece]) -> list[complex]:
        places: list[complex] = []
        for piece in pieces:
            if (shape := self._shapes.get(piece.track)) is None:
                continue
            along, length = self._along[piece.track], self._layout.tracks[piece.track].length
            low, high = sorted((piece.start, piece.end))
            first, last = (along[-1] * at / length for at in (low, high)) if length else (0, along[-1])
            inner = (place for place, distance in zip(shape, along, strict=True) if first < distance < last)
            part = [_place_at(shape, along, first), *inner, _place_at(shape, along, last)]
            places += part if piece.forward else part[::-1]
        return places


def _main_direction(shapes: Sequence[Sequence[complex]]) -> complex:
    """Each track counts once, so that a long approach does not decide how the station lies."""
    chords = [chord / abs(chord) for shape in shapes if (chord := shape[-1] - shape[0])]
    # The square is the same for opposite directions.
    angle = cmath.phase(sum((chord**2 for chord in chords), 0j)) / 2
    return cmath.rect(1, angle) if abs(angle) > _NEARLY_LEVEL else 1


def _meeting(one: _Segment, other: _Segment) -> tuple[float, float] | None:
    """Return how far along their tracks two segments meet, if they do."""
    steps, offset = (one.end - one.start, other.end - other.start), other.start - one.start
    if not (turn := (steps[0].conjugate() * steps[1]).imag):
        return None
    first, second = ((offset.conjugate() * step).imag / turn for step in steps[::-1])
    if not all(-1e-9 <= share <= 1 + 1e-9 for share in (first, second)):
        return None
    return one.distance + first * abs(steps[0]), other.distance + second * abs(steps[1])


def _distances(shape: Sequence[complex]) -> list[float]:
    return list(accumulate((abs(second - first) for first, second in pairwise(shape)), initial=0.0))


def _place_at(shape: Sequence[complex], along: Sequence[float], distance: float) -> complex:
    index = bisect_left(along, distance)
    if index in (0, len(shape)):
        return shape[-1 if index else 0]
    share = (distance - along[index - 1]) / (along[index] - along[index - 1])
    return shape[index - 1] + (shape[index] - shape[index - 1]) * share
