"""Runs one side of a station or both, until they are stopped."""

import gc
import signal
import traceback
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import trio

from efes_sim.base.files import printable
from efes_sim.base.files.writing import check_writable
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.file import TraceWriter
from efes_sim.checks.monitor.adapter import attach
from efes_sim.cli.options import Findings, control_api
from efes_sim.cli.output import print_records, tell, tell_of_lag, warn
from efes_sim.cli.spool import spooled_output
from efes_sim.control.web.access import Access
from efes_sim.runtime.live import LiveRuntime, live
from efes_sim.station.config import Station, load_station
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.state_folder import open_state_folder

if TYPE_CHECKING:
    from efes_sim.control.opcua.server.bridge import Bridge


@dataclass(frozen=True)
class Outputs:
    trace: Path | None
    capture: Path | None
    frames: bool
    quiet: bool

    def check(self, station: Station) -> None:
        check_writable(self.trace)
        if self.capture:
            from efes_sim.analysis.captures.writer import check_capturable

            check_capturable(station, self.capture, self.trace)
            check_writable(self.capture)

    def follow(self, simulation: Simulation, stack: ExitStack) -> None:
        if self.trace:
            writer = stack.enter_context(closing(TraceWriter(self.trace, flush=True)))
            writer.attach(simulation.trace, simulation.inputs() | {"live": True, "frames": self.frames})
        if self.capture:
            from efes_sim.analysis.captures.writer import live_capture

            stack.enter_context(live_capture(self.capture, simulation))
        if self.quiet:
            tell_of_lag(simulation)
        else:
            print_records(simulation)


def run_until_stopped(
    path: str,
    sides: tuple[Side, ...],
    seed: int,
    outputs: Outputs,
    access: Access | None,
    state: Path | None = None,
) -> None:
    station = load_station(path)
    warn(*station.warnings)
    outputs.check(station)
    maintained = [name for name, spec in station.elements.items() if spec.maintenance]
    with spooled_output(), ExitStack() as stack:
        stores = stack.enter_context(open_state_folder(state, maintained)) if state else None
        simulation = Simulation(station, seed=seed, sides=sides, repeatable=False, stores=stores)
        simulation.context.on_crash = _report_crash
        opcua = _open_opcua(simulation, stack)
        gc.freeze()  # The station lives to the end, and searching it for garbage would pause every answer.
        trio.run(_run, simulation, outputs, access, opcua, stack)


async def _run(
    simulation: Simulation, outputs: Outputs, access: Access | None, opcua: "Bridge | None", stack: ExitStack
) -> None:
    findings = Findings()
    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
        async with live(simulation) as runtime, control_api(runtime, access) as url:
            # Only now, so that a second start on a taken port leaves the first one's trace alone.
            outputs.follow(simulation, stack)
            print(_ready_line(runtime, url) + (f"; OPC UA on {opcua.endpoint}" if opcua else ""))
            findings.follow(simulation, alone=outputs.quiet)
            attach(simulation)
            runtime.call(simulation.start)
            async with opcua.answering(runtime.call) if opcua else nullcontext():
                await anext(signals)
    judged = "" if simulation.sides == BOTH_SIDES else f"; {findings}"
    tell(f"stopped; {_dropped_frames(simulation, runtime)} frames were dropped{judged}")


def _open_opcua(simulation: Simulation, stack: ExitStack) -> "Bridge | None":
    if simulation.station.opcua is None or Side.ELEMENT not in simulation.sides:
        return None
    from efes_sim.control.opcua import require_extra

    require_extra()
    from efes_sim.control.opcua.server.bridge import Bridge

    return stack.enter_context(Bridge(simulation, simulation.station.opcua).listening())


def _ready_line(runtime: LiveRuntime, url: str | None) -> str:
    count = len(runtime.simulation.connections)
    listening = ", ".join(each.address for each in runtime.transports if each.listens)
    dialling = ", ".join(each.address for each in runtime.transports if not each.listens)
    where = f"listening on {listening}" if listening else f"connecting to {dialling}"
    if url:
        where = f"controlled at {url} and {where}"
    return printable(f"ready: {count} element{'' if count == 1 else 's'}, {where}")


def _dropped_frames(simulation: Simulation, runtime: LiveRuntime) -> int:
    counters = [
        *(end.scp.discarded for end in simulation.ends()),
        *(each.junk for each in runtime.transports),
    ]
    return sum(counter.total() for counter in counters)


def _report_crash(element: str, error: Exception) -> None:
    tell(f"{printable(element)} has fallen silent after an error in its code; the other elements go on.")
    traceback.print_exception(error)
