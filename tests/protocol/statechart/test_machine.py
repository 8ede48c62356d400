"""The execution rules of E4, E5 and E18, on a chart made for the purpose."""

import pytest

from efes_protocol.statechart import (
    Chart,
    ChartError,
    Composite,
    Parameter,
    Variable,
    after,
    assign,
    branch,
    entry,
    initial,
    internal,
    send,
    transition,
)
from tests.protocol.chart_harness import START, TIMER_CANCELLED, Bench, signal, timer

LONG = Variable("long")
SHORT = Variable("short")
SIZE = Parameter("size")

CHART = Chart(
    "Toy",
    baseline=4,
    states=(
        "Initial0",
        "IDLE",
        "Junction0",
        Composite("WORK", "Initial1", "FIRST", "SECOND", "PASSING", "Final0"),
    ),
    rows=(
        initial("start", "Initial0", "IDLE"),
        transition("begin", "IDLE", "Begin", "WORK", send("Effect")),
        transition("direct", "IDLE", "Direct", "SECOND"),
        entry("enter_work", "WORK", send("Outer")),
        initial("default", "Initial1", "FIRST", send("Initial")),
        entry("enter_first", "FIRST", send("Inner")),
        transition("long", "WORK", after(LONG), "IDLE"),
        transition("short", "FIRST", after(SHORT), "SECOND", guard=Variable("patient")),
        transition("next", "FIRST", "Next", "SECOND"),
        transition("outer_next", "WORK", "Next", "IDLE"),
        transition("again", "WORK", "Again", "WORK"),
        internal("ping", "WORK", "Ping", send("Pong", size=SIZE + 1)),
        transition("retry", "FIRST", "Retry", "Junction0", send("Retrying")),
        branch("large", "Junction0", SIZE > 10, "IDLE"),
        branch("small", "Junction0", SIZE > 0, "WORK", assign("long", LONG + SIZE)),
        transition("pass", "SECOND", "Pass", "PASSING"),
        entry("enter_passing", "PASSING", assign("passed", True)),
        transition("onward", "PASSING", None, "Final0", guard=Variable("passed")),
        transition("done", "WORK", None, "IDLE", send("Done")),
    ),
)


def after_inputs(*events, **configuration):
    bench = Bench(CHART, {"long": 100, "short": 5, "patient": True} | configuration)
    for event in (START, *events):
        bench.feed(event)
    return bench


def test_the_effect_runs_first_and_then_entry_actions_from_the_outside_in():
    bench = after_inputs("Begin")
    assert bench.requirements == ["begin", "enter_work", "default", "enter_first"]
    assert bench.recorder.outputs == ["Effect", "Outer", timer(100), "Initial", "Inner", timer(5)]


def test_a_row_straight_into_a_composite_state_runs_its_entry_but_not_its_initial_row():
    assert after_inputs("Direct").requirements == ["direct", "enter_work"]


def test_a_signal_without_a_row_is_dropped_and_not_kept():
    bench = after_inputs()
    assert bench.feed("Next") is False
    assert bench.recorder.rows == []
    bench.feed("Begin")
    assert bench.machine.state == "FIRST"


def test_a_machine_drops_everything_before_it_is_started():
    bench = Bench(CHART)
    assert bench.feed("Begin") is False
    assert not bench.machine.is_in("IDLE")


def test_the_inner_row_wins_and_the_outer_applies_elsewhere():
    assert after_inputs("Begin", "Next").requirements == ["next"]
    assert after_inputs("Begin", "Next", "Next").requirements == ["outer_next"]


def test_moving_inside_a_composite_state_leaves_its_timer_running():
    assert list(after_inputs("Begin", "Next").recorder.timers) == [CHART.row("long")]


def test_an_internal_row_enters_nothing_and_leaves_timers_alone():
    bench = after_inputs("Begin", signal("Ping", size=1))
    assert (bench.machine.state, bench.recorder.outputs) == ("FIRST", [signal("Pong", size=2)])


def test_a_row_to_its_own_source_restarts_the_timers_with_the_present_durations():
    bench = after_inputs("Begin")
    bench.machine.variables["long"] = 7
    bench.feed("Again")
    assert bench.recorder.outputs == [
        TIMER_CANCELLED,
        TIMER_CANCELLED,
        "Outer",
        timer(7),
        "Initial",
        "Inner",
        timer(5),
    ]


def test_an_expired_timer_is_not_cancelled_but_those_inside_its_state_are():
    bench = after_inputs("Begin", "after_long")
    assert (bench.machine.state, bench.recorder.outputs) == ("IDLE", [TIMER_CANCELLED])


def test_a_cancelled_timer_cannot_expire():
    bench = after_inputs("Begin", "Next")
    assert bench.machine.expire(CHART.row("short")) is False


def test_a_timer_whose_guard_is_false_is_spent():
    bench = after_inputs("Begin", "after_short", patient=False)
    assert bench.machine.state == "FIRST"
    bench.feed("Next")
    assert bench.recorder.outputs == []


def test_the_first_true_branch_of_a_junction_is_taken():
    assert after_inputs("Begin", signal("Retry", size=11)).requirements == ["retry", "large"]


def test_a_way_through_an_outer_junction_enters_the_composite_state_again():
    bench = after_inputs("Begin", signal("Retry", size=3))
    assert bench.requirements == ["retry", "small", "enter_work", "default", "enter_first"]
    assert bench.recorder.timers[CHART.row("long")] == 103


def test_nothing_happens_when_no_branch_is_true():
    bench = after_inputs("Begin")
    assert bench.feed(signal("Retry", size=0)) is False
    assert (bench.machine.state, bench.recorder.outputs) == ("FIRST", [])


def test_a_simple_state_completes_after_its_entry_and_a_composite_one_in_its_final_state():
    bench = after_inputs("Direct")
    assert bench.machine.state == "SECOND"
    bench.feed("Pass")
    assert bench.requirements == ["pass", "enter_passing", "onward", "done"]
    assert bench.recorder.outputs == ["passed=True", TIMER_CANCELLED, "Done"]
    assert bench.machine.state == "IDLE"


def test_starting_again_cancels_the_timers():
    bench = after_inputs("Begin", START)
    assert (bench.machine.state, bench.requirements, bench.recorder.timers) == ("IDLE", ["start"], {})


def test_is_in_knows_the_states_around_the_leaf():
    machine = after_inputs("Begin").machine
    assert [state for state in CHART.states if machine.is_in(state)] == ["WORK", "FIRST"]
    with pytest.raises(ChartError, match="Toy has no state WROK"):
        machine.is_in("WROK")


def test_an_observer_sees_the_state_in_which_the_step_ends():
    bench = after_inputs()
    seen = set()
    bench.recorder.emitted = lambda *_: seen.add(bench.machine.state)
    bench.feed("Begin")
    assert seen == {"FIRST"}


@pytest.mark.parametrize("call", [lambda machine: machine.dispatch("Next"), lambda machine: machine.start()])
def test_an_observer_cannot_drive_the_machine_in_the_middle_of_a_step(call):
    bench = after_inputs()
    bench.recorder.emitted = lambda *_: call(bench.machine)
    with pytest.raises(RuntimeError, match="queue the event"):
        bench.feed("Begin")
