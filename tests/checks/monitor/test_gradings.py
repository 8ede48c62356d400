"""Where the standard can be read in two ways, the strict monitor accepts both, or only warns."""

import pytest

from efes_protocol.signals import Signal
from efes_sim.base.sides import Side
from tests.checks.outside_program import Outside
from tests.faulty_partners import INITIALISE, changing, receiving, replacing

UP = {"expect": {"element": "W1", "pdi": "ESTABLISHED"}}
STATION = {"baseline": 4, "elements": {"W1": {"type": "point"}}}


def findings(steps, spoil):
    outside = Outside(STATION, [*steps, {"wait": "5s"}], spoil, strict=True)
    outside.play()
    return outside.findings


def raising(signal, at):
    def take(end, name, data):
        if name != at:
            return [data]
        end.post(end.raise_error, signal, "test")
        return []

    return receiving(take)


@pytest.mark.parametrize(
    ("signal", "found"),
    [
        (Signal.FORMAL_TELEGRAM_ERROR, []),
        (Signal.PROTOCOL_ERROR, []),
        (Signal.CONTENT_TELEGRAM_ERROR, [("protocol", "error")]),
    ],
)
def test_a_telegram_of_the_other_direction_is_a_formal_or_a_protocol_error(signal, found):
    steps = [UP, {"send": {"from": "W1", "telegram": "Cd_Initialisation_Request"}}]
    spoil = raising(signal, at="Cd_Initialisation_Request")
    assert findings(steps, spoil) == found


@pytest.mark.parametrize(
    ("telegram", "severity"), [("Msg_PDI_Available", "warning"), ("Msg_Start_Initialisation", "error")]
)
def test_to_ignore_a_needless_availability_is_only_a_warning(telegram, severity):
    steps = [UP, {"send": {"from": "W1", "telegram": telegram}}]
    outside = Outside(STATION, [*steps, {"wait": "5s"}], strict=True)
    end = outside.end("W1")
    end.generic_telegram_dropped = lambda dropped: None
    outside.play()
    assert outside.findings == [("protocol", severity)]


@pytest.mark.parametrize(
    ("kind", "severity"), [("improper_combination", "warning"), ("improper_value", "error")]
)
def test_to_accept_a_value_that_only_our_ruling_forbids_is_only_a_warning(kind, severity):
    fault = {"fault": {"link": "W1", "kind": kind, "telegram": "Msg_Point_Position", "count": 1}}
    position = {"from": "W1", "telegram": "Msg_Point_Position", "position": "left"}
    outside = Outside(STATION, [UP, fault, {"send": position}, {"wait": "5s"}], strict=True)
    outside.end("W1").raise_error = lambda signal, cause: False
    outside.play()
    assert outside.findings == [("protocol", severity)]


@pytest.mark.parametrize(("version", "found"), [(7, []), (1, [("protocol", "error")])])
def test_a_primary_may_refuse_a_match_with_another_version(version, found):
    withhold = {"fault": {"link": "W1", "kind": "withhold", "telegram": "Msg_PDI_Version_Check", "count": 1}}
    asked = {"expect": {"to": "W1", "telegram": "Cd_PDI_Version_Check"}}
    css = Outside(STATION, [UP]).end("W1").spec.css.hex()
    answer = {"telegram": "Msg_PDI_Version_Check", "result": "match", "pdi_version": version, "checksum": css}
    spoil = raising(Signal.CONTENT_TELEGRAM_ERROR, at="Msg_PDI_Version_Check")
    assert findings([withhold, asked, {"send": {"from": "W1", **answer}}], spoil) == found


@pytest.mark.parametrize(
    ("kind", "strict", "severity"),
    [
        ("wrong_length", True, "error"),
        ("wrong_length", False, "warning"),
        ("improper_value", True, "warning"),
    ],
)
def test_in_a_case_a_borrowed_layout_of_the_status_report_has_one_length(kind, strict, severity):
    station = {"baseline": 4, "elements": {"W1": {"type": "level_crossing"}}}
    fault = {"fault": {"link": "W1", "kind": kind, "telegram": "Msg_LC_Functional_Status", "count": 1}}
    outside = Outside(station, [fault, {"wait": "5s"}], strict=strict)
    end = outside.end("W1")
    assert end.spec.codec.layouts["Msg_LC_Functional_Status"].note
    end.raise_error = lambda signal, cause: False
    outside.play()
    assert outside.findings[0] == ("protocol", severity)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("checksum", ["", "ab" * 32])
def test_an_element_whose_css_has_another_length_gets_a_warning(checksum, strict):
    spoil = changing("Msg_PDI_Version_Check", checksum=checksum)
    outside = Outside(STATION, [{"wait": "3s"}], spoil, dut=Side.ELEMENT, strict=strict)
    outside.play()
    assert outside.findings == [("protocol", "warning")]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("change", ["longer", "shorter", "empty"])
def test_to_accept_a_css_of_another_length_is_an_error(change, strict):
    fault = {"fault": {"link": "W1", "kind": "wrong_css", "change": change}}
    outside = Outside(STATION, [fault, {"wait": "3s"}], replacing("B4.Prim.08", **INITIALISE), strict=strict)
    outside.play()
    assert outside.findings == [("protocol", "error")]


@pytest.mark.parametrize("answers", [False, True])
def test_an_element_may_ignore_an_improper_version_or_take_it_for_another(answers):
    """Eu.SCI-XX.PDI.76."""
    fault = {
        "fault": {"link": "W1", "kind": "improper_value", "telegram": "Cd_PDI_Version_Check", "count": 1}
    }
    spoil = receiving(
        lambda end, name, data: [data[:-1] + b"\x09" if answers and data[43:] == b"\x00" else data]
    )
    outside = Outside(STATION | {"release": 4}, [fault, {"wait": "5s"}], spoil, dut=Side.ELEMENT, strict=True)
    outside.play()
    results = [each.data["fields"].get("result") for each in outside.records if each.kind == "telegram"]
    assert ("no_match" in results, outside.findings) == (answers, [])
