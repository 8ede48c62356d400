"""Which rows the cases provoke. That they really do is shown where the bundled scenarios are run."""

import pytest

from efes_sim.base.sides import Side
from efes_sim.station.ends import node_class
from efes_sim.testbench.conform.cases import cases_for
from tests.faulty_partners import station_of

OPERATOR = "it needs the primary's operator, or a state that only the operator brings about"
INSIDE = "only something inside the element makes it not ready at that point"
NO_SCP = "only the primary opens an SCP connection, and in this state it asks for none"
NO_VALUE = "no public telegram that is due in this state has a value that could be improper"


def b4(machine, reason, *numbers):
    return {f"B4.{machine}.{number:02}": reason for number in numbers}


def b3(reason, *numbers):
    return {f"Eu.Gen.{number}": reason for number in numbers}


CANNOT_BE_PROVOKED = {
    (4, "point", "primary"): b4("Prim", OPERATOR, 1, 3, 4, 6, 22, 23, 26, 28, 30) | b4("Prim", NO_SCP, 2, 31),
    (4, "point", "secondary"): b4("Sec", INSIDE, 3, 10, 23),
    (4, "adjacent", "primary"): b4("AdjPrim", OPERATOR, 18, 20) | b4("AdjPrim", NO_SCP, 21),
    (4, "adjacent", "secondary"): {},
    (3, "point", "primary"): {},
    (3, "point", "secondary"): b3(INSIDE, 3659, 3682, 3696, 3701),
    (3, "adjacent", "primary"): b3(NO_VALUE, 3512),
    (3, "adjacent", "secondary"): b3(NO_VALUE, 3575, 3586),
}


@pytest.mark.parametrize(("baseline", "kind", "role"), CANNOT_BE_PROVOKED)
def test_each_transition_has_a_case_or_a_reason(baseline, kind, role):
    spec = station_of(baseline, {"type": kind}).elements["X1"]
    dut = spec.primary_side if role == "primary" else spec.primary_side.partner
    rows = node_class(spec, dut).pdi_chart(spec).rows
    transitions = {row.requirement for row in rows if row.requirement and not row.is_entry}
    covered = {name for case in cases_for(spec, dut) for name in case.scenario.requirements}
    assert covered - {"ALL.06"} == transitions - CANNOT_BE_PROVOKED[baseline, kind, role].keys()
    assert CANNOT_BE_PROVOKED[baseline, kind, role].keys() <= transitions


def test_the_cases_that_need_a_reset_come_last():
    cases = cases_for(station_of(4, {"type": "point"}).elements["X1"], Side.INTERLOCKING)
    assert cases[0].key == "established"
    assert [case.needs_operator_reset for case in cases] == sorted(
        case.needs_operator_reset for case in cases
    )
