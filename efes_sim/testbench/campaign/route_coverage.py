"""Which routes, and which pairs of routes, the runs of a campaign have covered."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.trace import Record

if TYPE_CHECKING:  # A campaign without a layout should not wait for the code of the railway.
    from efes_sim.railway.routes import Route, RouteTable

ROUTE_COVERAGE = {"requested": "requested", "cleared": "cleared", "run": "run by a train"}
PAIR_COVERAGE = {
    "conflicting": "Conflicting pairs requested against each other",
    "compatible": "Compatible pairs set together",
}
NO_ROUTE_SET = "no route was ever set"
"""The name of the test case that fails for it."""

# So many of those that no run has covered are named: in summary.json, and on the console.
_MOST_STORED = 100
_MOST_PRINTED = 10


@dataclass
class RouteActivity:
    """What one run has done on the layout. A pair has its two names in alphabetical order."""

    requested: dict[str, int] = field(default_factory=dict)
    """By route: how often."""
    cleared: dict[str, int] = field(default_factory=dict)
    run: dict[str, int] = field(default_factory=dict)
    """By route: how many trains passed its entry at proceed, and came to its exit."""
    trains_arrived: int = 0
    """A train counts once, however many routes it has run."""
    conflicting: list[list[str]] = field(default_factory=list)
    compatible: list[list[str]] = field(default_factory=list)
    accidents_not_blamed: dict[str, int] = field(default_factory=dict)
    """By rule."""

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(**data)


class RouteRecorder:
    """Listens to the trace of one run, and fills in its `activity`.

    A route is in use from its clearing until its train arrives, or its signal is replaced without a train.
    """

    def __init__(self, routes: "RouteTable") -> None:
        self.activity = RouteActivity()
        self._routes = routes
        self._arrived: set[str] = set()
        # Whether each has its train yet.
        self._in_use: dict[Route, bool] = {}
        # By route that is requested and not cleared yet: the conflicting requests since then.
        self._setting: dict[Route, list[Route]] = {}

    def on_record(self, record: Record) -> None:
        if record.kind == "operator" and record.data["action"] in ("set_route", "cancel_route"):
            for route in self._routes.matching(record.data["arguments"])[:1]:
                self._setting.pop(route, None)
                if record.data["action"] == "set_route":
                    self._on_request(route)
        elif record.kind == "route" and record.data["route"] in self._routes.by_name:
            self._on_event(self._routes.by_name[record.data["route"]], record.data["event"])
            if record.data["event"] == "arrived":
                self._arrived.add(record.data["train"])
                self.activity.trains_arrived = len(self._arrived)
        elif record.kind == "violation" and record.data.get("severity") == "notice":
            _count(self.activity.accidents_not_blamed, record.data["code"])

    def _on_request(self, route: "Route") -> None:
        _count(self.activity.requested, route.name)
        for rival in self._routes.conflicts_of(route):
            if rival in self._in_use:
                _add_pair(self.activity.conflicting, route, rival)
            elif rival in self._setting:
                self._setting[rival].append(route)
        self._setting[route] = []

    def _on_event(self, route: "Route", event: str) -> None:
        if event == "cleared":
            _count(self.activity.cleared, route.name)
            for rival in self._setting.pop(route, ()):
                _add_pair(self.activity.conflicting, route, rival)
            self._in_use.pop(route, None)
            for other in list(self._in_use):
                if other in self._routes.conflicts_of(route):  # It has been released, or this is a finding.
                    del self._in_use[other]
                else:
                    _add_pair(self.activity.compatible, route, other)
            self._in_use[route] = False
        elif event == "passed":
            self._in_use[route] = True
        elif event == "arrived":
            _count(self.activity.run, route.name)
            self._in_use.pop(route, None)
        elif not self._in_use.get(route):
            self._in_use.pop(route, None)


def _count(counts: dict[str, int], name: str) -> None:
    counts[name] = counts.get(name, 0) + 1


def _add_pair(pairs: list[list[str]], first: "Route", second: "Route") -> None:
    if (pair := sorted((first.name, second.name))) not in pairs:
        pairs.append(pair)


class RouteCoverage:
    """The sum of the runs' activities. It does not depend on their order."""

    def __init__(self, routes: "RouteTable") -> None:
        self._routes = routes
        self._counts: dict[str, Counter[str]] = {key: Counter() for key in ROUTE_COVERAGE}
        self._pairs: dict[str, set[frozenset[str]]] = {key: set() for key in PAIR_COVERAGE}
        self._accidents: Counter[str] = Counter()
        self._trains_arrived = 0

    def add(self, activity: RouteActivity) -> None:
        for key, counts in self._counts.items():
            counts.update(getattr(activity, key))
        for key, pairs in self._pairs.items():
            pairs.update(map(frozenset, getattr(activity, key)))
        self._accidents.update(activity.accidents_not_blamed)
        self._trains_arrived += activity.trains_arrived

    @property
    def failure(self) -> str | None:
        """Why the campaign fails although its runs may have passed."""
        requests = self._counts["requested"].total()
        if not requests or self._counts["cleared"]:
            return None
        return (
            f"The operator made {counted(requests, 'request')} for a route, and no route was ever set. "
            "So the runs show nothing about safety. "
            "Check the line for set_route under interlocking.commands, and the interlocking's log."
        )

    def to_json(self) -> dict[str, Any]:
        names = list(self._routes.by_name)
        conflicting = sum(len(self._routes.conflicts_of(route)) for route in self._routes) // 2
        totals = {"conflicting": conflicting, "compatible": len(names) * (len(names) - 1) // 2 - conflicting}
        return {
            "routes_requested": self._counts["requested"].total(),
            "routes_set": self._counts["cleared"].total(),
            "trains_arrived": self._trains_arrived,
            "accidents_not_blamed": dict(sorted(self._accidents.items())),
            "routes": {
                key: _coverage(len(counts), len(names), (name for name in names if name not in counts))
                for key, counts in self._counts.items()
            },
            "pairs": {
                key: _coverage(len(pairs), totals[key], self._missed_pairs(key))
                for key, pairs in self._pairs.items()
            },
            "failure": self.failure,
        }

    def _missed_pairs(self, key: str) -> Iterator[list[str]]:
        routes = list(self._routes)
        for place, route in enumerate(routes):
            rivals = set(self._routes.conflicts_of(route))
            for other in routes[place + 1 :]:
                pair = [route.name, other.name]
                if (other in rivals) == (key == "conflicting") and frozenset(pair) not in self._pairs[key]:
                    yield pair

    def lines(self) -> Iterator[str]:
        data = self.to_json()
        accidents = data["accidents_not_blamed"]
        yield (
            f"{counted(data['routes_set'], 'route')} set, "
            f"{counted(data['trains_arrived'], 'train')} arrived, "
            f"{counted(sum(accidents.values()), 'accident')} not blamed on the interlocking"
        )
        if not (data["routes_requested"] or data["routes_set"]):
            return
        for key, label in ROUTE_COVERAGE.items():
            yield _coverage_line(f"Routes {label}", data["routes"][key], data["routes"][key]["missed"])
        for key, label in PAIR_COVERAGE.items():
            missed = [" with ".join(pair) for pair in data["pairs"][key]["missed"]]
            yield _coverage_line(label, data["pairs"][key], missed)


def _coverage(covered: int, total: int, missed: Iterator[Any]) -> dict[str, Any]:
    first = [each for _, each in zip(range(_MOST_STORED), missed, strict=False)]
    return {"covered": covered, "total": total, "missed": first}


def _coverage_line(label: str, coverage: Mapping[str, Any], missed: Sequence[str]) -> str:
    line = f"{label}: {coverage['covered']:,} of {coverage['total']:,}"
    if missed:
        line += f". Never: {', '.join(missed[:_MOST_PRINTED])}"
    if (more := coverage["total"] - coverage["covered"] - _MOST_PRINTED) > 0:
        line += f", and {more:,} more"
    return printable(line)
