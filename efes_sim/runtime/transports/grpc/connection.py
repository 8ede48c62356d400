"""One HTTP/2 connection, and the gRPC calls on it. h2 keeps the state, and this does the I/O.

Flow control keeps the calls apart. The window of the connection is so wide that it never closes. That of a
call opens again only when its telegrams have been delivered, so a flood waits at its sender.

We send no pings, since gRPC servers hang up on a client that sends more than they allow. TCP's keepalive
finds a dead host instead.
"""

import math
import socket
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple, Protocol
from urllib.parse import quote, unquote

import trio
from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.errors import ErrorCodes
from h2.exceptions import ProtocolError
from h2.settings import SettingCodes, Settings

from efes_protocol.scp.grpc import stream
from efes_protocol.scp.grpc.packets import ID_KEY, PATH, PacketError, PacketReader, Status
from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.receive_buffer import FRAMES_PER_TURN
from efes_sim.runtime.transports.tcp_connection import TcpConnection

MOST_UNSENT_BYTES = 256 * 1024
"""Of one call. A connection may hold four times as much."""

_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_FRAME_HEAD_SIZE = 9
_SETTINGS_FRAME = 4
_MOST_HEADER_BYTES = 16 * 1024
_WIDE_WINDOW = 2**30
_LONGEST_QUOTE = 200
_ZEROMQ_OPENING = b"\xff"
_KEEPALIVE_PROBES = 3
_LONGEST_KEEPALIVE = 3600
_CONTENT = (("content-type", "application/grpc"), ("grpc-accept-encoding", "identity,deflate,gzip"))
_RESPONSE = ((":status", "200"), *_CONTENT)
_STATUS_NAMES = {str(status.value): status.name for status in Status}


class Ending(NamedTuple):
    """Why a call or a connection has ended, other than at the wish of our own end."""

    reason: str
    """A few fixed words, for the trace."""
    problem: str = ""
    """A clause for a notice, if there is more to say."""
    setting: str | None = None
    """The setting that would fit the partner."""


_CLOSED = Ending("TCP connection closed")
_NOT_READING = Ending(stream.NOT_READING, "the partner does not read what we send")


class CallUser(Protocol):
    """Learns what happens on a call. Nothing follows `ended`."""

    def answered(self) -> None: ...
    def received(self, telegram: bytes) -> None: ...
    def ended(self, ending: Ending) -> None: ...

    def after_delivery(self, callback: Callable[[], object]) -> None:
        """Call back once all that was received until now has been delivered."""


class Call:
    """One stream of the service. Whatever the partner has done to it, sending and finishing are safe."""

    def __init__(self, connection: "GrpcConnection", stream_id: int) -> None:
        self.connection = connection
        self.stream_id = stream_id
        self.user: CallUser | None = None
        self._h2 = connection.h2
        self._reader = PacketReader()
        self._unsent = bytearray()
        self._has_headers = connection.is_client

    @property
    def is_over(self) -> bool:
        return self.stream_id not in self.connection.calls

    def send_headers(self) -> None:
        """As the server: accept the call. Some clients read nothing before that."""
        if not (self._has_headers or self.is_over):
            self._has_headers = True
            with suppress(ProtocolError):
                self._h2.send_headers(self.stream_id, _RESPONSE)
            self.connection.flush()

    def send(self, packet: bytes) -> None:
        if self.is_over:
            return
        self._unsent += packet
        self.send_what_fits()
        self.connection.flush()
        # To drop a telegram and go on would break the promise of an SCP.
        if len(self._unsent) > MOST_UNSENT_BYTES:
            self.finish(Status.RESOURCE_EXHAUSTED)
            self.report(_NOT_READING)

    def send_what_fits(self) -> None:
        h2 = self._h2
        with suppress(ProtocolError):  # h2 closes a stream by itself if the partner misuses it.
            while self._unsent and (window := h2.local_flow_control_window(self.stream_id)) > 0:
                size = min(window, h2.max_outbound_frame_size)
                h2.send_data(self.stream_id, bytes(self._unsent[:size]))
                del self._unsent[:size]

    def finish(self, status: Status, message: str = "") -> None:
        """End our side. A server sends the status. A client half-closes for OK, or else resets."""
        if self.connection.calls.pop(self.stream_id, None) is None:
            return
        with suppress(ProtocolError):  # The stream is closed already if the partner has ended its side.
            if self._unsent or (self.connection.is_client and status is not Status.OK):
                self._h2.reset_stream(self.stream_id, ErrorCodes.INTERNAL_ERROR)
            elif self.connection.is_client:
                self._h2.end_stream(self.stream_id)
            else:
                headers = [] if self._has_headers else list(_RESPONSE)
                headers.append(("grpc-status", str(status.value)))
                if message:
                    headers.append(("grpc-message", quote(message, safe=' ",:()/', errors="replace")))
                self._h2.send_headers(self.stream_id, headers, end_stream=True)
                self._h2.reset_stream(self.stream_id, ErrorCodes.NO_ERROR)
        self.connection.flush()

    def report(self, ending: Ending) -> None:
        user, self.user = self.user, None
        if user:
            user.ended(ending)

    def take_data(self, data: bytes) -> None:
        try:
            for telegram in self._reader.feed(data):
                if self.user:
                    self.user.received(telegram)
        except PacketError as error:
            self.finish(error.status, str(error))
            self.report(Ending(stream.BAD_PACKET, str(error)))


class GrpcConnection(TcpConnection):
    """With `on_call` it is the server, and hands each new call to that with the request's headers."""

    def __init__(
        self,
        connected: socket.socket,
        host: str,
        timeout: int,
        on_call: Callable[[Call, Mapping[str, str]], None] | None = None,
        most_calls: int = 1,
    ) -> None:
        super().__init__(connected, host)
        self.is_client = on_call is None
        self.calls: dict[int, Call] = {}
        self.has_settings = trio.Event()
        """Set when the partner has shown that it speaks HTTP/2."""
        self.h2 = H2Connection(H2Configuration(client_side=self.is_client))
        self._on_call = on_call
        self._received = bytearray()
        self._awaits_preface = not self.is_client
        self._ending: Ending | None = None
        _keep_alive(connected, timeout)
        own = {
            SettingCodes.MAX_CONCURRENT_STREAMS: most_calls,
            SettingCodes.MAX_HEADER_LIST_SIZE: _MOST_HEADER_BYTES,
            SettingCodes.ENABLE_PUSH: 0,
        }
        self.h2.local_settings = Settings(client=self.is_client, initial_values=own)
        self.h2.decoder.max_header_list_size = _MOST_HEADER_BYTES
        self.h2.initiate_connection()
        self.h2.increment_flow_control_window(_WIDE_WINDOW)
        self.flush()

    def open_call(self, authority: str, rasta_id: int) -> Call:
        stream_id = self.h2.get_next_available_stream_id()
        self.calls[stream_id] = call = Call(self, stream_id)
        request = [(":method", "POST"), (":scheme", "http"), (":path", PATH), (":authority", authority)]
        self.h2.send_headers(stream_id, [*request, ("te", "trailers"), *_CONTENT, (ID_KEY, str(rasta_id))])
        self.flush()
        return call

    def flush(self) -> None:
        data = self.h2.data_to_send()
        if len(self._unsent) > 4 * MOST_UNSENT_BYTES:
            self._end(_NOT_READING)
        else:
            self._transmit(data)

    def close(self) -> None:
        self.calls.clear()
        if self._ending is None:
            self.h2.close_connection()
            self.flush()
        super().close()

    async def run(self, wait_to_read: Callable[[], Awaitable[None]]) -> Ending | None:
        """Read until the connection ends, and tell each call. Return why, or None after `hang_up`."""
        with self._scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._write_the_rest)
                while data := await self._read():
                    self._received += data
                    while self._take_frames():
                        await trio.lowlevel.checkpoint()
                    await wait_to_read()
                self._end(self._loss())
        self._end_calls(_CLOSED)  # One may have come in the moment of `hang_up`.
        return self._ending

    def _loss(self) -> Ending:
        if self._error is None or isinstance(self._error, ConnectionError):
            return _CLOSED
        return Ending(stream.TCP_LOST, f"the TCP connection is lost: {socket_error_words(self._error)}")

    def _end(self, ending: Ending) -> None:
        self._ending = self._ending or ending
        self._end_calls(ending)
        self._scope.cancel()

    def _end_calls(self, ending: Ending) -> None:
        calls, self.calls = self.calls, {}
        for call in calls.values():
            call.report(ending)

    def _take_frames(self) -> bool:
        """Handle as many as fit into one turn. Return whether more may be waiting."""
        taken = 0
        try:
            while taken < FRAMES_PER_TURN and self._ending is None and (frame := self._next_frame()):
                taken += 1
                for event in self.h2.receive_data(frame):
                    self._handle(event)
        except ProtocolError as error:
            self.flush()  # h2 has prepared a GOAWAY with the error.
            self._end(Ending(stream.BAD_HTTP2, f"the partner breaks the rules of HTTP/2: {_quoted(error)}"))
        self.flush()
        return taken == FRAMES_PER_TURN

    def _next_frame(self) -> bytes | None:
        """Split off one frame, or the preface.

        Given several, h2 would lose the events of all at an error in the last, such as a ping after GOAWAY.
        It would also collect a frame of any length before it refuses that.
        """
        received = self._received
        if self._awaits_preface:
            size, is_http2 = len(_PREFACE), _PREFACE.startswith(received[: len(_PREFACE)])
        elif len(received) >= _FRAME_HEAD_SIZE or (received and received[0]):
            size = _FRAME_HEAD_SIZE + int.from_bytes(received[:3].ljust(3, b"\0"), "big")
            is_http2 = self.has_settings.is_set() or (not received[0] and received[3] == _SETTINGS_FRAME)
        else:
            return None
        if not is_http2:
            self._end(self._other_protocol())
        elif size > _FRAME_HEAD_SIZE + self.h2.max_inbound_frame_size:
            self.h2.close_connection(ErrorCodes.FRAME_SIZE_ERROR)
            raise ProtocolError("a frame is too long")
        elif len(received) >= size:
            frame, self._awaits_preface = bytes(received[:size]), False
            del received[:size]
            return frame
        return None

    def _other_protocol(self) -> Ending:
        if self.partner_speaks_tls:
            return Ending(stream.BAD_HTTP2, "the partner speaks TLS, but gRPC is without TLS here")
        if self.opening.startswith(_ZEROMQ_OPENING):
            return Ending(stream.BAD_HTTP2, "the partner seems to speak ZeroMQ", "link.protocol: stub")
        return Ending(stream.BAD_HTTP2, "the partner does not speak HTTP/2, which gRPC needs")

    def _handle(self, event: events.Event) -> None:
        call = self.calls.get(getattr(event, "stream_id", 0))
        match event:
            case events.RequestReceived(stream_id=stream_id, headers=headers) if self._on_call:
                self.calls[stream_id] = call = Call(self, stream_id)
                self._on_call(call, _as_text(headers))
            case events.DataReceived():
                self._take_data(call, event)
            case events.RemoteSettingsChanged():
                self.has_settings.set()
                self._send_what_fits()
            case events.WindowUpdated(stream_id=0):
                self._send_what_fits()
            case events.ConnectionTerminated(error_code=code, additional_data=data):
                words = f"{_error_name(code)} {_quoted((data or b'').decode(errors='replace'))}".strip()
                self._end(Ending("GOAWAY", f"the partner sent GOAWAY ({words})" if code else ""))
            case _ if call:
                self._handle_on_call(call, event)

    def _send_what_fits(self) -> None:
        for call in self.calls.values():
            call.send_what_fits()

    def _handle_on_call(self, call: Call, event: events.Event) -> None:
        match event:
            case events.WindowUpdated():
                call.send_what_fits()
            case events.StreamReset(error_code=code):
                del self.calls[call.stream_id]
                is_cancelled = code == ErrorCodes.CANCEL
                call.report(Ending(stream.CANCELLED if is_cancelled else f"reset {_error_name(code)}"))
            case events.ResponseReceived() | events.TrailersReceived() if self.is_client:
                if ending := _ending_in(_as_text(event.headers)):
                    call.finish(Status.OK)
                    call.report(ending)
                elif call.user:
                    call.user.answered()
            case events.StreamEnded() if self.is_client:
                call.finish(Status.OK)
                call.report(Ending("no status"))
            case events.StreamEnded():
                # The client may still read, so the answers to its last telegrams go before the status.
                user = call.user
                call.report(Ending(stream.HALF_CLOSED))
                if user:
                    user.after_delivery(lambda: call.finish(Status.OK))

    def _take_data(self, call: Call | None, event: events.DataReceived) -> None:
        def give_credit() -> None:
            if self._ending is None:
                self.h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
                self.flush()

        if call:
            call.take_data(event.data)
        if call and call.user and event.flow_controlled_length:
            call.user.after_delivery(give_credit)
        else:
            give_credit()


def _ending_in(headers: Mapping[str, str]) -> Ending | None:
    """Return the end of the call that a server's headers or trailers give, if they do."""
    if (code := headers.get("grpc-status")) is not None:
        reason = f"status {_STATUS_NAMES.get(code, Status.UNKNOWN.name)}"
        message = _quoted(unquote(headers.get("grpc-message", "")))
        return Ending(reason, f'the server gave the {reason}: "{message}"' if message else "")
    if (status := headers.get(":status", "200")) != "200":
        return Ending("no gRPC", f"the server gave the HTTP status {_quoted(status)}, and no status of gRPC")
    return None


def _as_text(headers: Iterable[tuple[bytes, bytes]]) -> dict[str, str]:
    return {name.decode("latin-1"): value.decode("latin-1") for name, value in headers}


def _error_name(code: int | None) -> str:
    return code.name if isinstance(code, ErrorCodes) else "UNKNOWN"


def _quoted(text: object) -> str:
    return printable(str(text)[:_LONGEST_QUOTE])


def _keep_alive(connected: socket.socket, timeout: int) -> None:
    """Have the system end the connection once the partner's host is silent. Not each has every option."""
    idle = min(math.ceil(timeout / SECOND), _LONGEST_KEEPALIVE)
    options = {
        "TCP_KEEPIDLE": idle,
        "TCP_KEEPINTVL": 1,
        "TCP_KEEPCNT": _KEEPALIVE_PROBES,
        "TCP_USER_TIMEOUT": 1000 * (idle + _KEEPALIVE_PROBES),
    }
    with suppress(OSError):
        connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in options.items():
            if hasattr(socket, name):
                connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
