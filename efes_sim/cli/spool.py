"""Output that never blocks, so that a pipe which nobody drains cannot cost a live station its connections."""

import io
import os
import stat
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_MOST_WAITING_LINES = 20_000
_LINES_PER_WRITE = 32
_SECONDS_OF_PATIENCE = 1.0
_SECONDS_BETWEEN_TRIES = 0.01


class Spool(io.TextIOBase):
    """A text stream whose `write` only queues the lines. A thread writes them to the real stream.

    Lines that find no room in the queue are dropped, and a notice in their place says how many.
    """

    def __init__(self, stream: TextIO, room: int = _MOST_WAITING_LINES) -> None:
        self._stream = stream
        self._room = room
        # Past the buffer, whose lock a blocked thread would still hold when Python ends.
        self._raw: Any = getattr(stream.buffer, "raw", stream.buffer)
        self._lines: deque[str] = deque()
        self._unfinished = ""
        self._dropped = 0
        self._being_written = 0
        self._ending = False
        self._error: OSError | None = None
        self._changed = threading.Condition()
        threading.Thread(target=self._write_all, daemon=True).start()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, text: str) -> int:
        with self._changed:
            if self._error:
                raise self._error
            *lines, self._unfinished = (self._unfinished + text).split("\n")
            # Once one is dropped, all are until the rest has left, so that there is one gap and not many.
            room = 0 if self._dropped else self._room - len(self._lines)
            self._lines += lines[:room]
            self._dropped += len(lines[room:])
            self._changed.notify_all()
        return len(text)

    def finish(self) -> int:
        """Wait for as long as the reader reads. Returns how many lines it has neither got nor heard of."""
        with self._changed:
            self._ending = True
            self._changed.notify_all()
            while self._unwritten and not self._error and self._changed.wait(_SECONDS_OF_PATIENCE):
                pass
            return 0 if self._error else self._unwritten

    @property
    def _unwritten(self) -> int:
        return len(self._lines) + self._dropped + self._being_written

    def _write_all(self) -> None:
        try:
            while lines := self._next_lines():
                text = os.linesep.join([*lines, ""])
                self._send(text.encode(self._stream.encoding, "backslashreplace"))
        except OSError as error:
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def _next_lines(self) -> list[str]:
        with self._changed:
            self._being_written = 0
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._unwritten or self._ending)
            if self._dropped and not self._lines:
                self._being_written, self._dropped = self._dropped, 0
                return [_notice(self._being_written)]
            self._being_written = min(len(self._lines), _LINES_PER_WRITE)
            return [self._lines.popleft() for _ in range(self._being_written)]

    def _send(self, data: bytes) -> None:
        while True:
            written = self._raw.write(data) or 0  # A full pipe that does not block gives None.
            data = data[written:]
            if not data:
                return
            time.sleep(_SECONDS_BETWEEN_TRIES)


def _notice(count: int) -> str:
    return f"efes-sim: {count} lines were dropped, because the output was not read in time"


@contextmanager
def spooled_output() -> Iterator[None]:
    """Spool standard output and standard error, where they could block."""
    out, err = _blocking_file(sys.stdout), _blocking_file(sys.stderr)
    # With 2>&1, one spool keeps the lines in order.
    is_shared = out is not None and err is not None and out.st_ino != 0 and os.path.samestat(out, err)
    with ExitStack() as stack:
        if err:
            errors = Spool(sys.stderr)
            stack.callback(errors.finish)
            stack.enter_context(redirect_stderr(errors))
        if is_shared:
            stack.enter_context(redirect_stdout(errors))
        elif out:
            results = Spool(sys.stdout)
            stack.callback(_finish, results)
            stack.enter_context(redirect_stdout(results))
        yield


def _finish(spool: Spool) -> None:
    if lost := spool.finish():
        print(_notice(lost), file=sys.stderr)


def _blocking_file(stream: TextIO) -> os.stat_result | None:
    """Return the status of a stream that can block; None for a plain file, or one that is no file."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return None
    return None if stat.S_ISREG(status.st_mode) else status
