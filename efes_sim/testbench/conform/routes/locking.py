"""The tests with requests that must be refused: at each stage of a route, and after its cancellation."""

from collections.abc import Iterator, Mapping

from efes_protocol.units import MILLISECOND
from efes_sim.railway.routes import Route
from efes_sim.testbench.conform.routes.failures import (
    disturbances,
    lost_positions,
    occupations,
    open_barriers,
    proved_sections,
)
from efes_sim.testbench.conform.routes.route_test import (
    NO_ROOM,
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


def approach_cases(route: RouteSteps) -> Iterator[RouteTest]:
    run, subject = route.approaching_run, "It stays locked before a train that cannot stop"
    if run is None or not route.route.path.approach_sections:
        why = f"the track before {route.route.entry} has no train detection" if run else NO_ROOM
        yield untestable("cancelled", subject, why)
        return
    ways = list(_ways_to_replace(route))
    if not ways:
        yield untestable("cancelled", subject, lacking("cancel_route"))
    attempts = list(provocations(route))
    for number, (way, how, lead, replacing, again) in enumerate(ways):
        # Whatever frees the route frees all of it, so the later ways need only a few provocations.
        for key, what, requests, positions in attempts[:2] if number else attempts:
            steps = [*route.place(TRAIN, run), *route.set(), order(TRAIN, "resume")]
            steps += [wait_step(max(0, run.too_late - lead)), *replacing, wait_step(lead + 200 * MILLISECOND)]
            steps += route.repeated([*again, *requests], run.stopping_time + route.reaction)
            lying = {**positions, **route.lying_right, **run.positions}
            yield RouteTest(f"{way}.{key}", f"{subject}, against {what}, when {how}", steps, lying)


def _ways_to_replace(route: RouteSteps) -> Iterator[tuple[str, str, int, Steps, Steps]]:
    """Yield a key, its words, how long it takes, its steps, and what the operator then keeps asking."""
    cancel = [route.cancel] if route.can("cancel_route") else []
    if cancel:
        yield "cancelled", "it is cancelled", 0, cancel, []
        yield "cancelled_twice", "it is cancelled again and again", 0, cancel, cancel
    signal = route.end_of(route.route.entry)
    yield "signal_lost", "the signal's link is cut", signal.spec.link.timeout, [signal.fault("partition")], []
    far = proved_sections(route)[1:][-1:]
    failures = [*occupations(route, far), *open_barriers(route), *lost_positions(route)]
    for _, what, failure in failures[:1]:
        yield "failed", what, 0, failure, []
        if cancel:
            yield "failed_and_cancelled", f"{what} and it is cancelled", 0, failure, cancel
