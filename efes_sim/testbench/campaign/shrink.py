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
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, from_data, parse_duration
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
from efes_sim.testbench.run import Driver
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.scenario.step_data import StepData, ids_in, wait_step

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
    shrinker = _Shrinker(document, result, job.driver)
    shrinker.run()
    return Counterexample.of(shrinker.result, shrinker.document, origin)


class _Shrinker:
    """Holds the smallest scenario so far, and the result with that scenario's message."""

    def __init__(self, document: Document, result: RunSummary, driver: Driver) -> None:
        self.document = document
        self.result = result
        self._driver = driver
        self._candidates = 0

    def run(self) -> None:
        self._repeat(_with_one_element)
        before = None
        while before != self.document:
            before = self.document
            self._drop_stretches()
            self._repeat(_without_a_pair)
            self._repeat(_with_a_plainer_step)
            self._prune(("seed",))
            self._prune(("station",))

    def _try(self, candidate: Document) -> bool:
        """Take the candidate if it fails in the same way, and return whether it does."""
        self._candidates += 1
        if self._candidates > _MOST_CANDIDATES:
            return False
        try:
            node = from_data(candidate, "finding", Path())
            (scenario,) = read_scenarios(node, "finding", self._driver.setup.sides)
        except InputError:
            return False
        result = play(scenario, driver=self._driver)
        if not result.fails_like(self.result):
            return False
        self.document = candidate
        self.result = replace(self.result, message=result.message)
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
        value: Any = self.document
        for key in path:
            value = value.get(key)
        if value is None or self._try(_without_key(self.document, path)):
            return
        if isinstance(value, dict):
            for key in value:
                self._prune((*path, key))


def _without_key(data: Document, path: tuple[str, ...]) -> Document:
    if len(path) == 1:
        return {key: value for key, value in data.items() if key != path[0]}
    return data | {path[0]: _without_key(data[path[0]], path[1:])}


def _join_waits(steps: list[StepData]) -> list[StepData]:
    joined: list[StepData] = []
    for step in steps:
        if "wait" in step and joined and "wait" in joined[-1]:
            joined[-1] = wait_step(parse_duration(joined[-1]["wait"]) + parse_duration(step["wait"]))
        else:
            joined.append(step)
    return joined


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
        steps = _join_waits([step for step in document["steps"] if own_ids.issuperset(ids_in(step))])
        yield document | {"station": document["station"] | {"elements": {name: settings}}, "steps": steps}


def _without_stretch(document: Document, start: int, end: int) -> Iterator[Document]:
    steps = document["steps"]
    waits = [step for step in steps[start:end] if "wait" in step]
    for kept in ([], waits):
        shorter = _join_waits([*steps[:start], *kept, *steps[end:]])
        if len(shorter) < len(steps):
            yield document | {"steps": shorter}


def _without_a_pair(document: Document) -> Iterator[Document]:
    steps = document["steps"]
    if len(steps) > _MOST_STEPS_FOR_PAIRS:
        return
    for second in range(len(steps)):
        for first in range(second):
            kept = [step for index, step in enumerate(steps) if index not in (first, second)]
            yield document | {"steps": _join_waits(kept)}


def _with_a_plainer_step(document: Document) -> Iterator[Document]:
    steps = document["steps"]
    for index, step in enumerate(steps):
        for plainer in _plainer(step):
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
