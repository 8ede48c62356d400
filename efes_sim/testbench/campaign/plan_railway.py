"""Plans the runs on a station with a layout: an operator, trains and faults, on the whole station.

Theory of operation
-------------------

Requests at random times would mostly be refused, and few trains would arrive. So a run is a series of
journeys. A journey dispatches a train, and sets one route after another for it. One of those routes is the
target, which something disturbs at one stage. route_schedule.py gives the target of the first journey. Those
of later journeys are drawn, until the duration is used up.

All steps are drawn before the run, so the planner does not know what the interlocking will do. It waits for
signals and trains with `reach`, which goes on after a time, and it only estimates how long they take.

Other steps may come at random times, as a Poisson process: the faults with a given rate, and in a busy run
also other faults, requests and traffic. A wait or a `reach` is cut in two where such a step falls.

No step sends a telegram to an element on the layout, since the railway rules would take it for a command of
the interlocking. As in plan.py, a run follows from the seed and its number alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.railway.availability import setting_time
from efes_sim.checks.recovery import time_to_connect
from efes_sim.elements.train_detection.settings import SectionSettings, TrainDetectionSettings
from efes_sim.railway.layout import OPPOSITE, POSITIONS, STOPPING_MARGIN
from efes_sim.railway.routes import Route, conflict_between
from efes_sim.railway.units import METRE, format_length, metres_a_second
from efes_sim.station.operator import targets_of
from efes_sim.testbench.campaign.fault_outcomes import BOOT_FAULTS
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, SEED_LIMIT, Plan, Planner
from efes_sim.testbench.campaign.random_steps import RatedStep, StepGenerator
from efes_sim.testbench.campaign.route_map import RouteMap, time_for
from efes_sim.testbench.campaign.route_schedule import (
    MOST_RIVALS,
    STAGES,
    Operation,
    RouteSchedule,
    Stage,
    Target,
    Theme,
)
from efes_sim.testbench.scenario.step_data import StepData, wait_step

# Trains: lengths in metres, speeds as a share of the layout's, and braking rates in m/s².
_LENGTHS = (20, 40, 60, 100, 100, 200)
_SPEED_SHARES = (1, 1, 1, 0.75, 0.5)
_BRAKING_RATES = (0.5, 0.8, 1, 1, 1.5)
_HARDEST_BRAKING = 10
# A train must stop within this share of the release time. No approach locking could protect a slower one.
_STOPPING_SHARE = 0.8
_DISTANCES_TO_SIGNAL = (0, 0, 50 * METRE, 150 * METRE)
_TRAIN_ORDERS = ("hold", "hold", "hold", "reverse", "reverse", "remove", "remove", "pass_at_stop")

_MOST_ROUTES_BEFORE = 2
_MOST_ROUTES_AFTER = 2
_CHANCE_OF_OPEN_END = 0.75
_CHANCE_TO_GO_ON = 0.6
# The chance that a route is requested only when its train has stopped before the signal.
_CHANCE_OF_LATE_REQUEST = 0.25
_CHANCE_OF_OTHER_TRAIN = 0.3
_CHANCE_OF_SECOND_DISTURBANCE = 0.2
# The chance that a disturbance is ended and the route requested again, so that the train can go on.
_CHANCE_OF_REPAIR = 0.75
_CHANCE_TO_STAY = 0.3
_LATER_THEMES = (Theme.NOTHING, Theme.CONFLICT, Theme.OPERATION, Theme.FAULT, Theme.FAULT)

# Most kinds of fault concern the connection. These shares give the others a fair turn.
_CHANCE_OF_OWN_FAULT = 0.5
_CHANCE_OF_LOST_CONNECTION = 0.3
_CHANCE_OF_ACTION = 0.25
_CHANCE_OF_ACTION_ON_SECTION = 0.5
_LOSING_CONNECTION = ("partition", "unplug", "power_cut", "reset", "freeze", "interlocking_restart")
# The chance that a fault lasts long enough for the rules to demand an answer.
_CHANCE_OF_LONG_FAULT = 0.6
_MOST_FURTHER_FAULTS = 4
_CHANCE_OF_FAILED_THROW = 0.3
_STOPPING_A_THROW = ("obstruct", "stick_blades")

_DELAYS_WHILE_SETTING = (0, 10 * MILLISECOND, 300 * MILLISECOND, SECOND, 2 * SECOND)
_SHORT_PAUSES = (0, 100 * MILLISECOND, SECOND, 2 * SECOND, 5 * SECOND)
# For the whole station, in a minute of a busy run.
_BUSY_FAULTS = (1, 3, 8)
_BUSY_REQUESTS = (3, 10, 20)
_BUSY_TRAFFIC = (0, 2, 5)
_BUSY_TRAINS = 1
_SETTLING_TIME = 2 * SECOND
_RECOVERY_TIME = 3 * SECOND
# With a program under test, one run in so many tests its connections as on a station without a layout.
_PROTOCOL_RUNS = 5
_PROTOCOL_RUNS_WITHOUT_ROUTES = 2


class RailwayPlanner(Planner):
    """Builds the runs that are described above. It leaves some of them to a `protocol` planner, if given."""

    def __init__(
        self,
        campaign: Campaign,
        seed: int,
        sides: Sequence[Side] = BOTH_SIDES,
        protocol: Planner | None = None,
    ) -> None:
        super().__init__(campaign, seed, sides)
        self._protocol = protocol
        self._map = RouteMap(campaign.station)
        self._schedule = RouteSchedule(self._map, seed)

    def __reduce__(self) -> tuple[type["RailwayPlanner"], tuple[Any, ...]]:
        return type(self), (self.campaign, self.seed, self.sides, self._protocol)

    def plan(self, number: int) -> Plan:
        turn = number
        if self._protocol:
            sets_routes = self.campaign.can_request("set_route", self.sides)
            period = _PROTOCOL_RUNS if sets_routes else _PROTOCOL_RUNS_WITHOUT_ROUTES
            if number % period == period - 1:
                return self._protocol.plan(number)
            turn -= number // period
        random = Random(f"{self.seed}/{number}/railway")
        target = self._schedule.target(turn) if self._schedule.routes else None
        builder = _RailwayRunBuilder(self.campaign, self.sides, self._map, self._schedule.routes, random)
        steps = list(builder.steps(target))
        return Plan(self.campaign.station, random.randrange(SEED_LIMIT), [*steps, RECOVER_ALL])


@dataclass
class _Train:
    """A train, and where the planner believes it to be."""

    name: str
    dispatch: StepData | None
    """None once the step has been taken."""
    speed: float
    """In metres a second."""
    braking: float
    time_to_signal: int = 0

    @property
    def stopping_time(self) -> int:
        return round(self.speed / self.braking * SECOND)


class _RailwayRunBuilder:
    """Draws the steps of one run."""

    def __init__(
        self,
        campaign: Campaign,
        sides: tuple[Side, ...],
        route_map: RouteMap,
        routes: Sequence[Route],
        random: Random,
    ) -> None:
        self._campaign = campaign
        self._station = campaign.station
        self._sides = sides
        self._map = route_map
        self._routes = routes
        self._random = random
        self._time_left = campaign.duration
        self._trains = 0
        self._dispatched: list[str] = []
        self._background: list[RatedStep] = []
        # What ends the disturbances so far.
        self._repairs: list[StepData] = []
        # After this time the interlocking has seen even a silent loss of a link, and has had to answer.
        noticed = max(time_to_notice(spec) for spec in self._station.elements.values())
        self._judging_time = noticed + self._station.reaction_time + _SETTLING_TIME

    def steps(self, target: Target | None) -> Iterator[StepData]:
        within = max(time_to_connect(spec) for spec in self._station.elements.values())
        yield {"reach": {"element": "all", "pdi": ESTABLISHED, "within": _whole_seconds(within)}}
        yield from self._clear_sections()
        yield wait_step(self._station.reaction_time + SECOND)
        self._background = list(self._rated_faults())
        if target is None or target.theme is Theme.BUSY:
            self._background += self._busy_steps()
        while target:
            yield from self._journey(target)
            target = self._draw_target() if self._time_left > self._campaign.duration // 3 else None
        if not self._routes:
            yield from self._wait(self._time_left)

    def _clear_sections(self) -> Iterator[StepData]:
        """An axle counter starts disturbed. No route could be set until a maintainer has cleared it."""
        for spec in self._station.elements.values():
            if isinstance(settings := spec.settings, TrainDetectionSettings):
                for name, own in (settings.sections if spec.parts else {spec.id: SectionSettings()}).items():
                    if not settings.for_part(own).start_vacant:
                        mode = "fc_u" if settings.for_part(own).Con_Use_FC_U else "fc_c"
                        yield {"do": {"element": name, "action": "maintainer_force_clear", "mode": mode}}

    def _toss_a_coin(self) -> bool:
        return self._random.choice((True, False))

    # Journeys

    def _draw_target(self) -> Target:
        random = self._random
        route = random.choice(self._routes)
        rivals, sites = self._map.routes.conflicts_of(route), self._map.needed_by(route)
        return Target(
            route,
            random.choice(_LATER_THEMES),
            random.choice(STAGES),
            rivals=random.sample(rivals, min(len(rivals), MOST_RIVALS)),
            site=random.choice(sites) if sites else None,
            operation=random.choice(tuple(Operation)),
        )

    def _journey(self, target: Target) -> Iterator[StepData]:
        route, companion = target.route, target.companion
        routes = self._way_to(route, companion)
        train = self._draw_train(routes[0].entry) if self._map.can_clear(route) else None
        if companion:
            yield from self._request_with_train(companion)
        if train is None:
            yield from self._request("set_route", route)
            yield from self._reach_proceed(route)
            yield from self._disturb(target, None)
            yield from self._request("cancel_route", route)
        else:
            for earlier in routes[:-1]:
                yield from self._passage(Target(earlier), train)
            yield from self._passage(target, train)
        if companion:
            yield from self._request("cancel_route", companion)
        if train:
            yield from self._end_journey(route, train)
        yield from self._wait(_SETTLING_TIME)
        if target.theme is Theme.FAULT and self._toss_a_coin():
            yield from self._faults_without_train(route)
        elif target.theme is Theme.FAULT and self._random.random() < _CHANCE_OF_FAILED_THROW:
            yield from self._failed_throw(route)

    def _way_to(self, route: Route, companion: Route | None) -> list[Route]:
        """Return routes that end with this one, and begin near an open end if one is within reach."""
        way = [route]
        if self._random.random() >= _CHANCE_OF_OPEN_END:
            return way
        while way[0].entry not in self._map.entrances:
            earlier = [
                each
                for each in self._map.leading_to(way[0])
                if not (companion and conflict_between(each, companion))
            ]
            if not earlier or len(way) > _MOST_ROUTES_BEFORE:
                return [route]
            nearest = [each for each in earlier if each.entry in self._map.entrances]
            way.insert(0, self._random.choice(nearest or earlier))
        return way

    def _passage(self, target: Target, train: _Train) -> Iterator[StepData]:
        """Yield the steps from the request of a route until the train is in it, or has run through it."""
        route, random = target.route, self._random
        stage = target.stage if target.theme not in (Theme.NOTHING, Theme.BUSY) else None
        comes_later = stage in (Stage.CLEARED, Stage.TRAIN_APPROACHING) and train.dispatch is not None
        if not comes_later:
            yield from self._dispatch(train)
        if stage is not Stage.TRAIN_APPROACHING and not comes_later:
            yield from self._perhaps_stop_before(route, train)
        if stage is Stage.BEFORE_REQUEST:
            yield from self._disturb(target, train)
            yield from self._wait(random.choice(_SHORT_PAUSES))
        is_held = stage is Stage.CLEARED and not comes_later and train.time_to_signal == 0
        if is_held:
            yield _order("hold", train.name)
        requested_at = self._time_left
        yield from self._request("set_route", route)
        if stage is Stage.SETTING:
            yield from self._wait(random.choice(_DELAYS_WHILE_SETTING))
            yield from self._disturb(target, train)
        yield from self._reach_proceed(route)
        if not comes_later:
            train.time_to_signal = max(0, train.time_to_signal - (requested_at - self._time_left))
        if stage is Stage.CLEARED:
            yield from self._wait(random.choice(_SHORT_PAUSES))
            yield from self._disturb(target, train)
        yield from self._dispatch(train)
        if is_held:
            yield _order("resume", train.name)
        if stage is Stage.TRAIN_APPROACHING:
            # Half of these moments are too late for the train to stop.
            remaining = round(random.random() * min(train.time_to_signal, train.stopping_time))
            yield from self._wait(train.time_to_signal - remaining)
            train.time_to_signal = remaining
            yield from self._disturb(target, train)
        if stage not in (None, Stage.TRAIN_IN_ROUTE, Stage.TRAIN_ARRIVED):
            yield from self._repair(route)
        yield from self._reach_train(train, {"passed": route.entry})
        train.time_to_signal = self._map.running_time(route, train.speed)
        if stage is Stage.TRAIN_IN_ROUTE:
            # Points and level crossings mostly lie near the entry.
            elapsed = round(random.random() ** 2 * train.time_to_signal)
            yield from self._wait(elapsed)
            train.time_to_signal -= elapsed
        elif stage is Stage.TRAIN_ARRIVED:
            yield from self._reach_exit(route, train)
        if stage in (Stage.TRAIN_IN_ROUTE, Stage.TRAIN_ARRIVED):
            yield from self._disturb(target, train)
            yield from self._repair(None)

    def _perhaps_stop_before(self, route: Route, train: _Train) -> Iterator[StepData]:
        if self._random.random() < _CHANCE_OF_LATE_REQUEST:
            yield from self._reach_train(train, {"state": "waiting", "before": route.entry})

    def _end_journey(self, route: Route, train: _Train) -> Iterator[StepData]:
        for _ in range(_MOST_ROUTES_AFTER):
            following = self._map.following(route)
            if not following or self._time_left <= 0 or self._random.random() >= _CHANCE_TO_GO_ON:
                break
            route = self._random.choice(following)
            yield from self._passage(Target(route), train)
        yield from self._reach_exit(route, train)
        if not self._map.layout.is_open_end(route.exit):
            yield from self._wait(_SETTLING_TIME)
            if self._random.random() >= _CHANCE_TO_STAY:
                yield _order("remove", train.name)
            elif self._random.random() < _CHANCE_TO_STAY:
                yield _order("reverse", train.name)

    # Trains

    def _draw_train(self, signal: str | None) -> _Train | None:
        """Return a train that comes to this signal, if there is room. With None, it enters anywhere."""
        random, layout = self._random, self._map.layout
        length = random.choice(_LENGTHS) * METRE
        entrance = self._map.entrances.get(signal or "")
        place: dict[str, str] = {}
        if signal is None:
            place["at"], distance = random.choice(self._map.open_ends), 0
        elif entrance:
            place["at"], distance = entrance
        else:
            room = self._map.room_behind(signal) - STOPPING_MARGIN - METRE
            if room < METRE or layout.function_of(signal) is None:
                return None
            length = min(length, room)
            distance = min(random.choice(_DISTANCES_TO_SIGNAL), room - length)
            place["at"] = signal
            if distance:
                place["distance"] = format_length(distance)
        km_an_hour = max(1, int(layout.settings.speed * random.choice(_SPEED_SHARES)))
        speed = metres_a_second(km_an_hour)
        gentlest = speed / max(_STOPPING_SHARE * self._station.release_time / SECOND, 1)
        braking = min(max(random.choice(_BRAKING_RATES), round(gentlest + 0.05, 1)), _HARDEST_BRAKING)
        self._trains += 1
        name = f"Train{self._trains}"
        settings = {
            "length": format_length(length),
            "speed": f"{km_an_hour}km/h",
            "braking": f"{braking}m/s2",
        }
        dispatch = {"do": {"action": "dispatch", "train": name, **place, **settings}}
        limit = layout.speed_on(layout.location_of(signal).track) if signal else speed
        return _Train(name, dispatch, speed, braking, time_for(distance, min(speed, limit)))

    def _dispatch(self, train: _Train | None) -> Iterator[StepData]:
        if train and train.dispatch:
            step, train.dispatch = train.dispatch, None
            self._dispatched.append(train.name)
            yield step

    def _reach_train(self, train: _Train, values: dict[str, str]) -> Iterator[StepData]:
        expected = train.time_to_signal + train.stopping_time // 2
        within = expected + train.time_to_signal // 4 + train.stopping_time + self._judging_time
        train.time_to_signal = 0
        yield from self._reach({"train": train.name, **values}, expected, within)

    def _reach_exit(self, route: Route, train: _Train) -> Iterator[StepData]:
        layout = self._map.layout
        if layout.is_open_end(route.exit):
            train.time_to_signal += time_for(max(_LENGTHS) * METRE // 2, train.speed)
            yield from self._reach_train(train, {"state": "left"})
        else:
            yield from self._reach_train(train, {"state": "waiting", "before": route.exit})

    # The operator

    def _operate(self, action: str, **arguments: str) -> Iterator[StepData]:
        if self._campaign.can_request(action, self._sides):
            yield {"do": {"action": action, **arguments}}

    def _request(self, action: str, route: Route) -> Iterator[StepData]:
        return self._operate(action, route=route.name)

    def _request_with_train(self, route: Route) -> Iterator[StepData]:
        if self._random.random() < _CHANCE_OF_OTHER_TRAIN:
            yield from self._dispatch(self._draw_train(route.entry))
        yield from self._request("set_route", route)

    def _reach_proceed(self, route: Route) -> Iterator[StepData]:
        within = setting_time(self._station, route) + SECOND
        spec = self._station.elements.get(route.entry)
        if spec is None or spec.kind.kind != "light_signal":  # Another kind may have other variables.
            yield from self._wait(within)
            return
        aspects = spec.kind.signal_aspects(spec.settings)
        at_stop = [name for name, aspect in aspects.items() if aspect.meaning == "stop"]
        if len(at_stop) < len(aspects):
            aspect = {"not": at_stop[0] if len(at_stop) == 1 else at_stop}
            yield from self._reach({"element": route.entry, "aspect": aspect}, within // 4, within)

    def _throw_against(self, route: Route) -> Iterator[StepData]:
        """Yield a single throw of some of the route's points, or of any if it has none."""
        points = list(route.locked_points.items())
        if not points:
            yield from self._any_throw()
        for point, position in self._random.sample(points, min(len(points), self._random.choice((1, 3)))):
            yield from self._operate("move_point", point=point, position=OPPOSITE[position])

    def _any_throw(self) -> Iterator[StepData]:
        if points := targets_of(self._station, "move_point"):
            point, position = self._random.choice(points), self._random.choice(POSITIONS)
            yield from self._operate("move_point", point=point, position=position)

    def _force_clear(self, near: Sequence[str] = ()) -> Iterator[StepData]:
        sections = targets_of(self._station, "force_clear")
        if sections := [name for name in near if name in sections] or sections:
            yield from self._operate("force_clear", section=self._random.choice(sections))

    def _test_locks(self, route: Route) -> Iterator[StepData]:
        """Yield a request that the interlocking must refuse while it holds the route."""
        yield from self._wait(self._random.choice(_SHORT_PAUSES))
        rivals = self._map.routes.conflicts_of(route)
        if rivals and self._toss_a_coin():
            yield from self._request_rival(self._random.choice(rivals))
        else:
            yield from self._throw_against(route)

    def _request_rival(self, rival: Route) -> Iterator[StepData]:
        yield from self._request_with_train(rival)
        self._repairs += self._request("cancel_route", rival)

    # Disturbances

    def _disturb(self, target: Target, train: _Train | None) -> Iterator[StepData]:
        route = target.route
        if target.theme is Theme.CONFLICT and target.rivals:
            first, *others = target.rivals
            yield from self._request_rival(first)
            for rival in others:
                yield from self._request("set_route", rival)
                self._repairs += self._request("cancel_route", rival)
        elif target.theme is Theme.FAULT and target.site:
            yield from self._fault_at(target.site)
            if self._toss_a_coin():
                yield from self._throw_in(target.site)
        elif target.theme is Theme.OPERATION:
            yield from self._operation(target, train)
        else:
            return
        if self._random.random() < _CHANCE_OF_SECOND_DISTURBANCE:
            yield from self._wait(self._random.choice(_SHORT_PAUSES))
            if sites := self._map.needed_by(route):
                yield from self._fault_at(self._random.choice(sites))
        if self._random.random() < _CHANCE_OF_SECOND_DISTURBANCE:
            yield from self._test_locks(route)

    def _faults_without_train(self, route: Route) -> Iterator[StepData]:
        """Clear the route again and again, with another fault each time. Each costs only a few seconds."""
        sites = self._map.needed_by(route)
        for site in self._random.sample(sites, min(len(sites), _MOST_FURTHER_FAULTS)):
            yield from self._request("set_route", route)
            yield from self._reach_proceed(route)
            yield from self._fault_at(site)
            yield from self._repair(None)
            yield from self._wait(_SETTLING_TIME)
        yield from self._request("cancel_route", route)

    def _failed_throw(self, route: Route) -> Iterator[StepData]:
        """Send a point away while it cannot get there, and then ask for the route that it lay right for."""
        faults = [
            (choice, point)
            for point in route.locked_points
            for choice in self._faults_at(point)
            if choice.kind in _STOPPING_A_THROW and choice.rate is None
        ]
        if not faults:
            return
        choice, point = self._random.choice(faults)
        fault, spec = self._draw_fault(choice, point), self._station.owners[point]
        if "for" not in choice.parameters:
            fault["fault"].pop("for", None)
        yield fault
        yield from self._operate("move_point", point=point, position=OPPOSITE[route.locked_points[point]])
        yield from self._wait(spec.kind.operating_time(spec.settings, spec.timers) + _SETTLING_TIME)
        yield from self._request("set_route", route)
        yield from self._wait(self._judging_time)
        yield from self._request("cancel_route", route)
        if "for" not in choice.parameters:
            yield {"lift": {"element": point, "kind": choice.kind}}

    def _throw_in(self, section: str) -> Iterator[StepData]:
        """Yield a throw each way for a point that this section holds, once its state has been reported."""
        points = [name for name, held in self._map.layout.point_sections.items() if section in held]
        if points:
            point = self._random.choice(points)
            yield from self._wait(self._judging_time)
            for position in POSITIONS:
                yield from self._operate("move_point", point=point, position=position)

    def _operation(self, target: Target, train: _Train | None) -> Iterator[StepData]:
        route = target.route
        match target.operation:
            case Operation.CANCEL:
                yield from self._request("cancel_route", route)
                yield from self._test_locks(route)
            case Operation.FORCE_CLEAR:
                yield from self._force_clear(route.proved_sections)
                yield from self._test_locks(route)
            case Operation.SECOND_TRAIN:
                yield from self._dispatch(self._draw_train(route.entry))
                yield from self._wait(self._random.choice(_SHORT_PAUSES))
                yield from self._request("set_route", route)
            case Operation.TRAIN_ORDER if train and train.name in self._dispatched:
                action = self._random.choice(_TRAIN_ORDERS)
                yield _order(action, train.name)
                self._repairs.append(_order("resume", train.name))
                if action != "remove":
                    yield from self._wait(train.stopping_time)
                yield from self._test_locks(route)
            case _:
                yield from self._throw_against(route)

    def _fault_at(self, site: str) -> Iterator[StepData]:
        """Yield a fault or an action on an element or part, or a fault of its connection."""
        random, generator = self._random, self._generator(site)
        element = generator.spec.id
        faults = [
            (choice, name)
            for name in dict.fromkeys((site, element))
            for choice in self._faults_at(name)
            if choice.rate is None
        ]
        own = [(choice, name) for choice, name in faults if generator.is_own_fault(name, choice.kind)]
        losses = [(choice, name) for choice, name in faults if choice.kind in _LOSING_CONNECTION]
        is_section = site in self._map.layout.settings.sections
        chance_of_action = _CHANCE_OF_ACTION_ON_SECTION if is_section else _CHANCE_OF_ACTION
        actions = [name for name in generator.actions_on(site) if name != "repair"]
        if not faults or (actions and random.random() < chance_of_action):
            yield from self._action_at(site, actions)
            return
        chance = random.random()
        if own and chance < _CHANCE_OF_OWN_FAULT:
            faults = own
        elif losses and chance >= 1 - _CHANCE_OF_LOST_CONNECTION:
            faults = losses
        yield from self._fault_with_target(*random.choice(faults))
        # A recovery ends every fault, so it would cut short a duration that the file gives.
        if not any("for" in choice.parameters for choice in self._campaign.faults):
            self._repairs.append({"recover": {"element": element}})

    def _fault_with_target(self, choice: FaultChoice, site: str) -> Iterator[StepData]:
        """Few telegrams pass on a working connection, so a fault of telegrams often gets a new handshake."""
        generator, fault = self._generator(site), self._draw_fault(choice, site)
        kinds = generator.faults[generator.spec.id]
        needs_handshake = (
            generator.faults[site][choice.kind].layer == "telegram" or choice.kind in BOOT_FAULTS
        )
        gets_handshake = needs_handshake and "reset" in kinds and self._toss_a_coin()
        is_long = gets_handshake or self._random.random() < _CHANCE_OF_LONG_FAULT
        if is_long and "for" in fault["fault"] and "for" not in choice.parameters:
            fault["fault"]["for"] = _whole_seconds(2 * self._judging_time)
        yield fault
        if gets_handshake:
            yield {"do": {"element": generator.spec.id, "action": "reset"}}

    def _action_at(self, site: str, actions: Sequence[str]) -> Iterator[StepData]:
        generator = self._generator(site)
        if {"wheel_in", "wheel_out"} <= set(actions) and self._toss_a_coin():
            yield {"do": {"element": site, "action": "wheel_in"}}
            self._repairs.append({"do": {"element": site, "action": "wheel_out"}})
        elif actions:
            yield generator.action_on(site, self._random.choice(actions), self._random)
            if "repair" in generator.actions_on(site):
                self._repairs.append(generator.action_on(site, "repair", self._random))
            if site in targets_of(self._station, "force_clear"):
                self._repairs += self._force_clear([site])

    def _repair(self, route: Route | None) -> Iterator[StepData]:
        """Leave time for the interlocking's answer. Then mostly end the disturbance, and ask again."""
        yield from self._wait(self._judging_time * self._random.choice((1, 1, 2)))
        repairs, self._repairs = self._repairs, []
        if self._random.random() >= _CHANCE_OF_REPAIR:
            return
        yield from repairs
        self._time_left -= _RECOVERY_TIME * sum("recover" in step for step in repairs)
        if route:
            yield from self._wait(_SETTLING_TIME)
            yield from self._request("set_route", route)
            yield from self._reach_proceed(route)

    def _generator(self, site: str) -> StepGenerator:
        return self._campaign.step_generator(self._station.owners[site].id, self._sides)

    def _faults_at(self, site: str) -> list[FaultChoice]:
        generator = self._generator(site)
        return [
            choice
            for choice in self._campaign.faults
            if site in choice.sites and generator.can_start(site, choice.kind)
        ]

    def _draw_fault(self, choice: FaultChoice, site: str) -> StepData:
        return self._generator(site).fault(site, choice.kind, choice.parameters, self._random)

    # Steps at random times. A factory returns an empty step if nothing of its sort is possible.

    def _rated_faults(self) -> Iterator[RatedStep]:
        for choice in self._campaign.faults:
            sites = [site for site in choice.sites if choice.rate and choice in self._faults_at(site)]
            elements = {self._station.owners[site].id for site in sites}
            for site in sites:
                rate = (choice.rate or 0) * len(elements) / len(sites)
                yield RatedStep(partial(self._draw_fault, choice, site), rate)

    def _busy_steps(self) -> list[RatedStep]:
        random = self._random
        sorts = [
            RatedStep(self._any_fault, random.choice(_BUSY_FAULTS)),
            RatedStep(self._any_request, random.choice(_BUSY_REQUESTS)),
            RatedStep(self._any_traffic, random.choice(_BUSY_TRAFFIC)),
            RatedStep(self._any_train_step, _BUSY_TRAINS),
        ]
        return [sort for sort in sorts if sort.rate]

    def _any_fault(self) -> StepData:
        site = self._random.choice(list(self._station.owners))
        if self._toss_a_coin():  # A detection system may have many parts.
            site = self._random.choice(list(self._station.elements))
        choices = [choice for choice in self._faults_at(site) if choice.rate is None]
        return self._draw_fault(self._random.choice(choices), site) if choices else {}

    def _any_request(self) -> StepData:
        requests = [self._any_throw(), self._any_throw(), self._force_clear()]
        if self._routes:
            actions = ("set_route", "set_route", "set_route", "set_route", "cancel_route", "cancel_route")
            requests += [self._request(action, self._random.choice(self._routes)) for action in actions]
        return next(self._random.choice(requests), {})

    def _any_traffic(self) -> StepData:
        sorts = self._generator(self._random.choice(list(self._station.elements))).traffic(self._random)
        return self._random.choice(sorts).draw() if sorts else {}

    def _any_train_step(self) -> StepData:
        if self._dispatched and self._toss_a_coin():
            action = self._random.choice((*_TRAIN_ORDERS, "resume", "resume", "resume"))
            return _order(action, self._random.choice(self._dispatched))
        return next(self._dispatch(self._draw_train(None)), {}) if self._map.open_ends else {}

    # Time

    def _wait(self, duration: int) -> Iterator[StepData]:
        for gap, step in self._cut(duration):
            if gap:
                yield wait_step(gap)
            if step:
                yield step

    def _reach(self, pattern: dict[str, Any], expected: int, within: int) -> Iterator[StepData]:
        *pieces, (last_gap, _) = self._cut(expected)
        for gap, step in pieces:
            if gap:
                yield {"reach": {**pattern, "within": format_duration(gap)}}
            if step:
                yield step
        yield {"reach": {**pattern, "within": _whole_seconds(last_gap + within - expected)}}

    def _cut(self, duration: int) -> Iterator[tuple[int, StepData]]:
        """Use up this time. Yield each step that falls into it after its gap, and then the rest."""
        left = max(0, duration) // MILLISECOND * MILLISECOND
        self._time_left -= left
        rates = [sort.rate for sort in self._background]
        while rates:
            gap = round(self._random.expovariate(sum(rates)) * MINUTE / MILLISECOND) * MILLISECOND
            if gap >= left:
                break
            left -= gap
            yield gap, self._random.choices(self._background, rates)[0].draw()
        yield left, {}


def _order(action: str, train: str) -> StepData:
    return {"do": {"action": action, "train": train}}


def _whole_seconds(duration: int) -> str:
    return format_duration((duration // SECOND + 1) * SECOND)
