"""One run in real time beside a program under test: who starts when, the program's log, and its exit."""

from collections.abc import Callable, Collection, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import trio

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import InputError, format_duration, printable
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code, Violation
from efes_sim.runtime.live import LiveRuntime
from efes_sim.runtime.program import Program
from efes_sim.runtime.program_log import ProgramLog
from efes_sim.runtime.transports.zeromq import until_listening
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.field_element import BOOTING, FieldElement
from efes_sim.station.links.pipeline import Carry
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import Testbed

_TIME_TO_RESET = 5 * MINUTE
_TIME_FOR_LAST_FRAMES = 100 * MILLISECOND
_SECONDS_BETWEEN_POLLS = 0.02
_SECONDS_BETWEEN_LAZY_POLLS = 0.2
_LONGEST_QUOTE = 200
_MOST_ADDRESSES_NAMED = 8
_MOST_TROUBLES_NAMED = 2
_ABOUT_FREE_PORTS = (
    "With --jobs, each run has free ports of its own, so the program must take its addresses from "
    "EFES_ENDPOINT or from the file that EFES_STATION names. If it ignores them, leave out --jobs."
)


class Contact:
    """Tells whether the program under test has reached a run. Make it before the run starts."""

    def __init__(self, run: ScenarioRun) -> None:
        self.has_sent_frame = False
        self.on_frame: Callable[[], object] = lambda: None
        self._run = run
        for end in run.simulation.link_ends():
            end.scp.frames_in.insert(self._on_frame, first=True)

    @property
    def connected(self) -> set[str]:
        """The elements that have had an SCP connection."""
        return {end.spec.id for end in self._run.simulation.ends() if end.scp.connections_made}

    @property
    def is_made(self) -> bool:
        """A case needs an SCP connection. Any frame will do for a scenario, which may be about a refusal."""
        return bool(self.connected) if self._run.is_case else self.has_sent_frame

    def _on_frame(self, forward: Carry, frame: bytes, path: Hashable) -> None:
        self.has_sent_frame = True
        self.on_frame()
        forward(frame, path)


@dataclass
class Waiting:
    """How the runs of one driver wait for the program, and what they have learnt of it."""

    connect_time: int
    tell: Callable[[str], object]
    has_free_ports: bool = False
    has_played: bool = False
    connected: set[str] = field(default_factory=set)
    """The elements to which the program has been connected in any run."""


class LiveRun:
    """Plays one run under Trio. Without a `program`, the user has started one, or is asked to.

    The order of the start depends on who opens the connection:

    - The program does. Our elements boot first, since it may ask only once. Our clock then stands still
      until its first frame, so that no step and no judge has to allow for its start.
    - We do, over the stub or gRPC. The program starts first, and the steps begin once it listens.
    - We do, over RaSTA, which shows no listener. Both start together.

    Trio's clock goes `speed` times as fast as the host's. Limits on how long a process may take do not.
    """

    def __init__(self, run: ScenarioRun, program: Program | None, waiting: Waiting, speed: float) -> None:
        self._run = run
        self._program = program
        self._waiting = waiting
        self._speed = speed
        self._dut = run.testbed.setup.dut
        self._ends = list(run.simulation.ends())
        self._contact = Contact(run)
        self._we_speak_first = any(map(_speaks_first, self._ends))
        if program:
            run.simulation.context.partner.write_line = program.write_line

    async def play(self, needs_reset: bool) -> str | None:
        """Return what is wrong with the program, if the run could not take place."""
        program, is_absent = self._program, False
        if program and _can_see_listener(self._ends):
            is_absent = not await self._start_listener(program)
        problem = too_slow = None
        async with self._run.testbed.live() as runtime:
            if is_absent:
                problem = self._explain_absence(runtime, self._waiting.connect_time)
            elif program:
                async with trio.open_nursery() as nursery:
                    runtime.call(self._run.start)
                    nursery.start_soon(ProgramLog(runtime, program.log).follow, name="log")
                    problem = await self._meet_own_program(runtime, program)
                    too_slow = program.why_too_slow()
                    if not (problem or too_slow):
                        await self._wait_for_end(runtime, program)
                    nursery.cancel_scope.cancel()
            elif not (problem := await self._meet_users_program(runtime, needs_reset)):
                await self._until(self._is_over)
        if too_slow:
            raise InputError(printable(too_slow))
        self._waiting.has_played = True
        self._waiting.connected |= self._contact.connected
        return problem

    def _is_over(self) -> bool:
        return self._run.outcome is not None

    async def _start_listener(self, program: Program) -> bool:
        """Start the program, and return whether it listens in time."""
        program.start()
        with trio.move_on_after(self._on_host(self._waiting.connect_time) / SECOND) as wait:
            await _until_all_listen(self._ends, lambda: program.exit_code is not None)
        if not wait.cancelled_caught:
            await self._until(lambda: False, max(map(_time_to_listen, self._ends)))
        return not wait.cancelled_caught and program.exit_code is None

    async def _get_ready(self, runtime: LiveRuntime) -> None:
        """Let our elements boot. If the program is to speak first, stop the clock until it does."""
        await runtime.settle()
        limit = max(_time_to_boot(end.spec) for end in self._ends)
        await self._until(lambda: not any(map(_is_booting, self._ends)), limit)
        if not (self._we_speak_first or self._contact.has_sent_frame):
            runtime.pause()
            self._contact.on_frame = runtime.resume

    async def _meet_own_program(self, runtime: LiveRuntime, program: Program) -> str | None:
        if not _can_see_listener(self._ends):
            await self._get_ready(runtime)
            program.start()
        # While the clock stands still, only the program's log can bring the steps to their end.
        may_end_by_log = not (self._we_speak_first or self._is_over())

        def has_met() -> bool:
            by_log = may_end_by_log and self._is_over() and not self._contact.has_sent_frame
            return self._contact.is_made or by_log

        await self._until(has_met, self._on_host(self._waiting.connect_time))
        if not has_met() and program.exit_code is not None:
            await ProgramLog(runtime, program.log).trace_rest()
        runtime.resume()
        return None if has_met() else self._explain_absence(runtime, self._waiting.connect_time)

    async def _meet_users_program(self, runtime: LiveRuntime, needs_reset: bool) -> str | None:
        run, waiting, contact = self._run, self._waiting, self._contact
        # An interlocking speaks first, so a user's scenario need not allow for its start.
        starts_on_contact = not (run.is_case or self._we_speak_first)
        if starts_on_contact and any(end.spec.link.is_grpc for end in self._ends):
            # A run that has not started would refuse the first stream, and some programs dial only once.
            starts_on_contact = False
            runtime.call(run.start)
            await self._get_ready(runtime)
        elif not starts_on_contact:
            runtime.call(run.start)
        if not waiting.has_played:
            waiting.tell(f"waiting for the {self._dut}: {_addresses(runtime)}")
        # Another element's connection must not hide that one of them waits for a reset.
        expected = waiting.connected & run.simulation.connections.keys() if run.is_case else set()

        def has_met() -> bool:
            return contact.is_made and expected <= contact.connected

        limit = 0 if waiting.has_played and needs_reset else waiting.connect_time
        await self._until(has_met, limit)
        if waiting.has_played and not has_met():
            names = ", ".join(name for name in run.simulation.connections if name not in contact.connected)
            waiting.tell(f"Reset or restart the {self._dut} now ({names}). The run goes on once it connects.")
            limit = _TIME_TO_RESET
            await self._until(has_met, limit)
        if not contact.is_made:
            return self._explain_absence(runtime, limit)
        if starts_on_contact:
            runtime.call(run.start)
        return None

    async def _wait_for_end(self, runtime: LiveRuntime, program: Program) -> None:
        """Wait for the run's result. A program that ends first fails the run."""
        await self._until(self._is_over)
        if not self._is_over():
            await ProgramLog(runtime, program.log).trace_rest()
        if program.exit_code == 0:
            # It may have done all that was asked, with its last frames still under way.
            await self._until(self._is_over, _TIME_FOR_LAST_FRAMES, despite_exit=True)
        if not self._is_over():
            runtime.call(self._run.fail, _exit_violation(self._dut, program))
            await runtime.settle()

    def _on_host(self, duration: int) -> int:
        """Return how much of our time passes during this much of the host's."""
        return round(duration * self._speed)

    async def _until(
        self, is_done: Callable[[], bool], limit: int | None = None, *, despite_exit: bool = False
    ) -> None:
        """Wait until `is_done`, until the program has exited, or until the `limit` has passed."""
        program = None if despite_exit else self._program
        with nullcontext() if limit is None else trio.move_on_after(limit / SECOND):
            await _poll(
                lambda: is_done() or (program is not None and program.exit_code is not None),
                _SECONDS_BETWEEN_POLLS * self._speed,
            )

    def _explain_absence(self, runtime: LiveRuntime, waited: int) -> str:
        explanation = self._describe_absence(runtime, waited)
        if advice := self._run.fitting_settings():
            return f"{explanation} {advice}"
        if self._waiting.has_free_ports and not self._contact.has_sent_frame:
            return f"{explanation} {_ABOUT_FREE_PORTS}"
        return explanation

    def _describe_absence(self, runtime: LiveRuntime, waited: int) -> str:
        program = self._program
        troubles = list(dict.fromkeys(each.trouble for each in runtime.transports if each.trouble))
        named = [f"efes-sim {trouble}." for trouble in troubles[:_MOST_TROUBLES_NAMED]]
        if program and program.exit_code is not None:
            advice = " ".join([*named, "It must stay in the foreground until it is ended."])
            return f"`{program.command}` {program.describe_exit()} before it connected. {advice}"
        absence = f"the {self._dut} did not connect within {format_duration(waited)}"
        # One channel is enough, so the trouble of a single one is not the cause.
        if all(transport.trouble for transport in runtime.transports):
            return " ".join([f"{absence}: {troubles[0]}.", *named[1:]])
        sentences = [f"{absence}: {_addresses(runtime)}."]
        causes = sorted({cause for transport in runtime.transports for cause in transport.junk})
        if self._contact.has_sent_frame:
            sentences.append("Frames came, but no SCP connection was made.")
        elif causes:
            sentences.append(f"Only unusable frames came ({', '.join(causes)}).")
        sentences += named
        sentences.append(
            "Compare its settings with `efes-sim check STATION`, or give a longer --connect-time."
        )
        return " ".join(sentences)


async def run_beside(program: Program, testbed: Testbed, runtime: LiveRuntime) -> None:
    """Start a program beside a station that has no scenario, and trace its log until it exits.

    The elements boot first, since the program may ask only once. Its exit is a violation, but the station
    goes on, so that the user can see what it left behind.
    """
    partner, ends = testbed.simulation.context.partner, list(testbed.simulation.ends())
    await runtime.settle()
    with trio.move_on_after(max(_time_to_boot(end.spec) for end in ends) / SECOND):
        await _poll(lambda: not any(map(_is_booting, ends)))
    program.start()
    log = ProgramLog(runtime, program.log)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(log.follow, name="log")
        await _poll(lambda: program.exit_code is not None, _SECONDS_BETWEEN_LAZY_POLLS)
        nursery.cancel_scope.cancel()
    partner.ending = program.describe_exit()
    await log.trace_rest()
    violation = _exit_violation(testbed.setup.dut, program)
    instead = f"`{program.command}` {partner.ending}"
    if lines := program.log.last_text(0).strip().splitlines():
        instead += f". Its last line was: {lines[-1][:_LONGEST_QUOTE]}"
    runtime.call(testbed.on_violation, replace(violation, instead=instead))


async def _poll(is_done: Callable[[], bool], seconds: float = _SECONDS_BETWEEN_POLLS) -> None:
    while not is_done():  # noqa: ASYNC110
        await trio.sleep(seconds)


def _exit_violation(dut: Side | None, program: Program) -> Violation:
    ending = program.describe_exit()
    return Violation(
        Code.PROGRAM_ENDED, f"the {dut} to keep running", f"it {ending}", cause=f"the {dut} {ending}"
    )


def _speaks_first(end: PdiEnd) -> bool:
    link = end.spec.link
    if link.is_grpc:
        return link.grpc_listener is not end.side
    return link.rasta_client is end.side if link.is_rasta else end.is_primary


def _can_see_listener(ends: Collection[PdiEnd]) -> bool:
    """Only ZeroMQ and gRPC show a listener without a frame being sent."""
    return all(_speaks_first(end) and not end.spec.link.is_rasta for end in ends)


async def _until_all_listen(ends: Collection[PdiEnd], give_up: Callable[[], bool]) -> None:
    links = [end.spec.link for end in ends]
    await until_listening({link.endpoint for link in links if link.is_stub}, give_up)
    # Port 0 is refused with the reason when the sockets are opened.
    if addresses := {link.grpc_address for link in links if link.is_grpc and link.grpc_address.port}:
        from efes_sim.runtime.transports.grpc.dialler import until_grpc_listens

        await until_grpc_listens(addresses, give_up)


def _is_booting(end: PdiEnd) -> bool:
    """Whether an element of ours is on its way to taking a connection. One without power is not."""
    if not isinstance(end, FieldElement):
        return False
    return end.est == BOOTING or (end.est == "INITIALISING" and not end.accepts_scp())


def _time_to_boot(spec: ElementSpec) -> int:
    """Return how long to wait for an element of ours. A step may keep it from ever being ready."""
    boot_time: int = getattr(spec.settings, "boot_time", 0)
    return boot_time + (spec.timers["Con_tmax_No_Maintenance"] if spec.maintenance else 0) + SECOND


def _time_to_listen(end: PdiEnd) -> int:
    """A listener boots first. In Baseline 3 it may lose a connection that comes too early (E10)."""
    spec = end.spec
    if spec.is_field_element and end.side is Side.ELEMENT:  # The listener is an interlocking.
        return 0
    boot_time: int = getattr(spec.settings, "boot_time", 0)
    return boot_time + (spec.link.retry_pause if spec.baseline == 3 else 0)


def _addresses(runtime: LiveRuntime) -> str:
    phrases = [
        f"{'listening on' if transport.listens else 'calling'} {transport.address}"
        for transport in runtime.transports[:_MOST_ADDRESSES_NAMED]
    ]
    if (others := len(runtime.transports) - _MOST_ADDRESSES_NAMED) > 0:
        phrases.append(f"using {others} more")
    return f"efes-sim is {' and '.join(phrases)}"
