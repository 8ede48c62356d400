"""Small random stations with a layout, for finding false alarms. `python -m tools.layouts SEED` prints one.

A station is built from west to east on one or two lines, by adding one feature after another: a loop, a
siding, a crossover and so on. Each feature leaves signals and section borders on its tracks. The sections
are then the pieces between the borders, joined across points, joints and diamonds. At the end, some tracks
are turned round, so that no user of this module can rely on the direction in which a track is written.
"""

import json
from argparse import ArgumentParser
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple, TypeAlias

from efes_sim.railway.layout import OPPOSITE, POSITIONS, Layout, Location
from efes_sim.railway.paths import Path, signal_paths, walk
from efes_sim.railway.units import METRE
from efes_sim.station.config import load_station

Data: TypeAlias = dict[str, Any]

FEWEST_ELEMENTS = 4
MOST_ELEMENTS = 25
COMMANDS = {
    "set_route": "set {entry} {exit}",
    "cancel_route": "cancel {entry}",
    "move_point": "point {point} {position}",
    "force_clear": "clear {section}",
    "reset_severe_error": "reset {element}",
}

# All lengths in this module are whole metres.
_SIGNAL_SETBACK = 20


def random_station(seed: int) -> Data:
    """Return a valid station of 4 to 25 elements, as plain data. The same seed gives the same station."""
    random = Random(seed)
    while True:
        station = _Builder(random).station()
        if FEWEST_ELEMENTS <= len(station["elements"]) <= MOST_ELEMENTS:
            break
    if random.random() < 0.4:
        _RouteLister(random, station).list_routes()
    return station


@dataclass(eq=False)
class _Track:
    """A track from west to east. It grows at its east end until that end is given."""

    name: str
    west: Data
    is_turned: bool
    """Whether the file writes it from east to west."""
    speed: int | None = None
    east: Data = field(default_factory=dict)
    length: int = 0
    borders: dict[int, bool] = field(default_factory=dict)
    """For each section border, whether a signal stands there."""

    def written(self, at: int) -> int:
        return self.length - at if self.is_turned else at


class _Place(NamedTuple):
    track: _Track
    at: int

    def data(self) -> Data:
        return {"track": self.track.name, "at": f"{self.track.written(self.at)}m"}


class _Piece(NamedTuple):
    """The part of a track between two neighbouring borders."""

    track: _Track
    west: int
    east: int

    def holds(self, place: _Place) -> bool:
        return place.track is self.track and self.west <= place.at <= self.east

    def data(self) -> Data:
        low, high = sorted(map(self.track.written, (self.west, self.east)))
        stretch = {"track": self.track.name}
        if low > 0:
            stretch["from"] = f"{low}m"
        if high < self.track.length:
            stretch["to"] = f"{high}m"
        return stretch


def _leg(point: str, leg: str) -> Data:
    return {"point": point, "leg": leg}


def _here(track: _Track) -> _Place:
    return _Place(track, track.length)


class _Builder:
    """Builds one station. Each feature takes the track of a line, and returns the track that continues it."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._numbers: Counter[str] = Counter()
        self._speed = random.choice((30, 40, 60, 60, 80, 100))
        self._setback = _SIGNAL_SETBACK if self._chance(0.25) else 0
        self._elements: Data = {}
        self._tracks: list[_Track] = []
        self._points: Data = {}
        self._signals: dict[str, tuple[_Place, bool, str]] = {}
        self._derailers: dict[str, tuple[_Place, Data]] = {}
        self._crossings: dict[str, list[_Place]] = {}
        self._diamonds: dict[str, list[_Place]] = {}

    def station(self) -> Data:
        self._build_lines()
        sections = self._sections()
        self._add_detection(list(sections))
        layout = {
            "speed": f"{self._speed}km/h",
            "tracks": {track.name: self._track_data(track) for track in self._tracks},
            "points": self._points,
            "signals": {name: self._signal_data(*signal) for name, signal in self._signals.items()},
            "sections": {name: [piece.data() for piece in pieces] for name, pieces in sections.items()},
            "level_crossings": {name: list(map(_Place.data, at)) for name, at in self._crossings.items()},
            "diamonds": {name: list(map(_Place.data, at)) for name, at in self._diamonds.items()},
            "derailers": {name: place.data() | more for name, (place, more) in self._derailers.items()},
        }
        return {
            "baseline": self._random.choice((3, 4)),
            "interlocking": {"id": "EIL01", "commands": dict(COMMANDS)},
            "elements": self._elements,
            "layout": {key: value for key, value in layout.items() if value},
        }

    def _build_lines(self) -> None:
        lines = [self._from_open_end() for _ in range(2 if self._chance(0.3) else 1)]
        features = {
            self._loop: 4,
            self._siding: 4,
            self._junction: 3,
            self._block_signals: 3,
            self._double_slip: 2,
            self._diamond: 2,
            self._shunt_signal: 1,
            self._joint: 1,
        }
        count = self._random.randint(1, 4)
        crossover_before = self._random.randrange(count)
        for number in range(count):
            if len(lines) == 2 and (number == crossover_before or self._chance(0.2)):
                lines = self._crossover(*lines)
            if self._chance(0.2):
                self._level_crossing(lines)
            (feature,) = self._random.choices(list(features), list(features.values()))
            index = self._random.randrange(len(lines))
            lines[index] = feature(lines[index])
        for line in lines:
            self._to_east_end(line, is_open=self._chance(0.85))

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _name(self, stem: str) -> str:
        self._numbers[stem] += 1
        return f"{stem}{self._numbers[stem]}"

    def _sides(self) -> list[str]:
        return self._random.sample(POSITIONS, 2)

    def _track(self, west: Data, *, may_be_slow: bool = False) -> _Track:
        track = _Track(self._name("track"), west, self._chance(0.35))
        if may_be_slow and self._speed > 30 and self._chance(0.5):
            track.speed = self._random.randrange(20, self._speed, 10)
        self._tracks.append(track)
        return track

    def _run(self, track: _Track, shortest: int = 60, longest: int = 140) -> None:
        track.length += self._random.randint(shortest, longest)

    def _run_over_border(self, track: _Track) -> None:
        """Lay plain track, which often has a section border in its middle."""
        self._run(track)
        if self._chance(0.5):
            track.borders[track.length] = False
            self._run(track)

    def _approach_length(self) -> int:
        """A train that enters can stop within it, at 0.8 m/s2."""
        return round((self._speed / 3.6) ** 2 / 1.6) + self._random.randint(150, 400)

    def _point(self, stem: str = "W") -> str:
        name = self._name(stem)
        self._elements[name] = {
            "type": "point",
            "position": self._random.choice(POSITIONS),
            "travel_time": f"{self._random.randint(1, 5)}s",
        }
        return name

    def _signal(self, track: _Track, *, is_eastbound: bool, function: str = "main") -> None:
        """Put a signal and its section border at the east end of the track, as far as that is built."""
        track.borders[track.length] = True
        at = track.length + (-self._setback if is_eastbound else self._setback)
        self._add_signal(_Place(track, at), is_eastbound, function)

    def _add_signal(self, place: _Place, is_eastbound: bool, function: str) -> None:
        name = self._name({"main": "S", "distant": "V", "shunt": "R"}[function])
        self._elements[name] = {"type": "light_signal"}
        if function == "shunt":
            aspects = {"stop": {"basic_aspect": 1}, "shunt": {"basic_aspect": 2, "meaning": "shunt"}}
            self._elements[name]["aspects"] = aspects
        self._signals[name] = place, is_eastbound, function

    def _from_open_end(self) -> _Track:
        track = self._track({"open": self._name("West")})
        track.length = self._approach_length()
        if self._chance(0.2):
            self._add_signal(_Place(track, 50), True, "distant")
        self._signal(track, is_eastbound=True)
        self._run(track)
        return track

    def _to_east_end(self, track: _Track, *, is_open: bool = True) -> None:
        self._run(track)
        self._signal(track, is_eastbound=False)
        track.length += self._approach_length()
        if is_open and self._chance(0.2):
            self._add_signal(_Place(track, track.length - 50), False, "distant")
        track.east = {"open": self._name("East")} if is_open else {"buffer": self._name("B")}

    def _onwards(self, west: Data) -> _Track:
        track = self._track(west)
        self._run_over_border(track)
        return track

    def _joint(self, line: _Track) -> _Track:
        line.east = {"joint": self._name("J")}
        track = self._track(dict(line.east), may_be_slow=True)
        self._run_over_border(track)
        return track

    def _block_signals(self, line: _Track) -> _Track:
        self._run(line, 200, 600)
        for is_eastbound in self._random.choice(([True], [False], [True, False], [True, False])):
            self._signal(line, is_eastbound=is_eastbound)
        self._run(line, 200, 600)
        return line

    def _shunt_signal(self, line: _Track) -> _Track:
        self._signal(line, is_eastbound=self._chance(0.5), function="shunt")
        self._run(line)
        return line

    def _level_crossing(self, lines: list[_Track]) -> None:
        name = self._name("LC")
        self._elements[name] = {"type": "level_crossing"}
        self._crossings[name] = [_here(line) for line in lines]
        for line in lines:
            self._run_over_border(line)

    def _loop(self, line: _Track) -> _Track:
        first, second = self._point(), self._point()
        line.east = _leg(first, "toe")
        length = self._random.randint(200, 600)
        for number, side in enumerate(self._sides()):
            track = self._track(_leg(first, side), may_be_slow=number == 1)
            self._run(track, 60, 90)
            self._signal(track, is_eastbound=False)
            track.length += length
            self._signal(track, is_eastbound=True)
            self._run(track, 60, 90)
            track.east = _leg(second, OPPOSITE[side])
        return self._onwards(_leg(second, "toe"))

    def _branch_off(self, line: _Track, point: str, *, is_facing: bool) -> tuple[Data, _Track]:
        """Put a point into the line. Return the free leg and the track that continues the line."""
        straight, branch = self._sides()
        line.east = _leg(point, "toe" if is_facing else straight)
        return _leg(point, branch), self._onwards(_leg(point, straight if is_facing else "toe"))

    def _junction(self, line: _Track) -> _Track:
        is_facing = self._chance(0.5)
        leg, onwards = self._branch_off(line, self._point(), is_facing=is_facing)
        if is_facing:
            self._to_east_end(self._track(leg, may_be_slow=True))
        else:
            self._from_open_end().east = leg
        return onwards

    def _siding(self, line: _Track) -> _Track:
        is_facing, point = self._chance(0.5), self._point()
        leg, onwards = self._branch_off(line, point, is_facing=is_facing)
        buffer = {"buffer": self._name("B")}
        track = self._track(leg if is_facing else buffer, may_be_slow=True)
        lead, standing = self._random.randint(70, 110), self._random.randint(150, 400)
        track.length = lead if is_facing else standing
        self._signal(track, is_eastbound=not is_facing, function=self._random.choice(("main", "shunt")))
        track.length, track.east = lead + standing, buffer if is_facing else leg
        if self._chance(0.4):
            place = _Place(track, 55 if is_facing else track.length - 55)
            if self._chance(0.3):
                coupled = {"element": point, "derails_in": OPPOSITE[leg["leg"]]}
                self._derailers[f"{point}d"] = place, coupled
            else:
                self._derailers[self._point("D")] = place, {"derails_in": self._random.choice(POSITIONS)}
        return onwards

    def _crossover(self, north: _Track, south: _Track) -> list[_Track]:
        first = self._point()
        if self._chance(0.5):
            second = self._point()
        else:
            second = f"{first}b"
            self._points[second] = {"element": first}
        leaves_north = self._chance(0.5)
        start, end = (north, south) if leaves_north else (south, north)
        branch, straight = ("right", "left") if leaves_north else ("left", "right")
        end_branch, end_straight = branch, straight
        if second in self._points and self._chance(0.4):  # The line curves there.
            end_branch, end_straight = straight, branch
            self._points[second]["reversed"] = True
        start.east, end.east = _leg(first, "toe"), _leg(second, end_straight)
        across = self._track(_leg(first, branch), may_be_slow=True)
        across.length, across.east = self._random.randint(90, 130), _leg(second, end_branch)
        across.borders[across.length // 2] = False
        lines = [self._onwards(_leg(first, straight)), self._onwards(_leg(second, "toe"))]
        return lines if leaves_north else lines[::-1]

    def _diamond(self, line: _Track) -> _Track:
        other = self._from_open_end()
        self._diamonds[self._name("X")] = [_here(line), _here(other)]
        self._to_east_end(other)
        self._run_over_border(line)
        return line

    def _double_slip(self, line: _Track) -> _Track:
        """The line runs from the north-west to the south-east, and another line crosses it."""
        west, east = self._point(), self._point()
        north_west, south_west, north_east, south_east = f"{west}a", f"{west}b", f"{east}a", f"{east}b"
        for blades in (north_west, south_west, north_east, south_east):
            self._points[blades] = {"element": blades[:-1]}
        line.east = _leg(north_west, "toe")
        self._from_open_end().east = _leg(south_west, "toe")
        middles = []
        for start, end in (
            (_leg(north_west, "right"), _leg(south_east, "right")),
            (_leg(south_west, "left"), _leg(north_east, "left")),
            (_leg(north_west, "left"), _leg(north_east, "right")),
            (_leg(south_west, "right"), _leg(south_east, "left")),
        ):
            track = self._track(start)
            track.length, track.east = 30, end
            middles.append(_Place(track, 15))
        self._diamonds[self._name("X")] = middles[:2]
        self._to_east_end(self._track(_leg(north_east, "toe")))
        return self._onwards(_leg(south_east, "toe"))

    def _sections(self) -> dict[str, list[_Piece]]:
        zones = self._zones()
        if self._chance(0.2):
            plain = [zone for zone in zones if len(zone) == 1 and not self._has_equipment(zone[0])]
            zones.remove(self._random.choice(plain))
        if self._chance(0.25):
            zones = [list(map(self._lengthened, zone)) for zone in zones]
        return {self._name("T"): zone for zone in zones}

    def _zones(self) -> list[list[_Piece]]:
        """Cut the tracks at the borders, and join the pieces that meet."""
        zones: list[tuple[set[str], list[_Piece]]] = []
        for track in self._tracks:
            for west, east in pairwise([0, *sorted(track.borders), track.length]):
                pieces = [_Piece(track, west, east)]
                junctions = set(self._junctions_of(pieces[0]))
                for met in [zone for zone in zones if zone[0] & junctions]:
                    zones.remove(met)
                    junctions, pieces = met[0] | junctions, met[1] + pieces
                zones.append((junctions, pieces))
        return [pieces for _, pieces in zones]

    def _junctions_of(self, piece: _Piece) -> Iterator[str]:
        track = piece.track
        for end, is_reached in ((track.west, piece.west == 0), (track.east, piece.east == track.length)):
            if is_reached and (name := end.get("point") or end.get("joint")):
                yield name
        yield from (name for name, places in self._diamonds.items() if any(map(piece.holds, places)))

    def _has_equipment(self, piece: _Piece) -> bool:
        places = [place for place, _ in self._derailers.values()]
        places += [place for crossing in self._crossings.values() for place in crossing]
        return any(map(piece.holds, places))

    def _lengthened(self, piece: _Piece) -> _Piece:
        """Let a piece reach into the next section, unless a signal stands at their border."""
        if piece.track.borders.get(piece.east, True):
            return piece
        return piece._replace(east=piece.east + self._random.randint(2, 30))

    def _add_detection(self, sections: list[str]) -> None:
        count = self._random.choice((1, 1, 2, 3))
        circuit_share = self._random.choice((0, 0.3, 0.3, 1))
        groups: defaultdict[int, Data] = defaultdict(dict)
        for section in sections:
            key = "track_circuits" if self._chance(circuit_share) else "sections"
            groups[self._random.randrange(count)].setdefault(key, []).append(section)
        for parts in groups.values():
            self._elements[self._name("TDS")] = {"type": "train_detection", "start_vacant": True, **parts}

    def _track_data(self, track: _Track) -> Data:
        start, end = (track.east, track.west) if track.is_turned else (track.west, track.east)
        data = {"length": f"{track.length}m", "from": start, "to": end}
        if track.speed:
            data["speed"] = f"{track.speed}km/h"
        return data

    def _signal_data(self, place: _Place, is_eastbound: bool, function: str) -> Data:
        data = place.data() | {"facing": "backward" if is_eastbound == place.track.is_turned else "forward"}
        if function != "main":
            data["function"] = function
        return data


class _RouteLister:
    """Gives a station a route table: its derived routes with overlaps and flanks, and shunt routes."""

    def __init__(self, random: Random, station: Data) -> None:
        self._random = random
        self._data: Data = station["layout"]
        railway = load_station(station).railway
        assert railway is not None
        self._layout: Layout = railway.layout

    def list_routes(self) -> None:
        layout = self._layout
        exits = {name: self._marker_before(name) for name in layout.ends if self._random.random() < 0.4}
        routes = []
        for entry, signal in layout.settings.signals.items():
            if signal.function != "distant":
                for path in signal_paths(layout, entry, is_shunt=signal.function == "shunt"):
                    assert path.exit is not None
                    route = {"entry": entry, "exit": exits.get(path.exit, path.exit)}
                    routes.append(route | self._conditions(path, is_shunt=signal.function == "shunt"))
        self._data["routes"] = routes

    def _marker_before(self, end: str) -> str:
        track, at, is_forward_inwards = self._layout.ends[end]
        metres = at // METRE + (30 if is_forward_inwards else -30)
        facing = "backward" if is_forward_inwards else "forward"
        name = f"M{end}"
        self._data.setdefault("markers", {})[name] = {"track": track, "at": f"{metres}m", "facing": facing}
        return name

    def _conditions(self, path: Path, *, is_shunt: bool) -> Data:
        route: Data = {"points": dict(path.positions)}
        if self._random.random() < 0.3:
            route["sections"] = [span.name for span in path.sections]
        if not is_shunt:
            locked = dict(path.positions)
            if self._layout.function_of(path.exit or "") and self._random.random() < 0.6:
                route["overlap"] = self._overlap(path, locked)
            if self._random.random() < 0.6:
                route["flank"] = self._flank(path, locked)
        return {key: value for key, value in route.items() if value}

    def _overlap(self, path: Path, locked: dict[str, str]) -> Data:
        """Return an overlap that fits the `locked` points, and add its own points to those."""
        metres = self._random.choice((50, 100, 200))
        ways = walk(self._layout, path.end, lambda _: False, length=metres * METRE)
        fitting = [way for way in ways if all(locked.get(key, to) == to for key, to in way.positions.items())]
        if not fitting:
            return {}
        way = self._random.choice(fitting)
        locked.update(way.positions)
        overlap: Data = {"points": dict(way.positions)}
        if self._random.random() < 0.5:
            overlap["length"] = f"{metres}m"
        else:
            overlap["sections"] = [span.name for span in way.sections]
        if self._random.random() < 0.4:
            overlap["release_time"] = f"{self._random.choice((30, 45, 90))}s"
        return {key: value for key, value in overlap.items() if value}

    def _flank(self, path: Path, locked: dict[str, str]) -> Data:
        points: dict[str, str] = {}
        signals: list[str] = []
        sections: list[str] = []
        own_sections = {span.name for span in path.spans}
        for point in path.points:
            if blades := self._layout.blades.get(point.name):
                is_left = blades.convert(point.position) == "left"
                way = blades.legs["right" if is_left else "left"]
                for element, position in self._protecting_points(way):
                    if element not in locked:
                        points[element] = locked[element] = position
                signals += self._protecting_signals(way)
                if self._random.random() < 0.3:
                    sections += self._sections_beside(way, own_sections)
        flank = {"points": points, "signals": signals, "sections": sections}
        return {key: value for key, value in flank.items() if value}

    def _protecting_points(self, way: Location) -> Iterator[tuple[str, str]]:
        """Yield the derailers on the track beside a route, and a point that can turn vehicles away."""
        layout = self._layout
        for name, derailer in layout.settings.derailers.items():
            if derailer.track == way.track:
                yield derailer.element or name, derailer.derails_in
        end = layout.end_ahead(way.track, way.forward)
        if end.point and end.leg in POSITIONS and not layout.landmarks[way.track]:
            blades = layout.blades[end.point]
            yield blades.element or blades.name, blades.convert(OPPOSITE[end.leg])

    def _protecting_signals(self, way: Location) -> list[str]:
        """Return the nearest signal on the track beside a route that faces towards the route, if any."""
        towards = [
            mark
            for mark in self._layout.landmarks[way.track]
            if mark.forward is (not way.forward) and self._layout.function_of(mark.name) != "distant"
        ]
        return [mark.name for mark in sorted(towards, key=lambda mark: abs(mark.at - way.at))[:1]]

    def _sections_beside(self, way: Location, own_sections: set[str]) -> list[str]:
        """Return the sections on the other half of a crossover."""
        if self._layout.landmarks[way.track] or not self._layout.end_ahead(way.track, way.forward).point:
            return []
        return [name for name, _, _ in self._layout.sections[way.track] if name not in own_sections][:1]


if __name__ == "__main__":
    parser = ArgumentParser("python -m tools.layouts", description="Print a random station as JSON.")
    parser.add_argument("seed", type=int)
    print(json.dumps(random_station(parser.parse_args().seed), indent=2))
