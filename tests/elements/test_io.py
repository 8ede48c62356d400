import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config.reader import load_station
from tests.helpers import play


def run(settings, *steps, baseline=4):
    station = f"{{baseline: {baseline}, elements: {{IO1: {{type: io, {settings}}}}}}}"
    return play(station, "\n".join(f"- {step}" for step in steps))


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_wrong_count_is_a_content_error_and_switches_off(baseline):
    """IO.19, IO.17."""
    run(
        "",
        "wait: 3s",
        "send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on, on]}",
        "expect: {element: IO1, outputs: [on, on]}",
        "send: {to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on]}",
        "expect: {to: IO1, error: content}",
        "expect: {element: IO1, outputs: [off, off], within: 0s}",
        baseline=baseline,
    )


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_change_right_after_the_status_report_is_not_lost(baseline):
    """IO.16."""
    run(
        "",
        "expect: {element: IO1, requirement: IO.15}",
        "do: {element: IO1, action: disturb_input, channel: IN1}",
        "expect: {element: IO1, picture: {inputs: [disturbed, off]}, within: 1s}",
        baseline=baseline,
    )


@pytest.mark.parametrize(("empty", "sent"), [("inputs", "Output"), ("outputs", "Input")])
def test_a_message_without_channels_is_left_out(empty, sent):
    """IO.15."""
    names = [each["name"] for each in run(f"{empty}: {{}}", "wait: 3s").telegrams()]
    assert [name for name in names if "Channels" in name] == [f"Msg_State_Of_{sent}_Channels"]


def test_an_invalid_pair_is_disturbed_at_once_while_booting():
    """IO.11."""
    run(
        "inputs: {A: {Con_Channel_Type: equivalent}}",
        "do: {element: IO1, action: set_input_line, channel: A, line: validation, value: on}",
        "expect: {element: IO1, inputs: [disturbed], within: 0s}",
        "do: {element: IO1, action: repair}",
        "expect: {element: IO1, inputs: [off], within: 0s}",
    )


def test_a_long_pulse_is_reported_both_ways():
    """IO.10."""
    played = run(
        "", "wait: 3s", "do: {element: IO1, action: pulse_input, channel: IN2, duration: 1s}", "wait: 2s"
    )
    reported = [each["fields"]["inputs"][1] for each in played.telegrams() if "inputs" in each["fields"]]
    assert reported == ["off", "on", "off"]


def test_an_output_is_disturbed_until_both_lines_are_sound():
    """IO.04."""
    run(
        "outputs: {A: {Con_Channel_Type: antivalent}}",
        "do: {element: IO1, action: disturb_output, channel: A}",
        "do: {element: IO1, action: disturb_output, channel: A, line: validation}",
        "do: {element: IO1, action: repair_output, line: reference}",
        "never: {element: IO1, output_states: [not_disturbed], for: 1s}",
        "do: {element: IO1, action: repair_output, line: validation}",
        "expect: {element: IO1, output_states: [not_disturbed]}",
    )


def test_too_many_channels_are_refused():
    with pytest.raises(InputError, match="at most 51 channels"):
        load_station({"elements": {"IO1": {"type": "io", "inputs": {f"I{n}": {} for n in range(52)}}}})
