"""The rulings around the machines. Each repair and its deadlock is in scenarios/connection/repairs."""

import pytest

from tests.helpers import play


def station(baseline, **settings):
    return {"baseline": baseline, "elements": {"W1": {"type": "point", **settings}}}


@pytest.mark.parametrize("baseline", [3, 4])
def test_all02_all03_the_handshake_is_all_that_is_sent_unasked(baseline):
    assert [each["name"] for each in play(station(baseline), "[wait: 10min]").telegrams()] == [
        "Cd_PDI_Version_Check",
        "Msg_PDI_Version_Check",
        "Cd_Initialisation_Request",
        "Msg_Start_Initialisation",
        "Msg_Point_Position",
        "Msg_Initialisation_Completed",
    ]


def test_all06_a_command_that_overtakes_the_handshake_has_no_effect_in_baseline_3():
    steps = """
        - expect: {element: W1, primary: WAITING_FOR_VERSION_CHECK}
        - send: {to: W1, telegram: Cd_Move_Point, target: left}
        - expect: {element: W1, requirement: ALL.06}
        - never: {element: W1, movement: to_left}
        - expect: {element: W1, primary: ESTABLISHED, within: 0s}
    """
    play(station(3), steps)


def test_e7_msg_pdi_available_is_dropped_quietly_only_while_establishing():
    steps = """
        - expect: {element: W1, pdi: READY_FOR_INITIALISATION}
        - send: {from: W1, telegram: Msg_PDI_Available}
        - expect: {element: W1, requirement: E7}
        - expect: {element: W1, primary: ESTABLISHED, primary_close_reason: NO_ERROR, within: 1s}
        - send: {from: W1, telegram: Msg_PDI_Available}
        - expect: {element: W1, primary: IMPERMISSIBLE, primary_close_reason: EIL_PROTOCOL_ERROR}
    """
    play(station(4), steps)


def test_e7_a_stray_telegram_has_no_effect_on_a_closed_connection():
    steps = """
        - wait: 2s
        - do: {primary: W1, action: disable}
        - send: {to: W1, telegram: Cd_Initialisation_Request}
        - never: {from: W1}
        - expect: {element: W1, pdi: READY_FOR_PDI, primary: DISCONNECTED, within: 0s}
    """
    play(station(4), steps)


@pytest.mark.parametrize("baseline", [3, 4])
def test_e10_e20_no_scp_connection_is_accepted_while_booting(baseline):
    steps = "[never: {element: W1, scp: connected, for: 9s}, expect: {element: W1, est: OPERATIONAL}]"
    play(station(baseline, boot_time="9s"), steps)


@pytest.mark.parametrize(("baseline", "scp"), [(3, "disconnected"), (4, "connected")])
def test_e10_e20_only_baseline_4_has_an_scp_connection_in_fallback_mode(baseline, scp):
    played = play(station(baseline), "[wait: 2s, do: {element: W1, action: sil_failure}, wait: 1min]")
    assert played.simulation.values("W1")["scp"] == scp


@pytest.mark.parametrize("baseline", [3, 4])
def test_e12_a_mismatch_is_answered_with_the_own_version_and_no_checksum(baseline):
    played = play(station(baseline, pdi_version=7, expects={"pdi_version": 2}), "[wait: 1.5s]")
    assert played.telegrams(direction="from_element")[0]["hex"][86:] == "010700"


def test_e12_an_unused_css_is_sent_empty():
    played = play(station(3, css_used=False), "[wait: 1.5s]")
    assert played.telegrams(direction="from_element")[0]["hex"][86:] == "020100"


@pytest.mark.parametrize("action", ["reset", "sil_failure", "power_off"])
def test_e13_ends_the_connection_in_each_safe_state(action):
    steps = f"""
        - expect: {{element: W1, pdi: VERSION_UNEQUAL}}
        - do: {{element: W1, action: {action}}}
        - expect: {{element: W1, requirement: E13, within: 0s}}
        - expect: {{element: W1, scp: disconnected, within: 0s}}
    """
    play(station(3, expects={"pdi_version": 2}), steps)


def test_e11_fallback_mode_does_not_end_impermissible():
    steps = "[wait: 2s, send: {to: W1, raw: ff}, wait: 1s, do: {element: W1, action: sil_failure}, wait: 9s]"
    assert play(station(3), steps).simulation.values("W1")["pdi"] == "IMPERMISSIBLE"


def test_e11_literal_leaves_the_operator_powerless():
    steps = """
        - wait: 2s
        - send: {from: W1, raw: ff}
        - expect: {element: W1, primary: IMPERMISSIBLE}
        - do: {primary: W1, action: reset_severe_error}
        - never: {element: W1, primary: CLOSED_REQUESTED}
    """
    play(station(3, literal=["E11"]), steps)


def test_e21_a_release_dropped_while_not_ready_is_answered_on_becoming_ready():
    # Disabling the primary while its CONNECT is under way gives an SCP connection with no version check.
    steps = """
        - wait: 2s
        - do: {primary: W1, action: initiate_maintenance}
        - wait: 1s
        - do: {primary: W1, action: disable}
        - fault: {link: W1, kind: partition, for: 3s}
        - wait: 4s
        - do: {primary: W1, action: enable}
        - expect: {element: W1, primary_scp: disconnected, primary: REQUESTED_NO_SCP}
        - wait: 1.001s
        - do: {primary: W1, action: disable}
        - expect: {element: W1, pdi: NOT_READY_FOR_PDI, primary: DISCONNECTED}
        - send: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
        - never: {from: W1, for: 1s}
        - expect: {element: W1, pdi: READY_FOR_PDI}
        - expect: {from: W1, telegram: Msg_PDI_Available, within: 5ms}
    """
    assert "E21" in play(station(4), steps).requirements()


def test_each_fresh_attempt_starts_at_the_first_version():
    played = play(station(4, expects={"pdi_version": [3, 2]}), "[wait: 15s]")
    checks = [each for each in played.telegrams() if each["name"] == "Cd_PDI_Version_Check"]
    assert [each["fields"]["pdi_version"] for each in checks] == [3, 2, 3, 2]


def test_e21_a_release_dropped_while_ready_is_answered_at_once():
    steps = """
        - wait: 2s
        - do: {primary: W1, action: disable}
        - expect: {element: W1, pdi: READY_FOR_PDI}
        - send: {to: W1, telegram: Cd_Initialisation_Request}
        - never: {from: W1, for: 1s}
        - send: {to: W1, telegram: Cd_Release_PDI_for_Maintenance}
    """
    play(station(4), steps + "    - expect: {from: W1, telegram: Msg_PDI_Available, within: 10ms}")
    play(station(4, literal=["E21"]), steps + "    - never: {from: W1, for: 1min}")
