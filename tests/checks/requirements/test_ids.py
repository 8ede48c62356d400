import re
from pathlib import Path

import pytest

from efes_sim.base.files import InputError, from_data
from efes_sim.checks.requirements import read_requirement
from efes_sim.checks.requirements.ids import is_known, is_traced
from efes_sim.testbench.scenario import read_scenarios

ROOT = Path(__file__).parents[3]
RULE = r"(?:ALL|P|LS|TDS|IO|LC)\.\d+|E\d+(?:\.\d[ab]?)?"


def scenarios_naming(name):
    station = {"elements": {"W1": {"type": "point"}}}
    yield {"station": station, "requirements": [name], "steps": [{"wait": 1}]}
    for step in ("never", "expect"):
        yield {"station": station, "steps": [{step: {"element": "W1", "requirement": name}}]}


@pytest.mark.parametrize(
    ("typo", "meant"),
    [
        ("Eu.Gen3320", "Eu.Gen.3320"),
        ("eu.gen.3320", "Eu.Gen.3320"),
        ("3320", "Eu.Gen.3320"),
        ("Eu.Gen.SMI.95", "Eu.Gen-SMI.95"),
        ("B4.Sek.08", "B4.Sec.08"),
        ("P07", "P.07"),
        ("e9", "E9"),
        ("typo", None),
        ("", None),
    ],
)
def test_a_mistyped_id_is_refused_with_the_nearest(typo, meant):
    for data in scenarios_naming(typo):
        with pytest.raises(InputError, match=f'Did you mean "{meant}"' if meant else "requirement"):
            read_scenarios(from_data(data, "test"), "test")


@pytest.mark.parametrize("name", ["Eu.Gen.3346", "Eu.Gen-SMI.124", "B4.AdjSec.03", "E20", "E23.4a", "P.21"])
def test_every_family_of_id_is_accepted(name):
    for data in scenarios_naming(name):
        assert read_scenarios(from_data(data, "test"), "test")


@pytest.mark.parametrize(("name", "why"), [("P.14", "never appears"), ("LS.04", "another kind")])
def test_a_rule_that_cannot_turn_up_is_refused(name, why):
    for data in scenarios_naming(name):
        with pytest.raises(InputError, match=why):
            read_scenarios(from_data(data, "test"), "test")


def test_a_rule_counts_as_traced_if_the_source_cites_it():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "efes_sim").rglob("*.py"))
    names = [f"{prefix}.{n:02}" for prefix in ("ALL", "P", "LS", "TDS", "IO", "LC") for n in range(60)]
    assert [name for name in filter(is_known, names) if is_traced(name) != (f'"{name}"' in text)] == []


@pytest.mark.parametrize(("name", "warnings"), [("NAT.01", 0), ("Eu.Gen.33200", 1)])
def test_a_users_own_kind_may_have_any_id(name, warnings):
    class OwnKind:
        pass

    section = from_data(name, "test")
    assert read_requirement(section, [OwnKind]) == name
    assert (section.failed, len(section.warnings)) == (False, warnings)


def test_every_id_that_the_simulator_can_trace_is_known():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "efes_sim").rglob("*.py"))
    names = set(re.findall(rf'"({RULE}|Eu\.Gen(?:-SMI)?\.\d+|B4\.\w+\.\d+)"', text))
    assert len(names) > 100
    assert [name for name in names if not is_known(name)] == []


def test_every_ruling_and_element_rule_in_the_docs_is_known():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [name for name in set(re.findall(rf"(?<![\w.])({RULE})\b", text)) if not is_known(name)] == []
