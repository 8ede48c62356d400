"""An IO unit that serves several adjacent systems, each under its own identifier (IO.20, Eu.DK.245)."""

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from efes_sim.station.config.partner_data import partner_data
from tests.helpers import play, read_sdi

SYSTEMS = {
    "GATE": {"inputs": ["closed"], "outputs": ["lock"]},
    "HEATING": {"inputs": ["closed", "hot"], "outputs": ["west", "east"]},
}
UP = "- expect: {element: IO1, primary: ESTABLISHED}\n"


def station(baseline=4, **settings):
    return {
        "baseline": baseline,
        "elements": {"IO1": {"type": "io", "adjacent_systems": SYSTEMS, **settings}},
    }


@pytest.mark.parametrize("baseline", [3, 4])
def test_each_system_reports_its_own_channels_under_its_own_identifier(baseline):
    sent = [each["fields"] for each in play(station(baseline), UP).telegrams(direction="from_element")]
    assert [(each["sender"], each.get("output_states") or each.get("inputs")) for each in sent] == [
        ("IO1", None),
        ("IO1", None),
        ("GATE", ["not_disturbed"]),
        ("GATE", ["off"]),
        ("HEATING", ["not_disturbed"] * 2),
        ("HEATING", ["off"] * 2),
        ("IO1", None),
    ]


def test_commands_and_actions_reach_only_their_system():
    steps = """\
- send: {to: HEATING, telegram: Cd_Set_Output_Channels, outputs: [on, off]}
- expect: {element: HEATING, outputs: [on, off]}
- expect: {element: GATE, outputs: [off]}
- do: {element: GATE, action: set_input, channel: closed, value: on}
- expect: {from: GATE, telegram: Msg_State_Of_Input_Channels, inputs: [on]}
- expect: {element: HEATING, picture: {inputs: [off, off]}}
- do: {element: GATE, action: disturb_output, channel: lock}
- expect: {element: GATE, picture: {output_states: [disturbed]}}
- expect: {element: HEATING, outputs: [on, off]}
- do: {element: IO1, action: repair}
- expect: {element: GATE, picture: {output_states: [not_disturbed]}}
- fault: {link: IO1, kind: partition}
- expect: {element: HEATING, outputs: [off, off]}
"""
    played = play(station(Con_Disturbance_Switch_Off_All=True), UP + steps)
    assert read_sdi(played.simulation, "GATE")["closed.LogicalInputValue"] == "SwitchedOn"
    assert read_sdi(played.simulation, "HEATING")["closed.LogicalInputValue"] == "SwitchedOff"


@pytest.mark.parametrize(("receiver", "error"), [("IO1", "formal"), ("HEATING", "content")])
def test_a_command_needs_the_identifier_and_the_channels_of_one_system(receiver, error):
    send = f"- send: {{to: {receiver}, telegram: Cd_Set_Output_Channels, outputs: [on]}}\n"
    play(station(), f"{UP}{send}- expect: {{to: IO1, error: {error}}}")


def test_an_action_offers_only_the_channels_of_its_system():
    with pytest.raises(InputError, match="hot"):
        play(station(), "- do: {element: GATE, action: set_input, channel: hot, value: on}")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": ["key"]}, "no inputs of its own"),
        ({"adjacent_systems": ["GATE"]}, "GATE has no channels"),
        ({"adjacent_systems": {"IO1": {"inputs": ["key"]}}}, "already used"),
        ({"adjacent_systems": {"GATE": {"inputs": [f"IN{n}" for n in range(52)]}}}, "at most 51 channels"),
    ],
)
def test_bad_systems_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_station(station(**settings))


def test_a_program_is_told_the_channels_and_the_station_reads_back():
    assert (
        partner_data(load_station(load_station(station()).to_data()))["elements"]["IO1"]["adjacent_systems"]
        == SYSTEMS
    )
