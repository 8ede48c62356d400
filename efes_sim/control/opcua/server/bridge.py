"""Joins a simulation on Trio to the server on asyncio. Only requests and changes cross over."""

import asyncio
import math
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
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
from efes_sim.runtime.live import LiveRuntime
from efes_sim.station.config.opcua import OpcUaSettings
from efes_sim.station.ends import FieldElement
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.items import RefusedError

_PATIENCE_SECONDS = 5
_UNSET = object()
_UNREACHABLE = object()


class Bridge:
    """Passes OPC UA requests to the elements' tasks, and their changes to the server's thread."""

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
        self._send, self._receive = trio.open_memory_channel[Callable[[LiveRuntime], Awaitable[None]]](
            math.inf
        )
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
        """Build and run the server. Building stalls other threads, so it is done before any timer runs."""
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
    async def answering(self, runtime: LiveRuntime) -> AsyncIterator[None]:
        """Answer requests inside this block. Enter it once the simulation has started."""
        self._token = trio.lowlevel.current_trio_token()
        self._simulation.trace.listen(self._on_record)
        for name in self._elements:
            self._refresh(name)
        self._loop.call_soon_threadsafe(self._is_answering.set)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._answer_forever, runtime)
            try:
                yield
            finally:
                self._simulation.trace.forget(self._on_record)
                nursery.cancel_scope.cancel()

    async def _answer_forever(self, runtime: LiveRuntime) -> None:
        async for job in self._receive:
            await job(runtime)

    async def _answer(
        self, port: Port, request: Callable[[], Any], answer: "Future[Any]", runtime: LiveRuntime
    ) -> None:
        if answer.set_running_or_notify_cancel():
            name = self._names[port]
            outcomes: list[Any] = []
            runtime.call(self._elements[name].inbox.submit, lambda: outcomes.append(_attempt(request)))
            await runtime.settle()
            self._refresh(name)
            answer.set_result(outcomes[0])

    def _on_record(self, record: Record) -> None:
        """Refresh an element once its input is done. Until then, its variables need not agree."""
        if record.kind == "state" and record.element in self._elements and record.element not in self._stale:
            self._stale.add(record.element)
            self._simulation.agenda.call_later(0, self._refresh, record.element)

    def _refresh(self, name: str) -> None:
        self._stale.discard(name)
        port, shown, is_reachable = self._ports[name], self._shown[name], self._elements[name].is_reachable
        if port and is_reachable and port.wants_connection:
            self._asking.add(name)
        else:
            self._asking.discard(name)
        before = self._latest.get(name) or [_UNSET] * len(shown)
        values = self._latest[name] = [point.read() if is_reachable else _UNREACHABLE for point in shown]
        changes = [
            Change(point.node, variant(point.type, value) if is_reachable else None)
            for point, value, old in zip(shown, values, before, strict=True)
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
    """Carry out a request. Return a refusal, which must not be raised inside the element's task."""
    try:
        return request()
    except RefusedError as error:
        return StatusError(OF_REASON[error.reason])
    except StatusError as error:
        return error
