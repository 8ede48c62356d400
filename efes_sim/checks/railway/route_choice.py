"""Works out for which route a signal was cleared. A command names only the aspect."""

from collections.abc import Sequence

from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.needs import unmet_needs
from efes_sim.checks.railway.reports import Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.elements.behaviour import Meaning
from efes_sim.railway.layout import Blades
from efes_sim.railway.layout_file import Railway
from efes_sim.railway.paths import Path, signal_paths, usable_legs, walk
from efes_sim.railway.routes import Route


def choose_routes(
    railway: Railway, signal: str, meaning: Meaning, reports: Reports, requests: Requests
) -> list[Route]:
    """Of the routes that the reports allow, return first the one that speaks best for the interlocking.

    The others that fit as well follow. They have another overlap, or run on beyond its exit.
    """
    layout, table = railway.layout, railway.routes
    is_shunt = meaning == "shunt" or layout.function_of(signal) == "shunt"

    def lies(route: Route) -> bool:
        facing = (point for point in route.path.points if point.is_facing and point.element)
        return not route.obstacle and all(
            point.position in reports.positions(point.element or "", signal) for point in facing
        )

    def legs(blades: Blades) -> Sequence[str]:
        if blades.element is None:
            return usable_legs(blades)
        return [blades.convert(position) for position in reports.positions(blades.element, signal)[:1]]

    candidates = [route for route in table.starting_at(signal) if lies(route)]
    if not candidates or (is_shunt and not table.is_listed):
        path = next(signal_paths(layout, signal, legs, is_shunt=is_shunt), None) or _no_path(railway, signal)
        same = [route for route in candidates if route.exit == path.exit]
        return same[:1] or [Route(f"{signal}-{path.exit or '?'}", signal, path.exit or "", path, is_shunt)]
    wanted = {
        route: (not request.is_surely_cancelled, request.time)
        for request in requests.at(signal)
        for route in request.routes
    }

    def fit(route: Route) -> tuple[bool, ...]:
        is_sound = not unmet_needs(Clearing(route, meaning, 0), reports, at_clearing=True)
        is_latest = all(reports.latest(name).value == side for name, side in route.points.items())
        return route in wanted, is_sound, is_latest, route in wanted and wanted[route][0]

    fits = {route: fit(route) for route in candidates}
    best = max(fits.values())
    return sorted(
        (route for route in candidates if fits[route] == best),
        key=lambda route: (route.path.length, -wanted.get(route, (False, 0))[1], len(route.proved_sections)),
    )


def _no_path(railway: Railway, signal: str) -> Path:
    """Return the way up to the first facing point, for blades that lead round in a circle."""
    return next(walk(railway.layout, railway.layout.location_of(signal), lambda _: False, length=0))
