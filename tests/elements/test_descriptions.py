"""What the built-in kinds say about themselves agrees with the manual, and with what they do."""

import inspect
import re
from pathlib import Path
from random import Random

import pytest

from efes_sim.base.files import InputError
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.registry import BUILT_IN, installed_kind
from efes_sim.elements.train_detection import TrainDetection
from efes_sim.station.config import load_station
from tests.helpers import as_data, scenario_of

FIELD_ELEMENTS = {name: kind for name, kind in BUILT_IN.items() if name != "adjacent"}


def spec_of(element, baseline=4):
    return load_station({"baseline": baseline, "elements": {"E": as_data(element)}}).elements["E"]


@pytest.mark.parametrize("kind", FIELD_ELEMENTS.values())
def test_exactly_the_rules_that_no_code_cites_are_declared_as_never_traced(kind):
    prefix, last, never_traced = kind.documented_rule_ids
    source = "".join(path.read_text("utf-8") for path in Path(inspect.getfile(kind)).parent.glob("*.py"))
    cited = {int(number) for number in re.findall(rf'"{prefix}\.(\d\d)"', source)}
    assert sorted([*cited, *never_traced]) == list(range(1, last + 1))


@pytest.mark.parametrize(
    ("part", "foreign"),
    [("A", [*range(38, 50)]), ("C", [*range(1, 38), *range(44, 50)]), ("P", [*range(1, 23), *range(24, 44)])],
)
def test_each_kind_of_detector_has_its_own_rules(part, foreign):
    """The headings of docs/train-detection.md."""
    spec = spec_of("{type: train_detection, sections: [A], track_circuits: [C], detection_points: [P]}")
    assert [number for number in range(60) if number in spec.parts[part].foreign_rules] == foreign


@pytest.mark.parametrize(
    ("kind", "timers"),
    [
        ("point", {"Con_tmax_PM_Operation": 12_000}),
        (
            "io",
            {
                "Con_t_Message_Delay_Time_On": 50,
                "Con_t_Message_Delay_Time_Off": 50,
                "Con_tmax_Switching_Period": 200,
            },
        ),
        (
            "level_crossing",
            {"Con_tmax_Closure_Time": 240_000, "Con_t_PDI_Con_Loss_Deactivation_Delay": 120_000},
        ),
        (
            "train_detection",
            {
                "Con_t_Inhibition_Timer": 1000,
                "Con_t_Delay_Of_Notification_Of_Availability": 0,
                "Con_t_Min_FC_P_or_FC_P_A": 1000,
                "Con_t_Max_FC_P_or_FC_P_A": 60_000,
                "Con_t_TDP_Delay": 1000,
                "Con_t_TDP_Undefined_Delay": 1000,
            },
        ),
    ],
)
def test_the_default_time_values_in_milliseconds(kind, timers):
    assert {rule.name: rule.default / 1000 for rule in BUILT_IN[kind].timer_rules} == timers


@pytest.mark.parametrize(
    ("kind", "variables"),
    [
        ("point", ("position", "movement")),
        ("light_signal", ("aspect",)),
        ("io", ("outputs", "inputs")),
        ("level_crossing", ("activation", "barriers")),
    ],
)
def test_a_timeline_shows_what_a_signaller_would_look_at(kind, variables):
    assert BUILT_IN[kind].timeline_variables == variables


@pytest.mark.parametrize(
    ("element", "lowest", "highest"),
    [
        ("{type: light_signal, aspects: {stop: {basic_aspect: N}}}", 0, 255),
        ("{type: light_signal, aspects: {stop: {basic_aspect: 1, speed: N}}}", 0, 255),
        ("{type: train_detection, unrequested_filling_level: N}", 0, 65535),
        ("{type: level_crossing, message_types: {Cd_Activation: N}}", 0, 65535),
        ("{type: point, pdi_version: N}", 0, 255),
    ],
)
def test_a_code_may_have_every_value_of_its_bytes(element, lowest, highest):
    def complaint(number):
        try:
            spec_of(element.replace("N}", f"{number}}}"))
        except InputError as error:
            return str(error)
        return ""

    assert not any(
        "at least" in complaint(number) or "at most" in complaint(number) for number in (lowest + 1, highest)
    )
    assert "at least" in complaint(lowest - 1)
    assert "at most" in complaint(highest + 1)


@pytest.mark.parametrize(("axles", "is_valid"), [(0, False), (1, True), (1000, True), (1001, False)])
def test_a_step_moves_1_to_1000_axles(axles, is_valid):
    step = {"do": {"element": "E", "action": "wheel_in", "axles": axles}}
    try:
        scenario_of("elements: {E: {type: train_detection}}", [step])
    except InputError:
        assert not is_valid
    else:
        assert is_valid


def test_a_campaign_commands_every_aspect_and_one_in_ten_dark():
    settings, random = spec_of("{type: light_signal}").settings, Random(1)
    drawn = [LightSignal.campaign_fields(settings, "Cd_Indicate_Signal_Aspect", random) for _ in range(1000)]
    assert {settings.aspect_with(fields) for fields in drawn} == {"stop", "caution", "proceed"}
    assert 70 < sum(fields.get("dark") == "dark" for fields in drawn) < 130
    assert LightSignal.campaign_fields(settings, "Cd_Set_Luminosity", random) is None


@pytest.mark.parametrize(
    ("element", "baseline", "unused"),
    [
        ("{type: light_signal, Con_Intentionally_Dark: true}", 4, {}),
        ("{type: light_signal, Con_Intentionally_Dark: false}", 4, {"dark": {"dark"}}),
        (
            "{type: light_signal, Con_Intentionally_Dark: true, "
            "Luminosity_Set_Unchangeable: true, Con_Luminosity: night}",
            4,
            {"luminosity": {"day"}},
        ),
        ("{type: io}", 4, {}),
        ("{type: io, outputs: {A: {Con_Monitored: false}, B: {Con_Flashing: false}}}", 4, {}),
        ("{type: io, outputs: {A: {Con_Monitored: false}}}", 4, {"output_states": {"disturbed"}}),
        (
            "{type: io, outputs: {A: {Con_Flashing: false}}}",
            4,
            {name: {"flashing"} for name in ("outputs", "reference_lines", "validation_lines")},
        ),
        ("{type: level_crossing, Con_Use_Isolation: false}", 4, {"closure_timer": {"overrun", "no_overrun"}}),
        (
            "{type: level_crossing, Con_Use_Isolation: false, Con_Use_Closure_Time: true, "
            "Con_Use_Local_Operation: false}",
            3,
            {
                "activation": {"isolated"},
                "status": {"isolated"},
                "closure_timer": {"not_applicable"},
                "handover": {"initiated", "established"},
            },
        ),
        (
            "{type: point, Con_Use_Unintended_Position: false}",
            4,
            {
                "position": {"unintended_position"},
                "ability": {"unable"},
                "degraded_position": {"degraded_left", "degraded_right", "not_degraded"},
            },
        ),
        (
            "{type: point, Con_Use_Unintended_Position: true, Con_Observe_Ability_To_Move: true, "
            "machines: {A: {}, B: {crucial: false}}}",
            4,
            {"degraded_position": {"not_applicable"}},
        ),
    ],
)
def test_the_values_that_the_settings_rule_out(element, baseline, unused):
    spec = spec_of(element, baseline)
    declared = spec.kind.unused_values(spec.settings, baseline)
    assert {name: set(values) for name, values in declared.items() if values} == unused


@pytest.mark.parametrize(
    ("machines", "words"),
    [
        ("{A: {crucial: false}}", "that is crucial"),
        ("{A: {Con_Drive_Capability: false}}", "with Con_Drive_Capability"),
    ],
)
def test_a_point_needs_a_crucial_machine_and_a_drive(machines, words):
    with pytest.raises(InputError, match=words):
        spec_of(f"{{type: point, machines: {machines}}}")


def test_the_built_in_kinds_are_installed_and_no_others():
    assert [installed_kind(name) for name in (*BUILT_IN, "no_such_kind")] == [*BUILT_IN.values(), None]


@pytest.mark.parametrize(("parts", "receives"), [("", True), ("sections: [T]", False)])
def test_a_train_detection_system_takes_commands_only_if_it_is_itself_the_section(parts, receives):
    spec = spec_of(f"{{type: train_detection, {parts}}}")
    assert TrainDetection.is_command_receiver(spec.settings) is receives


@pytest.mark.parametrize(
    ("element", "ignored_in"),
    [
        ("{type: point, Con_Observe_Ability_To_Move: true}", 3),
        ("{type: level_crossing, Con_Use_Isolation: false}", 4),
        ("{type: level_crossing, Con_Use_Pre_Activation: false}", 4),
        (
            "{type: adjacent, role: secondary, telegrams: {A: {message_type: 0x7001}}, "
            "interlocking_status_report: [A]}",
            3,
        ),
    ],
)
@pytest.mark.parametrize("baseline", [3, 4])
def test_a_setting_that_the_baseline_ignores_gets_a_warning(element, ignored_in, baseline):
    warnings = load_station({"baseline": baseline, "elements": {"E": as_data(element)}}).warnings
    assert ["this is ignored" in each.message or "it is ignored" in each.message for each in warnings] == [
        True
    ] * (baseline == ignored_in)
