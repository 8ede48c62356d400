"""Route tables: derived and listed routes, overlaps, flank protection and conflicts."""

from itertools import permutations

import pytest

from efes_sim.railway.routes import Flank, Overlap, conflict_between
from efes_sim.station.config import load_station
from efes_sim.station.config.route_data import aspect_for
from tests.railway.tracks import LOOP, place, railway, refusal, station, summary
from tools.layouts import random_station

TRACKS, SIGNALS, SECTIONS = LOOP
NO_EXIT_SIGNALS = TRACKS, {"A": "west 400 >"}, SECTIONS


def route(text, **more):
    entry, exit = text.split("-")
    return {"entry": entry, "exit": exit, **more}


def only_route(text, layout=LOOP, **more):
    (found,) = railway(*layout, routes=[route(text, **more)]).routes
    return found


def test_the_derived_routes_of_a_passing_loop():
    table = railway(*LOOP).routes
    assert not table.is_listed
    assert summary(table) == {
        "A-N1": (520, {"W1": "right"}),
        "A-N2": (540, {"W1": "left"}),
        "F-P1": (520, {"W2": "left"}),
        "F-P2": (540, {"W2": "right"}),
        "N1-East": (680, {"W2": "left"}),
        "N2-East": (680, {"W2": "right"}),
        "P1-West": (580, {"W1": "right"}),
        "P2-West": (580, {"W1": "left"}),
    }
    assert {each.name: " ".join(other.name for other in table.conflicts_of(each)) for each in table} == {
        "A-N1": "A-N2 F-P1 P1-West P2-West",
        "A-N2": "A-N1 F-P2 P1-West P2-West",
        "F-P1": "A-N1 F-P2 N1-East N2-East",
        "F-P2": "A-N2 F-P1 N1-East N2-East",
        "N1-East": "F-P1 F-P2 N2-East",
        "N2-East": "F-P1 F-P2 N1-East",
        "P1-West": "A-N1 A-N2 P2-West",
        "P2-West": "A-N1 A-N2 P1-West",
    }


def test_the_shortest_of_several_ways_has_the_plain_name():
    assert summary(railway(*NO_EXIT_SIGNALS).routes) == {
        "A-East": (1200, {"W1": "right", "W2": "left"}),
        "A-East.2": (1220, {"W1": "left", "W2": "right"}),
    }


@pytest.mark.parametrize(
    ("request_keys", "names"),
    [
        ({"entry": "A"}, ["A-N1", "A-N2"]),
        ({"exit": "East"}, ["N1-East", "N2-East"]),
        ({"entry": "A", "exit": "N2"}, ["A-N2"]),
        ({"route": "F-P1"}, ["F-P1"]),
        ({"route": "F-P1", "entry": "A"}, []),
        ({"route": "nowhere"}, []),
        ({"entry": "West"}, []),
    ],
)
def test_the_routes_that_fit_a_request(request_keys, names):
    assert [each.name for each in railway(*LOOP).routes.matching(request_keys)] == names


def test_listed_routes_are_the_only_ones_and_keep_their_order():
    listed = [route("N1-East"), route("A-N2"), route("A-N2"), route("F-P1", name="A-N2.2")]
    table = railway(*LOOP, routes=listed).routes
    assert (table.is_listed, list(table.by_name)) == (True, ["N1-East", "A-N2", "A-N2.3", "A-N2.2"])
    assert (table.by_name["A-N2"].points, table.by_name["A-N2"].sections) == ({"W1": "left"}, ["TW1", "T2"])


def test_routes_may_be_written_by_name():
    assert summary(railway(*LOOP, routes={"in": route("A-N1")}).routes) == {"in": (520, {"W1": "right"})}


@pytest.mark.parametrize(
    "choice",
    [
        {"points": {"W1": "left"}},
        {"points": {"W2": "right"}},
        {"sections": "T2"},
        {"sections": ["T2", "TW1"]},
    ],
)
def test_points_or_sections_choose_among_several_ways(choice):
    assert only_route("A-East", NO_EXIT_SIGNALS, **choice).points == {"W1": "left", "W2": "right"}


def test_a_whole_list_of_sections_chooses_the_way_that_has_no_others():
    sections = {name: text for name, text in SECTIONS.items() if name != "T1"}
    found = only_route("A-East", (TRACKS, {"A": "west 400 >"}, sections), sections=["TW1", "TW2", "TE"])
    assert found.points["W1"] == "right"


@pytest.mark.parametrize("sections", [SECTIONS, SECTIONS | {"T9": "loop 100 200"}])
@pytest.mark.parametrize("more", [{}, {"sections": ["TW1"]}])
def test_a_way_is_never_guessed(sections, more):
    problem = refusal(station(TRACKS, {"A": "west 400 >"}, sections, routes=[route("A-East", **more)]))
    assert (problem.message, problem.hint, problem.place.path) == (
        "2 ways lead from A to East",
        "Choose one, such as points: {W1: left}.",
        ("layout", "routes", 0),
    )


def test_a_trailing_point_in_the_wrong_position_is_refused():
    problem = refusal(station(*LOOP, routes=[route("N1-East", points={"W2": "right"})]))
    assert problem.message == "this route cannot be set with W2 right: it needs W2 left"
    assert problem.place.path == ("layout", "routes", 0, "points", "W2")


def test_blades_and_derailers_are_named_by_their_element():
    more = {"points": {"W2": {"element": "W1"}}, "derailers": {"Dx": place("east 9") | {"element": "D"}}}
    for name, element in (("W2", "W1"), ("Dx", "D")):
        problem = refusal(station(*LOOP, **more, routes=[route("N1-East", points={name: "left"})]))
        assert problem.hint == f"Name its element, {element}."


def test_a_listed_route_may_pass_a_main_signal():
    found = only_route("A-East", points={"W1": "right"})
    assert (found.path.passed_signals, found.sections) == (["N1"], ["TW1", "T1", "TW2", "TE"])


def test_a_way_that_passes_no_main_signal_is_preferred():
    assert only_route("A-East", (TRACKS, {"A": "west 400 >", "N1": "main 420 >"})).points["W1"] == "left"


def test_a_listed_route_passes_at_most_three_main_signals():
    line = {"t": "West 900 East"}, {f"S{n}": f"t {n}00 >" for n in range(1, 7)}
    assert only_route("S1-S5", line).path.passed_signals == ["S2", "S3", "S4"]
    assert "cannot be walked" in refusal(station(*line, routes=[route("S1-S6")])).message


def test_a_route_cannot_end_at_a_signal_for_the_other_direction():
    assert refusal(station(*LOOP, routes=[route("A-P1")])).hint.startswith("It leads to N2, N1.")


def test_routes_end_and_start_at_markers():
    markers = {"M": place("main 300 >"), "Beside": place("main 420 >")}
    listed = [route("A-M"), route("A-N1"), route("A-Beside"), route("M-N1")]
    table = railway(*LOOP, markers=markers, routes=listed).routes
    assert [each.path.length // 1000 for each in table] == [400, 520, 520, 120]
    assert not any(each.path.passed_signals for each in table)
    assert [each.obstacle for each in table] == [None] * 3 + [
        "its entry M is a marker, and has no signal to clear"
    ]


def test_the_kind_of_a_route_follows_from_its_entry():
    signals = SIGNALS | {"R": "main 200 > shunt"}
    listed = [route("A-R"), route("R-N1"), route("A-N1", kind="shunt"), route("R-East", kind="train")]
    assert [each.is_shunt for each in railway(TRACKS, signals, routes=listed).routes] == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize("text", ["V-A", "A-V"])
def test_a_distant_signal_bounds_no_route(text):
    problem = refusal(station(TRACKS, SIGNALS | {"V": "west 10 > distant"}, routes=[route(text)]))
    assert problem.message == "V is a distant signal"


def test_a_listed_route_may_need_a_hand_worked_point_the_other_way():
    points = {"W1": {"worked": "by_hand", "position": "right"}}
    listed = [route("A-N1"), route("A-N2", points={"W1": "left"}), route("P2-West")]
    table = railway(*LOOP, points=points, routes=listed).routes
    assert [each.obstacle for each in table] == [None, "the hand-worked point W1 lies the other way", None]
    assert not any(each.locked_points for each in table)


def test_no_route_leads_over_the_other_leg_of_a_fixed_point():
    points = {"W1": {"worked": "fixed", "position": "right"}}
    for listed in (route("A-N2", points={"W1": "left"}), route("P2-West")):
        assert "cannot be walked" in refusal(station(*LOOP, points=points, routes=[listed])).message


def test_the_aspect_fits_the_kind_unless_one_is_listed():
    listed = [route("A-N1"), route("A-N1", kind="shunt"), route("A-N1", aspect="slow"), route("N1-East")]
    data = station(*LOOP, markers={"M": place("main 9 >")}, routes=[*listed, route("F-P1"), route("M-N1")])
    aspects = {
        "stop": {"basic_aspect": 1},
        "white": {"basic_aspect": 2, "meaning": "shunt"},
        "slow": {"basic_aspect": 7},
        "fast": {"basic_aspect": 4, "downgrade_to": "slow"},
    }
    data["elements"]["A"]["aspects"] = aspects
    data["elements"]["F"]["aspects"] = {"stop": aspects["stop"]}
    data["elements"]["M"] = {"type": "light_signal"}
    read = load_station(data)
    found = [aspect_for(read, each) for each in read.railway.routes]
    assert found == ["fast", "white", "slow", "proceed", None, None]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"length": 50}, Overlap(["TW2"], {})),
        ("80m", Overlap(["TW2"], {})),
        ("81m", Overlap(["TW2"], {"W2": "left"})),
        ("180m", Overlap(["TW2"], {"W2": "left"})),
        ("181m", Overlap(["TW2", "TE"], {"W2": "left"})),
        ("5km", Overlap(["TW2", "TE"], {"W2": "left"})),
        (["TW2", "T1"], Overlap(["TW2"], {})),
        ({"length": 9, "sections": "TE", "release_time": "30s"}, Overlap(["TW2", "TE"], {}, 30_000_000)),
        ({"points": {"W2": "right"}}, Overlap([], {"W2": "right"})),
    ],
)
def test_an_overlap(typed, expected):
    assert only_route("A-N1", overlap=typed).overlap == expected


def test_there_is_no_track_for_an_overlap_beyond_an_end():
    assert only_route("N1-East", overlap="100m").overlap == Overlap([], {})


BEFORE_THE_LOOP = TRACKS, {"S": "west 0 >", "A": "west 400 >"}, SECTIONS


def test_an_overlap_needs_the_position_of_its_facing_point():
    problem = refusal(station(*BEFORE_THE_LOOP, routes=[route("S-A", overlap="200m")]))
    assert problem.message == "2 ways lead 200m beyond A"
    expected = Overlap(["TW1", "T2"], {"W1": "left"})
    assert (
        only_route("S-A", BEFORE_THE_LOOP, overlap={"length": 200, "points": {"W1": "left"}}).overlap
        == expected
    )
    assert only_route("S-A", BEFORE_THE_LOOP, overlap=200, points={"W1": "left"}).overlap == expected


def test_an_overlap_follows_a_hand_worked_point():
    points = {"W1": {"worked": "by_hand", "position": "left"}}
    (found,) = railway(*BEFORE_THE_LOOP, points=points, routes=[route("S-A", overlap=200)]).routes
    assert found.overlap == Overlap(["TW1", "T2"], {})


@pytest.mark.parametrize(
    ("points", "overlap", "words"),
    [
        ({}, {"length": 100, "points": {"W2": "right"}}, "cannot be set with W2 right: it needs W2 left"),
        ({"W2": {"element": "W1"}}, 100, "cannot be set with W1 left: it needs W1 right"),
        (
            {"W2": {"worked": "fixed", "position": "right"}},
            100,
            "no way that can be set leads 100m beyond N1",
        ),
    ],
)
def test_an_overlap_that_cannot_be_set_is_refused(points, overlap, words):
    assert words in refusal(station(*LOOP, points=points, routes=[route("A-N1", overlap=overlap)])).message


def test_what_is_listed_beside_the_path_protects_the_flank():
    listed = {"points": {"W1": "right", "W2": "right"}, "sections": ["TW1", "T1", "T2"]}
    found = only_route("A-N1", **listed, flank={"signals": "P2", "sections": "TE"})
    assert found.flank == Flank({"W2": "right"}, ("P2",), ["T2", "TE"])
    assert found.locked_points == {"W1": "right", "W2": "right"}
    assert found.proved_sections == ["TW1", "T1", "T2", "TE"]


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (route("A-N1"), route("A-N2"), "both start at A"),
        (route("A-N1"), route("P2-West"), "both use point W1"),
        (route("A-N1"), route("F-P1"), "both use track main"),
        (route("A-N1"), route("F-P2"), None),
        (route("A-N1"), route("N1-East"), None),
        (route("A-N1", overlap=100), route("N1-East"), None),
        (route("A-N1", overlap=100), route("F-P2"), "they need point W2 in different positions"),
        (route("A-N1", overlap=50), route("F-P2"), "section TW2 is in the overlap of A-N1"),
        (route("A-N1", overlap=50), route("N2-East"), "section TW2 is in the overlap of A-N1"),
        (route("A-N1", flank={"points": {"W2": "left"}}), route("N1-East"), None),
        (
            route("A-N1", flank={"points": {"W2": "left"}}),
            route("F-P2"),
            "they need point W2 in different positions",
        ),
        (route("A-N1", flank={"signals": "N2"}), route("N2-East"), "signal N2 protects the flank of A-N1"),
        (route("A-N1", flank={"sections": "T2"}), route("F-P2"), "section T2 protects the flank of A-N1"),
    ],
)
def test_why_two_routes_conflict(first, second, reason):
    table = railway(*LOOP, routes=[first, second]).routes
    for one, other in permutations(table):
        assert conflict_between(one, other) == reason
        assert table.conflicts_of(one) == ([other] if reason else [])


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({}, None),
        ({"level_crossings": {"LC": [place("a 50"), place("b 50")]}}, None),
        ({"diamonds": {"X": [place("a 50"), place("b 50")]}}, "both use diamond X"),
        ({"diamonds": {"X": [place("a 50"), place("b 5")]}}, None),
        ({"sections": {"T": "a 40 60, b 40 60"}}, "both use section T"),
    ],
)
def test_routes_on_tracks_that_are_not_joined(more, reason):
    table = railway({"a": "AW 100 AE", "b": "BW 100 BE"}, {"A": "a 10 >", "B": "b 10 >"}, **more).routes
    first, second = table
    assert conflict_between(first, second) == reason
    assert table.conflicts_of(first) == ([second] if reason else [])


@pytest.mark.parametrize("seed", range(20))
def test_the_index_of_a_table_misses_no_conflict(seed):
    table = load_station(random_station(seed)).railway.routes
    for one in table:
        assert table.conflicts_of(one) == [
            each for each in table if each is not one and conflict_between(each, one)
        ]
