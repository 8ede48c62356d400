import re
from typing import get_args

import pytest

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.statechart import Chart, Composite, Variable, initial, transition
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of
from efes_sim.checks.requirements.pdi_rows import id_of
from efes_sim.station.config.reader import Repair
from efes_sim.station.ends import node_class
from efes_sim.station.faults import fault_kinds
from efes_sim.testbench.scenario.pattern_reader import variables_of
from tools.generate.diagram import state_diagrams
from tools.generate.machines import file_of
from tools.generate.products import generate, left_over, stale, write
from tools.generate.samples import every_sample
from tools.requirements import ROOT


@pytest.fixture(scope="module")
def files():
    return generate()


def page(files, name):
    return files[f"docs/reference/{name}"]


def test_the_generated_files_are_up_to_date(files):
    assert stale(ROOT, files) + left_over(ROOT, files) == [], "run: python -m tools.generate"


def test_changed_missing_and_left_over_files_are_noticed_and_put_right(tmp_path):
    files = {f"docs/reference/{name}.md": "new\n" for name in "abc"}
    write(tmp_path, files | {"docs/schemas/old.json": "{}"})
    (tmp_path / "docs/reference/a.md").write_text("edited\n")
    (tmp_path / "docs/reference/b.md").unlink()
    (tmp_path / "docs/reference/c.md").write_bytes(b"new\r\n")
    assert write(tmp_path, files) == [
        "removed docs/schemas/old.json",
        "wrote docs/reference/a.md",
        "wrote docs/reference/b.md",
    ]
    assert write(tmp_path, files) == []


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("baseline", BASELINES)
def test_every_row_is_in_the_table_and_every_transition_on_an_arrow(files, baseline, machine):
    diagrams, table = page(files, file_of(baseline, machine)).split("## Rows")
    rows = chart_of(baseline, machine).rows
    ids = [line.split("|")[1].split()[:1] for line in table.strip().splitlines()[2:]]
    assert ids == [[id_of(baseline, machine, row)] for row in rows]
    drawn = set(re.findall(r"(?: : |<br>)([\w.-]+)", diagrams))
    assert {shown_id(row.requirement) for row in rows if row.requirement and not row.is_internal} <= drawn


def test_a_row_across_levels_is_drawn_on_both_and_its_guard_stays_text():
    rows = [
        initial("R1", "Initial0", "OUT"),
        initial("R2", "Initial1", "IN"),
        transition("R3", "IN", "Go", "OUT", guard=Variable("x") < 1),
    ]
    states = ["Initial0", "OUT", Composite("AROUND", "Initial1", "IN")]
    diagrams = state_diagrams(Chart("M", baseline=4, states=states, rows=rows), {})
    assert "AROUND --> OUT : R3<br>Go [x #60; 1]<br>(from IN)\n" in diagrams[None]
    assert "IN --> OUT : R3<br>Go [x #60; 1]\n" in diagrams["AROUND"]
    assert "class OUT outside" in diagrams["AROUND"]


def test_every_repair_is_shown_with_a_machine(files):
    machines = "".join(text for name, text in files.items() if "/baseline" in name)
    assert set(re.findall(r"^\| (E\d+) \|", machines, re.MULTILINE)) == set(get_args(Repair))
    assert "Eu.Gen.3681 (repair E9)" in page(files, "baseline3-pdi-secondary.md")
    assert "E23.2 (inferred)" in page(files, "baseline4-smi.md")


def test_a_machine_of_eu_doc_119_has_its_official_ids(files):
    diagrams, table = page(files, "baseline4-pdi-secondary.md").split("## Rows")
    assert "Eu.Gen-SCI.567<br>" in diagrams
    assert "B4." not in diagrams
    assert "| Eu.Gen-SCI.567 (B4.Sec.04) | READY_FOR_PDI_NO_SCP |" in table
    assert "| Eu.Gen-SCI.273 | ESTABLISHED |" in table


def test_every_action_variable_fault_and_telegram_is_listed(files):
    for spec, name in every_sample():
        actions = [each for side in BOTH_SIDES for each in node_class(spec, side).actions(spec, name)]
        for listed, names in (
            ("kinds.md", [*actions, *variables_of(spec, name)]),
            ("faults.md", fault_kinds(spec, name)),
        ):
            assert [each for each in names if f"\n| `{each}` |" not in page(files, listed)] == []
        if spec.is_field_element:
            assert set(spec.codec.layouts) <= set(re.findall(r"### (\w+)", page(files, "telegrams.md")))


def test_the_matrix_lists_each_requirement_once_and_under_its_way_of_checking(files):
    _, *sections = page(files, "requirements.md").split("\n## ")
    ids = {
        each.partition("\n")[0]: re.findall(r"(?:\| |, )(Eu\.(?!Doc)[\w.-]+)(?=,| \|)", each)
        for each in sections
    }
    assert sum(map(len, ids.values())) == 945
    assert "Eu.Gen.3907" in ids["Asserted"]
    assert "Eu.Gen.3289" in ids["Ports that follow their machine"]
    assert ids["Tested on another interface"] == [f"Eu.Gen.{each}" for each in (3906, *range(3908, 3913))]


def test_each_message_type_of_our_own_says_so(files):
    ours = [line for line in page(files, "telegrams.md").splitlines() if "type 0xEF" in line]
    assert len(ours) == 11
    assert all("efes-sim's own" in line for line in ours)
