from collections import Counter

import pytest

from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.faults import fault_kinds
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.campaign import Summary, campaign_from_data, load_campaign, run_one, scenario_for
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario.pattern_reader import variables_of
from efes_sim.testbench.testbed import Clock, Setup
from tests.elements.test_behaviour import ELEMENTS
from tools import soak

ADJACENT = {"type": "adjacent", "telegrams": {"Msg_A": {"message_type": 200}}, "status_report": "Msg_A"}


def one_point(baseline=4, **keys):
    return campaign_from_data(
        {"station": {"baseline": baseline, "elements": {"W1": {"type": "point"}}}, **keys}
    )


def steps_of(campaign, runs, keyword):
    scenarios = (scenario_for(campaign, 0, number) for number in range(runs))
    return [step.data[keyword] for scenario in scenarios for step in scenario.steps if keyword in step.data]


def test_all_means_every_kind_of_fault():
    campaign = one_point()
    used = {step["kind"] for step in steps_of(campaign, 150, "fault")}
    assert used == set(fault_kinds(campaign.station.elements["W1"]))


def test_listed_faults_keep_their_rates_and_parameters():
    campaign = one_point(faults=[{"kind": "drop", "rate": 6, "count": 3}, {"kind": "freeze", "rate": 1}])
    faults = steps_of(campaign, 100, "fault")
    counts = Counter(step["kind"] for step in faults)
    assert counts.keys() == {"drop", "freeze"}
    assert counts["drop"] == pytest.approx(600, rel=0.35)
    assert counts["freeze"] == pytest.approx(100, rel=0.35)
    assert {step["count"] for step in faults if step["kind"] == "drop"} == {3}


@pytest.mark.parametrize("baseline", [3, 4])
def test_the_systematic_mode_starts_a_fault_in_every_state(baseline):
    campaign, summary = one_point(baseline, mode="systematic", faults=["corrupt"]), Summary()
    for number in range(campaign.runs):
        summary.add(run_one(campaign, 0, number))
    variables = variables_of(campaign.station.elements["W1"], "W1")
    states = {
        f"{v} {state}" for v in ("est", "est_substate", "pdi", "primary") for state in variables.get(v, ())
    }
    # These need a list of versions, and an MDM.
    states -= {"primary OTHER_VERSION_REQUIRED", "est_substate WAITING_FOR_DATA_UPDATE"}
    assert states - summary.to_json()["matrix"]["corrupt"].keys() == set()
    assert summary.failed == 0
    assert summary.to_json()["faults"].keys() == {"corrupt"}  # Not those that led to the states.


@pytest.mark.parametrize("baseline", [3, 4])
def test_nothing_is_found_in_unusual_elements(baseline):
    elements = ELEMENTS | {
        "neighbour": ADJACENT,
        "other_neighbour": ADJACENT | {"role": "secondary"},
        "mismatched": {"type": "point", "expects": {"css": "ab" * 16}},
        "maintained": {"type": "point", "mdm_used": True},
        "off": {"type": "point", "powered": False},
    }
    campaign = campaign_from_data({"station": {"baseline": baseline, "elements": elements}})
    assert [result.message for n in range(12) if not (result := run_one(campaign, 0, n)).passed] == []


@pytest.mark.parametrize("baseline", [3, 4])
def test_the_systematic_mode_reaches_the_states_of_the_smi(baseline):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point", "mdm_used": True}}}
    campaign = campaign_from_data({"station": station, "mode": "systematic", "faults": ["power_cut"]})
    results = [run_one(campaign, 0, number) for number in range(campaign.runs)]
    hit = {state for result in results for fault in result.faults for state in fault.states}
    states = {f"smi {state}" for state in variables_of(campaign.station.elements["W1"], "W1")["smi"]}
    assert states - hit <= {"smi INITIALIZATION"}  # The machine leaves it in the step that enters it.
    assert [result.message for result in results if not result.passed] == []


def test_a_share_of_the_soak_finds_nothing(capsys):
    assert soak.main(["--runs", "20", "--jobs", "1"]) == 0
    assert capsys.readouterr().out == "Baseline 3: 20 runs, 0 failed\nBaseline 4: 20 runs, 0 failed\n"


@pytest.mark.parametrize("number", range(4))
def test_runs_need_only_the_elements_to_be_simulated(number):
    # An outside interlocking has its own operator, so these faults need none.
    data = load_campaign("bundled:campaigns/passing_loop.yaml").to_data()
    campaign = campaign_from_data(
        data | {"faults": ["partition", "power_cut", "interlocking_restart", "drop"]}
    )
    scenario = scenario_for(campaign, 0, number, [Side.ELEMENT])
    outside = Simulation(scenario.station, sides=[Side.INTERLOCKING])
    run = ScenarioRun(scenario, Setup((Side.ELEMENT,), Clock.VIRTUAL, InMemory(outside)))
    outside.start()
    run.play()
    assert run.outcome.failure is None
