"""One TCP connection that carries RaSTA frames, plain or inside TLS."""

import socket
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

import trio

from efes_protocol.scp.rasta import StreamSplitter
from efes_sim.runtime.transports.tcp_connection import TcpConnection
from efes_sim.runtime.transports.tls_session import TlsSession

SECONDS_FOR_A_HANDSHAKE = 5.0

_MOST_UNSENT_BYTES = 256 * 1024


class Stream(TcpConnection):
    """A partner that does not read loses whole frames, and holds nobody up."""

    def __init__(self, connected: socket.socket, tls: TlsSession | None = None, host: str = "") -> None:
        super().__init__(connected, host)
        self.tls = tls
        self.has_brought_frame = False
        self.has_timed_out = False

    @property
    def is_ready(self) -> bool:
        """Whether it can carry frames."""
        return self.tls is None or self.tls.is_established

    def send(self, frame: bytes) -> None:
        # TLS numbers its records, so a frame can be lost only before it is encrypted.
        if len(self._unsent) >= _MOST_UNSENT_BYTES:
            return
        if self.tls:
            self.tls.encrypt(frame)
            frame = self.tls.take_output()
        self._transmit(frame)

    def has_frames_under_way(self) -> bool:
        """Return whether the partner's system has yet to confirm some bytes. Only Linux tells."""
        if sys.platform == "linux":
            import fcntl
            import termios

            with suppress(OSError):
                self._socket.getpeername()  # It fails once the connection is lost.
                return any(fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)))
        return False

    def close(self) -> None:
        if self.tls:
            self.tls.close()
            self._transmit(self.tls.take_output())
        super().close()

    async def run(
        self,
        deliver: Callable[[bytes], None],
        wait_to_read: Callable[[], Awaitable[None]],
        on_ready: Callable[[], None] = lambda: None,
    ) -> bool:
        """Read until the connection ends. Return whether all that came could be split into frames."""
        splitter = StreamSplitter()
        with self._scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._write_the_rest)
                if self.tls:
                    nursery.start_soon(self._limit_handshake)
                data = await self._shake_hands(self.tls) if self.tls else b""
                if self.is_ready:
                    on_ready()
                while data is not None:
                    for frame in splitter.feed(data):
                        self.has_brought_frame = True
                        deliver(frame)
                    await wait_to_read()
                    data = None if splitter.broken else await self._read_plain()
                self._scope.cancel()
        return not splitter.broken

    async def _shake_hands(self, tls: TlsSession) -> bytes | None:
        """Return the plain bytes that came with the end of the handshake, or None if it has failed."""
        plain: bytes | None = self._decrypt(tls, b"")
        while plain is not None and not tls.is_established:
            plain = await self._read_plain()
        return plain

    async def _limit_handshake(self) -> None:
        # By the host's clock: with --speed, Trio's goes faster, but a handshake does not.
        end = time.monotonic() + SECONDS_FOR_A_HANDSHAKE
        while not self.is_ready:
            if (left := end - time.monotonic()) <= 0:
                self.has_timed_out = True
                self._scope.cancel()
            await trio.sleep(max(left, 0))

    async def _read_plain(self) -> bytes | None:
        """Return the next bytes of the frames, which may be none yet. Return None at the end."""
        if (self.tls and self.tls.is_over) or not (data := await self._read()):
            return None
        if self.tls:
            return self._decrypt(self.tls, data)
        return None if self.partner_speaks_tls else data

    def _decrypt(self, tls: TlsSession, data: bytes) -> bytes:
        plain = tls.decrypt(data)
        self._transmit(tls.take_output())
        return plain
