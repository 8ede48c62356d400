"""Every row of every chart is taken by a case that asserts its target and outputs."""

from dataclasses import replace

import pytest

from efes_protocol.signals import Signal
from efes_protocol.statechart import Send
from tests.protocol.chart_harness import cases_for, chart_modules, charts_in, untaken_rows

MODULES = chart_modules()
CASES = [
    pytest.param(name, case, id=f"{name}-{case.takes.replace(' ', '+') or 'no_id'}")
    for name in MODULES
    for case in cases_for(name).CASES
]


@pytest.mark.parametrize(("module", "case"), CASES)
def test_case(module, case):
    case.check(getattr(MODULES[module], case.chart), cases_for(module).CONFIGURATION)


@pytest.mark.parametrize("module", MODULES)
def test_every_row_is_taken_by_a_case(module):
    cases = cases_for(module)
    assert untaken_rows(charts_in(MODULES[module]), cases.CASES, cases.CONFIGURATION) == []


def test_the_charts_are_discovered():
    machines = ("est", "pdi_primary", "pdi_secondary", "adjacent_primary", "adjacent_secondary", "smi")
    assert set(MODULES) >= {f"baseline{number}.{name}" for number in (3, 4) for name in machines}


def test_a_row_without_a_case_is_noticed():
    cases = cases_for("baseline3.est")
    fewer = [case for case in cases.CASES if "Eu.Gen.3309" not in case.requirements]
    (untaken,) = untaken_rows(charts_in(MODULES["baseline3.est"]), fewer, cases.CONFIGURATION)
    assert untaken.startswith("Eu.Gen.3309 ")


@pytest.mark.parametrize("mistake", [{"state": "OPERATIONAL"}, {"outputs": []}, {"takes": "3309"}])
def test_a_case_that_does_not_hold_fails(mistake):
    cases = cases_for("baseline3.est")
    with pytest.raises(AssertionError):
        replace(cases.CASES[0], **mistake).check(MODULES["baseline3.est"].CHART, cases.CONFIGURATION)


def test_the_signals_are_those_that_the_charts_take_and_send():
    rows = [row for module in MODULES.values() for row in module.CHART.rows]
    triggers = {row.trigger for row in rows if row.trigger and not row.delay}
    sent = {effect.signal for row in rows for effect in row.effects if isinstance(effect, Send)}
    assert triggers | sent == set(Signal)
