"""Reading a layout: its mistakes and warnings with their places, its spellings, and its limits."""

import pickle
import re

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from efes_sim.station.config.route_data import routes_data
from tests.helpers import write_yaml
from tests.railway.tracks import LOOP, railway, refusal, station, summary
from tools.layouts import random_station

ELEMENTS = """\
elements:
  W1: {type: point}
  A: {type: light_signal}
  TDS: {type: train_detection, sections: [TA, TW1], track_circuits: [T1], detection_points: [DP]}
  LC1: {type: level_crossing}
  D1: {type: point}
"""
CONTRACT = """\
layout:
  speed: 40km/h                               # of trains, unless a track or a train is slower
  tracks:
    west: {length: 600m, from: {open: West}, to: {point: W1, leg: toe}}
    main: {length: 700m, from: {point: W1, leg: right}, to: {open: East}}
    spur: {length: 200m, from: {point: W1, leg: left}, to: {buffer: B1}}
  signals:
    A: {track: west, at: 500m, facing: forward}   # forward is from `from` to `to`; function: main (default), distant, shunt
  sections:                                       # stretches of track; from and to default to its ends; they may overlap
    TA: [{track: west, to: 500m}]
    TW1: [{track: west, from: 500m}, {track: main, to: 100m}, {track: spur, to: 100m}]
  level_crossings:
    LC1: [{track: main, at: 300m}]
"""  # noqa: E501
T1 = "[{track: main, from: 100m}, {track: spur, from: 100m}]"
DETECTED = ELEMENTS + CONTRACT.replace("  level_crossings", f"    T1: {T1}\n  level_crossings")


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "station.yaml").write_text(text, "utf-8")
        return load_station(tmp_path / "station.yaml")

    return load


def changed(old, new):
    """Return the station with one change. Without `old`, `new` is a further key of the layout."""
    if not old:
        return f"{DETECTED}  {new}\n"
    assert DETECTED.count(old) == 1
    return DETECTED.replace(old, new)


def marked_place(text):
    """Return the text without its `^`, and the line and column at which that stood."""
    before = text[: text.index("^")].split("\n")
    return text.replace("^", ""), (len(before), len(before[-1]) + 1)


def found_at(problems, place):
    return [
        f"{each.message}\n{each.hint}" for each in problems if (each.place.line, each.place.column) == place
    ]


def test_the_example_of_the_contract(load):
    read = load(ELEMENTS + CONTRACT)
    routes = read.railway.routes
    assert summary(routes) == {"A-B1": (300, {"W1": "left"}), "A-East": (800, {"W1": "right"})}
    assert [(route.sections, dict(route.path.level_crossings)) for route in routes] == [
        (["TW1"], {}),
        (["TW1"], {"LC1": 400_000}),
    ]
    assert [(each.place.line, each.message) for each in read.warnings] == [
        (11, 'track "main" is undetected from 100m to 700m'),
        (12, 'track "spur" is undetected from 100m to 200m'),
    ]


def test_a_sound_layout_has_no_warning(load):
    assert load(DETECTED).warnings == ()
    assert load_station("bundled:railway/station.yaml").warnings == ()


@pytest.mark.parametrize("text", ["", "layout:\n"])
def test_a_station_needs_no_layout(load, text):
    read = load(ELEMENTS + text)
    assert read.railway is None
    assert "layout" not in read.to_data()


SPUR = "    spur: {length: 200m, from: {point: W1, leg: left}, to: {buffer: B1}}\n"
ROUTE = "routes: [{entry: A, exit: East, %s}]"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "^signal: {}", 'Did you mean "signals"'),
        ("length: 600m", "length: ^600s", "expected a length"),
        ("west: {length: 600m, ", "west: ^{", 'the key "length" is missing'),
        ("{open: West}", "^West", "does not say what is at this end\nFor example: {open: West}"),
        ("{open: West}", "^{}", "needs exactly one of open, buffer, point, joint"),
        ("{open: West}", "^{open: West, buffer: B2}", "needs exactly one of"),
        ("{open: West}", "{open: West, ^leg: toe}", "only a point has legs"),
        ("{open: West}", '{open: ^"a\\nb"}', "cannot hold a line break"),
        ("{open: West}", f"{{open: ^{'w' * 201}}}", "a name has 1 to 200 characters"),
        ("{open: West}", "{open: ^[a]}", "expected a name"),
        ("{open: West}", "{open: ^A}", '"A" is already the name of a signal'),
        ("{buffer: B1}", "{buffer: ^East}", '"East" is already the name of another end'),
        ("{buffer: B1}", "{joint: ^J1}", 'a joint joins two ends of track, but "J1" has 1'),
        ("{point: W1, leg: left}", "^{point: W1}", 'this end needs the "leg" of W1'),
        ("leg: left", "leg: ^right", 'the right leg of W1 is used twice: track "main" has it too'),
        ("leg: left", "leg: ^tip", "Choose from: toe, left, right"),
        ("{buffer: B1}", "{point: ^D1, leg: toe}", "the left leg of D1 is missing"),
        ("{buffer: B1}", "{point: ^W11, leg: toe}", 'the station has no point "W11"\nDid you mean "W1"?'),
        ("{buffer: B1}", "{point: ^A, leg: toe}", 'the station has no point "A"'),
        ("{buffer: B1}", "{buffer: B1}, coordinates: ^[[0, 0], [1]]", "coordinates are pairs of x and y"),
        ("{buffer: B1}", "{buffer: B1}, coordinates: [[0, 0], [1, ^up]]", "expected a number"),
        ("at: 500m", "at: ^601m", '601m is beyond track "west", which is 600m long'),
        ("{track: west, at", "{track: ^wset, at", 'there is no track "wset"\nDid you mean "west"?'),
        ("facing: forward", "facing: ^forwards", 'Did you mean "forward"?'),
        ("    A: {track", "    ^AA: {track", 'the station has no signal "AA"'),
        (
            "  sections:  ",
            "    W1: {track: west, at: ^500m, facing: forward}\n  sections:  ",
            "A stands at the same place",
        ),
        ("    TA: [", "    ^DP: [", 'the station has no section "DP"'),
        ("    TA: [", "    ^TDS: [", 'the station has no section "TDS"'),
        ("[{track: west, to: 500m}]", "^[]", "TA has no track"),
        ("[{track: west, to: 500m}]", "[{track: west, to: ^700m}]", "700m is beyond"),
        ("[{track: west, to: 500m}]", "{track: west, from: ^700m}", "700m is beyond"),
        ("[{track: west, to: 500m}]", "{track: ^wset}", 'there is no track "wset"'),
        ("[{track: west, to: 500m}]", "[main, ^wset]", 'there is no track "wset"'),
        ("[{track: west, to: 500m}]", "[{track: west, from: 9m, to: ^8m}]", '"to" lies before "from"'),
        ("    LC1: [", "    ^W1: [", 'the station has no level crossing "W1"'),
        ("[{track: main, at: 300m}]", "^[]", "LC1 has no place"),
        ("[{track: main, at: 300m}]", "{track: main, at: ^3km}", "3000m is beyond"),
        ("", "detection_points: {^TA: {track: west, at: 1}}", 'the station has no detection point "TA"'),
        ("", "detection_points: {DP: {track: west, at: ^601}}", "601m is beyond"),
        ("", "markers: {A: ^{track: west, at: 1, facing: forward}}", "already the name of a signal"),
        ("", "markers: {M: {track: west, at: ^601, facing: forward}}", "601m is beyond"),
        ("", "points: {^W2: {element: W1}}", 'no track ends at a point "W2"'),
        ("", "points: {W1: {element: ^LC1}}", 'the station has no point "LC1"'),
        ("", "points: {W1: {position: ^left}}", "the element decides how these blades lie"),
        ("", "points: {W1: ^{worked: fixed}}", 'needs "position"'),
        ("", "points: {W1: ^{worked: by_hand, element: D1}}", "a hand-worked or fixed point has no element"),
        ("", "derailers: {^D2: {track: spur, at: 50}}", 'the station has no point "D2"'),
        ("", "derailers: {D2: {track: spur, at: 50, element: ^A}}", 'the station has no point "A"'),
        ("", "derailers: {D1: {track: spur, at: ^201}}", "201m is beyond"),
        ("", "derailers: {^W1: {track: spur, at: 50}}", "give it another name, and element: W1"),
        ("", "diamonds: {^W1: [{track: spur, at: 5}, {track: main, at: 5}]}", "already the name of a point"),
        ("", "diamonds: {X: ^[{track: spur, at: 5}]}", "this list is too short"),
        ("", "diamonds: {X: [{track: spur, at: 5}, {track: main, at: ^701}]}", "701m is beyond"),
        (SPUR, f"{SPUR}    ring: {{length: ^0, from: {{joint: J}}, to: {{joint: J}}}}\n", "has no length"),
        (
            "",
            "rules: {^colision: off}",
            'there is no railway rule "colision" here\nDid you mean "collision"?',
        ),
        ("", "rules: {H2: ^never}", "Choose from: error, warning, off"),
        ("", "rules: {H2: off, ^h2: off}", "are the same railway rule"),
        ("", "routes: ^all", "expected a list"),
        ("", "routes: [^{entry: A}]", 'the key "exit" is missing'),
        ("", 'routes: {^"": {entry: A, exit: East}}', "this cannot be the name of a route"),
        ("", "routes: [{entry: ^West, exit: East}]", 'the layout has no signal or marker "West"'),
        ("", "routes: [{entry: A, exit: ^Eastt}]", 'no signal, marker or end "Eastt"\nDid you mean "East"?'),
        ("", "routes: [{entry: A, exit: ^West}]", "no way leads from A to West\nIt leads to B1, East."),
        ("", "routes: [{entry: A, exit: ^East, points: {W1: left}}]", "With these points, it leads to B1."),
        ("", "routes: [{name: r, entry: A, exit: B1}, {name: ^r, entry: A, exit: East}]", "already a route"),
        ("", ROUTE % "points: {^D1: left}", 'the layout has no point element "D1"'),
        ("", ROUTE % "sections: [TW1, ^T9]", 'the layout has no section "T9"'),
        ("", ROUTE % "non_replacing: ^T9", 'the layout has no section "T9"'),
        ("", ROUTE % "overlap: {sections: [^T9]}", 'the layout has no section "T9"'),
        ("", ROUTE % "overlap: [^T9]", 'the layout has no section "T9"'),
        ("", ROUTE % "overlap: ^long", "expected a length"),
        ("", ROUTE % "overlap: {points: {^W9: left}}", 'no point element "W9"'),
        ("", ROUTE % "overlap: {points: {W1: ^left}}", "cannot be set with W1 left: it needs W1 right"),
        ("", ROUTE % "flank: {sections: [^T9]}", 'the layout has no section "T9"'),
        ("", ROUTE % "flank: {signals: [^B]}", 'the layout has no signal "B"'),
        ("", ROUTE % "flank: {signals: [^A]}", "A cannot show stop for its own route"),
        ("", ROUTE % "flank: {points: {^W9: left}}", 'no point element "W9"'),
        ("", ROUTE % "flank: {points: {W1: ^left}}", "cannot be set with W1 left"),
        ("", ROUTE % "aspect: ^stop", 'there is no proceed aspect of A called "stop"'),
    ],
)
def test_a_mistake_is_reported_at_its_place(load, old, new, words):
    text, place = marked_place(changed(old, new))
    with pytest.raises(InputError) as raised:
        load(text)
    assert any(words in each for each in found_at(raised.value.problems, place)), str(raised.value)


def test_a_layout_needs_a_track():
    assert refusal(station({})).message == "a layout needs at least one track"


def test_independent_mistakes_are_reported_together(load):
    with pytest.raises(InputError) as raised:
        load(
            changed("at: 500m", "at: 900m").replace("at: 300m", "at: 900m").replace("    TA: [", "    TB: [")
        )
    assert [problem.place.line for problem in raised.value.problems] == [14, 16, 20]


def test_a_faulty_element_is_not_also_missing_from_the_layout(load):
    with pytest.raises(InputError) as raised:
        load(changed("A: {type: light_signal}", "A: {type: light_sgnal}"))
    assert [problem.place.line for problem in raised.value.problems] == [3]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"    west: {": "    ^west: {", "{track: west, to: 500m}": "{track: west, from: 9m, to: 450m}"},
            'track "west" is undetected from 0m to 9m and from 450m to 500m',
        ),
        # At 40 km/h, an axle runs 11.1 m in a second.
        (
            {"    TA: [{track: west,": "    ^TA: [{track: west, from: 489m,"},
            "less than the reaction time of 1s",
        ),
        ({"    TA: [{track: west,": "    ^TA: [{track: west, from: 488m,"}, "vacant between two axles"),
        (
            {"    TA: [": "    ^TA: [", "elements:": "interlocking: {reaction_time: 46s}\nelements:"},
            "section TA is very short: 500m",
        ),
        ({"speed: 40km/h": "speed: ^61m/s"}, "needs 61 s to stop, but a cancelled route is released after"),
        ({"speed: 40km/h": "", "{buffer: B1}": "{buffer: B1}, speed: ^60"}, "40km/h by default"),
        (
            {
                "{point: W1, leg: toe}": "{point: ^W1, leg: toe}",
                "[{track: west, to: 500m}]": "west",
                "[{track: west, from: 500m}, {track: main, to: 100m}, {track: spur, to: 100m}]": "main",
                T1: "spur",
            },
            "no section holds point W1",
        ),
    ],
)
def test_a_warning_is_given_at_its_place(load, changes, words):
    text = DETECTED
    for old, new in changes.items():
        text = text.replace(old, new)
    text, place = marked_place(text)
    warnings = load(text).warnings
    assert any(words in each for each in found_at(warnings, place)), warnings


def test_what_is_just_enough_gets_no_warning(load):
    text = changed("{track: west, to: 500m}", "{track: west, from: 480m, to: 500m}")
    text = text.replace("T1: [{", "T1: [{track: west, to: 480m}, {")
    assert load(text).warnings == ()
    assert load(changed("speed: 40km/h", "speed: 60m/s")).warnings == ()
    assert load(changed("{buffer: B1}", "{buffer: B1}, speed: 60")).warnings == ()


def test_only_the_first_undetected_tracks_are_named():
    warnings = load_station(station({f"t{n}": f"W{n} 100 E{n}" for n in range(13)})).warnings
    assert len(warnings) == 11
    assert warnings[0].message == "there are undetected parts on 3 more tracks"


@pytest.mark.parametrize(
    "typed", ["[main, spur]", "[{track: main}, spur]", "[{TRACK: main, To: 0.7km}, spur]"]
)
def test_a_bare_name_is_a_whole_track(load, typed):
    sections = load(changed(T1, typed)).railway.layout.sections
    assert [sections["main"][-1], sections["spur"][-1]] == [("T1", 0, 700_000), ("T1", 0, 200_000)]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("[[0,0],[100,200]]", ((0, 0), (100, 200))),
        ("[{x: 0, y: -1.5}, {Y: 2, X: 1}]", ((0, -1.5), (1, 2))),
        ("[3, 4]", ((3, 4),)),
        ("", None),
    ],
)
def test_spellings_of_coordinates(load, typed, expected):
    read = load(changed("{buffer: B1}", f"{{buffer: B1}}, coordinates: {typed} "))
    assert read.railway.layout.tracks["spur"].coordinates == expected


def test_keys_and_choices_match_in_any_case_and_notes_are_ignored(load):
    text = re.sub(r"\b(tracks|from|leg|toe|facing|forward|length)\b", lambda word: word[0].upper(), DETECTED)
    assert load(f"{text}  x-drawn-by: Ada\n") == load(DETECTED)


def test_names_may_be_numbers(load):
    text = DETECTED
    for name, number in {"west": "1", "main": "02", "East": "3", "A": "4", "W1": "5", "TA": "6.10"}.items():
        text = re.sub(rf"\b{name}\b", number, text)
    routes = load(f"{text}  routes: {{7: {{entry: 4, exit: 3, points: {{5: right}}}}}}\n").railway.routes
    assert summary(routes) == {"7": (800, {"5": "right"})}
    assert routes.by_name["7"].path.approach_sections == ["6.10"]


def test_numbers_in_python_data_are_names_too():
    layout = {
        "tracks": {1: {"length": 90, "from": {"open": 2}, "to": {"buffer": 3}}},
        "signals": {4: {"track": 1, "at": 0, "facing": "forward"}},
        "sections": {5: 1},
    }
    elements = {4: {"type": "light_signal"}, 5: {"type": "train_detection"}}
    (route,) = load_station({"elements": elements, "layout": layout}).railway.routes
    assert (route.name, route.sections) == ("4-3", ["5"])


def test_rules_are_named_in_any_case_or_by_id(load):
    rules = "rules: {h2: OFF, Collision: Warning, H11: no, CLEARED_without_request: error, a2: false}"
    levels = load(changed("", rules)).railway.layout.rule_levels
    assert {name: level for name, level in levels.items() if level != "error"} == {
        "collision": "warning",
        "derailment": "off",
        "proceed_into_occupied_section": "off",
        "proceed_over_open_crossing": "off",
        "crossing_opened_early": "off",
    }


def test_a_ring_without_length_is_found_across_points():
    tracks = {"in": "West 100 W1.left", "a": "W1.toe 0 =J", "b": "W1.right 0 =J"}
    assert "is in a ring that has no length" in refusal(station(tracks)).message


def test_a_loop_without_length_is_no_ring():
    tracks = {
        "w": "West 9 W1.toe",
        "a": "W1.left 0 W2.right",
        "b": "W1.right 0 W2.left",
        "e": "W2.toe 9 East",
    }
    assert len(railway(tracks, {"A": "w 0 >"}).routes) == 2


EVERYTHING = """\
detection_points: {DP: {track: west, at: 12.345m}}
  derailers: {D1: {track: spur, at: 1.2m, derails_in: left}}
  diamonds: {X: [{track: spur, at: 150}, {track: main, at: 150}]}
  markers: {"M1, M2": {track: spur, at: 190, facing: forward}}
  points: {W1: {reversed: yes, fouling: 55m}}
  rules: {h2: off, collision: warning}
  routes:
    out: {entry: A, exit: East, aspect: caution, non_replacing: TW1, flank: {points: {D1: left}}}
    in: {entry: A, exit: "M1, M2", kind: shunt, overlap: {length: 5m, release_time: 1.5s}}"""


def assert_survives(read, tmp_path):
    expected = routes_data(read, read.railway.routes)
    saved = write_yaml(tmp_path / "saved.yaml", read.to_data())
    for again in (load_station(read.to_data()), load_station(saved), pickle.loads(pickle.dumps(read))):
        assert again == read
        assert routes_data(again, again.railway.routes) == expected
        assert again.railway.layout.rule_levels == read.railway.layout.rule_levels
        assert {each.message for each in again.warnings} <= {each.message for each in read.warnings}


def test_every_key_survives_saving_and_pickling(load, tmp_path):
    text = changed("", EVERYTHING).replace(
        "{buffer: B1}", "{buffer: B1}, speed: 15mph, coordinates: [[0, 1.5]]"
    )
    assert_survives(load(f"interlocking: {{release_time: 90s, cycle: 250ms}}\n{text}"), tmp_path)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_layout_survives_saving_and_pickling(seed, tmp_path):
    assert_survives(load_station(random_station(seed)), tmp_path)


def test_an_empty_route_table_stays_empty(tmp_path):
    read = load_station(station(*LOOP, routes=[]))
    assert len(read.railway.routes) == 0
    assert_survives(read, tmp_path)


def line_of(count, start="West"):
    ends = [start, *(f"=J{number}" for number in range(1, count)), "East"]
    return {f"t{number}": f"{ends[number]} 100 {ends[number + 1]}" for number in range(count)}


def loops(count, tail=1):
    """From signal A, there are 2 ** count ways."""
    tracks = {}
    for n in range(count):
        tracks[f"c{n}"] = f"{f'Q{n - 1}.toe' if n else 'West'} 100 P{n}.toe"
        tracks |= {f"{leg}{n}": f"P{n}.{leg} 100 Q{n}.{leg}" for leg in ("left", "right")}
    return tracks | line_of(tail, f"Q{count - 1}.toe"), {"A": "c0 0 >"}


def test_one_route_may_run_over_20_000_tracks():
    read = railway(line_of(20_000), {"A": "t0 0 >", "F": "t19999 100 <"})
    there, back = read.routes
    assert (there.path.length, len(there.path.stretches)) == (2_000_000_000, 20_000)
    assert read.routes.conflicts_of(there) == [back]
    assert len(pickle.loads(pickle.dumps(read)).routes) == 2


def test_more_tracks_are_refused_before_they_are_read():
    data = station({})
    data["layout"]["tracks"] = dict.fromkeys(range(20_001))
    assert refusal(data).message == "the limit is 20,000 tracks, and this layout has 20,001"


def test_more_listed_routes_are_refused_before_they_are_read():
    problem = refusal(station(*LOOP, routes=[None] * 100_001))
    assert problem.message == "the limit is 100,000 routes, and this layout has 100,001"


@pytest.mark.parametrize(("count", "tail"), [(17, 1), (17, 500), (200, 1)])
def test_too_many_ways_are_refused_without_a_walk(monkeypatch, count, tail):
    monkeypatch.delattr("efes_sim.railway.paths.walk")
    problem = refusal(station(*loops(count, tail)))
    assert (problem.message, problem.place.path) == (
        "the limit is 100,000 routes, and this layout has more ways",
        ("layout",),
    )


def test_the_limit_of_ways_holds_for_all_signals_together(monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_PATHS", 8)
    assert len(railway(*LOOP).routes) == 8
    monkeypatch.setattr("efes_sim.railway.paths.MOST_PATHS", 7)
    assert "the limit is 7 routes" in refusal(station(*LOOP)).message


def test_the_limit_of_ways_holds_where_they_cannot_be_counted_in_advance(monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_PATHS", 100)
    coupled = {f"Q{n}": {"element": f"P{n}"} for n in range(7)}
    assert "the limit is 100 routes" in refusal(station(*loops(7), points=coupled)).message


def test_a_long_search_is_refused(monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_STEPS", 100)
    assert "may pass 100 tracks in all" in refusal(station(*loops(3, tail=20))).message


def test_a_listed_route_with_its_points_needs_no_search(monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_PATHS", 100)
    route = {"entry": "A", "exit": "East"}
    assert refusal(station(*loops(30), routes=[route])).place.path == ("layout", "routes", 0)
    points = {f"P{n}": "left" for n in range(30)}
    assert len(railway(*loops(30), routes=[route | {"points": points}]).routes) == 1


def test_the_routes_of_a_ladder_share_their_search(monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_STEPS", 601)
    tracks = {"in": "West 100 P0.toe"}
    for n in range(300):
        tracks[f"s{n}"] = f"P{n}.left 100 |B{n}"
        tracks[f"m{n}"] = f"P{n}.right 100 {f'P{n + 1}.toe' if n < 299 else 'East'}"
    listed = [{"entry": "A", "exit": f"B{n}"} for n in range(300)]
    assert len(railway(tracks, {"A": "in 0 >"}).routes) == 301
    assert len(railway(tracks, {"A": "in 0 >"}, routes=listed).routes) == 300


def test_only_the_first_of_many_mistakes_get_a_suggestion():
    with pytest.raises(InputError) as raised:
        railway(line_of(1), {f"S{n}": f"t00 {n} >" for n in range(60)})
    hints = [problem.hint for problem in raised.value.problems]
    assert (len(hints), sum(map(bool, hints))) == (60, 20)
