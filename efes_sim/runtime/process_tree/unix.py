"""A process tree on Unix. It runs under a keeper, which keeper.py describes."""

import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

_KEEPER = Path(__file__).with_name("keeper.py")


class ProcessTree:
    """A shell command, and all processes that it starts."""

    def __init__(self, command: str, output: IO[bytes]) -> None:
        self._exit_code: int | None = None
        self._connection, far_end = socket.socketpair()
        self._connection.setblocking(False)
        with far_end:
            self._keeper = subprocess.Popen(
                [sys.executable, "-P", _KEEPER, str(far_end.fileno()), command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )

    def poll(self) -> int | None:
        """Return the shell's exit code, or None while it runs. A signal gives its negative number."""
        if self._exit_code is None:
            with suppress(BlockingIOError):
                told = self._connection.recv(64)
                self._exit_code = int(told) if told else self._keeper.wait()
        return self._exit_code

    def end(self) -> bool:
        """End all processes. Return whether they are known to be gone."""
        with self._connection:
            with suppress(OSError):  # The keeper may be gone.
                # Unlike `close`, this also works while a fork of this process has a copy of the socket.
                self._connection.shutdown(socket.SHUT_WR)
            return self._keeper.wait() == 0
