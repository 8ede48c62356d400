"""The tests of approach locking: a route is taken back before a train that can no longer stop."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.checks.railway.availability import longest_release, sections_at_points
from efes_sim.testbench.conform.routes.failures import (
    disturbances,
    lost_positions,
    occupations,
    open_barriers,
    proved_sections,
)
from efes_sim.testbench.conform.routes.locking import provocations
from efes_sim.testbench.conform.routes.route_test import NO_ROOM, TRAIN, RouteTest, lacking, untestable
from efes_sim.testbench.conform.routes.steps import RouteSteps, Run, do, order
from efes_sim.testbench.conform.steps import Steps
from efes_sim.testbench.scenario.step_data import wait_step

# An interlocking's release timer is likely to be one of these, if it is not the station's release_time.
_USUAL_TIMERS = (30 * SECOND, 45 * SECOND, 60 * SECOND, 90 * SECOND, 120 * SECOND)
_MOMENT = 200 * MILLISECOND


@dataclass(frozen=True)
class _Way:
    """One way in which the signal goes to stop too late."""

    key: str
    words: str
    replacing: Steps
    lead: int = 0
    """How long those steps take to have their effect."""
    history: Steps = field(default_factory=list)
    """What happens before the route is set."""
    while_clear: Steps = field(default_factory=list)
    """What happens then, before the train starts."""
    again: Steps = field(default_factory=list)
    """What the operator keeps asking afterwards."""
    attempts: int | None = 2
    """How many of the provocations are tried. What frees a route mostly frees all of it."""


def approach_cases(route: RouteSteps) -> Iterator[RouteTest]:
    run, subject = route.approaching_run, "It stays locked for a train that cannot stop"
    if run is None or not route.route.path.approach_sections:
        why = f"the track before {route.route.entry} has no train detection" if run else NO_ROOM
        yield untestable("cancelled", subject, why)
        return
    ways = list(_failures(route))
    if route.can("cancel_route"):
        ways = [*_cancellations(route), *ways, *_old_timers(route, run), *_beside_another_route(route, run)]
    else:
        yield untestable("cancelled", subject, lacking("cancel_route"))
    attempts = list(provocations(route))
    for way in ways:
        for key, what, requests, positions in attempts[: way.attempts]:
            is_set = route.set_once_free("after a cancellation") if way.history else route.set()
            steps = [
                *route.place(TRAIN, run),
                *way.history,
                *is_set,
                *way.while_clear,
                order(TRAIN, "resume"),
            ]
            steps += [
                wait_step(max(0, run.too_late - way.lead)),
                *way.replacing,
                wait_step(way.lead + _MOMENT),
            ]
            steps += route.repeated([*way.again, *requests], run.stopping_time + route.reaction)
            lying = {**positions, **route.lying_right, **run.positions}
            yield RouteTest(f"{way.key}.{key}", f"{subject}. {way.words}. Requested: {what}", steps, lying)


def _cancellations(route: RouteSteps) -> Iterator[_Way]:
    cancel = [route.cancel]
    yield _Way("cancelled", "It is cancelled", cancel, attempts=None)
    yield _Way("cancelled_twice", "It is cancelled again and again", cancel, again=cancel)
    yield _Way(
        "set_and_cancelled", "It is cancelled, requested and cancelled", [*cancel, route.request, *cancel]
    )
    long_wait = [wait_step(longest_release(route.station))]
    yield _Way("long_clear", "It was clear for minutes before it is cancelled", cancel, while_clear=long_wait)
    earlier = [*route.set(), route.pause(), *cancel, *long_wait]
    yield _Way("second_time", "It was cancelled once before", cancel, history=earlier)
    for key, what, failure in list(disturbances(route, route.route.path.approach_sections))[:1]:
        yield _Way(key, f"It is cancelled while {what}", cancel, while_clear=failure)


def _failures(route: RouteSteps) -> Iterator[_Way]:
    signal, sections = route.end_of(route.route.entry), proved_sections(route)
    yield _Way(
        "signal_lost", "The signal's link is cut", [signal.fault("partition")], signal.spec.link.timeout
    )
    cancel = [route.cancel] if route.can("cancel_route") else []
    for _, what, failure in [
        *occupations(route, sections[1:][-1:]),
        *open_barriers(route),
        *lost_positions(route),
    ][:1]:
        words = f"The signal goes to stop since {what}"
        yield _Way("failed", words, failure)
        if cancel:
            yield _Way("failed_and_cancelled", f"{words}, and it is cancelled", failure, again=cancel)
    for point in list(route.route.points)[:1] if cancel else ():
        if route.has_action(point, "lose_detection", "restore_detection"):
            flicker = [do(point, "lose_detection"), route.pause(), do(point, "restore_detection")]
            steps = [*flicker, wait_step(_MOMENT), route.request, *cancel]
            yield _Way(
                "failed_and_requested", f"{point} fails briefly, and it is requested and cancelled", steps
            )
            steps = [*flicker[:2], route.request, wait_step(_MOMENT), *cancel]
            yield _Way("failing_and_requested", f"{point} fails, and it is requested and cancelled", steps)
    for _, _, failure in occupations(
        route, route.route.sections[:1] if len(route.route.sections) > 1 else ()
    ):
        section = route.route.sections[0]
        _, leaving = route.station.owners[section].type_of(section).axle_actions["reference"]
        assert leaving is not None
        steps = [*failure, wait_step(_MOMENT), do(section, leaving.action, **leaving.arguments)]
        yield _Way("flicker", f"{section} is briefly occupied by something else", steps)


def _timers(route: RouteSteps, run: Run) -> Iterator[tuple[int, int]]:
    """Yield each likely timer in seconds, and the pause that lets it end just after the train cannot stop."""
    for timer in sorted({route.station.release_time, *_USUAL_TIMERS}):
        if (pause := timer - run.too_late - 2 * SECOND) > 0:
            yield timer // SECOND, pause


def _old_timers(route: RouteSteps, run: Run) -> Iterator[_Way]:
    for timer, pause in _timers(route, run):
        steps = [route.pause(), route.cancel, wait_step(_MOMENT), route.request, wait_step(pause)]
        yield _Way(
            f"old_timer_{timer}s",
            f"It was cancelled and set again {timer} s before",
            [],
            while_clear=steps,
            attempts=1,
        )


def _beside_another_route(route: RouteSteps, run: Run) -> Iterator[_Way]:
    """Another route is released meanwhile. Its timer or its release must not free this one."""
    for other in route.compatible:
        approach = other.route.path.approach_sections
        needs = {*other.needed, *sections_at_points(other.route), *approach}
        if approach and not needs & {*run.sections, *run.positions} and not {*approach} & {*route.needed}:
            break
    else:
        return
    name, cancel = other.route.name, [route.cancel]
    is_set = other.set(f" while only {route.route.name} was set")
    yield _Way(
        "other_cancelled",
        f"It is cancelled, and then {name}",
        cancel,
        while_clear=is_set,
        again=[other.cancel],
    )
    _, _, vehicle = next(occupations(other, approach))
    for timer, pause in _timers(route, run):
        steps = [*is_set, *vehicle, route.pause(), other.cancel, wait_step(pause)]
        yield _Way(
            f"other_timer_{timer}s",
            f"It is cancelled {timer - 2} s after {name}",
            cancel,
            while_clear=steps,
            attempts=1,
        )
