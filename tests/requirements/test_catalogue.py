import csv
from collections import Counter

import pytest

from efes_sim.requirements import row_ids
from efes_sim.requirements.catalogue import catalogue
from efes_sim.requirements.machines import BASELINES, MACHINES
from tests.protocol.chart_harness import chart_modules


@pytest.mark.reference
def test_the_ids_and_kinds_are_those_of_the_requirement_list(reference):
    lines = reference("spec/requirements.tsv").read_text("utf-8").splitlines()
    listed = [(int(row["baseline"]), row["id"], row["kind"]) for row in csv.DictReader(lines, delimiter="\t")]
    assert sorted((each.baseline, each.id, each.kind) for each in catalogue()) == sorted(listed)


def test_the_counts_are_the_standards():
    kinds = Counter(each.kind for each in catalogue())
    assert len({(each.baseline, each.id) for each in catalogue()}) == kinds.total() == 539
    assert (kinds["transition"] + kinds["state-action"], kinds["rule"]) == (260, 114)


def test_no_chart_is_left_out():
    assert {f"baseline{baseline}.{name}" for baseline in BASELINES for name in MACHINES} == set(
        chart_modules()
    )


def test_row_ids_by_machine():
    assert {"Eu.Gen.3296", "Eu.Gen.3298", "Eu.Gen.3314"} <= set(row_ids(3)["est"])
    assert "Eu.Gen.3298" not in row_ids(4)["est"]
    assert "B4.Sec.08" in row_ids(4)["pdi_secondary"]
    assert "Eu.Gen-SMI.122" not in row_ids(4)["smi"]
