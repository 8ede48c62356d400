import pytest

from efes_protocol.telegrams import INTERFACES
from efes_sim.base.files import InputError
from tests.helpers import play

COMMANDS = {
    "activate": "Cd_Activation, activation: activate",
    "pre_activate": "Cd_Activation, activation: pre_activate",
    "deactivate": "Cd_Deactivation",
    "isolate": "Cd_Isolate_LC, isolation: enable",
    "end_isolation": "Cd_Isolate_LC, isolation: disable",
}
WAYS_TO = {
    "activated": [],
    "deactivated": ["deactivate"],
    "pre_activated": ["deactivate", "pre_activate"],
    "isolated": ["deactivate", "isolate"],
}
ACCEPTED = {
    "deactivated": {"activate": "activated", "pre_activate": "pre_activated", "isolate": "isolated"},
    "pre_activated": {"activate": "activated", "deactivate": "deactivated"},
    "activated": {"deactivate": "deactivated"},
    "isolated": {"end_isolation": "deactivated"},
}


def run(settings, *steps, baseline=4):
    station = f"{{baseline: {baseline}, elements: {{LC1: {{type: level_crossing, {settings}}}}}}}"
    steps = [f"send: {{to: LC1, telegram: {COMMANDS[each]}}}" if each in COMMANDS else each for each in steps]
    return play(station, "\n".join(f"- {step}" for step in ("wait: 3s", *steps, "wait: 1s")))


def values(played):
    return played.simulation.connections["LC1"].values("LC1")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("state", WAYS_TO)
def test_every_command_in_every_state(state, command):
    """LC.01."""
    assert values(run("", *WAYS_TO[state], command))["activation"] == ACCEPTED[state].get(command, state)


@pytest.mark.parametrize(
    ("option", "state"), [("Con_Use_Isolation", "isolated"), ("Con_Use_Pre_Activation", "pre_activated")]
)
def test_only_a_baseline_3_element_checks_its_options(option, state):
    assert values(run(f"{option}: false", *WAYS_TO[state], baseline=3))["activation"] == "deactivated"
    assert values(run(f"{option}: false", *WAYS_TO[state], baseline=4))["activation"] == state


def test_a_flag_stands_until_its_last_cause_is_gone():
    """LC.12."""
    steps = [f"do: {{element: LC1, action: fail, unit: {unit}}}" for unit in ("subsystem", "facility")]
    played = run("", *steps, "do: {element: LC1, action: clear_failure, unit: facility}")
    assert values(played)["picture.critical_failure"] == "present"


def test_equipment_that_is_not_fitted_is_silent():
    """LC.13, LC.14, LC.16, LC.17."""
    played = run(
        "Con_Use_Obstacle_Detection: no, Con_Use_Detection_Element: no, Con_Use_Local_Operation: no",
        "do: {element: LC1, action: place_obstacle}",
        "do: {element: LC1, action: local_request, value: activate}",
        "send: {to: LC1, telegram: Cd_Local_Operation_Handover, handover: initiated}",
        "never: {from: LC1, for: 1s}",
    )
    assert values(played)["handover"] == "none"
    assert values(played)["picture.obstacle"] == values(played)["picture.detection"] == "unknown"


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    "interruption",
    [
        ["fault: {link: LC1, kind: partition, for: 3s}"],
        ["fault: {link: LC1, kind: partition}", "do: {element: LC1, action: reset}"],
        ["do: {element: LC1, action: power_off}"],
    ],
)
def test_the_road_stays_closed_unless_the_delay_runs_out(interruption, baseline):
    """LC.20."""
    settings = (
        "Con_Use_PDI_Con_Loss_Deactivation_Delay: yes, timers: {Con_t_PDI_Con_Loss_Deactivation_Delay: 20s}"
    )
    run(
        settings, *interruption, "never: {element: LC1, activation: deactivated, for: 60s}", baseline=baseline
    )


def test_fallback_clears_an_overrun():
    """LC.07, LC.08."""
    run(
        "Con_Use_Closure_Time: yes, Con_Failure_Status_After_Closure_Time_Overrun: critical",
        "expect: {element: LC1, critical_failure: present, activation: activated, after: 230s, within: 240s}",
        "do: {element: LC1, action: sil_failure}",
        "expect: {element: LC1, closure_timer: no_overrun, critical_failure: absent, within: 0s}",
    )


@pytest.mark.parametrize("baseline", [3, 4])
def test_ten_layouts_are_labelled_as_ours(baseline):
    layouts = INTERFACES["lc"].layouts[baseline]
    assert len(layouts) == 11
    assert [each.name for each in layouts if "efes-sim's own" not in each.note] == ["Cd_Deactivation"]


def test_overridden_codes_reach_the_wire_and_the_note():
    played = run(
        "message_types: {Cd_Activation: 0x0105}, value_codes: {activation: {activate: 0x0A}}", "activate"
    )
    (sent,) = [each["hex"] for each in played.telegrams() if each["name"] == "Cd_Activation"]
    assert (sent[:6], sent[86:]) == ("600501", "0a")
    layouts = played.simulation.connections["LC1"].spec.codec.layouts
    assert [name for name, each in layouts.items() if "Overridden" in each.note] == ["Cd_Activation"]


@pytest.mark.parametrize(
    ("settings", "place", "message"),
    [
        ("message_types: {Cd_Close: 1}", "message_types.Cd_Close", "there is no telegram"),
        ("message_types: {Cd_Activation: 2}", "message_types", "for both"),
        ("message_types: {Cd_Activation: 0x24}", "message_types", "Cd_PDI_Version_Check"),
        ("value_codes: {colour: {red: 1}}", "value_codes.colour", "there is no field"),
        ("value_codes: {status: {shut: 9}}", "value_codes.status", "has no value"),
        ("value_codes: {status: {isolated: 1}}", "value_codes.status", "for both"),
    ],
)
def test_bad_codes_are_refused_with_their_place(settings, place, message):
    with pytest.raises(InputError, match=message) as caught:
        run(settings, "activate")
    assert f"LC1.{place}" in str(caught.value)


def rules(played, since=3):
    return [each.data["requirement"] for each in played.of_kind("rule") if each.time >= since * 1_000_000]


@pytest.mark.parametrize(
    ("action", "rule"),
    [("break_barrier", "LC.10"), ("fail, unit: subsystem", "LC.12"), ("place_obstacle", "LC.13")],
)
def test_a_change_is_reported_under_its_rule_only_during_operation(action, rule):
    step = f"do: {{element: LC1, action: {action}}}"
    assert rule in rules(run("", step))
    assert rule not in rules(run("", "do: {primary: LC1, action: disable}", "wait: 1s", step))


@pytest.mark.parametrize("order", ["pre_activate", "isolate"])
def test_the_closure_time_runs_only_while_the_crossing_is_activated(order):
    """LC.07."""
    settings = "Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 20s}"
    played = run(settings, "deactivate", "wait: 10s", order, "wait: 1min")
    assert not {"LC.07", "LC.08"} & set(rules(played))


@pytest.mark.parametrize(("interval", "back"), [(1, 1.5), (2, 3), (5, 6)])
def test_barriers_that_turn_back_need_the_time_for_the_way_that_they_have_come(interval, back):
    """They open in 4 s, and close in 6 s."""
    played = run("", "deactivate", f"wait: {interval}s", "activate", "wait: 10s")
    changes = {each.data["values"].get("barriers"): each.time for each in played.of_kind("state")}
    assert changes["down"] - changes["closing"] == back * 1_000_000


def test_the_operators_last_word_is_forgotten_at_a_reset():
    """LC.16."""
    ask = "do: {element: LC1, action: local_request, value: activate}"
    played = run("", ask, "wait: 1s", "do: {element: LC1, action: reset}", "wait: 5s", ask)
    assert [each["name"] for each in played.telegrams()].count("Msg_Local_Request") == 2
