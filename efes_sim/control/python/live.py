"""Stations in real time, on real sockets, under Trio."""

import os
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

import trio

from efes_sim.base.files import InputError
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.file import TraceWriter
from efes_sim.control.live_steps import play_steps
from efes_sim.control.python.station import (
    InvariantNames,
    StationSource,
    SteppedStation,
    read_invariant_names,
    read_source,
)
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.live import LiveRuntime
from efes_sim.testbench.scenario.step import PlacedStep
from efes_sim.testbench.testbed import Clock, Setup, Testbed

__tracebackhide__ = True


class LiveStation(SteppedStation[Coroutine[Any, Any, None]]):
    """A station in real time. Its steps are awaited, one at a time. Made by `open_live_station`."""

    def __init__(self, runtime: LiveRuntime) -> None:
        super().__init__(runtime.simulation)
        self._runtime = runtime
        self._is_open = True
        self._present_step: trio.CancelScope | None = None

    @property
    def endpoints(self) -> list[str]:
        """Where the station listens: one address for each `link.endpoint`, in the order of its file."""
        return [transport.address for transport in self._runtime.transports if transport.listens]

    @property
    def endpoint(self) -> str:
        """Where your interlocking connects, if all elements share one endpoint."""
        if len(self.endpoints) != 1:
            raise InputError(f"this station listens on {len(self.endpoints)} endpoints\nUse .endpoints.")
        return self.endpoints[0]

    def save_trace(self, path: str | os.PathLike[str]) -> None:
        """Write every record so far as a trace file, for `efes-sim replay` and `efes-sim report`."""
        with closing(TraceWriter(Path(path))) as writer:
            writer.write_run(self._testbed.inputs(), self._records)

    def _catch_up(self) -> None:
        if self._is_open:
            self._runtime.catch_up_now()

    def _interrupt_step(self) -> None:
        if self._present_step:
            self._present_step.cancel()

    async def _play(self, step: PlacedStep) -> None:
        if not self._is_open:
            raise RuntimeError("this station is closed: play its steps inside the `async with` block")
        if self._present_step:
            raise RuntimeError("another task is playing a step on this station: await one at a time")
        self._raise_failure(step.place)
        failure = None
        try:
            with trio.CancelScope() as self._present_step:
                failure = await play_steps(self._runtime, self._player, [step])
        finally:
            self._present_step = None
        self._raise_failure(step.place, failure)

    def _close(self) -> None:
        self._is_open = False
        self._simulation.trace.close()


@asynccontextmanager
async def open_live_station(
    source: StationSource, *, with_interlocking: bool = False, seed: int = 0, invariants: InvariantNames = ()
) -> AsyncIterator[LiveStation]:
    """Serve a station's elements on a free loopback port, for your interlocking or the built-in one.

    `invariants` is as in a scenario file: "safety", the path of a .py file, or a list of those.
    """
    sides = BOTH_SIDES if with_interlocking else (Side.ELEMENT,)
    setup = Setup(sides, Clock.REAL, Sockets(ephemeral_ports=True))
    testbed = Testbed(read_source(source), setup, seed=seed, invariants=read_invariant_names(invariants))
    try:
        async with testbed.live() as runtime:
            station = LiveStation(runtime)
            runtime.call(station._start, testbed)
            try:
                await runtime.settle()
                yield station
            finally:
                station._close()
            station._raise_failure("after the last step")
        return
    except BaseExceptionGroup as group:
        # The runtime's nursery wraps what the block raises, and the caller expects it as it was raised.
        if len(group.exceptions) > 1:
            raise
        error = group.exceptions[0]
    raise error
