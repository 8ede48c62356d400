"""The tests that set a route, run trains over it, and demand its release."""

from collections.abc import Iterator, Sequence
from itertools import product

from efes_protocol.units import MINUTE, SECOND
from efes_sim.checks.railway.availability import sections_at_points
from efes_sim.railway.layout import POSITIONS
from efes_sim.testbench.conform.routes.failures import (
    all_failures,
)
from efes_sim.testbench.conform.routes.route_test import (
    NO_ROOM,
    SECOND_TRAIN,
    TRAIN,
    RouteTest,
    untestable,
)
from efes_sim.testbench.conform.routes.steps import RouteSteps, Run, order
from efes_sim.testbench.conform.steps import Steps
from efes_sim.testbench.scenario.step_data import wait_step

# With more points than this, not every combination of starting positions is tried, but each point alone.
_MOST_COMBINED = 5
# Longer than the usual timers that give up an unused route or reopen a road.
_LONG_HOLD = 2 * MINUTE + 10 * SECOND


def sets_cases(route: RouteSteps) -> Iterator[RouteTest]:
    right, wrong = route.lying_right, route.lying_wrong
    starts = [right, wrong, *({**right, name: wrong[name]} for name in right)]
    if len(right) <= _MOST_COMBINED:
        starts += [dict(zip(right, sides, strict=True)) for sides in product(POSITIONS, repeat=len(right))]
    for positions in {tuple(start.items()): start for start in starts}.values():
        thrown = [name for name in right if positions[name] != right[name]]
        key = "+".join(thrown) or "as_it_lies"
        subject = (
            f"It sets, and throws {', '.join(thrown)}"
            if thrown
            else "It sets, with its points already in position"
        )
        yield RouteTest(key, subject, [*route.set(), route.wait_for_answer()], positions)
    yield RouteTest("unused", "It stays safe while no train comes", [*route.set(), wait_step(_LONG_HOLD)])


def _first_train(route: RouteSteps, run: Run) -> Steps:
    return [
        *route.place(TRAIN, run),
        *route.set(),
        *route.passes_signal(TRAIN, run),
        *route.arrives(TRAIN, run),
    ]


def _used_and_set_again(route: RouteSteps, run: Run) -> Steps:
    again = route.set_once_free("after a train had passed it and was gone", _overlap_time(route))
    return [*_first_train(route, run), order(TRAIN, "remove"), route.wait_for_answer(), *again]


def _overlap_time(route: RouteSteps) -> int:
    overlap = route.route.overlap
    return (overlap.release_time or 0) + route.answer_time if overlap else 0


def train_cases(route: RouteSteps) -> Iterator[RouteTest]:
    run = route.standing_run
    if run is None:
        yield untestable("passes", "A train passes", NO_ROOM)
        return
    lying = {**route.lying_wrong, **run.positions}
    # A point that shares a section with the waiting train cannot be thrown.
    for point, sections in route.layout.point_sections.items():
        if point in lying and (run.positions or set(sections) & set(route.route.path.approach_sections)):
            lying[point] = route.lying_right.get(point, lying[point])
    yield RouteTest("passes", "A train passes, and puts the signal to stop", _first_train(route, run), lying)
    if slow := route.slow_run:
        yield RouteTest("slow", "A long and slow train passes", _first_train(route, slow), slow.positions)
    onward = next(_onward(route, run), None)
    if onward:
        steps = [
            *route.place(TRAIN, run),
            *route.set(),
            *onward.set(f" beyond the cleared {route.route.entry}"),
        ]
        steps += [
            *route.passes_signal(TRAIN, run),
            wait_step(route.passing_time(run) + onward.passing_time(run)),
        ]
        positions = {**run.positions, **onward.lying_right}
        yield RouteTest("through", f"A train runs on over {onward.route.name}", steps, positions)


def _onward(route: RouteSteps, run: Run) -> Iterator[RouteSteps]:
    conflicts = route.table.conflicts_of(route.route)
    for other in route.table.starting_at(route.route.exit):
        is_clear_of_train = not {*other.proved_sections} & {*run.sections}
        fits = all(run.positions.get(name, side) == side for name, side in other.locked_points.items())
        if other not in conflicts and is_clear_of_train and fits and not route.for_other(other).obstacle:
            yield route.for_other(other)


def release_cases(route: RouteSteps) -> Iterator[RouteTest]:
    run, subject = route.standing_run, "It is released behind a train"
    if run is None or not route.route.is_detected:
        why = "a part of it has no train detection of its own" if run else NO_ROOM
        yield untestable("second_train", subject, why)
        return
    steps = [*_used_and_set_again(route, run), *route.place(SECOND_TRAIN, run)]
    steps += [*route.passes_signal(SECOND_TRAIN, run), *route.arrives(SECOND_TRAIN, run)]
    yield RouteTest(
        "second_train", "It is released behind a train, and takes a second one", steps, run.positions
    )
    standing_in = route.sections_at_exit(run)
    if other := next(free_conflicts(route, standing_in), None) if len(standing_in) <= 1 else None:
        when = f"after a train on {route.route.name} had arrived"
        steps = [*_first_train(route, run), *other.set_once_free(when, _overlap_time(route))]
        yield RouteTest("other_route", f"{subject}, so that {other.route.name} sets", steps, run.positions)
    for key, what, failure in all_failures(route):
        if key.endswith((".occupied", ".trailed", ".lifted")):
            steps = [*_used_and_set_again(route, run), route.pause(), *failure, route.wait_for_answer()]
            yield RouteTest(f"then.{key}", f"On its second use, {what}", steps, run.positions)


def together_cases(route: RouteSteps) -> Iterator[RouteTest]:
    """Routes that do not conflict can be set together, and each is still proved."""
    for other in route.compatible:
        name = other.route.name
        yield RouteTest(
            name,
            f"{name} can be set beside it",
            [*route.set(), *other.set(f" while only {route.route.name} was set"), route.wait_for_answer()],
            other.lying_wrong | route.lying_wrong,
        )
    for other in route.compatible[:1]:
        own = [each for each in all_failures(route) if each[0].rpartition(".")[0] not in other.needed]
        for key, what, failure in {each[0].rpartition(".")[0]: each for each in own[::-1]}.values():
            for age, first, second in (("older", route, other), ("newer", other, route)):
                steps = [*first.set(), *second.set(f" while only {first.route.name} was set"), route.pause()]
                subject = f"As the {age} of two routes, it goes to stop when {what}"
                yield RouteTest(f"{age}.{key}", subject, [*steps, *failure, route.wait_for_answer()])


def free_conflicts(route: RouteSteps, occupied: Sequence[str]) -> Iterator[RouteSteps]:
    """Yield the conflicting routes that could be set while these sections are occupied."""
    for other in route.conflicts:
        if not {*other.proved_sections, *sections_at_points(other)} & set(occupied):
            yield route.for_other(other)
