import json
from pathlib import Path

import pytest

from efes_sim.analysis.report.campaign import campaign_page
from efes_sim.base.files import InputError
from tests.analysis.report.traces import HOSTILE, Page

SAMPLE = Path(__file__).parents[2] / "compatibility/format1/results/summary.json"


def page_of(folder, change):
    summary = json.loads(SAMPLE.read_bytes())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))
    return Page(campaign_page(folder).decode())


@pytest.mark.parametrize(
    "keys",
    [{"replay_options": ["--dut", "my program"]}, {"replay": "efes-sim run f.yaml --dut 'my program'"}],
    ids=["new", "old"],
)
def test_the_command_of_a_finding_keeps_its_options(keys, tmp_path):
    assert ".yaml --dut 'my program'" in page_of(tmp_path, lambda data: data["causes"][0].update(keys)).text


def test_texts_stay_text(tmp_path):
    assert "script" not in page_of(tmp_path, lambda data: data["causes"][0].update(message=HOSTILE)).tags


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.clear(),
        lambda data: data.update(format="1"),
        lambda data: data.update(simulated=float("nan")),
        lambda data: data["causes"][0].update(replay="'"),
        lambda data: data["coverage"][0].update(machine="other"),
        lambda data: data["coverage"][0].update(rows=0),
        lambda data: data["detection"].update(count=1, mean=None),
        lambda data: data["detection"].update(bins=[{"up_to": 1, "count": 0}]),
        lambda data: next(iter(data["faults"].values())).pop("idle"),
    ],
)
def test_a_damaged_summary_is_named(damage, tmp_path):
    with pytest.raises(InputError, match=r"summary\.json is damaged"):
        page_of(tmp_path, damage)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="Upgrade"):
        page_of(tmp_path, lambda data: data.update(format=99, causes=None))
