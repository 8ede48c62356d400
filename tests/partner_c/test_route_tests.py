"""The route tests pass a correct interlocking that they share no code with, and catch its signalling defects.

This is the cheap part of `python -m tools.route_defects`.
"""

from functools import cache

import pytest

from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.testbench.conform.suite import Suite
from efes_sim.testbench.lockstep import LockstepDriver
from tests import partner_c
from tests.partner_c import route_trials
from tests.partner_c.catching_routes import CATCHING_ROUTES, NOT_CAUGHT
from tools.route_defects import try_layout

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")

station_at = cache(load_station)


def play(station, command, cases):
    with LockstepDriver(Side.INTERLOCKING, command) as driver:
        return list(Suite(station_at(station), driver, patterns=cases, only="routes").play())


def test_every_defect_has_a_case():
    assert sorted([*CATCHING_ROUTES, *NOT_CAUGHT]) == sorted(route_trials.DEFECTS)


@pytest.mark.parametrize("name", CATCHING_ROUTES)
def test_a_defect_fails_its_case_under_the_right_rule(name):
    defect = route_trials.DEFECTS[name]
    results = play(defect.station, defect.command(), [CATCHING_ROUTES[name]])
    (result,) = (each for each in results if each.case == CATCHING_ROUTES[name])
    assert result.broken in route_trials.expected_rules(defect), defect.description


@pytest.mark.parametrize("styles", [(), tuple(route_trials.STYLES)], ids=["plain", "all styles"])
@pytest.mark.parametrize("station", route_trials.STATIONS.values(), ids=list(route_trials.STATIONS))
def test_the_correct_program_passes_the_cases_that_the_defects_fail(station, styles):
    cases = {case for name, case in CATCHING_ROUTES.items() if route_trials.DEFECTS[name].station == station}
    results = play(station, route_trials.command(*styles), sorted(cases))
    assert {result.case for result in results} == cases
    assert [(result.case, result.reason) for result in results if result.verdict != "passed"] == []


# In layout 3, the track before signal S2 has no train detection, so one case has no approaching train.
@pytest.mark.parametrize(("seed", "not_testable"), [(1, 0), (2, 0), (3, 1)])
def test_the_built_in_interlocking_passes_on_a_random_layout(seed, not_testable):
    row = try_layout(f"random.{seed}", cases=20)
    assert (row.verdict, row.detail) == (
        "passes",
        f"{20 - not_testable} cases, and {not_testable} not testable",
    )
