"""Places things on one axis, as close together as their least distances allow."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

import networkx as nx

_Thing = TypeVar("_Thing", bound=Hashable)

# Beyond this, the search for the best places takes too long. Each thing then lies as early as it can.
_MOST_OPTIMISED = 5000


class Spacing(Generic[_Thing]):
    """Demands of the form `later - earlier >= distance`, which must not form a circle.

    `solve` keeps them all, and makes the sum of `weight * (later - earlier)` as small as it can. That is the
    dual of a flow of least cost: a demand is tight wherever something flows.
    """

    def __init__(self) -> None:
        self._distances: dict[tuple[_Thing, _Thing], int] = {}
        self._pull: Counter[_Thing] = Counter()
        self._later: defaultdict[_Thing, list[_Thing]] = defaultdict(list)
        self._earlier: defaultdict[_Thing, list[_Thing]] = defaultdict(list)

    def add(self, thing: _Thing) -> None:
        self._pull[thing] += 0

    def demand(self, earlier: _Thing, later: _Thing, distance: int, weight: int = 0) -> None:
        if (earlier, later) not in self._distances:
            self._later[earlier].append(later)
            self._earlier[later].append(earlier)
        self._distances[earlier, later] = max(distance, self._distances.get((earlier, later), distance))
        self._pull[earlier] -= weight
        self._pull[later] += weight

    def room_of(self, thing: _Thing, places: dict[_Thing, int]) -> tuple[int, int]:
        """Return the least and the greatest place of a thing that has neighbours on both sides."""
        return (
            max(places[other] + self._distances[other, thing] for other in self._earlier[thing]),
            min(places[other] - self._distances[thing, other] for other in self._later[thing]),
        )

    def solve(self) -> dict[_Thing, int]:
        """Return a place for each thing. None is below 0."""
        numbers = {thing: number for number, thing in enumerate(self._pull)}
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from((numbers[thing], {"demand": pull}) for thing, pull in self._pull.items())
        graph.add_weighted_edges_from(
            (numbers[earlier], numbers[later], -distance)
            for (earlier, later), distance in self._distances.items()
        )
        order = list(nx.topological_sort(graph))
        places = dict.fromkeys(order, 0)
        tight: dict[int, list[int]] = {}
        if 0 < len(order) <= _MOST_OPTIMISED:
            flow = nx.network_simplex(graph)[1]
            tight = {node: [before for before in graph.pred[node] if flow[before][node]] for node in order}
        is_settled = False
        while not is_settled:
            for node in order:
                for before, edge in graph.pred[node].items():
                    places[node] = max(places[node], places[before] - edge["weight"])
            is_settled = True
            for node in reversed(order):
                for before in tight.get(node, ()):
                    if places[before] < (place := places[node] + graph[before][node]["weight"]):
                        places[before], is_settled = place, False
        return {thing: places[number] for thing, number in numbers.items()}
