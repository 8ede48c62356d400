"""The ways over the track. Expected values are worked out by hand, or by an independent walker."""

from collections import Counter
from random import Random

import pytest

from efes_sim.railway.layout import Location
from efes_sim.railway.paths import Effort, fewest_ways, signal_paths, walk
from efes_sim.station.config import load_station
from tests.railway.tracks import LOOP, place, railway, station, summary
from tools.layouts import random_station

FORK = {"west": "West 600 W1.toe", "main": "W1.right 700 East", "spur": "W1.left 200 |B1"}
JOINED = {"a": "West 100 =J", "b": "=J 100 East"}


def path_of(read, name):
    return read.routes.by_name[name].path


def test_a_path_knows_where_all_its_parts_are():
    crossings = {"LC": [place("main 30"), place("loop 30")]}
    path = path_of(railway(*LOOP, level_crossings=crossings), "F-P2")
    assert path.stretches == (("east", 100_000, 0, False, 0), ("loop", 520_000, 80_000, False, 100_000))
    assert (path.start, path.end) == (("east", 100_000, False), ("loop", 80_000, False))
    assert path.points == [(100_000, "W2", "W2", "right", True)]
    assert path.sections == [("TW2", 0, 180_000), ("T2", 180_000, 540_000)]
    assert (path.approach_sections, path.level_crossings, path.passed_signals) == (["TE"], {}, [])


def test_the_direction_in_which_a_track_is_written_makes_no_difference():
    turned = {"west": "W1.toe 600 West", "main": "East 700 W1.right", "spur": "|B1 200 W1.left"}
    expected = {"A-B1": (300, {"W1": "left"}), "A-East": (800, {"W1": "right"})}
    assert summary(railway(FORK, {"A": "west 500 >"}).routes) == expected
    assert summary(railway(turned, {"A": "west 100 <"}).routes) == expected


def test_only_a_main_signal_of_the_same_direction_ends_a_train_route():
    signals = {"A": "a 10 >", "V": "a 20 > distant", "R": "a 30 > shunt", "F": "a 40 <", "B": "b 50 >"}
    read = railway(JOINED, signals)
    assert summary(read.routes) == {"A-B": (140, {}), "F-West": (40, {}), "B-East": (50, {})}
    assert path_of(read, "A-B").passed_signals == ["V", "R"]
    assert [path.exit for path in signal_paths(read.layout, "A", is_shunt=True)] == ["R"]


CROSSOVER = {
    "up1": "UW 400 Wa.toe",
    "up2": "Wa.left 400 UE",
    "across": "Wa.right 80 Wb.right",
    "down1": "DW 480 Wb.left",
    "down2": "Wb.toe 320 DE",
}


def test_coupled_points_have_one_position():
    points = {"Wa": {"element": "W"}, "Wb": {"element": "W"}}
    assert summary(railway(CROSSOVER, {"A": "up1 300 >", "B": "down1 300 >"}, points=points).routes) == {
        "A-DE": (500, {"W": "right"}),
        "A-UE": (500, {"W": "left"}),
        "B-DE": (500, {"W": "left"}),
    }


def test_a_way_that_needs_an_element_in_both_positions_is_left_out():
    points = {"Wb": {"element": "Wa", "reversed": True}}
    assert summary(railway(CROSSOVER, {"A": "up1 300 >", "B": "down1 300 >"}, points=points).routes) == {
        "A-UE": (500, {"Wa": "left"}),
        "B-DE": (500, {"Wa": "right"}),
    }


def test_reversed_blades_give_the_position_of_their_element():
    read = railway(FORK, {"A": "west 500 >"}, points={"W1": {"reversed": True}})
    assert summary(read.routes) == {"A-B1": (300, {"W1": "right"}), "A-East": (800, {"W1": "left"})}


def test_a_double_slip_has_four_ways_that_exclude_each_other():
    tracks = {
        **{"nw": "NW 100 a.toe", "sw": "SW 100 b.toe", "ne": "c.toe 100 NE", "se": "d.toe 100 SE"},
        **{"ac": "a.left 0 c.right", "ad": "a.right 0 d.right"},
        **{"bc": "b.left 0 c.left", "bd": "b.right 0 d.left"},
    }
    points = {name: {"element": "AB" if name in "ab" else "CD"} for name in "abcd"}
    routes = railway(tracks, {"A": "nw 50 >", "B": "sw 50 >"}, points=points).routes
    assert summary(routes) == {
        "A-NE": (150, {"AB": "left", "CD": "right"}),
        "A-SE": (150, {"AB": "right", "CD": "right"}),
        "B-NE": (150, {"AB": "left", "CD": "left"}),
        "B-SE": (150, {"AB": "right", "CD": "left"}),
    }
    assert [len(routes.conflicts_of(route)) for route in routes] == [3] * 4


@pytest.mark.parametrize(("worked", "from_spur"), [("by_hand", {"S-West": (700, {})}), ("fixed", {})])
def test_a_point_without_an_element(worked, from_spur):
    signals = {"A": "west 500 >", "F": "main 100 <", "S": "spur 100 <"}
    read = railway(FORK, signals, points={"W1": {"worked": worked, "position": "right"}})
    assert summary(read.routes) == {"A-East": (800, {}), "F-West": (700, {}), **from_spur}
    assert read.layout.point_sections == {}


@pytest.mark.parametrize(("derails_in", "needed"), [({}, "left"), ({"derails_in": "left"}, "right")])
def test_a_derailer_must_be_off_the_rail(derails_in, needed):
    read = railway(
        FORK, {"A": "west 500 >", "S": "spur 100 <"}, derailers={"D": place("spur 50") | derails_in}
    )
    assert list(path_of(read, "A-B1").positions.items()) == [("W1", "left"), ("D", needed)]
    assert list(path_of(read, "S-West").positions.items()) == [("D", needed), ("W1", "left")]
    assert path_of(read, "A-East").positions == {"W1": "right"}


@pytest.mark.parametrize(("derails_in", "names"), [("right", ["A-B1", "A-East"]), ("left", ["A-East"])])
def test_a_coupled_derailer_can_bar_a_way(derails_in, names):
    derailer = place("spur 50") | {"element": "W1", "derails_in": derails_in}
    assert list(railway(FORK, {"A": "west 500 >"}, derailers={"D": derailer}).routes.by_name) == names


def test_a_ring_leads_back_to_its_signal():
    ring = {"ring": "=J 1000 =J"}
    read = railway(ring, {"A": "ring 300 >", "B": "ring 0 <"}, {"T1": "ring 0 300", "T2": "ring 300"})
    assert summary(read.routes) == {"A-A": (1000, {}), "B-B": (1000, {})}
    assert (path_of(read, "A-A").approach_sections, read.routes.by_name["A-A"].sections) == (["T1"], ["T2"])


def test_a_ring_without_a_signal_is_no_route():
    tracks = {"in": "West 100 W1.left", "ring": "W1.toe 500 W1.right"}
    assert summary(railway(tracks, {"A": "in 0 >"}).routes) == {}


def test_a_balloon_loop_needs_a_signal_in_it():
    tracks = {"in": "West 100 W1.toe", "balloon": "W1.left 500 W1.right"}
    assert summary(railway(tracks, {"A": "in 0 >"}).routes) == {}
    assert summary(railway(tracks, {"A": "in 0 >", "B": "balloon 400 >"}).routes) == {
        "A-B": (500, {"W1": "left"}),
        "B-West": (200, {"W1": "right"}),
    }


def test_a_three_way_point_has_a_track_without_length():
    tracks = {"in": "West 100 W1.toe", "l": "W1.left 50 L", "link": "W1.right 0 W2.toe"}
    tracks |= {"m": "W2.left 60 M", "r": "W2.right 70 R"}
    read = railway(tracks, {"A": "in 100 >", "B": "m 0 >"}, {"TA": "in", "TW": "l, m, r"})
    assert summary(read.routes) == {
        "A-B": (0, {"W1": "right", "W2": "left"}),
        "A-L": (50, {"W1": "left"}),
        "A-R": (70, {"W1": "right", "W2": "right"}),
        "B-M": (60, {}),
    }
    assert path_of(read, "B-M").approach_sections == ["TA"]


@pytest.mark.parametrize("spot", ["a 100 >", "b 0 >"])
def test_a_signal_may_stand_on_either_side_of_a_joint(spot):
    read = railway(JOINED, {"A": "a 0 >", "B": spot, "C": "b 100 >"}, {"T1": "a", "T2": "b"})
    assert summary(read.routes) == {"A-B": (100, {}), "B-C": (100, {}), "C-East": (0, {})}
    assert [(route.path.approach_sections, route.sections) for route in read.routes] == [
        ([], ["T1"]),
        (["T1"], ["T2"]),
        (["T2"], []),
    ]
    assert not any(map(read.routes.conflicts_of, read.routes))


@pytest.mark.parametrize(
    ("signal", "crossing", "route"),
    [
        ("a 50 >", "a 50", "B-East"),
        ("a 100 >", "b 0", "B-East"),
        ("b 0 >", "a 100", "A-B"),
        ("a 50 >", "b 100", "B-East"),
        ("a 50 >", "a 0", "A-B"),
    ],
)
def test_a_crossing_at_a_signal_or_an_end_is_in_exactly_one_route(signal, crossing, route):
    read = railway(JOINED, {"A": "a 0 >", "B": signal}, level_crossings={"LC": place(crossing)})
    assert [each.name for each in read.routes if each.path.level_crossings] == [route]


def test_a_section_that_holds_the_waiting_train_is_not_needed_vacant():
    read = railway(JOINED, {"A": "a 10 >", "B": "a 80 >"}, {"T1": "a", "T2": "b"})
    path = path_of(read, "B-East")
    assert path.spans == [("T1", 0, 20_000), ("T2", 20_000, 120_000)]
    assert (path.approach_sections, path.sections) == (["T1"], [("T2", 20_000, 120_000)])


def test_overlapping_sections_are_in_running_order():
    sections = {"T3": "b 40", "T2": "a 90, b 0 60", "T1": "a 0 60, a 50 100"}
    read = railway(JOINED, {"A": "a 0 >", "F": "b 100 <"}, sections)
    assert path_of(read, "A-East").spans == [
        ("T1", 0, 100_000),
        ("T2", 90_000, 160_000),
        ("T3", 140_000, 200_000),
    ]
    assert read.routes.by_name["F-West"].sections == ["T3", "T2", "T1"]
    assert read.layout.sections["a"] == [("T2", 90_000, 100_000), ("T1", 0, 100_000)]


def test_the_sections_of_points_derailers_and_crossings():
    sections = {"TA": "west", "TW": "west 550, main 0 80, spur 0 40", "TS": "spur 40", "TM": "main 80"}
    crossings = {"LC": [place("main 90"), place("spur 90")]}
    layout = railway(FORK, {}, sections, derailers={"D": place("spur 50")}, level_crossings=crossings).layout
    assert layout.point_sections == {"W1": ("TW",), "D": ("TS",)}
    assert layout.crossing_sections == {"LC": ("TM", "TS")}


@pytest.mark.parametrize(("own", "on_main", "on_spur"), [({}, 40, 25), ({"fouling": 300}, 300, 200)])
def test_the_fouling_zone_of_a_point(own, on_main, on_spur):
    fouling = railway(FORK, {"S": "spur 25 <"}, points={"W1": own}).layout.fouling
    assert fouling == {
        "west": [],
        "main": [(1, ("W1", 0, on_main * 1000))],
        "spur": [(0, ("W1", 0, on_spur * 1000))],
    }


def test_a_walk_ends_after_a_length_or_where_a_point_offers_no_leg():
    layout, start = railway(FORK).layout, Location("west", 500_000, True)
    limited = walk(layout, start, lambda _: False, length=400_000)
    assert [(path.end, path.exit) for path in limited] == [
        (("spur", 200_000, True), "B1"),
        (("main", 300_000, True), None),
    ]
    (path,) = walk(layout, start, lambda _: False, lambda _: ())
    assert (path.length, path.exit, path.points) == (100_000, None, [])


def test_ways_are_counted_without_walking_them():
    tracks, _, _ = LOOP
    layout = railway(tracks, {"A": "west 0 >", "F": "east 0 <", "P1": "main 9 <", "N": "east 5 >"}).layout
    assert [fewest_ways(layout, name) for name in ("A", "F", "P1", "N")] == [2, 2, 1, 1]


class Walker:
    """Finds routes in the plain data of a layout, one metre at a time. It shares no code with efes-sim."""

    def __init__(self, layout):
        self.layout = layout
        self.lengths = {name: self.metres(track["length"]) for name, track in layout["tracks"].items()}
        self.mains = {
            (signal["track"], self.metres(signal["at"]), signal["facing"] == "forward"): name
            for name, signal in layout["signals"].items()
            if signal.get("function", "main") == "main"
        }
        self.sections = {}
        for name, stretches in layout["sections"].items():
            for each in stretches:
                low, high = each.get("from", 0), each.get("to", self.lengths[each["track"]])
                for metre in range(self.metres(low), self.metres(high)):
                    self.sections.setdefault((each["track"], metre), set()).add(name)
        self.derailers = {
            (each["track"], self.metres(each["at"])): (each.get("element", name), each["derails_in"])
            for name, each in layout.get("derailers", {}).items()
        }

    @staticmethod
    def metres(text):
        return int(str(text).removesuffix("m"))

    def routes(self):
        for spot, entry in self.mains.items():
            for exit, covered, needs in self.go(spot, [], set(), []):
                if len({element for element, _ in needs}) == len(needs):
                    sections = {name for metre in covered for name in self.sections.get(metre, ())}
                    sections -= self.beginning_at(exit, covered)
                    yield entry, exit, len(covered), frozenset(needs), frozenset(sections)

    def beginning_at(self, exit, covered):
        """Return the sections that begin one or two metres before the exit. They count as beyond it."""
        found = set()
        for (track, at, forward), name in self.mains.items():
            # The metre beyond the signal, and the three before it.
            near = [(track, at - step if forward else at - 1 + step) for step in range(4)]
            beyond, *before = (self.sections.get(metre, set()) for metre in near)
            for lead in (1, 2) if name == exit else ():
                if (beyond & before[lead - 1]) - before[lead]:
                    earlier = {each for metre in covered[:-lead] for each in self.sections.get(metre, ())}
                    found |= (before[0] | before[lead - 1]) - earlier
        return found

    def go(self, spot, covered, needs, entered):
        track, at, forward = spot
        covered, needs = list(covered), set(needs)
        while True:
            if (covered or entered) and (track, at, forward) in self.mains:
                yield self.mains[track, at, forward], covered, needs
                return
            if (track, at) in self.derailers:
                element, on_rail = self.derailers[track, at]
                needs.add((element, self.other(on_rail)))
            if at == (self.lengths[track] if forward else 0):
                break
            covered.append((track, at if forward else at - 1))
            at += 1 if forward else -1
        side = "to" if forward else "from"
        end = self.layout["tracks"][track][side]
        if "open" in end or "buffer" in end:
            yield *end.values(), covered, needs
        for name, other in self.layout["tracks"].items():
            for other_side in ("from", "to"):
                need = None if (name, other_side) == (track, side) else self.passage(end, other[other_side])
                onward = (name, 0, True) if other_side == "from" else (name, self.lengths[name], False)
                if need is not None and onward not in entered:
                    yield from self.go(onward, covered, needs | need, [*entered, onward])

    def passage(self, end, other):
        """Return what is needed to pass from one end of a track to another, or None if no train can."""
        if "joint" in end and end == other:
            return set()
        if (
            "point" not in end
            or end["point"] != other.get("point")
            or "toe" not in (end["leg"], other["leg"])
        ):
            return None
        (leg,) = {end["leg"], other["leg"]} - {"toe"}
        own = self.layout.get("points", {}).get(end["point"], {})
        return {(own.get("element", end["point"]), self.other(leg) if own.get("reversed") else leg)}

    @staticmethod
    def other(side):
        return "left" if side == "right" else "right"


def assert_agrees_with_the_walker(data):
    read = load_station(data).railway
    found = Counter(
        (
            route.entry,
            route.exit,
            route.path.length / 1000,
            frozenset(route.points.items()),
            frozenset(span.name for span in route.path.spans),
        )
        for route in read.routes
    )
    assert found == Counter(Walker(data["layout"]).routes())
    return read


@pytest.mark.parametrize("seed", range(25))
def test_the_routes_of_a_random_station_are_those_of_the_walker(seed):
    data = random_station(seed)
    data["layout"].pop("routes", None)
    assert_agrees_with_the_walker(data)


def tangle(random):
    """Return a station whose ends are joined at random. It has rings, balloon loops and coupled points."""
    count = random.randint(1, 6)
    ends = [f"W{n}.{leg}" for n in range(count) for leg in ("toe", "left", "right")] + ["=J", "=J"]
    ends += [f"E{n}" for n in range(2 + count % 2)]
    random.shuffle(ends)
    lengths = {f"t{n}": random.randint(1, 4) for n in range(len(ends) // 2)}
    tracks = {name: f"{ends.pop()} {length} {ends.pop()}" for name, length in lengths.items()}
    spots = [f"{name} {at}" for name, length in lengths.items() for at in range(length + 1)]
    facing = random.sample([f"{spot} {way}" for spot in spots for way in "<>"], 4)
    points = {
        f"W{n}": {"element": "W0", "reversed": n == 3} for n in range(2, count) if random.random() < 0.3
    }
    derailer = place(random.choice(spots)) | {"element": random.choice(["D", "W0"]), "derails_in": "left"}
    signals, sections = (
        {f"S{n}": spot for n, spot in enumerate(facing)},
        {f"T{name}": name for name in tracks},
    )
    return station(tracks, signals, sections, points=points, derailers={"D": derailer})


def test_the_routes_of_tangled_track_are_those_of_the_walker():
    for seed in range(300):
        layout = assert_agrees_with_the_walker(tangle(Random(seed))).layout
        for signal in layout.settings.signals:
            effort = Effort()
            list(signal_paths(layout, signal, effort=effort))
            assert fewest_ways(layout, signal) <= effort.ways
