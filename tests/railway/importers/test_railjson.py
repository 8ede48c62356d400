"""Importing RailJSON."""

import json

import pytest

from tests.railway.importers.plans import do_import, placed, railjson, refusal

POINT = ("W1", "point_switch", {"A": "west.END", "B1": "one.BEGIN", "B2": "two.BEGIN"})
FOUR_PORTS = {"A1": "nw.END", "B1": "se.BEGIN", "A2": "sw.END", "B2": "ne.BEGIN"}


@pytest.mark.parametrize(("north", "legs"), [(0.001, ["one", "two"]), (-0.001, ["two", "one"])])
def test_the_coordinates_say_whether_b1_is_left(tmp_path, north, legs):
    tracks = {
        "west": (700, (7.99, 50), (8, 50)),
        # Both legs start as one line.
        "one": (700, (8, 50), (8.001, 50), (8.01, 50 + north)),
        "two": (700, (8, 50), (8.01, 50)),
    }
    result = do_import(railjson(tracks, [POINT]), tmp_path)
    assert result.legs("W1") == ["west", *legs]
    (start, _), (end, _) = result.layout.tracks["west"].coordinates
    assert end - start == pytest.approx(716, abs=2)  # 0.01 degrees of longitude at 50 degrees north


def test_without_coordinates_b1_is_left(tmp_path):
    result = do_import(railjson({"west": 500, "one": 200, "two": 200}, [POINT]), tmp_path)
    assert result.legs("W1") == ["west", "one", "two"]
    assert "the port B1 is the left leg" in result.comments_before("W1")


def star(kind, **more):
    far = {"nw": (-100, 10), "sw": (-100, -10), "ne": (100, 10), "se": (100, -10)}
    tracks = {
        name: (100, *[(500 + x, 500 + y), (500, 500)][:: 1 if x < 0 else -1]) for name, (x, y) in far.items()
    }
    signals, stops = placed("A nw 50 >", "B sw 50 >"), placed("NE ne 100", "SE se 100")
    return railjson(tracks, [("X", kind, FOUR_PORTS)], signals=signals, buffer_stops=stops, **more)


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("crossing", {"A SE": [], "B NE": []}),
        ("single_slip_switch", {"A NE": ["left", "right"], "A SE": ["right"], "B NE": ["left"]}),
        (
            "double_slip_switch",
            {
                "A NE": ["left", "right"],
                "A SE": ["right", "right"],
                "B NE": ["left", "left"],
                "B SE": ["right", "left"],
            },
        ),
    ],
)
def test_crossings_and_slips(tmp_path, kind, ways):
    result = do_import(star(kind, detectors=placed("D1 nw 70", "D2 sw 70", "D3 ne 30", "D4 se 30")), tmp_path)
    assert {name: (length, list(points.values())) for name, (length, points) in result.ways.items()} == {
        name: (150, sides) for name, sides in ways.items()
    }
    assert all(result.routes[name].path.diamonds for name in ("A-SE", "B-NE"))
    assert sorted(result.section_lengths.values()) == [70, 70, 70, 70, 120]


def test_a_switch_type_that_the_file_defines(tmp_path):
    groups = {
        "straight": [{"src": "A1", "dst": "B1"}, {"src": "A2", "dst": "B2"}],
        "turn": [{"src": "A2", "dst": "B1"}],
    }
    result = do_import(star("own", extended_switch_types=[{"id": "own", "groups": groups}]), tmp_path)
    assert set(result.ways) == {"A SE", "B NE", "B SE"}


def route(name, entry, exit, **switches):
    ends = (
        {"type": "Detector" if each.startswith("D") else "BufferStop", "id": each} for each in (entry, exit)
    )
    named = dict(zip(("entry_point", "exit_point"), ends, strict=True))
    return {"id": name, "entry_point_direction": "START_TO_STOP", "switches_directions": switches, **named}


def with_routes(*routes):
    return railjson(
        {"west": 500, "one": 3000, "two": 200},
        [POINT],
        signals=placed("A west 380 >", "K1 one 980 >", "K2 one 1980 >", "R one 1020 <"),
        detectors=placed("DA west 400", "D1 one 1000", "D2 one 2000", "D3 two 100"),
        buffer_stops=placed("B0 west 0", "B1 one 3000", "B2 two 190"),
        routes=routes,
    )


def test_routes_run_from_signal_to_signal(tmp_path):
    routes = (
        route("in", "B0", "DA"),
        route("far", "DA", "B1", W1="A_B1"),
        route("near", "DA", "B2", W1="A_B2"),
        route("short", "DA", "D3", W1="A_B2"),
    )
    result = do_import(with_routes(*routes), tmp_path)
    assert {
        name: (each.entry, each.exit, each.path.length // 1000) for name, each in result.routes.items()
    } == {
        "in": ("B0_start", "A", 380),
        "A-K1": ("A", "K1", 1100),
        "K1-K2": ("K1", "K2", 1000),
        "K2-B1": ("K2", "B1", 1020),
        "near": ("A", "B2", 320),
        "short": ("A", "D3", 220),
    }
    assert "K1-K2:   # a part of far" in result.text
    assert "moved by 10m" in result.comments_before("two")


def test_a_route_that_misses_its_exit_is_left_out(tmp_path):
    result = do_import(with_routes(route("in", "B0", "DA"), route("lost", "DA", "B1", W1="A_B2")), tmp_path)
    assert list(result.routes) == ["in"]
    assert "do not lead to its exit: lost" in result.summary


def test_level_crossings_and_what_is_not_read(tmp_path):
    road = {"id": "LC1", "parts": [{"track": "line", "position": 300}]}
    result = do_import(railjson({"line": 500}, level_crossings=[road], speed_sections=[{}, {}]), tmp_path)
    assert result.layout.settings.level_crossings["LC1"][0].at == 300_000
    assert "does not use: speed_sections\n" in result.summary


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"length": 200', '"length": "long"', 'track section "two" is broken: Expected `float`, got `str`'),
        ('"id": "two", ', "", "track section number 3 is broken: Object missing required field `id`"),
        ('"id": "two"', '"id": "one"', 'track section "one" is in the file twice'),
        (
            '"track": "two", "e',
            '"track": "too", "e',
            'switch "W1" names the track "too", which is not in the file',
        ),
        ('"track": "two", "e', '"track": "one", "e', 'switch "W1" has two ports at one end of a track'),
        ('"id": "D1", "t', '"id": "DA", "t', 'detector "DA" is in the file twice'),
        ('"B2": {', '"B3": {', 'switch "W1" has no port "B2"'),
        ("point_switch", "turntable", 'switch "W1" has the unknown type "turntable"'),
        ('"A_B1"', '"A_B9"', 'route "far" needs the switch "W1" in "A_B9", which does not exist'),
        ('"signals": [', '\n\n"signals": [,', "the JSON is broken in line 3"),
        ('"track_sections"', '"tracks"', 'this JSON has no "track_sections", so it is not RailJSON'),
    ],
)
def test_a_broken_object_is_named(tmp_path, old, new, message):
    plan = json.dumps(with_routes(route("far", "DA", "B1", W1="A_B1")))
    assert refusal(plan.replace(old, new), tmp_path).startswith(message)
