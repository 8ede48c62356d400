"""The route logic of the built-in interlocking. It is a reference for tests, and no safety product.

Theory of operation
-------------------
The logic knows only what it was told: `reported` holds the last report of each point, section, signal and
level crossing, and nothing for one whose connection is down. Each input ends in `_evaluate`, which moves
every `_LockedRoute` on as far as those reports allow:

    set_route -> SETTING --all proved--> CLEARED --a condition is lost, or the train enters--> REPLACED
                    |                       |                                                     |
                    +------- cancel_route --+-----------------------------------------------------+
                                            v
                          released at once, or after the release time if a train may approach

Behind a train, the sections are released one by one. It sends a command only when its own wish changes, so a
scenario can send other commands beside it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, Protocol

from efes_protocol.units import SECOND
from efes_sim.railway.layout import Layout
from efes_sim.railway.routes import NO_FLANK, Route, section_in_overlap

VACANT = "vacant"
PROTECTED = "activated_protected"

# An element is established one link delay before the interlocking knows it, and needs longer to boot.
_WAIT_FOR_RECONNECTION = SECOND
_WAIT_FOR_FIRST_CONNECTION = 20 * SECOND


class Outputs(Protocol):
    """What the logic can do."""

    def move_point(self, point: str, position: str) -> None: ...

    def show(self, signal: str, route: Route | None) -> None:
        """Command the aspect for a route, or stop."""

    def order_crossing(self, crossing: str, *, close: bool) -> None: ...

    def log(self, text: str) -> None: ...

    def later(self, delay: int, callback: Callable[[], object]) -> None:
        """Make a call an input after this time."""


class Times(NamedTuple):
    release: int
    movement: int
    """The longest that a point or a level crossing may take."""


class _Phase(Enum):
    SETTING = auto()
    CLEARED = auto()
    REPLACED = auto()


class _LockedRoute:
    """A route from its request until all of it is released."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.phase = _Phase.SETTING
        self.was_cleared = False
        self.is_cancelled = False
        self.is_timer_running = False
        self.has_timer_run = False
        self.entered: set[str] = set()
        self.released = 0
        """How many of its sections are free again."""
        self.holds_path = True
        self.holds_overlap = route.overlap is not None

    @property
    def free_up_to(self) -> int:
        """The distance along the path up to which it is released."""
        spans = self.route.path.sections
        if not self.released:
            return 0
        behind = max(span.end for span in spans[: self.released])
        return min(behind, *(span.start for span in spans[self.released :]))

    @property
    def sections(self) -> Sequence[str]:
        return self.route.sections[self.released :] if self.holds_path else ()

    @property
    def crossings(self) -> list[str]:
        places = self.route.path.level_crossings if self.holds_path else {}
        return [name for name, distance in places.items() if distance >= self.free_up_to]

    @property
    def points(self) -> dict[str, str]:
        held: dict[str, str] = {}
        if self.holds_path:
            ahead = (point for point in self.route.path.points if point.distance >= self.free_up_to)
            held = {point.element: point.position for point in ahead if point.element}
            held |= self.route.flank.points
        if self.holds_overlap and self.route.overlap:
            held |= self.route.overlap.points
        return held

    def stands_against(self, other: Route) -> bool:
        """Return whether what is still locked keeps another route from being set."""
        route = self.route
        if any(other.locked_points.get(name, side) != side for name, side in self.points.items()):
            return True
        if self.holds_overlap and section_in_overlap(route, other.entry, other.sections):
            return True
        return self.holds_path and bool(
            route.path.shared_with(other.path, self.free_up_to)
            or {*self.sections, *route.flank.sections} & set(other.sections)
            or set(self.sections) & set(other.flank.sections)
            or section_in_overlap(other, route.entry, self.sections)
            or other.entry in route.flank.signals
            or (not self.released and route.entry in (other.entry, *other.flank.signals))
        )


class RouteLogic:
    """Sets, proves and releases routes. Reports, the operator's requests and its own timers drive it."""

    def __init__(self, layout: Layout, times: Times, outputs: Outputs) -> None:
        self._layout = layout
        self._times = times
        self._outputs = outputs
        self._reported: dict[str, str] = {}
        self._ever_reported: set[str] = set()
        self._routes: list[_LockedRoute] = []
        # Requests that wait for a connection: the route or point that each is about, and how to try it.
        self._deferred: list[tuple[Route | str, Sequence[str], Callable[[], None]]] = []
        # The points that were commanded, and have not reported the end of that movement.
        self._moving: dict[str, tuple[str, object]] = {}
        # What each crossing was last told, and those whose report may be older than an order to open.
        self._closed: dict[str, bool] = {}
        self._opening: set[str] = set()

    # Inputs

    def take_reports(self, reports: Mapping[str, str]) -> None:
        """Take positions, occupancies, the meanings of aspects, and the status of level crossings."""
        for name, value in reports.items():
            self._reported[name] = value
            self._ever_reported.add(name)
            if name in self._moving and self._moving[name][0] == value:
                del self._moving[name]
            if value != PROTECTED:
                self._opening.discard(name)
        self._evaluate()

    def forget(self, names: Sequence[str]) -> None:
        """Drop all that is known of these, because their connection has ended."""
        for name in names:
            self._reported.pop(name, None)
            self._moving.pop(name, None)
            self._closed.pop(name, None)
            self._opening.discard(name)
        self._evaluate()

    def movement_failed(self, point: str) -> None:
        self._moving.pop(point, None)
        for locked in list(self._routes):
            if point in locked.route.locked_points:
                self._give_up(locked, f"point {point} did not reach its position")

    def set_route(self, route: Route) -> None:
        needed = [route.entry, *route.locked_points, *route.proved_sections, *route.path.level_crossings]
        self._when_known(route, [*needed, *route.flank.signals], partial(self._set, route))

    def cancel_route(self, candidates: Sequence[Route]) -> bool:
        """Cancel those of these routes that are locked. Return whether there was one."""
        waiting = len(self._deferred)
        self._deferred = [each for each in self._deferred if each[0] not in candidates]
        chosen = [locked for locked in self._routes if locked.route in candidates]
        for locked in chosen:
            locked.is_cancelled = True
            self._replace(locked, "cancelled")
        self._evaluate()
        return bool(chosen) or len(self._deferred) < waiting

    def move_point(self, point: str, position: str) -> None:
        needed = [point, *self._layout.point_sections[point]]
        self._when_known(point, needed, partial(self._throw_alone, point, position))

    # Requests

    def _when_known(self, subject: Route | str, names: Sequence[str], attempt: Callable[[], None]) -> None:
        if all(name in self._reported for name in names):
            attempt()
            return
        request = subject, names, attempt
        self._deferred.append(request)

        def expire() -> None:
            if any(each is request for each in self._deferred):
                self._deferred = [each for each in self._deferred if each is not request]
                attempt()

        is_start = not self._ever_reported.issuperset(names)
        self._outputs.later(_WAIT_FOR_FIRST_CONNECTION if is_start else _WAIT_FOR_RECONNECTION, expire)

    def _set(self, route: Route) -> None:
        same = next((locked for locked in self._routes if locked.route is route and locked.holds_path), None)
        if same and same.phase is not _Phase.REPLACED:
            self._say(route, "already set")
            return
        if obstacle := next(self._obstacles(route, same), None):
            self._say(route, f"refused: {obstacle}")
            return
        locked = _LockedRoute(route)
        if same:
            self._routes.remove(same)
            locked.was_cleared = same.was_cleared
        self._routes.append(locked)
        self._say(route, "locked")
        for point, position in route.locked_points.items():
            self._throw(point, position)
        self._outputs.later(self._times.movement, partial(self._give_up, locked, "it was not proved in time"))
        self._evaluate()

    def _obstacles(self, route: Route, same: _LockedRoute | None) -> Iterator[str]:
        if same and same.entered and not route.is_detected:
            yield "a train may be on its undetected track"
        for locked in self._routes:
            if locked is not same and locked.stands_against(route):
                yield f"it conflicts with route {locked.route.name}"
        for name in (route.entry, *route.path.level_crossings, *route.flank.signals):
            if name not in self._reported:
                yield f"{name} is not connected"
        yield from self._not_vacant(route.proved_sections)
        for point, position in route.locked_points.items():
            if not self._lies(point, position):
                yield from self._obstacles_to_throw(point)

    def _obstacles_to_throw(self, point: str) -> Iterator[str]:
        if point not in self._reported:
            yield f"{point} is not connected"
        yield from self._not_vacant(self._layout.point_sections[point])

    def _not_vacant(self, sections: Sequence[str]) -> Iterator[str]:
        for name in sections:
            if self._reported.get(name) != VACANT:
                yield f"section {name} is {self._reported.get(name, 'not connected')}"

    def _throw_alone(self, point: str, position: str) -> None:
        holders = (locked.route.name for locked in self._routes if point in locked.points)
        locks = (f"it is locked by route {name}" for name in holders)
        if obstacle := next(locks, None) or next(self._obstacles_to_throw(point), None):
            self._outputs.log(f"move_point {point} refused: {obstacle}")
            return
        self._throw(point, position, always=True)
        self._outputs.log(f"move_point {point} done")

    def _throw(self, point: str, position: str, *, always: bool = False) -> None:
        if self._lies(point, position):
            if always:
                self._outputs.move_point(point, position)
            return
        movement = self._moving[point] = position, object()
        self._outputs.move_point(point, position)

        def expire() -> None:
            # A point that is commanded back before it has left its position may report nothing.
            if self._moving.get(point) is movement:
                del self._moving[point]
                self._evaluate()

        self._outputs.later(self._times.movement // 2, expire)

    def _lies(self, point: str, position: str) -> bool:
        return self._reported.get(point) == position and point not in self._moving

    def _give_up(self, locked: _LockedRoute, why: str) -> None:
        if locked in self._routes and locked.phase is _Phase.SETTING:
            locked.phase = _Phase.REPLACED
            locked.is_cancelled |= not locked.was_cleared
            self._say(locked.route, f"not cleared: {why}")
            self._evaluate()

    # Proving and release

    def _evaluate(self) -> None:
        for locked in list(self._routes):
            self._prove(locked)
            if locked.phase is _Phase.REPLACED:
                self._follow_train(locked)
            if locked.is_cancelled and locked in self._routes:
                self._follow_cancellation(locked)
        self._order_crossings()
        for request in list(self._deferred):
            if all(name in self._reported for name in request[1]) and request in self._deferred:
                self._deferred.remove(request)
                request[2]()

    def _prove(self, locked: _LockedRoute) -> None:
        if locked.phase is _Phase.REPLACED:
            return
        missing = next(self._unproved(locked.route), None)
        if locked.phase is _Phase.CLEARED and missing:
            self._replace(locked, f"replaced: {missing}")
        elif locked.phase is _Phase.SETTING and not missing:
            locked.phase, locked.was_cleared = _Phase.CLEARED, True
            self._outputs.show(locked.route.entry, locked.route)
            self._say(locked.route, "cleared")

    def _unproved(self, route: Route) -> Iterator[str]:
        if route.entry not in self._reported:
            yield f"{route.entry} is not connected"
        yield from self._not_vacant(route.proved_sections)
        for point, position in route.locked_points.items():
            if not self._lies(point, position):
                yield f"point {point} is not detected {position}"
        for name in route.path.level_crossings:
            if self._reported.get(name) != PROTECTED or name in self._opening:
                yield f"level crossing {name} is not protected"
        for name in route.flank.signals:
            if self._reported.get(name) != "stop":
                yield f"signal {name} is not known to show stop"

    def _replace(self, locked: _LockedRoute, why: str) -> None:
        if locked.phase is _Phase.CLEARED:
            self._outputs.show(locked.route.entry, None)
        locked.phase = _Phase.REPLACED
        self._say(locked.route, why)

    def _follow_train(self, locked: _LockedRoute) -> None:
        """Release each section that the train has left for the next one."""
        route, reported = locked.route, self._reported
        if not locked.was_cleared or not route.sections:
            return
        last = route.sections[-1]
        if not locked.holds_path:
            if reported.get(last) == VACANT:
                self._release(locked)
            return
        locked.entered.update(name for name in locked.sections if reported.get(name) == "occupied")
        if not locked.released and reported.get(route.entry, "stop") != "stop":
            return
        while len(locked.sections) > 1 and self._has_left(locked, *locked.sections[:2]):
            locked.released += 1
        if len(locked.sections) == 1 and last in locked.entered:
            self._arrive(locked, has_left=reported.get(last) == VACANT)

    def _has_left(self, locked: _LockedRoute, section: str, following: str) -> bool:
        return locked.entered.issuperset((section, following)) and self._reported.get(section) == VACANT

    def _arrive(self, locked: _LockedRoute, *, has_left: bool) -> None:
        """The train is in the last section, or beyond it. That section now protects what lies in it."""
        path = locked.route.path
        last = path.sections[-1]
        ahead = [*(point.distance for point in path.points), *path.level_crossings.values()]
        if any(distance >= last.end for distance in ahead):
            # On undetected track, only time can tell that the train has passed.
            if has_left and not self._has_waited(locked):
                return
            may_release = has_left
        elif locked.released:
            # The section cannot keep a crossing closed, or hold the flank protection for a point in it.
            needs_flank = locked.route.flank != NO_FLANK and max(path.junctions, default=-1) >= last.start
            may_release = has_left or not (locked.crossings or needs_flank)
        else:
            may_release = has_left or not (ahead or any(self._not_vacant(path.approach_sections)))
        if not may_release:
            return
        locked.holds_path = False
        overlap = locked.route.overlap
        if overlap and not has_left:
            self._outputs.later(
                overlap.release_time or self._times.release, partial(self._release_late, locked)
            )
        else:
            self._release(locked)

    def _follow_cancellation(self, locked: _LockedRoute) -> None:
        route = locked.route
        if not locked.was_cleared:
            self._release(locked)
            return
        aspect = self._reported.get(route.entry)
        if not locked.holds_path or (aspect not in ("stop", None) and not locked.released):
            return
        is_vacant = not any(self._not_vacant(locked.sections))
        approach = route.path.approach_sections
        sees_no_train = bool(approach and aspect) and not (locked.entered or any(self._not_vacant(approach)))
        if (sees_no_train and is_vacant and not locked.is_timer_running) or (
            self._has_waited(locked) and is_vacant
        ):
            self._release(locked)

    def _has_waited(self, locked: _LockedRoute) -> bool:
        """Start the release timer, and return whether it has run out."""

        def expire() -> None:
            locked.has_timer_run = True
            self._evaluate()

        if not locked.is_timer_running:
            locked.is_timer_running = True
            self._outputs.later(self._times.release, expire)
            self._say(locked.route, "stays locked for the release time")
        return locked.has_timer_run

    def _release_late(self, locked: _LockedRoute) -> None:
        if locked in self._routes:
            self._release(locked)
            self._evaluate()

    def _release(self, locked: _LockedRoute) -> None:
        self._routes.remove(locked)
        self._say(locked.route, "released")

    def _order_crossings(self) -> None:
        needed = {name for locked in self._routes for name in locked.crossings}
        for name, sections in self._layout.crossing_sections.items():
            status = self._reported.get(name)
            if status is None:
                continue
            is_closed = self._closed.get(name, status.startswith("activated"))
            close = name in needed or (is_closed and any(self._not_vacant(sections)))
            self._closed[name] = close
            if close != is_closed:
                if not close:
                    self._opening.add(name)
                self._outputs.order_crossing(name, close=close)

    def _say(self, route: Route, text: str) -> None:
        self._outputs.log(f"route {route.entry} {route.exit}: {text}")
