"""The rules of Eu.Doc.119, 93 and 32 that need a whole connection."""

import pytest

from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import play, play_scenario, write_yaml

# The technical identifiers, as ISO 8859-1 has them.
ELEMENT, INTERLOCKING = b"DE\xdc1".ljust(20, b"_"), b"EIL01".ljust(20, b"_")


def station(kind, **settings):
    return {"release": 4, "elements": {"X": {"type": kind, "technical_id": "DEÜ1", **settings}}}


def headers(played):
    """Each telegram's name, with its direction and its bytes 3 to 42."""
    return {
        (each["name"], each["direction"], bytes.fromhex(each["hex"])[3:43]) for each in played.telegrams()
    }


@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.124,74,75,125,82,83,126,100,101,127,107,108,128,114,115")
@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.162,163,164,170,171,172,178,179,180,186,187,188,194,195,196")
def test_each_generic_telegram_has_its_direction_and_the_technical_identifiers():
    steps = """
    - expect: {element: X, primary: ESTABLISHED}
    - do: {primary: X, action: initiate_maintenance}
    - expect: {from: X, telegram: Msg_PDI_Available, within: 11s}
    - expect: {element: X, primary: ESTABLISHED}
    - do: {primary: X, action: disable}
    - do: {primary: X, action: enable}
    - wait: 1s
    - send: {to: X, telegram: Cd_Initialisation_Request}
    - expect: {element: X, primary: IMPERMISSIBLE}
    - do: {primary: X, action: reset_severe_error}
    - wait: 1s
    - do: {element: X, action: sil_failure}
    - wait: 1s
    """
    commands = "PDI_Version_Check Initialisation_Request Close_PDI Release_PDI_for_Maintenance"
    messages = "PDI_Version_Check Start_Initialisation Initialisation_Completed Reset_PDI"
    messages += " PDI_Available PDI_Not_Available"
    seen = {each for each in headers(play(station("point"), steps)) if each[0] != "Msg_Point_Position"}
    assert seen == {
        *((f"Cd_{name}", "to_element", INTERLOCKING + ELEMENT) for name in commands.split()),
        *((f"Msg_{name}", "from_element", ELEMENT + INTERLOCKING) for name in messages.split()),
    }


@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.140,141,142")
def test_both_adjacent_ends_complete_their_report_under_their_technical_identifiers():
    played = play(station("adjacent"), "[expect: {element: X, primary: ESTABLISHED}]")
    assert {each[1:] for each in headers(played) if each[0] == "Msg_Status_Report_Completed"} == {
        ("to_element", INTERLOCKING + ELEMENT),
        ("from_element", ELEMENT + INTERLOCKING),
    }


@pytest.mark.requirement(4, "Eu.Gen-SCI.199")
@pytest.mark.parametrize(("kind", "way"), [("adjacent", "from"), ("point", "to")])
def test_a_handshake_is_closed_after_20_s_and_tried_again_on_the_same_scp_connection(kind, way):
    """For a field element, that is E33."""
    steps = f"""
    - fault: {{link: X, kind: withhold, telegram: Msg_Initialisation_Completed, count: 1}}
    - expect: {{{way}: X, telegram: Cd_PDI_Version_Check}}
    - expect: {{{way}: X, telegram: Cd_Close_PDI, close_reason: timeout, after: 20s, within: 20s}}
    - expect: {{element: X, primary: ESTABLISHED, primary_close_reason: PDI_TIMEOUT, within: 1s}}
    """
    played = play({"release": 4, "elements": {"X": {"type": kind}}}, steps)
    assert "terminated" not in {each.data["event"] for each in played.of_kind("scp")}
    assert [each.data["name"] for each in played.of_kind("diagnostic")] == ["pdi_timeout"]


@pytest.mark.requirement(4, "Eu.Gen-SCI.457,427")
@pytest.mark.parametrize(("kind", "way"), [("point", "from"), ("adjacent", "to")])
def test_the_primary_leaves_impermissible_only_when_it_is_told_to(kind, way):
    steps = f"""
    - expect: {{element: X, primary: ESTABLISHED}}
    - send: {{{way}: X, telegram: Msg_Start_Initialisation}}
    - expect: {{element: X, primary: IMPERMISSIBLE}}
    - never: {{element: X, primary: {{not: IMPERMISSIBLE}}, for: 1min}}
    - do: {{primary: X, action: reset_severe_error}}
    - expect: {{element: X, primary: ESTABLISHED, within: 1s}}
    """
    play(station(kind), steps)


@pytest.mark.requirement(4, "Eu.Gen-SCI.458,460")
def test_one_element_is_disabled_and_enabled_and_its_scp_connection_stays():
    steps = """
    - wait: 2s
    - do: {primary: W1, action: disable}
    - wait: 1min
    - expect: {element: W1, primary: DISCONNECTED, pdi: READY_FOR_PDI, within: 0s}
    - do: {primary: W1, action: enable}
    - expect: {element: W1, primary: ESTABLISHED, within: 1s}
    """
    played = play("elements: {W1: {type: point}, W2: {type: point}}", steps)
    assert "terminated" not in {each.data["event"] for each in played.of_kind("scp")}
    assert "Cd_Close_PDI" not in [each["name"] for each in played.telegrams("W2")]


@pytest.mark.parametrize(
    ("kind", "way", "back", "reason"),
    [("point", "to", "from", "checksum_mismatch"), ("adjacent", "from", "to", "normal_close")],
)
def test_e34_a_close_reason_without_a_row_is_a_protocol_error(kind, way, back, reason):
    steps = f"""
    - expect: {{element: X, primary: ESTABLISHED}}
    - send: {{{way}: X, telegram: Cd_Close_PDI, close_reason: {reason}}}
    - expect: {{{back}: X, telegram: Msg_Reset_PDI, reset_reason: protocol_error}}
    """
    play(station(kind), steps)


@pytest.mark.requirement(4, "Eu.LS.641,8082", "Eu.SCI.38,43")
def test_a_signal_speaks_the_pdi_over_rasta_with_one_interlocking():
    steps = """
    - expect: {element: X, primary: ESTABLISHED}
    - send: {to: X, telegram: Cd_Set_Luminosity, luminosity: night}
    - expect: {from: X, telegram: Msg_Set_Luminosity, luminosity: night}
    - send: {to: X, telegram: Cd_Set_Luminosity, luminosity: day, sender: EIL02}
    - expect: {from: X, telegram: Msg_Reset_PDI, reset_reason: formal_telegram_error}
    """
    play(station("light_signal", link={"protocol": "rasta"}), steps)


@pytest.mark.requirement(4, "Eu.LS.8085,8086,8089")
def test_a_signal_serves_the_mdm_and_the_maintainer():
    steps = """
    - expect: {element: X, est: OPERATIONAL, css: 900150983cd24fb0d6963f7d28e17f72, within: 1min}
    - expect: {element: X, display: {operation_state: operational}, sdi: {IsFailure: false}}
    - do: {element: X, action: reset}
    - expect: {element: X, est: BOOTING, within: 0s}
    """
    signal = {"type": "light_signal", "mdm_used": True, "mdm": {"files": {"X_SRD_20260131_2359": "abc"}}}
    signal["expects"] = {"css": "900150983cd24fb0d6963f7d28e17f72"}
    play({"release": 4, "elements": {"X": signal}}, steps)


@pytest.mark.requirement(4, "Eu.LS.8088")
@pytest.mark.parametrize(("content", "state"), [("id: X", "OPERATIONAL"), (None, "FALLBACK_MODE")])
def test_a_signal_needs_its_basic_data(tmp_path, content, state):
    if content:
        (tmp_path / "basic.yaml").write_text(content)
    signal = {"release": 4, "elements": {"X": {"type": "light_signal", "basic_data": "basic.yaml"}}}
    steps = [{"expect": {"element": "X", "est": state}}]
    (scenario,) = load_scenarios(write_yaml(tmp_path / "scenario.yaml", {"station": signal, "steps": steps}))
    assert play_scenario(scenario).outcome.failure is None
