import pytest

from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of
from tests.railway.tracks import LOOP
from tests.railway.trains import layout

STATION = layout(*LOOP)
ENTER = "wait: 10s, do: {action: dispatch, train: IC, at: West}"


def steps(*texts):
    return "[" + ", ".join(texts) + "]"


def test_the_variables_of_a_train_are_expected_in_their_order():
    play(
        STATION,
        steps(
            ENTER,
            "expect: {train: IC, state: running}",
            "expect: {train: IC, state: waiting, before: A, passed: none, within: 46s}",
            "do: {action: set_route, entry: A, exit: N1}",
            "expect: {train: IC, passed: A}",
            "never: {train: IC, state: [crashed, left], for: 2min}",
            "expect: {train: IC, before: N1}",
        ),
    )


@pytest.mark.parametrize("order", ["remove", "reverse", "hold"])
def test_an_order_may_follow_in_the_instant_of_an_event(order):
    played = play(
        STATION,
        steps(
            ENTER,
            "do: {action: set_route, entry: A, exit: N1}",
            "expect: {train: IC, passed: A, within: 1min}",
            f"do: {{action: {order}, train: IC}}",
            "wait: 15s, do: {action: remove, train: IC}, wait: 5s",
        ),
    )
    assert [played.simulation.values(name)["axle_count"] for name in LOOP[2]] == [0] * 6


def test_an_expected_accident_does_not_fail_the_run():
    crash = "do: {action: dispatch, train: RB, at: P1}, do: {action: pass_at_stop, train: RB}"
    play(
        STATION,
        steps(ENTER, crash, "expect: {violation: A1, within: 1min}, expect: {train: RB, state: crashed}"),
    )


@pytest.mark.parametrize(
    ("step", "problem"),
    [
        ("wait: 1min, expect: {train: IC, state: left}", "before A"),
        ("expect: {train: RB, state: left}", "no train RB has been dispatched"),
        ("do: {action: hold, train: RB}", "no train RB has been dispatched"),
        ("do: {action: dispatch, train: IC, at: East}", "has not left yet"),
        ("expect: {violation: collision}", "no railway rule was broken"),
    ],
)
def test_a_failure_says_what_there_was_instead(step, problem):
    assert problem in str(play(STATION, steps(ENTER, step), passes=False).outcome.failure)


@pytest.mark.parametrize(
    ("step", "problem"),
    [
        ("do: {action: dispatch, at: West}", 'needs "train"'),
        ("do: {action: dispatch, train: IC}", "such as West, East"),
        ("do: {train: IC}", 'needs "action"'),
        ("do: {action: revers, train: IC}", 'Did you mean "reverse"'),
        ("do: {action: dispatch, train: IC, at: west}", 'Did you mean "West"'),
        ("do: {action: dispatch, train: IC, at: West, distance: 5m}", 'Leave "distance" out'),
        ("do: {action: dispatch, train: IC, at: West, lenght: 5m}", 'Did you mean "length"'),
        ("do: {action: dispatch, train: IC, at: West, length: 11km}", "from 1m to 10km"),
        ("do: {action: dispatch, train: IC, at: West, length: 0.5m}", "from 1m to 10km"),
        ("do: {action: dispatch, train: IC, at: West, axles: 1}", "2"),
        ("do: {action: dispatch, train: none, at: West}", "another name"),
        ("do: {action: hold, train: IC, at: A}", '"at"'),
        ("expect: {train: IC}", "says nothing about the train"),
        ("expect: {train: IC, state: wating}", 'Did you mean "waiting"'),
        ("expect: {train: IC, passed: N3}", "N1"),
        ("expect: {violation: colision}", 'Did you mean "collision"'),
    ],
)
def test_a_mistake_is_refused_with_the_way_out(step, problem):
    with pytest.raises(InputError) as raised:
        scenario_of(STATION, steps(step))
    assert len(raised.value.problems) == 1
    assert problem in str(raised.value)


def test_a_train_needs_a_layout():
    with pytest.raises(InputError, match="a train needs a layout"):
        scenario_of({"elements": {"W1": {"type": "point"}}}, steps(ENTER))
