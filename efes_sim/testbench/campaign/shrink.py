"""Makes the scenario of a failed run short and plain, while it still fails in the same way.

Theory of operation
-------------------

The shrinker works on the scenario as plain data, in the form of its file. It makes a smaller candidate, reads
it as `efes-sim run` would, and plays it with the campaign's driver. If the candidate fails with the same code
and the same cause, it replaces the scenario. A candidate that cannot be read, or that needs a side which the
driver does not simulate, is rejected like one that passes. So no pass has to know what a step means. All this
relies on runs that repeat exactly: a run in real time is never shrunk.

First it tries the station with only one of its elements. Then it repeats these passes until a whole round
changes nothing:

1. Drop a stretch of steps. The stretches start at half the scenario and are halved down to single steps. If a
   stretch cannot go as a whole, it is tried with its waits kept, since the failure may need the timing.
2. In a short scenario, drop two steps at once, such as an action and the one that undoes it.
3. Make a step plainer: a wait shorter and rounder, or another step without one of its later keys.
4. Drop the seed, and each key of the station that can go.

The search is greedy and draws nothing at random, so the same run always gives the same counterexample. That
is a local minimum, not the shortest scenario there is. After `_MOST_CANDIDATES` every candidate is rejected
unplayed, which ends the search with the best scenario so far.

A program under test expects its station. So the station stays whole, and loses only the keys that say what
the defaults say too. Instead, the steps of one element are tried alone. A candidate must also pass with our
own end in place of the program: with a cable pulled and never put back, any program would fail to recover.

A station with a layout stays whole too, since the rules need every element on the track. A train that loses
its dispatch loses its other steps with it, and shrink_railway.py adds a pass. Without a program, the elements
beside the layout may go at the end, and so may the layout itself if the failure does not need it.

A lockstep program may keep its process from one candidate to the next, and a hang gets only a short timeout.
So the result is played once more as `efes-sim run` would play it. If it then fails in another way, the run is
kept as it was.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, from_data, parse_duration
from efes_sim.checks.violation import Code
from efes_sim.station.config import Station, read_station_reference
from efes_sim.testbench.campaign.counterexample import (
    Counterexample,
    Document,
    describe_origin,
    document_of_run,
    document_without_run,
)
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.job import VIRTUAL_DRIVER, CampaignJob
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.campaign.shrink_railway import railway_candidates, without_lost_trains
from efes_sim.testbench.campaign.turn_timeout import AdaptiveTimeout
from efes_sim.testbench.run import Driver
from efes_sim.testbench.scenario import Scenario, read_scenarios, read_steps
from efes_sim.testbench.scenario.step_data import StepData, ids_in, join_waits, wait_step

_MOST_CANDIDATES = 3000
# The number of pairs grows with the square of this.
_MOST_STEPS_FOR_PAIRS = 12
# A step begins with its target and with what it does there.
_ESSENTIAL_KEYS = 2
_ROUND_TIMES = (10 * MILLISECOND, 100 * MILLISECOND, SECOND, 2 * SECOND, 5 * SECOND, 10 * SECOND)


def shrink(
    campaign: Campaign, seed: int, result: RunSummary, driver: Driver = VIRTUAL_DRIVER
) -> Counterexample:
    """Shrink a run that `run_one` has played with the same driver."""
    return shrink_run(CampaignJob.of(campaign, seed, driver), result)


def shrink_run(job: CampaignJob, result: RunSummary) -> Counterexample:
    if result.passed:
        raise ValueError(f"run {result.number} has passed, so there is nothing to shrink")
    if not job.is_repeatable:
        raise ValueError("a run in real time does not repeat exactly, so it cannot be shrunk")
    origin = describe_origin(job, result, is_shrunk=True)
    try:
        document = document_of_run(job, result)
    except Exception:  # This very exception has failed the run, and no scenario can show it.
        return Counterexample.of(result, document_without_run(job, result), origin)
    if job.driver.setup.dut:
        return _shrink_against_program(job, document, result)
    if job.campaign.station.railway:
        shrinker = _shrink_on_layout(job, document, result)
    else:
        shrinker = _Shrinker(document, result, job)
        shrinker.run()
    return Counterexample.of(shrinker.result, shrinker.document, origin)


def _shrink_on_layout(job: CampaignJob, whole: Document, result: RunSummary) -> "_Shrinker":
    station = job.campaign.station
    assert station.railway is not None
    of_steps = _StepShrinker(whole | {"station": _without_defaults(station)}, result, job)
    of_steps.run()
    shrinker = _Shrinker(of_steps.document, of_steps.result, job)
    if shrinker.leave_out("station", "layout"):
        shrinker.run()
        return shrinker
    for name, spec in station.elements.items():
        if station.railway.layout.placed.isdisjoint((name, *spec.parts)):
            shrinker.leave_out("station", "elements", name)
    return shrinker


def _shrink_against_program(job: CampaignJob, whole: Document, result: RunSummary) -> Counterexample:
    whole = whole | {"station": _without_defaults(job.campaign.station)}
    unshrunk = describe_origin(job, result, is_shrunk=False)
    if result.code is Code.NOT_DETERMINISTIC:
        return Counterexample.of(result, whole, unshrunk)
    shrinker = _StepShrinker(whole, result, job)
    if shrinker.fails_afresh(whole, is_patient=False):
        shrinker.run()
        if shrinker.fails_afresh(shrinker.document, is_patient=True):
            return Counterexample.of(
                shrinker.result, shrinker.document, describe_origin(job, result, is_shrunk=True)
            )
        if shrinker.fails_afresh(whole, is_patient=True):
            return Counterexample.of(shrinker.result, whole, unshrunk)
    message = f"{result.message}. This failure does not repeat in a fresh process, so it is not shrunk"
    return Counterexample.of(replace(result, message=message, code=Code.NOT_DETERMINISTIC), whole, unshrunk)


def _without_defaults(station: Station) -> Document:
    """Return data that is read as the same station, with few keys.

    Each element is pruned alone, since reading a large station for each of its keys would take long.
    """
    full = station.to_data()
    bare = _without_key(full, ("layout",))
    elements = {}
    for name, settings in full["elements"].items():
        elements[name] = _pruned(bare | {"elements": {name: settings}}, ("elements", name))["elements"][name]
    # The defaults of a link can depend on the element's place in the station.
    with_links = {name: each | {"link": full["elements"][name]["link"]} for name, each in elements.items()}
    for candidate in (elements, with_links):
        if _as_read(full | {"elements": candidate}) == full:
            return full | {"elements": candidate}
    return full


def _pruned(station: Document, path: tuple[str, ...]) -> Document:
    """Return the station without the keys below `path` that make no difference."""
    meaning, value = _as_read(station), _value_at(station, path)
    if meaning is None:
        return station
    for key in value:
        candidate = _without_key(station, (*path, key))
        if _as_read(candidate) == meaning:
            station = candidate
        elif isinstance(value[key], dict):
            station = _pruned(station, (*path, key))
    return station


def _as_read(data: Document) -> Document | None:
    node = from_data(data, "station", Path())
    station = read_station_reference(node)
    return station.to_data() if station and not node.failed else None


class _Shrinker:
    """Holds the smallest scenario so far, and the result with that scenario's message."""

    _prunable_keys: tuple[str, ...] = ("seed", "station")

    def __init__(self, document: Document, result: RunSummary, job: CampaignJob) -> None:
        self.document = document
        self.result = result
        self._job = job
        self._candidates = 0

    def run(self) -> None:
        self._narrow_to_one_element()
        before = None
        while before != self.document:
            before = self.document
            self._drop_stretches()
            self._repeat(_without_a_pair)
            self._make_steps_plainer()
            for key in self._prunable_keys:
                self._prune((key,))

    def leave_out(self, *path: str) -> bool:
        """Drop a key if the failure stays the same, and return whether it does."""
        return self._try(_without_key(self.document, path))

    def _narrow_to_one_element(self) -> None:
        self._repeat(_with_one_element)

    def _make_steps_plainer(self) -> None:
        self._repeat(_with_a_plainer_step)

    def _read(self, candidate: Document) -> Scenario:
        node = from_data(candidate, "finding", Path())
        (scenario,) = read_scenarios(node, "finding", self._job.driver.setup.sides)
        return scenario

    def _try(self, candidate: Document) -> bool:
        """Take the candidate if it fails in the same way, and return whether it does."""
        self._candidates += 1
        if self._candidates > _MOST_CANDIDATES or not self._fails(candidate, self._job.timeout):
            return False
        self.document = candidate
        return True

    def _is_fair(self, scenario: Scenario) -> bool:
        """Return whether a failure of this scenario says anything."""
        return True

    def _fails(self, candidate: Document, timeout: AdaptiveTimeout | None) -> bool:
        try:
            scenario = self._read(candidate)
        except InputError:
            return False
        result = play(scenario, driver=self._job.driver, timeout=timeout)
        if not (result.fails_like(self.result) and self._is_fair(scenario)):
            return False
        self.result = replace(self.result, message=result.message, output=result.output)
        return True

    def _repeat(self, candidates: Callable[[Document], Iterator[Document]]) -> None:
        """Take the first candidate that fails, and begin again, until none does."""
        while any(map(self._try, candidates(self.document))):
            pass

    def _drop_stretches(self) -> None:
        size = len(self.document["steps"]) // 2
        while size > 0:
            start = 0
            while start < len(self.document["steps"]):
                if not any(map(self._try, _without_stretch(self.document, start, start + size))):
                    start += size
            size //= 2

    def _prune(self, path: tuple[str, ...]) -> None:
        """Leave a key out, or else as much as can go of what is below it."""
        value = _value_at(self.document, path)
        if value is None or self.leave_out(*path):
            return
        if isinstance(value, dict):
            for key in value:
                self._prune((*path, key))


class _StepShrinker(_Shrinker):
    """Shrinks a run against a program under test or on a layout, and leaves the station as it is."""

    _prunable_keys = ("seed",)

    def __init__(self, document: Document, result: RunSummary, job: CampaignJob) -> None:
        super().__init__(document, result, job)
        # They may not, for example with a station that takes an erratum literally.
        self._own_ends_pass = job.driver.setup.dut is not None and play(self._read(document)).passed

    def _try(self, candidate: Document) -> bool:
        return super()._try(without_lost_trains(candidate))

    def _is_fair(self, scenario: Scenario) -> bool:
        return not self._own_ends_pass or play(scenario).passed

    def fails_afresh(self, candidate: Document, *, is_patient: bool) -> bool:
        """Play it in a new process. With `is_patient`, a hang must last for the whole turn timeout."""
        self._job.driver.close()
        return self._fails(candidate, None if is_patient else self._job.timeout)

    def _narrow_to_one_element(self) -> None:
        steps = self.document["steps"]
        for spec in self._job.campaign.station.elements.values():
            own_ids = {spec.id, *spec.parts}
            own_steps = join_waits([step for step in steps if own_ids.issuperset(ids_in(step))])
            is_named = any(map(ids_in, own_steps))
            if is_named and len(own_steps) < len(steps) and self._try(self.document | {"steps": own_steps}):
                return

    def _make_steps_plainer(self) -> None:
        """Take one step after another, which needs fewer candidates than to begin again each time."""
        if railway := self._job.campaign.station.railway:
            self._repeat(partial(railway_candidates, routes=railway.routes))
        for index in range(len(self.document["steps"])):
            self._repeat(partial(_with_step_plainer, index=index))

    def _read(self, candidate: Document) -> Scenario:
        """Read only the steps, since that is quicker than the whole station."""
        campaign, node = self._job.campaign, from_data(candidate["steps"], "finding")
        if not candidate["steps"]:
            raise InputError("a scenario needs steps")
        steps = read_steps(node, campaign.station, self._job.driver.setup.sides)
        node.finish()
        seed = candidate.get("seed", 0)
        return Scenario(
            "finding", "finding", campaign.station, steps, {}, seed=seed, invariants=campaign.invariants
        )


def _value_at(data: Document, path: tuple[str, ...]) -> Any:
    value: Any = data
    for key in path:
        value = value.get(key)
    return value


def _without_key(data: Document, path: tuple[str, ...]) -> Document:
    if len(path) == 1:
        return {key: value for key, value in data.items() if key != path[0]}
    return data | {path[0]: _without_key(data[path[0]], path[1:])}


def _with_one_element(document: Document) -> Iterator[Document]:
    """This only saves time: most problems need one connection, and each candidate is then much quicker."""
    elements = document["station"]["elements"]
    if len(elements) == 1:
        return
    for name, settings in elements.items():
        own_ids = {name}
        for setting in settings.values():
            if isinstance(setting, dict):  # Its keys may be the ids of parts.
                own_ids.update(setting)
        steps = join_waits([step for step in document["steps"] if own_ids.issuperset(ids_in(step))])
        yield document | {"station": document["station"] | {"elements": {name: settings}}, "steps": steps}


def _without_stretch(document: Document, start: int, end: int) -> Iterator[Document]:
    steps = document["steps"]
    waits = [step for step in steps[start:end] if "wait" in step]
    for kept in ([], waits):
        shorter = join_waits([*steps[:start], *kept, *steps[end:]])
        if len(shorter) < len(steps):
            yield document | {"steps": shorter}


def _without_a_pair(document: Document) -> Iterator[Document]:
    steps = document["steps"]
    if len(steps) > _MOST_STEPS_FOR_PAIRS:
        return
    for second in range(len(steps)):
        for first in range(second):
            kept = [step for index, step in enumerate(steps) if index not in (first, second)]
            yield document | {"steps": join_waits(kept)}


def _with_a_plainer_step(document: Document) -> Iterator[Document]:
    for index in range(len(document["steps"])):
        yield from _with_step_plainer(document, index)


def _with_step_plainer(document: Document, index: int) -> Iterator[Document]:
    steps = document["steps"]
    for plainer in _plainer(steps[index]):
        yield document | {"steps": [*steps[:index], plainer, *steps[index + 1 :]]}


def _plainer(step: StepData) -> Iterator[StepData]:
    ((keyword, body),) = step.items()
    if keyword == "wait":
        time = parse_duration(body)
        rounded_down = [time // unit * unit for unit in (SECOND, 100 * MILLISECOND)]
        for shorter in (*_ROUND_TIMES, *rounded_down):
            if 0 < shorter < time:
                yield wait_step(shorter)
    elif isinstance(body, dict):
        for key in list(body)[_ESSENTIAL_KEYS:]:
            yield {keyword: _without_key(body, (key,))}
