"""Writes the steps of the tests of one route, and works out the times and the trains that they need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.sides import Side
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.railway.availability import longest_release, setting_time
from efes_sim.railway.layout import DEFAULT_BRAKING, OPPOSITE, STOPPING_MARGIN, Location
from efes_sim.railway.paths import Path, walk
from efes_sim.railway.routes import Route, belong_together
from efes_sim.railway.units import METRE, format_length, kilometres_an_hour
from efes_sim.station.config.interlocking import placeholders_in
from efes_sim.station.config.route_data import aspect_for
from efes_sim.station.ends import node_class
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.steps import OurEnd, Steps, all_established
from efes_sim.testbench.scenario.step_data import StepData, wait_step

NOT_CARRIED_OUT = "request_not_carried_out"

_USUAL_LENGTH = 40 * METRE
_SHORTEST_LENGTH = 5 * METRE
_LONG_LENGTH = 300 * METRE
_SLOW_SPEED = 5.0
# The route is taken back when the train is this share of its braking distance from the signal.
_TOO_LATE = 0.7
_MOST_REPEATS = 40
_MOST_COMPATIBLE = 6
_MOST_SEARCHED = 50


class Run(NamedTuple):
    """A train that starts before the entry signal."""

    length: int
    distance: int
    speed: float
    """In metres a second."""
    positions: Mapping[str, str]
    """Of the points under it."""
    sections: Sequence[str]
    """Those that it is in, or passes before the signal."""

    def time_to(self, distance: int) -> int:
        """Return when its head has run so far from where it stood, if it does not brake."""
        way, accelerating = distance / METRE, self.speed**2 / (2 * DEFAULT_BRAKING)
        if way <= accelerating:
            return round(math.sqrt(2 * way / DEFAULT_BRAKING) * SECOND)
        return round((self.speed / DEFAULT_BRAKING + (way - accelerating) / self.speed) * SECOND)

    @property
    def too_late(self) -> int:
        """The time from its start until it can no longer stop before the signal."""
        whole = self.distance + STOPPING_MARGIN
        at_full_speed = whole - _TOO_LATE * self.speed**2 / (2 * DEFAULT_BRAKING) * METRE
        return self.time_to(round(max(whole / (1 + _TOO_LATE), at_full_speed)))

    @property
    def stopping_time(self) -> int:
        return round(self.speed / DEFAULT_BRAKING * SECOND)


def do(name: str, action: str, **arguments: Any) -> StepData:
    return {"do": {"element": name, "action": action, **arguments}}


def order(train: str, action: str) -> StepData:
    return {"do": {"action": action, "train": train}}


def _demand(pattern: Mapping[str, Any], within: int, otherwise: str) -> StepData:
    failure = {"rule": NOT_CARRIED_OUT, "text": otherwise}
    return {"expect": {**pattern, "within": format_duration(_whole_seconds(within)), "otherwise": failure}}


def _whole_seconds(time: int) -> int:
    return -(-time // SECOND) * SECOND


class RouteSteps:
    """The author of steps for one route. `authors` comes to hold those of all routes, by name."""

    def __init__(
        self,
        route: Route,
        conditions: Conditions,
        ends: Mapping[str, OurEnd],
        authors: Mapping[str, "RouteSteps"],
    ) -> None:
        assert conditions.station.railway is not None
        self.route = route
        self.station = station = conditions.station
        self.layout, self.table = conditions.station.railway.layout, conditions.station.railway.routes
        self.conditions = conditions
        self._ends = ends
        self._authors = authors
        elements = [name for name in (route.entry, *self.needed) if name in station.owners]
        self.notice = max((time_to_notice(self.end_of(name).spec) for name in elements), default=0)
        self.reaction = station.reaction_time + conditions.slack
        """After this, the interlocking has acted on a request or a report."""
        self.answer_time = self.reaction + 2 * self.notice + SECOND
        """After this, the rules have judged a missing answer, even on a slow link."""
        self.setting_time = setting_time(station, route) + 4 * conditions.slack

    def for_other(self, route: Route) -> "RouteSteps":
        return self._authors[route.name]

    def end_of(self, name: str) -> OurEnd:
        return self._ends[self.station.owners[name].id]

    def has_action(self, name: str, *actions: str) -> bool:
        """Return whether an element has these actions. A user's own kind may lack them."""
        spec = self.station.owners[name]
        return node_class(spec, Side.ELEMENT).actions(spec, name).keys() >= set(actions)

    @cached_property
    def needed(self) -> list[str]:
        """The points, sections, level crossings and other signals that it depends on."""
        route = self.route
        return [
            *route.locked_points,
            *route.proved_sections,
            *route.path.level_crossings,
            *route.flank.signals,
        ]

    @cached_property
    def obstacle(self) -> str | None:
        """Why the route cannot be tested at all."""
        route = self.route
        if route.obstacle:
            return route.obstacle
        if aspect_for(self.station, route) is None:
            return f"signal {route.entry} has no aspect but stop"
        spec = self.station.elements[route.entry]
        if "aspect" not in spec.kind.variables(spec.settings, spec.baseline):
            return f'the kind of {route.entry} has no variable "aspect"'
        named = {"route": route.name, "entry": route.entry, "exit": route.exit}
        line = {key: named[key] for key in placeholders_in(self.station.commands["set_route"])}
        alike = self.table.matching(line)
        if alike[0] is not route or any(other.exit != route.exit for other in alike):
            twin = next(other for other in alike if other is not route)
            return f"the line for set_route is the same as for route {twin.name}. Put {{route}} into it"
        return None

    @cached_property
    def conflicts(self) -> list[Route]:
        """Those of the conflicting routes that can be requested."""
        return [other for other in self.table.conflicts_of(self.route) if not self.for_other(other).obstacle]

    @cached_property
    def compatible(self) -> list["RouteSteps"]:
        """A few routes that do not conflict with it. Those with a common conflict come first."""
        conflicts = self.table.conflicts_of(self.route)
        near = [each for other in conflicts for each in self.table.conflicts_of(other)]
        excluded = {self.route, *conflicts}
        others = (
            each
            for each in dict.fromkeys([*near, *islice(self.table, _MOST_SEARCHED)])
            if each not in excluded
        )
        # A signal inside a route may be cleared with it, and then its own routes are not free.
        usable = (
            steps
            for steps in map(self.for_other, others)
            if not steps.obstacle and not belong_together(self.route, steps.route)
        )
        return list(islice(usable, _MOST_COMPATIBLE))

    # The points at the start

    @property
    def lying_right(self) -> dict[str, str]:
        return dict(self.route.locked_points)

    @property
    def lying_wrong(self) -> dict[str, str]:
        return {name: OPPOSITE[position] for name, position in self.route.locked_points.items()}

    # The operator

    def can(self, action: str) -> bool:
        return self.conditions.can(action)

    @property
    def request(self) -> StepData:
        return {"do": {"action": "set_route", "route": self.route.name}}

    @property
    def cancel(self) -> StepData:
        return {"do": {"action": "cancel_route", "route": self.route.name}}

    def throws(self, points: Sequence[str] = ()) -> Steps:
        """Ask for these points, or all, in the position that the route does not need."""
        chosen = {name: side for name, side in self.lying_wrong.items() if name in points or not points}
        return [
            {"do": {"action": "move_point", "point": name, "position": side}} for name, side in chosen.items()
        ]

    def repeated(self, steps: Steps, duration: int) -> Steps:
        """Give the same requests again and again, so that one comes at each stage."""
        pause = max(SECOND, _whole_seconds(duration // _MOST_REPEATS))
        return [*steps, wait_step(pause)] * (duration // pause + 1)

    # The signal

    @cached_property
    def _is_clear(self) -> dict[str, Any]:
        spec = self.station.elements[self.route.entry]
        aspects = spec.kind.signal_aspects(spec.settings)
        names = [name for name, aspect in aspects.items() if aspect.meaning != "stop"]
        return {"element": self.route.entry, "aspect": names}

    def start(self, bystanders: Sequence[OurEnd]) -> Steps:
        """Wait until all is connected, and until the level crossings, which start closed, can be open."""
        own = list(dict.fromkeys(self.end_of(name) for name in (self.route.entry, *self.needed)))
        ends = [*own, *(end for end in bystanders if end not in own)]
        specs = (self.station.elements[name] for name in self.route.path.level_crossings)
        opening = max((spec.kind.operating_time(spec.settings, spec.timers) for spec in specs), default=0)
        return [*all_established(ends), wait_step(_whole_seconds(2 * self.reaction + opening))]

    def set(self, when: str = "") -> Steps:
        """Request the route, and demand that it clears."""
        text = f"route {self.route.name} was requested{when}, and {self.route.entry} did not clear"
        return [self.request, _demand(self._is_clear, self.setting_time + SECOND, text)]

    def try_to_set(self) -> Steps:
        """Request the route, and leave it to the rules whether it may clear."""
        return [self.request, wait_step(_whole_seconds(self.setting_time))]

    def set_once_free(self, when: str, longest: int = 0) -> Steps:
        """Like `set`, but the interlocking may first wait for a release timer of its own."""
        steps: Steps = []
        for time in (
            self.setting_time,
            self.station.release_time,
            max(longest, longest_release(self.station)),
        ):
            within = format_duration(_whole_seconds(time))
            steps += [self.request, {"reach": {**self._is_clear, "within": within}}]
        return [*steps, *self.set(f" {when}")]

    def set_and_cancel(self) -> Steps:
        """Give the interlocking a past, since it may remember how it has left the points."""
        return [
            *self.set(),
            self.pause(),
            self.cancel,
            wait_step(_whole_seconds(longest_release(self.station))),
        ]

    def begin_setting(self) -> Steps:
        """Request the route with its points so slow that it is still setting well after the reaction time."""
        steps: Steps = []
        for name in self.route.locked_points:
            spec = self.station.elements[name]
            if self.has_action(name, "slow_down"):
                longest = spec.kind.operating_time(spec.settings, spec.timers) * 3 // 4
                time = max(spec.settings.travel_time, min(longest, 4 * self.reaction))
                steps.append(do(name, "slow_down", travel_time=format_duration(_whole_seconds(time))))
        return [*steps, self.request, wait_step(self.reaction)]

    def wait_for_answer(self) -> StepData:
        return wait_step(_whole_seconds(self.answer_time))

    def pause(self) -> StepData:
        """Let the interlocking learn what has just happened, beyond doubt."""
        extra = self.notice if self.conditions.delay or self.conditions.jitter else 0
        return wait_step(self.reaction + 2 * extra + 100 * MILLISECOND)

    def demand_throw(self, point: str) -> Steps:
        position, spec = self.lying_wrong[point], self.station.elements[point]
        within = spec.kind.operating_time(spec.settings, spec.timers) + self.answer_time
        text = f"point {point} was requested {position} while it was free, and did not get there"
        return [*self.throws([point]), _demand({"element": point, "position": position}, within, text)]

    # Trains

    def sections_at_exit(self, run: Run) -> Sequence[str]:
        """Return the sections that a train occupies once it has arrived."""
        if self.layout.is_open_end(self.route.exit):
            return ()
        tail = self.route.path.length - STOPPING_MARGIN - run.length
        return [span.name for span in self.route.path.spans if span.end >= tail]

    @cached_property
    def standing_run(self) -> Run | None:
        """A short train that waits at the signal. None if there is no room for it."""
        return self._run(self._short_length, 0, self._speed)

    @cached_property
    def slow_run(self) -> Run | None:
        """A train as long as there is room for, which is slow enough to outlast a timer."""
        lengths = (_LONG_LENGTH, _LONG_LENGTH // 2, self._short_length)
        runs = (self._run(length, 0, min(self._speed, _SLOW_SPEED)) for length in lengths)
        return next(filter(None, runs), None)

    @cached_property
    def approaching_run(self) -> Run | None:
        """A train that starts in the section before the signal, far enough back to reach full speed."""
        track, at, forward = self.route.path.start
        limits = [round((1 + _TOO_LATE) * self._speed**2 / (2 * DEFAULT_BRAKING) * METRE) + STOPPING_MARGIN]
        for mark in self.layout.landmarks[track]:
            behind = at - mark.at if forward else mark.at - at
            if (
                behind > 0
                and mark.forward in (None, forward)
                and mark.kind not in ("detection_point", "diamond")
            ):
                limits.append(behind)
        behind_signal = (
            each for each in self.layout.sections[track] if each.name in self.route.path.approach_sections
        )
        limits.append(max((at - low if forward else high - at for _, low, high in behind_signal), default=0))
        distance = max(0, min(limits) - 2 * STOPPING_MARGIN) // METRE * METRE
        runs = (self._run(self._short_length, each, self._speed) for each in (distance, distance // 2, 0))
        return next(filter(None, runs), None)

    @property
    def _short_length(self) -> int:
        """It should fit into the last section."""
        spans = self.route.path.sections
        room = (
            self.route.path.length - max((span.end for span in spans[:-1]), default=0) - 2 * STOPPING_MARGIN
        )
        return max(_SHORTEST_LENGTH, min(_USUAL_LENGTH, room)) // METRE * METRE

    @property
    def _speed(self) -> float:
        return min(self.layout.speed_on(stretch.track) for stretch in self.route.path.stretches)

    def _run(self, length: int, distance: int, speed: float) -> Run | None:
        reach = length + distance + STOPPING_MARGIN + 1
        lead = self.layout.lead_of(self.route.path.start)
        for path in self._paths_behind(reach):
            has_room = path.length >= reach or self.layout.is_open_end(path.exit or "")
            sections = [span.name for span in path.spans if span.end > lead]
            is_in_the_way = any(name in self.route.proved_sections for name in sections)
            fits_points = all(
                self.lying_right.get(name, side) == side for name, side in path.positions.items()
            )
            if has_room and fits_points and not is_in_the_way:
                slowest = min(speed, *(self.layout.speed_on(stretch.track) for stretch in path.stretches))
                return Run(length, distance, slowest, path.positions, sections)
        return None

    def _paths_behind(self, length: int) -> Iterator[Path]:
        track, at, forward = self.route.path.start
        return walk(self.layout, Location(track, at, not forward), lambda _: False, length=length)

    def place(self, train: str, run: Run) -> Steps:
        """Put a train before the signal, and hold it there."""
        speed = f"{max(1, math.floor(kilometres_an_hour(run.speed) + 0.001))}km/h"
        settings = {"length": format_length(run.length), "speed": speed}
        if run.distance:
            settings["distance"] = format_length(run.distance)
        dispatch = {"action": "dispatch", "train": train, "at": self.route.entry, **settings}
        return [{"do": dispatch}, order(train, "hold"), self.pause()]

    def passing_time(self, run: Run) -> int:
        """Return the time from a train's start until it has passed the route, or stands at its exit."""
        return run.time_to(run.distance + self.route.path.length + run.length) + run.stopping_time

    def passes_signal(self, train: str, run: Run) -> Steps:
        """Let a held train go, and wait until the interlocking knows that it has passed the signal."""
        within = run.time_to(run.distance + STOPPING_MARGIN) + self.answer_time
        text = f"train {train} could not pass {self.route.entry}, which went back to stop with no cause"
        return [order(train, "resume"), _demand({"train": train, "passed": self.route.entry}, within, text)]

    def arrives(self, train: str, run: Run) -> Steps:
        there = {"state": "waiting", "before": self.route.exit}
        if self.layout.is_open_end(self.route.exit):
            there = {"state": "left"}
        text = f"train {train} did not reach {self.route.exit}"
        return [_demand({"train": train, **there}, 2 * self.passing_time(run), text), self.wait_for_answer()]
