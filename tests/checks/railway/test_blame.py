"""An accident is an error only if the interlocking is to blame for it."""

import sys
from shlex import join

import pytest

from efes_sim.base.sides import Side
from efes_sim.testbench.lockstep import LockstepDriver
from tests.helpers import scenario_of
from tests.railway_helpers import (
    LOOP,
    READY,
    act,
    dispatch,
    do,
    expect,
    findings,
    loop,
    run,
    set_route,
    show,
    throw,
    wait,
)

HAZARDS_OFF = dict.fromkeys(
    ("H1", "H2", "H3", "H4", "H5", "H6", "H7", "H8", "H11", "cleared_without_request"), "off"
)
# The train passes A after 24.2 s, and its head reaches W1 6 s later.
RUNNING = [set_route("A", "N1"), dispatch("IC1", "West")]
TRAIN_IN_T1 = [dispatch("RB2", "N1"), wait("3s")]


def accidents(played):
    records = played.of_kind("violation")
    return [(each.data["code"], each.data["severity"]) for each in records]


@pytest.mark.parametrize(
    ("steps", "rule", "words"),
    [
        ([*RUNNING, wait("27s"), do("W1", "trail")], "derailment", "caused by the fault trail on W1"),
        (
            [*RUNNING, wait("32s"), do("W1", "hand_crank", position="left")],
            "point_moved_under_train",
            "caused by the fault hand_crank on W1",
        ),
        (
            [*TRAIN_IN_T1, do("A", "show_wrong_aspect", aspect="proceed"), dispatch("IC1", "West")],
            "collision",
            "caused by the fault show_wrong_aspect on A",
        ),
        (
            [*TRAIN_IN_T1, act("force_clear", section="T1"), wait("2s"), *RUNNING],
            "collision",
            "no section of the route was reported occupied by train RB2",
        ),
        (
            [dispatch("RB2", "P2"), act("pass_at_stop", train="RB2")],
            "run_through",
            "was told to pass signal P2 at stop",
        ),
        (
            [
                set_route("F", "P1"),
                dispatch("IC1", "East"),
                expect(train="IC1", passed="F"),
                do("LC1", "lift_barriers"),
            ],
            "open_crossing",
            "caused by the fault lift_barriers on LC1",
        ),
    ],
)
def test_what_no_interlocking_could_prevent_is_a_notice(steps, rule, words):
    played = run([*steps, wait("1min")])
    assert played.outcome.passed
    assert accidents(played)[0] == (rule, "notice")
    assert words in played.of_kind("violation")[0].data["instead"]


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([*TRAIN_IN_T1, show("A", "proceed"), dispatch("IC1", "West")], "collision"),
        ([*RUNNING, wait("29s"), throw("W1", "left")], "derailment"),
        ([*RUNNING, wait("32s"), throw("W1", "left")], "point_moved_under_train"),
        ([dispatch("RB2", "P2"), wait("3s"), show("P2", "proceed")], "run_through"),
        ([dispatch("IC1", "East"), show("F", "proceed")], "open_crossing"),
    ],
)
def test_an_accident_on_true_reports_is_an_error_even_with_the_hazard_rules_off(steps, rule):
    played = run([*steps, wait("1min")], loop(rules=HAZARDS_OFF))
    assert played.outcome.failure.code == rule
    assert "the interlocking was told the truth" in played.outcome.failure.instead


def test_an_accident_names_the_hazard_that_came_first():
    played = run([*TRAIN_IN_T1, show("A", "proceed"), dispatch("IC1", "West"), expect(violation="collision")])
    assert played.outcome.passed
    assert "proceed_into_occupied_section" in findings(played, "expected")
    assert "Before that, the interlocking broke the rule" in played.of_kind("violation")[-1].data["instead"]


def test_a_collision_on_undetected_track_is_not_blamed():
    station = loop()
    del station["layout"]["sections"]["T1"]
    played = run([*TRAIN_IN_T1, *RUNNING, wait("1min")], station)
    assert accidents(played) == [("collision", "notice")]


def test_a_hazard_that_is_not_expected_fails_a_run_that_expects_another():
    steps = [do("TW1", "wheel_in"), wait("2s"), throw("W1", "left"), expect(violation="H3")]
    assert run(steps).outcome.failure.code == "throw_in_occupied_section"


def test_a_fault_that_was_repaired_long_ago_is_no_excuse():
    past = [do("W1", "obstruct"), do("W1", "repair"), wait("1min")]
    played = run([*past, *RUNNING, wait("32s"), throw("W1", "left"), wait("1s")], loop(rules=HAZARDS_OFF))
    assert played.outcome.failure.code == "point_moved_under_train"


# The built-in interlocking as a program, which also forces T1 clear once the time is 15 s.
CLEARS_BY_ITSELF = """
import sys
from efes_sim.base.sides import Side
from efes_sim.control.built_in_program import play_in_lockstep
from efes_sim.station.config import load_station

def lines():
    is_due = True
    for line in sys.stdin.buffer:
        yield line
        if is_due and line.startswith(b"time ") and int(line[5:]) >= 15_000_000:
            is_due = False
            yield b"command clear T1"

station = load_station("bundled:railway/station.yaml")
play_in_lockstep(station, Side.INTERLOCKING, "telegrams", lines(), sys.stdout.buffer, sys.stderr.buffer)
"""


@pytest.mark.parametrize("is_asked", [False, True])
def test_a_program_answers_for_a_force_clear_that_no_operator_asked_for(is_asked):
    request = [act("force_clear", section="T1")] if is_asked else []
    steps = [
        READY,
        *TRAIN_IN_T1,
        wait("6s"),
        *request,
        set_route("N2", "East"),
        wait("2s"),
        *RUNNING,
        wait("1min"),
    ]
    with LockstepDriver(Side.INTERLOCKING, join([sys.executable, "-c", CLEARS_BY_ITSELF])) as driver:
        failure = driver.play(driver.prepare(scenario_of(LOOP, steps))).failure
    if is_asked:
        assert failure is None
    else:
        assert failure.code == "collision"
        assert "forced T1 clear at 15.005 s, with no request" in failure.instead


def test_a_train_that_the_operator_has_hidden_is_still_an_excuse_when_it_departs():
    # RB2 stands in T1 while IC1 is let in. It starts on its own route just before IC1 reaches it.
    steps = [
        dispatch("RB2", "N1", braking="0.5m/s2"),
        dispatch("IC1", "West", braking="1.5m/s2"),
        wait("1min"),
        act("force_clear", section="T1"),
        wait("100ms"),
        set_route("A", "N1"),
        wait("15s"),
        set_route("N1", "East"),
        wait("20s"),
    ]
    played = run(steps)
    assert accidents(played) == [("collision", "notice")]
    [record] = played.of_kind("violation")
    assert "no section was reported occupied by train RB2 when signal A was cleared" in record.data["instead"]
