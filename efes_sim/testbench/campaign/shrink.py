"""Makes the scenario of a failed run as short and plain as it can be, while it fails for the same cause."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, format_duration, from_data, parse_duration
from efes_sim.testbench.campaign.counterexample import (
    Counterexample,
    Document,
    document_of_run,
    document_without_run,
)
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.random_steps import StepData
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.scenario import read_scenarios

_MOST_TRIALS = 3000
_ROUND_TIMES = (10 * MILLISECOND, 100 * MILLISECOND, SECOND, 2 * SECOND, 5 * SECOND, 10 * SECOND)
_SITE_KEYS = ("element", "link", "primary", "secondary", "mdm", "to", "from")


def shrink(campaign: Campaign, seed: int, result: RunSummary) -> Counterexample:
    if result.cause is None:
        raise ValueError(f"run {result.number} has passed, so there is nothing to shrink")
    try:
        shrinker = _Shrinker(document_of_run(campaign, seed, result), result)
    except Exception:  # That is the finding, and no scenario can show it.
        shrinker = _Shrinker(document_without_run(campaign, result), result)
    else:
        shrinker.run()
    origin = f"Run {result.number} of {campaign.name} with seed {seed}, shrunk."
    return Counterexample.of(replace(result, message=shrinker.message), shrinker.document, origin)


class _Shrinker:
    def __init__(self, document: Document, result: RunSummary) -> None:
        self.document = document
        self.message = result.message
        self._cause = result.cause
        self._trials = 0

    def run(self) -> None:
        self._repeat(_with_one_element)
        before = None
        while before != self.document:
            before = self.document
            self._drop_steps()
            self._repeat(_with_fewer_pairs)
            self._repeat(_with_plainer_steps)
            self._prune(("seed",))
            self._prune(("station",))

    def _accepts(self, candidate: Document) -> bool:
        self._trials += 1
        if self._trials > _MOST_TRIALS:
            return False
        try:
            (scenario,) = read_scenarios(from_data(candidate, "finding", Path()), "finding")
        except InputError:
            return False
        result = play(scenario)
        if result.cause == self._cause:
            self.document, self.message = candidate, result.message
        return result.cause == self._cause

    def _repeat(self, candidates: Callable[[Document], Iterator[Document]]) -> None:
        while any(map(self._accepts, candidates(self.document))):
            pass

    def _drop_steps(self) -> None:
        """Runs of steps, from long to short. Their waits are kept if the timing needs them."""
        size = len(self.document["steps"])
        while size := size // 2:
            start = 0
            while start < len(steps := self.document["steps"]):
                kept = [step for step in steps[start : start + size] if "wait" in step]
                options = (_joined([*steps[:start], *each, *steps[start + size :]]) for each in ([], kept))
                shorter = (each for each in options if len(each) < len(steps))
                if not any(self._accepts(self.document | {"steps": each}) for each in shorter):
                    start += size

    def _prune(self, path: tuple[str, ...]) -> None:
        """Leave a key out, or else as much as can go of what is below it."""
        value: Any = self.document
        for key in path:
            value = value.get(key)
        if value is not None and not self._accepts(_without(self.document, path)) and isinstance(value, dict):
            for key in value:
                self._prune((*path, key))


def _without(data: Document, path: tuple[str, ...]) -> Document:
    if len(path) == 1:
        return {key: value for key, value in data.items() if key != path[0]}
    return data | {path[0]: _without(data[path[0]], path[1:])}


def _joined(steps: list[StepData]) -> list[StepData]:
    joined: list[StepData] = []
    for step in steps:
        if "wait" in step and joined and "wait" in joined[-1]:
            total = parse_duration(joined.pop()["wait"]) + parse_duration(step["wait"])
            joined.append({"wait": format_duration(total)})
        else:
            joined.append(step)
    return joined


def _with_one_element(document: Document) -> Iterator[Document]:
    """Only saves time: most problems need one connection, and each trial is then much quicker."""
    elements = document["station"]["elements"]
    for name, settings in elements.items() if len(elements) > 1 else ():
        own = {name, *(part for each in settings.values() if isinstance(each, dict) for part in each)}
        steps = _joined([step for step in document["steps"] if _names_in(step) <= own])
        yield document | {"station": document["station"] | {"elements": {name: settings}}, "steps": steps}


def _names_in(step: StepData) -> set[str]:
    (body,) = step.values()
    if not isinstance(body, dict):
        return set()
    return {*body.get("sections", ()), *[body[key] for key in _SITE_KEYS if key in body][:1]}


def _with_fewer_pairs(document: Document) -> Iterator[Document]:
    steps = document["steps"]
    for second in range(len(steps) if len(steps) <= 12 else 0):
        for first in range(second):
            kept = [step for index, step in enumerate(steps) if index not in (first, second)]
            yield document | {"steps": _joined(kept)}


def _with_plainer_steps(document: Document) -> Iterator[Document]:
    steps = document["steps"]
    for index, step in enumerate(steps):
        for plainer in _plainer(step):
            yield document | {"steps": [*steps[:index], plainer, *steps[index + 1 :]]}


def _plainer(step: StepData) -> Iterator[StepData]:
    ((keyword, body),) = step.items()
    if keyword == "wait":
        time = parse_duration(body)
        rounded = (time // unit * unit for unit in (SECOND, 100 * MILLISECOND))
        yield from ({"wait": format_duration(each)} for each in (*_ROUND_TIMES, *rounded) if 0 < each < time)
    elif isinstance(body, dict):
        for key in list(body)[2:]:
            yield {keyword: _without(body, (key,))}
