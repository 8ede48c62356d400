"""Builds joints, points, slips and diamonds from the ways that lead through one place.

railML and RailJSON describe a junction by the pairs of track ends between which a train can pass. An end with
two partners is the toe of a pair of blades. Where two pairs of blades meet, as in a slip, a track of length 0
joins them, so that every length stays as the file gives it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cmp_to_key
from itertools import combinations
from typing import TypeAlias

from efes_sim.railway.importers.geometry import is_left_of, mirror_shapes, normalise_shapes
from efes_sim.railway.importers.plan import Diamond, End, Origin, Place, Plan, Point

Way: TypeAlias = tuple[End, End]

_MOST_ENDS = 4


@dataclass(eq=False)
class Junction:
    """A place at which tracks meet."""

    label: str
    origin: Origin
    ways: list[Way]
    """Of the partners of one end, the left one is named first. So a slip starts with its straight ways."""
    guess: str | None = None
    """If the file does not state left and right: what that order rests on. Coordinates then overrule it."""
    is_turned: bool = False
    """Whether the user has asked to exchange left and right."""
    has_course: bool = False
    """Whether the guess is the railML standard's reading of what the file says."""
    points: list[Point] = field(default_factory=list)
    positions: dict[frozenset[End], dict[Point, str]] = field(default_factory=dict)
    """By the two ends of a way: how the points must lie for it."""

    def __post_init__(self) -> None:
        self.ends = list(dict.fromkeys(end for way in self.ways for end in way))
        if len(self.ends) > _MOST_ENDS:
            self.origin.refuse(f"joins {len(self.ends)} tracks, and only {_MOST_ENDS} can meet at one place")
        pairs = {frozenset(way) for way in self.ways}
        if any(len(pair) == 1 for pair in pairs):
            self.origin.refuse("joins an end of a track to itself")
        self.partners = {end: [each for each in self.ends if {end, each} in pairs] for end in self.ends}

    def fits_coordinates(self) -> bool | None:
        """Return whether the order of its legs is that of the coordinates. None if they do not tell."""
        answers = (is_left_of(legs[0], legs[-1]) for legs in self.partners.values() if len(legs) > 1)
        return next((answer for answer in answers if answer is not None), None)


def build_junctions(plan: Plan, junctions: Sequence[Junction]) -> None:
    normalise_shapes(plan)
    fit_coordinates(plan, (each.fits_coordinates() for each in junctions if each.guess is None))
    for junction in junctions:
        _Builder(plan, junction).build()


def fit_coordinates(plan: Plan, fits: Iterable[bool | None]) -> None:
    """Mirror the coordinates if most points say so. On a screen y grows downwards, and y may come first."""
    answers = list(fits)
    if answers.count(False) > 2 * answers.count(True):
        mirror_shapes(plan)
        plan.assumptions.append("the coordinates are mirrored, so that they fit left and right of the points")


def _left_first(one: End, other: End) -> int:
    return -1 if is_left_of(one, other) else 1


class _Builder:
    def __init__(self, plan: Plan, junction: Junction) -> None:
        self._plan = plan
        self._junction = junction
        self._partners = junction.partners
        self._doubt: str | None = None
        self._inner_tracks = 0
        # By a way from its toe: the track end that its leg gets, and the positions that lead there.
        self._legs: dict[Way, End] = {}
        self._positions: dict[Way, dict[Point, str]] = {}
        self._points: dict[frozenset[End], Point] = {}

    def build(self) -> None:
        junction = self._junction
        self._settle_sides()
        ways = list({frozenset(way): way for way in junction.ways}.values())
        for way in ways:
            self._lay(way)
        for toe, partners in self._partners.items():
            if len(partners) > 1:
                self._add_blades(toe, partners)
        for one, other in ways:
            both = self._positions.get((one, other), {}) | self._positions.get((other, one), {})
            junction.positions[frozenset((one, other))] = both
        self._name_points()
        if len(junction.ends) == _MOST_ENDS:
            self._add_diamond(ways)

    def _add_diamond(self, ways: Sequence[Way]) -> None:
        """A way that goes straight through a slip has the same side at both ends, or no point at one."""
        partners = self._partners
        straight = [
            (one, other)
            for one, other in ways
            if 1 in (len(partners[one]), len(partners[other]))
            or partners[one].index(other) == partners[other].index(one)
        ]
        if pair := next(
            (pair for pair in combinations(straight, 2) if not set(pair[0]) & set(pair[1])), None
        ):
            ends = [
                self._legs.get((one, other)) or self._legs.get((other, one)) or one for one, other in pair
            ]
            places = [Place(end.track, end.at) for end in ends]
            self._plan.add(Diamond(self._junction.label, self._junction.origin, places))

    def _settle_sides(self) -> None:
        junction = self._junction
        fits = True if junction.guess is None else junction.fits_coordinates()
        if junction.guess and fits is None:
            self._doubt = junction.guess
        elif junction.guess:
            is_overruled = not fits and junction.has_course
            self._doubt = (
                "left and right follow the coordinates" + is_overruled * ", and not the railML standard"
            )
        for partners in self._partners.values():
            if junction.guess and len(partners) > 1 and is_left_of(partners[0], partners[-1]) is not None:
                partners.sort(key=cmp_to_key(_left_first))
            elif fits is False:  # The coordinates tell only of the other side of a slip.
                partners.reverse()
            if junction.is_turned:
                partners.reverse()
        if junction.is_turned:
            self._doubt = f"{self._doubt or 'left and right follow the file'}, and are turned on request"

    def _lay(self, way: Way) -> None:
        one, other = way
        is_toe = [len(self._partners[end]) > 1 for end in way]
        if all(is_toe):
            self._legs[one, other], self._legs[other, one] = self._inner_track()
        elif any(is_toe):
            toe, leg = way if is_toe[0] else (other, one)
            self._legs[toe, leg] = leg
        else:
            self._plan.add_joint(self._junction.label, self._junction.origin, one, other)

    def _inner_track(self) -> Way:
        self._inner_tracks += 1
        label = self._junction.label and f"{self._junction.label}/{self._inner_tracks}"
        return self._plan.add_track(label, self._junction.origin, 0).ends

    def _add_blades(self, toe: End, partners: Sequence[End]) -> None:
        """A three-way point is two pairs of blades, the second on the right leg of the first."""
        start, so_far = toe, dict[Point, str]()
        for index, partner in enumerate(partners[:-1]):
            point = self._point_for(partners[index:])
            is_last = index == len(partners) - 2
            right, onward = (self._legs[toe, partners[-1]], toe) if is_last else self._inner_track()
            self._plan.add_blades(point, start, self._legs[toe, partner], right)
            self._positions[toe, partner] = so_far | {point: "left"}
            start, so_far = onward, so_far | {point: "right"}
        self._positions[toe, partners[-1]] = so_far

    def _point_for(self, partners: Sequence[End]) -> Point:
        """In a double slip, the two pairs of blades that choose between the same tracks move as one."""
        key, junction = frozenset(partners), self._junction
        if key not in self._points:
            point = self._points[key] = self._plan.add(Point(junction.label, junction.origin))
            junction.points.append(point)
            if self._doubt:
                point.assume(self._doubt)
        return self._points[key]

    def _name_points(self) -> None:
        junction = self._junction
        if len(junction.points) > 1:
            for point, suffix in zip(junction.points, ("AB", "CD", "EF", "GH", "IJ", "KL"), strict=False):
                point.label = point.label and point.label + suffix
                point.assume("a slip or a three-way point is driven by two point elements")
