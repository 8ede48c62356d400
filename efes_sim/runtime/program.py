"""The program that `--start` names."""

import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from efes_sim.base.process import signals_held_back

_SECONDS_TO_END = 2
_BYTES_KEPT = 8192


class Program:
    """A program under test, started by a shell command.

    It runs in a process group of its own, so that its children can be ended with it.
    """

    def __init__(self, command: str) -> None:
        self.command = command
        self.output = ""
        """The end of what it wrote, once it has been ended."""
        self._process: subprocess.Popen[bytes] | None = None
        # A file, since a pipe that nobody empties would stall the program.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115

    def start(self) -> None:
        with signals_held_back():
            self._process = subprocess.Popen(
                self.command,
                shell=True,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def exit_code(self) -> int | None:
        return self._process.poll() if self._process else None

    def describe_exit(self) -> str:
        """Return how it has ended by itself, such as "exited with code 1".

        The words are part of a violation's `cause`, so they must not change.
        """
        code = self.exit_code or 0
        return f"exited with code {code}" if code >= 0 else f"was ended by signal {-code}"

    def end(self) -> None:
        if self._process:
            try:
                self._signal(signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_SECONDS_TO_END)
            finally:
                self._signal(signal.SIGKILL)
                self._process.wait()
                self._process = None
        if not self._log.closed:
            with self._log as log:
                log.seek(max(0, log.seek(0, os.SEEK_END) - _BYTES_KEPT))
                self.output = log.read().decode(errors="replace")

    def _signal(self, number: int) -> None:
        if self._process:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, number)

    @contextmanager
    def ended_afterwards(self) -> Iterator[None]:
        """End the program after the block, or when a signal ends this process. Its group gets no signal."""

        def leave(number: int, frame: object) -> None:
            self._signal(signal.SIGKILL)
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

        is_main = threading.current_thread() is threading.main_thread()
        fatal = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT) if is_main else ()
        taken = [number for number in fatal if signal.getsignal(number) == signal.SIG_DFL]
        for number in taken:
            signal.signal(number, leave)
        try:
            yield
        finally:
            self.end()
            for number in taken:
                signal.signal(number, signal.SIG_DFL)
