"""One TCP connection on Trio, on which sending never waits. RaSTA and gRPC each build on it."""

import os
import socket
import sys
from contextlib import suppress
from typing import Any

import trio

_READ_SIZE = 16 * 1024
_OPENING_SIZE = 4
_SECONDS_AFTER_A_FAILED_ACCEPT = 0.1
# The types of a TLS record with an alert and with a handshake, each before a version from 1.0 to 1.3.
_TLS_OPENINGS = tuple(bytes([kind, 3, minor]) for kind in (21, 22) for minor in (1, 2, 3, 4))


class TcpConnection:
    """A subclass reads with `_read`, and runs `_write_the_rest`, both inside `_scope`.

    It must also bound `_unsent`, which holds what the system has not taken yet.
    """

    def __init__(self, connected: socket.socket, host: str = "") -> None:
        self.host = host
        """The partner's IP address."""
        self.opening = b""
        """The partner's first bytes, which tell what it speaks."""
        self._socket = connected
        self._error: OSError | None = None
        self._unsent = bytearray()
        self._has_unsent = trio.Event()
        self._scope = trio.CancelScope()
        self.is_hung_up = False
        """Whether we have given it up, whatever the partner has done."""
        connected.setblocking(False)
        with suppress(OSError):  # It may have been reset already.
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Eu.SCI.196
        self._acknowledge_at_once()

    @property
    def partner_speaks_tls(self) -> bool:
        # The third byte of a RaSTA frame is reserved, and 0. HTTP/2 begins with a letter, or with 0.
        return self.opening.startswith(_TLS_OPENINGS)

    def hang_up(self) -> None:
        self.is_hung_up = True
        self._scope.cancel()

    def close(self) -> None:
        self._socket.close()

    async def _read(self) -> bytes:
        """Return the next bytes, or none at the end."""
        while True:
            await trio.lowlevel.wait_readable(self._socket)
            try:
                data = self._socket.recv(_READ_SIZE)
            except BlockingIOError:
                continue
            except OSError as error:
                self._error = error
                return b""
            self._acknowledge_at_once()
            self.opening += data[: _OPENING_SIZE - len(self.opening)]
            return data

    def _acknowledge_at_once(self) -> None:
        """Eu.SCI.199. Only Linux has the option, and it switches it off again by itself."""
        if sys.platform == "linux":
            with suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def _transmit(self, data: bytes) -> None:
        if self._unsent:
            self._unsent += data
        elif data and (rest := data[self._write(data) :]):
            self._unsent += rest
            self._has_unsent.set()

    def _write(self, data: bytes | bytearray) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:  # The reader ends the connection, once it has read the partner's last frames.
            return len(data)

    async def _write_the_rest(self) -> None:
        while True:
            await self._has_unsent.wait()
            while self._unsent:
                await trio.lowlevel.wait_writable(self._socket)
                del self._unsent[: self._write(self._unsent)]
            self._has_unsent = trio.Event()


async def accept(listener: socket.socket) -> tuple[socket.socket, str]:
    """Return the next connection, and the partner's IP address."""
    while True:
        await trio.lowlevel.wait_readable(listener)
        try:
            connected, origin = listener.accept()
        except OSError:  # Reset already, or no descriptor is free.
            await trio.sleep(_SECONDS_AFTER_A_FAILED_ACCEPT)
        else:
            return connected, origin[0]


async def connect(fresh: socket.socket, partner: tuple[Any, ...]) -> None:
    """Connect a socket that does not block. Raises OSError."""
    with suppress(BlockingIOError):
        fresh.connect(partner)
    await trio.lowlevel.wait_writable(fresh)
    if code := fresh.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise OSError(code, os.strerror(code))
