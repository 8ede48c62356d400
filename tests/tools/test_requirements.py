import json

import pytest

from efes_sim.checks.requirements.catalogue import EVIDENCE_FILE, Status, entries
from tests.helpers import write_yaml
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


def test_nothing_is_unchecked():
    assert [each.id for each in unchecked()] == []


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
