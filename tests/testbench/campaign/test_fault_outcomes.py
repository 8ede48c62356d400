"""A reaction is put down to the fault that can have caused it, and to no other."""

import pytest

from efes_sim.testbench.campaign.run_one import play
from tests.helpers import scenario_of

THROW = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}


def fault(kind, **parameters):
    return {"fault": {"element": "W1", "kind": kind, **parameters}}


def outcomes(*steps):
    steps = [
        {"expect": {"element": "W1", "primary": "ESTABLISHED"}},
        *steps,
        {"wait": "5s"},
        {"recover": "all"},
    ]
    result = play(scenario_of({"elements": {"W1": {"type": "point"}}}, steps))
    assert result.passed
    return {each.kind: each for each in result.faults}


def test_a_duplicate_that_never_arrives_is_not_detected_by_a_timeout():
    found = outcomes(fault("partition"), fault("duplicate", count=1), THROW)
    assert found["duplicate"].detection is None
    found = outcomes(fault("freeze"), fault("duplicate", direction="to_element", count=1), THROW)
    assert (found["duplicate"].outcome, found["freeze"].outcome) == ("tolerated", "detected")


def test_a_withheld_telegram_is_not_detected_by_a_later_fault():
    found = outcomes(fault("withhold", count=1), THROW, {"wait": "3s"}, fault("partition"))
    assert (found["withhold"].outcome, found["partition"].outcome) == ("undetected", "detected")


def test_a_withheld_handshake_is_detected_when_the_timer_of_the_pdi_runs_out():
    withheld = fault("withhold", telegram="Cd_Initialisation_Request", count=1)
    found = outcomes(withheld, fault("power_off", **{"for": "1s"}), {"wait": "40s"})
    assert found["withhold"].detection == pytest.approx(20_000_000, abs=100_000)


@pytest.mark.parametrize("kind", ["duplicate", "lose_detection"])
def test_a_fault_that_leaves_the_connection_up_has_no_recovery_time(kind):
    brief = fault(kind, **{"for": "500ms"})
    found = outcomes(brief, {"wait": "600ms"}, fault("partition", **{"for": "3s"}))
    assert (found[kind].outcome, found[kind].recovery) == ("detected", None)
    assert found["partition"].recovery > 0


def test_a_repeated_end_of_the_handshake_is_detected_by_the_protocol_error_that_follows():
    repeated = fault("repeat", telegram="Msg_Initialisation_Completed", count=1)
    assert outcomes(repeated, fault("power_off", **{"for": "1s"}))["repeat"].outcome == "detected"


@pytest.mark.parametrize(("steps", "outcome"), [([], "idle"), ([THROW], "detected")])
def test_an_armed_fault_is_idle_until_its_telegram_comes(steps, outcome):
    found = outcomes(fault("power_cut", telegram="Cd_Move_Point", count=1), *steps)
    assert found["power_cut"].outcome == outcome
