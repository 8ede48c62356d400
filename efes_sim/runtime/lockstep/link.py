"""Joins a lockstep program to a simulation: it books the turns, and carries what they hold."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.agenda import Timer
from efes_sim.base.files import InputError, printable
from efes_sim.base.trace import Trace
from efes_sim.base.trace.data import TurnData
from efes_sim.checks.violation import Code, Violation
from efes_sim.runtime.attachment import Attachment, Wire
from efes_sim.runtime.lockstep.lines import (
    Hello,
    Level,
    Order,
    ProgramError,
    hex_of,
    read_order,
    read_wake,
    unreadable,
)
from efes_sim.station.config import Station
from efes_sim.station.context import Context
from efes_sim.station.ends import PdiEnd
from efes_sim.station.inbox import Inbox
from efes_sim.station.links.factory import make_scp_end
from efes_sim.station.simulation import Simulation

_SEEDS = 2**31
# Below the usual time between heartbeats, at which a program with its own SCP wakes without polling.
_LONGEST_MIXED_CYCLE = 250 * MILLISECOND
# Far more than a program needs that polls every 100 microseconds, or that gets each heartbeat by itself.
_MOST_TURNS_IN_A_SECOND = 20_000
_MORE_TURNS_FOR_AN_ELEMENT = 100
_MOST_TURNS_IN_AN_INSTANT = 5000
_MOST_LINES_IN_A_SECOND = 200_000


def check_level(level: Level, station: Station) -> None:
    """Raise InputError if the station's links cannot be attached at this level."""
    on_grpc = (name for name, spec in station.elements.items() if spec.link.is_grpc)
    if level == "frames" and (name := next(on_grpc, None)):
        problem = (
            f"the frames level of lockstep needs an SCP with frames, but {name} is on gRPC, which has none"
        )
        way_out = 'Use the telegrams level ("hello 1 telegrams"), or set link.protocol to stub or rasta.'
        raise InputError(f"{printable(problem)}\n{way_out}")


class TurnTaker(ABC):
    """What answers the turns: a process, or in a replay the trace. Its methods raise ProgramError."""

    @abstractmethod
    def greet(self) -> Hello: ...

    @abstractmethod
    def answer(self, now: int, turn: str) -> list[str]:
        """Hand over the lines of a turn, and return those of the answer. The last one is `wake`."""

    @abstractmethod
    def take_log(self, *, is_last: bool = False) -> list[str]:
        """Return the new lines of the log. The last time, that includes a line that lacks its end."""

    def note_unknown(self, element: str) -> None:
        """Learn that a line was ignored, because the station has no such element."""
        return

    def cycle(self, measured: int) -> int:
        """Return the program's cycle, given the one that its `wake` lines show."""
        return measured


@dataclass(frozen=True)
class Lockstep(Attachment):
    """The other side is a program that takes its time from the agenda."""

    in_lockstep = True
    program: TurnTaker
    known_elements: Container[str]
    """The ids of the station that the program was told of. A run may simulate only some of them."""

    def connect(self, simulation: Simulation, report: Callable[[Violation], object]) -> None:
        LockstepLink(simulation, self.program, self.known_elements, report)


class LockstepLink:
    """Gives a program a turn whenever something has arrived for it, or its `wake` is due.

    A turn comes last in its instant, so that it holds all that has arrived by then. After the program's first
    error there are no more turns.
    """

    def __init__(
        self,
        simulation: Simulation,
        program: TurnTaker,
        known_elements: Container[str],
        report: Callable[[Violation], object],
    ) -> None:
        self._simulation = simulation
        self._agenda = simulation.agenda
        self._trace = simulation.trace
        self._program = program
        self._known_elements = known_elements
        self._report = report
        self._level: Level = "frames"
        self._ends: dict[str, _ProgramEnd] = {}
        self._opening = f"start {simulation.context.seed % _SEEDS}\n"
        self._arrived: list[str] = []
        self._is_turn_due = self._has_failed = False
        self._wake = Timer(self._agenda, self._ask_for_turn)
        self._cycle = _CycleMeter(simulation.station.reaction_time)
        self._loop_guard = _LoopGuard(len(simulation.connections))
        self._partner = simulation.context.partner
        self._partner.write_line = lambda text: self._hand_over(f"command {text}\n")
        self._partner.take_due_turn = self._take_turn_if_due
        self._agenda.call_next(self._begin)

    def _begin(self) -> None:
        try:
            self._level = self._program.greet().level
        except ProgramError as error:
            self._fail(error)
            return
        check_level(self._level, self._simulation.station)
        self._record_turn({"level": self._level})
        end_class = _FramesEnd if self._level == "frames" else _TelegramsEnd
        for first in self._simulation.link_ends():
            names = (end.spec.id for end in first.controller)
            self._ends |= dict.fromkeys(names, end_class(first, self._hand_over))
        self._ask_for_turn()

    def _hand_over(self, line: str) -> None:
        if not self._has_failed:
            self._arrived.append(line)
            self._ask_for_turn()

    def _ask_for_turn(self) -> None:
        if not self._is_turn_due:
            self._is_turn_due = True
            self._agenda.call_later(0, self._take_turn_if_last)

    def _take_turn_if_last(self) -> None:
        if self._is_turn_due and self._agenda.is_due_by(self._agenda.now):
            self._agenda.call_later(0, self._take_turn_if_last)
        else:
            self._take_turn_if_due()

    def _take_turn_if_due(self) -> None:
        if not self._is_turn_due or self._has_failed or not self._ends:
            return
        now = self._agenda.now
        turn = f"{self._opening}time {now}\n{''.join(self._arrived)}go\n"
        self._is_turn_due, self._opening, self._arrived = False, "", []
        try:
            *lines, last = self._program.answer(now, turn)
            orders = list(self._read(lines)) if lines else ()
            wake = read_wake(last, now)
            self._loop_guard.count(now, lines, last)
        except ProgramError as error:
            self._fail(error)
            return
        has_logged = self._record_log()
        cycle = self._program.cycle(self._cycle.note(now, wake))
        if cycle != self._partner.cycle:
            self._partner.cycle = cycle
            self._record_turn({"lines": lines, "cycle": cycle})
        elif lines or has_logged:
            self._record_turn({"lines": lines})
        self._wake.set(wake)
        for order in orders:
            if end := self._ends.get(order.element):
                end.carry_out(order)

    def _read(self, lines: list[str]) -> Iterator[Order]:
        for line in lines:
            order = read_order(line, self._level, self._known_elements)
            if order.channel > 1 and (end := self._ends.get(order.element)) and not end.spec.link.is_rasta:
                raise unreadable(line, "the stub has only channel 1", "Channels count from 1", "channel")
            if order.element not in self._known_elements:
                self._program.note_unknown(order.element)
            yield order

    def _record_log(self, *, is_last: bool = False) -> bool:
        lines = self._program.take_log(is_last=is_last)
        for text in lines:
            self._trace.record(None, "output", {"text": text})
        return bool(lines)

    def _record_turn(self, data: TurnData) -> None:
        # Only a replay needs these, and at the frames level there is one for each heartbeat.
        if self._trace.with_rasta_frames:
            self._trace.record(None, "turn", data)

    def _fail(self, error: ProgramError) -> None:
        self._has_failed = True
        self._wake.cancel()
        self._record_log(is_last=True)
        violation = error.violation
        try:
            list(self._read(error.earlier_lines))
        except ProgramError as earlier:
            violation = earlier.violation
        failure = {"code": violation.code.value, "cause": violation.cause}
        self._record_turn(
            {"failure": failure | {"expected": violation.expected, "instead": violation.instead}}
        )
        self._report(violation)


class _ProgramEnd(ABC):
    """The program's end of the link to one of our ends."""

    def __init__(self, ours: PdiEnd, hand_over: Callable[[str], None]) -> None:
        self.spec = ours.spec
        self._hand_over = hand_over
        self._wire = partial(Wire, ours.context.agenda, ours.spec.link.delay)

    @abstractmethod
    def carry_out(self, order: Order) -> None: ...


class _FramesEnd(_ProgramEnd):
    """The program has its own SCP, so its frames go straight onto the link."""

    def __init__(self, ours: PdiEnd, hand_over: Callable[[str], None]) -> None:
        super().__init__(ours, hand_over)
        self._agenda = ours.context.agenda
        self._to_us = self._wire(ours.scp.frames_in)
        self._channels = len(self.spec.link.channel_ends()) or 1
        ours.scp.frames_out.connect(self._carry)

    def _carry(self, frame: bytes, path: Hashable) -> None:
        assert isinstance(path, int)
        line = f"frame {path + 1} {hex_of(frame)} {self.spec.id}\n"
        self._agenda.call_later(self.spec.link.delay, self._hand_over, line)

    def carry_out(self, order: Order) -> None:
        if order.channel <= self._channels:  # A channel that the station lacks is a cable that is not there.
            self._to_us.carry(order.data, order.channel - 1)


class _TelegramsEnd(_ProgramEnd):
    """We play the program's SCP, with a second end of the link. So every fault of a link acts as usual.

    That end writes to no trace, since it stands for a part of the program.

    The program names each element of a shared connection by itself. The connection is made while any of them
    is open. `close` ends it for all, as it would on a real one.
    """

    def __init__(self, ours: PdiEnd, hand_over: Callable[[str], None]) -> None:
        super().__init__(ours, hand_over)
        agenda = ours.context.agenda
        context = Context(agenda, Trace(agenda), ours.context.seed)
        self.inbox = Inbox(context)
        self._side = ours.side.partner
        self._ours = {end.spec.id: end for end in ours.controller}
        self._addresses = ours.scp.addresses
        self._open: set[str] = set()
        # The elements for which the program has had `up`, and no `down` since.
        self._up: set[str] = set()
        self._scp = make_scp_end(self.spec, self._side, context, self)
        self._scp.frames_out.connect(self._wire(ours.scp.frames_in).carry)
        ours.scp.frames_out.connect(self._wire(self._scp.frames_in).carry)

    def carry_out(self, order: Order) -> None:
        if order.verb == "open":
            self._open.add(order.element)
            self._scp.set_enabled(True)
            if self._scp.connected:
                self.scp_established()
        elif order.verb == "close":
            self._open.discard(order.element)
            self._scp.set_enabled(bool(self._open))
            if order.element in self._up or not self._open:
                self._scp.close()
        elif order.element not in self._up:
            self._discard(order.element, order.data, "no SCP connection")
        elif len(order.data) not in self.spec.link.telegram_sizes:
            self._discard(order.element, order.data, f"the SCP cannot carry {len(order.data)} bytes")
        else:
            self._scp.send(order.data)

    def _discard(self, element: str, telegram: bytes, cause: str) -> None:
        end = self._ours[element]
        what = end.spec.codec.name_of(telegram) or "telegram"
        end.record("discard", {"side": self._side.value, "what": what, "cause": cause, "requirement": None})

    def scp_established(self) -> None:
        for name in self._ours:
            if name in self._open and name not in self._up:
                self._up.add(name)
                self._hand_over(f"up {name}\n")

    def scp_terminated(self) -> None:
        for name in self._ours:
            if name in self._up:
                self._hand_over(f"down {name}\n")
        self._up.clear()

    def scp_received(self, telegram: bytes) -> None:
        name = self._addresses.element_for(telegram, self._side.partner) if self._addresses else self.spec.id
        if name in self._up:
            self._hand_over(f"telegram {hex_of(telegram)} {name}\n")
        else:
            self._discard(name, telegram, "the program has not opened this element")

    def publish_if_unusual(self, variable: str, value: Any, *, usual: Any) -> None:
        """Do nothing: the program has no variables here."""


class _CycleMeter:
    """Finds the cycle of a program that polls, and so acts on a timer only at its next tick.

    Such a program moves its `wake` on by the same step each time, counted from the present or from its last
    tick. Or it mixes ticks with exact timers, and then never sleeps for long.
    """

    def __init__(self, reaction_time: int) -> None:
        self._longest_cycle = reaction_time
        self._step: int | None = None
        self._is_regular = self._always_wakes = True
        self._last_wake = self._longest_sleep = 0

    def note(self, now: int, wake: int | None) -> int:
        """Take a turn's `wake`, and return the cycle, or 0."""
        if wake is None or not self._always_wakes:
            self._always_wakes = False
            return 0
        if self._step is None:
            self._step = wake - now
        if wake not in (self._last_wake, self._last_wake + self._step, now + self._step):
            self._is_regular = False
        self._last_wake, self._longest_sleep = wake, max(self._longest_sleep, wake - now)
        limit = self._longest_cycle if self._is_regular else min(self._longest_cycle, _LONGEST_MIXED_CYCLE)
        return self._longest_sleep if self._longest_sleep <= limit else 0


class _LoopGuard:
    """Notices turns that follow one another while almost no time passes."""

    def __init__(self, elements: int) -> None:
        self._most_turns = _MOST_TURNS_IN_A_SECOND + _MORE_TURNS_FOR_AN_ELEMENT * elements
        self._most_lines = _MOST_LINES_IN_A_SECOND + _MORE_TURNS_FOR_AN_ELEMENT * elements
        self._since = self._instant = 0
        self._turns = self._lines = self._turns_in_instant = 0

    def count(self, now: int, lines: list[str], wake: str) -> None:
        if now >= self._since + SECOND:
            self._since, self._turns, self._lines = now, 0, 0
        if now != self._instant:
            self._instant, self._turns_in_instant = now, 0
        self._turns += 1
        self._turns_in_instant += 1
        self._lines += len(lines)
        if self._turns_in_instant > _MOST_TURNS_IN_AN_INSTANT:
            what = f"took {_MOST_TURNS_IN_AN_INSTANT:,} turns in one instant"
        elif self._turns > self._most_turns:
            what = f"took {self._most_turns:,} turns in less than a simulated second"
        elif self._lines > self._most_lines:
            what = f"wrote {self._most_lines:,} lines in less than a simulated second"
        else:
            return
        answer = ", ".join(f'"{line[:60]}"' for line in [*lines[:2], wake])
        instead = (
            f"the program {what}. At {now} microseconds it answered {answer}. "
            'Ask for a turn only when a timer is due, in microseconds, or write "wake never"'
        )
        raise ProgramError(
            Violation(Code.ENDLESS_TURNS, "time to go on", instead, cause="an endless loop of turns")
        )
