"""Real time on Trio: one task for each socket and one for the timers, all in one nursery."""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import trio

from efes_protocol.units import SECOND
from efes_sim.runtime.virtual import join_in_memory
from efes_sim.scenario import Outcome, ScenarioRun
from efes_sim.simulation import Simulation
from efes_sim.transports import Transport, open_transports


class LiveRuntime:
    """Keeps a simulation's agenda in step with Trio's clock."""

    def __init__(self, simulation: Simulation, transports: list[Transport]) -> None:
        self.simulation = simulation
        self.transports = transports
        self._agenda = simulation.agenda
        self._origin = trio.current_time()
        self._sleep = trio.CancelScope()
        self._sleeping_until: int | None = None

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        """The way into the simulation for any task: it happens now, after all that was due before."""
        self._catch_up()
        callback(*arguments)
        self._agenda.run_until(self._agenda.now)
        next_time = self._agenda.next_time
        if next_time is not None and (self._sleeping_until is None or next_time < self._sleeping_until):
            self._sleeping_until = next_time
            self._sleep.deadline = self._origin + next_time / SECOND

    def _catch_up(self) -> None:
        self._agenda.run_until(round((trio.current_time() - self._origin) * SECOND))

    async def keep_time(self) -> None:
        while True:
            self._catch_up()
            self._sleeping_until = next_time = self._agenda.next_time
            self._sleep = trio.CancelScope(
                deadline=math.inf if next_time is None else self._origin + next_time / SECOND
            )
            with self._sleep:
                await trio.sleep_forever()


@asynccontextmanager
async def live(
    simulation: Simulation, *, in_memory: bool = False, private: bool = False
) -> AsyncIterator[LiveRuntime]:
    """Open the sockets and let time pass. The caller starts the simulation, through `call`.

    `in_memory` uses virtual links in place of sockets; `private` takes free loopback ports in place of
    the station's, for when nobody outside needs to know them.
    """
    async with AsyncExitStack() as stack:
        if in_memory:
            join_in_memory(simulation)
        transports = (
            [] if in_memory else await stack.enter_async_context(open_transports(simulation, private))
        )
        runtime = LiveRuntime(simulation, transports)
        nursery = await stack.enter_async_context(trio.open_nursery())
        nursery.start_soon(runtime.keep_time)
        for transport in transports:
            nursery.start_soon(transport.receive_forever, runtime.call)
        try:
            yield runtime
        finally:
            nursery.cancel_scope.cancel()
            simulation.stop()


async def play_live(runtime: LiveRuntime, run: ScenarioRun) -> Outcome:
    done = trio.Event()
    runtime.call(run.start, done.set)
    await done.wait()
    assert run.outcome is not None
    return run.outcome


async def run_live(run: ScenarioRun, *, in_memory: bool = False) -> Outcome:
    async with live(run.simulation, in_memory=in_memory, private=True) as runtime:
        return await play_live(runtime, run)
