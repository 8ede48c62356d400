"""Routes and the route table: what each route needs, and which routes exclude each other."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

from efes_sim.railway.layout import LONGEST_UNSEEN_GAP, STOPPING_MARGIN, Layout
from efes_sim.railway.paths import Effort, Path, fewest_ways, signal_paths


@dataclass(frozen=True)
class Overlap:
    sections: Sequence[str]
    points: Mapping[str, str]
    release_time: int | None = None
    """None stands for the release time of the interlocking."""


@dataclass(frozen=True)
class Flank:
    points: Mapping[str, str] = field(default_factory=dict)
    signals: Sequence[str] = ()
    sections: Sequence[str] = ()


NO_FLANK = Flank()


@dataclass(frozen=True, eq=False)
class Route:
    """A path from an entry to an exit, with all else that must be secured for it."""

    name: str
    entry: str
    exit: str
    path: Path
    is_shunt: bool = False
    aspect: str | None = None
    """The name of the aspect to show, if the table gives one."""
    non_replacing: Sequence[str] = ()
    overlap: Overlap | None = None
    flank: Flank = NO_FLANK

    @property
    def points(self) -> Mapping[str, str]:
        """The position of each point element on its path, in running order."""
        return self.path.positions

    @cached_property
    def sections(self) -> Sequence[str]:
        """The sections of its path, in running order, but for those that also hold the waiting train."""
        return [span.name for span in self.path.sections]

    @cached_property
    def locked_points(self) -> Mapping[str, str]:
        """Those of its path, its overlap and its flank protection."""
        return {**self.points, **(self.overlap.points if self.overlap else {}), **self.flank.points}

    @cached_property
    def proved_sections(self) -> Sequence[str]:
        """Those of its path, its overlap and its flank protection."""
        beyond = self.overlap.sections if self.overlap else ()
        return list(dict.fromkeys([*self.sections, *beyond, *self.flank.sections]))

    @cached_property
    def is_detected(self) -> bool:
        """Whether sections cover all of its path, so that an interlocking can follow a train over it."""
        reached = 0
        for span in self.path.spans:
            if span.start <= reached + LONGEST_UNSEEN_GAP:
                reached = max(reached, span.end)
        return bool(self.sections) and reached + STOPPING_MARGIN > self.path.length

    @property
    def obstacle(self) -> str | None:
        """Why no train can be signalled over it, if that is so."""
        layout = self.path.layout
        if layout.function_of(self.entry) is None:
            return f"its entry {self.entry} is a marker, and has no signal to clear"
        for point in self.path.points:
            blades = layout.blades.get(point.name)
            if (
                blades
                and not blades.element
                and point.is_facing
                and blades.settings.position != point.position
            ):
                return f"the hand-worked point {point.name} lies the other way"
        return None


def conflict_between(first: Route, second: Route) -> str | None:
    """Return why two routes cannot be set together, or None if they can."""
    if first.entry == second.entry:
        return f"both start at {first.entry}"
    if shared := first.path.shared_with(second.path):
        return f"both use {shared}"
    for name, position in first.locked_points.items():
        if second.locked_points.get(name, position) != position:
            return f"they need point {name} in different positions"
    for name in first.sections:
        if name in second.sections:
            return f"both use section {name}"
    for one, other in ((first, second), (second, first)):
        if other.entry in one.flank.signals:
            return f"signal {other.entry} protects the flank of {one.name}"
        if shared := section_in_overlap(one, other.entry, other.sections):
            return f"section {shared} is in the overlap of {one.name}"
        for name in one.flank.sections:
            if name in other.sections:
                return f"section {name} protects the flank of {one.name}"
    return None


def section_in_overlap(route: Route, entry: str, sections: Iterable[str]) -> str | None:
    """Return one of these sections of another route that is in the overlap. The route onwards may use it."""
    if route.overlap is None or entry == route.exit:
        return None
    return next((name for name in sections if name in route.overlap.sections), None)


def with_common_protection(route: Route, other: Route) -> Route:
    """Return the route with only those parts of its overlap and flank protection that the other has too."""

    def both(mine: Sequence[str], theirs: Sequence[str]) -> list[str]:
        return [name for name in mine if name in theirs]

    def alike(mine: Mapping[str, str], theirs: Mapping[str, str]) -> dict[str, str]:
        return {name: side for name, side in mine.items() if theirs.get(name) == side}

    overlap = None
    if route.overlap and other.overlap:
        sections = both(route.overlap.sections, other.overlap.sections)
        overlap = replace(
            route.overlap, sections=sections, points=alike(route.overlap.points, other.overlap.points)
        )
    mine, theirs = route.flank, other.flank
    flank = Flank(
        alike(mine.points, theirs.points),
        both(mine.signals, theirs.signals),
        both(mine.sections, theirs.sections),
    )
    return replace(route, overlap=overlap, flank=flank)


def belong_together(first: Route, second: Route) -> bool:
    """Return whether one signal stands inside the other's route, for the same direction."""
    return second.entry in first.path.passed_signals or first.entry in second.path.passed_signals


class RouteTable:
    """The routes of a layout, in their order. They are those that the file lists, or else derived."""

    def __init__(self, routes: Iterable[Route], *, is_listed: bool) -> None:
        self.by_name = {route.name: route for route in routes}
        self.is_listed = is_listed
        self._by_entry: defaultdict[str, list[Route]] = defaultdict(list)
        for route in self:
            self._by_entry[route.entry].append(route)
        self._conflicts: dict[str, Sequence[Route]] = {}

    def __iter__(self) -> Iterator[Route]:
        return iter(self.by_name.values())

    def __len__(self) -> int:
        return len(self.by_name)

    def starting_at(self, entry: str) -> Sequence[Route]:
        return self._by_entry.get(entry, ())

    def matching(self, request: Mapping[str, str]) -> list[Route]:
        """Return the routes that fit those of the keys `route`, `entry` and `exit` that a request has."""
        routes: Iterable[Route] = self.starting_at(request["entry"]) if "entry" in request else self
        if "route" in request:
            routes = [self.by_name[request["route"]]] if request["route"] in self.by_name else []
        return [
            route
            for route in routes
            if request.get("entry", route.entry) == route.entry
            and request.get("exit", route.exit) == route.exit
        ]

    def conflicts_of(self, route: Route) -> Sequence[Route]:
        if route.name not in self._conflicts:
            near = {number for key in _uses(route) for number in self._users[key]}
            others = (self._in_order[number] for number in sorted(near))
            self._conflicts[route.name] = [
                other for other in others if other is not route and conflict_between(route, other)
            ]
        return self._conflicts[route.name]

    @cached_property
    def _in_order(self) -> Sequence[Route]:
        return list(self)

    @cached_property
    def _users(self) -> Mapping[str, Sequence[int]]:
        """The numbers of the routes that use each thing. A route is compared only with those near it."""
        users = defaultdict(list)
        for number, route in enumerate(self):
            for key in _uses(route):
                users[key].append(number)
        return users


def _uses(route: Route) -> set[str]:
    tracks = (stretch.track for stretch in route.path.stretches)
    named = route.locked_points, route.proved_sections, route.flank.signals, route.path.diamonds
    return {route.entry, *tracks}.union(*named)


class RouteNamer:
    """Names routes ENTRY-EXIT. A second way between the same two is ENTRY-EXIT.2."""

    def __init__(self, taken: set[str]) -> None:
        self._taken = taken
        self._used: Counter[str] = Counter()

    def name(self, entry: str, exit: str) -> str:
        stem = f"{entry}-{exit}"
        for number in count(self._used[stem] + 1):
            name = stem if number == 1 else f"{stem}.{number}"
            if name not in self._taken:
                break
        self._used[stem] = number
        self._taken.add(name)
        return name


def derive_routes(layout: Layout) -> RouteTable:
    """Return a route from each main signal to each next one, or to an end. Raises TooManyPathsError.

    Of several ways to one exit, the shortest comes first.
    """
    routes: list[Route] = []
    namer, effort = RouteNamer(set()), Effort()
    for entry, signal in layout.settings.signals.items():
        if signal.function == "main":
            effort.expect_ways(fewest_ways(layout, entry))
            paths = signal_paths(layout, entry, effort=effort)
            for path in sorted(paths, key=lambda path: (path.exit, path.length)):
                assert path.exit is not None
                routes.append(Route(namer.name(entry, path.exit), entry, path.exit, path))
    return RouteTable(routes, is_listed=False)
