"""One side of a station as a lockstep program. It takes its time from whoever writes to its input."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from efes_protocol.scp import Established, Output, Received, Terminated
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.errors import describe
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.runtime.attachment import Attachment
from efes_sim.runtime.lockstep.lines import Level, hex_of
from efes_sim.runtime.lockstep.link import check_level
from efes_sim.station.config import Station
from efes_sim.station.ends import PdiEnd
from efes_sim.testbench.testbed import Clock, Setup, Testbed


def play_in_lockstep(
    station: Station, side: Side, level: Level, lines: Iterable[bytes], output: BinaryIO, log: BinaryIO
) -> None:
    """Answer the lines until they end. Raises InputError for a known line that cannot be read."""
    check_level(level, station)
    output.write(f"hello 1 {level} reusable\n".encode())
    output.flush()
    run: _Run | None = None
    for number, data in enumerate(lines, 1):
        line = data.decode(errors="replace").removesuffix("\n").removesuffix("\r")
        word, _, rest = line.partition(" ")
        try:
            if word == "start":
                run = _Run(station, side, level, int(rest), log)
            elif run and word == "go":
                log.flush()
                output.write(run.end_turn().encode())
                output.flush()
            elif run:
                run.take(word, rest)
        except ValueError:
            raise InputError(
                printable(f"line {number} of the input cannot be read: {describe(line)}")
            ) from None


class _Run:
    """All that the program knows between one `start` and the next."""

    def __init__(self, station: Station, side: Side, level: Level, seed: int, log: BinaryIO) -> None:
        if level == "telegrams":  # The lines name each element, whether or not it shares its connection.
            elements = {name: replace(spec, controller=()) for name, spec in station.elements.items()}
            station = replace(station, elements=elements)
        testbed = Testbed(station, Setup((side,), Clock.VIRTUAL, Attachment()), seed=seed, monitored=False)
        self._clock = testbed.virtual_clock
        self._simulation = testbed.simulation
        self._log = log
        self._answer: list[str] = []
        self._ends = {end.spec.id: end for end in self._simulation.ends()}
        self._scps: dict[str, _PlayedScp] = {}
        for end in self._simulation.link_ends():
            if level == "telegrams":
                self._scps[end.spec.id] = _PlayedScp(end, self._answer.append)
            else:
                end.scp.frames_out.connect(partial(self._send_frame, end.spec.id))
        testbed.trace.listen(self._on_record)
        testbed.start()

    def take(self, word: str, rest: str) -> None:
        if word == "time":
            self._clock.run_to(int(rest))
        elif word in ("up", "down") and (scp := self._scps.get(rest)):
            scp.set_connected(word == "up")
        elif word == "telegram":
            text, name = rest.split(" ", 1)
            if scp := self._scps.get(name):
                scp.deliver(_bytes(text))
        elif word == "frame":
            channel, text, name = rest.split(" ", 2)
            if end := self._ends.get(name):
                end.scp.frames_in.carry(_bytes(text), int(channel) - 1)
        elif word == "command" and Side.INTERLOCKING in self._simulation.sides:
            self._simulation.operator.obey(rest)

    def end_turn(self) -> str:
        agenda = self._simulation.agenda
        self._clock.run_to(agenda.now)
        for scp in self._scps.values():
            scp.end_turn()
        answer = "".join(self._answer)
        self._answer.clear()
        return f"{answer}wake {agenda.next_time or 'never'}\n"

    def _send_frame(self, name: str, frame: bytes, path: Hashable) -> None:
        assert isinstance(path, int)
        self._answer.append(f"frame {path + 1} {hex_of(frame)} {name}\n")

    def _on_record(self, record: Record) -> None:
        if record.kind == "output":
            self._log.write(f"{record.data['text']}\n".encode())
            self._log.flush()


def _bytes(text: str) -> bytes:
    return b"" if text == "-" else bytes.fromhex(text)


class _PlayedScp:
    """An SCP that the other side plays for us. It turns calls into lines, and lines into events."""

    # The other side keeps the pauses between attempts, so this end only says whether it wants a connection.
    initiator = False
    deadline = None

    def __init__(self, end: PdiEnd, write: Callable[[str], None]) -> None:
        self._name = end.spec.id
        self._write = write
        self._is_open = self._is_connected = self._has_asked = False
        self._tell = end.scp.substitute(self)

    def open(self, now: int) -> Sequence[Output]:
        self._is_open = True
        return ()

    def close(self, now: int) -> Sequence[Output]:
        was_connected, self._is_open, self._is_connected = self._is_connected, False, False
        self.end_turn()
        return [Terminated("normal", False)] if was_connected else ()

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        self._write(f"telegram {hex_of(telegram)} {self._name}\n")
        return ()

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        return ()

    def wake(self, now: int) -> Sequence[Output]:
        return ()

    def set_connected(self, is_connected: bool) -> None:
        """Take an `up` or a `down`. One that is about a connection that we have closed is out of date."""
        if is_connected and self._is_open and self._has_asked and not self._is_connected:
            self._is_connected = True
            self._tell([Established()])
        elif self._is_connected and not is_connected:
            self._is_open = self._is_connected = False
            self._tell([Terminated("ended", True)])

    def deliver(self, telegram: bytes) -> None:
        if self._is_connected:
            self._tell([Received(telegram)])

    def end_turn(self) -> None:
        """Say whether a connection is wanted, if that has changed."""
        if self._is_open != self._has_asked:
            self._has_asked = self._is_open
            self._write(f"{'open' if self._is_open else 'close'} {self._name}\n")
