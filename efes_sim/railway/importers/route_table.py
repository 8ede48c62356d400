"""The route table of an imported station. The code that reads a station file walks each route."""

from collections.abc import Iterable, Iterator, Sequence

from efes_sim.base.files import format_duration, from_data
from efes_sim.railway.importers.entries import Data, Entry, first_mistake, without_empty
from efes_sim.railway.importers.plan import (
    SPLIT_IT,
    DeclaredRoute,
    Item,
    Needs,
    Plan,
    UnreadableError,
)
from efes_sim.railway.layout import Layout
from efes_sim.railway.layout_settings import RouteSettings
from efes_sim.railway.route_file import read_routes
from efes_sim.railway.routes import Route
from efes_sim.railway.units import format_length

# The keys of a route that are dropped in each attempt to walk it, and what the user is then told.
_REPAIRS: Sequence[tuple[Sequence[str], str | None]] = (
    ((), None),
    (("points",), "its points follow from the only way to its exit"),
    (("flank",), "its flank conditions are left out"),
    (("overlap", "flank"), "its overlap and flank conditions are left out"),
)


def route_entries(plan: Plan, layout: Layout) -> list[Entry]:
    """Return the declared routes, each with all its points and sections.

    A route that does not fit the track is tried again without the parts that may be wrong.
    """
    entries: dict[DeclaredRoute, Entry] = {}
    problems: dict[DeclaredRoute, str] = {}
    pending = plan.all(DeclaredRoute)
    for dropped, consequence in _REPAIRS:
        given = [
            {key: value for key, value in _route(each).items() if key not in dropped} for each in pending
        ]
        for route, data, result in zip(pending, given, _walk(layout, pending, given), strict=True):
            if isinstance(result, str):
                problems.setdefault(route, result)
                continue
            entries[route] = Entry(route, _completed(data, result))
            if consequence:
                why = _wrong_positions(route, result) or f"With them, {problems[route]}"
                route.assume(f"{consequence}. {why}")
        pending = [each for each in pending if each not in entries]
        if not pending:
            break
    for route in pending:
        plan.leave_out("a route that does not fit the track", f"{route.label} ({problems[route]})")
    return [entries[route] for route in plan.all(DeclaredRoute) if route in entries]


def _walk(layout: Layout, routes: Sequence[DeclaredRoute], given: Sequence[Data]) -> Iterator[Route | str]:
    """Yield each route as a station file would have it, or else its first mistake."""
    listed = tuple(RouteSettings(name=each.name, **data) for each, data in zip(routes, given, strict=True))
    nodes = [from_data({}, "route") for _ in routes]
    table = read_routes(Layout(layout.settings.model_copy(update={"routes": listed})), nodes)
    problem = ""
    for route, node in zip(routes, nodes, strict=True):
        if route.name in table.by_name:
            yield table.by_name[route.name]
        elif node.failed:
            yield (problem := first_mistake(node))
        else:  # The search has met its limit at the route before.
            raise UnreadableError(f"efes-sim cannot use these routes: {problem}\n{SPLIT_IT}")


def _wrong_positions(route: DeclaredRoute, walked: Route) -> str:
    wrong = [
        f"{each.name} {side}"
        for each, side in route.points.items()
        if walked.points.get(each.name, side) != side
    ]
    return f"The file has {', '.join(wrong)}, which is wrong" if wrong else ""


def _names(items: Iterable[Item]) -> list[str]:
    return list(dict.fromkeys(item.name for item in items))


def _needs(needs: Needs | None) -> Data:
    if needs is None:
        return {}
    return without_empty(
        length=needs.length and format_length(needs.length),
        points={
            point.name: side for point, side in needs.points.items() if point.worked == "by_interlocking"
        },
        signals=_names(needs.signals),
        sections=_names(needs.sections),
        release_time=needs.release_time and format_duration(needs.release_time),
    )


def _route(route: DeclaredRoute) -> Data:
    is_usual = route.is_shunt == (route.entry.function == "shunt")
    return without_empty(
        entry=route.entry.name,
        exit=route.exit.name,
        kind=not is_usual and ("shunt" if route.is_shunt else "train"),
        points={point.name: side for point, side in route.points.items()},
        sections=_names(route.sections),
        non_replacing=_names(route.non_replacing),
        overlap=_needs(route.overlap),
        flank=_needs(route.flank),
    )


def _completed(data: Data, walked: Route) -> Data:
    """Add the points and sections that the walk has found. Declared sections stay, for `check` to compare."""
    on_path = {point.element or point.name: point.position for point in walked.path.points}
    flank = walked.flank
    given = data.get("flank", {})
    return without_empty(
        **{key: data.get(key) for key in ("entry", "exit", "kind")},
        points=on_path | data.get("points", {}),
        sections=data.get("sections") or list(walked.sections),
        non_replacing=data.get("non_replacing"),
        overlap=data.get("overlap"),
        flank=without_empty(
            points={name: side for name, side in given.get("points", {}).items() if name not in on_path},
            signals=list(flank.signals),
            sections=[name for name in given.get("sections", ()) if name in flank.sections],
        ),
    )
