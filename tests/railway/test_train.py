"""One train, and two that meet. Times are worked out by hand.

A train enters 3 m outside the layout, at 10 m/s. So its head is at x after (x + 3) / 10 seconds.
"""

import pytest

from tests.railway.tracks import place
from tests.railway.trains import Yard, layout

LINE = {"line": "West 1000 East"}
HALVES = {"T1": "line 0 500", "T2": "line 500"}
FORK = {"west": "West 500 W1.toe", "main": "W1.right 500 East", "spur": "W1.left 500 North"}


def near(value):
    return pytest.approx(value, abs=0.03)


def line(signals=None, sections=HALVES, **more):
    return Yard(layout(LINE, signals, sections, **more))


def fork(signals=None, tracks=FORK, **more):
    data = layout(tracks, signals, {"T": ", ".join(tracks)}, **more)
    data["elements"]["W1"]["travel_time"] = "4s"
    return Yard(data)


# Signals and speeds


def test_it_stops_before_a_signal_and_goes_on_when_that_clears():
    yard = line({"A": "line 500 >", "B": "line 300 <", "V": "line 100 > distant"})
    yard.dispatch("IC", "West")
    yard.until(60)
    assert yard.times("IC", "stops") == [near(45 + 10)]
    assert (yard.state("IC"), yard.head("IC")) == (("waiting", "A"), ("line", near(497)))
    assert yard.axles("T1", "T2") == [6, 0]
    yard.show("A")
    yard.until(200)
    assert yard.times("IC", "passes") == [near(60 + 6**0.5)]
    assert yard.times("IC", "leaves") == [near(60 + 10 + 55.3)]
    assert yard.axles("T1", "T2") == [0, 0]


@pytest.mark.parametrize(("time", "overruns"), [(45.2, False), (45.4, True)])
def test_it_overruns_a_signal_that_is_replaced_within_its_braking_distance(time, overruns):
    yard = line({"A": "line 500 >"})
    yard.show("A")
    yard.dispatch("IC", "West")
    yard.until(time)
    yard.stop("A")
    yard.until(100)
    assert yard.head("IC") == ("line", near(time * 10 - 3 + 50))
    assert yard.state("IC") == ("waiting", "none" if overruns else "A")
    yard.order("IC", "resume")
    yard.until(200)
    assert yard.state("IC")[0] == ("left" if overruns else "waiting")


def test_it_passes_only_one_signal_at_stop():
    yard = line({"A": "line 300 >", "B": "line 600 >"})
    yard.dispatch("IC", "West")
    yard.order("IC", "pass_at_stop")
    yard.until(100)
    assert (yard.times("IC", "passes at stop"), yard.state("IC")) == ([near(30.3)], ("waiting", "B"))


def test_a_shunt_signal_is_obeyed_only_before_a_main_aspect():
    yard = line({"S1": "line 200 > shunt", "A": "line 400 >", "S2": "line 600 > shunt"})
    yard.dispatch("IC", "West")
    yard.show("A")
    yard.until(50)
    assert yard.state("IC") == ("waiting", "S1")
    yard.show("S1")
    yard.until(200)
    assert yard.state("IC")[0] == "left"


def test_a_listed_route_runs_past_a_main_signal_to_its_marker():
    yard = line(
        {"A": "line 200 >", "B": "line 400 >"},
        markers={"M": place("line 700 >")},
        routes=[{"entry": "A", "exit": "M"}],
    )
    yard.show("A")
    yard.dispatch("IC", "West")
    yard.until(100)
    assert yard.state("IC") == ("waiting", "M")


@pytest.mark.parametrize("signal", ["west 500 >", "main 0 >"])
def test_a_signal_at_the_blades_is_passed_once(signal):
    yard = fork({"A": signal})
    yard.dispatch("IC", "West")
    yard.until(60)
    assert yard.head("IC") == ("west", near(497))
    yard.show("A")
    yard.until(200)
    assert (len(yard.times("IC", "passes")), yard.state("IC")[0]) == (1, "left")


def test_signals_at_the_open_ends():
    yard = line({"A": "line 0 >", "B": "line 1000 >"})
    yard.dispatch("IC", "West")
    yard.dispatch("RB", "West")
    yard.until(10)
    assert (yard.state("IC"), yard.state("RB")) == (("waiting", "A"), ("waiting", "West"))
    assert yard.axles("T1") == [0]
    yard.show("A")
    yard.until(15)
    yard.stop("A")
    yard.until(200)
    assert yard.times("RB", "enters") == [near(10 + 10 + 5.3)]
    assert (yard.state("IC"), yard.state("RB")) == (("waiting", "B"), ("waiting", "A"))


def test_a_speed_limit_holds_from_the_head_to_the_tail():
    data = layout({"a": "West 239 =J", "b": "=J 100 =K", "c": "=K 442 East"}, {}, {"T": "a, b, c"})
    data["layout"]["tracks"]["b"]["speed"] = "4m/s"
    yard = Yard(data)
    yard.dispatch("IC", "West")
    yard.until(200)
    # Each change between 10 and 4 m/s takes 6 s and 42 m.
    assert yard.times("IC", "leaves") == [near(20 + 6 + 200 / 4 + 6 + 40)]


def test_it_is_held_and_stops_before_a_buffer():
    yard = Yard(layout({"line": "West 1000 |B"}, {}, HALVES))
    yard.dispatch("IC", "West", speed="5m/s", braking=0.5)
    yard.until(20)
    yard.order("IC", "hold")
    yard.until(50)
    assert (yard.times("IC", "stops"), yard.head("IC")) == ([near(30)], ("line", near(97 + 25)))
    yard.order("IC", "resume")
    yard.until(400)
    assert (yard.state("IC"), yard.head("IC")) == (("waiting", "B"), ("line", near(997)))


# Wheels


def test_each_axle_works_overlapping_sections_and_a_detection_point():
    yard = line(sections={"T1": "line 0 297", "T2": "line 197"}, detection_points={"D": place("line 97")})
    yard.dispatch("IC", "West", length=60, axles=3)
    yard.until(28)
    assert yard.axles("T1", "T2") == [3, 3]
    assert [time for time, *_ in yard.wheels("T2")] == [near(20), near(23), near(26)]
    assert yard.wheels("D") == [
        (near(time), "pass_wheel", {"direction": "reference"}) for time in (10, 13, 16)
    ]


def test_a_section_over_tracks_without_length_counts_each_axle_once():
    tracks = FORK | {"main": "W1.right 0 =J", "gap": "=J 0 =K", "east": "East 500 =K"}
    yard = fork(tracks=tracks)
    yard.dispatch("IC", "West")
    yard.until(200)
    assert [action for _, action, _ in yard.wheels("T")] == ["wheel_in"] * 6 + ["wheel_out"] * 6
    assert yard.times("IC", "leaves") == [near(110.3)]


def test_a_train_may_be_longer_than_the_layout():
    yard = line()
    yard.dispatch("IC", "West", length="3km", axles=2)
    yard.until(200)
    assert (yard.axles("T1", "T2"), yard.state("IC")[0]) == ([0, 0], "running")
    yard.until(500)
    assert (yard.times("IC", "leaves"), len(yard.wheels("T2"))) == ([near(400.3)], 4)


def test_removing_counts_the_axles_out():
    yard = line()
    yard.dispatch("IC", "West")
    yard.until(55)
    assert yard.axles("T1", "T2") == [3, 3]
    yard.order("IC", "remove")
    yard.until(60)
    assert [yard.simulation.values(name)["occupancy"] for name in HALVES] == ["vacant"] * 2


# Reversing


@pytest.mark.parametrize(("time", "way_back"), [(0, 47), (20, 247), (101, 1057)])
def test_it_reverses_also_while_partly_outside(time, way_back):
    yard = line()
    yard.dispatch("IC", "West")
    yard.until(time)
    yard.order("IC", "reverse")
    yard.until(300)
    running = (2 * way_back) ** 0.5 if way_back < 50 else 5 + way_back / 10
    assert (yard.times("IC", "leaves"), yard.axles("T1", "T2")) == ([near(time + 10 + running)], [0, 0])


def test_reversing_outside_is_leaving():
    yard = line({"A": "line 0 >"})
    yard.dispatch("IC", "West")
    yard.order("IC", "reverse")
    assert (yard.state("IC")[0], yard.wheels("T1")) == ("left", [])


def test_a_tail_exactly_at_a_signal_has_not_passed_it():
    yard = line({"A": "line 603 >", "B": "line 500 <"}, detection_points={"D": place("line 500")})
    yard.dispatch("IC", "A")
    for _ in range(3):
        yard.order("IC", "reverse")
    yard.until(10)
    assert (yard.state("IC"), yard.axles("T1", "T2"), yard.wheels("D")) == (("waiting", "B"), [0, 6], [])
    yard.show("B")
    yard.until(100)
    assert (yard.axles("T1", "T2"), len(yard.wheels("D")), len(yard.times("IC", "passes"))) == ([0, 0], 6, 1)


def test_it_reverses_over_a_point():
    yard = fork()
    yard.dispatch("IC", "East")
    yard.until(50)
    yard.order("IC", "reverse")
    yard.until(200)
    assert (yard.times("IC", "leaves"), yard.accidents, yard.axles("T")) == ([near(60 + 5 + 54.7)], [], [0])


# Rings and loops


def test_it_runs_round_a_ring():
    yard = Yard(layout({"ring": "=J 400 =J"}, {"A": "ring 50 >"}, {"T1": "ring 0 200", "T2": "ring 200"}))
    yard.dispatch("IC", "A", length=390)
    yard.show("A")
    yard.until(100)
    assert yard.times("IC", "passes") == [near(6**0.5), near(45.3), near(85.3)]
    assert (yard.accidents, sum(yard.axles("T1", "T2"))) == ([], 21)


@pytest.mark.parametrize(("length", "state"), [(200, "left"), (300, "crashed")])
def test_a_train_that_is_too_long_for_a_balloon_loop_meets_itself(length, state):
    points = {"H": {"worked": "by_hand", "position": "right"}}
    tracks = {"stem": "West 197 H.toe", "loop": "H.right 300 H.left"}
    yard = Yard(layout(tracks, {}, {"T": "stem, loop"}, points=points))
    yard.dispatch("IC", "West", length=length)
    yard.until(200)
    assert yard.state("IC")[0] == state
    if state == "crashed":
        assert yard.accident() == (near(46), "collision", "train IC ran into its own flank at point H")


# Accidents


def test_it_derails_at_moving_blades():
    yard = fork()
    yard.dispatch("IC", "West")
    yard.until(48)
    yard.throw("W1", "left")
    yard.until(100)
    assert yard.accident()[:2] == (near(50.3), "derailment")
    assert (yard.state("IC")[0], yard.head("IC")) == ("crashed", ("west", near(500)))


@pytest.mark.parametrize(("derails_in", "state"), [("right", "crashed"), ("left", "left")])
def test_a_derailer(derails_in, state):
    yard = line(derailers={"D": place("line 297") | {"derails_in": derails_in}})
    yard.dispatch("IC", "West")
    yard.until(200)
    assert yard.times("IC", "crashed") == [near(30)] * (state == "crashed")
    assert yard.state("IC")[0] == state


def test_it_runs_through_a_point_and_goes_on():
    yard = fork()
    yard.dispatch("IC", "North")
    yard.until(200)
    assert (yard.accident()[:2], yard.state("IC")[0]) == ((near(50.3), "run_through"), "left")
    assert yard.simulation.values("W1")["position"] != "right"


@pytest.mark.parametrize(("time", "accidents"), [(50.4, 1), (60.2, 1), (60.4, 0)])
def test_a_point_moves_under_it(time, accidents):
    yard = fork()
    yard.dispatch("IC", "West")
    yard.until(time)
    yard.throw("W1", "left")
    yard.until(200)
    assert [(when, each.rule) for when, each in yard.accidents] == [
        (near(time), "point_moved_under_train")
    ] * accidents


def test_it_is_led_to_a_buffer_too_late_to_stop():
    yard = fork(tracks=FORK | {"spur": "W1.left 22 |B"})
    yard.dispatch("IC", "West")
    yard.until(45.3)
    yard.throw("W1", "left")
    yard.until(100)
    # The blades arrive when it is 10 m before them. Braking over 32 m takes 4 s.
    assert yard.accident() == (near(49.3 + 4), "buffer_overrun", "train IC ran into the buffer stop B")


def test_it_enters_an_open_crossing_and_goes_on():
    yard = line(level_crossings={"LC": [place("line 297")]})
    yard.dispatch("IC", "West")
    yard.until(200)
    assert (yard.accident()[:2], yard.state("IC")[0]) == ((near(30), "open_crossing"), "left")


JOINED = {"line": "West 500 =J", "more": "East 500 =J"}


@pytest.mark.parametrize("length", [1, 100])
@pytest.mark.parametrize(("tracks", "other"), [(LINE, "line 900 <"), (JOINED, "more 100 >")])
def test_a_head_on_collision(tracks, other, length):
    yard = Yard(layout(tracks, {"A": "line 100 >", "B": other}, {"T": ", ".join(tracks)}))
    for train, end in (("IC", "West"), ("RB", "East")):
        yard.dispatch(train, end, length=length)
    yard.show("A")
    yard.show("B")
    yard.until(100)
    time, _, text = yard.accident()
    assert (time, "head-on" in text) == (pytest.approx(50.3, abs=1e-5), True)
    assert yard.state("IC") == yard.state("RB") == ("crashed", "none")


def test_a_train_that_has_come_onto_the_track_and_stands_is_hit():
    yard = Yard(
        layout(JOINED, {"A": "line 100 >", "B": "more 490 >", "C": "line 450 <"}, {"T": "line, more"})
    )
    yard.dispatch("RB", "B")
    yard.dispatch("IC", "West")
    yard.show("A")
    yard.until(15)
    yard.show("B")
    yard.until(100)
    assert yard.accident()[:2] == (near(45.6), "collision")


def test_a_faster_train_runs_into_the_rear():
    yard = line({"A": "line 100 >", "B": "line 403 >"})
    yard.dispatch("RB", "B", speed="4m/s")
    yard.dispatch("IC", "West")
    yard.show("A")
    yard.show("B")
    yard.until(100)
    # The tail is at 292 + 4t, and the head at 10t - 3.
    assert yard.accident() == (
        near(295 / 6),
        "collision",
        "train IC ran into the rear of train RB in section T1",
    )


@pytest.mark.parametrize(("fouling", "accidents"), [(40, 1), (20, 0)])
def test_a_train_within_the_fouling_zone_is_hit_in_the_flank(fouling, accidents):
    yard = fork({"A": "west 100 >", "N": "spur 30 <"}, points={"W1": {"fouling": fouling}})
    yard.dispatch("RB", "N")
    yard.show("A")
    yard.dispatch("IC", "West")
    yard.until(200)
    assert [(time, each.text) for time, each in yard.accidents] == [
        (near(50.3), "train IC ran into the flank of train RB at point W1")
    ] * accidents


def test_trains_collide_on_a_diamond():
    tracks = LINE | {"cross": "North 1000 South"}
    diamond = {"X": [place("line 500"), place("cross 520")]}
    yard = Yard(layout(tracks, {"A": "cross 100 >"}, {"T": "line, cross"}, diamonds=diamond))
    yard.dispatch("IC", "West")
    yard.show("A")
    yard.dispatch("RB", "North")
    yard.until(100)
    assert yard.accident() == (
        near(48.3),
        "collision",
        "train RB ran into the flank of train IC at diamond X",
    )


def test_trains_at_their_signals_stand_clear_of_each_other():
    yard = fork({"A": "west 500 >", "M": "main 0 <", "N": "spur 0 <"})
    for train, end in (("IC", "West"), ("RB", "East"), ("RE", "North")):
        yard.dispatch(train, end)
    yard.until(200)
    assert (yard.accidents, [yard.state(each)[1] for each in ("IC", "RB", "RE")]) == ([], ["A", "M", "N"])


# On sight


def on_sight(signals, tracks=LINE, **more):
    return Yard(layout(tracks, signals, {"T": ", ".join(tracks)}, **more))


def test_on_sight_it_stops_short_and_follows_later():
    yard = on_sight({"S": "line 100 > shunt", "B": "line 703 >"})
    yard.dispatch("RB", "B")
    yard.dispatch("IC", "West")
    yard.show("S")
    yard.until(100)
    assert (yard.state("IC"), yard.head("IC")) == (("waiting", "RB"), ("line", near(590)))
    yard.order("RB", "remove")
    yard.until(200)
    assert (yard.state("IC"), yard.accidents) == (("waiting", "B"), [])


def test_on_sight_it_stops_short_of_a_train_that_fouls_its_way():
    yard = fork({"S": "west 100 > shunt", "N": "spur 30 <"}, points={"W1": {"fouling": 40}})
    yard.dispatch("RB", "N")
    yard.show("S")
    yard.dispatch("IC", "West")
    yard.until(200)
    assert (yard.state("IC"), yard.head("IC")) == (("waiting", "RB"), ("west", near(490)))


@pytest.mark.parametrize("delay", [0, 3, 12])
@pytest.mark.parametrize("braking", [0.2, 1, 10])
def test_two_trains_on_sight_stop_face_to_face(delay, braking):
    yard = on_sight({"S": "line 400 > shunt", "Z": "line 600 < shunt"})
    yard.dispatch("IC", "S")
    yard.dispatch("RB", "Z", braking=braking)
    yard.show("S")
    yard.until(delay)
    yard.show("Z")
    yard.until(200)
    assert (yard.accidents, yard.state("IC"), yard.state("RB")) == ([], ("waiting", "RB"), ("waiting", "IC"))
    assert 9.9 < yard.head("RB")[1] - yard.head("IC")[1] < 15.1
    assert "deadlock" in [each.data["name"] for each in yard.records if each.kind == "diagnostic"]


@pytest.mark.parametrize("speed", ["1km/h", "20km/h", "36km/h"])
def test_following_on_sight_takes_few_looks(speed, monkeypatch):
    yard = on_sight({"S": "line 200 > shunt", "B": "line 320 > shunt"}, {"line": "West 5000 East"})
    yard.dispatch("RB", "B", speed=speed)
    yard.dispatch("IC", "S")
    looks, watch = [], yard.traffic.watch
    monkeypatch.setattr(yard.traffic, "watch", lambda *arguments: (looks.append(1), watch(*arguments)))
    yard.show("B")
    yard.show("S")
    yard.until(300)
    assert yard.accidents == []
    assert 10 <= yard.head("RB")[1] - 100 - yard.head("IC")[1] < 100
    assert len(looks) < 3 * 300
