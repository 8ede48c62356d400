"""Importing railML 2."""

import pytest

from tests.railway.importers.plans import (
    connection,
    do_import,
    geo,
    on_track,
    open_end,
    railml2,
    refusal,
    tag,
    track2,
)


def siding(orientation, course, *, places=None, **attributes):
    """A line with a point at 400 m, and a siding. `places` are of the line's ends, the point and the stop."""
    west, east, point, stop = map(geo, places or [None] * 4)
    switch = tag(
        "switch",
        point,
        connection("c1", "c2", orientation=orientation, course=course),
        id="W1",
        pos=400,
        **attributes,
    )
    return railml2(
        track2("line", 1000, west + open_end("West"), east + open_end("East"), switch),
        track2("siding", 200, point + connection("c2", "c1"), stop + tag("bufferStop", id="B1")),
    )


@pytest.mark.parametrize(
    ("orientation", "course", "legs"),
    [
        ("outgoing", "left", ["line/0", "siding", "line/1"]),
        ("outgoing", "right", ["line/0", "line/1", "siding"]),
        # The standard looks towards rising positions, and the toe of an incoming point looks the other way.
        ("incoming", "left", ["line/1", "line/0", "siding"]),
        ("incoming", "right", ["line/1", "siding", "line/0"]),
    ],
)
def test_left_and_right_without_coordinates(tmp_path, orientation, course, legs):
    result = do_import(siding(orientation, course), tmp_path)
    assert result.legs("W1") == legs
    assert ("follow the railML standard" in result.comments_before("W1")) == (orientation == "incoming")


@pytest.mark.parametrize("course", ["left", "right"])
@pytest.mark.parametrize(("north", "legs"), [(20, ["line/0", "siding"]), (-20, ["siding", "line/0"])])
def test_coordinates_decide_for_an_incoming_point(tmp_path, course, north, legs):
    """From the toe one looks west, so north is on the right."""
    result = do_import(
        siding("incoming", course, places=[(0, 0), (1000, 0), (400, 0), (200, north)]), tmp_path
    )
    assert result.legs("W1") == ["line/1", *legs]
    assert "follow the coordinates" in result.comments_before("W1")


def test_the_option_turns_only_incoming_points(tmp_path):
    turned = do_import(siding("incoming", "left"), tmp_path, turn_incoming=True)
    assert turned.legs("W1") == ["line/1", "siding", "line/0"]
    assert "turned on request" in turned.comments_before("W1")
    assert do_import(siding("outgoing", "left"), tmp_path, turn_incoming=True).legs("W1")[1] == "siding"


def test_the_side_may_follow_from_the_through_track(tmp_path):
    result = do_import(siding("outgoing", None, trackContinueCourse="left"), tmp_path)
    assert result.legs("W1") == ["line/0", "line/1", "siding"]


def test_a_point_that_is_not_remote_operated_is_no_element(tmp_path):
    result = do_import(siding("outgoing", "left", remoteOperated="false"), tmp_path)
    assert "W1" not in result.station.elements
    assert result.layout.settings.points["W1"].worked == "by_hand"


def test_a_three_way_point_is_two_points(tmp_path):
    branches = [
        connection(side, f"to_{side}", orientation="outgoing", course=side) for side in ("right", "left")
    ]
    line = track2(
        "line",
        1000,
        open_end("West"),
        open_end("East"),
        tag("switch", *branches, id="W1", pos=400),
        on_track([("A", 300, "up")]),
    )
    sidings = [
        track2(side, 50, connection(f"to_{side}", side), open_end(side.title())) for side in ("left", "right")
    ]
    assert do_import(railml2(line, *sidings), tmp_path).ways == {
        "A Left": (150, {"W1AB": "left"}),
        "A East": (700, {"W1AB": "right", "W1CD": "left"}),
        "A Right": (150, {"W1AB": "right", "W1CD": "right"}),
    }


def crossing(kind, passable=(None, None)):
    """The other track comes from the south-west, and leaves to the north-east."""
    ways = (
        connection("in", "sw", orientation="incoming", course="right", passable=passable[0]),
        connection("out", "ne", orientation="outgoing", course="left", passable=passable[1]),
    )
    return railml2(
        track2(
            "line",
            1000,
            open_end("West"),
            open_end("East"),
            tag("crossing", *ways, id="X", pos=400, type=kind),
            on_track([("A", 300, "up")]),
        ),
        track2("from", 200, open_end("SW"), connection("sw", "in"), objects=on_track([("B", 150, "up")])),
        track2("to", 300, connection("ne", "out"), open_end("NE")),
    )


def test_a_diamond_makes_its_two_routes_conflict(tmp_path):
    result = do_import(crossing("simpleCrossing"), tmp_path)
    assert result.ways == {"A East": (700, {}), "B NE": (350, {})}
    assert result.routes["A-East"].path.shared_with(result.routes["B-NE"].path) == "diamond X"


def test_a_double_slip_has_two_elements_that_each_choose_the_far_side(tmp_path):
    """Looking east, north-east is left. Looking west, south-west is left."""
    ways = do_import(crossing("doubleSwitchCrossing"), tmp_path).ways
    assert ways == {
        "A East": (700, {"XAB": "right", "XCD": "right"}),
        "A NE": (400, {"XAB": "left", "XCD": "right"}),
        "B East": (650, {"XAB": "right", "XCD": "left"}),
        "B NE": (350, {"XAB": "left", "XCD": "left"}),
    }


def test_a_single_slip_has_the_passable_turn(tmp_path):
    ways = do_import(crossing("simpleSwitchCrossing", ("false", "true")), tmp_path).ways
    assert {name: list(points.values()) for name, (_, points) in ways.items()} == {
        "A East": ["right"],
        "A NE": ["left", "right"],
        "B NE": ["left"],
    }


def line(objects, **more):
    return railml2(track2("line", 1000, open_end("West"), "", objects=objects, **more))


def test_signals_have_their_function_and_boards_are_named_as_left_out(tmp_path):
    kinds = ["main", "combined", "distant", "repeater", "shunting", None]
    signals = [(f"S{number}", 100 * number, "down", {"type": kind}) for number, kind in enumerate(kinds, 1)]
    result = do_import(line(on_track([*signals, ("S7", 700, "up", {"virtual": "true"})])), tmp_path)
    assert {name: each.function for name, each in result.layout.settings.signals.items()} == {
        "S1": "main",
        "S2": "main",
        "S3": "distant",
        "S4": "distant",
        "S5": "shunt",
    }
    assert list(result.layout.settings.markers) == ["S7"]
    assert "such as a speed board: S6" in result.summary
    assert result.station.elements["S5"].settings.aspects["shunt"].meaning == "shunt"


def test_a_main_and_a_shunt_signal_on_one_post_are_one(tmp_path):
    result = do_import(line(on_track([("Sh", 100, "up", {"type": "shunting"}), ("A", 100, "up")])), tmp_path)
    assert list(result.layout.settings.signals) == ["A"]
    assert {"proceed", "shunt"} <= set(result.station.elements["A"].settings.aspects)
    assert '"Sh"' in result.comments_before("A")


@pytest.mark.parametrize(
    ("names", "codes", "expected"),
    [
        (("A", "B"), ("x", "y"), ["A", "B"]),
        (("Hs.", "Hs."), ("x", "y"), ["x", "y"]),
        (("Hs.", "Hs."), (None, None), ["s0", "s1"]),
        (("A", None), (None, None), ["A", "s1"]),
    ],
)
def test_names_count_only_if_they_are_unique(tmp_path, names, codes, expected):
    signals = [(f"s{n}", 100 + n, "up", {"name": names[n], "code": codes[n]}) for n in (0, 1)]
    assert list(do_import(line(on_track(signals)), tmp_path).layout.settings.signals) == expected


def test_positions_count_from_the_begin_of_the_track(tmp_path):
    result = do_import(line(on_track([("A", 5300, "up"), ("B", 6010, "down")], [5300]), start=5000), tmp_path)
    assert result.ways == {"A End1": (700, {}), "B West": (1000, {})}
    assert list(result.section_lengths.values()) == [300, 700]
    assert "reaches 10m beyond its track" in result.comments_before("B")
    assert "End1: the file has no buffer stop here" in result.comments_before("line")


def test_zones_are_joined_across_points(tmp_path):
    switch = tag("switch", connection("c1", "c2", orientation="outgoing", course="left"), id="W1", pos=400)
    borders = tag("trainDetectionElements", tag("trackCircuitBorder", id="j", pos=60))
    plan = railml2(
        track2("line", 1000, junctions=switch, objects=on_track(detectors=[350, 480])),
        track2("siding", 200, connection("c2", "c1"), objects=tag("ocsElements", borders)),
    )
    result = do_import(plan, tmp_path)
    assert result.section_lengths == {"T_W1": 190, "T_line.1": 350, "T_line.2": 520, "T_siding.1": 140}
    assert list(result.station.elements["TDS1"].settings.track_circuits) == ["T_siding.1"]


def test_derailers_and_level_crossings(tmp_path):
    def roads(number):
        both = tag("levelCrossing", id=f"lc{number}", name="Main road", pos=500, absPos=7500)
        return tag(
            "trackElements",
            tag("levelCrossings", both, tag("levelCrossing", id=f"path{number}", pos=9, protection="none")),
        )

    derailer = tag("derailers", tag("derailer", id="D1", pos=300))
    plan = railml2(
        track2("up", 1000, objects=roads(1) + on_track([("A", 100, "up")], more=derailer)),
        track2("down", 1000, objects=roads(2)),
    )
    result = do_import(plan, tmp_path)
    (route,) = result.routes.values()
    assert (route.points, dict(route.path.level_crossings)) == ({"D1": "left"}, {"Main road": 400_000})
    assert [place.track for place in result.layout.settings.level_crossings["Main road"]] == ["up", "down"]
    assert "without protection: path1, path2" in result.summary


def test_a_point_at_the_very_end_of_its_track_and_joined_to_another_point(tmp_path):
    def through(name, orientation, own, other, at):
        switch = tag(
            "switch", connection(own, other, orientation=orientation, course="left"), id=name, pos=at
        )
        return track2(f"t{name}", 100, junctions=switch)

    result = do_import(
        railml2(through("W1", "outgoing", "a", "b", 0), through("W2", "incoming", "b", "a", 100)), tmp_path
    )
    assert result.legs("W1")[1] == result.legs("W2")[2]
    assert sum(track.length for track in result.layout.tracks.values()) == 200_000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'ref="c2"',
            'ref="c9"',
            'connection "c1" in line 6 leads to "c9", which is not in the file',
        ),
        ('pos="400"', 'pos="4OO"', 'switch "W1" in line 6 has "4OO" as its pos, which is no number'),
        ('pos="400"', 'pos="NaN"', 'switch "W1" in line 6 has "NaN" as its pos, which is no number'),
        (' pos="400"', "", 'switch "W1" in line 6 has no pos'),
        (
            'pos="400"',
            'pos="1400"',
            'switch "W1" in line 6 lies beyond the ends of its track "line" in line 1',
        ),
        ("outgoing", "unknown", 'switch "W1" in line 6 has a connection whose orientation is neither'),
        ("trackEnd", "trackStop", 'track "line" in line 1 has no trackEnd'),
    ],
)
def test_a_broken_object_is_named_with_its_line(tmp_path, old, new, message):
    plan = siding("outgoing", "left")
    line_of_switch = plan[: plan.index("<switch")].count("\n") + 1
    assert refusal(plan.replace(old, new), tmp_path).startswith(
        message.replace("line 6", f"line {line_of_switch}")
    )


@pytest.mark.parametrize("order", [1, -1], ids=["x first", "y first"])
def test_an_outgoing_point_shows_whether_the_coordinates_are_mirrored(tmp_path, order):
    """The loop lies north of the line, and the file follows the standard."""

    def at(*place):
        return geo(place[::order])

    points = (
        tag(
            "switch",
            at(400, 0),
            connection("a", "b", orientation="outgoing", course="left"),
            id="W1",
            pos=400,
        ),
        tag(
            "switch",
            at(800, 0),
            connection("d", "c", orientation="incoming", course="left"),
            id="W2",
            pos=800,
        ),
    )
    middle = tag("ocsElements", tag("trainDetectionElements", tag("trainDetector", at(600, 9), pos=200)))
    plan = railml2(
        track2("line", 1000, at(0, 0), at(1000, 0), "".join(points)),
        track2(
            "loop", 400, at(400, 0) + connection("b", "a"), at(800, 0) + connection("c", "d"), objects=middle
        ),
    )
    result = do_import(plan, tmp_path)
    assert (result.legs("W1")[1], result.legs("W2")[2]) == ("loop", "loop")
    assert ("are mirrored" in result.summary) == (order == -1)
    assert "not the railML standard" not in result.summary


def test_a_diamond_may_be_a_crossing_on_each_track(tmp_path):
    def half(name, own, other):
        crossing = tag("crossing", connection(own, other, orientation="rightAngled"), id=f"X{name}", pos=500)
        return track2(f"t{name}", 900, junctions=crossing, objects=on_track([(name, 100, "up")]))

    one, other = do_import(railml2(half("A", "a", "b"), half("B", "b", "a")), tmp_path).routes.values()
    assert (one.points, other.points, one.path.shared_with(other.path)) == ({}, {}, "diamond XA")
    with_one_branch = siding("outgoing", "left", type="simpleCrossing").replace("switch", "crossing")
    assert refusal(with_one_branch, tmp_path).endswith("has 1 connection, which is not right for its type")


def test_a_coordinate_that_cannot_be_read_is_left_out(tmp_path):
    result = do_import(
        siding("outgoing", "left", places=[(0, 0), (1000, 0), ("400,5", "0,0"), (600, 20)]), tmp_path
    )
    assert "a geoCoord that is not two numbers: W1" in result.summary
