"""RaSTA over TCP: one connection for each channel, which the RaSTA client dials."""

import os
import socket
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from functools import partial

import trio

from efes_protocol.scp.rasta import StreamSplitter
from efes_sim.runtime.transports.rasta_port import ChannelEnd, RastaPort, bound_socket
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.station.config.link import Address

_READ_SIZE = 16 * 1024
_MOST_UNSENT_BYTES = 256 * 1024
_SECONDS_TO_DIAL = 1.0
_SECONDS_BETWEEN_DIALS = 0.1
_SPARE_CONNECTIONS = 16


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
        except OSError:
            self.hang_up()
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
        self._trouble = ""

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
                with trio.fail_after(_SECONDS_TO_DIAL):
                    await _connect(fresh, self._partner)
                self._trouble = ""
                return Stream(fresh.dup())
        except (OSError, trio.TooSlowError) as error:
            trouble = (getattr(error, "strerror", None) or "no answer").lower()
        if trouble != self._trouble:
            self._trouble = trouble
            text = f"cannot connect to {self.address}: {trouble}; still trying"
            buffer.add(None, 0, self.channels[0].end.diagnose, "cannot_connect", text)
        return None


async def _connect(fresh: socket.socket, partner: Address) -> None:
    with suppress(BlockingIOError):
        fresh.connect(partner)
    await trio.lowlevel.wait_writable(fresh)
    if code := fresh.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        raise OSError(code, os.strerror(code))
