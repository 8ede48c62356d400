"""The routes of the control API and the panel."""

import unicodedata
from collections.abc import Awaitable, Callable
from typing import Any

import trio
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from efes_sim.base.files import suggest
from efes_sim.control.web.access import Access
from efes_sim.control.web.events import EventStream, RecentRecords
from efes_sim.control.web.http import FILES, HEADERS, Guard, answer, query_flag, refusal, send_file
from efes_sim.control.web.openapi import PREFIX, description
from efes_sim.control.web.railway import RailwayViews
from efes_sim.control.web.recorder import Recorder
from efes_sim.control.web.saving import scenario_file
from efes_sim.control.web.steps import answer_steps
from efes_sim.control.web.views import (
    diagnostic_views,
    element_view,
    machine_views,
    station_view,
    vocabulary_view,
)
from efes_sim.runtime.live import LiveRuntime
from efes_sim.station.simulation import Simulation

Endpoint = Callable[[Request], Awaitable[Response]]


def build_app(runtime: LiveRuntime, access: Access) -> Starlette:
    """Every endpoint is async: Starlette would run any other in a thread, beside the simulation."""
    simulation = runtime.simulation
    railway = RailwayViews(simulation)
    recorder, past, one_at_a_time = (
        Recorder(simulation),
        RecentRecords(simulation.trace),
        trio.CapacityLimiter(1),
    )

    def showing(view: Callable[..., Any]) -> Endpoint:
        async def show(request: Request) -> Response:
            names = [_known(simulation, name) for name in request.path_params.values()]
            await runtime.settle()
            return answer(view(simulation, *names))

        return show

    def reading(view: Callable[[], Any]) -> Endpoint:
        return showing(lambda _: view())

    async def steps(request: Request) -> Response:
        return await answer_steps(runtime, request)

    async def elements(request: Request) -> Response:
        names = _asked_for(simulation, request) or simulation.connections
        await runtime.settle()
        return answer([element_view(simulation, name) for name in names])

    async def scenario(request: Request) -> Response:
        await runtime.settle()
        return await _answer_scenario(simulation, recorder, one_at_a_time)

    async def events(request: Request) -> Response:
        names = set(_asked_for(simulation, request))
        hang_up = getattr(request.state, "hang_up", lambda: None)
        return EventStream(simulation, names, hang_up, past.records if query_flag(request, "past") else list)

    # An id may hold slashes, so it always comes last.
    routes = [
        Route(f"{PREFIX}/station", showing(station_view)),
        Route(f"{PREFIX}/elements", elements),
        Route(f"{PREFIX}/elements/{{id:path}}", showing(element_view)),
        Route(f"{PREFIX}/vocabulary/{{id:path}}", showing(vocabulary_view)),
        Route(f"{PREFIX}/machines/{{id:path}}", showing(machine_views)),
        Route(f"{PREFIX}/diagnostics/{{id:path}}", showing(diagnostic_views)),
        Route(f"{PREFIX}/trains", reading(railway.trains)),
        Route(f"{PREFIX}/routes", reading(railway.routes)),
        Route(f"{PREFIX}/violations", reading(railway.violations)),
        Route(f"{PREFIX}/diagram", reading(railway.diagram)),
        Route(f"{PREFIX}/scene", reading(railway.scene)),
        Route(f"{PREFIX}/scenario", scenario),
        Route(f"{PREFIX}/steps", steps, methods=["POST"]),
        Route(f"{PREFIX}/events", events),
        Route(f"{PREFIX}/openapi.json", reading(description)),
        *(Route(path, send_file) for path in FILES),
    ]
    return Starlette(
        routes=routes, middleware=[Middleware(Guard, access)], exception_handlers={HTTPException: _refuse}
    )


async def _answer_scenario(
    simulation: Simulation, recorder: Recorder, limiter: trio.CapacityLimiter
) -> Response:
    if not (recorded := recorder.recorded_steps()):
        raise HTTPException(409, "nothing has been done yet. Give a command, an action or a fault first")
    text = await trio.to_thread.run_sync(
        scenario_file,
        simulation.station,
        simulation.context.seed,
        recorded,
        abandon_on_cancel=True,
        limiter=limiter,
    )
    headers = HEADERS | {"content-disposition": 'attachment; filename="recorded.yaml"'}
    return Response(text, headers=headers, media_type="application/yaml")


def _asked_for(simulation: Simulation, request: Request) -> list[str]:
    return [_known(simulation, name) for name in request.query_params.getlist("element")]


def _known(simulation: Simulation, typed: str) -> str:
    name, names = unicodedata.normalize("NFC", typed), simulation.station.owners
    if name not in names:
        raise HTTPException(404, f'there is no element "{name}". {suggest(name[:100], names)}'.strip())
    return name


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    is_bare = error.detail in ("Not Found", "Method Not Allowed")
    unknown = f"there is no {request.method} {request.scope['path']}. See {PREFIX}/openapi.json"
    return refusal(error.status_code, unknown if is_bare else error.detail, error.headers)
