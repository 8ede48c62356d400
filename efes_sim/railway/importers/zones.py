"""Cuts the track at its detectors. What lies between them is one zone, also across points and crossings."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Generic, TypeVar

from efes_sim.railway.importers.plan import (
    Blades,
    Detector,
    Diamond,
    End,
    Interval,
    Item,
    Joint,
    Origin,
    Plan,
    Section,
    Terminal,
    Track,
)

_T = TypeVar("_T", bound=Hashable)


class Groups(Generic[_T]):
    """Disjoint sets: things that are joined, directly or through others, have the same leader."""

    def __init__(self) -> None:
        self._parents: dict[_T, _T] = {}

    def leader(self, member: _T) -> _T:
        parents = self._parents
        while (parent := parents.get(member, member)) != member:
            parents[member] = parents.get(parent, parent)
            member = parent
        return member

    def join(self, members: Iterable[_T]) -> None:
        for one, other in pairwise(members):
            self._parents[self.leader(other)] = self.leader(one)


@dataclass(eq=False)
class Zone:
    intervals: list[Interval] = field(default_factory=list)
    borders: list[Item] = field(default_factory=list)
    """Its detectors, open ends and buffer stops."""
    label: str = ""
    """After its first point, or else its first track."""


def cut_into_zones(plan: Plan) -> list[Zone]:
    """Return the zones that have a length. Every end of a track must be attached."""
    detectors: defaultdict[Track, list[Detector]] = defaultdict(list)
    for detector in sorted(plan.all(Detector), key=lambda each: each.place.at):
        detectors[detector.place.track].append(detector)

    def piece_at(end: End) -> tuple[Track, int]:
        return end.track, len(detectors[end.track]) if end.is_last else 0

    groups = Groups[tuple[Track, int]]()
    for joint in plan.all(Joint):
        groups.join(map(piece_at, joint.ends))
    for blades in plan.all(Blades):
        groups.join(map(piece_at, blades.legs.values()))
    for diamond in plan.all(Diamond):
        groups.join(
            (track, sum(each.place.at < at for each in detectors[track]))
            if 0 < at < track.length
            else piece_at(End(track, at > 0))
            for track, at in diamond.places
        )
    zones: defaultdict[tuple[Track, int], Zone] = defaultdict(Zone)
    for blades in plan.all(Blades):
        zone = zones[groups.leader(piece_at(blades.legs["toe"]))]
        zone.label = zone.label or blades.point.label
    numbers: Counter[str] = Counter()
    for track in plan.all(Track):
        first, last = (plan.at_end[end][0] for end in track.ends)
        stops = [(0, first), *((each.place.at, each) for each in detectors[track]), (track.length, last)]
        for index, ((low, before), (high, after)) in enumerate(pairwise(stops)):
            zone = zones[groups.leader((track, index))]
            zone.borders += [each for each in (before, after) if isinstance(each, Detector | Terminal)]
            if low < high or not track.length:
                zone.intervals.append(Interval(track, low, high))
            if low < high and not zone.label:
                numbers[track.uncut_label] += 1
                zone.label = f"{track.uncut_label}.{numbers[track.uncut_label]}"
    return [zone for zone in zones.values() if any(low < high for _, low, high in zone.intervals)]


def add_sections_of_zones(plan: Plan) -> None:
    """Make a section of each zone, for a file that declares none."""
    plan.label_the_unnamed()
    if plan.all(Detector):
        plan.assumptions.append("the file lists no sections, so the track is cut at its detectors")
    else:
        plan.assumptions.append("the file has no sections and no detectors, so one section covers all track")
    for zone in cut_into_zones(plan):
        detectors = [each for each in zone.borders if isinstance(each, Detector)]
        is_track_circuit = bool(detectors) and all(each.is_track_circuit for each in detectors)
        origin = Origin("zone", " ".join(dict.fromkeys(each.label for each in detectors)))
        plan.add(Section(f"T_{zone.label}", origin, zone.intervals, is_track_circuit))
