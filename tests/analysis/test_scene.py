"""What the track diagram shows while a scenario runs on the passing loop."""

from itertools import pairwise

import pytest

from efes_protocol.units import SECOND
from efes_sim.analysis import scene as scene_module
from efes_sim.analysis.scene import Scene
from efes_sim.base.trace.record import unchecked_record
from efes_sim.railway.diagram.placing import make_schematic
from efes_sim.railway.diagram.states import body_of
from efes_sim.station.config import load_station
from efes_sim.testbench.run import ScenarioRun
from tests.helpers import scenario_of
from tests.railway_helpers import LOOP, READY, act, cancel, dispatch, do, expect, set_route, show, wait

STATION = load_station(LOOP)
SCHEMATIC = make_schematic(STATION.railway.layout)


def watched(steps):
    run = ScenarioRun(scenario_of(LOOP, [READY, *steps]))
    scene = Scene(run.simulation.station, SCHEMATIC)
    run.trace.with_positions = True
    run.trace.listen(scene.see)
    return run, scene


def state_after(*steps, passes=True):
    run, scene = watched(steps)
    assert run.play().passed == passes, run.outcome.failure
    return scene.state


def ends_of(route):
    first, *_, last = route["line"].removeprefix("M").split("L")
    return [tuple(map(float, each.split())) for each in (first, last)]


def foot_of(signal):
    return next((each.x, each.y) for each in SCHEMATIC.symbols if each.name == signal)


def test_a_station_at_rest():
    state = state_after()
    sections = dict.fromkeys(("TA", "TW1", "T1", "T2", "TW2", "TLC", "TF"), "vacant")
    signals = dict.fromkeys(("A", "F", "N1", "N2", "P1", "P2"), "stop")
    assert state.pop("states") == {"W1": "right", "W2": "left", "LC1": "up"} | sections | signals
    assert state == {"lost": {}, "routes": {}, "trains": {}, "alarms": {}}


@pytest.mark.parametrize(
    ("steps", "name", "shown"),
    [
        ([set_route("A", "N2"), wait("1s")], "W1", "moving"),
        ([set_route("A", "N2"), wait("3s")], "W1", "left"),
        ([set_route("A", "N2"), wait("3s")], "A", "proceed"),
        ([do("W1", "lose_detection")], "W1", "lost"),
        ([do("A", "fail_lamp", aspect="stop")], "A", "dark"),
        ([do("TF", "occupy"), wait("1s")], "TF", "occupied"),
        ([do("T1", "critical_failure")], "T1", "disturbed"),
        ([set_route("N1", "East"), expect(element="LC1", barriers="closing")], "LC1", "moving"),
        ([set_route("N1", "East"), expect(element="N1", aspect="proceed")], "LC1", "down"),
    ],
)
def test_the_state_of_an_element(steps, name, shown):
    assert state_after(*steps)["states"][name] == shown


def test_all_sections_of_an_element_lose_its_link():
    cut = [{"fault": {"link": "TDS1", "kind": "partition"}}, wait("5s")]
    assert state_after(*cut)["lost"].keys() == STATION.railway.layout.settings.sections.keys()
    assert state_after(*cut, {"lift": "all"}, wait("10s"))["lost"] == {}


def test_a_route_is_shown_from_its_clearing_until_its_train_has_arrived():
    cleared = [set_route("A", "N2"), wait("3s")]
    assert ends_of(state_after(*cleared)["routes"]["A-N2"]) == [foot_of("A"), foot_of("N2")]
    assert state_after(*cleared, cancel("A"), wait("1s"))["routes"] == {}
    passed = [*cleared, dispatch("IC", "West"), expect(train="IC", passed="A"), wait("1s")]
    assert ends_of(state_after(*passed)["routes"]["A-N2"]) == [foot_of("A"), foot_of("N2")]
    behind = state_after(*passed, expect(element="TW1", occupancy="vacant"))["routes"]
    assert ends_of(behind["A-N2"]) == [foot_of("P2"), foot_of("N2")]
    assert state_after(*passed, expect(train="IC", state="waiting", before="N2"))["routes"] == {}
    assert state_after(*passed, act("remove", train="IC"))["routes"] == {}


def test_a_train_is_drawn_where_it_truly_is_at_every_moment():
    there = [
        dispatch("IC", "West"),
        expect(train="IC", before="A"),
        set_route("A", "N2"),
        expect(train="IC", before="N2"),
    ]
    back = [wait("1s"), act("reverse", train="IC"), set_route("P2", "West"), expect(train="IC", state="left")]
    run, scene = watched([*there, *back])
    run.start()
    agenda, tracks = run.simulation.agenda, set()
    while run.outcome is None:
        run.testbed.virtual_clock.run_to(agenda.now + SECOND // 3)
        if (train := run.simulation.traffic.trains.get("IC")) and (parts := train.body()):
            body = body_of(scene.state["trains"]["IC"], agenda.now / SECOND)
            tail, head = parts[0], parts[-1]
            assert body[0] == pytest.approx(SCHEMATIC.course(tail.track, tail.start, tail.end)[0], abs=0.2)
            assert body[-1] == pytest.approx(SCHEMATIC.course(head.track, head.start, head.end)[-1], abs=0.2)
            tracks.add((head.track, head.forward))
    assert run.outcome.passed
    assert tracks == {("west", True), ("loop", True), ("loop", False), ("west", False)}
    assert scene.state["trains"] == {}


def test_a_hazard_is_marked_at_its_signal():
    state = state_after(
        set_route("A", "N1"),
        wait("1s"),
        show("P1", "proceed"),
        show("F", "proceed"),
        wait("1s"),
        passes=False,
    )
    alarm = state["alarms"]["conflicting signals: F"]
    assert (alarm["severity"], alarm["place"].x) == ("error", pytest.approx(foot_of("F")[0], abs=15))
    for route, way in (("A-N1", 1), ("F-P1", -1)):
        tip, base, _ = (
            float(each.split()[0]) for each in state["routes"][route]["arrows"].split("M")[1].split("L")
        )
        assert (tip - base) * way > 0


def test_a_violation_of_the_whole_station_has_no_place():
    scene = Scene(STATION, SCHEMATIC)
    scene.see(unchecked_record(0, None, "violation", {"code": "program_ended", "instead": "it exited"}))
    assert [(each["title"], each["place"]) for each in scene.state["alarms"].values()] == [
        ("program ended", None)
    ]


def test_a_collision_is_marked_where_the_trains_meet():
    state = state_after(
        dispatch("Ahead", "N1"),
        dispatch("Behind", "West"),
        expect(train="Behind", before="A"),
        act("pass_at_stop", train="Behind"),
        expect(train="Behind", state="crashed"),
    )
    (alarm,) = state["alarms"].values()
    assert (alarm["title"], alarm["severity"]) == ("collision: Behind and Ahead", "notice")
    assert alarm["place"] == pytest.approx(body_of(state["trains"]["Ahead"], alarm["t"])[0], abs=0.2)
    assert {train["state"] for train in state["trains"].values()} == {"crashed"}


def test_outside_elements_are_shown_as_the_interlocking_was_told():
    scene = Scene(STATION, SCHEMATIC)
    told = {"W1": {"position": "left"}, "W2": {"position": "unknown"}, "LC1": {"barrier_position": "down"}}
    told["A"] = STATION.elements["A"].kind.signal_aspects(STATION.elements["A"].settings)["caution"].fields
    told["F"] = {"basic_aspect": "unknown"}
    for name, fields in told.items():
        values = {f"picture.{key}": value for key, value in fields.items()}
        scene.see(unchecked_record(0, name, "state", {"values": values}))
    assert scene.state["states"] == {
        "W1": "left",
        "W2": "unknown",
        "LC1": "down",
        "A": "proceed",
        "F": "unknown",
    }


def test_warnings_make_way_before_an_error_does(monkeypatch):
    monkeypatch.setattr(scene_module, "MOST_ALARMS", 2)
    scene = Scene(STATION, SCHEMATIC)
    for name, severity in (("A", "error"), ("F", "warning"), ("N1", "warning"), ("N1", "warning")):
        scene.see(unchecked_record(0, name, "violation", {"code": "x", "instead": "y", "severity": severity}))
    assert {key: alarm["count"] for key, alarm in scene.state["alarms"].items()} == {"x: A": 1, "x: N1": 2}


@pytest.mark.parametrize(
    "damage", [{"tracks": ["nowhere"]}, {"tracks": [[]]}, {"tracks": []}, {"head": float("nan")}]
)
def test_a_damaged_position_is_passed_over(damage):
    scene = Scene(STATION, SCHEMATIC)
    sound = {"tracks": ["west"], "forward": [True], "head": 5, "length": 5, "speed": 0, "acceleration": 0}
    for name, data in (("sound", sound), ("damaged", sound | damage)):
        scene.see(unchecked_record(0, None, "position", {"train": name, **data}))
    assert list(scene.state["trains"]) == ["sound"]


def test_a_position_is_traced_only_when_the_motion_or_the_track_changes():
    run, _ = watched(
        [dispatch("IC", "West"), expect(train="IC", before="A"), set_route("F", "P2"), wait("20s")]
    )
    records = []
    run.trace.listen(lambda record: record.kind == "position" and records.append(record.data))
    assert run.play().passed
    # It runs at 60 km/h, brakes at 1 m/s², and stands 3 m before A.
    assert [each["acceleration"] for each in records] == [0, -1, 0]
    assert all(first["head"] < second["head"] for first, second in pairwise(records))
    assert (records[0]["speed"], records[-1]["speed"], records[-1]["head"]) == (16.6667, 0, 397)
