"""Finds the path of each route that a station file lists, and reports those that cannot be walked."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain, islice

from efes_sim.base.files import YamlNode
from efes_sim.railway.layout import POSITIONS, Blades, Layout
from efes_sim.railway.layout_settings import FlankSettings, OverlapSettings, RouteSettings
from efes_sim.railway.mistakes import Mistakes
from efes_sim.railway.paths import Effort, Path, TooManyPathsError, usable_legs, walk
from efes_sim.railway.routes import NO_FLANK, Flank, Overlap, Route, RouteNamer, RouteTable
from efes_sim.railway.units import format_length

# A listed route may run past a main signal. More of them in a row would rather be a wrong exit.
_MOST_SIGNALS_PASSED = 3
_MOST_NAMED = 8


def read_routes(layout: Layout, nodes: Sequence[YamlNode]) -> RouteTable:
    """Return the routes of `layout.settings` that have no mistake. `nodes` are their places in the file."""
    listed = layout.settings.routes or ()
    namer = RouteNamer({own.name for own in listed if own.name})
    search, mistakes = _Search(layout), Mistakes()
    routes: dict[str, Route] = {}
    for own, node in zip(listed, nodes, strict=True):
        name = own.name or namer.name(own.entry, own.exit)
        if name in routes:
            node.at("name").error(f'there is already a route "{name}"', "Give each route a name of its own.")
            continue
        try:
            if route := _RouteReader(search, own, node, mistakes).read(name):
                routes[name] = route
        except TooManyPathsError as error:
            node.error(str(error), 'Check the exit of this route, and give its facing points under "points".')
            break
    return RouteTable(routes.values(), is_listed=True)


class _Search:
    """Walks for all routes of a table. Those with the same entry and points share one walk."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._effort = Effort()
        self._found: dict[object, Mapping[str, Sequence[Path]]] = {}

    def paths_by_exit(self, route: RouteSettings, skips: int) -> Mapping[str, Sequence[Path]]:
        """Return the ways from the entry that follow the route's points and pass `skips` main signals."""
        layout = self.layout
        is_usual_exit = layout.function_of(route.exit) == "main" or route.exit in layout.ends
        wanted = "" if is_usual_exit and not skips else route.exit
        key = route.entry, wanted, skips, frozenset(route.points.items())
        if key not in self._found:
            self._effort.ways = 0
            found = defaultdict(list)
            for path in walk(
                layout,
                layout.location_of(route.entry),
                lambda name: name == wanted or layout.function_of(name) == "main",
                _legs_by(route.points),
                may_skip=(skips, wanted),
                effort=self._effort,
            ):
                found[path.exit or ""].append(path)
            self._found[key] = dict(found)
        return self._found[key]

    def charge_for(self, paths: Iterable[Path]) -> None:
        """Comparing paths costs as much as walking each of them."""
        for path in paths:
            self._effort.add_steps(len(path.stretches))

    def paths_beyond(self, path: Path, length: int, positions: Mapping[str, str]) -> list[Path]:
        self._effort.ways = 0
        legs = _legs_by(positions, is_as_it_lies=True)
        return list(walk(self.layout, path.end, lambda _: False, legs, length=length, effort=self._effort))


class _RouteReader:
    def __init__(self, search: _Search, settings: RouteSettings, node: YamlNode, mistakes: Mistakes) -> None:
        self._search = search
        self._layout = search.layout
        self._settings = settings
        self._node = node
        self._mistakes = mistakes
        self._has_failed = False

    def read(self, name: str) -> Route | None:
        own, layout = self._settings, self._layout
        flank = own.flank or FlankSettings()
        self._check_names(flank)
        path = None if self._has_failed else self._find_path()
        if path is None:
            return None
        # The points and sections of a long path are worked out only if something depends on them.
        is_plain = not (own.points or own.sections or own.overlap or own.flank)
        overlap, protection = (None, NO_FLANK) if is_plain else self._read_protection(flank, path)
        kind = own.kind or ("shunt" if layout.function_of(own.entry) == "shunt" else "train")
        route = Route(
            name,
            own.entry,
            own.exit,
            path,
            kind == "shunt",
            own.aspect,
            own.non_replacing,
            overlap,
            protection,
        )
        return None if self._has_failed else route

    def _read_protection(self, flank: FlankSettings, path: Path) -> tuple[Overlap | None, Flank]:
        own, driven = self._settings, self._layout.point_sections
        on_path = {point.element or point.name: point.position for point in path.points}
        sections = {span.name for span in path.spans}
        beside = {key: value for key, value in own.points.items() if key not in on_path}
        protection = Flank(
            {key: value for key, value in (beside | flank.points).items() if key in driven},
            flank.signals,
            [each for each in dict.fromkeys(own.sections + flank.sections) if each not in sections],
        )
        locked = {**protection.points, **on_path}
        overlap = self._read_overlap(own.overlap, path, locked) if own.overlap else None
        self._check_positions(on_path, ("points",), own.points)
        self._check_positions(on_path | own.points, ("flank", "points"), flank.points)
        if overlap:
            self._check_positions(locked, ("overlap", "points"), overlap.points)
        if own.entry in flank.signals:
            keys = ("flank", "signals", flank.signals.index(own.entry))
            self._error(keys, f"{own.entry} cannot show stop for its own route", "Leave it out.")
        return overlap, protection

    def _error(self, keys: Sequence[str | int], message: str, hint: str, *, at_key: bool = False) -> None:
        self._has_failed = True
        self._mistakes.add(self._node, keys, message, hint, at_key=at_key)

    def _unknown(self, keys: Sequence[str | int], what: str, name: str, known: Iterable[str]) -> None:
        self._error(keys, f'the layout has no {what} "{name}"', self._mistakes.suggest(name, known))

    def _check_names(self, flank: FlankSettings) -> None:
        own, placed = self._settings, self._layout.settings
        overlap = own.overlap or OverlapSettings()
        for key, name in (("entry", own.entry), ("exit", own.exit)):
            is_end = key == "exit" and name in self._layout.ends
            if not (is_end or name in placed.markers or name in placed.signals):
                known = chain(placed.signals, placed.markers, self._layout.ends if key == "exit" else ())
                what = "signal, marker or end" if key == "exit" else "signal or marker"
                self._unknown((key,), what, name, known)
            elif self._layout.function_of(name) == "distant":
                self._error((key,), f"{name} is a distant signal", "Name a main or shunt signal.")
        for keys, names, known_names, what in (
            (("sections",), own.sections, placed.sections, "section"),
            (("non_replacing",), own.non_replacing, placed.sections, "section"),
            (("overlap", "sections"), overlap.sections, placed.sections, "section"),
            (("flank", "sections"), flank.sections, placed.sections, "section"),
            (("flank", "signals"), flank.signals, placed.signals, "signal"),
        ):
            for index, name in enumerate(names):
                if name not in known_names:
                    self._unknown((*keys, index), what, name, known_names)
        self._check_points(("points",), own.points)
        self._check_points(("overlap", "points"), overlap.points)
        self._check_points(("flank", "points"), flank.points)

    def _check_points(self, keys: Sequence[str], names: Collection[str]) -> None:
        layout = self._layout
        for name in names:
            blades = layout.blades.get(name)
            if name in layout.point_sections or (blades and not blades.element):
                continue
            if driven := blades or layout.settings.derailers.get(name):
                hint = f"Name its element, {driven.element}."
            else:
                hint = self._mistakes.suggest(name, layout.point_sections)
            self._error((*keys, name), f'the layout has no point element "{name}"', hint, at_key=True)

    def _check_positions(
        self, needed: Mapping[str, str], keys: Sequence[str], listed: Mapping[str, str]
    ) -> None:
        for name, position in listed.items():
            if needed.get(name, position) != position:
                message = f"this route cannot be set with {name} {position}: it needs {name} {needed[name]}"
                self._error((*keys, name), message, "Correct the position, or leave the point out.")

    def _find_path(self) -> Path | None:
        own = self._settings
        for skips in range(_MOST_SIGNALS_PASSED + 1):
            if fitting := self._search.paths_by_exit(own, skips).get(own.exit):
                return self._choose(fitting)
        exits = ", ".join(islice(self._search.paths_by_exit(own, 0), _MOST_NAMED)) or "no exit"
        how = "With these points, it" if own.points else "It"
        hint = f"{how} leads to {exits}. Check the positions, and which way both signals face."
        self._error(
            ("exit",), f"this route cannot be walked: no way leads from {own.entry} to {own.exit}", hint
        )
        return None

    def _choose(self, paths: Sequence[Path]) -> Path | None:
        """Return the one way that fits the listed points and sections best."""
        if len(paths) == 1:
            return paths[0]
        own, listed = self._settings, set(self._settings.sections)

        def misfits(path: Path) -> tuple[int, int, bool]:
            wrong = sum(own.points.get(name, side) != side for name, side in path.positions.items())
            missed = listed - {span.name for span in path.spans}
            is_listed_whole = bool(listed) and listed.issuperset(span.name for span in path.sections)
            return wrong, len(missed), not is_listed_whole

        self._search.charge_for(paths)
        least = min(map(misfits, paths))
        first, *others = (path for path in paths if misfits(path) == least)
        if not others:
            return first
        fork = next(
            mine for mine, theirs in zip(first.points, others[0].points, strict=False) if mine != theirs
        )
        hint = f"Choose one, such as points: {{{fork.element or fork.name}: {fork.position}}}."
        self._error((), f"{len(others) + 1} ways lead from {own.entry} to {own.exit}", hint)
        return None

    def _read_overlap(self, own: OverlapSettings, path: Path, locked: Mapping[str, str]) -> Overlap:
        """`locked` has the positions that the path and its flank protection need."""
        sections, points = list(own.sections), dict[str, str](own.points)
        if own.length and path.exit not in self._layout.ends:
            ways = self._search.paths_beyond(path, own.length, {**locked, **own.points})
            beyond = f"{format_length(own.length)} beyond {path.exit}"
            if len(ways) == 1:
                sections = [span.name for span in ways[0].spans] + sections
                self._check_positions(ways[0].positions, ("overlap", "points"), own.points)
                points = {**ways[0].positions, **points}
            elif ways:
                hint = 'Give the position of each facing point under "points" of the overlap.'
                self._error(("overlap", "length"), f"{len(ways)} ways lead {beyond}", hint)
            else:
                hint = "Shorten the overlap, or list its sections and points instead."
                self._error(("overlap", "length"), f"no way that can be set leads {beyond}", hint)
        own_sections = {span.name for span in path.spans}
        return Overlap(
            [name for name in dict.fromkeys(sections) if name not in own_sections],
            {name: position for name, position in points.items() if name in self._layout.point_sections},
            own.release_time,
        )


def _legs_by(
    positions: Mapping[str, str], *, is_as_it_lies: bool = False
) -> Callable[[Blades], Sequence[str]]:
    """`is_as_it_lies` follows a hand-worked point that is not among the `positions`."""

    def legs(blades: Blades) -> Sequence[str]:
        position = positions.get(blades.element or blades.name)
        if position and blades.settings.worked != "fixed":
            return [blades.convert(position)]
        return usable_legs(blades) if is_as_it_lies or blades.settings.worked == "fixed" else POSITIONS

    return legs
