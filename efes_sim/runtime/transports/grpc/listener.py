"""The gRPC server. It gives each stream to the end that its `rasta-id` names."""

import errno
import socket
from collections.abc import Callable, Hashable, Mapping
from functools import partial

import trio

from efes_protocol.scp.grpc import stream
from efes_protocol.scp.grpc.packets import ID_KEY, PATH, Status
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.errors import describe
from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.grpc.connection import Call, Ending, GrpcConnection
from efes_sim.runtime.transports.grpc.port import Delivery, GrpcPort
from efes_sim.runtime.transports.rasta_port import bound_socket
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.runtime.transports.tcp_connection import accept
from efes_sim.station.config.link import Address
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.multiplexer import AddressBook

# Each is allowed beyond one for each end.
SPARE_CONNECTIONS = 32
SPARE_CALLS = 16
_MOST_IDS_NAMED = 8
_MOST_DIGITS = 10
# By the reason with which our end has ended or refused a stream.
_ANSWERS = {
    stream.NORMAL: (Status.OK, ""),
    stream.CUT: (Status.UNAVAILABLE, "the link of {} is cut"),
    stream.NOT_READY: (Status.UNAVAILABLE, "the end of {} takes no stream now"),
    stream.BUSY: (Status.ALREADY_EXISTS, "another stream is open for {}"),
}
_UNKNOWN_ID = "unknown_rasta_id"


class GrpcListener(GrpcPort):
    """Takes connections from anywhere. No stranger can displace a stream that an end has accepted.

    A stream with no id, or with the interlocking's, goes to the only end here. Among several, it waits for
    its first telegram, whose header names the element. Both rules are our own.
    """

    listens = True

    def __init__(self, address: Address, ends: list[PdiEnd]) -> None:
        self._socket = _listening_socket(address, ends[0])
        self.bound = Address(*self._socket.getsockname()[:2])
        super().__init__(self.bound, ends)
        self._by_id = {end.spec.link.rasta_id: end for end in ends}
        self._interlocking_ids = {end.spec.link.interlocking_rasta_id for end in ends}
        self._by_element = {each.spec.id: end for end in ends for each in end.controller}
        self._addresses = AddressBook([each.spec for end in ends for each in end.controller])
        self._partner = ends[0].side.partner
        self._partner_speaks_first = not all(end.is_primary for end in ends)
        self._timeout = max(end.spec.link.timeout for end in ends)
        # The calls that wait for their first telegram, oldest first.
        self._unnamed: dict[Call, None] = {}
        for end in ends:
            end.scp.frames_out.connect(partial(self._send, end))

    def close(self) -> None:
        super().close()
        self._socket.close()

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        self.buffer = buffer
        most_calls = len(self._ends) + SPARE_CALLS
        async with trio.open_nursery() as nursery:
            while True:
                connected, host = await accept(self._socket)
                self._make_room()
                connection = GrpcConnection(connected, host, self._timeout, self._take_call, most_calls)
                self._connections[connection] = None
                nursery.start_soon(self._serve, connection)

    def _make_room(self) -> None:
        """At the limit, give up the oldest connection that serves no end. One that is silent goes first."""
        limit = len(self._ends) + SPARE_CONNECTIONS
        if len(self._connections) < limit:
            return
        alive = [each for each in self._connections if not each.is_hung_up]
        idle = [each for each in alive if all(call in self._unnamed for call in each.calls.values())]
        if len(alive) >= limit and idle:
            min(idle, key=lambda each: each.has_settings.is_set()).hang_up()

    async def _serve(self, connection: GrpcConnection) -> None:
        ending = await connection.run(self.buffer.wait_to_read)
        await trio.lowlevel.checkpoint_if_cancelled()
        del self._connections[connection]
        connection.close()
        if ending and ending.reason == stream.BAD_HTTP2:
            self._turn_away(connection, "not_grpc", ending.problem, ending.setting)

    def _send(self, end: PdiEnd, frame: bytes, call: Hashable) -> None:
        assert isinstance(call, Call)
        if frame == stream.ACCEPT:
            self.trouble = None
            call.send_headers()
        elif (reason := stream.reason_in(frame)) is None:
            call.send(frame)
        else:
            status, message = _ANSWERS[reason]
            call.finish(status, message.format(end.spec.id))
            if reason == stream.BUSY:
                problem = f"{message.format(end.spec.id)}. This one gets in once that has ended"
                self._turn_away(call.connection, reason, problem, end=end)

    def _take_call(self, call: Call, headers: Mapping[str, str]) -> None:
        given = headers.get(ID_KEY)
        rasta_id = _number_in(given or "")
        if (path := headers.get(":path", "")) != PATH:
            problem = f"it calls {describe(path)}, but the method is {PATH}"
            self._refuse(call, Status.UNIMPLEMENTED, "method", problem)
        elif given is not None and rasta_id is None:
            problem = f"its {ID_KEY} is {describe(given)}, which is no decimal number below 2^32"
            self._refuse(call, Status.INVALID_ARGUMENT, "bad_rasta_id", problem)
        elif rasta_id in self._by_id:
            self._give(call, self._by_id[rasta_id])
        elif rasta_id is not None and rasta_id not in self._interlocking_ids:
            self._refuse_unknown(call, rasta_id)
        elif len(self._ends) == 1:
            self._give(call, self._ends[0])
        elif self._partner_speaks_first:
            self._wait_for_a_name(call)
        else:
            problem = f"its {ID_KEY} is missing or the interlocking's, so it names no element. {self._ids}"
            self._refuse(call, Status.INVALID_ARGUMENT, "no_rasta_id", problem)

    def _give(self, call: Call, end: PdiEnd) -> Delivery:
        call.user = delivery = Delivery(self, end, call)
        delivery.deliver(stream.OPEN)
        return delivery

    def _wait_for_a_name(self, call: Call) -> None:
        if len(self._unnamed) >= len(self._ends) + SPARE_CALLS:
            problem = f"too many streams without a {ID_KEY} have sent no telegram. {self._ids}"
            self._refuse(next(iter(self._unnamed)), Status.RESOURCE_EXHAUSTED, "no_rasta_id", problem)
        self._unnamed[call] = None
        call.user = _Unnamed(partial(self._give_by_name, call), partial(self._unnamed.pop, call, None))
        call.send_headers()

    def _give_by_name(self, call: Call, telegram: bytes) -> None:
        if name := self._addresses.named_in(telegram, self._partner):
            del self._unnamed[call]
            self._give(call, self._by_element[name]).received(telegram)
        else:
            problem = f"neither its {ID_KEY} nor its first telegram names an element. {self._ids}"
            self._refuse(call, Status.NOT_FOUND, "no_rasta_id", problem)

    @property
    def _ids(self) -> str:
        named = [f"{end.spec.link.rasta_id} ({end.spec.id})" for end in self._ends[:_MOST_IDS_NAMED]]
        return f"The ids here are {', '.join(named)}{' ...' if len(self._ends) > _MOST_IDS_NAMED else ''}"

    def _refuse_unknown(self, call: Call, rasta_id: int) -> None:
        problem, setting = (
            f"no element has the {ID_KEY} {rasta_id}. {self._ids}",
            f"link.rasta_id: {rasta_id:#x}",
        )
        call.user = None
        call.finish(Status.NOT_FOUND, problem)
        never_connected = [end for end in self._ends if not end.scp.connections_made]
        if len(never_connected) == 1:
            self._turn_away(call.connection, _UNKNOWN_ID, problem, setting, never_connected[0])
        else:
            guess = f". Give {setting} to the element that is meant" if never_connected else ""
            self._turn_away(call.connection, _UNKNOWN_ID, problem + guess)

    def _refuse(self, call: Call, status: Status, cause: str, problem: str) -> None:
        self._unnamed.pop(call, None)
        call.user = None
        call.finish(status, problem)
        self._turn_away(call.connection, cause, problem)

    def _turn_away(
        self,
        connection: GrpcConnection,
        cause: str,
        problem: str,
        setting: str | None = None,
        end: PdiEnd | None = None,
    ) -> None:
        self.junk[cause] += 1
        way_out = f", so {setting} would fit" if setting else ""
        self.trouble = printable(f"cannot accept {connection.host} on {self.address}: {problem}{way_out}")
        name = _UNKNOWN_ID if cause == _UNKNOWN_ID else "cannot_accept"
        self.tell(end or self._ends[0], name, cause, self.trouble, setting)


class _Unnamed:
    """The user of a call whose element is not known yet."""

    def __init__(self, on_telegram: Callable[[bytes], None], on_end: Callable[[], object]) -> None:
        self._on_telegram = on_telegram
        self._on_end = on_end

    def answered(self) -> None:
        """Do nothing: only a client gets an answer."""

    def received(self, telegram: bytes) -> None:
        self._on_telegram(telegram)

    def ended(self, ending: Ending) -> None:
        self._on_end()

    def after_delivery(self, callback: Callable[[], object]) -> None:
        callback()


def _number_in(text: str) -> int | None:
    is_number = text.isascii() and text.isdecimal() and len(text) <= _MOST_DIGITS
    return int(text) if is_number and int(text) < 2**32 else None


def _listening_socket(address: Address, end: PdiEnd) -> socket.socket:
    try:
        bound = bound_socket(address, socket.SOCK_STREAM, listen=True)
    except OSError as error:
        way_out = "Check link.endpoint"
        if error.errno == errno.EADDRINUSE:
            way_out = (
                "Stop the program that has it, or change link.endpoint. "
                f"If that is the {end.side.partner}, link.listens: {end.side.partner} would fit"
            )
        raise InputError(f"cannot listen on {address}: {socket_error_words(error)}. {way_out}.") from error
    bound.listen(socket.SOMAXCONN)  # All elements of a station may dial in the same instant.
    return bound
