"""A lockstep program over many runs: when its process is started, kept and ended."""

import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from zlib import crc32

from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.base.files.errors import describe
from efes_sim.base.process import signals_held_back
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import seconds
from efes_sim.runtime.lockstep.lines import ID_ADVICE, Hello
from efes_sim.runtime.lockstep.link import TurnTaker
from efes_sim.runtime.lockstep.process import LockstepProcess
from efes_sim.runtime.process_tree import ProcessTree
from efes_sim.runtime.station_file import StationFile
from efes_sim.station.config import Station
from efes_sim.station.config.partner_data import partner_data

DEFAULT_TURN_TIMEOUT = 10 * SECOND

# Time to write a coverage file or a sanitiser's report.
_SECONDS_TO_EXIT = 2.0
_LINES_KEPT = 20_000
_MOST_UNKNOWN_NAMED = 3
_MOST_WARNINGS = 10
_LOG_LINES_KEPT = 40


class LockstepProgram:
    """The command that `--start` names, with at most one process at a time.

    A process serves one run, or many if it is `reusable` and nothing goes wrong. After `close`, the next run
    starts a new one.
    """

    def __init__(self, command: str, side: Side, turn_timeout: int, tell: Callable[[str], object]) -> None:
        self.command = command
        self.folder = Path.cwd()
        self.turn_timeout = turn_timeout
        self._side = side
        self._tell = tell
        self._told: set[str] = set()
        self._patience = _SECONDS_TO_EXIT
        self._tree: ProcessTree | None = None
        self._process: LockstepProcess | None = None
        self._station: Station | None = None
        self._station_file: StationFile | None = None

    def acquire(self, station: Station) -> LockstepProcess:
        """Return a process that is ready for a run on this station."""
        if station is not self._station and not (self._station and _is_same(station, self._station)):
            self._forget_station()  # A process may have read the file when it started.
            self._station_file = StationFile(station)
        self._station = station
        assert self._station_file is not None
        if self._process is None:
            with signals_held_back():
                self._tree = self._tree or ProcessTree()
                environment = self._station_file.environment
                self._process = LockstepProcess(
                    self._tree, self.command, environment, self.folder, self._side
                )
        self._process.turn_timeout = self.turn_timeout
        return self._process

    def release(self, process: LockstepProcess, *, is_spoilt: bool) -> None:
        """Take a process back after a run, and end it unless it can serve the next."""
        if process.wrote_after_wake:
            self.warn(
                'wrote more after "wake". Those lines counted for its next turn. Write "wake" last, and once'
            )
        process.has_failed |= is_spoilt
        can_serve = process.hello is not None and (process.hello.is_reusable or not process.has_played)
        if process is self._process and (process.has_failed or not can_serve):
            self.end_process()

    def end_process(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        patience, began = 0 if process.has_failed else self._patience, time.monotonic()
        if not process.end(patience):
            self.warn("may have left processes that still run. End them yourself")
            self._close_tree()
        elif patience and time.monotonic() - began >= patience:
            self._patience = 0
            self.warn("does not exit at the end of its input, so efes-sim ends it by a signal")

    def close(self) -> None:
        try:
            self._forget_station()
        finally:
            self._close_tree()

    def _forget_station(self) -> None:
        try:
            self.end_process()
        finally:
            if self._station_file:
                self._station_file.close()
            self._station = self._station_file = None

    def _close_tree(self) -> None:
        tree, self._tree = self._tree, None
        if tree:
            tree.close()

    def warn(self, text: str) -> None:
        if text not in self._told and len(self._told) < _MOST_WARNINGS:
            self._told.add(text)
            self._tell(printable(f"warning: `{self.command}` {text}."))


def _is_same(one: Station, other: Station) -> bool:
    return one == other or partner_data(one) == partner_data(other)


class Session(TurnTaker):
    """A program's part in one run. It keeps the answers, so that two plays of a run can be compared."""

    def __init__(self, program: LockstepProgram, station: Station) -> None:
        self.hello: Hello | None = None
        self.was_reused = False
        self.exit_code: int | None = None
        self._now: int | None = None
        self._log: deque[tuple[int | None, str]] = deque(maxlen=_LOG_LINES_KEPT)
        self._program = program
        self._station = station
        self._process: LockstepProcess | None = None
        self._first_lines: list[tuple[int, str]] = []
        self._checksum = 0
        self._unknown: set[str] = set()
        self._remarks: list[str] = []

    def greet(self) -> Hello:
        self._process = process = self._program.acquire(self._station)
        self.was_reused = process.has_played
        self.hello = process.greet()
        return self.hello

    def answer(self, now: int, turn: str) -> list[str]:
        assert self._process is not None
        self._now = now
        lines = self._process.answer(now, turn)
        if len(self._first_lines) < _LINES_KEPT:
            self._first_lines += [(now, line) for line in lines]
        else:
            self._checksum = crc32("\n".join(lines).encode(), self._checksum)
        return lines

    def take_log(self, *, is_last: bool = False) -> list[str]:
        assert self._process is not None
        lines = self._process.take_log(is_last=is_last)
        if self._remarks:
            lines, self._remarks = lines + self._remarks, []
        if lines:
            self._log += [(self._now, line) for line in lines[-_LOG_LINES_KEPT:]]
        return lines

    def note_unknown(self, element: str) -> None:
        """Say so on the console, and in the log, which a failure shows."""
        if element not in self._unknown and len(self._unknown) < _MOST_UNKNOWN_NAMED:
            self._unknown.add(element)
            text = f"names {describe(element)}, which the station does not have. Those lines are ignored"
            self._program.warn(f"{text}. {ID_ADVICE}")
            self._remarks.append(f"(efes-sim: the program {text})")

    @property
    def last_log(self) -> tuple[str, ...]:
        """The end of this run's log, each line with the time of its turn."""
        return tuple(line if now is None else f"{now / SECOND:7.3f}  {line}" for now, line in self._log)

    def finish(self, *, is_spoilt: bool = False) -> None:
        """Give the process back. One that `is_spoilt` serves no further run."""
        process, self._process = self._process, None
        if process:
            self.exit_code = process.exit_code
            self._program.release(process, is_spoilt=is_spoilt)

    def difference_from(self, later: "Session") -> str | None:
        """Return how the answers of a later play of the same run differ, or None if they do not."""
        for (now, first), (_, second) in zip(self._first_lines, later._first_lines, strict=False):
            if first != second:
                first, second = _where_they_differ(first, second)
                return f"at {seconds(now)} it wrote {first} the first time, and {second} the second time"
        if (len(self._first_lines), self._checksum) != (len(later._first_lines), later._checksum):
            return "its later answers differ"
        return None


def _where_they_differ(first: str, second: str) -> tuple[str, str]:
    """Quote two lines, leaving out a long part that they share."""
    shared = next((i for i, pair in enumerate(zip(first, second, strict=False)) if len(set(pair)) > 1), 0)
    if shared > 30:
        first, second = (f"{line[:14]}...{line[shared - 8 :]}" for line in (first, second))
    return describe(first), describe(second)
