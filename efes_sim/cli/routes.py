"""The command `routes`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base.files import InputError, format_duration, printable
from efes_sim.base.files.errors import counted
from efes_sim.cli.check import station_of

if TYPE_CHECKING:
    from efes_sim.railway.routes import Route, RouteTable
    from efes_sim.station.config import Station

_HEADING = ("route", "entry", "exit", "length", "points", "sections")
_NO_LAYOUT = (
    'Add the key "layout" with its tracks and signals. '
    "For an example, try: efes-sim routes bundled:railway/station.yaml"
)


def routes(
    station: Annotated[
        str,
        typer.Argument(metavar="STATION", help="A station with a layout, or a scenario or campaign on one."),
    ],
    derived: Annotated[
        bool, typer.Option("--derived", help="Derive the routes from the track, and ignore listed ones.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects, as JSON.")] = False,
) -> None:
    """Print the route table: what each route needs, and which routes conflict with it."""
    from efes_sim.railway.paths import TooManyPathsError
    from efes_sim.railway.routes import derive_routes
    from efes_sim.station.config.route_data import routes_data

    read = station_of(station)
    if read.railway is None:
        raise InputError(f"{station} has no layout, so it has no routes\n{_NO_LAYOUT}")
    table = read.railway.routes
    if derived and table.is_listed:
        try:
            table = derive_routes(read.railway.layout)
        except TooManyPathsError as error:
            raise InputError(f"{station}: {error}\nLeave --derived out, or add signals.") from None
    if as_json:
        print(json.dumps(routes_data(read, table), indent=2))
        return
    print(
        printable(f"{station}: {counted(len(table), 'listed route' if table.is_listed else 'derived route')}")
    )
    for line in _lines(read, table):
        print(printable(line))


def _lines(station: "Station", table: "RouteTable") -> Iterator[str]:
    """Yield a row for each route, and below it what only some routes have."""
    from efes_sim.station.config.describe import aligned

    if not table:
        if not table.is_listed:
            yield 'A route starts at a main signal. Place one under "signals" of the layout.'
        return
    heading, *rows = aligned([_HEADING, *map(_row, table)])
    yield from ("", heading)
    for route, row in zip(table, rows, strict=True):
        yield row
        yield from (f"    {label}: {text}" for label, text in _details(station, route) if text)
        yield f"    conflicts: {', '.join(other.name for other in table.conflicts_of(route)) or 'none'}"


def _row(route: "Route") -> tuple[str, ...]:
    from efes_sim.railway.units import format_length

    points, sections = _positions(route.points), ", ".join(route.sections)
    return (
        route.name,
        route.entry,
        route.exit,
        format_length(route.path.length),
        points or "-",
        sections or "-",
    )


def _details(station: "Station", route: "Route") -> Iterator[tuple[str, str | None]]:
    yield "kind", "shunt" if route.is_shunt else None
    yield "aspect", route.aspect
    yield "level crossings", ", ".join(route.path.level_crossings)
    yield "passes signals", ", ".join(route.path.passed_signals)
    yield "non-replacing", ", ".join(route.non_replacing)
    if (overlap := route.overlap) and (held := _needs(overlap.points, overlap.sections)):
        yield (
            "overlap",
            f"{held}; released after {format_duration(overlap.release_time or station.release_time)}",
        )
    yield "flank", _needs(route.flank.points, route.flank.sections, route.flank.signals)
    yield "cannot be signalled", route.obstacle


def _positions(points: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {position}" for name, position in points.items())


def _needs(points: Mapping[str, str], sections: Iterable[str], signals: Iterable[str] = ()) -> str:
    states = dict(points) | dict.fromkeys(signals, "at stop") | dict.fromkeys(sections, "vacant")
    return _positions(states)
