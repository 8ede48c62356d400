import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from tests.helpers import efes_sim, play, write_yaml

STATUS = {"telegrams": {"Status": {"message_type": "0x7001", "payload": "01"}}}


def station(baseline=4, **settings):
    return {"baseline": baseline, "elements": {"A": {"type": "adjacent", **settings}}}


@pytest.mark.parametrize("baseline", [3, 4])
def test_every_telegram_has_the_configured_protocol_type(baseline):
    played = play(station(baseline, protocol_type="0xC0"), "- expect: {element: A, primary: ESTABLISHED}")
    assert {telegram["hex"][:2] for telegram in played.telegrams()} == {"c0"}


def test_e16_after_a_baseline3_telegram_error_only_the_finder_is_impermissible():
    steps = """
    - expect: {element: A, primary: ESTABLISHED}
    - send: {from: A, raw: "01"}
    - expect: {element: A, pdi: IMPERMISSIBLE, primary: CLOSED}
    - never: {element: A, scp: connected, for: 1min}
    - do: {secondary: A, action: reset_severe_error}
    - expect: {element: A, pdi: ESTABLISHED, primary: ESTABLISHED}
    """
    assert "Eu.Gen.3594" in play(station(3), steps).requirements()


def test_e7_a_telegram_out_of_turn_is_a_protocol_error():
    steps = """
    - expect: {element: A, primary: ESTABLISHED}
    - send: {from: A, telegram: Msg_Status_Report_Completed}
    - expect: {to: A, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
    - expect: {element: A, primary: IMPERMISSIBLE, primary_close_reason: SEC_PROTOCOL_ERROR}
    """
    assert "B4.AdjSec.15" in play(station(), steps).requirements()


def test_a_report_that_lacks_a_telegram_does_not_pass_the_check():
    steps = """
    - expect: {element: A, pdi: RECEIVING_PRIM_STATUS}
    - send: {from: A, telegram: Msg_Status_Report_Completed}
    - expect: {element: A, pdi: CHECKING_PRIM_STATUS}
    - expect: {to: A, telegram: Msg_Reset_PDI, reset_reason: protocol_error}
    - never: {element: A, pdi: ESTABLISHED, for: 1s}
    """
    played = play(station(status_report="Status", **STATUS), steps)
    assert [each.data["name"] for each in played.of_kind("diagnostic")] == ["incomplete_status_report"]


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.requirement(3, "Eu.Gen.3534")
def test_a_primary_takes_an_incomplete_report_as_a_protocol_error(baseline):
    steps = """
    - fault: {link: A, kind: incomplete_status_report}
    - expect: {element: A, requirement: E32}
    - never: {element: A, primary: ESTABLISHED, for: 10s}
    """
    played = play(station(baseline, role="secondary", status_report="Status", **STATUS), steps)
    assert "lacks Status" in played.of_kind("diagnostic")[0].data["text"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"status_report": ["Staus"], **STATUS}, 'Did you mean "Status"'),
        ({"telegrams": {"X": {"message_type": "0x24"}}}, "already the message type of Cd_PDI_Version_Check"),
        ({"telegrams": {"Cd_Close_PDI": {"message_type": 1}}}, "a name of the standard"),
        ({"telegrams": {"X": {"message_type": 1, "payload": "00" * 86}}}, "at most 85 bytes"),
        ({"expects": {"pdi_version": [1, 2]}}, "only one version"),
        ({"boot_time": "1s"}, "boot_time"),
    ],
)
def test_mistakes_in_the_settings(settings, message):
    with pytest.raises(InputError, match=message):
        load_station(station(**settings))


def test_serve_refuses_an_endpoint_on_which_both_sides_would_listen(tmp_path):
    elements = {"A": {"type": "adjacent"}, "W1": {"type": "point"}}
    data = {"link": {"endpoint": "tcp://127.0.0.1:0"}, "elements": elements}
    result = efes_sim("serve", write_yaml(tmp_path / "station.yaml", data))
    assert result.returncode == 2
    assert "a link.endpoint of its own" in result.stderr


@pytest.mark.parametrize("role", ["primary", "secondary"])
def test_a_baseline_3_report_counts_only_for_its_own_connection(role):
    reports = dict.fromkeys(("status_report", "interlocking_status_report"), ("Own",))
    element = {"type": "adjacent", "role": role, "telegrams": {"Own": {"message_type": 0x7001}}, **reports}
    steps = """
        - expect: {element: A, primary: ESTABLISHED}
        - fault: {link: A, kind: withhold, telegram: Own}
        - fault: {link: A, kind: partition, for: 5s}
        - wait: 4s
        - never: {element: A, primary: ESTABLISHED, for: 30s}
    """
    assert "E32" in play({"baseline": 3, "elements": {"A": element}}, steps).requirements()


def test_a_payload_has_at_most_85_bytes():
    def station(size):
        telegrams = {"Own": {"message_type": 0x7001, "payload": "00" * size}}
        return load_station({"elements": {"A": {"type": "adjacent", "telegrams": telegrams}}})

    assert station(85).elements
    with pytest.raises(InputError, match="at most 85 bytes"):
        station(86)
