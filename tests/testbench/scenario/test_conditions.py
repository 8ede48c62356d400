"""Patterns with several values, or with excluded ones. A point starts on the right."""

import pytest

from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

STATION = "elements: {W1: {type: point}, IO1: {type: io}}"
CONNECTED = "expect: {element: all, primary: ESTABLISHED}"
THROW = "send: {to: W1, telegram: Cd_Move_Point, target: left}"


def run(*steps, passes=True):
    return play(STATION, f"[{', '.join(steps)}]", passes=passes).outcome


@pytest.mark.parametrize(
    ("condition", "matches"),
    [
        ("[left, right]", True),
        ("[left, no_end_position]", False),
        ("{one_of: [right]}", True),
        ("{one_of: [left]}", False),
        ("{not: left}", True),
        ("{not: right}", False),
        ("{not: [left, no_end_position]}", True),
        ("{not: [left, right]}", False),
        ("{not: {one_of: [left, right]}}", False),
    ],
)
@pytest.mark.parametrize("form", ["position: %s", "picture: {position: %s}"])
def test_expect_and_never_agree_on_a_variable(form, condition, matches):
    pattern = f"{{element: W1, {form % condition}}}"
    run(CONNECTED, f"expect: {pattern}", passes=matches)
    run(CONNECTED, f"never: {pattern}", passes=not matches)


@pytest.mark.parametrize(
    ("keys", "matches"),
    [
        ("telegram: Msg_Point_Position, position: [left, right]", True),
        ("telegram: Msg_Point_Position, position: {not: [left, no_end_position]}", False),
        ("telegram: [Msg_Movement_Failed, Msg_Point_Position]", True),
        ("telegram: [Msg_Movement_Failed, Msg_Start_Initialisation]", False),
        ("telegram: {not: Msg_Point_Position}", False),
        ("telegram: {not: Msg_Movement_Failed}", True),
        ("error: [formal, content]", False),
    ],
)
def test_telegrams_of_a_throw(keys, matches):
    run(CONNECTED, THROW, f"never: {{from: W1, {keys}}}", passes=not matches)


def test_an_excluded_class_of_error_does_not_match_a_good_telegram():
    run(CONNECTED, THROW, "never: {to: W1, error: {not: formal}}")


def test_a_list_of_requirements_matches_one_of_them():
    reset = "do: {element: W1, action: reset}"
    run(CONNECTED, reset, "expect: {element: W1, requirement: [P.07, Eu.Gen.3330], within: 0s}")


def test_a_list_stays_one_value_where_the_variable_is_a_list():
    run(CONNECTED, "expect: {element: IO1, inputs: [off, off]}")
    run(CONNECTED, "expect: {element: IO1, inputs: {one_of: [[on, on], [off, off]]}}")
    run(CONNECTED, "never: {element: IO1, inputs: {not: [off, off]}}")


def test_a_failure_says_the_condition_in_words():
    failure = run(CONNECTED, "expect: {element: W1, position: {not: [left, right]}}", passes=False).failure
    assert failure.expected == "W1 with position=(neither left nor right) within 10s"
    assert failure.instead.startswith("position has been right since")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("position: []", "this list has no value"),
        ("position: {one_of: []}", '"one_of" lists no value'),
        ("position: {not: []}", "this list has no value"),
        ("position: {not: {not: left}}", '"not" cannot stand inside "not"'),
        ("position: {not: left, one_of: [right]}", "give only one of"),
        ("position: {nott: left}", "nott"),
        ("position: [left, rigth]", "rigth"),
        ("position: {not: rigth}", "rigth"),
        ("scp: {not: [connected, disconnected]}", "every value of scp is excluded"),
        ("requirement: {not: P.07}", "a requirement cannot be excluded"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scenario_of(STATION, f"[never: {{element: W1, {keys}}}]")
