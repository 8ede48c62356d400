"""The track as a network: what lies on each track, and where each end leads."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from efes_sim.railway.layout_settings import LayoutSettings, Leg, PointSettings, TrackEnd
from efes_sim.railway.rules import RULES, Level, rules_named
from efes_sim.railway.units import METRE, metres_a_second

POSITIONS = ("left", "right")
OPPOSITE = {"left": "right", "right": "left"}

DEFAULT_BRAKING = 1.0
"""Of a train, in metres a second, each second."""
AXLE_SPACING = 20 * METRE
"""The axles of a train are at most this far apart, unless their number is given."""

STOPPING_MARGIN = 3 * METRE
"""A train stops this far before a signal or a buffer stop."""
LONGEST_UNSEEN_GAP = METRE - 1
"""No train is short enough to hide in a gap of this length between two sections."""

_USUAL_FOULING = 40 * METRE

LandmarkKind: TypeAlias = Literal[
    "signal", "marker", "detection_point", "level_crossing", "diamond", "derailer"
]


class Location(NamedTuple):
    """A place on a track, and a direction."""

    track: str
    at: int
    forward: bool


class Landmark(NamedTuple):
    """Something at one place of a track."""

    at: int
    kind: LandmarkKind
    name: str
    forward: bool | None = None
    """For a signal or a marker, the direction of the trains that it is for."""


class Interval(NamedTuple):
    """A named part of one track. `low` is not above `high`."""

    name: str
    low: int
    high: int


@dataclass(frozen=True, eq=False)
class Blades:
    """A pair of blades, which joins three tracks."""

    name: str
    element: str | None
    """The point element that drives them. None if they are hand-worked or fixed."""
    settings: PointSettings
    legs: Mapping[Leg, Location]
    """The way out by each leg."""

    def convert(self, side: str) -> str:
        """Return the element's position for a leg, or the leg for a position."""
        return OPPOSITE[side] if self.settings.reversed else side


class Layout:
    """A checked layout, with the indexes that walks and trains need. It holds no state of a run."""

    def __init__(self, settings: LayoutSettings) -> None:
        self.settings = settings
        self.tracks = settings.tracks
        self.ends: dict[str, Location] = {}
        """The way into the layout from each open end and buffer stop."""
        self._joints: defaultdict[str, list[Location]] = defaultdict(list)
        legs: defaultdict[str, dict[Leg, Location]] = defaultdict(dict)
        for name, track in self.tracks.items():
            for end, inwards in (
                (track.start, Location(name, 0, True)),
                (track.end, Location(name, track.length, False)),
            ):
                if end.point and end.leg:
                    legs[end.point][end.leg] = inwards
                elif end.joint:
                    self._joints[end.joint].append(inwards)
                else:
                    self.ends[end.open or end.buffer or ""] = inwards
        self.blades = {name: self._make_blades(name, ways) for name, ways in legs.items()}
        self.landmarks: dict[str, list[Landmark]] = {name: [] for name in self.tracks}
        """By track, in the order of `at`."""
        for track_name, landmark in sorted(self._all_landmarks(), key=lambda pair: pair[1].at):
            self.landmarks[track_name].append(landmark)
        self.sections: dict[str, list[Interval]] = {name: [] for name in self.tracks}
        """By track. The stretches of one section that touch are joined."""
        for section in settings.sections:
            self._add_section(section)

    def _make_blades(self, name: str, legs: Mapping[Leg, Location]) -> Blades:
        own = self.settings.points.get(name) or PointSettings()
        return Blades(name, (own.element or name) if own.worked == "by_interlocking" else None, own, legs)

    def _all_landmarks(self) -> Iterator[tuple[str, Landmark]]:
        settings = self.settings
        for name, signal in settings.signals.items():
            yield signal.track, Landmark(signal.at, "signal", name, signal.facing == "forward")
        for name, marker in settings.markers.items():
            yield marker.track, Landmark(marker.at, "marker", name, marker.facing == "forward")
        for name, place in settings.detection_points.items():
            yield place.track, Landmark(place.at, "detection_point", name)
        for name, derailer in settings.derailers.items():
            yield derailer.track, Landmark(derailer.at, "derailer", name)
        for name, places in settings.level_crossings.items():
            yield from ((place.track, Landmark(place.at, "level_crossing", name)) for place in places)
        for name, pair in settings.diamonds.items():
            yield from ((place.track, Landmark(place.at, "diamond", name)) for place in pair)

    def _add_section(self, section: str) -> None:
        pieces = []
        for stretch in self.settings.sections[section]:
            end = self.tracks[stretch.track].length if stretch.end is None else stretch.end
            pieces.append((stretch.track, stretch.start or 0, end))
        for track, low, high in sorted(pieces):
            intervals = self.sections[track]
            if intervals and intervals[-1].name == section and low <= intervals[-1].high:
                intervals[-1] = intervals[-1]._replace(high=max(high, intervals[-1].high))
            else:
                intervals.append(Interval(section, low, high))

    def end_ahead(self, track: str, forward: bool) -> TrackEnd:
        return self.tracks[track].end if forward else self.tracks[track].start

    def beyond_joint(self, track: str, forward: bool) -> Location:
        """Return the way on from the joint at this end of the track."""
        joint = self.end_ahead(track, forward).joint
        assert joint is not None
        first, second = self._joints[joint]
        return second if (first.track, first.forward) == (track, not forward) else first

    def is_open_end(self, name: str) -> bool:
        inwards = self.ends.get(name)
        return inwards is not None and self.end_ahead(inwards.track, not inwards.forward).open is not None

    def location_of(self, name: str) -> Location:
        """Return where a signal or a marker stands."""
        place = self.settings.signals.get(name) or self.settings.markers[name]
        return Location(place.track, place.at, place.facing == "forward")

    def function_of(self, name: str) -> str | None:
        """Return the function of a signal, or None for any other name."""
        signal = self.settings.signals.get(name)
        return signal.function if signal else None

    def speed_on(self, track: str) -> float:
        """Return the speed limit in metres a second."""
        return metres_a_second(min(self.settings.speed, self.tracks[track].speed or self.settings.speed))

    def sections_at(self, track: str, at: int) -> list[str]:
        return [name for name, low, high in self.sections[track] if low <= at <= high]

    def ways_beyond(self, track: str, forward: bool) -> list[Location]:
        """Return the ways on from this end of a track, however its point lies."""
        end = self.end_ahead(track, forward)
        if end.point:
            legs = self.blades[end.point].legs
            return [legs["left"], legs["right"]] if end.leg == "toe" else [legs["toe"]]
        return [self.beyond_joint(track, forward)] if end.joint else []

    def lead_of(self, location: Location) -> int:
        """Return how far before a signal the section begins in which it stands, if that is a small distance.

        Plans seldom put a signal and its detector at exactly one place. A waiting train does not reach such a
        section. So it belongs to the route beyond the signal, and a train in it has passed the signal.
        """
        track, at, forward = location
        beyond = at + (1 if forward else -1)
        around = (
            each
            for each in self.sections[track]
            if each.low <= min(at, beyond) and max(at, beyond) <= each.high
        )
        leads = (at - each.low if forward else each.high - at for each in around)
        return max((lead for lead in leads if lead < STOPPING_MARGIN), default=0)

    def sections_behind(self, location: Location) -> list[str]:
        """Return the sections in which a train is just before it passes a signal at this place."""
        found: list[str] = []
        lead = self.lead_of(location) * (1 if location.forward else -1)
        ways = [Location(location.track, location.at - lead, not location.forward)]
        seen = set(ways)
        for track, at, forward in ways:
            if at != (self.tracks[track].length if forward else 0):
                found += self.sections_at(track, at + 1 if forward else at - 1)
            else:
                beyond = [way for way in self.ways_beyond(track, forward) if way not in seen]
                seen.update(beyond)
                ways += beyond
        return list(dict.fromkeys(found))

    @cached_property
    def point_sections(self) -> Mapping[str, Sequence[str]]:
        """By point element: the sections that hold its blades or derailers.

        A section that only ends at the blades does not hold them.
        """
        found: defaultdict[str, list[str]] = defaultdict(list)
        for blades in self.blades.values():
            touching = [name for way in blades.legs.values() for name in self.sections_at(way.track, way.at)]
            if blades.element:
                found[blades.element] += [name for name in touching if touching.count(name) > 1]
        for name, derailer in self.settings.derailers.items():
            found[derailer.element or name] += self.sections_at(derailer.track, derailer.at)
        return {element: tuple(dict.fromkeys(names)) for element, names in found.items()}

    @cached_property
    def shared_elements(self) -> frozenset[str]:
        """The point elements that drive more than one pair of blades or derailer."""
        driving = Counter(blades.element for blades in self.blades.values())
        driving.update(derailer.element or name for name, derailer in self.settings.derailers.items())
        return frozenset(element for element, count in driving.items() if element and count > 1)

    @cached_property
    def crossing_sections(self) -> Mapping[str, Sequence[str]]:
        """By level crossing: the sections that the road crosses."""
        return {
            name: tuple(
                dict.fromkeys(each for place in places for each in self.sections_at(place.track, place.at))
            )
            for name, places in self.settings.level_crossings.items()
        }

    @cached_property
    def placed(self) -> frozenset[str]:
        """The ids of all elements and parts that are on the track."""
        settings = self.settings
        groups = settings.signals, settings.sections, settings.detection_points, settings.level_crossings
        return frozenset(self.point_sections).union(*groups)

    @cached_property
    def fouling(self) -> Mapping[str, Sequence[tuple[int, Interval]]]:
        """By track: where a train touches one on the other leg of a point, or on the other side of a diamond.

        Each interval has the name of the point or diamond, and comes with its side, 0 or 1.
        """
        zones: dict[str, list[tuple[int, Interval]]] = {name: [] for name in self.tracks}
        for name, blades in self.blades.items():
            for side, way in enumerate((blades.legs["left"], blades.legs["right"])):
                low, high = sorted((way.at, self._fouling_limit(way, blades.settings.fouling)))
                zones[way.track].append((side, Interval(name, low, high)))
        for name, pair in self.settings.diamonds.items():
            for side, place in enumerate(pair):
                low, high = (
                    self._fouling_limit(Location(place.track, place.at, way)) for way in (False, True)
                )
                zones[place.track].append((side, Interval(name, low, high)))
        return zones

    def _fouling_limit(self, way: Location, given: int | None = None) -> int:
        """A signal or a section border is taken to be clear of the other track, unless the file says more."""
        track, sign = way.track, 1 if way.forward else -1
        borders = [0, self.tracks[track].length]
        if given is None:
            borders += [mark.at for mark in self.landmarks[track] if mark.forward is not None]
            borders += [end for _, low, high in self.sections[track] for end in (low, high)]
        room = min((distance for at in borders if (distance := (at - way.at) * sign) >= 0), default=0)
        if room == 0:  # A border on the spot itself says nothing about the way on, but a signal does.
            has_signal = any(mark.at == way.at and mark.forward is not None for mark in self.landmarks[track])
            beyond = (distance for at in borders if (distance := (at - way.at) * sign) > 0)
            room = 0 if has_signal and given is None else min(beyond, default=0)
        return way.at + sign * min(room, _USUAL_FOULING if given is None else given)

    @cached_property
    def rule_levels(self) -> Mapping[str, Level]:
        levels = {name: rule.level for name, rule in RULES.items()}
        for typed, level in self.settings.rules.items():
            levels.update(dict.fromkeys(rules_named(typed), level))
        return levels
