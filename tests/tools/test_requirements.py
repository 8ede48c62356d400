import json

import pytest

from efes_sim.checks.requirements.catalogue import EVIDENCE_FILE, Status, entries
from tests.helpers import write_yaml
from tests.protocol.chart_harness import START, cases_for
from tools.requirements import (
    BadMarkerError,
    evidence_from,
    from_chart_cases,
    from_markers,
    from_scenarios,
    gather,
)

# In two parts, so that the generator does not open this file in vain.
MARK = "@pytest.mark." + "requirement"


def unchecked(evidence=None):
    return [each.requirement for each in entries(evidence) if each.status == Status.UNCHECKED]


def marked(root, source):
    (root / "tests").mkdir()
    (root / "tests" / "test_x.py").write_text(source)
    return list(from_markers(root))


def test_the_stored_evidence_is_up_to_date():
    assert json.loads(EVIDENCE_FILE.read_text("utf-8")) == gather(), "run: python -m tools.requirements"


def test_only_these_rows_are_unchecked_and_each_says_why():
    assert {each.id for each in unchecked()} == {
        "Eu.SCI-XX.PDI.130",
        *(f"Eu.Gen-SCI.{number}" for number in (176, 438, 491)),
        *(f"Eu.LS.{number}" for number in (736, 737, 755, 756, 757, 6090, 6124, 6127, 6852, 8072, 8087)),
    }
    assert all(each.baseline == 4 and each.note for each in unchecked())


@pytest.mark.parametrize(
    ("machine", "is_left_out", "lost"),
    [
        ("pdi_secondary", lambda case: case.state == "VERSION_UNEQUAL", {257, 262}),
        ("pdi_secondary", lambda case: case.when == START, {557}),
        ("pdi_primary", lambda case: case.takes in ("B4.Prim.09", "B4.Prim.10"), {358, 359, 369, 471}),
    ],
)
def test_a_row_without_an_id_of_ours_needs_a_case_that_takes_it(monkeypatch, machine, is_left_out, lost):
    before = set(from_chart_cases())
    cases = cases_for(f"baseline4.{machine}")
    monkeypatch.setattr(cases, "CASES", [case for case in cases.CASES if not is_left_out(case)])
    assert {name for name, _ in before - set(from_chart_cases())} == {f"4 Eu.Gen-SCI.{each}" for each in lost}


def test_a_marker_takes_a_list_of_numbers_and_our_own_ids(tmp_path):
    claims = marked(tmp_path, f'{MARK}(4, "Eu.LS.734,735", "B4.Sec.04")\ndef test_a(): pass')
    assert [name for name, _ in claims] == ["4 Eu.LS.734", "4 Eu.LS.735", "4 Eu.Gen-SCI.567"]


def test_a_row_without_a_case_is_unchecked_and_so_are_its_machines_ports():
    evidence = evidence_from(claim for claim in from_chart_cases() if claim[0] != "3 Eu.Gen.3309")
    lost = {(each.baseline, each.machine, each.kind) for each in unchecked(evidence) if each.machine}
    assert lost == {(3, "est", "transition"), (3, "est", "port"), (4, "smi", "transition")}


def test_a_port_is_asserted_only_by_a_check_of_its_own():
    evidence = evidence_from([*from_chart_cases(), ("3 Eu.Gen.3290", "tests/test_x.py::test_a")])
    ports = {
        each.requirement.id: each.checked_as for each in entries(evidence) if each.requirement.kind == "port"
    }
    assert ports.pop("Eu.Gen.3290") == "asserted"
    assert set(ports.values()) == {"follows_machine"}


def test_what_has_no_check_is_checked_in_no_way():
    assert {each.checked_as for each in entries({})} == {None}


def test_a_marker_counts_for_the_baselines_that_it_names(tmp_path):
    claims = marked(tmp_path, f'{MARK}((3, 4), "Eu.Gen.117")\ndef test_a(): pass')
    assert claims == [(f"{baseline} Eu.Gen.117", "tests/test_x.py::test_a") for baseline in (3, 4)]


@pytest.mark.parametrize(
    "source",
    [
        f'{MARK}(4, "Eu.Gen.120")\ndef test_a(): pass',
        f'{MARK}(3, "Eu.Gen.3941")\ndef test_a(): pass',
        f"{MARK}(3, NAME)\ndef test_a(): pass",
        f"{MARK}(3)\ndef test_a(): pass",
        f'{MARK}(3, "Eu.Gen.120")\ndef helper(): pass',
        f'{MARK}(3, "Eu.Gen.120")\n@pytest.mark.skip\ndef test_a(): pass',
    ],
)
def test_a_marker_that_proves_nothing_is_refused(tmp_path, source):
    with pytest.raises(BadMarkerError, match=r"test_x\.py:1"):
        marked(tmp_path, source)


def test_a_scenario_counts_only_for_a_baseline_that_surely_took_the_row(tmp_path):
    rest = {"requirements": ["Eu.Gen.3320"], "steps": [{"wait": 5}]}
    old, new = ({"type": "point", "baseline": baseline} for baseline in (3, 4))
    write_yaml(tmp_path / "old.yaml", {"station": {"elements": {"W1": old}}, **rest})
    write_yaml(tmp_path / "mixed.yaml", {"station": {"elements": {"W1": old, "W2": new}}, **rest})
    assert list(from_scenarios(tmp_path)) == [("3 Eu.Gen.3320", "bundled:old.yaml")]
