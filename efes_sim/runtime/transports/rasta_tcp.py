"""RaSTA over TCP, plain or with TLS: one connection for each channel, which the RaSTA client dials.

The end that closes a TCP connection first keeps its pair of ports blocked for a minute or more (TIME_WAIT).
A client with a fixed port could not dial again in that time. So it ends its connections with a reset, which
blocks nothing, and which the system also sends if the process is killed. A reset drops what is still under
way, so an orderly end first waits for the last frames to arrive.
"""

import errno
import socket
import struct
import sys
from collections import deque
from collections.abc import Callable
from contextlib import closing
from functools import partial

import trio

from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.notices import Notices
from efes_sim.runtime.transports.rasta_port import ChannelEnd, RastaPort, bound_socket
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.runtime.transports.tcp_connection import accept, connect
from efes_sim.runtime.transports.tcp_failures import Failure, failure_of
from efes_sim.runtime.transports.tcp_stream import Stream
from efes_sim.runtime.transports.tls_context import tls_context
from efes_sim.runtime.transports.tls_session import TlsSession
from efes_sim.station.config.link import Address

_SECONDS_TO_DIAL = 1.0
_SECONDS_BETWEEN_DIALS = 0.1
_SPARE_CONNECTIONS = 16
_SPARE_HANDSHAKES = 32
# Windows drops even what has arrived, if it has not been read before the reset.
_SECONDS_TO_READ_LAST_FRAMES = 0.1
_MOST_SECONDS_FOR_LAST_FRAMES = 2.0
# SO_LINGER, switched on with a time of 0.
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class _TcpPort(RastaPort):
    def __init__(self, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        tls, side = self._link.tls, self._first.end.side
        self._context = tls_context(tls, side, is_server=self.listens) if tls else None
        # Oldest first. They stay open while the runtime stops, so that the last DiscReq can leave.
        self._streams: list[Stream] = []
        self._notices = Notices()

    def close(self) -> None:
        for stream in self._streams:
            stream.close()

    def _note_origin(self, stream: Stream, channel: ChannelEnd) -> None:
        pass

    def _on_ready(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        if stream.tls:
            self.trouble = None
            self._notices.tell(
                buffer, self._first.end, "tls_agreed", "agreed", f"{self.address}: {stream.tls.describe()}"
            )

    async def _serve(self, stream: Stream, buffer: ReceiveBuffer) -> Failure | None:
        """Run a connection to its end. Return why it has failed, if it has."""
        deliver = partial(self.receive, buffer, partial(self._note_origin, stream))
        is_rasta = await stream.run(deliver, buffer.wait_to_read, partial(self._on_ready, stream, buffer))
        await trio.lowlevel.checkpoint_if_cancelled()
        self._streams.remove(stream)
        stream.close()
        if is_rasta:
            return failure_of(stream, self._link.tls, self._first.end.side, is_server=self.listens)
        hint = "this is not RaSTA, so its TCP connection was closed"
        buffer.add(None, 0, self.count_junk, "length", lambda: hint)
        return None


class TcpListener(_TcpPort):
    """Takes connections from anywhere, and answers each end on the one that it last heard from.

    Handshakes and ready connections have separate limits, so a stranger cannot displace a partner.
    """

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
                connected, host = await accept(self._socket)
                stream = Stream(connected, TlsSession(self._context) if self._context else None, host)
                self._streams.append(stream)
                self._limit_handshakes()
                nursery.start_soon(self._serve_client, stream, buffer)

    async def _serve_client(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        if failure := await self._serve(stream, buffer):
            trouble = f"cannot accept {stream.host} on {self.address}: {failure.problem}. {failure.way_out}"
            if not (failure.is_vague and self.trouble):
                self.trouble = trouble
            self._notices.tell(
                buffer, self._first.end, "cannot_accept", failure.cause, trouble, failure.setting
            )

    def _limit_handshakes(self) -> None:
        """Give up the oldest handshake of the largest group with one host and the same progress.

        So a flood displaces its own connections, rather than that of the partner.
        """
        groups: dict[tuple[str, bool], list[Stream]] = {}
        for stream in self._streams:
            if stream.tls and not (stream.is_ready or stream.is_hung_up):
                groups.setdefault((stream.host, stream.tls.has_answered), []).append(stream)
        if sum(map(len, groups.values())) > len(self.channels) + _SPARE_HANDSHAKES:
            max(groups.values(), key=len)[0].hang_up()

    def _on_ready(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        super()._on_ready(stream, buffer)
        ready = [each for each in self._streams if each.is_ready and not each.is_hung_up]
        if len(ready) > len(self.channels) + _SPARE_CONNECTIONS:
            in_use = {stream, *self._origins.values()}
            next(each for each in ready if each not in in_use).hang_up()

    def _note_origin(self, stream: Stream, channel: ChannelEnd) -> None:
        self._origins[channel] = stream
        self.trouble = None


class TcpDialler(_TcpPort):
    """Dials whenever there is a frame to send and no connection. All its channels have one partner."""

    listens = False

    def __init__(self, address: Address, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        # Some servers know their client by its port, so we dial from the configured one.
        self._source = address
        self._partner = channels[0].partner
        self.bind(address, socket.SOCK_STREAM).close()
        self.address = f"{self.scheme}://{self._partner}"
        self._waiting: deque[bytes] = deque(maxlen=2 * len(channels))
        self._wanted = trio.Event()
        # A server refuses a client's certificate only after the client's handshake has ended.
        # Once that has happened, only a frame shows that the trouble is over.
        self._was_refused = False
        # The last failure that showed a wrong setting. A partner may exit at it, and so cause others.
        self._known_failure: Failure | None = None
        self._on_first_frame: Callable[[], None] | None = None

    def streams_to_reset(self) -> list[Stream]:
        """Return the connections that `close` will end with a reset."""
        return self._streams if self._source.port else []

    def send(self, channel: ChannelEnd, frame: bytes) -> None:
        if self._streams and self._streams[0].is_ready:
            self._streams[0].send(frame)
        else:
            self._waiting.append(frame)
            self._wanted.set()

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        while True:
            await self._wanted.wait()
            if stream := await self._dial(buffer):
                self._streams.append(stream)
                failure = await self._serve(stream, buffer)
                self._was_refused = bool(failure) and stream.is_ready and not stream.has_brought_frame
                if failure:
                    self._report(buffer, failure)
            self._waiting.clear()
            self._wanted = trio.Event()
            await trio.sleep(_SECONDS_BETWEEN_DIALS)

    def _on_ready(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        self._on_first_frame = partial(self._confirm, stream, buffer) if self._was_refused else None
        if not self._was_refused:
            self._confirm(stream, buffer)
        while self._waiting:
            stream.send(self._waiting.popleft())

    def _confirm(self, stream: Stream, buffer: ReceiveBuffer) -> None:
        self.trouble = self._known_failure = None
        super()._on_ready(stream, buffer)

    def receive(
        self, buffer: ReceiveBuffer, note_origin: Callable[[ChannelEnd], object], frame: bytes
    ) -> None:
        if self._on_first_frame:
            self._on_first_frame()
            self._on_first_frame = None
        super().receive(buffer, note_origin, frame)

    async def _dial(self, buffer: ReceiveBuffer) -> Stream | None:
        try:
            with closing(bound_socket(self._source, socket.SOCK_STREAM, dscp=self._link.dscp)) as fresh:
                if self._source.port:
                    fresh.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                with trio.fail_after(_SECONDS_TO_DIAL):
                    await connect(fresh, self._partner)
                return Stream(fresh.dup(), self._new_session(), self._partner.host)
        except (OSError, trio.TooSlowError) as error:
            self._was_refused = False
            self._report(buffer, self._explain(error if isinstance(error, OSError) else TimeoutError()))
        return None

    def _new_session(self) -> TlsSession | None:
        if not (self._context and self._link.tls):
            return None
        return TlsSession(self._context, self._link.tls.server_name or self._partner.host.partition("%")[0])

    def _report(self, buffer: ReceiveBuffer, failure: Failure) -> None:
        problem, way_out = f"cannot connect to {self.address}: {failure.problem}", failure.way_out
        if not failure.is_vague:
            self._known_failure = failure
        elif earlier := self._known_failure:
            way_out += f". Before that, {earlier.problem}. {earlier.way_out}"
        if (trouble := f"{problem}. {way_out}") != self.trouble:
            self.trouble = trouble
            text = f"{problem}; still trying. {way_out}"
            buffer.add(
                None, 0, partial(self._first.end.diagnose, "cannot_connect", text, setting=failure.setting)
            )

    def _explain(self, error: OSError) -> Failure:
        if self._source.port and error.errno in (errno.EADDRINUSE, errno.EADDRNOTAVAIL):
            problem = f"our address {self._source} is in use"
            way_out = (
                "Another program has it, or a connection that has just ended (TIME_WAIT). "
                f"Wait a minute, or use port 0 in {self._first.key_of(own=True)}"
            )
        else:
            problem = socket_error_words(error)
            way_out = f"Check that the {self._first.end.side.partner} listens there"
        return Failure("socket", problem, way_out, is_vague=True)


async def let_last_frames_arrive(diallers: list[TcpDialler]) -> None:
    """Wait, even if cancelled, until the diallers can be closed without the loss of a frame."""
    if streams := [stream for dialler in diallers for stream in dialler.streams_to_reset()]:
        with trio.move_on_after(_MOST_SECONDS_FOR_LAST_FRAMES, shield=True):
            await trio.sleep(_SECONDS_TO_READ_LAST_FRAMES)
            while any(stream.has_frames_under_way() for stream in streams):  # noqa: ASYNC110
                await trio.sleep(_SECONDS_TO_READ_LAST_FRAMES)
