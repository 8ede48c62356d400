import csv
from collections import Counter

import pytest

from efes_sim.checks.requirements.catalogue import catalogue
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, coverage_of
from tests.protocol.chart_harness import chart_modules


@pytest.mark.reference
def test_the_ids_and_kinds_are_those_of_the_requirement_list(reference):
    older, newer = (
        list(csv.DictReader(reference(f"spec/{name}.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
        for name in ("requirements", "requirements-release4")
    )
    assert {(row["id"], row["document"]) for row in newer} <= {
        (each.id, each.document) for each in catalogue()
    }
    listed = [(int(row.get("baseline", 4)), row["id"], row["kind"]) for row in (*older, *newer)]
    assert sorted((each.baseline, each.id, each.kind) for each in catalogue()) == sorted(listed)


def test_the_counts_are_the_standards():
    kinds = Counter(each.kind for each in catalogue())
    assert len({(each.baseline, each.id) for each in catalogue()}) == kinds.total() == 539 + 406
    assert (kinds["transition"] + kinds["state-action"], kinds["rule"]) == (260 + 162, 114 + 63)


def test_no_chart_is_left_out():
    assert {f"baseline{baseline}.{name}" for baseline in BASELINES for name in MACHINES} == set(
        chart_modules()
    )


def test_coverage_counts_the_rows_of_one_machine():
    est = coverage_of(3, "est", {"Eu.Gen.3296", "B4.Sec.08"})
    assert (est["taken"], "Eu.Gen.3314" in est["missed"]) == (1, True)
    assert "Eu.Gen.3298" not in est["missed"]  # An entry action.
    assert "B4.Sec.08" in coverage_of(4, "pdi_secondary", ())["missed"]
    assert "Eu.Gen-SMI.122" not in coverage_of(4, "smi", ())["missed"]
