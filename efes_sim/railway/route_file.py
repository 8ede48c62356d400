"""Finds the path of each route that a station file lists, and reports those that cannot be walked."""

from collections.abc import Callable, Collection, Mapping, Sequence

from efes_sim.base.files import YamlNode, suggest
from efes_sim.railway.layout import POSITIONS, Blades, Layout
from efes_sim.railway.layout_settings import FlankSettings, OverlapSettings, RouteSettings
from efes_sim.railway.paths import Path, walk
from efes_sim.railway.routes import Flank, Overlap, Route, RouteNamer, RouteTable
from efes_sim.railway.units import format_length

# A listed route may run past a main signal. More of them in a row would rather be a wrong exit.
_MOST_SIGNALS_PASSED = 3
_MOST_NAMED = 8


def read_routes(layout: Layout, nodes: Sequence[YamlNode]) -> RouteTable:
    """Return the routes of `layout.settings` that have no mistake. `nodes` are their places in the file."""
    listed = layout.settings.routes or ()
    namer = RouteNamer({own.name for own in listed if own.name})
    routes: dict[str, Route] = {}
    for own, node in zip(listed, nodes, strict=True):
        name = own.name or namer.name(own.entry, own.exit)
        if name in routes:
            node.at("name").error(f'there is already a route "{name}"', "Give each route a name of its own.")
        elif route := _RouteReader(layout, own, node).read(name):
            routes[name] = route
    return RouteTable(routes.values(), is_listed=True)


class _RouteReader:
    def __init__(self, layout: Layout, settings: RouteSettings, node: YamlNode) -> None:
        self._layout = layout
        self._settings = settings
        self._node = node
        self._has_failed = False

    def read(self, name: str) -> Route | None:
        own, layout = self._settings, self._layout
        flank = own.flank or FlankSettings()
        self._check_names(flank)
        path = None if self._has_failed else self._find_path()
        if path is None:
            return None
        on_path = {point.element or point.name: point.position for point in path.points}
        sections = [span.name for span in path.spans]
        beside = {key: value for key, value in own.points.items() if key not in on_path}
        protection = Flank(
            {key: value for key, value in (beside | flank.points).items() if key in layout.point_sections},
            flank.signals,
            [each for each in dict.fromkeys(own.sections + flank.sections) if each not in sections],
        )
        overlap = self._read_overlap(own.overlap, path) if own.overlap else None
        self._check_positions(on_path, ("points",), own.points)
        self._check_positions(on_path | own.points, ("flank", "points"), flank.points)
        if overlap:
            self._check_positions({**on_path, **protection.points}, ("overlap", "points"), overlap.points)
        if own.entry in flank.signals:
            self._error(
                ("flank", "signals"), f"{own.entry} cannot show stop for its own route", "Leave it out."
            )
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

    def _error(self, keys: Sequence[str | int], message: str, hint: str, *, at_key: bool = False) -> None:
        self._has_failed = True
        self._node.at(*keys).error(message, hint, at_key=at_key)

    def _check_names(self, flank: FlankSettings) -> None:
        own, placed = self._settings, self._layout.settings
        overlap = own.overlap or OverlapSettings()
        for key, name in (("entry", own.entry), ("exit", own.exit)):
            is_end = key == "exit" and name in self._layout.ends
            if not (is_end or name in placed.markers or name in placed.signals):
                known = [*placed.signals, *placed.markers, *(self._layout.ends if key == "exit" else ())]
                what = "signal, marker or end" if key == "exit" else "signal or marker"
                self._error((key,), f'the layout has no {what} "{name}"', suggest(name, known))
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
                    self._error(
                        (*keys, index), f'the layout has no {what} "{name}"', suggest(name, known_names)
                    )
        self._check_points(("points",), own.points)
        self._check_points(("overlap", "points"), overlap.points)
        self._check_points(("flank", "points"), flank.points)

    def _check_points(self, keys: Sequence[str], names: Collection[str]) -> None:
        layout = self._layout
        for name in names:
            blades = layout.blades.get(name)
            if name in layout.point_sections or (blades and not blades.element):
                continue
            hint = f"Name its element, {blades.element}." if blades else suggest(name, layout.point_sections)
            self._error((*keys, name), f'the layout has no point element "{name}"', hint, at_key=True)

    def _check_positions(
        self, needed: Mapping[str, str], keys: Sequence[str], listed: Mapping[str, str]
    ) -> None:
        for name, position in listed.items():
            if needed.get(name, position) != position:
                message = f"this route cannot be set with {name} {position}: it needs {name} {needed[name]}"
                self._error((*keys, name), message, "Correct the position, or leave the point out.")

    def _find_path(self) -> Path | None:
        own, layout = self._settings, self._layout
        start = layout.location_of(own.entry)

        def ends_at(name: str) -> bool:
            return name == own.exit or layout.function_of(name) == "main"

        reached: list[Path] = []
        for skips in range(_MOST_SIGNALS_PASSED + 1):
            paths = list(walk(layout, start, ends_at, _legs_by(own.points), may_skip=(skips, own.exit)))
            reached = reached or paths
            if fitting := [path for path in paths if path.exit == own.exit]:
                return self._choose(fitting)
        exits = ", ".join(list(dict.fromkeys(path.exit or "" for path in reached))[:_MOST_NAMED]) or "no exit"
        how = "With these points, it" if own.points else "It"
        hint = f"{how} leads to {exits}. Check the positions, and which way both signals face."
        self._error(
            ("exit",), f"this route cannot be walked: no way leads from {own.entry} to {own.exit}", hint
        )
        return None

    def _choose(self, paths: Sequence[Path]) -> Path | None:
        """Return the one way that fits the listed points and sections best."""
        own = self._settings

        def misfits(path: Path) -> tuple[int, int]:
            wrong = sum(own.points.get(name, side) != side for name, side in path.positions.items())
            return wrong, len(
                {span.name for span in path.sections} ^ set(own.sections)
            ) if own.sections else 0

        least = min(map(misfits, paths))
        first, *others = (path for path in paths if misfits(path) == least)
        if not others:
            return first
        fork = next(point for point in first.points if point not in others[0].points)
        hint = f"Choose one, such as points: {{{fork.element or fork.name}: {fork.position}}}."
        self._error((), f"{len(others) + 1} ways lead from {own.entry} to {own.exit}", hint)
        return None

    def _read_overlap(self, own: OverlapSettings, path: Path) -> Overlap:
        sections, points = list(own.sections), dict[str, str](own.points)
        if own.length and path.exit not in self._layout.ends:
            ways = list(
                walk(self._layout, path.end, lambda _: False, _legs_by(own.points), length=own.length)
            )
            if len(ways) == 1:
                sections += [span.name for span in ways[0].spans]
                self._check_positions(ways[0].positions, ("overlap", "points"), own.points)
                points = {**ways[0].positions, **points}
            else:
                message = f"{len(ways)} ways lead {format_length(own.length)} beyond {path.exit}"
                self._error(("overlap", "length"), message, 'Give its facing points under "points".')
        own_sections = {span.name for span in path.spans}
        return Overlap(
            [name for name in dict.fromkeys(sections) if name not in own_sections],
            {name: position for name, position in points.items() if name in self._layout.point_sections},
            own.release_time,
        )


def _legs_by(positions: Mapping[str, str]) -> Callable[[Blades], Sequence[str]]:
    def legs(blades: Blades) -> Sequence[str]:
        if blades.settings.worked == "fixed":
            return [blades.settings.position or "right"]
        if position := positions.get(blades.element or blades.name):
            return [blades.convert(position)]
        return POSITIONS

    return legs
