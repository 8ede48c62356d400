"""What the operator has asked of the interlocking, as far as efes-sim can know."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from efes_sim.base.trace.data import OperatorData
from efes_sim.railway.routes import Route, RouteTable
from efes_sim.station.simulation import Simulation

# An interlocking may store a request that it cannot carry out yet, so a refused one is kept. Only so many.
_MOST_KEPT = 50


@dataclass(eq=False)
class Request:
    """A `set_route` that has not cleared its signal yet."""

    routes: Sequence[Route]
    """Any of these fulfils it."""
    time: int
    cancelled_at: int | None = None
    """When a cancellation came that may be meant for it."""
    is_surely_cancelled: bool = False


class Requests:
    """Keeps the requests by their entry signal."""

    def __init__(self, simulation: Simulation, routes: RouteTable) -> None:
        self._simulation = simulation
        self._routes = routes
        self._open: defaultdict[str, list[Request]] = defaultdict(list)
        self._has_unknown_line = False

    @property
    def are_known(self) -> bool:
        """Whether every request goes through efes-sim. If not, any may have been made at any time."""
        return not self._has_unknown_line and self._simulation.operator.can("set_route")

    def read(self, data: OperatorData) -> tuple[str, Mapping[str, str]] | None:
        """Return a request as the interlocking gets it. A line may hold fewer values than its step."""
        if "text" not in data:
            return data["action"], data["arguments"]
        request = self._simulation.operator.understand(data["text"])
        if data["action"] != "command":
            return data["action"], request[1] if request and request[0] == data["action"] else data[
                "arguments"
            ]
        self._has_unknown_line |= request is None
        return request

    def add(self, routes: Sequence[Route], now: int) -> None:
        for entry in dict.fromkeys(route.entry for route in routes):
            kept = [
                each for each in self._open[entry] if not each.is_surely_cancelled or each.routes != routes
            ]
            self._open[entry] = [*kept[-_MOST_KEPT:], Request(routes, now)]

    def cancel(self, routes: Sequence[Route], now: int, *, is_alone: bool) -> None:
        """`is_alone` says that no earlier route from this entry can take the cancellation."""
        for entry in dict.fromkeys(route.entry for route in routes):
            waiting = [each for each in self._open[entry] if not each.is_surely_cancelled]
            for request in waiting:
                request.cancelled_at = now
                is_meant = len(waiting) == 1 and set(request.routes) <= set(routes)
                request.is_surely_cancelled = is_alone and is_meant

    def at(self, entry: str) -> Sequence[Request]:
        return self._open[entry]

    def all(self) -> list[Request]:
        return [request for requests in self._open.values() for request in requests]

    def take(self, route: Route) -> Request | None:
        """Remove and return the request that a clearing fulfils: the newest that still stands."""
        fitting = [each for each in self._open[route.entry] if route in each.routes]
        request = max(fitting, key=lambda each: (not each.is_surely_cancelled, each.time), default=None)
        if request:
            self._open[route.entry].remove(request)
        return request
