"""The commands `serve` and `interlocking`: one side or both, until they are stopped."""

from contextlib import ExitStack, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.cli.dut import Findings
from efes_sim.cli.http import AllowHost, Http, Token, control_api, read_access
from efes_sim.cli.options import CaptureFile, Frames, Quiet, Seed, StationFile, TraceFile
from efes_sim.cli.output import check_writable, print_records, tell, tell_of_lag, warn
from efes_sim.cli.spool import spooled_output
from efes_sim.files import printable
from efes_sim.sides import BOTH_SIDES, Side

if TYPE_CHECKING:
    from efes_sim.opcua.bridge import Bridge
    from efes_sim.runtime.live import LiveRuntime
    from efes_sim.simulation import Simulation
    from efes_sim.web.access import Access


def serve(
    station: StationFile,
    with_interlocking: Annotated[
        bool, typer.Option("--with-interlocking", help="Run the built-in interlocking too.")
    ] = False,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep what an MDM installs and preloads here, for the next start."),
    ] = None,
    seed: Seed = 0,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run a station's elements for your interlocking to connect to."""
    sides = BOTH_SIDES if with_interlocking else (Side.ELEMENT,)
    access = read_access(http, token, allow_host)
    _run_until_stopped(station, sides, seed, trace, frames, quiet, access, state, capture=capture)


def interlocking(
    station: StationFile,
    seed: Seed = 0,
    trace: TraceFile = None,
    capture: CaptureFile = None,
    frames: Frames = False,
    quiet: Quiet = False,
    http: Http = None,
    token: Token = None,
    allow_host: AllowHost = None,
) -> None:
    """Run only the built-in interlocking, against elements anywhere."""
    access = read_access(http, token, allow_host)
    _run_until_stopped(station, (Side.INTERLOCKING,), seed, trace, frames, quiet, access, capture=capture)


def _run_until_stopped(
    path: str,
    sides: tuple[Side, ...],
    seed: int,
    trace: Path | None,
    frames: bool,
    quiet: bool,
    access: "Access | None",
    state: Path | None = None,
    capture: Path | None = None,
) -> None:
    import gc
    import signal

    import trio

    from efes_sim.maintenance.state_folder import open_state_folder
    from efes_sim.monitor.adapter import attach
    from efes_sim.runtime.live import live
    from efes_sim.simulation import Simulation
    from efes_sim.station import load_station
    from efes_sim.trace.file import TraceWriter

    station = load_station(path)
    warn(station.warnings)
    check_writable(trace)
    findings = Findings()
    if capture:
        from efes_sim.captures.writer import check_capturable, live_capture

        check_capturable(station, capture, trace)
        check_writable(capture)
    maintained = [name for name, spec in station.elements.items() if spec.maintenance]

    async def run(simulation: Simulation, stack: ExitStack) -> None:
        with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with live(simulation) as runtime, control_api(runtime, access) as url:
                # Only now, so that a second start on a taken port leaves the first one's trace alone.
                if trace:
                    writer = stack.enter_context(closing(TraceWriter(trace, flush=True)))
                    writer.attach(simulation.trace, simulation.inputs() | {"live": True, "frames": frames})
                if capture:
                    stack.enter_context(live_capture(capture, simulation))
                print(_ready_line(runtime, url) + (f"; OPC UA on {opcua.endpoint}" if opcua else ""))
                if not quiet:
                    print_records(simulation)
                else:
                    tell_of_lag(simulation)
                findings.follow(simulation, alone=quiet)
                attach(simulation)
                runtime.call(simulation.start)
                async with opcua.answering(runtime.call) if opcua else nullcontext():
                    await anext(signals)
        judged = "" if sides == BOTH_SIDES else f"; {findings}"
        tell(f"stopped; {_dropped_frames(simulation, runtime)} frames were dropped{judged}")

    with spooled_output(), ExitStack() as stack:
        stores = stack.enter_context(open_state_folder(state, maintained)) if state else None
        simulation = Simulation(station, seed=seed, sides=sides, repeatable=False, stores=stores)
        simulation.context.on_crash = _report_crash
        opcua = _open_opcua(simulation, stack)
        gc.freeze()  # The station lives to the end, and searching it for garbage would pause every answer.
        trio.run(run, simulation, stack)


def _open_opcua(simulation: "Simulation", stack: ExitStack) -> "Bridge | None":
    if simulation.station.opcua is None or Side.ELEMENT not in simulation.sides:
        return None
    from efes_sim.opcua import require_extra

    require_extra()
    from efes_sim.opcua.bridge import Bridge

    return stack.enter_context(Bridge(simulation, simulation.station.opcua).listening())


def _ready_line(runtime: "LiveRuntime", url: str | None) -> str:
    count = len(runtime.simulation.connections)
    listening = ", ".join(each.address for each in runtime.transports if each.listens)
    dialling = ", ".join(each.address for each in runtime.transports if not each.listens)
    where = f"listening on {listening}" if listening else f"connecting to {dialling}"
    if url:
        where = f"controlled at {url} and {where}"
    return printable(f"ready: {count} element{'' if count == 1 else 's'}, {where}")


def _dropped_frames(simulation: "Simulation", runtime: "LiveRuntime") -> int:
    counters = [
        *(end.scp.discarded for end in simulation.ends()),
        *(each.junk for each in runtime.transports),
    ]
    return sum(counter.total() for counter in counters)


def _report_crash(element: str, error: Exception) -> None:
    import traceback

    tell(f"{printable(element)} has fallen silent after an error in its code; the other elements go on.")
    traceback.print_exception(error)
