"""A request's steps: read, checked as a whole, and then played."""

import json
from typing import Any

import trio
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, Problem, from_data
from efes_sim.checks.violation import Violation
from efes_sim.control.live_steps import play_steps
from efes_sim.control.web.http import TooLarge, answer, read_body
from efes_sim.runtime.live import LiveRuntime
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Player, read_steps
from efes_sim.testbench.scenario.step import PlacedStep

_EXAMPLE = 'Send a JSON list of steps, such as [{"wait": "1s"}].'
# Nobody is left to read it.
_CLIENT_GONE = 499


async def answer_steps(runtime: LiveRuntime, request: Request) -> Response:
    try:
        if (body := await read_body(request)) is None:
            return TooLarge()
        # A long list takes a while to check, and heartbeats must go on meanwhile.
        steps, warnings = await trio.to_thread.run_sync(
            _read, body, runtime.simulation, abandon_on_cancel=True
        )
    except ClientDisconnect:
        return Response(status_code=_CLIENT_GONE)
    except InputError as error:
        return answer({"error": str(error), "problems": list(map(_describe, error.problems))}, 422)
    player = Player(runtime.simulation)
    response = Response(status_code=_CLIENT_GONE)
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_cancel_when_gone, request, nursery.cancel_scope)
            failure = await play_steps(runtime, player, steps)
            response = _failed(failure, steps) if failure else _passed(runtime.simulation, warnings)
            nursery.cancel_scope.cancel()
    finally:
        player.close()
    return response


def _read(body: bytes, simulation: Simulation) -> tuple[tuple[PlacedStep, ...], list[Problem]]:
    # With no folder, no step can name a file.
    node = from_data(_parse(body), "steps")
    steps = read_steps(node, simulation.station, simulation.sides)
    node.finish()
    return steps, node.warnings


def _parse(body: bytes) -> list[Any]:
    try:
        data = json.loads(body, object_pairs_hook=_without_repeats, parse_constant=str, parse_float=_finite)
    except RecursionError:
        raise InputError("the body is nested deeper than the limit of 64 levels") from None
    except ValueError as error:
        raise InputError(f"the body is not valid JSON: {error}\n{_EXAMPLE}") from None
    if not isinstance(data, list):
        raise InputError(f"the body is not a list\n{_EXAMPLE}")
    return data


def _finite(text: str) -> float | str:
    """A step is echoed in the trace, and JSON has no infinity."""
    return text if abs(number := float(text)) == float("inf") else number


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f'the key "{key}" is given twice')
        mapping[key] = value
    return mapping


async def _cancel_when_gone(request: Request, scope: trio.CancelScope) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    scope.cancel()


def _describe(problem: Problem) -> dict[str, Any]:
    path = list(problem.place.path) if problem.place else []
    return {"path": path, "message": problem.message, "hint": problem.hint}


def _passed(simulation: Simulation, warnings: list[Problem]) -> Response:
    now = simulation.agenda.now / SECOND
    return answer({"passed": True, "t": now, "warnings": list(map(_describe, warnings))})


def _failed(failure: Violation, steps: tuple[PlacedStep, ...]) -> Response:
    content = {
        "passed": False,
        "t": failure.time / SECOND,
        "code": failure.code,
        "error": failure.summary,
        "step": [step.place for step in steps].index(failure.place),
        "expected": failure.expected,
        "instead": failure.instead,
        "variables": failure.variables,
        "exchanges": failure.exchanges,
    }
    return answer(content, 409)
