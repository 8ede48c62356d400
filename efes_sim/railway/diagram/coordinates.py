"""What the `coordinates` of the tracks tell about order and side. Their unit does not matter."""

import cmath
import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise

from efes_sim.railway.diagram.network import Edge, Piece, Port
from efes_sim.railway.layout import Layout
from efes_sim.railway.units import METRE

# A plan that runs nearly along its x axis is meant to run along it.
_NEARLY_LEVEL = math.radians(30)
# Surveyed legs start as one line, and are rounded. A smaller angle between them may be noise.
_CLEAR_ANGLE = math.radians(2)


class Coordinates:
    """Places are complex numbers in about metres. The real part grows to the right, and the other upwards."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        shapes = {
            name: [complex(*pair) for pair in track.coordinates]
            for name, track in layout.tracks.items()
            if len(set(track.coordinates or ())) > 1 and track.coordinates
        }
        drawn = sum(_distances(shape)[-1] for shape in shapes.values())
        real = sum(layout.tracks[name].length for name in shapes) / METRE
        factor = (real / drawn if real and 0 < drawn < math.inf else 0) / _main_direction(
            list(shapes.values())
        )
        self._shapes = {name: [each * factor for each in shape] for name, shape in shapes.items() if factor}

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
        reach = min(_distances(shape)[-1] for shape in shapes)
        for share in (0.25, 0.5, 1):  # They may cross later, so the first clear place counts.
            first, second = (_place_at(shape, reach * share) - shape[0] for shape in shapes)
            if _CLEAR_ANGLE < abs(angle := cmath.phase(first * second.conjugate())) < math.pi - _CLEAR_ANGLE:
                return angle > 0
        return None

    def _shape_of(self, pieces: Sequence[Piece]) -> list[complex]:
        places: list[complex] = []
        for piece in pieces:
            if (shape := self._shapes.get(piece.track)) is None:
                continue
            along, length = _distances(shape), self._layout.tracks[piece.track].length
            low, high = sorted((piece.start, piece.end))
            first, last = (along[-1] * at / length for at in (low, high)) if length else (0, along[-1])
            inner = (place for place, distance in zip(shape, along, strict=True) if first < distance < last)
            part = [_place_at(shape, first), *inner, _place_at(shape, last)]
            places += part if piece.forward else part[::-1]
        return places


def _main_direction(shapes: Sequence[Sequence[complex]]) -> complex:
    """Each track counts once, so that a long approach does not decide how the station lies."""
    chords = [chord / abs(chord) for shape in shapes if (chord := shape[-1] - shape[0])]
    # The square is the same for opposite directions.
    angle = cmath.phase(sum((chord**2 for chord in chords), 0j)) / 2
    return cmath.rect(1, angle) if abs(angle) > _NEARLY_LEVEL else 1


def _distances(shape: Sequence[complex]) -> list[float]:
    return list(accumulate((abs(second - first) for first, second in pairwise(shape)), initial=0.0))


def _place_at(shape: Sequence[complex], distance: float) -> complex:
    along = _distances(shape)
    index = bisect_left(along, distance)
    if index in (0, len(shape)):
        return shape[-1 if index else 0]
    share = (distance - along[index - 1]) / (along[index] - along[index - 1])
    return shape[index - 1] + (shape[index] - shape[index - 1]) * share
