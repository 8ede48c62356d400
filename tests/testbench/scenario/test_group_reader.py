"""Steps about several elements. Both signals start at stop, and the points on the right."""

import pytest

from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

STATION = "elements: {A: {type: light_signal}, F: {type: light_signal}, W1: {type: point}, W2: {type: point}}"
CONNECTED = "expect: {element: all, primary: ESTABLISHED}"
CODES = {"stop": 1, "proceed": 4}
BOTH_PROCEED = [
    "element: [A, F], aspect: proceed",
    "all: [{element: A, aspect: proceed}, {element: F, aspect: proceed}]",
    "all: [{element: A, aspect: proceed}, any: [{element: F, aspect: proceed}, {element: W1, turns: 9}]]",
]


def run(*steps, passes=True, station=STATION):
    return play(station, f"[{', '.join(steps)}]", passes=passes).outcome


def show(signal, aspect):
    return f"send: {{to: {signal}, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: {CODES[aspect]}}}"


@pytest.mark.parametrize("both", BOTH_PROCEED)
def test_two_signals_at_proceed_are_found(both):
    steps = (CONNECTED, show("A", "proceed"), "wait: 3s", show("F", "proceed"))
    run(*steps, f"expect: {{{both}}}")
    run(*steps, f"never: {{{both}}}", passes=False)


@pytest.mark.parametrize("both", BOTH_PROCEED)
def test_one_signal_alone_is_not_enough(both):
    run(CONNECTED, show("A", "proceed"), f"never: {{{both}}}")
    run(CONNECTED, show("A", "proceed"), f"expect: {{{both}}}", passes=False)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_signals_that_change_in_one_instant_are_never_at_proceed_together(order):
    swap = [show("A", "stop"), show("F", "proceed")][order]
    never = "never: {element: [A, F], set_aspect: proceed}"
    run(CONNECTED, show("A", "proceed"), "wait: 3s", *swap, never, "expect: {element: F, aspect: proceed}")


def test_a_short_overlap_is_found():
    steps = (
        CONNECTED,
        show("A", "proceed"),
        "wait: 3s",
        show("F", "proceed"),
        "wait: 1ms",
        show("A", "stop"),
    )
    run(*steps, "never: {element: [A, F], set_aspect: proceed}", passes=False)


def test_every_element_waits_for_the_last_one():
    cut = "fault: {link: W2, kind: partition, for: 20s}"
    run(cut, "expect: {element: all, primary: ESTABLISHED, after: 20s, within: 30s}")
    failure = run(cut, CONNECTED, passes=False).failure
    assert (failure.element, failure.expected) == ("W2", "every element with primary=ESTABLISHED within 10s")
    assert failure.instead.startswith("W2: primary has been ")


def test_every_element_means_those_that_have_the_variable():
    run(CONNECTED, "expect: {element: all, position: right}")


def test_any_element_names_the_one_that_matched():
    failure = run(
        CONNECTED,
        "do: {element: W2, action: sil_failure}",
        "never: {element: any, est: FALLBACK_MODE}",
        passes=False,
    ).failure
    assert failure.element == "W2"
    assert failure.instead.endswith("W2 with est=FALLBACK_MODE")


def test_a_telegram_from_any_element():
    throw = "send: {to: W2, telegram: Cd_Move_Point, target: left}"
    run(CONNECTED, "never: {from: any}")
    run(CONNECTED, throw, "expect: {from: any, telegram: Msg_Point_Position, position: left}")


def test_a_failure_shows_the_variables_and_telegrams_of_each_element_in_it():
    steps = (CONNECTED, show("A", "proceed"), "wait: 3s", show("F", "proceed"))
    failure = run(*steps, f"never: {{{BOTH_PROCEED[0]}}}", passes=False).failure
    assert [line.partition(" since")[0] for line in failure.variables] == [
        "A: aspect has been proceed",
        "F: aspect has been proceed",
    ]
    commands = [line.split()[1] for line in failure.exchanges if "Cd_Indicate_Signal_Aspect" in line]
    assert commands == ["A", "F"]
    assert not any(" W1 " in line for line in failure.exchanges)


def test_a_failure_in_a_large_station_shows_only_the_elements_that_caused_it():
    station = f"elements: {{{', '.join(f'P{n}: {{type: point}}' for n in range(30))}}}"
    failure = run("fault: {link: P17, kind: partition}", CONNECTED, passes=False, station=station).failure
    assert [line.partition(":")[0] for line in failure.variables] == ["P17"]


@pytest.mark.parametrize("word", ["all", "any"])
def test_an_element_with_such_an_id_keeps_its_meaning(word):
    station = f"elements: {{{word}: {{type: point}}, W2: {{type: point}}}}"
    stop = "do: {element: W2, action: power_off}"
    run(stop, f"expect: {{element: {word}, est: OPERATIONAL}}", station=station)
    run(stop, f"never: {{element: {word}, est: NO_OPERATING_VOLTAGE}}", station=station)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("all: []", '"all" lists no pattern'),
        ("any: ", '"any" lists no pattern'),
        ("element: [], aspect: stop", "takes one id"),
        ("element: [A, A], aspect: stop", "listed twice"),
        ("element: [A, G], aspect: stop", '"G"'),
        ("element: [A, W1], aspect: stop", "aspect"),
        ("element: any, aspekt: stop", "aspekt"),
        ("element: any, aspect: green", "green"),
        ("from: [A, F]", "takes one id"),
        ("all: [{from: A}, {from: F}]", "only variables can hold at one moment"),
        ("all: [{element: A, aspect: stop}, {element: A, aspect: proceed}]", "cannot be stop and proceed"),
        ("any: [{element: A, aspect: stop, for: 1s}]", '"for"'),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scenario_of(STATION, f"[never: {{{keys}}}]")


def test_never_for_every_element_suggests_any():
    (warning,) = scenario_of(STATION, "[never: {element: all, est: FALLBACK_MODE}]").warnings
    assert 'write "element: any"' in str(warning)


MIXED = """
elements:
  A: {type: light_signal}
  F: {type: light_signal, aspects: {stop: {basic_aspect: 1}, proceed: {basic_aspect: 4}}}
  W1: {type: point, Con_Use_Unintended_Position: true}
  W2: {type: point, Con_Use_Unintended_Position: true, baseline: 3}
"""
TRAIL = "do: {{element: {}, action: trail}}"


@pytest.mark.parametrize(
    ("cause", "pattern"),
    [
        (show("F", "proceed"), "element: any, aspect: [caution, proceed]"),
        (show("F", "proceed"), "element: any, aspect: {not: [caution, stop]}"),
        ("do: {element: W2, action: power_off}", "element: any, primary: {not: [ESTABLISHED, SUSPENDED]}"),
        (TRAIL.format("W1"), "element: any, position: [trailed, unintended_position]"),
        (TRAIL.format("W2"), "element: any, position: [trailed, unintended_position]"),
        (
            TRAIL.format("W2"),
            "from: any, telegram: Msg_Point_Position, position: [trailed, unintended_position]",
        ),
        (
            "do: {element: W2, action: fail_drive}, send: {to: W2, telegram: Cd_Move_Point, target: left}",
            "from: any, telegram: [Msg_Timeout, Msg_Movement_Failed]",
        ),
        (
            f"{TRAIL.format('W1')}, {TRAIL.format('W2')}",
            "element: all, position: [trailed, unintended_position]",
        ),
    ],
)
def test_an_element_takes_part_with_those_of_the_values_that_it_has(cause, pattern):
    run(CONNECTED, f"never: {{{pattern}}}", station=MIXED)
    run(CONNECTED, cause, f"never: {{{pattern}}}", station=MIXED, passes=False)


def test_a_value_that_only_others_have_is_always_excluded():
    run(CONNECTED, "expect: {element: [A, F], aspect: {not: caution}}", station=MIXED)


@pytest.mark.parametrize("element", ["any", "all", "[A, F]"])
@pytest.mark.parametrize("values", ["[caution, proceed, procede]", "{not: procede}", "[procede, stob]"])
def test_a_value_that_no_element_has_is_refused(element, values):
    with pytest.raises(InputError, match='"procede"'):
        scenario_of(MIXED, f"[never: {{element: {element}, aspect: {values}}}]")
