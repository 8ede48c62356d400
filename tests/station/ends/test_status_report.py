"""What the built-in interlocking makes of an incomplete status report (Eu.Gen.3807, E32)."""

import pytest

from tests.helpers import play

both_baselines = pytest.mark.parametrize("baseline", [3, 4])
DETECTORS = {"type": "train_detection", "sections": ["A", "B"], "detection_points": "P"}


def refusal(baseline, element, **fault):
    """Return the text of the first diagnostic, once the primary has refused the report."""
    closed = {"telegram": "Cd_Close_PDI", "to": "X", "close_reason": "protocol_error"}
    steps = [
        {"fault": {"link": "X", "kind": "incomplete_status_report", **fault}},
        {"expect": {"element": "X", "requirement": "E32"}},
        {"expect": closed if baseline == 4 else {"element": "X", "primary_scp": "disconnected"}},
    ]
    played = play({"baseline": baseline, "elements": {"X": element}}, steps)
    assert all(each.data["values"].get("primary") != "ESTABLISHED" for each in played.of_kind("state"))
    return played.of_kind("diagnostic")[0].data["text"]


@both_baselines
@pytest.mark.requirement(3, "Eu.Gen.3807")
@pytest.mark.parametrize(
    ("element", "message"),
    [
        ({"type": "point"}, "Msg_Point_Position"),
        ({"type": "light_signal"}, "Msg_Indicated_Signal_Aspect"),
        ({"type": "light_signal"}, "Msg_Set_Luminosity"),
        ({"type": "io"}, "Msg_State_Of_Input_Channels"),
        ({"type": "io"}, "Msg_State_Of_Output_Channels"),
        ({"type": "level_crossing"}, "Msg_LC_Failure_Status"),
        ({"type": "train_detection"}, "Msg_TVPS_Occupancy_Status"),
    ],
)
def test_one_missing_message_is_a_protocol_error(baseline, element, message):
    assert refusal(baseline, element, telegram=message).endswith(f"lacks {message}")


@both_baselines
def test_each_section_must_report_for_itself(baseline):
    assert refusal(baseline, DETECTORS, count=1).endswith("lacks Msg_TVPS_Occupancy_Status of A")


def test_a_point_that_observes_its_ability_must_report_it():
    point = {"type": "point", "Con_Observe_Ability_To_Move": True}
    assert "Msg_Ability_To_Move_Point" in refusal(4, point, telegram="Msg_Ability_To_Move_Point")


def test_a_long_list_of_missing_messages_is_cut():
    element = {"type": "train_detection", "sections": [f"T{number}" for number in range(8)]}
    assert refusal(4, element).endswith("of T4 and 3 more")


def test_an_earlier_report_does_not_complete_a_later_one():
    steps = """
    - expect: {element: X, primary: ESTABLISHED}
    - fault: {link: X, kind: incomplete_status_report, count: 1}
    - do: {element: X, action: reset}
    - expect: {element: X, requirement: E32}
    - expect: {element: X, primary: ESTABLISHED, picture: {position: right}}
    """
    play({"baseline": 3, "elements": {"X": {"type": "point"}}}, steps)


@both_baselines
@pytest.mark.parametrize(
    "element",
    [
        DETECTORS,
        {"type": "io", "inputs": ["key"], "outputs": []},
        {"type": "io", "inputs": [], "outputs": ["lamp"]},
        {"type": "point", "Con_Observe_Ability_To_Move": True},
    ],
)
def test_only_what_the_element_has_is_demanded(baseline, element):
    station = {"baseline": baseline, "elements": {"X": element}}
    assert not play(station, "[expect: {element: X, primary: ESTABLISHED}]").of_kind("diagnostic")


@pytest.mark.parametrize(
    "way_out",
    [
        ["do: {element: X, action: reset}"],
        ["do: {element: X, action: power_off}", "do: {element: X, action: power_on}"],
        ["fault: {link: X, kind: partition, for: 5s}"],
        ["do: {primary: X, action: disable}", "do: {primary: X, action: enable}"],
    ],
)
def test_e31_the_ways_out_of_a_spoilt_release(way_out):
    steps = [
        "expect: {element: X, primary: ESTABLISHED}",
        "fault: {link: X, kind: wrong_length, telegram: Cd_Release_PDI_for_Maintenance, count: 1}",
        "do: {primary: X, action: initiate_maintenance}",
        "expect: {from: X, telegram: Msg_Reset_PDI}",
        "never: {element: X, primary: ESTABLISHED, for: 5min}",
        *way_out,
        "expect: {element: X, primary: ESTABLISHED, within: 1min}",
    ]
    play("elements: {X: {type: point}}", "\n".join(f"- {step}" for step in steps))


@pytest.mark.parametrize("instead", ["Msg_PDI_Not_Available", "Msg_Start_Initialisation"])
def test_only_the_end_of_a_report_has_it_judged(instead):
    steps = f"""
        - fault: {{link: W1, kind: stalled_status_report}}
        - fault: {{link: W1, kind: withhold, telegram: Msg_Point_Position}}
        - expect: {{element: W1, primary: RECEIVING_STATUS}}
        - send: {{from: W1, telegram: {instead}}}
        - wait: 1s
    """
    assert "E32" not in play("elements: {W1: {type: point}}", steps).requirements()
