import json

import pytest

from tests.helpers import efes_sim, quick_station, running, serving, write_yaml

STEPS = [
    {"expect": {"element": "W1", "primary": "ESTABLISHED", "within": "30s"}},
    {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
    {"expect": {"from": "W1", "telegram": "Msg_Point_Position", "position": "left", "within": "30s"}},
    {"wait": "300ms"},
]


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def replay(folder, lines, tail=""):
    path = folder / "edited.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines) + tail)
    return efes_sim("replay", path)


def index_of(lines, **wanted):
    return next(index for index, line in enumerate(lines) if wanted.items() <= line.items())


def record_scenario(folder, *options):
    scenario = write_yaml(folder / "s.yaml", {"station": quick_station(position="right"), "steps": STEPS})
    efes_sim("run", scenario, "--trace", folder / "t.jsonl", *options, check=True)
    scenario.unlink()
    return lines_of(folder / "t.jsonl")


@pytest.fixture(scope="module")
def virtual(tmp_path_factory):
    return record_scenario(tmp_path_factory.mktemp("virtual"))


def test_every_bundled_scenario_is_reproduced_from_one_file(tmp_path):
    trace = tmp_path / "t.jsonl"
    efes_sim("run", "bundled:", "--seed", 5, "--frames", "--traffic", "--trace", trace)
    done = efes_sim("replay", trace)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.count("SAME") == trace.read_text().count('"kind":"run"') > 10


def test_one_microsecond_is_a_difference(virtual, tmp_path):
    at = index_of(virtual, kind="telegram", name="Cd_Move_Point")
    done = replay(tmp_path, [*virtual[:at], virtual[at] | {"t": virtual[at]["t"] + 1e-6}, *virtual[at + 1 :]])
    assert done.returncode == 1
    for words in (
        f"edited.jsonl:{at + 1}: the first difference is at",
        "recorded: {",
        "replayed: {",
        "differs:  t",
    ):
        assert words in done.stdout


def test_a_cut_off_trace_is_compared_as_far_as_it_goes(virtual, tmp_path):
    done = replay(tmp_path, virtual[:20], '{"t":0.0')
    assert (done.returncode, done.stderr.count("warning")) == (0, 2)
    assert "lines 1 to 20" in done.stdout


@pytest.mark.parametrize(
    "damage", [{"seed": "x"}, {"station": {"elements": 3}}, {"scenario": []}, {"stored": {"W1": 1}}]
)
def test_a_damaged_opening_line_is_bad_input(virtual, tmp_path, damage):
    done = replay(tmp_path, [virtual[0] | damage])
    assert (done.returncode, "edited.jsonl:1" in done.stderr) == (2, True), done.stderr


def test_a_live_scenario_is_compared_without_its_times(tmp_path):
    lines = record_scenario(tmp_path, "--live")
    assert (done := replay(tmp_path, lines)).returncode == 0, done.stdout
    del lines[index_of(lines, kind="telegram", name="Cd_Move_Point")]
    done = replay(tmp_path, lines)
    assert (done.returncode, "recorded: nothing" in done.stdout) == (1, True)


def test_each_side_is_replayed_against_its_recorded_partner(tmp_path):
    element, primary = tmp_path / "element.jsonl", tmp_path / "primary.jsonl"
    station = write_yaml(tmp_path / "a.yaml", quick_station(position="right"))
    with serving(station, "--trace", element, "--state", tmp_path / "state") as server:
        station = write_yaml(tmp_path / "b.yaml", quick_station(server.endpoint))
        with running("interlocking", station, "--trace", primary) as interlocking:
            interlocking.wait_for("primary", "-> ESTABLISHED")
            interlocking.process.terminate()
            interlocking.wait()
        server.wait_for("OPERATIONAL ->")
    for trace in (element, primary):
        assert (done := efes_sim("replay", trace)).returncode == 0, done.stdout + done.stderr

    lines = lines_of(element)
    at = index_of(lines, kind="sent", name="Msg_Initialisation_Completed")
    trail = {"do": {"element": "W1", "action": "trail"}}
    step = {"t": lines[at]["t"], "element": None, "kind": "step", "step": trail}
    end = next(index for index, line in enumerate(lines) if line["t"] > step["t"])
    assert "Msg_Point_Position" in replay(tmp_path, [*lines[:end], step, *lines[end:]]).stdout
    lines[0]["station"]["elements"]["W1"]["position"] = "left"
    done = replay(tmp_path, lines)
    assert (done.returncode, "Msg_Point_Position" in done.stdout) == (1, True)


def test_a_recorded_step_that_could_never_match_is_still_replayed(tmp_path):
    steps = [{"never": {"element": "W1", "driving": ["PM1"], "for": "1s"}}]
    scenario = write_yaml(tmp_path / "s.yaml", {"station": quick_station(), "steps": steps})
    trace = tmp_path / "t.jsonl"
    efes_sim("run", scenario, "--trace", trace, check=True)
    text = trace.read_text()
    assert '["PM1"]' in text
    trace.write_text(text.replace('["PM1"]', '["pm1"]'))
    assert efes_sim("replay", trace).returncode == 0
