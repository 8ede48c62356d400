"""Runs one side of a station, or both, in real time until a signal stops it."""

import gc
import signal
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import trio

from efes_sim.base.files.writing import check_apart, check_outputs
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import TraceWriter
from efes_sim.checks.runner import NO_INVARIANTS, InvariantSet
from efes_sim.control.web.access import Access
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.free_ports import FreePorts
from efes_sim.runtime.live import LiveRuntime
from efes_sim.runtime.program import Program
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.state_folder import managed_paths, open_state_folder
from efes_sim.testbench.live_run import run_beside
from efes_sim.testbench.testbed import Clock, Setup, Testbed

if TYPE_CHECKING:
    from efes_sim.checks.first_contact import FirstContact
    from efes_sim.control.opcua.server.bridge import Bridge


@dataclass(frozen=True)
class Server:
    """A station that is ready to start, with the addresses at which it can be reached."""

    runtime: LiveRuntime
    url: str | None
    """Of the panel and the control API."""
    opcua_endpoint: str | None
    first_contact: "FirstContact | None" = None
    program: Program | None = None

    @property
    def dropped_frames(self) -> int:
        by_scp = sum(end.scp.discarded.total() for end in self.runtime.simulation.link_ends())
        return by_scp + sum(transport.junk.total() for transport in self.runtime.transports)


@dataclass(frozen=True)
class Service:
    """What to serve, and which files to keep. `run` serves it."""

    station: Station
    sides: tuple[Side, ...]
    seed: int = 0
    invariants: InvariantSet = NO_INVARIANTS
    ephemeral_ports: bool = False
    access: Access | None = None
    """Where to offer the panel and the control API."""
    state: Path | None = None
    trace: Path | None = None
    frames: bool = False
    capture: Path | None = None
    obeys_input: bool = False
    """Whether the built-in interlocking takes the lines of standard input as its operator's."""
    start: str | None = None
    """A shell command that starts the program on the other side. It gets the operator's lines."""

    def run(
        self, on_ready: Callable[[Server], object], on_crash: Callable[[str, Exception], object]
    ) -> Server:
        """Serve until SIGINT or SIGTERM. `on_ready` is called just before the elements start.

        `on_crash` gets the id and the error of an element that has fallen silent. Raises InputError.
        """
        maintained = [name for name, spec in self.station.elements.items() if spec.maintenance]
        self._check_files(maintained)
        setup = Setup(self.sides, Clock.REAL, Sockets(self.ephemeral_ports and not self.start))
        with ExitStack() as stack:
            station, program = self.station, None
            if self.start:
                # The program must be told its addresses, so they cannot be left to the system.
                ports = stack.enter_context(closing(FreePorts(only_open=not self.ephemeral_ports)))
                station = ports.move(station)
                program = Program(self.start, station)
                stack.callback(program.end)
            stores = stack.enter_context(open_state_folder(self.state, maintained)) if self.state else None
            testbed = Testbed(station, setup, seed=self.seed, invariants=self.invariants, stores=stores)
            if program:
                partner = testbed.simulation.context.partner
                partner.command, partner.write_line = program.command, program.write_line
            opcua = _open_opcua(testbed.simulation, stack)
            return trio.run(self._serve, testbed, program, opcua, stack, on_ready, on_crash)

    async def _serve(
        self,
        testbed: Testbed,
        program: Program | None,
        opcua: "Bridge | None",
        files: ExitStack,
        on_ready: Callable[[Server], object],
        on_crash: Callable[[str, Exception], object],
    ) -> Server:
        async with AsyncExitStack() as stack:
            stop_signals = stack.enter_context(trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM))
            runtime = await stack.enter_async_context(testbed.live(on_crash))
            url = await stack.enter_async_context(_control_api(runtime, self.access))
            # Only now, so that a second start on a taken port leaves the first one's trace alone.
            self._open_files(testbed, files)
            # The station lives to the end, and searching it for garbage would pause every answer.
            gc.freeze()
            server = Server(runtime, url, opcua.endpoint if opcua else None, testbed.first_contact, program)
            on_ready(server)
            runtime.call(testbed.start)
            if self.obeys_input:
                token = trio.lowlevel.current_trio_token()
                threading.Thread(target=_obey_input, args=(runtime, token), daemon=True).start()
            if opcua:
                await runtime.settle()
                await stack.enter_async_context(opcua.answering(runtime))
            async with trio.open_nursery() as nursery:
                if program:
                    nursery.start_soon(run_beside, program, testbed, runtime, name="program")
                await anext(stop_signals)
                nursery.cancel_scope.cancel()
        return server

    def _check_files(self, maintained: list[str]) -> None:
        if self.capture:
            from efes_sim.analysis.captures.writer import check_capturable

            check_capturable(self.station)
        outputs = {"trace": self.trace, "capture": self.capture}
        check_apart({"state folder": self.state, **outputs})
        check_outputs(outputs, managed_paths(self.state, maintained) if self.state else None)

    def _open_files(self, testbed: Testbed, stack: ExitStack) -> None:
        if self.trace:
            writer = stack.enter_context(closing(TraceWriter(self.trace, flush=True)))
            writer.attach(testbed.trace, testbed.inputs(frames=self.frames))
        if self.capture:
            from efes_sim.analysis.captures.writer import live_capture

            stack.enter_context(live_capture(self.capture, testbed.simulation))


def _obey_input(runtime: LiveRuntime, token: trio.lowlevel.TrioToken) -> None:
    # Not `sys.stdin`, whose lock a waiting thread would hold while the interpreter shuts down.
    with suppress(OSError, trio.RunFinishedError), open(0, "rb", closefd=False) as lines:
        for line in lines:
            text = line.decode(errors="replace").rstrip("\r\n")
            token.run_sync_soon(runtime.call, runtime.simulation.operator.obey, text)


def _open_opcua(simulation: Simulation, stack: ExitStack) -> "Bridge | None":
    if simulation.station.opcua is None or Side.ELEMENT not in simulation.sides:
        return None
    from efes_sim.control.opcua import require_extra

    require_extra()
    from efes_sim.control.opcua.server.bridge import Bridge

    return stack.enter_context(Bridge(simulation, simulation.station.opcua).listening())


@asynccontextmanager
async def _control_api(runtime: LiveRuntime, access: Access | None) -> AsyncIterator[str | None]:
    """Yield the API's URL, or None if it was not asked for. Its libraries are loaded only if it was."""
    if access is None:
        yield None
        return
    from efes_sim.control.web.app import build_app
    from efes_sim.control.web.server import serving

    async with serving(build_app(runtime, access), access) as url:
        yield url
