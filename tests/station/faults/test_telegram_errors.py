"""Each cause of Eu.Gen.3727 to 3729 gets its class's reaction from whoever receives it."""

import pytest

from tests.helpers import play

CLASSES = {
    "wrong_message_type": "formal_telegram_error",
    "wrong_protocol_type": "formal_telegram_error",
    "wrong_length": "formal_telegram_error",
    "unknown_sender": "formal_telegram_error",
    "unknown_receiver": "formal_telegram_error",
    "improper_value": "content_telegram_error",
    "locally_improper_value": "content_telegram_error",
    "wrong_sequence": "protocol_error",
    "wrong_moment": "protocol_error",
}


def provoked(kind, direction, reaction, baseline=4):
    steps = [
        {"expect": {"element": "IO1", "primary": "ESTABLISHED"}},
        {"fault": {"link": "IO1", "kind": kind, "direction": direction, "count": 1}},
        {"send": {"to": "IO1", "telegram": "Cd_Set_Output_Channels", "outputs": ["on", "on"]}},
        {"do": {"element": "IO1", "action": "set_input", "channel": "IN1", "value": "on"}},
        {"expect": reaction},
    ]
    return play({"baseline": baseline, "elements": {"IO1": {"type": "io"}}}, steps)


@pytest.mark.parametrize(("kind", "reason"), CLASSES.items())
def test_baseline4_names_the_class(kind, reason):
    assert provoked(kind, "to_element", {"from": "IO1", "telegram": "Msg_Reset_PDI", "reset_reason": reason})
    assert provoked(kind, "from_element", {"to": "IO1", "telegram": "Cd_Close_PDI", "close_reason": reason})


@pytest.mark.parametrize(("kind", "reason"), CLASSES.items())
def test_baseline3_tells_protocol_errors_from_telegram_errors(kind, reason):
    state = "PROTOCOL_ERROR" if reason == "protocol_error" else "TELEGRAM_ERROR"
    assert provoked(kind, "to_element", {"element": "IO1", "pdi": state}, baseline=3)
    assert provoked(kind, "from_element", {"element": "IO1", "primary": state}, baseline=3)


def test_an_improper_combination_waits_for_a_telegram_that_can_have_one():
    steps = """
    - fault: {link: W1, kind: improper_combination, count: 1}
    - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: content_telegram_error}
    """
    (bad,) = [each for each in play("elements: {W1: {type: point}}", steps).telegrams() if "error" in each]
    assert (bad["name"], bad["cause"]) == ("Msg_PDI_Version_Check", "combination")


@pytest.mark.parametrize(("change", "size"), [("shorter", 43), ("longer", 45)])
def test_a_wrong_length_can_be_chosen(change, size):
    fault = {"link": "W1", "kind": "wrong_length", "change": change, "telegram": "Cd_PDI_Version_Check"}
    played = play("elements: {W1: {type: point}}", [{"fault": fault}, {"wait": "3min"}])
    assert {len(each["hex"]) // 2 for each in played.telegrams() if "error" in each} == {size}
