"""A pattern that can never match is refused, and one that is only unlikely gets a warning."""

import re
from pathlib import Path

import pytest

import efes_sim
from efes_sim.base import bundled
from efes_sim.base.files import Duration, InputError, from_data
from efes_sim.base.sides import Side
from efes_sim.testbench.scenario.pattern_checks import CITED_OUTSIDE_ROWS
from efes_sim.testbench.scenario.pattern_reader import variables_of
from efes_sim.testbench.scenario.reader import collect_scenarios, read_steps
from tests.helpers import play, play_scenario, scenario_of

STATION = """
elements:
  W1: {type: point}
  M1: {type: point, mdm_used: true}
  A: {type: light_signal}
  IO1: {type: io}
  IO2: {type: io, outputs: {O1: {Con_Flashing: false}}}
  LC1: {type: level_crossing, Con_Use_Local_Operation: false}
  D: {type: train_detection, start_vacant: true, sections: [T1, T2]}
"""


@pytest.mark.parametrize("step", ["expect", "never", "reach"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, on, on]", "inputs can never be"),
        ("to: IO1, telegram: Cd_Set_Output_Channels, outputs: [on]", "outputs can never be"),
        ("element: IO1, picture: {inputs: [on]}", "inputs"),
        ("element: IO1, inputs: {not: [on]}", "inputs"),
        ("element: W1, driving: [PM2]", "driving can never be"),
        ("element: W1, driving: [PM1, PM1]", "driving can never be"),
        ("element: W1, turns: -1", "turns can never be"),
        ("element: IO1, validation_lines: [none, on]", "OUT2 is single"),
        ("element: A, aspect: not stop", "write {not: stop}"),
        ("element: A, picture: {luminosity: {not: [day, night, unknown]}}", "every value"),
        ("all: [{element: [W1, M1], position: left}, {element: W1, position: right}]", "at one moment"),
        ("element: W1, sdi: {RevisionCounter: -1}", "It goes from 0"),
        ("element: M1, css: abcd", "32 hexadecimal digits"),
        ("element: M1, revision: -1", "revision can never be"),
        ("from: W1, telegram: Msg_Point_Position, sender: M1", "sender can never be"),
        ("from: T1, telegram: Msg_TVPS_Occupancy_Status, sender: T2", "the sender is T1 here"),
        ("from: T1, telegram: Msg_TVPS_Occupancy_Status, filling_level: 70000", "filling_level"),
        ("from: T1, error: formal", "a bad telegram belongs to no part"),
        ("to: W1, telegram: Cd_Initialisation_Request, error: content", "no content error"),
        ("element: W1, picture: {}, position: left", '"picture" is empty'),
        ("element: W1, sdi: {}, position: left", '"sdi" is empty'),
        ("element: W1, display: {}, position: left", '"display" is empty'),
        ("element: W1, requirement: Eu.Gen.3728", "never appears in a trace"),
        ("any: [{element: W1, position: left}, {element: W1, driving: [pm1]}]", "driving can never be"),
        ("element: any, driving: [pm1]", "driving can never be"),
    ],
)
def test_what_cannot_occur_is_refused(step, keys, message):
    with pytest.raises(InputError, match=message):
        scenario_of(STATION, f"[{step}: {{{keys}}}]")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("never: {element: IO2, outputs: [flashing]}", "never has outputs flashing"),
        ("never: {element: LC1, handover: established}", "never has handover established"),
        ("never: {element: W1, requirement: Eu.Gen-SMI.124}", "a machine that W1 does not have"),
        ("never: {from: T1, telegram: Msg_Start_Initialisation}", "never names the part T1"),
        (
            "never: {from: W1, telegram: Msg_PDI_Version_Check, checksum: abcd}",
            "32 hexadecimal digits, not 4",
        ),
        ("expect: {element: W1, scp: [connected, disconnected]}", "always matches"),
        ("fault: {link: W1, kind: drop, probability: 0}", "probability"),
    ],
)
def test_what_is_unlikely_gets_a_warning(step, message):
    (warning,) = scenario_of(STATION, f"[{step}]").warnings
    assert message in str(warning)


@pytest.mark.parametrize(
    "keys",
    [
        "from: IO1, telegram: Msg_State_Of_Input_Channels, inputs: [on, off]",
        "element: W1, driving: [PM1]",
        "element: W1, driving: []",
        "element: W1, picture: {position: unknown}",
        "element: M1, css: 000102030405060708090a0b0c0d0e0f",
        "from: D, telegram: Msg_TVPS_Occupancy_Status, sender: T2",
        "to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4",
        "element: D, requirement: TDS.01",
    ],
)
def test_what_can_occur_gets_no_message(keys):
    assert scenario_of(STATION, f"[never: {{{keys}}}]").warnings == ()


@pytest.mark.parametrize(("name", "matches"), [("T1", False), ("T2", True), ("D", True)])
def test_a_rule_matches_only_the_part_that_applied_it_and_its_element(name, matches):
    steps = "[wait: 5s, do: {element: T2, action: wheel_in}, %s: {element: %s, requirement: TDS.01}]"
    play(STATION, steps % ("expect", name), passes=matches)
    play(STATION, steps % ("never", name), passes=not matches)


def test_a_part_shares_the_rows_of_its_element():
    play(
        STATION,
        "[wait: 5s, do: {element: D, action: reset}, expect: {element: T1, requirement: Eu.Gen.3330}]",
    )


def test_a_duration_that_is_left_empty_gets_a_warning():
    (warning,) = scenario_of(
        STATION, [{"never": {"element": "W1", "position": "left", "for": None}}]
    ).warnings
    assert '"for" is empty' in str(warning)


def test_every_id_that_an_end_can_trace_is_accepted():
    source = Path(efes_sim.__file__).parent
    folders = ("station/ends", "station/maintenance", "elements")
    text = "".join(path.read_text("utf-8") for folder in folders for path in (source / folder).rglob("*.py"))
    cited = set(re.findall(r'(?<!repairs\()"(Eu\.Gen(?:-SMI)?\.\d+|E\d+)"', text))
    assert cited >= CITED_OUTSIDE_ROWS
    for requirement in cited:
        scenario_of(STATION, f"[never: {{element: M1, requirement: {requirement}}}]")


def patterns_that_match(record, spec):
    data, name = record.data, record.data.get("part") or record.element
    if record.kind in ("transition", "entry", "rule", "discard", "diagnostic", "item") and data.get(
        "requirement"
    ):
        yield {"element": name, "requirement": data["requirement"]}
    if record.kind == "telegram" and "error" not in data:
        key = "from" if data["direction"] == Side.ELEMENT.direction else "to"
        fields = {label: value for label, value in data["fields"].items() if label != "protocol"}
        yield {key: name, "telegram": data["name"], **fields}
    if record.kind == "state":
        offered = variables_of(spec, name)
        for label, value in data["values"].items():
            group, dot, member = label.partition(".")
            if value is not None and label in offered:
                written = f"{value // 1000}ms" if offered[label] is Duration else value
                yield {"element": name, group: {member: written} if dot else written}


def test_nothing_that_occurs_in_the_bundled_scenarios_is_refused():
    seen, refused = set(), []
    for scenario in collect_scenarios([bundled.FOLDER]):
        for record in play_scenario(scenario).records:
            spec = scenario.station.elements.get(record.element)
            for pattern in patterns_that_match(record, spec) if spec else ():
                if (key := (spec.kind, spec.baseline, repr(pattern))) not in seen:
                    seen.add(key)
                    node = from_data([{"never": pattern}], scenario.name)
                    read_steps(node, scenario.station)
                    refused += [(scenario.name, pattern)] if node.failed else []
    assert len(seen) > 1000
    assert not refused, "\n".join(map(str, refused))
