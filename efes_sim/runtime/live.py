"""Real time on Trio: one task for each socket and one for the timers, all in one nursery."""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import trio

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.runtime.transports import Transport, open_transports
from efes_sim.runtime.virtual import join_in_memory
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import RunResult, ScenarioRun

# Later than this, what waits in the sockets may have come before the timer was due, and so goes first.
_LATE = 20 * MILLISECOND
# Lost time is made up in strides, with a look at the sockets before each. A flood cannot prolong that look.
_STRIDE = 100 * MILLISECOND
_SECONDS_TO_READ = 0.05
_SECONDS_OF_QUIET = 0.002
_MOST_TIME_IN_STRIDES = 30 * SECOND


class LiveRuntime:
    """Keeps a simulation's agenda in step with Trio's clock."""

    def __init__(self, simulation: Simulation, transports: list[Transport]) -> None:
        self.simulation = simulation
        self.transports = transports
        self._agenda = simulation.agenda
        self._origin = trio.current_time()
        self._sleep = trio.CancelScope()
        self._sleeping_until: int | None = None
        self._lag = simulation.context.lag
        self._has_read = False

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        """The way into the simulation for any task: it happens now, after all that was due before."""
        self._overdue(present := self._present())
        self._agenda.run_until(present)
        self._do(callback, arguments)

    def receive(self, callback: Callable[..., object], *arguments: Any) -> None:
        """The way in for what a socket has read. If we are late, it goes before what is overdue."""
        present = self._present()
        overdue = self._overdue(present)
        self._has_read = True
        self._agenda.run_until(present if overdue is None else overdue - 1)
        self._do(callback, arguments)

    def _do(self, callback: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        callback(*arguments)
        self._agenda.run_until(self._agenda.now)
        next_time = self._agenda.next_time
        if next_time is not None and (self._sleeping_until is None or next_time < self._sleeping_until):
            self._sleeping_until = next_time
            self._sleep.deadline = self._origin + next_time / SECOND

    def _present(self) -> int:
        return round((trio.current_time() - self._origin) * SECOND)

    def _overdue(self, present: int) -> int | None:
        """When the next call was due, if we are late for it."""
        due = self._agenda.next_time
        if due is None or present - due < _LATE:
            return None
        self._lag.measure(due, present)
        return due

    async def _catch_up(self) -> None:
        while (due := self._overdue(present := self._present())) is not None:
            await self._read_what_has_arrived()
            self._agenda.run_until(min(present, max(due + _STRIDE, present - _MOST_TIME_IN_STRIDES)))
        self._agenda.run_until(present)

    async def _read_what_has_arrived(self) -> None:
        self._has_read = bool(self.transports)
        with trio.move_on_after(_SECONDS_TO_READ):
            while self._has_read:
                self._has_read = False
                await trio.sleep(_SECONDS_OF_QUIET)
        await trio.lowlevel.checkpoint()

    async def keep_time(self) -> None:
        while True:
            await self._catch_up()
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
            nursery.start_soon(transport.receive_forever, runtime.receive)
        try:
            yield runtime
        finally:
            nursery.cancel_scope.cancel()
            simulation.stop()


async def play_live(runtime: LiveRuntime, run: ScenarioRun) -> RunResult:
    done = trio.Event()
    runtime.call(run.start, done.set)
    await done.wait()
    assert run.outcome is not None
    return run.outcome


async def run_live(run: ScenarioRun, *, in_memory: bool = False) -> RunResult:
    async with live(run.simulation, in_memory=in_memory, private=True) as runtime:
        return await play_live(runtime, run)
