"""How trains enter, what many of them cost, and random orders on random stations."""

import gc
import sys
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from random import Random

import pytest

from efes_sim.railway import traffic
from efes_sim.railway.traffic import TrafficError
from efes_sim.railway.train import DispatchSettings, Train
from tests.railway.tracks import LOOP
from tests.railway.trains import NO_HAZARDS, Yard, layout
from tools.layouts import random_station

USUAL = DispatchSettings()


def loop():
    return Yard(layout(*LOOP))


def line(signals):
    return Yard(layout({"line": "West 2000 East"}, signals, {"T": "line"}))


def test_trains_enter_in_their_order_when_the_one_before_has_passed_the_first_signal():
    yard = line({"A": "line 497 >"})
    yard.show("A")
    for name in "abc":
        yard.dispatch(name, "West")
    assert yard.state("c") == ("waiting", "West")
    yard.until(130)
    assert [yard.times(name, "enters") for name in "abc"] == [
        [pytest.approx(t, abs=0.01)] for t in (0, 60, 120)
    ]


def test_it_enters_slowly_enough_for_a_near_signal():
    yard = line({"A": "line 18 >"})
    yard.dispatch("IC", "West")
    assert yard.traffic.trains["IC"].speed == pytest.approx(6)


def test_it_does_not_enter_against_a_cleared_signal():
    yard = loop()
    yard.show("P1")
    yard.dispatch("IC", "West")
    yard.until(10)
    yard.stop("P1")
    assert yard.times("IC", "enters") == [10]


def test_it_does_not_enter_against_a_train_that_has_passed_its_signal():
    yard = loop()
    yard.dispatch("RB", "P1")
    yard.show("P1")
    yard.until(5)
    yard.stop("P1")
    yard.dispatch("IC", "West")
    yard.until(200)
    assert yard.times("IC", "enters") == yard.times("RB", "leaves") == [pytest.approx(10 + 63.3, abs=0.01)]


def test_it_does_not_enter_against_a_train_that_will_overrun_two_signals():
    yard = line({"A": "line 400 >", "B": "line 420 <", "C": "line 440 <", "D": "line 1900 <"})
    for signal in "BCD":
        yard.show(signal)
    yard.dispatch("RB", "East", braking=0.25)
    yard.until(150)
    yard.stop("B")
    yard.stop("C")
    yard.dispatch("IC", "West")
    yard.until(300)
    assert (yard.head("RB"), yard.state("IC")) == (
        ("line", pytest.approx(303, abs=0.03)),
        ("waiting", "West"),
    )


def test_it_does_not_enter_against_a_train_that_is_told_to_pass_at_stop():
    yard = line({"A": "line 100 >", "B": "line 1500 <"})
    yard.dispatch("RB", "East")
    yard.order("RB", "pass_at_stop")
    yard.dispatch("IC", "West")
    assert yard.state("IC") == ("waiting", "West")


def test_it_is_not_put_into_a_cleared_path_or_onto_a_train():
    yard = loop()
    yard.show("A")
    yard.dispatch("IC", "N1")
    yard.dispatch("RB", "N2")
    yard.dispatch("RE", "P2", length=300)
    assert [yard.traffic.trains[name].is_on_track for name in ("IC", "RB", "RE")] == [False, True, False]
    yard.stop("A")
    yard.order("RB", "remove")
    assert (yard.head("IC"), yard.head("RE"), yard.axles("T1", "T2")) == (
        ("main", 417),
        ("loop", 83),
        [6, 16],
    )


def test_it_is_not_put_where_it_fouls_a_cleared_path():
    yard = loop()
    yard.show("A")
    yard.dispatch("IC", "N2", length=420)
    assert yard.times("IC", "enters") == []


def test_a_train_that_waits_to_enter_can_be_held_and_removed():
    yard = loop()
    for name in "abcd":
        yard.dispatch(name, "West")
    yard.order("b", "remove")
    yard.order("c", "hold")
    yard.order("a", "remove")
    yard.until(10)
    assert [yard.state(name) for name in "bcd"] == [
        ("left", "none"),
        ("waiting", "West"),
        ("waiting", "West"),
    ]
    yard.order("c", "resume")
    assert [yard.times(name, "enters") for name in "bcd"] == [[], [10], []]


def test_a_name_is_free_again_after_its_train_has_left():
    yard = loop()
    yard.show("A")
    yard.dispatch("IC", "West")
    yard.until(60)
    with pytest.raises(TrafficError, match="has not left yet"):
        yard.traffic.dispatch("IC", "East", USUAL)
    yard.order("IC", "remove")
    yard.order("IC", "hold")
    yard.dispatch("IC", "East")
    assert yard.traffic.values("IC") == {"state": "running", "before": "none", "passed": "none"}


@pytest.mark.parametrize(
    ("track", "length", "problem"),
    [
        ("|B 400 East", 198, "needs 201m before A, and there are only 200m"),
        ("=J 400 =J", 398, "needs 401m before A, and the track there is a loop"),
        ("=J 400 =J", 5000, "needs 5003m before A, and the track there is a loop"),
    ],
)
def test_a_train_that_does_not_fit_is_refused(track, length, problem):
    yard = Yard(layout({"line": track}, {"A": "line 200 >"}, {"T": "line"}))
    with pytest.raises(TrafficError, match=problem):
        yard.traffic.dispatch("IC", "A", DispatchSettings(length=length))
    assert yard.traffic.trains == {}


def test_the_limit_is_a_thousand_trains():
    yard = loop()
    for number in range(1000):
        yard.traffic.dispatch(f"t{number}", "West", USUAL)
    with pytest.raises(TrafficError, match="limit is 1,000 trains"):
        yard.traffic.dispatch("one more", "East", USUAL)


def test_trains_that_have_left_take_no_memory(monkeypatch):
    monkeypatch.setattr(traffic, "MOST_REMEMBERED", 5)
    yard = line({})
    for number in range(20):
        yard.traffic.dispatch(f"gone{number}", "West", USUAL)
    yard.until(5000)
    gc.collect()
    # The entrance keeps its last train.
    assert sum(type(each) is Train and each.name.startswith("gone") for each in gc.get_objects()) <= 1
    assert (yard.traffic.values("gone14"), yard.state("gone15")) == ({}, ("left", "none"))


def calls_for_one_train(blocks):
    """Count the calls in railway code while a train enters. Each block beyond has two trains."""
    ends = ["West", *(f"=J{number}" for number in range(blocks)), "East"]
    tracks = {f"t{number}": f"{ends[number]} 500 {ends[number + 1]}" for number in range(blocks + 1)}
    signals = {f"S{name}": f"{name} 450 >" for name in tracks} | {"Back": "t1 50 <"}
    yard = Yard(layout(tracks, signals, {"T": "t0"}))
    for name in list(tracks)[1:]:
        yard.dispatch(f"on {name}", f"S{name}")
        yard.dispatch(f"after {name}", f"S{name}")
    calls = Counter()
    before = sys.getprofile()
    sys.setprofile(lambda frame, event, _: calls.update([frame.f_globals["__name__"]]))
    try:
        yard.dispatch("IC", "West")
        yard.until(60)
    finally:
        sys.setprofile(before)
    return sum(count for module, count in calls.items() if module.startswith("efes_sim.railway"))


def test_the_work_for_a_train_does_not_grow_with_the_others():
    assert calls_for_one_train(12) < 1.1 * calls_for_one_train(3)


def check_axles(yard, data, axles):
    """Count the axles from where the bodies are, and the sections as the file gives them."""
    least, most = Counter(), Counter()
    for name, train in yard.traffic.trains.items():
        body = train.body()
        for axle in range(axles[name]):
            behind_head = axle * train.length / (axles[name] - 1)
            # An axle within 2 mm of a border may be on either side.
            found = [set(sections_at(data, body, shift - behind_head)) for shift in (-2, 0, 2)]
            least.update(set.intersection(*found))
            most.update(set.union(*found))
    for section in data["layout"]["sections"]:
        values = yard.simulation.values(section)
        assert least[section] <= values.get("axle_count", least[section]) <= most[section], section
        assert not least[section] or values["occupancy"] == "occupied", section


def sections_at(data, body, distance):
    for part in body:
        if 0 <= (along := distance - part.distance) <= part.length:
            at = (part.start + (along if part.forward else -along)) / 1000
            for section, stretches in data["layout"]["sections"].items():
                for each in stretches:
                    low, high = (
                        float(each.get(key, end).rstrip("m")) for key, end in (("from", "0"), ("to", "inf"))
                    )
                    if each["track"] == part.track and low <= at <= high:
                        yield section


def check_bodies_apart(yard):
    parts = sorted(
        (part.track, *sorted((part.start, part.end)))
        for each in yard.traffic.trains.values()
        for part in each.body()
    )
    for (track, _, high), (next_track, low, _) in pairwise(parts):
        assert track != next_track or low >= high - 2


def play_at_random(seed, steps=60):
    data, random, axles = random_station(seed), Random(seed), {}
    data["layout"]["rules"] = NO_HAZARDS
    yard = Yard(data)
    plan = yard.traffic.track.layout
    signals, points = list(plan.settings.signals), list(plan.point_sections)
    for number in range(steps):
        choice, trains = random.random(), list(yard.traffic.trains)
        if choice < 0.25:
            name, at = f"t{number}", random.choice([*filter(plan.is_open_end, plan.ends), *signals])
            axles[name] = random.randint(2, 6)
            settings = DispatchSettings(
                length=random.choice([1, 17, 97, 400]), axles=axles[name], braking=random.choice([0.2, 1, 5])
            )
            with suppress(TrafficError):
                yard.traffic.dispatch(name, at, settings)
        elif choice < 0.6 and trains:
            orders = ["hold", "resume", "resume", "reverse", "reverse", "pass_at_stop", "remove"]
            yard.order(random.choice(trains), random.choice(orders))
        elif choice < 0.7 and points:
            yard.throw(random.choice(points), random.choice(["left", "right"]))
        else:
            yard.show(random.choice(signals), random.choice([1, 4, 4]))
        yard.until(yard.now + random.choice([0, 0.5, 5, 20, 60]))
        check_axles(yard, data, axles)
        check_bodies_apart(yard)
    for name in reversed(list(yard.traffic.trains)):
        yard.order(name, "remove")
    yard.until(yard.now + 30)
    for section in data["layout"]["sections"]:
        values = yard.simulation.values(section)
        assert (values["occupancy"], values.get("axle_count", 0)) == ("vacant", 0)
    return [(each.time, each.data) for each in yard.records if each.kind in ("train", "action")]


@pytest.mark.parametrize("seed", range(6))
def test_the_detectors_follow_the_axles_under_random_orders(seed):
    assert play_at_random(seed)


def test_a_run_repeats():
    assert play_at_random(10, 30) == play_at_random(10, 30)
