"""One process of a lockstep program: its greeting, its turns, its log and its end."""

import signal
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.files.errors import describe
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code, Violation
from efes_sim.runtime.lockstep.lines import (
    MOST_LINES_IN_A_TURN,
    ORDERS,
    Hello,
    ProgramError,
    read_hello,
    unreadable,
)
from efes_sim.runtime.lockstep.pipes import open_pipes
from efes_sim.runtime.process_tree import ProcessTree, describe_exit
from efes_sim.station.config.interlocking import LONGEST_LINE

# A shell reports a program that a signal has ended by this code plus the number of the signal.
_SHELLS_SIGNAL_BASE = 128
_SECONDS_TO_EXIT = 2
_SECONDS_BETWEEN_CHECKS = 0.5


class LockstepProcess:
    """A program that has been started, and that answers on its standard output.

    After a `ProgramError` it is of no further use. Its owner calls `end` in every case.
    """

    def __init__(
        self, tree: ProcessTree, command: str, environment: Mapping[str, str], folder: Path, side: Side
    ) -> None:
        self.hello: Hello | None = None
        self.wrote_after_wake = False
        self.has_played = self.has_failed = False
        self.exit_code: int | None = None
        self.turn_timeout = 0
        self._tree = tree
        self._side = side
        self._lines: deque[bytes] = deque()
        self._line_start = b""
        self._log_line_start = b""
        self._pipes = open_pipes()
        try:
            tree.start(command, self._pipes.far_ends, environment, folder)
        finally:
            self._pipes.release_far_ends()

    def greet(self) -> Hello:
        if self.hello is None:
            self.has_failed = True
            self.hello = read_hello(self._next_line(self._deadline(), []))
            self.has_failed = False
        return self.hello

    def answer(self, now: int, turn: str) -> list[str]:
        self.has_failed = True  # Until the answer is whole, since Ctrl-C may come in between.
        self.has_played = True
        self._pipes.write(turn.encode())
        lines: list[str] = []
        try:
            self._read_answer(lines)
        except ProgramError as error:
            error.earlier_lines = lines
            raise
        self.has_failed = False
        return lines

    def _read_answer(self, lines: list[str]) -> None:
        deadline = self._deadline()
        for _ in range(MOST_LINES_IN_A_TURN):
            if not (line := self._next_line(deadline, lines)):
                continue
            lines.append(line)
            word = line.partition(" ")[0]
            if word == "wake":
                # Such lines count for the next turn, so that it does not matter when they are read.
                self.wrote_after_wake |= any(self._lines)
                return
            if word not in ORDERS:  # The run fails anyway. The rest of the turn is wanted only for its log.
                deadline = min(deadline, time.monotonic() + _SECONDS_BETWEEN_CHECKS)
        instead = f"it wrote more than the limit of {MOST_LINES_IN_A_TURN:,} lines in one turn"
        if lines:
            instead += f", the last being {describe(lines[-1])}"
        raise self._error(Code.ENDLESS_TURNS, 'to end its turn with "wake"', instead, "writes without end")

    def take_log(self, *, is_last: bool) -> list[str]:
        data, left_out = self._pipes.take_log()
        if not data and not (is_last and self._log_line_start):
            return []
        *whole, start = ((b"" if left_out else self._log_line_start) + data).split(b"\n")
        self._log_line_start = b"" if is_last else start[: LONGEST_LINE + 1]
        if start and is_last:
            whole.append(start)
        lines = [line[:LONGEST_LINE].removesuffix(b"\r").decode(errors="replace") for line in whole]
        if left_out:
            lines[:1] = [f"(efes-sim left out {left_out:,} bytes here: the limit is 1 MiB of log in a turn)"]
        return lines

    def end(self, patience: float) -> bool:
        """End its input, and its processes after `patience` seconds. Return whether they are gone."""
        try:
            self._pipes.end_input()
            return self._tree.end(patience)
        finally:
            self._pipes.close()

    def _deadline(self) -> float:
        return time.monotonic() + self.turn_timeout / SECOND

    def _next_line(self, deadline: float, earlier: list[str]) -> str:
        while not self._lines:
            if len(self._line_start) > LONGEST_LINE + 1:
                raise _too_long(self._line_start)
            *whole, self._line_start = (self._line_start + self._read(deadline, earlier)).split(b"\n")
            self._lines += whole
        line = self._lines.popleft().removesuffix(b"\r")
        if len(line) > LONGEST_LINE:
            raise _too_long(line)
        try:
            return line.decode()
        except UnicodeDecodeError:
            advice = "Write each line in UTF-8, an ID too"
            raise unreadable(line.decode(errors="replace"), "this is not UTF-8", advice, "encoding") from None

    def _read(self, deadline: float, earlier: list[str]) -> bytes:
        while True:
            # A process that the program has left behind may hold the pipe open.
            data = self._pipes.read(min(deadline, time.monotonic() + _SECONDS_BETWEEN_CHECKS))
            if data:
                return data
            if data is not None or self._tree.poll() is not None:
                raise self._ended()
            if time.monotonic() >= deadline:
                raise self._silent(earlier)

    def _ended(self) -> ProgramError:
        self.exit_code = code = self._tree.poll(_SECONDS_TO_EXIT)
        ending = "closed its standard output" if code is None else describe_exit(code)
        if self.hello is None:
            instead = f'it {ending} before that. It must write "hello 1 telegrams" or "hello 1 frames" first'
            return self._error(Code.PROGRAM_ENDED, "to say hello", instead, ending)
        instead = f"it {ending}"
        if code == 0:
            instead += ". It must run until the end of its input"
        elif code and (number := max(-code, code - _SHELLS_SIGNAL_BASE)) in signal.valid_signals():
            instead += f" (signal {number}: {signal.strsignal(number)})"
        return self._error(Code.PROGRAM_ENDED, "to keep running", instead, ending)

    def _silent(self, earlier: list[str]) -> ProgramError:
        waited = f"{format_duration(self.turn_timeout)} of real time"
        if self._line_start:
            seen = f"it wrote {describe(self._line_start.decode(errors='replace'))} with no line end"
        elif earlier:
            seen = f"it wrote nothing after {describe(earlier[-1])}"
        else:
            seen = "it wrote nothing"
        if self.hello is None:
            expected = f"to say hello within {waited}"
            advice = 'Write "hello 1 telegrams" or "hello 1 frames" first, and flush standard output'
        else:
            expected = f'to end its turn with "wake" within {waited}'
            advice = 'Answer each "go" with "wake", and flush standard output'
        instead = f"{seen}. {advice}. If it is only slow, give a longer --turn-timeout"
        return self._error(Code.PROGRAM_HUNG, expected, instead, "hangs")

    def _error(self, code: Code, expected: str, instead: str, cause: str) -> ProgramError:
        who = f"the {self._side}"
        return ProgramError(Violation(code, f"{who} {expected}", instead, cause=f"{who} {cause}"))


def _too_long(line: bytes) -> ProgramError:
    advice = "End each line with a line feed, and write your log to standard error"
    return unreadable(line[:60].decode(errors="replace"), "the limit is 8 KiB for a line", advice, "length")
