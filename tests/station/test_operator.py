"""The operator's steps, with the built-in interlocking and with a program."""

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.testbench.lockstep import LockstepDriver
from tests.helpers import play, scenario_of
from tests.lockstep_programs import log_of, needs_posix, play_against, program, scenario_for

ELEMENTS = {"W1": {"type": "point"}, "TDS": {"type": "train_detection", "sections": {"T1": {}}}}
COMMANDS = {
    "set_route": '{"from": "{entry}", "to": "{exit}"}',
    "cancel_route": "cancel {route}",
    "move_point": "point {point} {position}",
    "force_clear": "clear {section}",
    "reset_severe_error": "reset {element}",
}
STATION = {"interlocking": {"commands": COMMANDS}, "elements": ELEMENTS}


@needs_posix
def test_each_action_becomes_its_line_and_values_stay_text():
    steps = """
        - do: {action: set_route, entry: "{exit}", exit: "$(x) \\\\1"}
        - do: {action: cancel_route, route: A to N1}
        - do: {action: move_point, point: W1, position: left}
        - do: {action: force_clear, section: T1}
        - do: {action: reset_severe_error, element: W1}
        - do: {action: reset_severe_error, primary: TDS}
        - do: {action: command, text: heat on}
    """
    assert log_of(play_against(program(echo=True), steps, STATION))[2:-1] == [
        'command {"from": "{exit}", "to": "$(x) \\1"}',
        "command cancel A to N1",
        "command point W1 left",
        "command clear T1",
        "command reset W1",
        "command reset TDS",
        "command heat on",
    ]


@pytest.mark.parametrize("baseline", [3, 4])
def test_the_built_in_interlocking_carries_out_the_same_steps(baseline):
    steps = """
        - do: {action: move_point, point: W1, position: left}
        - expect: {output: "move_point W1 refused: the connection is not established"}
        - expect: {element: W1, pdi: ESTABLISHED}
        - do: {action: move_point, point: W1, position: left}
        - expect: {element: W1, position: left}
        - do: {action: command, text: point W1 right}
        - expect: {element: W1, position: right}
        - do: {action: force_clear, section: T1}
        - expect: {to: T1, telegram: Cd_FC, mode: fc_u}
        - send: {from: W1, raw: "00"}
        - expect: {element: W1, primary: IMPERMISSIBLE}
        - never: {element: W1, primary: ESTABLISHED, for: 5s}
        - do: {action: reset_severe_error, element: W1}
        - expect: {element: W1, primary: ESTABLISHED}
    """
    play({"baseline": baseline, "elements": ELEMENTS}, steps)


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("heat on", "unknown command: heat on"),
        ("point T1 left", "move_point T1 refused: there is no such point"),
        ("point W1 up", "move_point W1 refused: the position must be left or right"),
        ("cancel R1", "cancel_route refused: the built-in interlocking sets no routes without a layout"),
    ],
)
def test_the_built_in_interlocking_says_why_it_refuses_a_line(line, answer):
    assert log_of(play(STATION, [{"do": {"action": "command", "text": line}}])) == [answer]


def test_the_built_in_interlocking_sets_no_route_without_a_layout():
    failure = play(STATION, "[do: {action: set_route, entry: A, exit: B}]", passes=False).outcome.failure
    assert (failure.code, failure.instead) == (
        "step_not_possible",
        "the built-in interlocking sets no routes without a layout",
    )


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"action": "command", "text": "a\nb"}, "line break"),
        ({"action": "command", "text": "a\u2028b"}, "line break"),
        ({"action": "command", "text": "x" * 8200}, "8 KiB"),
        ({"action": "command"}, 'command needs "text"'),
        ({"action": "set_route", "entry": "A\r", "exit": "B"}, "line break"),
        ({"action": "set_route", "entry": "A" * 5000, "exit": "B" * 5000}, "8 KiB"),
        ({"action": "set_route", "route": "R"}, 'set_route needs "entry"'),
        ({"action": "move_point", "point": "T1", "position": "left"}, "W1"),
        ({"action": "move_point", "point": "W1", "position": "lft"}, "left"),
        ({"action": "force_clear", "section": "TDS"}, "T1"),
        ({"action": "reset_severe_error", "element": "W9"}, "W9"),
    ],
)
def test_a_bad_request_is_refused_before_the_run(body, words):
    with pytest.raises(InputError, match=words):
        scenario_of(STATION, [{"do": body}])


def test_a_program_needs_a_line_for_the_action():
    driver = LockstepDriver(Side.INTERLOCKING, "unused")
    with pytest.raises(InputError, match=r'commands: \{force_clear: "clear \{section\}"\}'):
        scenario_for(driver, {"elements": ELEMENTS}, "[do: {action: force_clear, section: T1}]")


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ({"move_point": "point {id}"}, r"no value \{id\}. It has: \{point\}, \{position\}"),
        ({"move_point": "a\nb"}, "line break"),
        ({"move_point": " "}, "empty"),
        ({"move_pont": "x"}, "move_point"),
    ],
)
def test_a_bad_line_in_the_station_is_refused(commands, words):
    with pytest.raises(InputError, match=words):
        load_station({"interlocking": {"commands": commands}, "elements": ELEMENTS})


def test_the_lines_and_the_reaction_time_are_part_of_a_stations_data():
    station = load_station({**STATION, "interlocking": {"commands": COMMANDS, "reaction_time": "250ms"}})
    again = load_station(station.to_data())
    assert (again.commands, again.reaction_time) == (COMMANDS, 250_000)


SAYS_A_THEN_B = "- do: {action: command, text: a}\n- do: {action: command, text: b}\n"


@pytest.mark.parametrize(
    ("steps", "code"),
    [
        (SAYS_A_THEN_B + "- expect: {output: 'command: b'}", None),
        (SAYS_A_THEN_B + "- expect: {any: [{output: zz}, {output: ': b'}]}", None),
        (SAYS_A_THEN_B + "- never: {output: zz}", None),
        (SAYS_A_THEN_B + "- never: {output: ': b'}", "forbidden_match"),
        (SAYS_A_THEN_B + "- expect: {output: ': a'}", "no_match"),
        (SAYS_A_THEN_B + "- expect: {output: ': b'}\n- expect: {output: ': b'}", "no_match"),
        (SAYS_A_THEN_B + "- expect: {element: W1, pdi: ESTABLISHED}\n- expect: {output: ': b'}", None),
    ],
)
def test_the_log_is_read_in_order_like_an_elements_records(steps, code):
    failure = play(STATION, steps, passes=code is None).outcome.failure
    assert (failure and failure.code) == code


def test_the_built_in_interlocking_reads_an_id_with_a_blank():
    steps = "[wait: 3s, do: {action: command, text: point W 1 left}, expect: {element: W 1, position: left}]"
    play({"elements": {"W": {"type": "point"}, "W 1": {"type": "point"}}}, steps)
