"""The gRPC client. Each stream has a TCP connection of its own, as each real element has.

So no limit of the server on the streams of one connection applies, and no stream can hold up another.
"""

import socket
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from contextlib import closing, suppress
from functools import partial

import trio

from efes_protocol.scp.grpc import stream
from efes_protocol.scp.grpc.packets import Status
from efes_sim.base.sides import Side
from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.grpc.connection import Call, Ending, GrpcConnection
from efes_sim.runtime.transports.grpc.port import Delivery, GrpcPort
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.runtime.transports.tcp_connection import connect
from efes_sim.station.config.link import Address
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.grpc_end import GrpcEnd

SECONDS_TO_DIAL = 5.0
"""For the name lookup, the TCP connection, and the server's first frame."""
SECONDS_FOR_A_REFUSAL = 0.1
"""Many servers send their headers only with their first telegram. So after this, no answer means yes."""
# A server that sees the connection end may drop the telegrams that it has not handed on.
_SECONDS_AFTER_THE_END = 0.1
_SECONDS_BETWEEN_POLLS = 0.1


class _Attempt(Delivery):
    """One stream, from the OPEN of its end until it is over."""

    def __init__(self, dialler: "GrpcDialler", end: PdiEnd, route: Hashable) -> None:
        super().__init__(dialler, end, route)
        self.call: Call | None = None
        self.is_accepted = False
        self.is_over = trio.Event()
        self.waiting = trio.CancelScope()
        """Around all that comes before the stream counts as open."""
        self._dialler = dialler

    def answered(self) -> None:
        if not (self.is_accepted or self.is_over.is_set()):
            self.is_accepted = True
            self._dialler.trouble = None
            self.waiting.cancel()
            super().answered()

    def ended(self, ending: Ending) -> None:
        if self.is_over.is_set():
            return
        self.give_up()
        if self.is_accepted:
            super().ended(ending)
            return
        is_refusal = self.call is not None and self.call.connection.has_settings.is_set()
        self._dialler.report(self.end, ending, is_refusal=is_refusal)
        if is_refusal:
            self.deliver(stream.end_frame(ending.reason))
        else:
            assert isinstance(self.end.scp, GrpcEnd)
            self.after_delivery(partial(self.end.scp.fail_attempt, self.route, ending.reason))

    def give_up(self) -> None:
        self.is_over.set()
        self.waiting.cancel()


class GrpcDialler(GrpcPort):
    """Dials once for each OPEN of an end. The end decides when to try again."""

    listens = False

    def __init__(self, partner: Address, ends: list[PdiEnd]) -> None:
        super().__init__(partner, ends)
        self._partner = partner
        self._attempts: dict[Hashable, _Attempt] = {}
        self._new: deque[_Attempt] = deque()
        self._has_new = trio.Event()
        # By end: the reason of the last failure that a notice has told of.
        self._told: dict[PdiEnd | None, str] = {}
        for end in ends:
            end.scp.frames_out.connect(partial(self._send, end))

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        self.buffer = buffer
        async with trio.open_nursery() as nursery:
            while True:
                await self._has_new.wait()
                self._has_new = trio.Event()
                while self._new:
                    nursery.start_soon(self._run, self._new.popleft())

    def report(self, end: PdiEnd, ending: Ending, *, is_refusal: bool) -> None:
        """Tell why an attempt has failed, unless the one before failed alike."""
        if is_refusal:
            about, way_out = end, "Its log may say why"
            problem = ending.problem or f"the server refused the stream ({ending.reason})"
        else:
            partner = end.side.partner
            about, problem = None, ending.problem or "the partner closed the connection without an answer"
            way_out = (
                f"Check that the {partner} listens there, without TLS. "
                f"If it dials too, link.listens: {end.side} would fit"
            )
        if ending.setting:
            way_out = f"{ending.setting} would fit"
        if self.trouble is None:
            self._told.pop(None, None)
        self.trouble = f"cannot connect to {self.address}: {problem}. {way_out}"
        if self._told.get(about) != ending.reason:
            self._told[about] = ending.reason
            text = f"cannot connect to {self.address}: {problem}; still trying. {way_out}"
            self.tell(end, "cannot_connect", ending.reason, text, ending.setting)

    def _send(self, end: PdiEnd, frame: bytes, route: Hashable) -> None:
        if frame == stream.OPEN:
            self._attempts[route] = _Attempt(self, end, route)
            self._new.append(self._attempts[route])
            self._has_new.set()
        elif (attempt := self._attempts.get(route)) is None:
            return
        elif (reason := stream.reason_in(frame)) is not None:
            attempt.give_up()
            if attempt.call:
                attempt.call.finish(Status.OK if reason == stream.NORMAL else Status.UNAVAILABLE)
        elif attempt.call:
            attempt.call.send(frame)

    async def _run(self, attempt: _Attempt) -> None:
        async with trio.open_nursery() as nursery:
            with attempt.waiting:
                await self._open(attempt, nursery)
            await attempt.is_over.wait()
            if attempt.call:
                await trio.sleep(_SECONDS_AFTER_THE_END)
                attempt.call.connection.hang_up()
        await trio.lowlevel.checkpoint_if_cancelled()
        del self._attempts[attempt.route]
        if attempt.is_accepted:
            self._told.pop(attempt.end, None)
        if attempt.call:
            del self._connections[attempt.call.connection]
            attempt.call.connection.close()

    async def _open(self, attempt: _Attempt, nursery: trio.Nursery) -> None:
        link = attempt.end.spec.link
        try:
            with trio.fail_after(SECONDS_TO_DIAL):
                connected = await _dial(self._partner)
                connection = GrpcConnection(connected, self._partner.host, link.timeout)
                self._connections[connection] = None
                attempt.call = connection.open_call(str(self._partner), link.rasta_id_of(Side.ELEMENT))
                attempt.call.user = attempt
                nursery.start_soon(connection.run, self.buffer.wait_to_read)
                await connection.has_settings.wait()
        except trio.TooSlowError:
            attempt.ended(Ending("no answer", f"no answer in {SECONDS_TO_DIAL:g} s"))
        except OSError as error:
            attempt.ended(Ending(socket_error_words(error), socket_error_words(error)))
        else:
            await trio.sleep(SECONDS_FOR_A_REFUSAL)
            attempt.answered()


async def _dial(partner: Address) -> socket.socket:
    """Connect to the first address of the host that takes it. Raises OSError."""
    failure = OSError()
    for family, kind, _, _, address in await trio.socket.getaddrinfo(*partner, type=socket.SOCK_STREAM):
        try:
            with closing(socket.socket(family, kind)) as fresh:
                fresh.setblocking(False)
                await connect(fresh, address)
                await trio.lowlevel.checkpoint_if_cancelled()
                return fresh.dup()
        except OSError as error:
            failure = error
    raise failure


async def until_grpc_listens(addresses: Iterable[Address], give_up: Callable[[], bool]) -> None:
    """Wait until each address takes a TCP connection. An earlier attempt would cost a `retry_pause`."""
    for address in addresses:
        while not give_up():
            with suppress(OSError), trio.move_on_after(SECONDS_TO_DIAL):
                (await _dial(address.to_dial)).close()
                break
            await trio.sleep(_SECONDS_BETWEEN_POLLS)
