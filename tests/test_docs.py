"""The docs' examples run, and their links lead somewhere."""

import re
import tomllib
from pathlib import Path

import pytest

from efes_sim.base.files import read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.checks.violation import Code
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


def test_the_architecture_states_the_layers_that_import_linter_checks():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    checked = {
        contract["containers"][0]: [layer.split(" | ") for layer in contract["layers"]]
        for contract in contracts
        if contract["type"] == "layers"
    }
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    stated = {
        package: [re.findall(r"`(\w+)`", row.split("|")[1]) for row in rows.splitlines()]
        for package, rows in re.findall(r"^\| Layer of `([\w.]+)`.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)
    }
    assert stated == checked
    assert re.findall(r'(\w+)\["', page) == [layer[0] for layer in checked["efes_sim"][:-1]]


def test_the_way_of_a_telegram_names_files_and_functions_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    stops = re.findall(r" ([\w/]+\.py) +(\w+)(?::|$)", page, re.MULTILINE)
    assert len(stops) >= 8
    for file, function in stops:
        assert f"def {function}(" in (ROOT / "efes_sim" / file).read_text("utf-8")


def test_every_code_of_a_violation_is_listed():
    table = (ROOT / "docs" / "results.md").read_text("utf-8").partition("| Code |")[2]
    listed = [code for row in table.splitlines()[2:] for code in re.findall(r"`(\w+)`", row.split("|")[1])]
    assert listed == list(Code)
