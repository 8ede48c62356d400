"""A process tree on Unix. It runs under a keeper, which keeper.py describes."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

assert sys.platform != "win32" or not TYPE_CHECKING

_KEEPER = Path(__file__).with_name("keeper.py")


class ProcessTree:
    """A shell command, and all processes that it starts. After `end`, it can start a command again."""

    def __init__(self) -> None:
        self._exit_code: int | None = None
        self._are_gone: bool | None = None
        self._has_started = False
        self._unread = b""
        self._connection, far_end = socket.socketpair()
        with far_end:
            self._keeper = subprocess.Popen(
                [sys.executable, "-P", _KEEPER, str(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )

    def start(
        self, command: str, streams: tuple[int, int, int], environment: Mapping[str, str], folder: Path
    ) -> None:
        """Start a command with these three standard streams, and with these variables added to ours."""
        self._exit_code, self._are_gone, self._has_started = None, None, False
        request = {"start": command, "environment": {**os.environ, **environment}, "folder": str(folder)}
        self._send(request, streams)

    def poll(self, seconds: float = 0) -> int | None:
        """Return the shell's exit code, or None if it runs on for that long. A signal's is negative."""
        with suppress(BlockingIOError, TimeoutError):
            while self._exit_code is None:
                self._receive(seconds)
        return self._exit_code

    def end(self, patience: float = 0) -> bool:
        """End all processes, unless they do so within `patience` seconds. Return whether they are gone."""
        # The keeper takes one request at a time.
        while not self._has_started and self._exit_code is None:
            self._receive(None)
        self._send({"end": patience})
        while self._are_gone is None:
            self._receive(None)
        return self._are_gone

    def close(self) -> bool:
        """End all processes, and the keeper. Return whether they are known to be gone."""
        with self._connection:
            with suppress(OSError):  # The keeper may be gone.
                # Unlike `close`, this also works while a fork of this process has a copy of the socket.
                self._connection.shutdown(socket.SHUT_WR)
            return self._keeper.wait() == 0

    def _send(self, request: Mapping[str, object], streams: tuple[int, ...] = ()) -> None:
        line = json.dumps(request).encode() + b"\n"
        self._connection.settimeout(None)
        with suppress(ConnectionError):  # The next `_receive` finds that the keeper is gone.
            sent = socket.send_fds(self._connection, [line], streams) if streams else 0
            if sent < len(line):
                self._connection.sendall(line[sent:])

    def _receive(self, seconds: float | None) -> None:
        self._connection.settimeout(seconds)
        try:
            data = self._connection.recv(256)
        except ConnectionError:
            data = b""
        if not data:
            self._exit_code, self._are_gone = self._keeper.wait(), False
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            match line.split():
                case [b"started"]:
                    self._has_started = True
                case [b"exit", code]:
                    self._exit_code = int(code)
                case [b"ended", are_gone]:
                    self._are_gone = are_gone == b"1"
