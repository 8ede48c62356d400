"""Plans the scenario of one run of a campaign.

Theory of operation
-------------------

A run is an ordinary scenario. Its steps are all drawn before it is played, from one random stream that is
seeded with the campaign's seed and the run's number. So any worker can plan any run, and the shrinker can
plan it again. The order of the draws is therefore a promise: a change gives other runs for the same seed.

In the random mode a run has up to three elements. Each has sorts of steps with a rate: its traffic (commands,
trains and actions) and its faults. Of the faults without a given rate, a run may favour a few, so that these
meet each other often. The steps then arrive as a Poisson process until the duration is used up. Steps at
random times seldom meet a short state or a telegram in transit, so two things are added:

- After a step, more traffic may follow within a round trip, and so cross the telegrams of that step.
- Before a step, a series of targeted steps may come. Each either leads the connection to a protocol state
  (reachable_states.py knows the ways) and starts a fault or an operator's action there, or lets an operator's
  action race with a fault and a command. Most are followed by a `recover`, because a later fault could reset
  the connection and hide a deadlock.

In the systematic mode the run's number selects one case: reach one state, start one fault there, and send
three commands. In both modes the last step demands that every connection recovers.

A planner uses only steps that the simulated sides can carry out. The connections of a program under test may
share state, so against one the whole station is up. The other elements then show any disturbance.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from random import Random

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import from_data
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import Station
from efes_sim.testbench.campaign.file import Campaign, FaultChoice, SystematicCase
from efes_sim.testbench.campaign.random_steps import RatedStep, StepGenerator
from efes_sim.testbench.campaign.reachable_states import StatePath, until_established
from efes_sim.testbench.scenario import Scenario, read_steps
from efes_sim.testbench.scenario.step_data import StepData, wait_step

RECOVER_ALL: StepData = {"recover": "all"}
SEED_LIMIT = 1_000_000
"""The seed of a run's own simulation is below this, so that it is easy to read in a file."""

# Our own connections do not affect each other, so more elements in one run would only make it slower.
_MOST_ELEMENTS = 3
# For each element, a run picks how many faults start in a minute, and how many kinds share that rate.
_FAULT_RATES = (2, 5, 10)
_FAVOURED_KINDS = (2, 5, 100)
# The chance that more traffic follows a step within a round trip.
_CHANCE_OF_CROSSING = 0.25
# The chance that a series of targeted steps comes before a step.
_CHANCE_OF_SERIES = 0.2
# The chance that a protocol state is used for an operator's action rather than for a fault.
_CHANCE_OF_OPERATION = 0.3
# The chance that recovery is demanded after a targeted step, and that the series then goes on.
_CHANCE_OF_RECOVERY = 0.85
_CHANCE_TO_GO_ON = 0.7
# About how much of the run's duration a targeted step uses, and how much a recovery.
_TARGETING_TIME = 4 * SECOND
_RECOVERY_TIME = 2 * SECOND
# They only undo something, so on a working connection they would cross nothing.
_UNDOING_ACTIONS = ("enable", "reset_severe_error")

_COMMANDS_IN_A_CASE = 3
_LONGEST_WAIT_IN_A_CASE = 2 * SECOND


@dataclass(frozen=True)
class Plan:
    """The scenario of a run, with its steps still as plain data."""

    station: Station
    seed: int
    steps: list[StepData]


class Planner:
    """Makes the scenario for each run's number, as described above. `sides` are those that are simulated.

    A planner of another sort overrides `plan`. It must give the same plan when it is asked again.
    """

    def __init__(self, campaign: Campaign, seed: int, sides: Sequence[Side] = BOTH_SIDES) -> None:
        self.campaign = campaign
        self.seed = seed
        self.sides = tuple(sides)

    def plan(self, number: int) -> Plan:
        return plan_for(self.campaign, self.seed, number, self.sides)

    def name_of(self, number: int) -> str:
        return f"{self.campaign.name}, run {number}"

    def scenario(self, number: int) -> Scenario:
        return self.scenario_of(self.plan(number), number)

    def scenario_of(self, plan: Plan, number: int) -> Scenario:
        campaign, name = self.campaign, self.name_of(number)
        # The campaign would read "all" as the whole station, but the run may have only a part of it.
        (recovery,) = read_steps(from_data([RECOVER_ALL], name), plan.station)
        steps = tuple(recovery if step == RECOVER_ALL else campaign.read_step(step) for step in plan.steps)
        return Scenario(
            name,
            name,
            plan.station,
            steps,
            {},
            seed=plan.seed,
            invariants=campaign.invariants,
            campaign_run=number,
        )


def plan_for(campaign: Campaign, seed: int, number: int, sides: Sequence[Side] = BOTH_SIDES) -> Plan:
    random = Random(f"{seed}/{number}")
    builder = _RunBuilder(campaign, random, sides)
    if campaign.mode == "systematic":
        cases = campaign.cases_for(tuple(sides))
        case = cases[number % len(cases)]
        element_ids = [case.path.element]
        steps = list(builder.systematic_steps(case))
    else:
        element_ids = builder.pick_elements()
        steps = list(builder.random_steps(element_ids))
    station = _station_for(campaign, element_ids, sides)
    return Plan(station, random.randrange(SEED_LIMIT), [*steps, RECOVER_ALL])


def _station_for(campaign: Campaign, element_ids: Collection[str], sides: Sequence[Side]) -> Station:
    station = campaign.station
    # A user's invariant may look at any element, and a program under test expects them all.
    if campaign.invariants.files or len(sides) < len(BOTH_SIDES):
        return station
    return station.with_only(station.elements[name] for name in element_ids)


def _wait_if_any(duration: int) -> Iterator[StepData]:
    if duration > 0:
        yield wait_step(duration)


class _RunBuilder:
    """Draws the steps of one run."""

    def __init__(self, campaign: Campaign, random: Random, sides: Sequence[Side]) -> None:
        self._campaign = campaign
        self._random = random
        self._sides = tuple(sides)
        self._time_left = campaign.duration
        self._listed_kinds = {choice.kind for choice in campaign.faults}
        self._paths = cache(self._usable_paths)
        self._traffic = cache(self._traffic_of)

    def pick_elements(self) -> list[str]:
        names = list(self._campaign.station.elements)
        chosen = self._random.sample(range(len(names)), min(len(names), _MOST_ELEMENTS))
        return [names[index] for index in sorted(chosen)]

    def systematic_steps(self, case: SystematicCase) -> Iterator[StepData]:
        generator = self._generator(case.path.element)
        if case.path.setup_steps:
            yield from until_established(generator.spec, self._sides)
        yield from case.path.steps()
        if self._is_possible(generator, case.choice, case.site):
            yield self._draw_fault(generator, case.choice, case.site)
        pause = min(_LONGEST_WAIT_IN_A_CASE, self._campaign.duration // _COMMANDS_IN_A_CASE)
        for _ in range(_COMMANDS_IN_A_CASE):
            if generator.commands:
                yield generator.command(self._random)
            elif Side.INTERLOCKING not in self._sides and (traffic := self._traffic(case.path.element)):
                yield self._random.choice(traffic).draw()
            yield from _wait_if_any(pause)

    def random_steps(self, element_ids: list[str]) -> Iterator[StepData]:
        faults = {name: list(self._rated_faults(name)) for name in element_ids}
        sorts = [(name, fault) for name in element_ids for fault in faults[name]]
        sorts += [(name, traffic) for name in element_ids for traffic in self._traffic(name)]
        rates = [sort.rate for _, sort in sorts]
        while sorts and (gap := self._draw_gap(sum(rates))) < self._time_left:
            name, sort = self._random.choices(sorts, rates)[0]
            yield from _wait_if_any(gap)
            self._time_left -= gap
            if self._time_left > _TARGETING_TIME and self._random.random() < _CHANCE_OF_SERIES:
                yield from self._targeted_series(name, faults[name])
            yield sort.draw()
            yield from self._crossing_traffic(name)
        yield from _wait_if_any(self._time_left // MILLISECOND * MILLISECOND)

    def _draw_gap(self, rate: float) -> int:
        return round(self._random.expovariate(rate) * MINUTE / MILLISECOND) * MILLISECOND

    def _crossing_traffic(self, name: str) -> Iterator[StepData]:
        """Yield traffic that comes while the telegrams of the last step are still under way."""
        delay = self._campaign.station.elements[name].link.delay
        while self._random.random() < _CHANCE_OF_CROSSING and (traffic := self._traffic(name)):
            yield from _wait_if_any(self._random.choice((0, delay, 2 * delay)))
            yield self._random.choice(traffic).draw()

    def _targeted_series(self, name: str, faults: list[RatedStep]) -> Iterator[StepData]:
        """Yield targeted steps, with a recovery between them.

        Most steps at random times meet a connection that is down. After a recovery it is up, which is a good
        moment to go on.
        """
        targeted_steps = self._random.choice((self._in_a_state, self._race))
        while self._time_left > _TARGETING_TIME:
            yield from targeted_steps(name, faults)
            yield wait_step(SECOND)
            self._time_left -= _TARGETING_TIME
            if not self._demands_recovery():
                return
            yield {"recover": {"element": name}}
            self._time_left -= _RECOVERY_TIME
            if self._random.random() >= _CHANCE_TO_GO_ON:
                return
            targeted_steps = self._random.choice((self._in_a_state, self._race, self._race))

    def _in_a_state(self, name: str, faults: list[RatedStep]) -> Iterator[StepData]:
        """Yield the way to a protocol state, and then a fault or an operator's action."""
        if paths := self._paths(name):
            yield from self._random.choice(paths).steps()
        if self._random.random() < _CHANCE_OF_OPERATION:
            yield from self._operation(name)
        else:
            yield from self._one_fault(faults)

    def _race(self, name: str, faults: list[RatedStep]) -> Iterator[StepData]:
        """Yield a fault, a command, and an operator's action that crosses what these have set off.

        The fault acts only once, or it would corrupt the very telegrams that are to cross.
        """
        generator = self._generator(name)
        yield from self._one_fault(faults, once=True)
        if generator.commands:
            yield generator.command(self._random)
        elif generator.requests:
            yield self._random.choice(generator.requests)
        yield from _wait_if_any(self._random.choice((0, generator.spec.link.delay)))
        yield from self._operation(name, but=_UNDOING_ACTIONS)

    def _one_fault(self, faults: list[RatedStep], *, once: bool = False) -> Iterator[StepData]:
        if faults:
            (fault,) = self._random.choices(faults, [fault.rate for fault in faults])
            yield fault.draw(once=once)

    def _operation(self, name: str, but: Sequence[str] = ()) -> Iterator[StepData]:
        """Yield an action of the interlocking's operator, as far as there is one."""
        generator = self._generator(name)
        if any(entry.action.name not in but for entry in generator.actions[Side.INTERLOCKING]):
            yield generator.action(Side.INTERLOCKING, self._random, but)
        elif generator.requests:
            yield self._random.choice(generator.requests)

    def _demands_recovery(self) -> bool:
        # A recovery ends every fault, so it would cut short a duration that the file gives.
        has_given_duration = any("for" in choice.parameters for choice in self._campaign.faults)
        return self._random.random() < _CHANCE_OF_RECOVERY and not has_given_duration

    def _usable_paths(self, name: str) -> list[StatePath]:
        return [path for path in self._campaign.state_paths(name, self._sides) if self._is_usable(path)]

    def _is_usable(self, path: StatePath) -> bool:
        """Return whether a path is quick, can be taken in mid-run, and starts only faults that are listed."""
        kinds = {step["fault"]["kind"] for step in path.setup_steps if "fault" in step}
        return path.takes < _TARGETING_TIME and bool(path.setup_steps) and kinds <= self._listed_kinds

    def _generator(self, name: str) -> StepGenerator:
        return self._campaign.step_generator(name, self._sides)

    def _traffic_of(self, name: str) -> list[RatedStep]:
        return self._generator(name).traffic(self._random)

    def _rated_faults(self, name: str) -> Iterator[RatedStep]:
        """Yield the faults of one element in this run: those with a given rate, and the favoured ones."""
        generator, choices = self._generator(name), self._campaign.faults
        sites_by_index = {}
        for index, choice in enumerate(choices):
            if sites := [site for site in generator.faults if self._is_possible(generator, choice, site)]:
                sites_by_index[index] = sites
        unrated = [index for index in sites_by_index if choices[index].rate is None]
        most_favoured = self._random.choice(_FAVOURED_KINDS)
        favoured = self._random.sample(unrated, min(len(unrated), most_favoured))
        favoured_rate = self._random.choice(_FAULT_RATES) / max(1, len(favoured))
        for index, sites in sites_by_index.items():
            choice = choices[index]
            rate = favoured_rate if index in favoured else choice.rate
            if rate is None:
                continue
            for site in sites:
                yield RatedStep(partial(self._draw_fault, generator, choice, site), rate / len(sites))

    def _is_possible(self, generator: StepGenerator, choice: FaultChoice, site: str) -> bool:
        return site in choice.sites and generator.can_start(site, choice.kind)

    def _draw_fault(
        self, generator: StepGenerator, choice: FaultChoice, site: str, *, once: bool = False
    ) -> StepData:
        return generator.fault(site, choice.kind, choice.parameters, self._random, once)
