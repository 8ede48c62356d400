"""The output of a program that keeps its own clock, read as it comes and cut into lines."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

_LONGEST_LINE = 8192
_BYTES_KEPT = 8192
_BYTES_IN_A_READ = 2**16
# A program may write this much at once, and this much in each further second. A line counts with its record.
_ALLOWANCE = 2**20
_ALLOWANCE_IN_A_SECOND = 2**18
_BYTES_OF_A_RECORD = 100
# During a flood, the last lines of each period are kept.
_SECONDS_OF_A_PERIOD = 1
_LINES_OF_A_PERIOD = 20
_SECONDS_BETWEEN_READS_OF_A_FLOOD = 0.002


class ProgramOutput:
    """Empties a pipe on a thread of its own, so that the program is never stalled by it.

    Memory and the trace stay bounded: a long line is cut, and of a flood only samples are kept.
    """

    def __init__(self, descriptor: int) -> None:
        self.on_lines: Callable[[], object] = lambda: None
        """Called on the reading thread, when there is something new to take."""
        self._lock = threading.Lock()
        self._end = b""
        self._line_start = b""
        self._lines: deque[bytes] = deque()
        self._allowance: float = _ALLOWANCE
        self._allowance_time = time.monotonic()
        self._flood_start: float | None = None
        self._flood_lines: deque[bytes] = deque(maxlen=_LINES_OF_A_PERIOD)
        self._flood_count = 0
        self._reader = threading.Thread(target=self._read, args=(descriptor,), daemon=True)
        self._reader.start()

    @property
    def is_over(self) -> bool:
        """Whether every process has closed the pipe, and all is read."""
        return not self._reader.is_alive()

    def take(self, most: int) -> list[str]:
        """Return the next lines, without their line ends."""
        with self._lock:
            if self._flood_start is not None and time.monotonic() >= self._flood_start + _SECONDS_OF_A_PERIOD:
                self._end_period()
            lines = [self._lines.popleft() for _ in range(min(most, len(self._lines)))]
        return [line.removesuffix(b"\r").decode(errors="replace") for line in lines]

    def flush(self) -> None:
        """Let `take` return what is held back: the end of a flood, and a last line without a line end."""
        with self._lock:
            self._end_period()
            if self._line_start:
                self._lines.append(self._line_start)
                self._line_start = b""

    def last_text(self, seconds: float) -> str:
        """Return the end of the output. Wait so long for the pipe to be closed."""
        self._reader.join(seconds)
        return self._end.decode(errors="replace")

    def _read(self, descriptor: int) -> None:
        with suppress(OSError):
            while data := os.read(descriptor, _BYTES_IN_A_READ):
                with self._lock:
                    self._add(data)
                if self._flood_start is not None:
                    time.sleep(_SECONDS_BETWEEN_READS_OF_A_FLOOD)
                elif self._lines:
                    self.on_lines()
                elif len(data) == _BYTES_IN_A_READ:  # A line without end.
                    time.sleep(_SECONDS_BETWEEN_READS_OF_A_FLOOD)
        os.close(descriptor)
        self.flush()
        self.on_lines()

    def _add(self, data: bytes) -> None:
        self._end = (self._end + data)[-_BYTES_KEPT:]
        whole, has_line_end, start = (self._line_start + data).rpartition(b"\n")
        self._line_start = start[:_LONGEST_LINE]
        if not has_line_end:
            return
        count = whole.count(b"\n") + 1
        if self._flood_start is None and self._is_allowed(len(whole) + count * _BYTES_OF_A_RECORD):
            self._lines += (line[:_LONGEST_LINE] for line in whole.split(b"\n"))
            return
        if self._flood_start is None:
            self._flood_start = time.monotonic()
        self._flood_count += count
        last = whole.rsplit(b"\n", _LINES_OF_A_PERIOD)[-_LINES_OF_A_PERIOD:]
        self._flood_lines += (line[:_LONGEST_LINE] for line in last)

    def _is_allowed(self, cost: int) -> bool:
        now = time.monotonic()
        earned = (now - self._allowance_time) * _ALLOWANCE_IN_A_SECOND
        self._allowance, self._allowance_time = min(_ALLOWANCE, self._allowance + earned), now
        if cost > self._allowance:
            return False
        self._allowance -= cost
        return True

    def _end_period(self) -> None:
        if left_out := self._flood_count - len(self._flood_lines):
            note = f"(efes-sim left out {left_out:,} lines here: the program writes more than a trace keeps)"
            self._lines.append(note.encode())
        self._lines += self._flood_lines
        self._flood_lines.clear()
        self._flood_start, self._flood_count = None, 0
