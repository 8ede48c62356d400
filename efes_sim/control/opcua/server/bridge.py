"""Joins a simulation on Trio to the server on asyncio. Only requests and changes cross over."""

import asyncio
import math
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial
from typing import Any

import trio

from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.control.opcua.server.address_space import Shown, variant
from efes_sim.control.opcua.server.server import Change, UaServer
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.control.opcua.status import OF_REASON, StatusError
from efes_sim.station.config.opcua import OpcUaSettings
from efes_sim.station.ends import FieldElement
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.items import RefusedError

_PATIENCE_SECONDS = 5
_UNSET, _UNREACHABLE = object(), object()

_Call = Callable[..., None]


class Bridge:
    endpoint: str
    _loop: asyncio.AbstractEventLoop
    _main: "asyncio.Task[Any] | None" = None
    _server: UaServer
    _shown: dict[str, list[Shown]]
    _token: trio.lowlevel.TrioToken

    def __init__(self, simulation: Simulation, settings: OpcUaSettings) -> None:
        self._simulation = simulation
        self._settings = settings
        ends = (connection.ends.get(Side.ELEMENT) for connection in simulation.connections.values())
        self._elements = {end.spec.id: end for end in ends if isinstance(end, FieldElement)}
        self._ports = {name: self._port(name, end) for name, end in self._elements.items()}
        self._names = {port: name for name, port in self._ports.items()}
        self._latest: dict[str, list[Any]] = {}
        self._stale: set[str] = set()
        self._asking: set[str] = set()
        self._send, self._receive = trio.open_memory_channel[Callable[[_Call], None]](math.inf)
        self._built: Future[None] = Future()
        self._is_answering = asyncio.Event()
        self._thread = threading.Thread(target=self._run_thread, name="opcua", daemon=True)

    def _port(self, name: str, element: FieldElement) -> Port | None:
        if element.smi is None:
            return None
        is_open = name not in self._settings.built_in_mdm
        port = Port(element.smi, is_open=is_open)
        if is_open:
            self._simulation.connections[name].hand_smi_to(port)
        return port

    # The simulation's thread

    @contextmanager
    def listening(self) -> Iterator["Bridge"]:
        """Building stalls every other thread, so it is over before the first timer runs."""
        self._thread.start()
        try:
            self._built.result()
            yield self
        finally:
            if self._main:
                with suppress(RuntimeError):  # The loop has ended by itself.
                    self._loop.call_soon_threadsafe(self._main.cancel)
            self._thread.join(_PATIENCE_SECONDS)

    @asynccontextmanager
    async def answering(self, call: _Call) -> AsyncIterator[None]:
        """Enter it once the simulation has started. `call` is the live runtime's."""
        self._token = trio.lowlevel.current_trio_token()
        self._simulation.trace.listen(self._notice)
        for name in self._elements:
            self._refresh(name)
        self._loop.call_soon_threadsafe(self._is_answering.set)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._answer_forever, call)
            try:
                yield
            finally:
                self._simulation.trace.forget(self._notice)
                nursery.cancel_scope.cancel()

    async def _answer_forever(self, call: _Call) -> None:
        async for job in self._receive:
            job(call)

    def _answer(self, port: Port, request: Callable[[], Any], answer: "Future[Any]", call: _Call) -> None:
        if answer.set_running_or_notify_cancel():
            outcomes: list[Any] = []
            call(lambda: outcomes.append(_attempt(request)))
            self._refresh(self._names[port])
            answer.set_result(outcomes[0])

    def _notice(self, record: Record) -> None:
        """A record comes in the middle of a step, when the variables need not agree with each other."""
        if record.kind == "state" and record.element in self._elements and record.element not in self._stale:
            self._stale.add(record.element)
            self._simulation.agenda.call_later(0, self._refresh, record.element)

    def _refresh(self, name: str) -> None:
        self._stale.discard(name)
        port, shown, is_reachable = self._ports[name], self._shown[name], self._elements[name].is_reachable
        (self._asking.add if port and is_reachable and port.wants_connection else self._asking.discard)(name)
        before = self._latest.get(name) or [_UNSET] * len(shown)
        values = self._latest[name] = [each.read() if is_reachable else _UNREACHABLE for each in shown]
        changes = [
            Change(each.node, variant(each.type, value) if is_reachable else None)
            for each, value, old in zip(shown, values, before, strict=True)
            if value != old
        ]
        if changes:
            self._loop.call_soon_threadsafe(self._server.changes.put_nowait, changes)

    # The server's thread

    def _run_thread(self) -> None:
        try:
            asyncio.run(self._serve())
        except asyncio.CancelledError:
            pass
        except Exception as error:
            if self._built.done():
                raise
            self._built.set_exception(error)

    async def _serve(self) -> None:
        self._loop, self._main = asyncio.get_running_loop(), asyncio.current_task()
        server = self._server = UaServer(self._settings, self._ask)
        space = await server.build((end, self._ports[name]) for name, end in self._elements.items())
        await server.listen()
        self._shown, self.endpoint = space.shown, str(server.address)
        self._built.set_result(None)
        await server.run(lambda: bool(self._asking))

    async def _ask(self, port: Port, request: Callable[[], Any]) -> Any:
        await self._is_answering.wait()
        answer: Future[Any] = Future()
        with suppress(trio.RunFinishedError):  # Then this task is about to be cancelled.
            self._token.run_sync_soon(self._send.send_nowait, partial(self._answer, port, request, answer))
        result = await asyncio.wrap_future(answer)
        await self._server.changes.join()  # So that a read after the answer shows the request's effect.
        if isinstance(result, StatusError):
            raise result
        return result


def _attempt(request: Callable[[], Any]) -> Any:
    """A refusal is returned, since it must not pass through the runtime."""
    try:
        return request()
    except RefusedError as error:
        return StatusError(OF_REASON[error.reason])
    except StatusError as error:
        return error
