"""Brings a trial and the outside program together, in real time."""

from collections.abc import Callable, Collection
from contextlib import nullcontext
from typing import Protocol

import trio

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.files import InputError, format_duration, printable
from efes_sim.runtime.live import LiveRuntime, live
from efes_sim.runtime.program import Program
from efes_sim.runtime.transports.zeromq import until_listening
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import PdiEnd
from efes_sim.testbench.dut_run import Trial

DEFAULT_CONNECT_TIME = 20 * SECOND
_TIME_TO_RESET = 5 * MINUTE
_TIME_FOR_LAST_FRAMES = 100 * MILLISECOND
_SECONDS_BETWEEN_LOOKS = 0.02


class PartnerError(InputError):
    """The outside program does not connect, or exits before it has."""


class Stage(Protocol):
    def agenda(self) -> Agenda | None:
        """For the next trial, if its partner runs in virtual time."""

    def play(self, trial: Trial, *, needs_reset: bool = False) -> None:
        """Run it to its outcome. `needs_reset`: the trial before has left the program IMPERMISSIBLE."""


class LiveStage:
    """A `command` starts the program afresh for each trial. Without one, the user is told what to do."""

    def __init__(
        self,
        command: str | None = None,
        *,
        tell: Callable[[str], object] = lambda text: None,
        connect_time: int = DEFAULT_CONNECT_TIME,
    ) -> None:
        self._command = command
        self._tell = tell
        self._connect_time = connect_time
        self._has_played = False

    def agenda(self) -> None:
        return None

    def play(self, trial: Trial, *, needs_reset: bool = False) -> None:
        """Raises PartnerError."""
        program = Program(self._command) if self._command else None
        with program.ended_afterwards() if program else nullcontext():
            trouble = trio.run(self._play, trial, program, needs_reset)
        self._has_played = True
        output = program.output if program else ""
        if trouble:
            shown = [f"  {line}" for line in output.splitlines()]
            lines = [f"efes-sim: {trouble}", *["Its output ends with:"] * bool(shown), *shown]
            raise PartnerError("\n".join(map(printable, lines)))
        trial.add_output(output)

    async def _play(self, trial: Trial, program: Program | None, needs_reset: bool) -> str | None:
        """The trouble with the program, if there is any."""
        ends = list(trial.simulation.ends())
        # An interlocking speaks first, so a user's scenario need not allow for its start.
        holds_back = not trial.strict and not any(end.is_primary for end in ends)
        starts_first = program is not None and _can_be_awaited(ends)
        is_absent = bool(program and starts_first and not await self._start_listener(program, ends))
        async with live(trial.simulation) as runtime:
            if is_absent:
                return _absence(runtime, trial, program, self._connect_time)
            if program and not starts_first:
                program.start()
            elif not (program or self._has_played):
                self._tell(f"waiting for the {trial.dut}: {_where(runtime)}")
            if not holds_back:
                runtime.call(trial.start)
            if trouble := await self._meet(runtime, trial, program, needs_reset):
                return trouble
            if holds_back:
                runtime.call(trial.start)
            await _see_out(runtime, trial, program)
            return None

    async def _start_listener(self, program: Program, ends: Collection[PdiEnd]) -> bool:
        """Whether it listens in time."""
        program.start()
        with trio.move_on_after(self._connect_time / SECOND) as wait:
            await until_listening(
                {end.spec.link.endpoint for end in ends}, lambda: program.exit_code is not None
            )
        if not wait.cancelled_caught:
            await _until(lambda: False, program, max(_time_to_settle(end.spec) for end in ends))
        return not wait.cancelled_caught and program.exit_code is None

    async def _meet(
        self, runtime: LiveRuntime, trial: Trial, program: Program | None, needs_reset: bool
    ) -> str | None:
        may_ask = program is None and self._has_played
        waited = 0 if may_ask and needs_reset else self._connect_time
        await _until(lambda: trial.has_met, program, waited)
        if may_ask and not trial.has_met:
            names = ", ".join(trial.simulation.connections)
            self._tell(f"Reset or restart the {trial.dut} now ({names}). The run goes on once it connects.")
            await _until(lambda: trial.has_met, program, waited := _TIME_TO_RESET)
        return None if trial.has_met else _absence(runtime, trial, program, waited)


def _can_be_awaited(ends: Collection[PdiEnd]) -> bool:
    """Only ZeroMQ shows a listener without a frame being sent."""
    return all(end.is_primary and not end.spec.link.is_rasta for end in ends)


def _time_to_settle(spec: ElementSpec) -> int:
    """A listener boots first. In Baseline 3 it may lose a connection that comes too early (E10)."""
    boot_time: int = getattr(spec.settings, "boot_time", 0)
    return boot_time + (spec.link.retry_pause if spec.baseline == 3 else 0)


async def _until(is_done: Callable[[], bool], program: Program | None, limit: int | None = None) -> None:
    with nullcontext() if limit is None else trio.move_on_after(limit / SECOND):
        while not is_done() and (program is None or program.exit_code is None):  # noqa: ASYNC110
            await trio.sleep(_SECONDS_BETWEEN_LOOKS)


async def _see_out(runtime: LiveRuntime, trial: Trial, program: Program | None) -> None:
    """A program that ends first fails the trial."""
    await _until(lambda: trial.outcome is not None, program)
    if program and program.exit_code == 0:
        # It may have done all that was asked, with its last frames still under way.
        await _until(lambda: trial.outcome is not None, None, _TIME_FOR_LAST_FRAMES)
    if program and trial.outcome is None:
        runtime.call(trial.lose_program, program.fate)


def _absence(runtime: LiveRuntime, trial: Trial, program: Program | None, waited: int) -> str:
    if program and program.exit_code is not None:
        advice = "It must stay in the foreground until it is ended."
        return f"`{program.command}` {program.fate} before it connected. {advice}"
    late = f"the {trial.dut} did not connect within {format_duration(waited)}"
    return f"{late}: {_where(runtime)}. {_advice(runtime, trial)}"


def _where(runtime: LiveRuntime) -> str:
    ways = (f"{'listening on' if each.listens else 'calling'} {each.address}" for each in runtime.transports)
    return f"efes-sim is {' and '.join(ways)}"


def _advice(runtime: LiveRuntime, trial: Trial) -> str:
    causes = sorted({cause for each in runtime.transports for cause in each.junk})
    if trial.has_heard:
        news = "Frames came, but no SCP connection was made. "
    else:
        news = f"Only unusable frames came ({', '.join(causes)}). " * bool(causes)
    return f"{news}Compare its settings with `efes-sim check STATION`, or give a longer --connect-time."
