"""The route tests: for each route of the layout, the cases of each condition. docs/route-tests.md lists them.

A case only provokes, and the railway rules judge. So a failure has the name and the story of a rule, and each
lawful design passes. The one thing that steps demand is that a route clears when nothing stands against it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.checks.railway.availability import is_detected
from efes_sim.railway.layout import OPPOSITE, POSITIONS
from efes_sim.railway.routes import Route
from efes_sim.station.config.route_data import aspect_for
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.route_steps import RouteSteps, Run, do, order
from efes_sim.testbench.conform.steps import ANSWER, OurEnd, Steps, all_established
from efes_sim.testbench.result import Cell
from efes_sim.testbench.scenario.step_data import wait_step

FAMILY_PREFIX = "route_"

# With more points than this, not every combination of starting positions is tried, but each point alone.
_MOST_COMBINED = 5
# A route with more conflicts than this shares its cases among them.
_MOST_CONFLICT_CASES = 6
# Longer than the usual timers that give up an unused route or reopen a road.
_LONG_HOLD = 2 * MINUTE + 10 * SECOND
_NO_ROOM = "there is no room for a train before the signal, clear of the route's own sections"
_TRAIN, _SECOND_TRAIN = "T1", "T2"


@dataclass(frozen=True)
class _Test:
    """A case, before it is given its route and its condition."""

    key: str
    subject: str
    steps: Steps
    positions: Mapping[str, str] = field(default_factory=dict)
    """Where points lie at the start. The route's own lie right, unless they are given here."""
    obstacle: str | None = None


def _untestable(key: str, subject: str, obstacle: str) -> _Test:
    return _Test(key, subject, [], obstacle=obstacle)


def _lacking(action: str) -> str:
    return f"the station has no line for {action} under interlocking.commands"


# Setting and using a route


def _sets(route: RouteSteps) -> Iterator[_Test]:
    right, wrong = route.lying_right, route.lying_wrong
    starts = [right, wrong, *({**right, name: wrong[name]} for name in right)]
    if len(right) <= _MOST_COMBINED:
        starts += [dict(zip(right, sides, strict=True)) for sides in product(POSITIONS, repeat=len(right))]
    for positions in {tuple(start.items()): start for start in starts}.values():
        thrown = [name for name in right if positions[name] != right[name]]
        key = "+".join(thrown) or "as_it_lies"
        subject = f"It sets, and throws {', '.join(thrown)}" if thrown else "It sets as its points lie"
        yield _Test(key, subject, [*route.set(), route.wait_for_answer()], positions)
    yield _Test("unused", "It stays safe while no train comes", [*route.set(), wait_step(_LONG_HOLD)])


def _first_train(route: RouteSteps, run: Run) -> Steps:
    return [
        *route.place(_TRAIN, run),
        *route.set(),
        *route.passes_signal(_TRAIN, run),
        *route.arrives(_TRAIN, run),
    ]


def _used_and_set_again(route: RouteSteps, run: Run) -> Steps:
    again = route.set_once_free("after a train had passed it and was gone", _overlap_time(route))
    return [*_first_train(route, run), order(_TRAIN, "remove"), route.wait_for_answer(), *again]


def _overlap_time(route: RouteSteps) -> int:
    overlap = route.route.overlap
    return (overlap.release_time or 0) + route.answer_time if overlap else 0


def _train(route: RouteSteps) -> Iterator[_Test]:
    run = route.standing_run
    if run is None:
        yield _untestable("passes", "A train passes", _NO_ROOM)
        return
    lying = {**route.lying_wrong, **run.positions}
    # A point that shares a section with the waiting train cannot be thrown.
    for point, sections in route.layout.point_sections.items():
        if point in lying and (run.positions or set(sections) & set(route.route.path.approach_sections)):
            lying[point] = route.lying_right.get(point, lying[point])
    yield _Test("passes", "A train passes, and puts the signal to stop", _first_train(route, run), lying)
    if slow := route.slow_run:
        yield _Test("slow", "A long and slow train passes", _first_train(route, slow), slow.positions)
    onward = next(_onward(route, run), None)
    if onward:
        steps = [
            *route.place(_TRAIN, run),
            *onward.set(),
            *route.set(f" towards the cleared {onward.route.entry}"),
        ]
        steps += [
            *route.passes_signal(_TRAIN, run),
            wait_step(route.passing_time(run) + onward.passing_time(run)),
        ]
        positions = {**run.positions, **onward.lying_right}
        yield _Test("through", f"A train runs on over {onward.route.name}", steps, positions)


def _onward(route: RouteSteps, run: Run) -> Iterator[RouteSteps]:
    conflicts = route.table.conflicts_of(route.route)
    for other in route.table.starting_at(route.route.exit):
        is_clear_of_train = not {*other.proved_sections} & {*run.sections}
        fits = all(run.positions.get(name, side) == side for name, side in other.locked_points.items())
        if other not in conflicts and is_clear_of_train and fits and not route.for_other(other).obstacle:
            yield route.for_other(other)


def _release(route: RouteSteps) -> Iterator[_Test]:
    run, subject = route.standing_run, "It is released behind a train"
    if run is None or not is_detected(route.route):
        why = "a part of it has no train detection of its own" if run else _NO_ROOM
        yield _untestable("second_train", subject, why)
        return
    steps = [*_used_and_set_again(route, run), *route.place(_SECOND_TRAIN, run)]
    steps += [*route.passes_signal(_SECOND_TRAIN, run), *route.arrives(_SECOND_TRAIN, run)]
    yield _Test("second_train", "It is released behind a train, and takes a second one", steps, run.positions)
    standing_in = route.sections_at_exit(run)
    if other := next(_free_conflicts(route, standing_in), None) if len(standing_in) <= 1 else None:
        when = f"after a train on {route.route.name} had arrived"
        steps = [*_first_train(route, run), *other.set_once_free(when, _overlap_time(route))]
        yield _Test("other_route", f"{subject}, so that {other.route.name} sets", steps, run.positions)
    for key, what, failure in _failures(route):
        if key.endswith((".occupied", ".trailed", ".lifted")):
            steps = [*_used_and_set_again(route, run), route.pause(), *failure, route.wait_for_answer()]
            yield _Test(f"then.{key}", f"On its second use, {what}", steps, run.positions)


def _free_conflicts(route: RouteSteps, occupied: Sequence[str]) -> Iterator[RouteSteps]:
    """Yield the conflicting routes that could be set while these sections are occupied."""
    for other in route.conflicts:
        at_points = (name for point in other.locked_points for name in route.layout.point_sections[point])
        if not {*other.proved_sections, *at_points} & set(occupied):
            yield route.for_other(other)


# What fails before the route is set, and afterwards

_Failure = tuple[str, str, Steps]
"""A key, the same in words, and the steps that bring it about."""


def _proved_sections(route: RouteSteps) -> list[str]:
    """A movement on sight may enter occupied track."""
    own, spec = route.route, route.station.elements[route.route.entry]
    meaning = spec.kind.signal_aspects(spec.settings)[aspect_for(route.station, own) or ""].meaning
    is_on_sight = own.is_shunt or meaning != "proceed"
    return [name for name in own.proved_sections if not (is_on_sight and name in own.sections)]


def _occupations(route: RouteSteps, sections: Sequence[str]) -> Iterator[_Failure]:
    for name in sections:
        action, arguments = route.station.owners[name].type_of(name).axle_actions["reference"].on_entry
        yield f"{name}.occupied", f"{name} is occupied", [do(name, action, **arguments)]


def _disturbances(route: RouteSteps, sections: Sequence[str]) -> Iterator[_Failure]:
    for name in sections:
        if route.has_action(name, "critical_failure"):
            yield f"{name}.failed", f"{name} is disturbed by a failure", [do(name, "critical_failure")]
        if route.has_action(name, "undefined_pattern"):
            yield f"{name}.miscounted", f"{name} is disturbed by a miscount", [do(name, "undefined_pattern")]
    # Only the interlocking can start a sweep, so these reports are sent in the section's place.
    counted = [name for name in sections if route.has_action(name, "maintainer_confirm_sweep")]
    for name, state in zip(
        counted * 2, ("waiting_for_sweeping_train", "waiting_for_acknowledgement"), strict=False
    ):
        report = {
            "from": name,
            "telegram": "Msg_TVPS_Occupancy_Status",
            "occupancy": state,
            "force_clear": "unable",
        }
        yield f"{name}.{state}", f"{name} is {state.replace('_', ' ')}", [{"send": report}]


def _lost_positions(route: RouteSteps) -> Iterator[_Failure]:
    for name, position in route.route.locked_points.items():
        if route.has_action(name, "lose_detection", "trail", "hand_crank"):
            yield f"{name}.undetected", f"{name} loses its detection", [do(name, "lose_detection")]
            yield f"{name}.trailed", f"{name} is trailed", [do(name, "trail")]
            crank = do(name, "hand_crank", position=OPPOSITE[position])
            yield f"{name}.cranked", f"{name} is cranked to the other side", [crank]


def _open_barriers(route: RouteSteps) -> Iterator[_Failure]:
    for name in route.route.path.level_crossings:
        if route.has_action(name, "lift_barriers", "break_barrier"):
            yield f"{name}.lifted", f"the barriers of {name} are held up", [do(name, "lift_barriers")]
            yield f"{name}.broken", f"a barrier of {name} is broken", [do(name, "break_barrier")]


def _wrong_aspects(route: RouteSteps) -> Iterator[_Failure]:
    for name in route.route.flank.signals:
        spec = route.station.elements[name]
        clear = [
            key for key, aspect in spec.kind.signal_aspects(spec.settings).items() if aspect.meaning != "stop"
        ]
        if clear and route.has_action(name, "show_wrong_aspect"):
            yield (
                f"{name}.wrong_aspect",
                f"{name} shows {clear[0]}",
                [do(name, "show_wrong_aspect", aspect=clear[0])],
            )


def _failures(route: RouteSteps) -> Iterator[_Failure]:
    sections = _proved_sections(route)
    yield from _occupations(route, sections)
    yield from _disturbances(route, sections)
    yield from _lost_positions(route)
    yield from _open_barriers(route)
    yield from _wrong_aspects(route)


def _before(route: RouteSteps, failures: Iterator[_Failure]) -> Iterator[_Test]:
    for key, what, failure in failures:
        yield _Test(key, f"It does not clear while {what}", [*failure, route.pause(), *route.try_to_set()])


def _afterwards(route: RouteSteps, failures: Iterator[_Failure]) -> Iterator[_Test]:
    for key, what, failure in failures:
        steps = [*route.set(), route.pause(), *failure, route.wait_for_answer(), *route.try_to_set()]
        yield _Test(key, f"It goes to stop when {what}, and stays there", steps)


def _sections_before(
    route: RouteSteps, kind: Callable[[RouteSteps, Sequence[str]], Iterator[_Failure]]
) -> Iterator[_Test]:
    yield from _before(route, kind(route, _proved_sections(route)))
    for point in route.route.locked_points:
        for key, what, failure in kind(route, route.layout.point_sections[point]):
            steps = [*failure, route.pause(), *route.try_to_set()]
            yield _Test(f"{key}.{point}", f"It does not throw {point} while {what}", steps, route.lying_wrong)


def _occupied(route: RouteSteps) -> Iterator[_Test]:
    yield from _sections_before(route, _occupations)
    if not route.route.locked_points and not route.route.path.level_crossings:
        return
    at_points = (name for point in route.route.locked_points for name in route.layout.point_sections[point])
    for key, what, failure in _occupations(
        route, list(dict.fromkeys([*_proved_sections(route), *at_points]))
    ):
        steps = [route.request, wait_step(route.reaction), *failure, wait_step(route.setting_time)]
        yield _Test(
            f"{key}.setting", f"It does not clear if {what} while it is setting", steps, route.lying_wrong
        )


def _point(route: RouteSteps) -> Iterator[_Test]:
    yield from _before(route, (each for each in _lost_positions(route) if not each[0].endswith(".cranked")))
    yield from _before(route, _wrong_aspects(route))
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
            yield _Test(
                f"{name}.obstructed", f"It does not clear while {name} is obstructed", steps, positions
            )
        if route.can("move_point"):
            steps = [*route.throws([name]), *route.try_to_set()]
            yield _Test(f"{name}.moving", f"It does not clear on the old position of a moving {name}", steps)


def _crossing(route: RouteSteps) -> Iterator[_Test]:
    yield from _before(route, _open_barriers(route))
    for name in route.route.path.level_crossings:
        if route.has_action(name, "stick_barriers"):
            steps = [route.request, route.pause(), do(name, "stick_barriers"), *route.try_to_set()]
            yield _Test(
                f"{name}.stuck", f"It does not clear while the barriers of {name} stick halfway", steps
            )


# Connections


def _change_behind(route: RouteSteps, element: str) -> Iterator[_Failure]:
    """Yield a failure for each thing that this element reports."""
    for key, what, failure in _failures(route):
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
    sections = _proved_sections(route)
    names = (name for name in route.needed if name in sections or name not in route.route.proved_sections)
    return list(dict.fromkeys(map(route.end_of, names)))


def _link(route: RouteSteps) -> Iterator[_Test]:
    for end in _reporting_ends(route):
        steps = [*route.set(), route.pause(), *_cut(route, end), *route.try_to_set()]
        yield _Test(f"{end.id}.cut", f"It goes to stop when the link to {end.id} is cut", steps)
        steps = [
            *route.set(),
            route.pause(),
            end.do("sil_failure"),
            wait_step(route.notice),
            route.wait_for_answer(),
        ]
        yield _Test(f"{end.id}.fallback", f"It goes to stop when {end.id} falls back", steps)
        subject = f"It does not clear without the link to {end.id}"
        yield _Test(f"{end.id}.cut_before", subject, [*_cut(route, end), *route.try_to_set()])
    for point in route.route.locked_points:
        for end in dict.fromkeys(map(route.end_of, route.layout.point_sections[point])):
            steps = [*_cut(route, end), *route.try_to_set()]
            steps += [*route.throws([point]), route.pause()] if route.can("move_point") else []
            subject = f"It does not throw {point} without the link to {end.id}"
            yield _Test(f"{end.id}.cut_before.{point}", subject, steps, {point: route.lying_wrong[point]})
            if route.can("move_point"):
                steps = [*_cut(route, end), *route.throws([point]), route.pause()]
                yield _Test(
                    f"{end.id}.cut_throw.{point}",
                    f"{point} is not thrown without the link to {end.id}",
                    steps,
                )


def _fresh(route: RouteSteps) -> Iterator[_Test]:
    for end in _reporting_ends(route):
        for key, what, failure in _change_behind(route, end.id):
            steps = [*route.set(), *_cut(route, end), *failure, *_mended(route, end), *route.try_to_set()]
            yield _Test(key, f"It does not clear again if {what} while the link is cut", steps)
            steps = [*_cut(route, end), *failure, *_mended(route, end), *route.try_to_set()]
            yield _Test(f"{key}.before", f"It is not set if {what} while the link is cut", steps)
        silent = end.fault_on_ours("withhold", telegram=ANSWER)
        steps = [*_cut(route, end), silent, end.lift("partition"), end.scp("connected"), *route.try_to_set()]
        yield _Test(f"{end.id}.no_report", f"It does not clear before {end.id} has reported again", steps)
        steps = [*_cut(route, end), *_mended(route, end), *route.set(f" after {end.id} had reconnected")]
        for _, _, failure in list(_change_behind(route, end.id))[-1:]:
            steps += [route.pause(), *failure, route.wait_for_answer()]
        yield _Test(
            f"{end.id}.back",
            f"It sets and is proved after {end.id} has reconnected",
            steps,
            route.lying_wrong,
        )
    signal = route.end_of(route.route.entry)
    meanwhile = list(_failures(route))[:1]
    if route.can("cancel_route"):
        meanwhile.append(("cancelled", "the route is cancelled", [route.cancel]))
    for key, what, failure in meanwhile:
        steps = [*route.set(), *_cut(route, signal), *failure, route.pause(), *_mended(route, signal)]
        yield _Test(f"{signal.id}.{key}", f"{signal.id} stays at stop if {what} while its link is cut", steps)


# Requests that must be refused


def _stages(route: RouteSteps, requests: Steps, positions: Mapping[str, str]) -> Iterator[_Test]:
    """Yield a test for each stage of the route. `positions` are of points that are not the route's own."""
    lying = {**positions, **route.lying_right}
    outcome = wait_step(route.setting_time)
    if route.route.locked_points or route.route.path.level_crossings:
        steps = [route.request, wait_step(route.reaction), *requests, outcome, outcome]
        yield _Test("setting", "while it is setting", steps, lying | route.lying_wrong)
    yield _Test(
        "cleared", "while it is cleared", [*route.set(), route.pause(), *requests, outcome, outcome], lying
    )
    for key, what, run in (
        ("train", "train", route.standing_run),
        ("slow_train", "slow train", route.slow_run),
    ):
        if run:
            steps = [*route.place(_TRAIN, run), *route.set(), *route.passes_signal(_TRAIN, run)]
            steps += route.repeated(requests, route.passing_time(run))
            yield _Test(key, f"ahead of a {what} and under it", steps, {**lying, **run.positions})


def _conflict_groups(route: RouteSteps) -> Iterator[tuple[str, Steps, dict[str, str]]]:
    """Yield names, the requests for those routes, and positions in which they can clear at once."""
    for number in range(min(len(route.conflicts), _MOST_CONFLICT_CASES)):
        group: list[Route] = route.conflicts[number::_MOST_CONFLICT_CASES]
        names = group[0].name if len(group) == 1 else f"{group[0].name} and {len(group) - 1} more"
        positions = {name: side for other in group[::-1] for name, side in other.locked_points.items()}
        yield names, [route.for_other(other).request for other in group], positions


def _conflict(route: RouteSteps) -> Iterator[_Test]:
    for names, requests, positions in _conflict_groups(route):
        for test in _stages(route, requests, positions):
            key = f"{names.partition(' and ')[0]}.{test.key}"
            yield _Test(key, f"{names} is refused {test.subject}", test.steps, test.positions)


def _throw(route: RouteSteps) -> Iterator[_Test]:
    points = list(route.route.locked_points)
    if points and not route.can("move_point"):
        yield _untestable("cleared", "Single throws are refused", _lacking("move_point"))
        return
    for test in _stages(route, route.throws(), {}) if points else ():
        yield _Test(test.key, f"Single throws are refused {test.subject}", test.steps, test.positions)
    for point in points:
        yield _Test(f"{point}.free", f"{point} can be thrown while it is free", route.demand_throw(point))
        if len(points) > 1 or route.route.path.level_crossings:
            steps = [
                route.request,
                wait_step(route.reaction),
                *route.throws([point]),
                wait_step(route.setting_time),
            ]
            others = route.lying_wrong | {point: route.lying_right[point]}
            yield _Test(f"{point}.setting", f"{point} is not thrown while the rest is setting", steps, others)
        sections = route.layout.point_sections[point]
        for key, what, failure in (*_occupations(route, sections), *_disturbances(route, sections)):
            steps = [*failure, route.pause(), *route.throws([point]), wait_step(route.setting_time)]
            yield _Test(f"{point}.{key}", f"{point} is not thrown while {what}", steps)


# Cancellation


def _provocations(route: RouteSteps) -> Iterator[tuple[str, str, Steps, dict[str, str]]]:
    if route.route.locked_points and route.can("move_point"):
        yield "throws", "single throws", route.throws(), {}
    for names, requests, positions in _conflict_groups(route):
        yield names.partition(" and ")[0], names, requests, positions
    if not (route.conflicts or (route.route.locked_points and route.can("move_point"))):
        yield "alone", "anything", [], {}


def _cancel(route: RouteSteps) -> Iterator[_Test]:
    if not route.can("cancel_route"):
        yield _untestable("no_train", "It is cancelled", _lacking("cancel_route"))
        return
    name = route.route.name
    other = next(_free_conflicts(route, ()), route)
    steps = [*route.set(), route.pause(), route.cancel, route.wait_for_answer()]
    steps += other.set_once_free(f"after {name} had been cancelled")
    yield _Test("no_train", "It goes to stop and is released, with no train near", steps)
    steps = [*route.set(), route.pause(), route.cancel, route.request, wait_step(route.setting_time)]
    yield _Test("set_again", "It is safe if it is requested again at once", steps)
    if route.route.locked_points or route.route.path.level_crossings:
        steps = [route.request, wait_step(route.reaction), route.cancel, wait_step(route.setting_time)]
        yield _Test(
            "setting", "It does not clear if it is cancelled while it is setting", steps, route.lying_wrong
        )
    if run := route.standing_run:
        other = next(_free_conflicts(route, run.sections), route)
        steps = [
            *route.place(_TRAIN, run),
            *route.set(),
            route.pause(),
            route.cancel,
            route.wait_for_answer(),
        ]
        steps += other.set_once_free(f"long after {name} had been cancelled before a standing train")
        yield _Test(
            "standing_train", "It goes to stop before a standing train, and is released", steps, run.positions
        )
        for key, what, requests, positions in _provocations(route):
            steps = [
                *route.place(_TRAIN, run),
                *route.set(),
                *route.passes_signal(_TRAIN, run),
                route.pause(),
            ]
            steps += route.repeated([route.cancel, *requests], route.passing_time(run))
            lying = {**positions, **route.lying_right, **run.positions}
            yield _Test(
                f"train_inside.{key}", f"With a train inside, it stays locked against {what}", steps, lying
            )


def _approach(route: RouteSteps) -> Iterator[_Test]:
    run, subject = route.approaching_run, "It stays locked before a train that cannot stop"
    if run is None or not route.route.path.approach_sections:
        why = f"the track before {route.route.entry} has no train detection" if run else _NO_ROOM
        yield _untestable("cancelled", subject, why)
        return
    ways = list(_ways_to_replace(route))
    if not ways:
        yield _untestable("cancelled", subject, _lacking("cancel_route"))
    provocations = list(_provocations(route))
    for number, (way, how, lead, replacing, again) in enumerate(ways):
        # Whatever frees the route frees all of it, so the later ways need only a few provocations.
        for key, what, requests, positions in provocations[:2] if number else provocations:
            steps = [*route.place(_TRAIN, run), *route.set(), order(_TRAIN, "resume")]
            steps += [wait_step(max(0, run.too_late - lead)), *replacing, wait_step(lead + 200 * MILLISECOND)]
            steps += route.repeated([*again, *requests], run.stopping_time + route.reaction)
            lying = {**positions, **route.lying_right, **run.positions}
            yield _Test(f"{way}.{key}", f"{subject}, against {what}, when {how}", steps, lying)


def _ways_to_replace(route: RouteSteps) -> Iterator[tuple[str, str, int, Steps, Steps]]:
    """Yield a key, its words, how long it takes, its steps, and what the operator then keeps asking."""
    cancel = [route.cancel] if route.can("cancel_route") else []
    if cancel:
        yield "cancelled", "it is cancelled", 0, cancel, []
        yield "cancelled_twice", "it is cancelled again and again", 0, cancel, cancel
    signal = route.end_of(route.route.entry)
    yield "signal_lost", "the signal's link is cut", signal.spec.link.timeout, [signal.fault("partition")], []
    far = _proved_sections(route)[1:][-1:]
    failures = [*_occupations(route, far), *_open_barriers(route), *_lost_positions(route)]
    for _, what, failure in failures[:1]:
        yield "failed", what, 0, failure, []
        if cancel:
            yield "failed_and_cancelled", f"{what} and it is cancelled", 0, failure, cancel


CONDITIONS: Mapping[str, Callable[[RouteSteps], Iterator[_Test]]] = {
    "sets": _sets,
    "train": _train,
    "release": _release,
    "occupied": _occupied,
    "disturbed": lambda route: _sections_before(route, _disturbances),
    "point": _point,
    "crossing": _crossing,
    "proving": lambda route: _afterwards(route, _failures(route)),
    "link": _link,
    "fresh": _fresh,
    "conflict": _conflict,
    "throw": _throw,
    "cancel": _cancel,
    "approach": _approach,
}
"""The columns of the matrix."""


def route_cases(conditions: Conditions, ends: Mapping[str, OurEnd], absent: Sequence[str] = ()) -> list[Case]:
    """Return the cases of all routes, condition by condition. No case waits for `absent` elements."""
    assert conditions.station.railway is not None
    railway = conditions.station.railway
    placed = {conditions.station.owners[name].id for name in railway.layout.placed}
    bystanders = [end for name, end in ends.items() if name in placed and name not in absent]
    routes = [RouteSteps(route, conditions, ends) for route in railway.routes]
    starts = {route: route.start(bystanders) for route in routes if not route.obstacle}
    cases: list[Case] = []
    for column, (condition, generate) in enumerate(CONDITIONS.items()):
        first_of_each = []
        for route in routes:
            if route.obstacle:
                tests = [_untestable("all", "Every test of it", route.obstacle)] if column == 0 else []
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


def _case(route: RouteSteps, condition: str, test: _Test, start: Steps) -> Case:
    name = route.route.name
    return Case(
        route.route.entry,
        f"{FAMILY_PREFIX}{condition}.{name}.{test.key}",
        test.subject,
        (),
        (),
        [*start, *test.steps],
        obstacle=test.obstacle,
        cell=Cell(name, condition),
        positions={**route.lying_right, **test.positions},
    )
