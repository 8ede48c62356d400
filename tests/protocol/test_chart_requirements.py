"""The charts have the rows of the standard: none missing, none invented, each between the right states."""

import csv
import re

import pytest

from tests.protocol.chart_harness import chart_modules

pytestmark = pytest.mark.reference

MODULES = chart_modules()
# The Eu.Gen numbers of each machine's rows. Baseline 4 has no other machine in Eu.Doc.20.
NUMBERS = {
    "baseline3.est": range(3296, 3333),
    "baseline3.adjacent_primary": range(3462, 3541),
    "baseline3.adjacent_secondary": range(3541, 3613),
    "baseline3.pdi_secondary": range(3658, 3716),
    "baseline3.pdi_primary": range(3747, 3800),
    "baseline3.smi": range(3824, 3868),
    "baseline4.est": range(3296, 4236),
}
OWN_IDS = {
    "baseline4.pdi_secondary": "B4.Sec.",
    "baseline4.pdi_primary": "B4.Prim.",
    "baseline4.adjacent_primary": "B4.AdjPrim.",
    "baseline4.adjacent_secondary": "B4.AdjSec.",
}
ROW_KINDS = ("transition", "state-action")


def test_no_chart_is_left_out():
    assert set(MODULES) == set(NUMBERS) | set(OWN_IDS) | {"baseline4.smi"}


@pytest.mark.parametrize("module", NUMBERS)
def test_the_ids_and_kinds_are_those_of_the_requirement_list(module, reference):
    chart = MODULES[module].CHART
    ids = {f"Eu.Gen.{number}" for number in NUMBERS[module]}
    lines = reference("spec/requirements.tsv").read_text(encoding="utf-8").splitlines()
    expected = {
        line["id"]: line["kind"]
        for line in csv.DictReader(lines, delimiter="\t")
        if line["baseline"] == str(chart.baseline) and line["id"] in ids and line["kind"] in ROW_KINDS
    }
    assert {
        row.requirement: "state-action" if row.is_internal else "transition" for row in chart.rows
    } == expected


@pytest.mark.parametrize("module", OWN_IDS)
def test_the_baseline_4_pdi_rows_are_those_of_the_reference_tables(module, reference):
    text = reference("spec/pdi-baseline4.md").read_text(encoding="utf-8")
    pattern = rf"^\| ({re.escape(OWN_IDS[module])}\d+) \| (\w+) \| (\w+) \|.*\| (\w+) \|$"
    rows = [row for row in MODULES[module].CHART.rows if row.requirement]
    assert [(row.requirement, row.source, row.trigger, row.target) for row in rows] == re.findall(
        pattern, text, re.MULTILINE
    )


def test_the_baseline_4_smi_has_the_rows_of_its_document_and_of_the_rulings(reference):
    text = reference("spec/eu-doc-120-smi.txt").read_text(encoding="utf-8")
    pattern = r"^(Eu\.Gen-SMI\.\d+)\t.*\{(?:(\w+) - |State-internal in )(\w+)\}"
    expected = {name: (source, target) for name, source, target in re.findall(pattern, text, re.MULTILINE)}
    del expected["Eu.Gen-SMI.122"]  # E24
    rows = {
        row.requirement: ("" if row.is_internal else row.source, row.target)
        for row in MODULES["baseline4.smi"].CHART.rows
    }
    assert {name: rows.pop(name) for name in expected} == expected
    assert set(rows) == {"E23.1", "E23.2", "E23.3", "E23.4", "E23.4a", "E23.4b", "E26", "E27"}
