"""Keys that start with `x-`, and the hints for a list in place of a mapping."""

import pytest
from pydantic import ConfigDict, Field

from efes_sim.base.files import InputError, Model, from_data
from efes_sim.station.config import finished_station
from efes_sim.testbench.campaign import read_campaign
from tests.helpers import play, scenario_of

STATION = "elements: {W1: {type: point}, W2: {type: point, position: left}}"


def test_a_station_may_have_them_at_every_level(load):
    text = """
        x-slow: &slow {type: point, travel_time: 7s}
        X-Notes: [a, b]
        link: {x-why: a}
        elements:
          W1: {<<: *slow, x-owner: Ada, timers: {x-why: b}, expects: {x-why: c}}
    """
    station = finished_station(load(text))
    assert station.elements["W1"].settings.travel_time == 7_000_000
    assert station.warnings == ()


def test_an_id_or_a_name_keeps_its_meaning(load):
    text = """
        x-point: &p {type: point}
        elements:
          x-1: *p
          D: {type: train_detection, sections: {x-2: {}}}
          U: {type: io, inputs: {x-3: {}}}
    """
    station = finished_station(load(text))
    assert list(station.owners) == ["x-1", "D", "x-2", "U"]
    assert list(station.elements["U"].settings.inputs) == ["x-3"]
    assert station.warnings == ()


def test_an_anchor_among_the_elements_is_an_element_with_a_warning(load):
    station = finished_station(load("elements:\n  x-base: &b {type: point}\n  W1: *b"))
    assert list(station.elements) == ["x-base", "W1"]
    (warning,) = station.warnings
    assert warning.render().startswith('a.yaml:2:3: warning: "x-base" is read as an element')


def test_two_element_ids_in_one_key(load):
    (warning,) = finished_station(load("elements:\n  W1, W2: {type: point}")).warnings
    assert warning.render().startswith('a.yaml:2:3: warning: "W1, W2" is read as one name')


def test_an_own_model_keeps_such_keys():
    class Named(Model):
        offset: int = Field(0, alias="x-offset")

    class Open(Model):
        model_config = ConfigDict(extra="allow")

    assert from_data({"x-offset": 2, "type": "a"}, "").parse_beside(["type"], Named).offset == 2
    assert from_data({"x-a": 2}, "").parse(Open).model_extra == {"x-a": 2}


@pytest.mark.parametrize(("known", "is_refused"), [("X1", True), ("x-2", True), ("Y1", False)])
def test_one_that_may_be_a_name_misspelt_is_refused(known, is_refused):
    node = from_data({"x-1": "on"}, "")
    node.fields([known])
    assert node.failed == is_refused


def test_steps_may_have_them():
    steps = """
        - {wait: 2s, x-why: a}
        - expect: {element: all, pdi: ESTABLISHED, x-why: a}
        - expect: {element: W1, picture: {position: {not: left, x-why: a}, x-why: b}}
        - send: {to: W1, telegram: Cd_Move_Point, target: left, x-why: a}
        - expect: {from: W1, x-why: a}
        - do: {element: W1, action: power_off, x-why: a}
        - fault: {link: W1, kind: drop, x-why: a}
    """
    assert len(scenario_of(STATION, steps).steps) == 7
    play(STATION, steps)


@pytest.mark.parametrize(
    "pattern", ["position: left, x-why: a", "picture: {position: left, x-why: a}"], ids=["outer", "inner"]
)
def test_they_take_no_element_out_of_a_step(pattern):
    play(STATION, f"- never: {{element: any, {pattern}, for: 5s}}", passes=False)
    play(STATION, f"- expect: {{element: all, {pattern.replace('left', 'right')}}}", passes=False)


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ("x-wait: 1s", "exactly one step"),
        ("never: {element: W1, x-position: left}", "nothing to look for"),
        ("never: {element: W1, picture: {x-position: left}}", "nothing to look for"),
        ("never: {element: W1, est: BOOTING, picture: {x-position: left}}", "checks nothing"),
        ("never: {element: W1, position: {x-not: left}}", "found a mapping"),
        ("send: {to: W1, telegram: Cd_Move_Point, x-target: left}", 'needs the field "target"'),
    ],
)
def test_they_do_not_stand_in_for_what_a_step_needs(step, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario_of(STATION, f"- {step}")


def test_a_campaign_may_have_them(load):
    text = f"x-why: a\nstation: {{{STATION}}}\nfaults: [{{kind: drop, count: 1, x-why: b}}]"
    (choice,) = read_campaign(load(text), "a").faults
    assert choice.parameters == {"count": "1"}


@pytest.mark.parametrize(
    ("elements", "hint"),
    [
        ("\n  - S1: {type: light_signal}", "Remove the dashes"),
        ("\n  - id: S1\n    type: light_signal", 'write each id as a key: "S1: {...}"'),
        (" [S1, S2]", 'Write a line "S1: ..." for each item'),
        ("\n  S1:\n    - type: light_signal", "Remove the dashes"),
        ("\n  S1: {type: io, link: [heartbeat: 1s]}", "Remove the dashes or the brackets"),
        ("\n  D: {type: train_detection, sections: [G1: {}]}", "Remove the dashes or the brackets"),
        ("\n  x-slow: &slow {travel_time: 9s}", 'Keep anchors in an "x-" key at the top'),
    ],
)
def test_the_hint_fits_the_shape(load, elements, hint):
    with pytest.raises(InputError) as caught:
        finished_station(load(f"elements:{elements}"))
    assert hint in str(caught.value)
    assert "space after the colon" not in str(caught.value)
