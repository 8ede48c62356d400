"""Plays scenarios against a program under test that keeps its own clock."""

from collections.abc import Callable, Collection, Hashable
from contextlib import nullcontext
from dataclasses import replace

import trio

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import format_duration, printable
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code, Severity, Violation
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.live import LiveRuntime
from efes_sim.runtime.program import Program
from efes_sim.runtime.transports.zeromq import until_listening
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, PartnerError, ScenarioRun
from efes_sim.testbench.testbed import Clock, Setup

DEFAULT_CONNECT_TIME = 20 * SECOND
_TIME_TO_RESET = 5 * MINUTE
_TIME_FOR_LAST_FRAMES = 100 * MILLISECOND
_SECONDS_BETWEEN_POLLS = 0.02
_MOST_ADDRESSES_NAMED = 8


class Contact:
    """Tells whether the program under test has reached a run. Make it before the run starts."""

    def __init__(self, run: ScenarioRun) -> None:
        self.has_sent_frame = False
        self._run = run
        for end in run.simulation.ends():
            end.scp.frames_in.insert(self._on_frame, first=True)

    @property
    def is_made(self) -> bool:
        """A case needs an SCP connection. Any frame will do for a scenario, which may be about a refusal."""
        if self._run.is_case:
            return any(end.scp.connections_made for end in self._run.simulation.ends())
        return self.has_sent_frame

    def _on_frame(self, forward: Carry, frame: bytes, path: Hashable) -> None:
        self.has_sent_frame = True
        forward(frame, path)


class ProgramDriver(Driver):
    """Plays scenarios in real time, on the station's sockets, with the user's program as the `dut` side.

    A `command` starts the program again for each run. Without one, `tell` asks the user to do that.
    """

    def __init__(
        self,
        dut: Side,
        command: str | None = None,
        *,
        tell: Callable[[str], object] = lambda text: None,
        connect_time: int = DEFAULT_CONNECT_TIME,
        fail_on: Severity = "error",
    ) -> None:
        super().__init__(Setup((dut.partner,), Clock.REAL, Sockets()), fail_on=fail_on)
        self.command = command
        self._dut = dut
        self._tell = tell
        self._connect_time = connect_time
        self._has_played = False

    def play(self, run: ScenarioRun, *, needs_reset: bool = False) -> RunResult:
        """Play a prepared run. Raises PartnerError."""
        program = Program(self.command) if self.command else None
        try:
            problem = trio.run(self._play, run, program, needs_reset)
        finally:
            if program:
                self._end(program)
        self._has_played = True
        output = program.output.splitlines() if program else []
        if problem:
            lines = [f"efes-sim: {problem}"]
            if output:
                lines += ["Its output ends with:", *(f"  {line}" for line in output)]
            raise PartnerError("\n".join(map(printable, lines)))
        assert run.outcome is not None
        if run.outcome.failure:
            run.outcome = replace(run.outcome, failure=replace(run.outcome.failure, output=tuple(output)))
        return run.outcome

    def _end(self, program: Program) -> None:
        program.end()
        if program.may_have_survivors:
            self._tell(
                printable(f"warning: processes of `{program.command}` may still run. End them yourself.")
            )

    async def _play(self, run: ScenarioRun, program: Program | None, needs_reset: bool) -> str | None:
        """Return what is wrong with the program, if the run could not take place."""
        ends, contact = list(run.simulation.ends()), Contact(run)
        # An interlocking speaks first, so a user's scenario need not allow for its start.
        starts_on_contact = not run.is_case and not any(end.is_primary for end in ends)
        program_starts_first = program is not None and _can_see_listener(ends)
        is_absent = False
        if program and program_starts_first:
            is_absent = not await self._start_listener(program, ends)
        async with run.testbed.live() as runtime:
            if is_absent:
                return self._explain_absence(runtime, contact, program, self._connect_time)
            if program and not program_starts_first:
                program.start()
            elif not (program or self._has_played):
                self._tell(f"waiting for the {self._dut}: {_addresses(runtime)}")
            if not starts_on_contact:
                runtime.call(run.start)
            if problem := await self._wait_for_contact(runtime, contact, program, needs_reset):
                return problem
            if starts_on_contact:
                runtime.call(run.start)
            await self._wait_for_end(runtime, run, program)
            return None

    async def _start_listener(self, program: Program, ends: Collection[PdiEnd]) -> bool:
        """Start the program, and return whether it listens in time."""
        program.start()
        with trio.move_on_after(self._connect_time / SECOND) as wait:
            await until_listening(
                {end.spec.link.endpoint for end in ends}, lambda: program.exit_code is not None
            )
        if not wait.cancelled_caught:
            await _until(lambda: False, program, max(_time_to_boot(end.spec) for end in ends))
        return not wait.cancelled_caught and program.exit_code is None

    async def _wait_for_contact(
        self, runtime: LiveRuntime, contact: Contact, program: Program | None, needs_reset: bool
    ) -> str | None:
        may_ask_user = program is None and self._has_played
        limit = 0 if may_ask_user and needs_reset else self._connect_time
        await _until(lambda: contact.is_made, program, limit)
        if may_ask_user and not contact.is_made:
            names = ", ".join(runtime.simulation.connections)
            self._tell(f"Reset or restart the {self._dut} now ({names}). The run goes on once it connects.")
            limit = _TIME_TO_RESET
            await _until(lambda: contact.is_made, program, limit)
        return None if contact.is_made else self._explain_absence(runtime, contact, program, limit)

    async def _wait_for_end(self, runtime: LiveRuntime, run: ScenarioRun, program: Program | None) -> None:
        """Wait for the run's result. A program that ends first fails the run."""
        await _until(lambda: run.outcome is not None, program)
        if program and program.exit_code == 0:
            # It may have done all that was asked, with its last frames still under way.
            await _until(lambda: run.outcome is not None, None, _TIME_FOR_LAST_FRAMES)
        if program and run.outcome is None:
            dut, ending = self._dut, program.describe_exit()
            violation = Violation(
                Code.PROGRAM_ENDED, f"the {dut} to keep running", f"it {ending}", cause=f"the {dut} {ending}"
            )
            runtime.call(run.fail, violation)
            await runtime.settle()

    def _explain_absence(
        self, runtime: LiveRuntime, contact: Contact, program: Program | None, waited: int
    ) -> str:
        if program and program.exit_code is not None:
            advice = "It must stay in the foreground until it is ended."
            return f"`{program.command}` {program.describe_exit()} before it connected. {advice}"
        absence = f"the {self._dut} did not connect within {format_duration(waited)}"
        # One channel is enough, so the trouble of a single one is not the cause.
        if all(transport.trouble for transport in runtime.transports):
            return f"{absence}: {runtime.transports[0].trouble}."
        sentences = [f"{absence}: {_addresses(runtime)}."]
        causes = sorted({cause for transport in runtime.transports for cause in transport.junk})
        if contact.has_sent_frame:
            sentences.append("Frames came, but no SCP connection was made.")
        elif causes:
            sentences.append(f"Only unusable frames came ({', '.join(causes)}).")
        if trouble := next((each.trouble for each in runtime.transports if each.trouble), None):
            sentences.append(f"efes-sim {trouble}.")
        sentences.append(
            "Compare its settings with `efes-sim check STATION`, or give a longer --connect-time."
        )
        return " ".join(sentences)


def _can_see_listener(ends: Collection[PdiEnd]) -> bool:
    """Only ZeroMQ shows a listener without a frame being sent."""
    return all(end.is_primary and not end.spec.link.is_rasta for end in ends)


def _time_to_boot(spec: ElementSpec) -> int:
    """A listener boots first. In Baseline 3 it may lose a connection that comes too early (E10)."""
    boot_time: int = getattr(spec.settings, "boot_time", 0)
    return boot_time + (spec.link.retry_pause if spec.baseline == 3 else 0)


async def _until(is_done: Callable[[], bool], program: Program | None, limit: int | None = None) -> None:
    """Wait until `is_done`, until the program has exited, or until the `limit` has passed."""
    with nullcontext() if limit is None else trio.move_on_after(limit / SECOND):
        while not is_done() and (program is None or program.exit_code is None):  # noqa: ASYNC110
            await trio.sleep(_SECONDS_BETWEEN_POLLS)


def _addresses(runtime: LiveRuntime) -> str:
    phrases = [
        f"{'listening on' if transport.listens else 'calling'} {transport.address}"
        for transport in runtime.transports[:_MOST_ADDRESSES_NAMED]
    ]
    if (others := len(runtime.transports) - _MOST_ADDRESSES_NAMED) > 0:
        phrases.append(f"using {others} more")
    return f"efes-sim is {' and '.join(phrases)}"
