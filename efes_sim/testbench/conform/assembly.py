"""Makes a scenario of a case: its station, the wait for the program, the bystanders and the quiet end."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from efes_sim.base.files import format_duration, from_data
from efes_sim.checks.runner import InvariantSet
from efes_sim.elements.point.settings import PointSettings
from efes_sim.elements.train_detection.settings import TrainDetectionSettings
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.shared_connection import FAMILY as SHARED, usable_with, with_whole_controller
from efes_sim.testbench.conform.steps import OurEnd, StepData, Steps, all_established, wait
from efes_sim.testbench.scenario import Scenario, read_steps
from efes_sim.testbench.scenario.step import PlacedStep

# In real time, the driver decides how long the program may take to connect.
_WITHOUT_LIMIT = "24h"
_SURVEY = "Which elements the program serves"


class Assembler:
    """Builds the scenarios of one suite. Most steps recur, so it reads each of them only once."""

    def __init__(self, conditions: Conditions, ends: Mapping[str, OurEnd], invariants: InvariantSet) -> None:
        self._conditions = conditions
        self._ends = ends
        self._invariants = invariants
        self._station = self._station_of(end.spec for end in ends.values())
        self._read: dict[str, PlacedStep] = {}

    def scenario(self, case: Case, bystanders: Sequence[OurEnd]) -> Scenario:
        """Return the case with these other elements up. They must be established, and stay so."""
        if case.cell:
            return self._route_test(case)
        end, in_lockstep = self._ends[case.element], self._conditions.in_lockstep
        others = usable_with(end, bystanders)
        untouched = all_established([each for each in others if each.id not in case.others])
        before = self._slow_link(end)
        apart = [each for each in others if each.id not in end.spec.controller]
        if case.arm and apart and in_lockstep:
            before += _held_back([end, *(each for each in others if each not in apart)], apart)
        between = self._contact(end, others)
        if not case.arm:
            between += all_established(others)
        after = (
            [wait(end.reaction_time if case.is_brief else _quiet_end([end, *others]))] if in_lockstep else []
        )
        own = [*case.arm, *case.steps]
        places = case.step_places or [f"{case.place}, step {number}" for number in range(1, len(own) + 1)]
        steps = [
            self._step(each, place)
            for data, place in zip(own, places, strict=True)
            for each in ([data] if case.family == SHARED else with_whole_controller(data, self._station))
        ]
        steps[len(case.arm) : len(case.arm)] = [self._step(data, case.place) for data in between]
        steps[:0] = [self._step(data, case.place) for data in before]
        steps += [self._step(data, case.place) for data in (*after, *untouched)]
        spec = end.spec
        if case.link:
            spec = replace(spec, link=spec.link.model_copy(update=case.link))
        return self._scenario(case.title, case.place, [spec, *(each.spec for each in others)], steps)

    def _route_test(self, case: Case) -> Scenario:
        """A route test has the whole station, with vacant sections, and points as the case needs them."""
        ends = list(self._ends.values())
        before = [step for end in ends for step in self._slow_link(end)]
        before += [] if self._conditions.in_lockstep else [_any_connected(ends)]
        steps = [self._step(data, case.place) for data in before]
        steps += [
            self._step(data, f"{case.place}, step {number}") for number, data in enumerate(case.steps, 1)
        ]
        specs = [_ready_for_trains(end.spec, case.positions.get(end.id)) for end in ends]
        return replace(self._scenario(case.title, case.place, specs, steps), cell=case.cell)

    def survey(self, ends: Sequence[OurEnd]) -> Scenario:
        """Return a run that gives these connections the time to be established, and demands nothing."""
        in_lockstep = self._conditions.in_lockstep
        patience = max(
            end.patience if in_lockstep else end.reaction_time + 2 * end.quiet_time for end in ends
        )
        steps = [] if in_lockstep else [_any_connected(ends)]
        steps += [
            {"reach": {"all": [end.is_established for end in ends], "within": format_duration(patience)}}
        ]
        steps += [wait(_quiet_end(ends) if in_lockstep else ends[0].round_trip)]
        placed = [self._step(data, _SURVEY) for data in steps]
        return self._scenario(_SURVEY, _SURVEY, [end.spec for end in ends], placed)

    def _slow_link(self, end: OurEnd) -> Steps:
        delay, jitter = self._conditions.delay, self._conditions.jitter
        if not (delay or jitter):
            return []
        return [end.fault("delay", delay=format_duration(delay), jitter=format_duration(jitter))]

    def _contact(self, end: OurEnd, others: Sequence[OurEnd]) -> Steps:
        if self._conditions.in_lockstep:
            return [end.scp("connected")]
        if others and self._conditions.is_started:
            return [_any_connected([end, *others]), end.scp("connected")]
        return [{"reach": {**end.has_scp("connected"), "within": _WITHOUT_LIMIT}}]

    def _step(self, data: StepData, place: str) -> PlacedStep:
        key = repr(data)
        if key not in self._read:
            node = from_data([data], place)
            read = read_steps(node, self._station, [self._conditions.dut.partner])
            node.finish()
            (self._read[key],) = read
        known = self._read[key]
        return PlacedStep(known.step, place, known.data)

    def _scenario(
        self, name: str, place: str, specs: Iterable[ElementSpec], steps: Sequence[PlacedStep]
    ) -> Scenario:
        return Scenario(
            name,
            place,
            self._station_of(specs),
            tuple(steps),
            {},
            invariants=self._invariants,
            whole_station=self._conditions.station,
        )

    def _station_of(self, specs: Iterable[ElementSpec]) -> Station:
        """Return the user's station with only these elements, in its own order.

        The other elements of a shared connection must be there too. Ours are switched off.
        """
        station, given = self._conditions.station, {spec.id: spec for spec in specs}
        for spec in list(given.values()):  # The first has the case's own settings of a shared link.
            for name in spec.controller:
                other = given.get(name) or _switched_off(self._ends[name])
                if name not in given or other.link != given[spec.id].link:
                    given[name] = replace(other, link=given[spec.id].link)
        return station.with_only(given[name] for name in station.elements if name in given)


def _switched_off(end: OurEnd) -> ElementSpec:
    if not end.is_field_element:
        return end.spec
    return replace(end.spec, settings=end.spec.settings.model_copy(update={"powered": False}))


def _ready_for_trains(spec: ElementSpec, position: str | None) -> ElementSpec:
    settings, changes = spec.settings, dict[str, object]()
    if position and isinstance(settings, PointSettings):
        changes["position"] = position
    elif isinstance(settings, TrainDetectionSettings):
        sections = {
            name: own.model_copy(update={"start_vacant": None}) for name, own in settings.sections.items()
        }
        changes = {"start_vacant": True, "sections": sections}
    return replace(spec, settings=settings.model_copy(update=changes)) if changes else spec


def _held_back(ends: Sequence[OurEnd], others: Sequence[OurEnd]) -> Steps:
    """Keep the ends of one SCP connection from their first handshake until the others are established."""
    end, meanwhile = ends[0], all_established(others)
    if end.is_field_element:  # A fault of the link would make the monitor judge timers less exactly.
        return [*(each.do("power_off") for each in ends), *meanwhile, *(each.do("power_on") for each in ends)]
    return [end.fault("partition"), *meanwhile, end.lift("partition")]


def _any_connected(ends: Sequence[OurEnd]) -> StepData:
    return {"reach": {"any": [end.has_scp("connected") for end in ends], "within": _WITHOUT_LIMIT}}


def _quiet_end(ends: Sequence[OurEnd]) -> int:
    """Return the time in which a timer that was left running shows."""
    return max(end.tmax + end.reaction_time for end in ends)
