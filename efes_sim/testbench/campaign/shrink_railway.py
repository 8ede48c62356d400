"""Smaller candidates for a scenario with trains and routes. shrink.py plays them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from efes_protocol.units import SECOND
from efes_sim.base.files import parse_duration
from efes_sim.testbench.campaign.counterexample import Document
from efes_sim.testbench.scenario.step_data import StepData, action_in, join_waits, train_in, wait_step

if TYPE_CHECKING:
    from efes_sim.railway.routes import RouteTable

# A train needs longer than a telegram, so these follow the round times of shrink.py.
_LONG_ROUND_TIMES = tuple(seconds * SECOND for seconds in (15, 20, 30, 45, 60, 90, 120))
_ALL_ROUND_TIMES = (SECOND, 2 * SECOND, 5 * SECOND, 10 * SECOND, *_LONG_ROUND_TIMES)


def without_lost_trains(document: Document) -> Document:
    """Return the scenario without the steps about trains that it has not dispatched by then."""
    dispatched: set[str | None] = {None}
    kept = []
    for step in document["steps"]:
        if action_in(step) == "dispatch":
            dispatched.add(train_in(step))
        if train_in(step) in dispatched:
            kept.append(step)
    return document if len(kept) == len(document["steps"]) else document | {"steps": join_waits(kept)}


def railway_candidates(document: Document, routes: "RouteTable") -> Iterator[Document]:
    """Each candidate has fewer steps, a wait in place of a `reach`, or a shorter wait."""
    steps = document["steps"]
    sorts = (_without_a_train(steps), _with_a_later_start(steps, routes), _without_a_reach(steps))
    for candidates in (*sorts, _with_a_shorter_wait(steps)):
        for candidate in candidates:
            yield document | {"steps": join_waits(candidate)}


def _without_a_train(steps: list[StepData]) -> Iterator[list[StepData]]:
    for train in dict.fromkeys(filter(None, map(train_in, steps))):
        yield [step for step in steps if train_in(step) != train]


def _with_a_later_start(steps: list[StepData], routes: "RouteTable") -> Iterator[list[StepData]]:
    """Put a train before the exit of a route, so that this route need not be set."""
    for index, request in enumerate(steps):
        if action_in(request) != "set_route":
            continue
        for route in routes.matching(request["do"])[:1]:
            others = steps[:index] + steps[index + 1 :]
            for place, step in enumerate(others):
                if action_in(step) == "dispatch":
                    body = {key: value for key, value in step["do"].items() if key != "distance"}
                    yield [*others[:place], {"do": body | {"at": route.exit}}, *others[place + 1 :]]


def _without_a_reach(steps: list[StepData]) -> Iterator[list[StepData]]:
    """Let a wait take the place of a `reach`, at the end or beside another wait or `reach`."""
    if steps and "reach" in steps[-1]:
        for time in _ALL_ROUND_TIMES:
            yield [*steps[:-1], wait_step(time)]
    for index in range(len(steps) - 1):
        pair = steps[index : index + 2]
        if all("wait" in step or "reach" in step for step in pair):
            waited = sum(parse_duration(step["wait"]) for step in pair if "wait" in step)
            for more in _ALL_ROUND_TIMES:
                yield [*steps[:index], wait_step(waited + more), *steps[index + 2 :]]


def _with_a_shorter_wait(steps: list[StepData]) -> Iterator[list[StepData]]:
    for index, step in enumerate(steps):
        for time in _LONG_ROUND_TIMES if "wait" in step else ():
            if time < parse_duration(step["wait"]):
                yield [*steps[:index], wait_step(time), *steps[index + 1 :]]
