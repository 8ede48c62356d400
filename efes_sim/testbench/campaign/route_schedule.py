"""Gives each run on a layout its own target, so that the runs together cover the route table soon.

Theory of operation
-------------------

A run must follow from the seed and its number alone, so it cannot look at the results of earlier runs. But it
knows what they aimed at. The routes take turns in an order that the seed gives, and one pass through them is
a round. Each round has a theme from `_THEMES`. The number of earlier rounds with that theme then selects one
item, such as a point that the route needs, and one stage:

    earlier rounds   0  1  2  3  4  5  6  7  8  9 ...
    item             a  b  c  a  b  c  a  b  c  a
    stage            0  1  2  1  2  3  2  3  4  3

So each item comes once before any comes again, and it meets each stage once before it meets any again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from random import Random
from typing import TypeVar

from efes_sim.railway.routes import Route
from efes_sim.testbench.campaign.route_map import RouteMap

_Item = TypeVar("_Item")


class Stage(Enum):
    """The moments in the life of a route at which something may disturb it."""

    BEFORE_REQUEST = auto()
    SETTING = auto()
    CLEARED = auto()
    TRAIN_APPROACHING = auto()
    TRAIN_IN_ROUTE = auto()
    TRAIN_ARRIVED = auto()


class Theme(Enum):
    """What disturbs a route."""

    NOTHING = auto()
    CONFLICT = auto()
    FAULT = auto()
    OPERATION = auto()
    BUSY = auto()
    """Faults and requests come at random times, on the whole station."""


class Operation(Enum):
    """What the operator or a driver does at a bad moment."""

    THROW = auto()
    CANCEL = auto()
    FORCE_CLEAR = auto()
    SECOND_TRAIN = auto()
    TRAIN_ORDER = auto()


STAGES = tuple(Stage)
MOST_RIVALS = 5
"""A refused request changes nothing, so one passage can be tried against several conflicting routes."""
_THEMES = (
    Theme.NOTHING,
    Theme.CONFLICT,
    Theme.FAULT,
    Theme.OPERATION,
    Theme.FAULT,
    Theme.CONFLICT,
    Theme.BUSY,
    Theme.FAULT,
    Theme.OPERATION,
    Theme.FAULT,
)
_OPERATIONS = (Operation.THROW, Operation.CANCEL, *Operation)


@dataclass(frozen=True)
class Target:
    """One passage of a train over a route, and what is to disturb it."""

    route: Route
    theme: Theme = Theme.NOTHING
    stage: Stage = Stage.CLEARED
    rivals: Sequence[Route] = ()
    """The conflicting routes that are requested."""
    site: str | None = None
    """The element or part that gets the fault."""
    operation: Operation | None = None
    companion: Route | None = None
    """A compatible route that is set at the same time."""


class RouteSchedule:
    """Knows the target of each run, as described above."""

    def __init__(self, route_map: RouteMap, seed: int) -> None:
        self._map = route_map
        routes = list(route_map.routes)
        self.routes = Random(f"{seed}/routes").sample(routes, len(routes))
        self._places = {route: place for place, route in enumerate(self.routes)}

    def target(self, number: int) -> Target:
        rounds, place = divmod(number, len(self.routes))
        route = self.routes[place]
        cycles, rest = divmod(rounds, len(_THEMES))
        theme = _THEMES[rest]
        visit = cycles * _THEMES.count(theme) + _THEMES[:rest].count(theme)
        rivals = self._map.routes.conflicts_of(route)
        companion = None
        if rounds % 2 == 0:
            left_out = {route, *rivals}
            compatible = self._in_order(route, [each for each in self.routes if each not in left_out])
            companion, _ = _select(compatible, rounds // 2, place)
        if theme is Theme.CONFLICT and rivals:
            rivals = self._in_order(route, rivals)
            groups = [rivals[first : first + MOST_RIVALS] for first in range(0, len(rivals), MOST_RIVALS)]
            group, stage = _select(groups, visit, place)
            return Target(route, theme, stage, rivals=group or (), companion=companion)
        if theme is Theme.FAULT:
            site, stage = _select(self._map.needed_by(route), visit, place)
            return Target(route, theme, stage, site=site, companion=companion)
        if theme in (Theme.OPERATION, Theme.CONFLICT):
            operation, stage = _select(_OPERATIONS, visit, place)
            return Target(route, Theme.OPERATION, stage, operation=operation, companion=companion)
        return Target(route, theme, companion=companion)

    def _in_order(self, route: Route, others: Sequence[Route]) -> list[Route]:
        """Each route begins with those that follow it, so two routes do not spend a run on the same pair."""
        place = self._places[route]
        return sorted(others, key=lambda other: (self._places[other] - place) % len(self.routes))


def _select(items: Sequence[_Item], visit: int, first_stage: int) -> tuple[_Item | None, Stage]:
    passes, index = divmod(visit, max(1, len(items)))
    return items[index] if items else None, STAGES[(first_stage + passes + index) % len(STAGES)]
