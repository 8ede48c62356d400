import pytest

from efes_sim.base.files import InputError, from_data
from efes_sim.testbench.scenario import load_scenarios, read_scenarios
from tests.helpers import play_scenario, scenario_of

STATION = "station: {elements: {W1: {type: point}}}\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "scenario.yaml").write_text(text, "utf-8")
        return load_scenarios(tmp_path / "scenario.yaml")

    return load


def problems_in(load, text):
    with pytest.raises(InputError) as raised:
        load(text)
    return raised.value.problems


def test_a_scenario_with_every_kind_of_step_passes(load, tmp_path):
    (tmp_path / "station.yaml").write_text("elements: {W1: {type: point}}")
    (scenario,) = load("""
        station: station.yaml
        requirements: [Eu.Gen.3320]
        steps:
          - expect: {element: W1, primary: ESTABLISHED, within: 5s}
          - send:   {to: W1, telegram: Cd_Move_Point, target: left}
          - expect: {from: W1, telegram: Msg_Point_Position, position: left, after: 2s, within: 4s}
          - never:  {from: W1, telegram: Msg_Movement_Failed, for: 15s}
          - fault:  {link: W1, kind: partition, for: 5s}
          - expect: {element: W1, est: INITIALISING, within: 3s}
          - expect: {element: W1, est: OPERATIONAL, within: 10s}
          - do:     {element: W1, action: power_off}
          - wait:   1h
    """)
    assert play_scenario(scenario).outcome.failure is None


@pytest.mark.parametrize(
    ("step", "culprit", "words"),
    [
        ("expct: {element: W1}", "expct", 'mean "expect"?'),
        ("expect: {element: w1, est: BOOTING}", "w1", 'mean "W1"?'),
        ("expect: {elment: W1, est: BOOTING}", "elment", 'mean "element"?'),
        ("expect: {form: W1}", "form", 'mean "from"?'),
        ("expect: {element: W1, est: BOTING}", "BOTING", 'mean "BOOTING"?'),
        ("expect: {element: W1, picture: {positon: left}}", "positon", 'mean "position"?'),
        ("expect: {element: W1, picture: {}}", "{", "nothing to look for"),
        ("expect: {element: W1, telegram: Msg_Point_Position}", "telegram", '"from: W1"'),
        ("send: {to: W1, telegam: Cd_Move_Point, target: left}", "telegam", 'mean "telegram"?'),
        ("send: {to: W1, telegram: Cd_Move_Pont}", "Cd_", 'mean "Cd_Move_Point"?'),
        ("send: {to: W1, telegram: Cd_Move_Point, taget: left}", "taget", 'mean "target"?'),
        ("send: {to: W1, telegram: Cd_Move_Point}", "{", 'needs the field "target"'),
        ("send: {to: W1, from: W1}", "{", "only one of"),
        ("do: {element: W1, acton: trail}", "acton", 'mean "action"?'),
        ("do: {element: W1, action: trial}", "trial", 'mean "trail"?'),
        ("fault: {link: W1, knd: partition}", "knd", 'mean "kind"?'),
        ("fault: {link: W1}", "{", 'needs "kind"'),
        ("wait: soon", "soon", "a duration"),
        ("wait", "wait", "exactly one step"),
    ],
)
def test_one_mistake_is_one_problem_with_its_place(load, step, culprit, words):
    (problem,) = problems_in(load, f"{STATION}steps:\n- {step}")
    assert (problem.place.line, problem.place.column) == (3, 3 + step.index(culprit))
    assert words in problem.render()


def test_misspelt_steps_are_not_also_missing(load):
    (problem,) = problems_in(load, f"{STATION}step: [wait: 1s]")
    assert 'mean "steps"?' in problem.hint


def test_steps_are_checked_despite_a_faulty_element_but_not_blamed_for_it(load):
    text = "station: {elements: {W1: {type: x}}}\nsteps:\n- do: {element: W1, action: reset}\n- wait: x"
    assert [problem.place.line for problem in problems_in(load, text)] == [1, 4]


@pytest.mark.parametrize(
    ("element", "step", "words"),
    [
        ("{type: train_detection, sections: 'T1, T2'}", "wait: 1", "Put a list in brackets"),
        ("{type: io, inputs: [gate, key]}", "never: {element: X, inputs: [on]}", "each channel: 2, not 1"),
        (
            "{type: io}",
            "do: {element: X, action: set_input_line, channel: IN1, line: reference, value: on}",
            "Use set_input",
        ),
        ("{type: point, baseline: 5}", "wait: 1", 'not a choice for "baseline"'),
        ("{type: point}", "expect: {element: X, picture.position: left}", '"picture: {position: ...}"'),
        ("{type: point, travel_time: x}", "expect: {element: Y, est: BOOTING}", "Choose from: X."),
    ],
)
def test_a_slip_gets_the_way_out(element, step, words):
    with pytest.raises(InputError) as error:
        scenario_of(f"elements: {{X: {element}}}", f"[{step}]")
    assert words in str(error.value)


def test_a_mistake_is_told_once_for_both_baselines():
    step = {"expect": {"element": "W1", "sdi": {"Status": "up"}}}
    data = {"baselines": [3, 4], "station": {"elements": {"W1": {"type": "point"}}}, "steps": [step]}
    with pytest.raises(InputError) as error:
        read_scenarios(from_data(data, "test"), "test")
    assert len(error.value.problems) == 1
