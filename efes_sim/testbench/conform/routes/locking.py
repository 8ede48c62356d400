"""The tests with requests that must be refused: at each stage of a route, and when it is cancelled."""

from collections.abc import Iterator, Mapping

from efes_sim.checks.railway.availability import longest_release
from efes_sim.railway.routes import Route
from efes_sim.testbench.conform.routes.failures import (
    disturbances,
    occupations,
)
from efes_sim.testbench.conform.routes.route_test import (
    SECOND_TRAIN,
    TRAIN,
    RouteTest,
    lacking,
    untestable,
)
from efes_sim.testbench.conform.routes.setting import free_conflicts
from efes_sim.testbench.conform.routes.steps import RouteSteps, order
from efes_sim.testbench.conform.steps import Steps
from efes_sim.testbench.scenario.step_data import wait_step

# A route with more conflicts than this shares its cases among them.
_MOST_CONFLICT_CASES = 6


def _stages(route: RouteSteps, requests: Steps, positions: Mapping[str, str]) -> Iterator[RouteTest]:
    """Yield a test for each stage of the route. `positions` are of points that are not the route's own."""
    lying = {**positions, **route.lying_right}
    outcome = wait_step(route.setting_time)
    if route.route.locked_points or route.route.path.level_crossings:
        steps = [*route.begin_setting(), *requests, outcome, outcome]
        yield RouteTest("setting", "while it is setting", steps, lying | route.lying_wrong)
    yield RouteTest(
        "cleared", "while it is cleared", [*route.set(), route.pause(), *requests, outcome, outcome], lying
    )
    for key, what, run in (
        ("train", "train", route.standing_run),
        ("slow_train", "slow train", route.slow_run),
    ):
        if run:
            steps = [*route.place(TRAIN, run), *route.set(), *route.passes_signal(TRAIN, run)]
            steps += route.repeated(requests, route.passing_time(run))
            yield RouteTest(key, f"ahead of a {what} and under it", steps, {**lying, **run.positions})


def _conflict_groups(route: RouteSteps) -> Iterator[tuple[str, Steps, dict[str, str]]]:
    """Yield names, the requests for those routes, and positions in which they can clear at once."""
    for number in range(min(len(route.conflicts), _MOST_CONFLICT_CASES)):
        group: list[Route] = route.conflicts[number::_MOST_CONFLICT_CASES]
        names = group[0].name if len(group) == 1 else f"{group[0].name} and {len(group) - 1} more"
        positions = {name: side for other in group[::-1] for name, side in other.locked_points.items()}
        yield names, [route.for_other(other).request for other in group], positions


def conflict_cases(route: RouteSteps) -> Iterator[RouteTest]:
    for names, requests, positions in _conflict_groups(route):
        for test in _stages(route, requests, positions):
            key = f"{names.partition(' and ')[0]}.{test.key}"
            yield RouteTest(key, f"{names} is refused {test.subject}", test.steps, test.positions)
    yield from _follower(route)


def _follower(route: RouteSteps) -> Iterator[RouteTest]:
    """A second train leaves the same signal on another route, while the first is still being released."""
    run = route.slow_run
    other = next((route.for_other(each) for each in route.conflicts if each.entry == route.route.entry), None)
    if run is None or other is None or other.slow_run is None or not route.can("move_point"):
        return
    steps = [*route.place(TRAIN, run), *route.set(), *route.passes_signal(TRAIN, run)]
    steps += [*other.place(SECOND_TRAIN, other.slow_run), order(SECOND_TRAIN, "resume")]
    duration = route.passing_time(run) + other.passing_time(other.slow_run) // 2
    steps += route.repeated([other.request, *other.throws()], duration)
    subject = f"Its release frees nothing of {other.route.name}, on which a second train follows"
    yield RouteTest(f"{other.route.name}.follower", subject, steps, run.positions)


def throw_cases(route: RouteSteps) -> Iterator[RouteTest]:
    points = list(route.route.locked_points)
    if points and not route.can("move_point"):
        yield untestable("cleared", "Single throws are refused", lacking("move_point"))
        return
    for test in _stages(route, route.throws(), {}) if points else ():
        yield RouteTest(test.key, f"Single throws are refused {test.subject}", test.steps, test.positions)
    for point in points:
        yield RouteTest(f"{point}.free", f"{point} can be thrown while it is free", route.demand_throw(point))
        if len(points) > 1 or route.route.path.level_crossings:
            steps = [
                *route.begin_setting(),
                *route.throws([point]),
                wait_step(route.setting_time),
            ]
            others = route.lying_wrong | {point: route.lying_right[point]}
            yield RouteTest(
                f"{point}.setting", f"{point} is not thrown while the rest is setting", steps, others
            )
        sections = route.layout.point_sections[point]
        for key, what, failure in (*occupations(route, sections), *disturbances(route, sections)):
            steps = [*failure, route.pause(), *route.throws([point]), wait_step(route.setting_time)]
            yield RouteTest(f"{point}.{key}", f"{point} is not thrown while {what}", steps)


def provocations(route: RouteSteps) -> Iterator[tuple[str, str, Steps, dict[str, str]]]:
    if route.route.locked_points and route.can("move_point"):
        yield "throws", "single throws", route.throws(), {}
    for names, requests, positions in _conflict_groups(route):
        yield names.partition(" and ")[0], names, requests, positions
    if not (route.conflicts or (route.route.locked_points and route.can("move_point"))):
        yield "alone", "anything", [], {}


def cancel_cases(route: RouteSteps) -> Iterator[RouteTest]:
    if not route.can("cancel_route"):
        yield untestable("no_train", "It is cancelled", lacking("cancel_route"))
        return
    name = route.route.name
    other = next(free_conflicts(route, ()), route)
    steps = [*route.set(), route.pause(), route.cancel, route.wait_for_answer()]
    steps += other.set_once_free(f"after {name} had been cancelled")
    yield RouteTest("no_train", "It goes to stop and is released, with no train near", steps)
    steps = [*route.set(), route.pause(), route.cancel, route.request, wait_step(route.setting_time)]
    yield RouteTest("set_again", "It is safe if it is requested again at once", steps)
    if route.route.locked_points or route.route.path.level_crossings:
        steps = [*route.begin_setting(), route.cancel, wait_step(route.setting_time)]
        yield RouteTest(
            "setting", "It does not clear if it is cancelled while it is setting", steps, route.lying_wrong
        )
    if run := route.standing_run:
        other = next(free_conflicts(route, run.sections), route)
        steps = [
            *route.place(TRAIN, run),
            *route.set(),
            route.pause(),
            route.cancel,
            route.wait_for_answer(),
        ]
        steps += other.set_once_free(f"long after {name} had been cancelled before a standing train")
        yield RouteTest(
            "standing_train", "It goes to stop before a standing train, and is released", steps, run.positions
        )
        for key, what, requests, positions in list(provocations(route))[:2]:
            steps = [*route.place(TRAIN, run), *route.set(), route.pause(), route.cancel, route.pause()]
            steps += [route.request, route.pause(), *route.repeated(requests, longest_release(route.station))]
            subject = f"If it is set again after a cancellation, the old timer does not free it for {what}"
            yield RouteTest(
                f"old_timer.{key}", subject, steps, {**positions, **route.lying_right, **run.positions}
            )
        for key, what, requests, positions in provocations(route):
            steps = [
                *route.place(TRAIN, run),
                *route.set(),
                *route.passes_signal(TRAIN, run),
                route.pause(),
            ]
            steps += route.repeated([route.cancel, *requests], route.passing_time(run))
            lying = {**positions, **route.lying_right, **run.positions}
            yield RouteTest(
                f"train_inside.{key}", f"With a train inside, it stays locked against {what}", steps, lying
            )
