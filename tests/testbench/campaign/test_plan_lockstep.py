"""The runs for a program in lockstep. A second simulation stands in for the program."""

import pickle
from collections import Counter
from functools import cache
from itertools import pairwise

import pytest

from efes_sim.base.sides import Side
from efes_sim.testbench.campaign import Summary, campaign_from_data
from efes_sim.testbench.campaign.plan import RECOVER_ALL
from efes_sim.testbench.campaign.plan_lockstep import LockstepPlanner
from efes_sim.testbench.campaign.random_steps import operator_requests
from efes_sim.testbench.campaign.reachable_states import one_for_each_state, until_established
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario.step_data import ids_in
from tests.elements.test_behaviour import ELEMENTS
from tests.helpers import scenario_of
from tests.testbench.campaign.drivers import OutsideInterlocking

POINTS = {f"W{number}": {"type": "point"} for number in range(6)}
COMMANDS = {"move_point": "p {point} {position}", "reset_severe_error": "r {element}"}


def planner_of(commands=COMMANDS, **keys):
    station = {"interlocking": {"commands": commands}, "elements": POINTS}
    return LockstepPlanner(campaign_from_data({"station": station, **keys}), 0, Side.ELEMENT)


@cache
def plans():
    planner = planner_of()
    return [planner.plan(number) for number in range(16)]


def faults_in(plan):
    return [step for step in plan.steps if "fault" in step]


def test_the_whole_station_is_up_and_only_a_few_elements_get_faults():
    for plan in plans():
        assert plan.station.elements.keys() == POINTS.keys()
        assert 1 <= len({name for step in faults_in(plan) for name in ids_in(step)}) <= 4
        assert plan.steps[-1] == RECOVER_ALL


def test_faults_are_repeated_and_come_on_several_elements_at_once():
    assert any(first == second for plan in plans() for first, second in pairwise(faults_in(plan)))
    between_waits = ("".join(step_of(each) for each in plan.steps).split("|") for plan in plans())
    assert any(len(set(part.split())) > 1 for parts in between_waits for part in parts)


def step_of(step):
    """Return the element of a fault, and a bar for a step that takes time."""
    if "fault" in step:
        return f"{ids_in(step)[0]} "
    return "" if "do" in step else "|"


def test_the_operator_uses_the_lines_that_the_station_has():
    actions = Counter(step["do"]["action"] for plan in plans() for step in plan.steps if "do" in step)
    assert actions["move_point"]
    assert actions["reset_severe_error"]
    silent = planner_of({})
    steps = [step for number in range(4) for step in silent.plan(number).steps]
    assert not {step["do"]["action"] for step in steps if "do" in step} & COMMANDS.keys()


@pytest.mark.parametrize("baseline", [3, 4])
def test_each_request_can_be_read_whatever_the_element(baseline):
    elements = ELEMENTS | {"N1": {"type": "adjacent"}, "N2": {"type": "adjacent", "role": "secondary"}}
    commands = COMMANDS | {"force_clear": "c {section}"}
    station = {"baseline": baseline, "interlocking": {"commands": commands}, "elements": elements}
    campaign = campaign_from_data({"station": station})
    steps = [step for name in elements for step in operator_requests(campaign.station, name)]
    assert {campaign.read_step(step).data["do"]["action"] for step in steps} == commands.keys()


def test_a_run_does_not_depend_on_those_before_it():
    assert pickle.loads(pickle.dumps(planner_of())).plan(9).steps == plans()[9].steps


def test_what_no_program_can_notice_is_not_called_undetected():
    withheld = {"kind": "withhold", "telegram": "Msg_Point_Position", "direction": "from_element"}
    steps = [
        {"expect": {"element": "W1", "pdi": "ESTABLISHED"}},
        {"fault": {"link": "W1", **withheld}},
        {"do": {"element": "W1", "action": "lose_detection"}},
        {"wait": "5s"},
    ]
    summary = Summary(has_dut=True)
    summary.add(
        play(scenario_of({"elements": {"W1": {"type": "point"}}}, steps), driver=OutsideInterlocking())
    )
    data = summary.to_json()
    assert (data["undetected"], data["faults"]["withhold"]["unnoticeable"]) == (0, 1)
    assert '"unnoticeable" is no defect' in summary.text()


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("side", Side)
def test_the_way_to_a_hidden_state_ends_when_that_state_begins(baseline, side):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point"}}}
    campaign = campaign_from_data({"station": station})
    hidden = ("primary",) if side is Side.ELEMENT else ("pdi", "est")
    paths = one_for_each_state([p for p in campaign.state_paths("W1", (side,)) if p.variable in hidden])
    assert len(paths) >= 7
    for path in paths:
        opening = until_established(campaign.station.elements["W1"], [side]) if path.setup_steps else []
        run = ScenarioRun(scenario_of(station, [*opening, *path.steps(), {"note": "there"}, {"wait": "1ms"}]))
        records = []
        run.trace.listen(records.append)
        run.play()
        (there,) = (record.time for record in records if record.kind == "note")
        entered = [
            r.time for r in records if r.kind == "state" and r.data["values"].get(path.variable) == path.state
        ]
        assert there in entered, path.label
