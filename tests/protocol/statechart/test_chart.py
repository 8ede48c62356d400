import pytest

from efes_protocol.statechart import (
    Chart,
    ChartError,
    Composite,
    Variable,
    assign,
    branch,
    entry,
    initial,
    transition,
)
from tests.protocol.chart_harness import START, Bench

STATES = ("Initial0", "A", "Junction0", Composite("B", "B1"))
ROWS = (
    initial("R0", "Initial0", "A", assign("out", "first")),
    entry("R1", "A", assign("out", "second"), assign("other", "third")),
    transition("R2", "A", "Go", "B1", assign("out", "first"), assign("out", Variable("other"))),
)
CHART = Chart("Toy", baseline=4, states=STATES, rows=ROWS)


def state_after_go(chart):
    bench = Bench(chart)
    bench.feed(START)
    bench.feed("Go")
    return bench.machine.state


def test_states_leave_out_initials_and_junctions():
    assert CHART.states == ("A", "B", "B1")


def test_values_lists_each_assigned_constant_once():
    assert CHART.values("out") == ("first", "second")
    assert CHART.values("unknown") == ()


def test_replace_and_without_leave_the_original_alone():
    assert state_after_go(CHART.replace("R2", target="A")) == "A"
    assert state_after_go(CHART.without("R2")) == "A"
    assert state_after_go(CHART) == "B1"


def test_an_unknown_row_cannot_be_changed():
    with pytest.raises(ChartError, match="Toy of Baseline 4 has no row R9"):
        CHART.without("R9")


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([transition("R3", "A", "Jump", "C")], "names C, which Toy does not declare"),
        ([transition("R2", "A", "Jump", "A")], "two rows with the id R2"),
        ([transition("R3", "A", "Jump", "B")], "B needs one Initial pseudo-state"),
        ([transition("R3", "A", "Jump", "Junction0")], "no row leaves Junction0"),
        (
            [
                transition("R3", "A", "Jump", "Junction0"),
                branch("R4", "Junction0", Variable("x"), "Junction0"),
            ],
            "leads back to itself",
        ),
    ],
)
def test_a_contradictory_table_is_refused(rows, complaint):
    with pytest.raises(ChartError, match=complaint):
        Chart("Toy", baseline=4, states=STATES, rows=[*ROWS, *rows])


def test_a_state_is_declared_once():
    with pytest.raises(ChartError, match="B1 is declared twice"):
        Chart("Toy", baseline=4, states=[*STATES, "B1"], rows=ROWS)
