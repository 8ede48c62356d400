import pickle

import pytest

from efes_sim.campaign import campaign_from_data, load_campaign, run_one
from efes_sim.files import InputError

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
        ({"invariants": ["saftey"]}, 'Write "safety"'),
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
