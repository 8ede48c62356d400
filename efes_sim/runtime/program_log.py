"""Puts the output of a program that keeps its own clock into the trace of a live run."""

from contextlib import suppress

import trio

from efes_sim.base.trace.data import DiagnosticData
from efes_sim.runtime.live import LiveRuntime
from efes_sim.runtime.program_output import ProgramOutput

_SECONDS_FOR_LAST_OUTPUT = 0.2
_SECONDS_BETWEEN_POLLS = 0.02
_SECONDS_BETWEEN_LOOKS = 0.5
# So that a burst of output does not hold up the frames.
_LINES_IN_A_TURN = 200

_LOCKSTEP_GREETING = ("hello 1 telegrams", "hello 1 frames")
_IS_FOR_LOCKSTEP: DiagnosticData = {
    "name": "lockstep_program",
    "text": "this program speaks lockstep, but it was started in real time, so it will not connect. "
    "Give --lockstep to run, conform or campaign. serve needs a program that keeps its own clock",
    "requirement": None,
}


class ProgramLog:
    """Makes an `output` record of each line."""

    def __init__(self, runtime: LiveRuntime, output: ProgramOutput) -> None:
        self._runtime = runtime
        self._output = output

    async def follow(self) -> None:
        """Trace the lines as they come, until cancelled."""
        token, has_lines = trio.lowlevel.current_trio_token(), trio.Event()

        def wake() -> None:
            with suppress(trio.RunFinishedError):
                token.run_sync_soon(has_lines.set, idempotent=True)

        self._output.on_lines = wake
        while True:
            has_lines = trio.Event()
            await self._trace_new_lines()
            with trio.move_on_after(_SECONDS_BETWEEN_LOOKS):  # A flood wakes nobody.
                await has_lines.wait()

    async def trace_rest(self) -> None:
        """Trace the last lines of a program that has exited."""
        with trio.move_on_after(_SECONDS_FOR_LAST_OUTPUT):
            while not self._output.is_over:  # noqa: ASYNC110
                await trio.sleep(_SECONDS_BETWEEN_POLLS)
        self._output.flush()
        await self._trace_new_lines()
        await self._runtime.settle()

    async def _trace_new_lines(self) -> None:
        while lines := self._output.take(_LINES_IN_A_TURN):
            self._runtime.call(self._record_output, lines)
            await self._runtime.settle()

    def _record_output(self, lines: list[str]) -> None:
        for text in lines:
            self._runtime.simulation.trace.record(None, "output", {"text": text})
            if text.startswith(_LOCKSTEP_GREETING):
                self._runtime.simulation.trace.record(None, "diagnostic", _IS_FOR_LOCKSTEP)
