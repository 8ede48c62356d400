from efes_sim.base.files import read
from efes_sim.station.config import load_station
from efes_sim.testbench.scenario import load_scenarios
from efes_sim.testbench.scenario.writer import scenario_yaml


def written(folder, document, *remarks):
    path = folder / "s.yaml"
    path.write_text(scenario_yaml(document, *remarks), "utf-8")
    return path


def test_a_step_and_a_plain_element_each_take_one_line():
    station = {"elements": {"W1": {"type": "point", "literal": ("E9",)}}}
    steps = [{"wait": "1s"}, {"fault": {"link": "W1", "kind": "drop"}}]
    assert scenario_yaml({"station": station, "steps": steps}, "two\nlines").splitlines() == [
        "# two lines",
        "station:",
        "  elements:",
        "    W1: {type: point, literal: [E9]}",
        "steps:",
        "  - wait: 1s",
        "  - fault: {link: W1, kind: drop}",
    ]


def test_any_text_comes_back_as_it_was(tmp_path):
    texts = ["a: b", "it's 1:30", "x:\n\x1b", "null", "", "# no", "1,5s", "[", "\U0001f682"]
    document = {"station": {"elements": {}}, "steps": [{"do": {text: [text]}} for text in texts]}
    assert read(written(tmp_path, document)).data == document


def test_a_large_file_with_colons_can_be_read(tmp_path):
    station = load_station({"elements": {"W:1": {"type": "point"}}})
    steps = [{"expect": {"element": "W:1", "est": "BOOTING"}}, *[{"note": "x" * 1000}] * 300]
    (scenario,) = load_scenarios(written(tmp_path, {"station": station.to_data(), "steps": steps}))
    assert scenario.station.to_data() == station.to_data()
