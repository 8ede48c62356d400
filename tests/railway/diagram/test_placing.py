"""The geometry of the track diagram, on random networks, on named shapes and on real stations."""

import math
import os
import subprocess
import sys

import pytest

from efes_sim.railway.diagram.placing import make_schematic
from efes_sim.station.config import load_station
from tests.conftest import REFERENCE
from tests.railway.diagram import geometry
from tests.railway.diagram.networks import flat_network, layout_of, track, wild_network
from tests.railway.importers.plans import import_file
from tools.layouts import random_station

LOOP = {
    "west": track("West", "W1.toe"),
    "main": track("W1.right", "W2.left"),
    "loop": track("W1.left", "W2.right"),
    "east": track("W2.toe", "East"),
}


def checked(layout):
    """Return its schematic, once all is known to hold that holds for any layout."""
    schematic = make_schematic(layout)
    assert geometry.overlaps(schematic) == []
    assert geometry.stray_meetings(schematic) == []
    assert geometry.breaks(layout, schematic) == []
    assert set(geometry.points_with_left_leg_on_the_right(layout, schematic)) <= set(schematic.mirrored)
    left, top, right, bottom = schematic.frame
    for _, box in geometry.boxes(schematic):
        assert left <= box[0] and top <= box[1] and box[2] <= right and box[3] <= bottom  # noqa: PT018
    settings = layout.settings
    named = {label.name for label in schematic.labels}
    assert named >= {
        *settings.signals,
        *settings.markers,
        *settings.level_crossings,
        *settings.derailers,
        *layout.ends,
    }
    assert named >= {name for name, intervals in _sections(layout).items() if intervals}
    for name, signal in settings.signals.items():
        (symbol,) = (each for each in schematic.symbols if (each.kind, each.name) == ("signal", name))
        _check_signal(layout, schematic, signal, symbol)
    return schematic


def _sections(layout):
    found = {name: [] for name in layout.settings.sections}
    for name, low, high in (each for intervals in layout.sections.values() for each in intervals):
        found[name] += [(low, high)] if low < high else []
    return found


def _check_signal(layout, schematic, signal, symbol):
    """It stands at its distance on its own track, and faces the way in which its trains run there."""
    vertices = schematic.tracks[signal.track]
    if 0 < signal.at < layout.tracks[signal.track].length:
        index = next(i for i, each in enumerate(vertices) if tuple(each) == (signal.at, symbol.x, symbol.y))
        before, after = vertices[index - 1], vertices[index + 1]
        assert (after.x - before.x) * symbol.direction * (1 if signal.facing == "forward" else -1) >= 0


def angles(schematic):
    """Return the angles of all lines against the horizontal, in whole degrees."""
    steps = ((abs(b[0] - a[0]), abs(b[1] - a[1])) for _, a, b in geometry.segments(schematic))
    return {round(math.degrees(math.atan2(rise, run))) for run, rise in steps}


def middle_of(schematic, name):
    vertices = schematic.tracks[name]
    (point,) = schematic.course(name, *[vertices[-1].at / 2] * 2)[:1]
    return point


def x_of(schematic, name):
    return next(symbol.x for symbol in schematic.symbols if symbol.name == name)


@pytest.mark.parametrize("seed", range(60))
def test_a_network_that_lies_flat_is_drawn_flat(seed):
    schematic = checked(flat_network(seed))
    assert (schematic.bridges, schematic.mirrored) == ([], [])
    assert 90 not in angles(schematic)


@pytest.mark.parametrize("seed", range(100))
def test_any_network_can_be_drawn(seed):
    checked(wild_network(seed, with_coordinates=seed % 2))


@pytest.mark.parametrize("seed", range(30))
def test_no_tracks_cross_in_a_random_station(seed):
    layout = load_station(random_station(seed)).railway.layout
    schematic = checked(layout)
    assert schematic.bridges == []
    has_slip = any(blades.element in layout.shared_elements for blades in layout.blades.values())
    assert len(angles(schematic) - {0}) <= (2 if has_slip else 1)


@pytest.mark.reference
@pytest.mark.parametrize(
    "path",
    [
        path
        for path in sorted(REFERENCE.glob("stations/*/*"))
        if path.suffix in (".ppxml", ".railml", ".xml", ".json") and ".expected" not in path.suffixes
    ],
    ids=lambda path: path.name,
)
def test_no_tracks_cross_in_an_imported_station(path, tmp_path):
    layout = import_file(path, tmp_path).layout
    schematic = checked(layout)
    assert schematic.bridges == []
    if all(each.coordinates or not each.length for each in layout.tracks.values()):
        assert schematic.mirrored == []


def test_the_passing_loop_looks_like_its_sketch():
    schematic = checked(load_station("bundled:railway/station.yaml").railway.layout)
    levels = {vertex.y for name in ("west", "main", "east") for vertex in schematic.tracks[name]}
    assert len(levels) == 1
    assert middle_of(schematic, "loop").y < min(levels)
    order = ["West", "A", "W1", "P1", "N1", "W2", "LC1", "F", "East"]
    assert sorted(order, key=lambda name: x_of(schematic, name)) == order
    assert (x_of(schematic, "P1"), x_of(schematic, "N1")) == (x_of(schematic, "P2"), x_of(schematic, "N2"))


def test_the_faster_track_runs_straight_on():
    schematic = checked(layout_of(speed=80, tracks=LOOP | {"main": LOOP["main"] | {"speed": 40}}))
    assert middle_of(schematic, "loop").y == middle_of(schematic, "west").y < middle_of(schematic, "main").y


def test_distances_are_compressed_but_keep_their_order():
    def width(length):
        first, last = make_schematic(layout_of(tracks={"line": track("West", "East", length)})).tracks["line"]
        return last.x - first.x

    assert width(50) < width(500) < width(50_000) < 10 * width(50)


def test_a_yard_fans_out_in_steps_of_one_track():
    tracks = {
        "west": track("West", "L1.toe"),
        "east": track("R1.toe", "East"),
        "t4": track("L3.right", "R3.left"),
    }
    for number in (1, 2, 3):
        tracks[f"t{number}"] = track(f"L{number}.left", f"R{number}.right", 900 - 100 * number)
    for number in (1, 2):
        tracks[f"l{number}"] = track(f"L{number}.right", f"L{number + 1}.toe", 40)
        tracks[f"r{number}"] = track(f"R{number + 1}.toe", f"R{number}.left", 40)
    schematic = checked(layout_of(tracks=tracks))
    levels = [middle_of(schematic, f"t{number}").y for number in (1, 2, 3, 4)]
    step = levels[1] - levels[0]
    assert levels == [levels[0] + step * index for index in range(4)]
    assert max(abs(a[1] - b[1]) for _, a, b in geometry.segments(schematic)) == step > 0


def with_coordinates(tracks, **shapes):
    return layout_of(tracks={name: each | {"coordinates": shapes[name]} for name, each in tracks.items()})


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
@pytest.mark.parametrize(("east", "north"), [(1, 1), (-1, -1), (1, -1), (-1, 1)])
def test_coordinates_decide_order_and_side(east, north, unit):
    def shape(*points):
        return [[east * unit * x, north * unit * y] for x, y in points]

    layout = with_coordinates(
        LOOP,
        west=shape((0, 0), (10, 0)),
        main=shape((10, 0), (20, 0)),
        loop=shape((10, 0), (12, 2), (18, 2), (20, 0)),
        east=shape((20, 0), (30, 0)),
    )
    schematic = checked(layout)
    assert (x_of(schematic, "East") - x_of(schematic, "West")) * east > 0
    assert (middle_of(schematic, "main").y - middle_of(schematic, "loop").y) * north > 0
    assert schematic.mirrored == ([] if east == north else ["W1", "W2"])


@pytest.mark.parametrize("number", [1.7e308, 1e-320, 0])
def test_useless_coordinates_are_passed_over(number):
    layout = with_coordinates(LOOP, **{name: [[0, 0], [number, number]] for name in LOOP})
    assert make_schematic(layout) == make_schematic(layout_of(tracks=LOOP))


def test_coordinates_order_lines_that_are_not_joined():
    tracks = {name: track(f"{name}1", f"{name}2") for name in "abc"}
    schematic = checked(with_coordinates(tracks, a=[[0, 0], [9, 0]], b=[[0, 2], [9, 2]], c=[[9, 1], [0, 1]]))
    assert sorted("abc", key=lambda name: middle_of(schematic, name).y) == ["b", "c", "a"]


TWISTED = LOOP | {"main": track("W1.right", "W2.right"), "loop": track("W1.left", "W2.left")}


def test_a_point_is_mirrored_rather_than_tracks_crossed():
    schematic = checked(layout_of(tracks=TWISTED))
    assert (len(schematic.mirrored), schematic.bridges) == (1, [])
    assert [label.name for label in schematic.labels].count("*") == 1


def test_a_flyover_in_the_coordinates_is_a_bridge():
    layout = with_coordinates(
        TWISTED,
        west=[[0, 0], [10, 0]],
        main=[[10, 0], [30, 0]],
        loop=[[10, 0], [12, 2], [18, 2], [22, -2], [28, -2], [30, 0]],
        east=[[30, 0], [40, 0]],
    )
    schematic = checked(layout)
    assert (schematic.mirrored, len(schematic.bridges)) == ([], 1)
    assert 90 not in angles(schematic)


def levels_of(schematic, *names):
    return [next(symbol.y for symbol in schematic.symbols if symbol.name == name) for name in names]


JUNCTION = {
    "up": track("UpWest", "W1.toe"),
    "up_on": track("W1.left", "UpEast"),
    "up_branch": track("W1.right", "UpBranch"),
    "down": track("DownWest", "W2.toe"),
    "down_on": track("W2.left", "DownEast"),
    "down_branch": track("W2.right", "DownBranch"),
}
FLYING = with_coordinates(
    JUNCTION,
    up=[[0, 10], [300, 10]],
    up_on=[[300, 10], [600, 10]],
    up_branch=[[300, 10], [360, 0], [600, -90]],
    down=[[0, 0], [300, 0]],
    down_on=[[300, 0], [600, 0]],
    down_branch=[[300, 0], [360, -10], [600, -100]],
)
FLAT = layout_of(
    tracks=JUNCTION, diamonds={"X": [{"track": name, "at": 60} for name in ("up_branch", "down_on")]}
)


@pytest.mark.parametrize(("layout", "bridges"), [(FLYING, 1), (FLAT, 0)], ids=["flying", "flat"])
def test_the_main_lines_run_straight_through_a_double_junction(layout, bridges):
    schematic = checked(layout)
    ends = levels_of(schematic, "UpEast", "DownEast", "UpBranch", "DownBranch")
    assert ends == sorted(set(ends))
    assert ends[:2] == levels_of(schematic, "UpWest", "DownWest")
    assert len(schematic.bridges) == bridges


def test_tracks_that_only_touch_in_the_coordinates_have_no_bridge():
    tracks = {name: track(f"{name}1", f"{name}2") for name in "ab"}
    assert (
        checked(with_coordinates(tracks, a=[[0, 0], [300, 0]], b=[[0, 50], [150, 0], [300, 50]])).bridges
        == []
    )


TRIANGLE = {
    "west": track("West", "W1.toe"),
    "main": track("W1.right", "W2.left", 600),
    "east": track("W2.toe", "East"),
    "a": track("W1.left", "W3.right", 400),
    "b": track("W2.right", "W3.left", 400),
    "north": track("W3.toe", "North"),
}


@pytest.mark.parametrize(
    "layout",
    [
        layout_of(tracks=TRIANGLE),
        with_coordinates(
            TRIANGLE,
            west=[[0, 0], [500, 0]],
            main=[[500, 0], [1100, 0]],
            east=[[1100, 0], [1600, 0]],
            a=[[500, 0], [700, 80], [800, 300]],
            b=[[1100, 0], [900, 80], [800, 300]],
            north=[[800, 300], [800, 800]],
        ),
    ],
)
def test_the_main_line_of_a_triangle_stays_straight(layout):
    schematic = checked(layout)
    assert len({vertex.y for name in ("west", "main", "east") for vertex in schematic.tracks[name]}) == 1
    assert x_of(schematic, "West") < x_of(schematic, "W1") < x_of(schematic, "W2") < x_of(schematic, "East")


def test_a_crossover_with_a_section_of_its_own_is_one_diagonal():
    tracks = {
        "up": track("UpWest", "W1.toe"),
        "up_on": track("W1.left", "UpEast"),
        "across": track("W1.right", "W2.right", 60),
        "down": track("DownWest", "W2.left"),
        "down_on": track("W2.toe", "DownEast"),
    }
    assert (
        len(checked(layout_of(tracks=tracks, sections={"TX": "across", "TY": "across"})).tracks["across"])
        == 2
    )


def test_a_network_that_cannot_lie_flat_has_a_bridge():
    """Three points on each side, each joined to all three on the other: Kuratowski's graph K3,3."""
    legs = ("toe", "left", "right")
    tracks = {f"t{a}{b}": track(f"A{a}.{legs[b]}", f"B{b}.{legs[a]}") for a in range(3) for b in range(3)}
    assert checked(layout_of(tracks=tracks)).bridges


def turns(schematic):
    return len({a[0] for _, a, b in geometry.segments(schematic) if a[0] == b[0]})


@pytest.mark.parametrize(
    ("tracks", "count"),
    [
        ({"ring": track({"joint": "J"}, {"joint": "J"})}, 2),
        ({"line": track("West", "W1.toe"), "balloon": track("W1.left", "W1.right")}, 1),
        (
            {f"to{n}": track(f"E{n}", f"W{n}.toe") for n in range(3)}
            | {f"side{n}": track(f"W{n}.left", f"W{(n + 1) % 3}.right") for n in range(3)},
            1,
        ),
    ],
    ids=["ring", "balloon", "wye"],
)
def test_track_turns_back_as_seldom_as_it_can(tracks, count):
    schematic = checked(layout_of(tracks=tracks))
    assert (turns(schematic), schematic.bridges, schematic.mirrored) == (count, [], [])


def four_points(length, *, has_diamond=True):
    outer = {name: track(name.upper(), f"{name}.toe") for name in "abcd"}
    legs = {
        "ac": ("left", "right"),
        "ad": ("right", "right"),
        "bc": ("left", "left"),
        "bd": ("right", "left"),
    }
    inner = {
        name: track(f"{name[0]}.{one}", f"{name[1]}.{other}", length) for name, (one, other) in legs.items()
    }
    diamonds = {"X": [{"track": name, "at": length / 2} for name in ("ad", "bc")]} if has_diamond else {}
    sections = {f"T{name}": name for name in outer | inner}
    return layout_of(tracks=outer | inner, diamonds=diamonds, sections=sections)


@pytest.mark.parametrize("layout", [four_points(0), four_points(30), four_points(33, has_diamond=False)])
def test_a_double_slip_is_one_crossing_with_two_chords(layout):
    schematic = checked(layout)
    places = [schematic.places[name] for name in "abcd"]
    assert max(math.dist(one, other) for one in places for other in places) < 80
    assert (schematic.bridges, schematic.mirrored) == ([], [])


def test_a_scissors_crossover_is_an_x_between_two_straight_tracks():
    schematic = checked(four_points(80))
    a, b, c, d = (schematic.places[name] for name in "abcd")
    assert (a.y, b.y, a.x, c.x) == (c.y, d.y, b.x, d.x)
    assert len(angles(schematic)) == 2


def test_a_single_slip_is_one_crossing_with_one_chord():
    tracks = {
        "a": track("A", "a.toe"),
        "c": track("c.toe", "C"),
        "chord": track("a.left", "c.right", 30),
        "ad": track("a.right", "D"),
        "bc": track("B", "c.left"),
    }
    schematic = checked(
        layout_of(tracks=tracks, diamonds={"X": [{"track": "ad", "at": 15}, {"track": "bc", "at": 285}]})
    )
    assert math.dist(schematic.places["a"], schematic.places["c"]) < 80


def test_a_road_is_straight_across_its_tracks_and_has_one_name():
    places = [{"track": "main", "at": 100}, {"track": "loop", "at": 140}]
    schematic = checked(layout_of(tracks=LOOP, level_crossings={"LC1": places}))
    assert len({symbol.x for symbol in schematic.symbols if symbol.name == "LC1"}) == 1
    assert [label.name for label in schematic.labels].count("LC1") == 1


def test_it_is_the_same_in_every_process():
    program = (
        "from efes_sim.railway.diagram.placing import make_schematic\n"
        "from tests.railway.diagram.networks import flat_network, wild_network\n"
        "for seed in range(25): print(make_schematic(flat_network(seed)), make_schematic(wild_network(seed)))"
    )
    outputs = {
        subprocess.run(
            [sys.executable, "-c", program],
            env=os.environ | {"PYTHONHASHSEED": seed},
            capture_output=True,
            check=True,
        ).stdout
        for seed in "12"
    }
    assert len(outputs) == 1
