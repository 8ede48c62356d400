"""RaSTA over TCP: one connection for each channel, which the RaSTA client dials.

The end that closes a TCP connection first keeps its pair of ports blocked for a minute or more (TIME_WAIT).
A client with a fixed port could not dial again in that time. So it ends its connections with a reset, which
blocks nothing, and which the system also sends if the process is killed. A reset drops what is still under
way, so an orderly end first waits for the last frames to arrive.
"""

import errno
import os
import socket
import struct
import sys
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from functools import partial

import trio

from efes_protocol.scp.rasta import StreamSplitter
from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.rasta_port import ChannelEnd, RastaPort, bound_socket
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.station.config.link import Address

_READ_SIZE = 16 * 1024
_MOST_UNSENT_BYTES = 256 * 1024
_SECONDS_TO_DIAL = 1.0
_SECONDS_BETWEEN_DIALS = 0.1
_SPARE_CONNECTIONS = 16
# Windows drops even what has arrived, if it has not been read before the reset.
_SECONDS_TO_READ_LAST_FRAMES = 0.1
_MOST_SECONDS_FOR_LAST_FRAMES = 2.0
# SO_LINGER, switched on with a time of 0.
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Stream:
    """One TCP connection. A partner that does not read loses whole frames, and holds nobody up."""

    def __init__(self, connected: socket.socket) -> None:
        self._socket = connected
        self._unsent = bytearray()
        self._has_unsent = trio.Event()
        self._scope = trio.CancelScope()
        connected.setblocking(False)
        with suppress(OSError):  # It may have been reset already.
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, frame: bytes) -> None:
        if self._unsent:
            if len(self._unsent) < _MOST_UNSENT_BYTES:
                self._unsent += frame
        elif rest := frame[self._write(frame) :]:
            self._unsent += rest
            self._has_unsent.set()

    def has_frames_under_way(self) -> bool:
        """Return whether the partner's system has yet to confirm some bytes. Only Linux tells."""
        if sys.platform == "linux":
            import fcntl
            import termios

            with suppress(OSError):
                self._socket.getpeername()  # It fails once the connection is lost.
                return any(fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)))
        return False

    def hang_up(self) -> None:
        self._scope.cancel()

    def close(self) -> None:
        self._socket.close()

    async def run(
        self, deliver: Callable[[bytes], None], wait_to_read: Callable[[], Awaitable[None]]
    ) -> bool:
        """Read until the connection ends. Return whether all that came could be split into frames."""
        splitter = StreamSplitter()
        with self._scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._write_the_rest)
                while not splitter.broken and (data := await self._read()):
                    for frame in splitter.feed(data):
                        deliver(frame)
                    await wait_to_read()
                self.hang_up()
        return not splitter.broken

    async def _read(self) -> bytes:
        while True:
            await trio.lowlevel.wait_readable(self._socket)
            try:
                return self._socket.recv(_READ_SIZE)
            except BlockingIOError:
                continue
            except OSError:
                return b""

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


class _TcpPort(RastaPort):
    scheme = "tcp"

    def __init__(self, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        # Oldest first. They stay open while the runtime stops, so that the last DiscReq can leave.
        self._streams: list[Stream] = []

    def close(self) -> None:
        for stream in self._streams:
            stream.close()

    def _note_origin(self, stream: Stream, channel: ChannelEnd) -> None:
        pass

    async def _serve(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        note_origin = partial(self._note_origin, stream)
        is_rasta = await stream.run(partial(self.receive, buffer, note_origin), buffer.wait_to_read)
        await trio.lowlevel.checkpoint_if_cancelled()
        if not is_rasta:
            buffer.add(
                None,
                0,
                self.count_junk,
                "length",
                lambda: "this is not RaSTA, so its TCP connection was closed",
            )
        self._streams.remove(stream)
        stream.close()


class TcpListener(_TcpPort):
    """Takes connections from anywhere, and answers each end on the one that it last heard from."""

    def __init__(self, address: Address, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        self._socket = self.bind(address, socket.SOCK_STREAM, listen=True)
        self._origins: dict[ChannelEnd, Stream] = {}

    def close(self) -> None:
        super().close()
        self._socket.close()

    def send(self, channel: ChannelEnd, frame: bytes) -> None:
        if stream := self._origins.get(channel):
            stream.send(frame)

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                await trio.lowlevel.wait_readable(self._socket)
                try:
                    stream = Stream(self._socket.accept()[0])
                except OSError:  # Reset already, or no descriptor is free.
                    await trio.sleep(_SECONDS_BETWEEN_DIALS)
                    continue
                self._make_room()
                self._streams.append(stream)
                nursery.start_soon(self._serve, stream, buffer)

    def _make_room(self) -> None:
        if len(self._streams) >= len(self.channels) + _SPARE_CONNECTIONS:
            in_use = set(self._origins.values())
            next(stream for stream in self._streams if stream not in in_use).hang_up()

    def _note_origin(self, stream: Stream, channel: ChannelEnd) -> None:
        self._origins[channel] = stream


class TcpDialler(_TcpPort):
    """Dials whenever there is a frame to send and no connection. All its channels have one partner."""

    listens = False

    def __init__(self, address: Address, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        # Some servers know their client by its port, so we dial from the configured one.
        self._source = address
        self._partner = channels[0].partner
        self.bind(address, socket.SOCK_STREAM).close()
        self.address = f"tcp://{self._partner}"
        self._waiting: deque[bytes] = deque(maxlen=2 * len(channels))
        self._wanted = trio.Event()

    def streams_to_reset(self) -> list[Stream]:
        """Return the connections that `close` will end with a reset."""
        return self._streams if self._source.port else []

    def send(self, channel: ChannelEnd, frame: bytes) -> None:
        if self._streams:
            self._streams[0].send(frame)
        else:
            self._waiting.append(frame)
            self._wanted.set()

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        while True:
            await self._wanted.wait()
            stream = await self._dial(buffer)
            if stream:
                self._streams.append(stream)
                for frame in self._waiting:
                    stream.send(frame)
            self._waiting.clear()
            self._wanted = trio.Event()
            if stream:
                await self._serve(stream, buffer)
            await trio.sleep(_SECONDS_BETWEEN_DIALS)

    async def _dial(self, buffer: ReceiveBuffer) -> Stream | None:
        try:
            with closing(bound_socket(self._source, socket.SOCK_STREAM)) as fresh:
                if self._source.port:
                    fresh.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                with trio.fail_after(_SECONDS_TO_DIAL):
                    await _connect(fresh, self._partner)
                self.trouble = None
                return Stream(fresh.dup())
        except (OSError, trio.TooSlowError) as error:
            problem, way_out = self._explain(error if isinstance(error, OSError) else TimeoutError())
        if (trouble := f"{problem}. {way_out}") != self.trouble:
            self.trouble = trouble
            text = f"{problem}; still trying. {way_out}"
            buffer.add(None, 0, self._first.end.diagnose, "cannot_connect", text)
        return None

    def _explain(self, error: OSError) -> tuple[str, str]:
        """Return the problem and the way out."""
        if self._source.port and error.errno in (errno.EADDRINUSE, errno.EADDRNOTAVAIL):
            return (
                f"cannot connect to {self.address}: our address {self._source} is in use",
                "Another program has it, or a connection that has just ended (TIME_WAIT). "
                f"Wait a minute, or use port 0 in {self._first.key_of(own=True)}",
            )
        return (
            f"cannot connect to {self.address}: {socket_error_words(error)}",
            f"Check that the {self._first.end.side.partner} listens there",
        )


async def let_last_frames_arrive(diallers: list[TcpDialler]) -> None:
    """Wait, even if cancelled, until the diallers can be closed without the loss of a frame."""
    if streams := [stream for dialler in diallers for stream in dialler.streams_to_reset()]:
        with trio.move_on_after(_MOST_SECONDS_FOR_LAST_FRAMES, shield=True):
            await trio.sleep(_SECONDS_TO_READ_LAST_FRAMES)
            while any(stream.has_frames_under_way() for stream in streams):  # noqa: ASYNC110
                await trio.sleep(_SECONDS_TO_READ_LAST_FRAMES)


async def _connect(fresh: socket.socket, partner: Address) -> None:
    with suppress(BlockingIOError):
        fresh.connect(partner)
    await trio.lowlevel.wait_writable(fresh)
    if code := fresh.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise OSError(code, os.strerror(code))
