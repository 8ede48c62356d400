"""The scenario of one run. It follows from the campaign, the seed and the run's number alone."""

from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from random import Random

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import format_duration, from_data
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import Station
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.random_steps import StepData, StepFactory, StepGenerator
from efes_sim.testbench.campaign.reachable_states import StatePath, until_established
from efes_sim.testbench.scenario import Scenario, read_steps

# Connections do not affect each other, so more elements in one run would only make it slower.
_MOST_ELEMENTS = 3
# Each a minute, for each element.
_FAULT_RATES = (2, 5, 10)
# The shares of moves that are aimed, of those after which recovery is demanded at once, and of moves that
# another follows within a round trip.
_AIMED, _CHECKED, _CROSSED = 0.2, 0.85, 0.25
# The share of those recoveries that the next aimed move follows at once.
_AIMED_AGAIN = 0.7
# About how long an aimed move takes, and how long a recovery.
_AIMING_TIME, _RECOVERY_TIME = 4 * SECOND, 2 * SECOND

RECOVER_ALL: StepData = {"recover": "all"}

# They only undo something, so on a working connection they would cross nothing.
_REMEDIES = ("enable", "reset_severe_error")


@dataclass(frozen=True)
class Plan:
    station: Station
    seed: int
    steps: list[StepData]

    def scenario(self, campaign: Campaign, name: str) -> Scenario:
        (recovery,) = read_steps(from_data([RECOVER_ALL], name), self.station)
        steps = tuple(recovery if each == RECOVER_ALL else campaign.read_step(each) for each in self.steps)
        return Scenario(name, name, self.station, steps, {}, seed=self.seed, invariants=campaign.invariants)


def scenario_for(campaign: Campaign, seed: int, number: int, sides: Sequence[Side] = BOTH_SIDES) -> Scenario:
    """`sides` are those that are simulated: no step needs the inside of another."""
    return plan_for(campaign, seed, number, sides).scenario(campaign, f"{campaign.name}, run {number}")


def plan_for(campaign: Campaign, seed: int, number: int, sides: Sequence[Side] = BOTH_SIDES) -> Plan:
    planner = _Planner(campaign, Random(f"{seed}/{number}"), sides)
    if campaign.mode == "systematic":
        cast, steps = planner.systematic(number)
    else:
        cast = planner.cast()
        steps = list(planner.timeline(cast))
    return Plan(station_for(campaign, cast), planner.random.randrange(1_000_000), [*steps, RECOVER_ALL])


def station_for(campaign: Campaign, cast: Collection[str]) -> Station:
    station = campaign.station
    if campaign.invariants.files:  # A user's invariant may look at any element.
        return station
    return replace(station, elements={name: station.elements[name] for name in cast})


def _wait(duration: int) -> list[StepData]:
    return [{"wait": format_duration(duration)}] if duration > 0 else []


class _Planner:
    def __init__(self, campaign: Campaign, random: Random, sides: Sequence[Side]) -> None:
        self.random = random
        self._campaign = campaign
        self._sides = tuple(sides)
        self._kinds = {choice.kind for choice in campaign.faults}
        self._routes = cache(self._usable_routes)
        self._traffic = cache(self._traffic_of)

    def cast(self) -> list[str]:
        names = list(self._campaign.station.elements)
        chosen = self.random.sample(range(len(names)), min(len(names), _MOST_ELEMENTS))
        return [names[index] for index in sorted(chosen)]

    def systematic(self, number: int) -> tuple[list[str], list[StepData]]:
        case = self._campaign.cases[number % len(self._campaign.cases)]
        repertoire, route = self._repertoire(case.route.element), case.route
        steps = [until_established(repertoire.spec)] if route.provocation else []
        steps += route.steps()
        if self._is_possible(repertoire, case.choice, case.site):
            steps.append(self._fault(repertoire, case.choice, case.site))
        for _ in range(3):
            steps += [repertoire.command(self.random)] if repertoire.commands else []
            steps += _wait(min(2 * SECOND, self._campaign.duration // 3))
        return [route.element], steps

    def timeline(self, cast: list[str]) -> Iterator[StepData]:
        faults = [(name, move, rate) for name in cast for move, rate in self._faults(name)]
        moves = faults + [(name, move, rate) for name in cast for move, rate in self._traffic(name)]
        rates = [rate for _, _, rate in moves]
        left = self._campaign.duration
        while moves and (gap := self._gap(sum(rates))) < left:
            name, move, _ = self.random.choices(moves, rates)[0]
            yield from _wait(gap)
            left -= gap
            if left > _AIMING_TIME and self.random.random() < _AIMED:
                own = [(each, rate) for owner, each, rate in faults if owner == name]
                left -= yield from self._aimed_series(name, own, left)
            yield move()
            yield from self._crossing(name)
        yield from _wait(left // MILLISECOND * MILLISECOND)

    def _aimed_series(
        self, name: str, faults: list[tuple[StepFactory, float]], left: int
    ) -> Generator[StepData, None, int]:
        """Most random moves meet a connection that is down. After a recovery it is up, so aim again.

        Returns about how long the series takes.
        """
        taken, aim = 0, self.random.choice((self._aimed, self._race))
        while left - taken > _AIMING_TIME:
            yield from aim(name, faults)
            yield from _wait(SECOND)
            taken += _AIMING_TIME
            if not self._is_checked():
                break
            yield {"recover": {"element": name}}
            taken += _RECOVERY_TIME
            if self.random.random() >= _AIMED_AGAIN:
                break
            aim = self.random.choice((self._aimed, self._race, self._race))
        return taken

    def _aimed(self, name: str, faults: list[tuple[StepFactory, float]]) -> Iterator[StepData]:
        """A fault or an operator's action in a chosen protocol state."""
        if routes := self._routes(name):
            yield from self.random.choice(routes).steps()
        yield from self._operation(name) if self.random.random() < 0.3 else self._any(faults)

    def _race(self, name: str, faults: list[tuple[StepFactory, float]]) -> Iterator[StepData]:
        """An operator's action that crosses whatever a fault and a command have set off.

        The fault strikes once, or it would spoil the very telegrams that are to cross.
        """
        repertoire = self._repertoire(name)
        yield from self._any(faults, once=True)
        if repertoire.commands:
            yield repertoire.command(self.random)
        yield from _wait(self.random.choice((0, 1)) * repertoire.spec.link.delay)
        yield from self._operation(name, but=_REMEDIES)

    def _any(self, moves: list[tuple[StepFactory, float]], once: bool = False) -> Iterator[StepData]:
        if moves:
            yield self.random.choices([move for move, _ in moves], [rate for _, rate in moves])[0](once)

    def _operation(self, name: str, but: Sequence[str] = ()) -> Iterator[StepData]:
        repertoire = self._repertoire(name)
        if any(action.name not in but for _, _, action in repertoire.actions[Side.INTERLOCKING]):
            yield repertoire.action(Side.INTERLOCKING, self.random, but)

    def _is_checked(self) -> bool:
        """The next fault might undo a deadlock unseen. But recovery would cut short a given duration."""
        is_timed = any("for" in choice.parameters for choice in self._campaign.faults)
        return self.random.random() < _CHECKED and not is_timed

    def _gap(self, rate: float) -> int:
        return round(self.random.expovariate(rate) * MINUTE / MILLISECOND) * MILLISECOND

    def _usable_routes(self, name: str) -> list[StatePath]:
        routes = self._campaign.routes(name) if self._sides == BOTH_SIDES else []
        return [each for each in routes if each.takes < _AIMING_TIME and self._may(each)]

    def _may(self, route: StatePath) -> bool:
        kinds = {step["fault"]["kind"] for step in route.provocation if "fault" in step}
        return bool(route.provocation) and kinds <= self._kinds

    def _crossing(self, name: str) -> Iterator[StepData]:
        """Moves that come while the telegrams of the last are still under way."""
        while self.random.random() < _CROSSED and (traffic := self._traffic(name)):
            yield from _wait(self.random.choice((0, 1, 2)) * self._campaign.station.elements[name].link.delay)
            yield self.random.choice(traffic)[0]()

    def _repertoire(self, name: str) -> StepGenerator:
        if self._sides == BOTH_SIDES:
            return self._campaign.repertoire(name)
        return StepGenerator(self._campaign.station.elements[name], self._sides)

    def _traffic_of(self, name: str) -> list[tuple[StepFactory, float]]:
        return self._repertoire(name).traffic(self.random)

    def _faults(self, name: str) -> Iterator[tuple[StepFactory, float]]:
        """Each run favours a few kinds, so that those meet each other often."""
        repertoire = self._repertoire(name)
        sites = {
            index: fitting
            for index, choice in enumerate(self._campaign.faults)
            if (fitting := [s for s in repertoire.faults if self._is_possible(repertoire, choice, s)])
        }
        free = [index for index in sites if self._campaign.faults[index].rate is None]
        favoured = self.random.sample(free, min(len(free), self.random.choice((2, 5, 100))))
        share = self.random.choice(_FAULT_RATES) / max(1, len(favoured))
        for index, fitting in sites.items():
            choice = self._campaign.faults[index]
            if rate := choice.rate or (share if index in favoured else 0):
                for site in fitting:
                    yield partial(self._fault, repertoire, choice, site), rate / len(fitting)

    def _is_possible(self, repertoire: StepGenerator, choice: FaultChoice, site: str) -> bool:
        return site in choice.sites and repertoire.faults[site][choice.kind].needs in (None, *self._sides)

    def _fault(
        self, repertoire: StepGenerator, choice: FaultChoice, site: str, once: bool = False
    ) -> StepData:
        return repertoire.fault(site, choice.kind, choice.parameters, self.random, once)
