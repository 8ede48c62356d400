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


JSON = '{"station": {"elements": {"W1": {"type": "point"}}}, "steps": [{"wait": 1}]}'


def collected(folder, files):
    told = []
    scenarios = collect_scenarios([fill(folder, {"a.yaml": SCENARIO} | files)], tell=told.append)
    return [scenario.name for scenario in scenarios], told


def test_a_scenario_in_json_is_run(tmp_path):
    assert collected(tmp_path, {"z/b.JSON": JSON}) == (["a", "b"], [])


@pytest.mark.parametrize("text", [JSON[:-1], JSON.replace("steps", "step"), JSON.replace("wait", "wiat")])
def test_a_faulty_scenario_in_json_is_an_error(tmp_path, text):
    with pytest.raises(InputError, match=r"b\.json"):
        collected(tmp_path, {"b.json": text})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.yaml.txt", SCENARIO),
        ("b.scenario", SCENARIO),
        ("b", JSON),
        (".b.yaml", SCENARIO),
        (".old/b.yaml", SCENARIO),
        ("b.json", f"[{JSON}]"),
        ("b.yaml", f"- {JSON}"),
        ("b.yaml", f"scenario: {JSON}"),
        ("b.yaml", "- expect: {element: W1, position: left}"),
    ],
)
def test_what_looks_like_a_scenario_and_is_not_run_gets_a_warning(tmp_path, name, text):
    names, (told,) = collected(tmp_path, {name: text})
    assert names == ["a"]
    assert told.warning
    assert told.message.startswith(f"passed over {tmp_path / name.split('/')[0]}: ")


def test_a_link_that_is_not_followed_gets_a_warning(tmp_path):
    fill(tmp_path, {"there/b.yaml": SCENARIO, "here/a.yaml": SCENARIO})
    (tmp_path / "here/linked").symlink_to(tmp_path / "there")
    (tmp_path / "here/lost.yaml").symlink_to(tmp_path / "gone.yaml")
    _, told = collected(tmp_path / "here", {})
    assert [each.message.rpartition(": ")[2] for each in told] == [
        "it is a link to a folder",
        "it does not lead to a file",
    ]


def test_other_yaml_gets_a_line_but_no_warning(tmp_path):
    _, told = collected(tmp_path, {"c.yaml": f"station: {{{STATION}}}\nruns: 2", "d.yaml": "stages: [build]"})
    assert [(each.warning, "campaign" in each.message.rpartition("yaml: ")[2]) for each in told] == [
        (False, True),
        (False, False),
    ]


def test_other_files_are_passed_over_in_silence(tmp_path):
    files = {
        "s.yaml": STATION,
        "package.json": '{"name": "a"}',
        "notes.md": "The station: it has steps: two.",
    }
    assert collected(tmp_path, files) == (["a"], [])
