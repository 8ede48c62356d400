"""The warnings about a listed route that can be walked, but disagrees with the layout."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from efes_sim.base.files import YamlNode
from efes_sim.base.files.errors import counted
from efes_sim.railway.layout import POSITIONS, Blades, Layout, Location
from efes_sim.railway.layout_settings import RouteSettings
from efes_sim.railway.paths import Effort, Path, TooManyPathsError, walk
from efes_sim.railway.routes import Route, RouteTable
from efes_sim.railway.units import METRE

_MOST_WARNINGS = 50
# No overlap and no flank protection reaches further than this.
_REACH = 2000 * METRE
_ADDED = (
    "efes-sim adds it, and the railway rules demand it. If your interlocking has this table, mend that too."
)
_AS_FLANK = 'It counts as flank protection. If that is meant, move it under "flank".'


class _Disagreement(NamedTuple):
    keys: Sequence[str]
    message: str
    hint: str


def warn_of_routes(layout: Layout, table: RouteTable, nodes: Sequence[YamlNode]) -> None:
    """`nodes` are the places of the listed routes in the file."""
    comparison = _Comparison(layout)
    found = (
        (route, node, each)
        for route, own, node in zip(table, layout.settings.routes or (), nodes, strict=False)
        for each in comparison.of(route, own)
    )
    for route, node, (keys, message, hint) in islice(found, _MOST_WARNINGS):
        node.at(*keys).warn(f"route {route.name} {message}", hint, at_key=True)
    if rest := [node for _, node, _ in found]:
        rest[0].warn(
            f"from here on, the routes disagree with the layout in {counted(len(rest), 'more place')}"
        )


class _Comparison:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._effort = Effort()

    def of(self, route: Route, own: RouteSettings) -> Iterator[_Disagreement]:
        """A route may leave its sections to the layout, or its points and sections."""
        if own.model_fields_set & {"points", "sections"}:
            yield from _points(route, own)
        if "sections" in own.model_fields_set:
            yield from _sections(route, own)
        for name in own.non_replacing:
            if all(span.name != name for span in route.path.spans):
                hint = "It has no effect there. Check the name."
                yield _Disagreement(
                    ["non_replacing"], f"has {name} as non-replacing, which is not on its path", hint
                )
        try:
            if own.overlap and own.overlap.sections:
                yield from self._overlap(route)
            if own.flank:
                yield from self._flank(route)
        except TooManyPathsError:  # Advice is not worth a refusal.
            return

    def _ways_from(self, start: Location, route: Route) -> list[Path]:
        """Return the ways on from a place, while the points that the route locks lie as it needs them."""

        def legs(blades: Blades) -> Sequence[str]:
            position = route.locked_points.get(blades.element or "")
            return [blades.convert(position)] if position else POSITIONS

        self._effort.ways = 0
        return list(walk(self._layout, start, lambda _: False, legs, length=_REACH, effort=self._effort))

    def _overlap(self, route: Route) -> Iterator[_Disagreement]:
        assert route.overlap is not None
        listed, own = set(route.overlap.sections), {span.name for span in route.path.spans}
        ways = self._ways_from(route.path.end, route)
        spans = max(
            (way.spans for way in ways), key=lambda each: sum(s.name in listed for s in each), default=()
        )
        for name in route.overlap.sections:
            if all(span.name != name for way in ways for span in way.spans):
                message = f"has {name} in its overlap, which does not lie beyond {route.exit}"
                yield _Disagreement(["overlap"], message, "Check the name, and the points of the overlap.")
        reach = max((span.start for span in spans if span.name in listed), default=0)
        for span in spans:
            if span.end <= reach and span.name not in listed and span.name not in own:
                message = f"does not list section {span.name}, which lies within its overlap"
                yield _Disagreement(
                    ["overlap"], message, "Add it. As it is, the route may clear while a train is there."
                )

    def _flank(self, route: Route) -> Iterator[_Disagreement]:
        for name in route.flank.signals:
            if name in route.path.passed_signals or name == route.exit:
                message = f"has {name} as a flank signal, which stands on its path for its own direction"
                yield _Disagreement(
                    ["flank"], message, "A flank signal stops vehicles that come from the side."
                )


def _points(route: Route, own: RouteSettings) -> Iterator[_Disagreement]:
    for name, position in route.points.items():
        if name not in own.points:
            yield _Disagreement(
                ["points"], f"does not list point {name}, which its path needs {position}", _ADDED
            )
    on_path = {point.element or point.name for point in route.path.points}
    for name in own.points:
        if name not in on_path:
            yield _Disagreement(["points", name], f"lists point {name}, which is not on its path", _AS_FLANK)


def _sections(route: Route, own: RouteSettings) -> Iterator[_Disagreement]:
    for name in route.sections:
        if name not in own.sections:
            yield _Disagreement(["sections"], f"does not list section {name}, which is on its path", _ADDED)
    on_path = {span.name for span in route.path.spans}
    for name in own.sections:
        if name not in on_path:
            yield _Disagreement(["sections"], f"lists section {name}, which is not on its path", _AS_FLANK)
