import pytest

from efes_sim.base.sides import Side
from tests.faulty_partners import FAULTY_ELEMENTS, FAULTY_INTERLOCKINGS, Bench

CASES = [
    pytest.param(side, each, id=f"{side} {each.name} B{each.baseline}")
    for side, partners in ((Side.INTERLOCKING, FAULTY_INTERLOCKINGS), (Side.ELEMENT, FAULTY_ELEMENTS))
    for each in partners
]


def provoked(side, partner, spoil, strict):
    bench = Bench(partner.station(), side, spoil, strict=strict)
    bench.start()
    partner.provoke(bench)
    bench.run_to_finding(20)
    bench.run(0.2)
    return bench.findings


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize(("side", "partner"), CASES)
def test_a_fault_gives_one_finding_with_its_requirement(side, partner, strict):
    severity = "error" if strict else partner.lenient
    findings = provoked(side, partner, partner.spoil, strict)
    found = [(each["side"], each["requirement"], each["baseline"], each["severity"]) for each in findings]
    assert found == [(side, partner.requirement, partner.baseline, severity)] * bool(severity), findings


@pytest.mark.parametrize(("side", "partner"), CASES)
def test_the_same_provocation_finds_nothing_in_a_sound_partner(side, partner):
    assert provoked(side, partner, None, strict=True) == []
