"""The docs' examples run, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

from efes_sim.base.files import read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.station.config import load_station
from efes_sim.testbench.campaign import load_campaign, run_one
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import play_scenario

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def yaml_examples():
    for page in PAGES:
        blocks = re.findall(r"^```yaml\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
        for number, block in enumerate(blocks, 1):
            yield pytest.param(block, id=f"{page.name}-{number}")


@pytest.mark.parametrize("example", list(yaml_examples()))
def test_yaml_example_is_a_whole_file_that_works(example, tmp_path):
    path = tmp_path / "example.yaml"
    path.write_text(example, "utf-8")
    if kind_of(read(path)) == "campaign":
        assert run_one(load_campaign(path), 0, 0).passed
    elif kind_of(read(path)) == "scenario":
        assert [play_scenario(scenario).outcome.failure for scenario in load_scenarios(path)] in (
            [None],
            [None] * 2,
        )
    else:
        assert load_station(path).elements


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
