"""The three standard streams of a lockstep program.

Neither side may block the other. A program may answer before it has read all of a long turn, and it may write
any amount to its log. So we write and read in turns, as far as each pipe allows.
"""

import os
import queue
import select
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress

_CHUNK = 2**16
_MOST_LOG_BYTES = 2**20


class Pipes(ABC):
    """Our ends of the streams. Hand `far_ends` to the program, and then call `release_far_ends`."""

    far_ends: tuple[int, int, int]

    def __init__(self) -> None:
        self._log = bytearray()
        self._log_left_out = 0

    def release_far_ends(self) -> None:
        for descriptor in self.far_ends:
            os.close(descriptor)

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send to the program's input. It never blocks: what does not fit yet leaves during `read`."""

    @abstractmethod
    def read(self, deadline: float) -> bytes | None:
        """Return more of its output: no bytes at its end, and None once `time.monotonic()` is past this."""

    @abstractmethod
    def end_input(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _read_log(self) -> bytes:
        """Return more of the log, or no bytes if there is none at present."""

    def take_log(self) -> tuple[bytes, int]:
        """Return what is new in the log, and how many bytes before that were left out of a flood."""
        # Bounded, since a program that hangs may write without end.
        for _ in range(_MOST_LOG_BYTES // _CHUNK):
            if not (data := self._read_log()):
                break
            self._log += data
        if not self._log:
            return b"", 0
        self._trim_log()
        taken = bytes(self._log), self._log_left_out
        self._log.clear()
        self._log_left_out = 0
        return taken

    def _trim_log(self) -> None:
        if (surplus := len(self._log) - _MOST_LOG_BYTES) > 0:
            del self._log[:surplus]
            self._log_left_out += surplus


if sys.platform != "win32":

    class PolledPipes(Pipes):
        """Pipes that one thread serves by `poll`."""

        def __init__(self) -> None:
            super().__init__()
            (stdin, self._input), (self._output, stdout), (self._errors, stderr) = (os.pipe() for _ in "123")
            self.far_ends = stdin, stdout, stderr
            os.set_blocking(self._input, False)
            self._unsent = b""
            self._all, self._log_alone = select.poll(), select.poll()
            self._all.register(self._output, select.POLLIN)
            for poll in (self._all, self._log_alone):
                poll.register(self._errors, select.POLLIN)

        def write(self, data: bytes) -> None:
            was_waiting = bool(self._unsent)
            data = self._unsent + data
            try:
                self._unsent = data[os.write(self._input, data) :]
            except BlockingIOError:
                self._unsent = data
            except BrokenPipeError:  # The end of its output will tell.
                self._unsent = b""
            if self._unsent:
                self._all.register(self._input, select.POLLOUT)
            elif was_waiting:
                self._all.unregister(self._input)

        def read(self, deadline: float) -> bytes | None:
            while True:
                left = deadline - time.monotonic()
                # It looks even when the time is up, since it may be this process that was held up.
                for descriptor, _ in self._all.poll(min(max(left, 0), 3600) * 1000):
                    if descriptor == self._output:
                        return os.read(descriptor, _CHUNK)
                    if descriptor == self._input:
                        self.write(b"")
                    else:
                        self._log += self._read_log()
                        self._trim_log()
                if left <= 0:
                    return None

        def _read_log(self) -> bytes:
            if not self._log_alone.poll(0):
                return b""
            data = os.read(self._errors, _CHUNK)
            if not data:
                self._all.unregister(self._errors)
                self._log_alone.unregister(self._errors)
            return data

        def end_input(self) -> None:
            if self._input >= 0:
                with suppress(KeyError):
                    self._all.unregister(self._input)
                os.close(self._input)
                self._input = -1

        def close(self) -> None:
            self.end_input()
            os.close(self._output)
            os.close(self._errors)


class ThreadedPipes(Pipes):
    """Pipes with a thread for each, since Windows cannot poll a pipe.

    The log goes to a file. A thread could be late with it, and a line would then count for the wrong turn.
    """

    def __init__(self) -> None:
        super().__init__()
        (stdin, to_program), (from_program, stdout) = os.pipe(), os.pipe()
        self._folder = tempfile.TemporaryDirectory(prefix="efes-sim-", ignore_cleanup_errors=True)
        path = os.path.join(self._folder.name, "log")  # noqa: PTH118
        self.far_ends = stdin, stdout, os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._log_file = open(path, "rb", buffering=0)  # noqa: PTH123, SIM115
        self._to_send: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._received: queue.Queue[bytes] = queue.Queue(maxsize=16)
        self._is_closed = False
        threading.Thread(target=self._keep_writing, args=(to_program,), daemon=True).start()
        threading.Thread(target=self._keep_reading, args=(from_program,), daemon=True).start()

    def write(self, data: bytes) -> None:
        self._to_send.put(data)

    def read(self, deadline: float) -> bytes | None:
        try:
            return self._received.get(timeout=min(max(deadline - time.monotonic(), 0), threading.TIMEOUT_MAX))
        except queue.Empty:
            return None

    def _read_log(self) -> bytes:
        unread = os.fstat(self._log_file.fileno()).st_size - self._log_file.tell()
        if (surplus := unread - _MOST_LOG_BYTES) > 0:
            self._log_file.seek(surplus, os.SEEK_CUR)
            self._log_left_out += surplus
        return self._log_file.read(_CHUNK) or b""

    def end_input(self) -> None:
        self._to_send.put(b"")

    def close(self) -> None:
        self.end_input()
        self._is_closed = True
        with suppress(queue.Empty):  # The thread may be waiting for room.
            self._received.get_nowait()
        self._log_file.close()
        self._folder.cleanup()

    def _keep_writing(self, descriptor: int) -> None:
        with suppress(OSError), open(descriptor, "wb") as pipe:
            while data := self._to_send.get():
                pipe.write(data)
                pipe.flush()

    def _keep_reading(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            while not self._is_closed:
                self._received.put(data := pipe.read(_CHUNK) or b"")
                if not data:
                    return


def open_pipes() -> Pipes:
    if sys.platform == "win32":
        return ThreadedPipes()
    else:  # noqa: RET505  mypy needs it to see that only one branch counts.
        return PolledPipes()
