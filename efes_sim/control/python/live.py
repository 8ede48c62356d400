"""Stations in real time, on real sockets, under Trio."""

from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from efes_sim.base.files import InputError
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.monitor.adapter import attach
from efes_sim.control.python.station import ExpectationError, StationSource, SteppedStation, read_source
from efes_sim.runtime.live import LiveRuntime, live
from efes_sim.runtime.steps import catch_up, play_steps
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.step import PlacedStep

__tracebackhide__ = True


class LiveStation(SteppedStation[Coroutine[Any, Any, None]]):
    """Its steps are awaited, one at a time. Made by `open_live_station`."""

    def __init__(self, runtime: LiveRuntime) -> None:
        super().__init__(runtime.simulation)
        self._runtime = runtime
        self._is_open = True
        self._is_playing = False
        attach(runtime.simulation)
        runtime.call(self._start)

    @property
    def endpoints(self) -> list[str]:
        """Where the station listens: one address for each `link.endpoint`, in the order of its file."""
        return [each.address for each in self._runtime.transports if each.listens]

    @property
    def endpoint(self) -> str:
        """Where your interlocking connects, if all elements share one endpoint."""
        if len(self.endpoints) != 1:
            raise InputError(f"this station listens on {len(self.endpoints)} endpoints\nUse .endpoints.")
        return self.endpoints[0]

    def _catch_up(self) -> None:
        if self._is_open:
            catch_up(self._runtime)

    async def _play(self, step: PlacedStep) -> None:
        if not self._is_open:
            raise RuntimeError("this station is closed: play its steps inside the `async with` block")
        if self._is_playing:
            raise RuntimeError("another task is playing a step on this station: await one at a time")
        self._is_playing = True
        try:
            failure = await play_steps(self._runtime, self._player, [step])
        finally:
            self._is_playing = False
        if failure:
            raise ExpectationError(str(failure))

    def _close(self) -> None:
        self._is_open = False
        self._simulation.trace.close()


@asynccontextmanager
async def open_live_station(
    source: StationSource, *, with_interlocking: bool = False, seed: int = 0
) -> AsyncIterator[LiveStation]:
    """Serve a station's elements on a free loopback port, for your interlocking or the built-in one."""
    sides = BOTH_SIDES if with_interlocking else (Side.ELEMENT,)
    simulation = Simulation(read_source(source), seed=seed, sides=sides, repeatable=False)
    try:
        async with live(simulation, private=True) as runtime:
            station = LiveStation(runtime)
            try:
                yield station
            finally:
                station._close()
        return
    except BaseExceptionGroup as group:
        # Our nursery wraps what the block raises, and the caller expects it as it was raised.
        if len(group.exceptions) > 1:
            raise
        error = group.exceptions[0]
    raise error
