"""Which route tests a layout gets, and in which order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.routes import approach, locking, proving, setting
from efes_sim.testbench.conform.routes.route_test import (
    RouteTest,
    untestable,
)
from efes_sim.testbench.conform.routes.steps import RouteSteps
from efes_sim.testbench.conform.steps import OurEnd, Steps
from efes_sim.testbench.result import Cell

_FAMILY_PREFIX = "route_"

CONDITIONS: Mapping[str, Callable[[RouteSteps], Iterator[RouteTest]]] = {
    "sets": setting.sets_cases,
    "train": setting.train_cases,
    "release": setting.release_cases,
    "together": setting.together_cases,
    "occupied": proving.occupied_cases,
    "disturbed": proving.disturbed_cases,
    "point": proving.point_cases,
    "crossing": proving.crossing_cases,
    "proving": proving.proving_cases,
    "link": proving.link_cases,
    "fresh": proving.fresh_cases,
    "conflict": locking.conflict_cases,
    "throw": locking.throw_cases,
    "cancel": locking.cancel_cases,
    "approach": approach.approach_cases,
}
"""The columns of the matrix."""


def route_cases(conditions: Conditions, ends: Mapping[str, OurEnd], absent: Sequence[str] = ()) -> list[Case]:
    """Return the cases of all routes, condition by condition. No case waits for `absent` elements."""
    assert conditions.station.railway is not None
    railway = conditions.station.railway
    placed = {conditions.station.owners[name].id for name in railway.layout.placed}
    bystanders = [end for name, end in ends.items() if name in placed and name not in absent]
    authors: dict[str, RouteSteps] = {}
    for each in railway.routes:
        authors[each.name] = RouteSteps(each, conditions, ends, authors)
    routes = list(authors.values())
    starts = {route: route.start(bystanders) for route in routes if not route.obstacle}
    cases: list[Case] = []
    for column, (condition, generate) in enumerate(CONDITIONS.items()):
        first_of_each = []
        for route in routes:
            if route.obstacle:
                tests = [untestable("all", "Every test of it", route.obstacle)] if column == 0 else []
            else:
                tests = list({test.key: test for test in generate(route)}.values())
            own = [_case(route, condition, test, starts.get(route, [])) for test in tests]
            first_of_each += [len(cases)] if own else []
            cases += own
        # Real time is short: each route is set once, and the other conditions take turns among the routes.
        turn = first_of_each[column % len(first_of_each) :][:1] if first_of_each else []
        for index in turn if column else first_of_each:
            cases[index] = replace(cases[index], is_quick=True)
    return cases


def _case(route: RouteSteps, condition: str, test: RouteTest, start: Steps) -> Case:
    name = route.route.name
    return Case(
        # A case belongs to an element, and a marker is none.
        route.route.entry
        if route.route.entry in route.station.elements
        else next(iter(route.station.elements)),
        f"{_FAMILY_PREFIX}{condition}.{name}.{test.key}",
        test.subject,
        (),
        (),
        [*start, *test.steps],
        obstacle=test.obstacle,
        cell=Cell(name, condition),
        positions={**route.lying_right, **test.positions},
    )
