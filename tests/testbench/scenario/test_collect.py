import pytest

from efes_sim.base.files import InputError
from efes_sim.testbench.scenario.reader import collect_scenarios

STATION = "elements: {W1: {type: point}}"
SCENARIO = f"station: {{{STATION}}}\nsteps: [wait: 1s]"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_a_folder_gives_its_scenarios_in_order(tmp_path):
    files = {"z/b.YML": SCENARIO, "a.yaml": SCENARIO, ".hidden/c.yaml": SCENARIO, "s.yaml": STATION}
    fill(tmp_path, files | {"other.yaml": "stages: [build]"})
    assert [scenario.name for scenario in collect_scenarios([tmp_path])] == ["a", "b"]


def test_a_misspelt_scenario_is_not_passed_over(tmp_path):
    fill(tmp_path, {"a.yaml": SCENARIO, "b.yaml": "staton: a\nstep: []", "c.yaml": SCENARIO + "\nnam: x"})
    with pytest.raises(InputError) as raised:
        collect_scenarios([tmp_path])
    assert [problem.place.name[-6:] for problem in raised.value.problems] == ["b.yaml", "b.yaml", "c.yaml"]


@pytest.mark.parametrize(("name", "words"), [("", "no scenario in"), ("s.yaml", "is a station")])
def test_running_nothing_is_an_error(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        collect_scenarios([fill(tmp_path, {"s.yaml": STATION}) / name])
