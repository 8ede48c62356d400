"""The route table as JSON data, for `routes --json` and for a partner. docs/layout.md lists the keys."""

from typing import TYPE_CHECKING, Any

from efes_sim.station.config.model import Station

if TYPE_CHECKING:
    from efes_sim.railway.routes import Route, RouteTable


def aspect_for(station: Station, route: "Route") -> str | None:
    """Return the name of the aspect that clears a route. None if its entry can show nothing but stop."""
    if route.path.layout.function_of(route.entry) is None:
        return None
    spec = station.elements.get(route.entry)
    if route.aspect or spec is None:
        return route.aspect
    aspects = spec.kind.signal_aspects(spec.settings)
    meanings = ("shunt", "on_sight", "proceed") if route.is_shunt else ("proceed", "on_sight", "shunt")
    return next((name for each in meanings for name in aspects if aspects[name].meaning == each), None)


def routes_data(station: Station, routes: "RouteTable") -> list[dict[str, Any]]:
    return [_route(station, route, routes) for route in routes]


def layout_data(station: Station) -> dict[str, Any] | None:
    if station.railway is None:
        return None
    layout = station.railway.layout
    return {
        "point_sections": {name: list(sections) for name, sections in layout.point_sections.items()},
        "crossing_sections": {name: list(sections) for name, sections in layout.crossing_sections.items()},
    }


def _route(station: Station, route: "Route", routes: "RouteTable") -> dict[str, Any]:
    from efes_sim.railway.units import METRE

    overlap, flank = route.overlap, route.flank
    return {
        "name": route.name,
        "entry": route.entry,
        "exit": route.exit,
        "length": route.path.length / METRE,
        "kind": "shunt" if route.is_shunt else "train",
        "aspect": aspect_for(station, route),
        "points": dict(route.points),
        "sections": list(route.sections),
        "level_crossings": list(route.path.level_crossings),
        "approach_sections": list(route.path.approach_sections),
        "non_replacing": list(route.non_replacing),
        "overlap": overlap
        and {
            "sections": list(overlap.sections),
            "points": dict(overlap.points),
            "release_time": overlap.release_time or station.release_time,
        },
        "flank": {
            "points": dict(flank.points),
            "signals": list(flank.signals),
            "sections": list(flank.sections),
        },
        "conflicts": [other.name for other in routes.conflicts_of(route)],
    }
