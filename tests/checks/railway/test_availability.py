"""A lawful request must clear its signal. The interlocking here is a program that refuses every route."""

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.testbench.lockstep import LockstepDriver
from tests import partner_c
from tests.helpers import scenario_of
from tests.partner_c import route_trials
from tests.railway_helpers import LOOP, READY, act, cancel, do, loop, set_route, wait

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")


def failure_of(steps, station=LOOP):
    with LockstepDriver(Side.INTERLOCKING, route_trials.command("sets_nothing")) as driver:
        return driver.play(driver.prepare(scenario_of(station, [READY, *steps, wait("1min")]))).failure


def test_the_signal_has_the_time_of_its_point_and_three_reactions():
    failure = failure_of([set_route("A", "N1")])
    assert failure.code == "request_not_carried_out"
    # Con_tmax_PM_Operation is 12 s, and each of the two links takes 5 ms each way.
    assert failure.time == (6 + 12 + 3 + 5) * SECOND + 20_000


@pytest.mark.parametrize(
    "steps",
    [
        pytest.param([do("T1", "wheel_in"), set_route("A", "N1")], id="occupied"),
        pytest.param([set_route("A", "N1"), wait("1s"), do("T1", "wheel_in")], id="occupied meanwhile"),
        pytest.param([do("W1", "obstruct"), set_route("A", "N2")], id="point with a fault"),
        pytest.param([{"fault": {"link": "A", "kind": "partition"}}, set_route("A", "N1")], id="link cut"),
        pytest.param([set_route("A", "N1"), cancel("A")], id="cancelled"),
        pytest.param([set_route("A", "N1"), set_route("F", "P1")], id="two at once"),
        pytest.param(
            [act("move_point", point="W1", position="left"), set_route("A", "N1")], id="point moving"
        ),
        pytest.param([act("command", text="block T1"), set_route("A", "N1")], id="unknown line"),
        pytest.param([set_route("A", "East")], id="no such route"),
    ],
)
def test_a_request_that_something_may_stand_against_is_not_demanded(steps):
    assert failure_of(steps) is None


@pytest.mark.parametrize(("pause", "is_demanded"), [("2min", False), ("4min", True)])
def test_a_cancelled_route_may_stay_locked_for_three_minutes(pause, is_demanded):
    failure = failure_of([set_route("F", "P1"), cancel("F"), wait(pause), set_route("A", "N1")])
    assert (failure is not None) == is_demanded


def test_a_request_in_a_free_line_counts_too_and_the_rule_can_be_switched_off():
    assert failure_of([act("command", text="set A N1")]).code == "request_not_carried_out"
    assert failure_of([set_route("A", "N1")], loop(rules={"request_not_carried_out": "off"})) is None
