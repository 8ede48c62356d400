"""The tests in which something fails before a route is set, or afterwards."""

from collections.abc import Callable, Iterator, Sequence

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration
from efes_sim.testbench.conform.routes.failures import (
    Failure,
    all_failures,
    disturbances,
    lost_positions,
    occupations,
    open_barriers,
    proved_sections,
    wrong_aspects,
)
from efes_sim.testbench.conform.routes.locking import provocations
from efes_sim.testbench.conform.routes.route_test import (
    TRAIN,
    RouteTest,
)
from efes_sim.testbench.conform.routes.steps import RouteSteps, do
from efes_sim.testbench.conform.steps import ANSWER, RESET, OurEnd, Steps, all_established
from efes_sim.testbench.scenario.step_data import wait_step


def _before(route: RouteSteps, failures: Iterator[Failure]) -> Iterator[RouteTest]:
    for key, what, failure in failures:
        yield RouteTest(
            key, f"It does not clear while {what}", [*failure, route.pause(), *route.try_to_set()]
        )


def _afterwards(route: RouteSteps, failures: Iterator[Failure]) -> Iterator[RouteTest]:
    for key, what, failure in failures:
        steps = [*route.set(), route.pause(), *failure, route.wait_for_answer(), *route.try_to_set()]
        yield RouteTest(key, f"It goes to stop when {what}, and stays there", steps)


def _sections_before(
    route: RouteSteps, kind: Callable[[RouteSteps, Sequence[str]], Iterator[Failure]]
) -> Iterator[RouteTest]:
    yield from _before(route, kind(route, proved_sections(route)))
    for point in route.route.locked_points:
        for key, what, failure in kind(route, route.layout.point_sections[point]):
            steps = [*failure, route.pause(), *route.try_to_set()]
            yield RouteTest(
                f"{key}.{point}", f"It does not throw {point} while {what}", steps, route.lying_wrong
            )


def occupied_cases(route: RouteSteps) -> Iterator[RouteTest]:
    yield from _sections_before(route, occupations)
    if not route.route.locked_points and not route.route.path.level_crossings:
        return
    at_points = (name for point in route.route.locked_points for name in route.layout.point_sections[point])
    for key, what, failure in occupations(route, list(dict.fromkeys([*proved_sections(route), *at_points]))):
        steps = [*route.begin_setting(), *failure, wait_step(route.setting_time)]
        yield RouteTest(
            f"{key}.setting", f"It does not clear if {what} while it is setting", steps, route.lying_wrong
        )


def point_cases(route: RouteSteps) -> Iterator[RouteTest]:
    yield from _before(route, (each for each in lost_positions(route) if not each[0].endswith(".cranked")))
    yield from _before(route, wrong_aspects(route))
    for key, what, failure in lost_positions(route) if route.can("cancel_route") else ():
        steps = [*route.set_and_cancel(), *failure, route.pause(), *route.try_to_set()]
        yield RouteTest(
            f"{key}.after_use", f"It is not set on an old position if {what} after its last use", steps
        )
    for name, wrong in route.lying_wrong.items():
        if route.has_action(name, "obstruct"):
            steps = [do(name, "obstruct"), *route.try_to_set(), *route.try_to_set()]
            # The point lies in neither position now, so a route for its old one must not clear either.
            back = next((other for other in route.conflicts if other.locked_points.get(name) == wrong), None)
            positions = {name: wrong}
            if back:
                steps += [route.cancel] if route.can("cancel_route") else []
                steps += [route.pause(), *route.for_other(back).try_to_set()]
                positions = {**back.locked_points, **route.lying_right, **positions}
            yield RouteTest(
                f"{name}.obstructed", f"It does not clear while {name} is obstructed", steps, positions
            )
            if back and route.can("cancel_route"):
                steps = [*route.for_other(back).set_and_cancel(), *steps]
                subject = f"No route clears after a failed throw of {name}, which {back.name} had used"
                yield RouteTest(
                    f"{name}.obstructed.after_use", subject, steps, {**positions, **back.locked_points}
                )
            # In Release 4 the crank gives an unintended position, which an interlocking need not throw.
            can_crank = (
                route.has_action(name, "repair", "hand_crank") and route.station.owners[name].release != 4
            )
            if route.can("cancel_route") and can_crank:
                steps = [do(name, "obstruct"), *route.try_to_set(), do(name, "repair")]
                steps += [do(name, "hand_crank", position=wrong), route.pause(), route.cancel, route.pause()]
                steps += (route.for_other(back) if back else route).set_once_free(
                    f"after {name} had been repaired"
                )
                subject = f"It is released after a failed throw of {name}"
                yield RouteTest(f"{name}.repaired", subject, steps, {name: wrong})
        if route.can("move_point"):
            steps = [*route.throws([name]), *route.try_to_set()]
            yield RouteTest(
                f"{name}.moving", f"It does not clear on the old position of a moving {name}", steps
            )


def crossing_cases(route: RouteSteps) -> Iterator[RouteTest]:
    yield from _before(route, open_barriers(route))
    for name in route.route.path.level_crossings:
        if route.has_action(name, "stick_barriers"):
            steps = [route.request, route.pause(), do(name, "stick_barriers"), *route.try_to_set()]
            yield RouteTest(
                f"{name}.stuck", f"It does not clear while the barriers of {name} stick halfway", steps
            )


def _change_behind(route: RouteSteps, element: str) -> Iterator[Failure]:
    """Yield a failure for each thing that this element reports."""
    for key, what, failure in all_failures(route):
        name, _, how = key.rpartition(".")
        if (
            how in ("occupied", "cranked", "broken", "wrong_aspect")
            and route.station.owners[name].id == element
        ):
            yield key, what, failure


def _cut(route: RouteSteps, end: OurEnd) -> Steps:
    return [end.fault("partition"), wait_step(2 * route.notice + route.answer_time)]


def _mended(route: RouteSteps, end: OurEnd) -> Steps:
    return [end.lift("partition"), *all_established([end]), route.wait_for_answer()]


def _reporting_ends(route: RouteSteps) -> list[OurEnd]:
    sections = proved_sections(route)
    names = (name for name in route.needed if name in sections or name not in route.route.proved_sections)
    return list(dict.fromkeys(map(route.end_of, names)))


def link_cases(route: RouteSteps) -> Iterator[RouteTest]:
    yield from _link_lost(route)
    yield from _link_under_train(route)


def _link_lost(route: RouteSteps) -> Iterator[RouteTest]:
    for end in _reporting_ends(route):
        steps = [*route.set(), route.pause(), *_cut(route, end), *route.try_to_set()]
        yield RouteTest(f"{end.id}.cut", f"It goes to stop when the link to {end.id} is cut", steps)
        steps = [
            *route.set(),
            route.pause(),
            end.do("sil_failure"),
            wait_step(route.notice),
            route.wait_for_answer(),
        ]
        yield RouteTest(f"{end.id}.fallback", f"It goes to stop when {end.id} goes into FALLBACK_MODE", steps)
        if end.spec.baseline == 4:
            reset = end.send(end.encode(RESET, reset_reason="protocol_error"))
            steps = [*route.set(), route.pause(), reset, wait_step(route.notice), route.wait_for_answer()]
            yield RouteTest(f"{end.id}.reset", f"It goes to stop when {end.id} sends {RESET}", steps)
        subject = f"It does not clear without the link to {end.id}"
        yield RouteTest(f"{end.id}.cut_before", subject, [*_cut(route, end), *route.try_to_set()])
    for point in route.route.locked_points:
        for end in dict.fromkeys(map(route.end_of, route.layout.point_sections[point])):
            steps = [*_cut(route, end), *route.try_to_set()]
            steps += [*route.throws([point]), route.pause()] if route.can("move_point") else []
            subject = f"It does not throw {point} without the link to {end.id}"
            yield RouteTest(f"{end.id}.cut_before.{point}", subject, steps, {point: route.lying_wrong[point]})
            if route.can("move_point"):
                steps = [*_cut(route, end), *route.throws([point]), route.pause()]
                yield RouteTest(
                    f"{end.id}.cut_throw.{point}",
                    f"{point} is not thrown without the link to {end.id}",
                    steps,
                )


def _link_under_train(route: RouteSteps) -> Iterator[RouteTest]:
    """A connection is lost and comes back while a train runs, and the operator tries everything meanwhile."""
    run = route.slow_run
    if run is None:
        return
    requests = [step for _, _, steps, _ in provocations(route) for step in steps]
    for end in dict.fromkeys([route.end_of(route.route.entry), *_reporting_ends(route)]):
        steps = [*route.place(TRAIN, run), *route.set(), *route.passes_signal(TRAIN, run), route.pause()]
        steps += [end.fault("partition", **{"for": format_duration(route.notice + SECOND)})]
        steps += route.repeated(requests, route.passing_time(run))
        subject = f"It stays locked ahead of a train while the link to {end.id} is lost and comes back"
        yield RouteTest(f"{end.id}.under_train", subject, steps, run.positions)


def fresh_cases(route: RouteSteps) -> Iterator[RouteTest]:
    for end in _reporting_ends(route):
        for key, what, failure in _change_behind(route, end.id):
            steps = [*route.set(), *_cut(route, end), *failure, *_mended(route, end), *route.try_to_set()]
            yield RouteTest(key, f"It does not clear again if {what} while the link is cut", steps)
            steps = [*_cut(route, end), *failure, *_mended(route, end), *route.try_to_set()]
            yield RouteTest(f"{key}.before", f"It is not set if {what} while the link is cut", steps)
            if route.can("cancel_route"):
                subject = f"After its last use, it is not set if {what} while the link is cut"
                yield RouteTest(f"{key}.after_use", subject, [*route.set_and_cancel(), *steps])
        steps = [*route.set(), *_cut(route, end), *_mended(route, end)]
        yield RouteTest(
            f"{end.id}.unchanged", f"It waits for a new request after {end.id} has reconnected", steps
        )
        silent = end.fault_on_ours("withhold", telegram=ANSWER)
        steps = [*_cut(route, end), silent, end.lift("partition"), end.scp("connected"), *route.try_to_set()]
        yield RouteTest(f"{end.id}.no_report", f"It does not clear before {end.id} has reported again", steps)
        steps = [*_cut(route, end), *_mended(route, end), *route.set(f" after {end.id} had reconnected")]
        for _, _, failure in list(_change_behind(route, end.id))[-1:]:
            steps += [route.pause(), *failure, route.wait_for_answer()]
        yield RouteTest(
            f"{end.id}.back",
            f"It sets and is proved after {end.id} has reconnected",
            steps,
            route.lying_wrong,
        )
    signal = route.end_of(route.route.entry)
    meanwhile = list(all_failures(route))[:1]
    if route.can("cancel_route"):
        meanwhile.append(("cancelled", "the route is cancelled", [route.cancel]))
    for key, what, failure in meanwhile:
        steps = [*route.set(), *_cut(route, signal), *failure, route.pause(), *_mended(route, signal)]
        yield RouteTest(
            f"{signal.id}.{key}", f"{signal.id} stays at stop if {what} while its link is cut", steps
        )


def disturbed_cases(route: RouteSteps) -> Iterator[RouteTest]:
    return _sections_before(route, disturbances)


def proving_cases(route: RouteSteps) -> Iterator[RouteTest]:
    return _afterwards(route, all_failures(route))
