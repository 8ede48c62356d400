import pickle

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.faults import fault_kinds
from efes_sim.testbench.campaign import campaign_from_data, load_campaign, run_one, scenario_for
from efes_sim.testbench.campaign.file import CHOICE_KEYS
from tests.elements.test_behaviour import ELEMENTS

STATION = {"elements": {"W1": {"type": "point"}, "S1": {"type": "light_signal"}}}


def campaign(**keys):
    return campaign_from_data({"station": STATION, **keys})


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"faults": ["dorp"]}, 'Did you mean "drop"'),
        ({"faults": [{"rate": 1}]}, 'needs "kind"'),
        ({"faults": [{"kind": "drop", "bits": 1}]}, "bits"),
        ({"faults": [{"kind": "drop", "telegram": "Cd_FC"}]}, "Cd_FC"),
        ({"faults": [{"kind": "drop", "rate": 0}]}, "rate"),
        ({"faults": [], "mode": "systematic"}, "at least one fault"),
        ({"runs": 0}, "runs"),
        ({"station": None}, 'needs "station"'),
        ({"invariants": ["saftey"]}, 'Write "protocol"'),
        ({"invariants": ["missing.py"]}, "there is no file"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_mistakes_are_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        campaign(**keys)


@pytest.mark.parametrize(
    ("code", "complaint"), [("1 / 0", "ZeroDivisionError"), ("", "defines no invariant")]
)
def test_a_useless_file_of_invariants_is_refused(tmp_path, code, complaint):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=complaint):
        campaign(invariants=str(tmp_path / "mine.py"))


def test_a_parameter_narrows_a_fault_to_the_elements_that_it_fits():
    (choice,) = campaign(faults=[{"kind": "drop", "telegram": "Cd_Move_Point"}]).faults
    assert choice.sites == ("W1",)


@pytest.mark.parametrize("baseline", [3, 4])
def test_no_parameter_of_a_fault_has_the_name_of_a_key_beside_it(baseline):
    elements = ELEMENTS | {"N1": {"type": "adjacent"}, "M1": {"type": "point", "mdm_used": True}}
    station = campaign(station={"baseline": baseline, "elements": elements}).station
    kinds = [kind for name, spec in station.owners.items() for kind in fault_kinds(spec, name).values()]
    taken = {*CHOICE_KEYS, "for", "link", "element"}
    assert [(k.name, p.name) for k in kinds for p in k.full_signature.parameters if p.name in taken] == []


def test_a_bandwidth_cap_has_both_its_size_and_its_rate():
    capped = campaign(faults=[{"kind": "bandwidth", "kbps": 12, "rate": 30}])
    steps = [step.data["fault"] for step in scenario_for(capped, 0, 0).steps if "fault" in step.data]
    assert (capped.faults[0].rate, {step["kbps"] for step in steps}) == (30, {12})


def test_the_fingerprint_follows_what_decides_results():
    usual = campaign().fingerprint()
    assert campaign(runs=5, name="other").fingerprint() == usual
    others = [campaign(duration="5s"), campaign(faults=["drop"]), campaign(mode="systematic")]
    assert len({usual, *(each.fingerprint() for each in others)}) == 4


@pytest.mark.parametrize("name", ["campaigns/passing_loop", "campaigns/every_state", "starter/campaign"])
def test_a_copy_in_another_process_would_give_the_same_results(name):
    original = load_campaign(f"bundled:{name}.yaml")
    copy = pickle.loads(pickle.dumps(original))
    run_one(original, 7, 0)
    assert copy.fingerprint() == original.fingerprint()
    assert run_one(copy, 7, 1) == run_one(original, 7, 1)
