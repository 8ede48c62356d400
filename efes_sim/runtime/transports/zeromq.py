"""The SCP stub on ZeroMQ: a ROUTER for the secondaries of an endpoint, a DEALER for its primaries."""

import socket
from collections import Counter
from collections.abc import AsyncIterator, Callable, Hashable, Iterable
from contextlib import ExitStack, asynccontextmanager, closing, suppress
from functools import partial

import trio
import zmq

from efes_protocol.scp.stub_frames import FrameError, Kind, addressee, parse_frame, refuse_unknown
from efes_protocol.telegrams.header import pack_identifier
from efes_sim.base.files import InputError
from efes_sim.runtime.transports.receive_buffer import FRAMES_PER_TURN, Backlog, ReceiveBuffer
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.scp_end import should_log_count
from efes_sim.station.simulation import Simulation

# Far above any frame, so that junk is counted rather than costing its sender the whole socket.
_MAX_MESSAGE_SIZE = 64 * 1024
_FAREWELL_MS = 100
_ANSWERS_TO_CONNECT = (bytes([Kind.ACCEPT]), bytes([Kind.DISCONNECT]))

# Plain integers: pyzmq's flag enums are slow to combine.
_POLLIN, _POLLOUT, _NOBLOCK = int(zmq.POLLIN), int(zmq.POLLOUT), int(zmq.NOBLOCK)
_NOBLOCK_MORE = _NOBLOCK | int(zmq.SNDMORE)
_EVENTS, _RCVMORE = int(zmq.EVENTS), int(zmq.RCVMORE)


class ZeroMqSocket:
    """A ZeroMQ socket on Trio, with no thread and no polling.

    Sending never blocks: what cannot leave is lost, as on a cable.
    """

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", socket_type: int, queue_length: int
    ) -> None:
        self._socket = context.socket(socket_type)
        self._is_router = socket_type == zmq.ROUTER
        self._socket.linger = 0
        self._socket.immediate = True  # Or frames from an outage would reach the restarted peer.
        self._socket.maxmsgsize = _MAX_MESSAGE_SIZE
        self._socket.sndhwm = self._socket.rcvhwm = queue_length
        self._waiting: trio.CancelScope | None = None

    def bind(self, endpoint: str) -> str:
        """Listen, and return the endpoint with its real port."""
        self._socket.ipv6 = "[" in endpoint
        try:
            if endpoint.startswith("ipc://") and _is_listening(endpoint.removeprefix("ipc://")):
                raise zmq.ZMQError(zmq.EADDRINUSE)  # ZeroMQ would take the path from its owner.
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            in_use = error.errno == zmq.EADDRINUSE  # On Windows this is not the number in `errno`.
            way_out = "Stop the program that has it, or change" if in_use else "Check"
            reason = zmq.strerror(error.errno or zmq.EINVAL).lower()
            raise InputError(f"cannot listen on {endpoint}: {reason}. {way_out} link.endpoint.") from error
        self._ignore_routing_ids()
        return self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def _ignore_routing_ids(self) -> None:
        """Make each connection a peer of its own, whatever routing id it announces.

        Of two peers with one id, a ROUTER ignores the second for good. With ROUTER_HANDOVER it ignores the
        first for good, even if that is alive. Only in raw mode does it number its peers itself, and libzmq
        keeps that part of the mode when it is switched off again. A listener that is already bound is not
        affected, and goes on speaking ZeroMQ's protocol.
        """
        self._socket.set(zmq.ROUTER_RAW, 1)
        self._socket.set(zmq.ROUTER_RAW, 0)

    def connect(self, endpoint: str) -> None:
        self._socket.ipv6 = "[" in endpoint
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot connect to {endpoint}: {error.strerror}. Check link.endpoint."
            ) from error

    async def wait_for_peer(self) -> None:
        while not self._events() & _POLLOUT:
            await trio.lowlevel.wait_readable(self._socket.fileno())

    def send(self, message: bytes, peer: bytes | None = None) -> None:
        try:  # Not `suppress`, which would slow every frame.
            if peer is not None:
                self._socket.send(peer, _NOBLOCK_MORE)
            self._socket.send(message, _NOBLOCK)
        except zmq.Again:
            pass
        # The descriptor signals a change, not a backlog, and a send can swallow that signal.
        if self._waiting is not None and self._events() & _POLLIN:
            self._waiting.cancel()
            self._waiting = None

    async def receive_forever(
        self, deliver: Callable[[list[bytes]], None], buffer: ReceiveBuffer, backlog: Backlog
    ) -> None:
        descriptor = self._socket.fileno()
        while True:
            if not self._events() & _POLLIN:
                backlog.cleared()
                with trio.CancelScope() as self._waiting:
                    await trio.lowlevel.wait_readable(descriptor)
                self._waiting = None
                continue
            try:
                for _ in range(FRAMES_PER_TURN):
                    deliver(self._receive_parts())
            except zmq.Again:
                backlog.cleared()
            else:
                backlog.remains()
            await buffer.wait_to_read()

    def _receive_parts(self) -> list[bytes]:
        parts = [self._socket.recv(_NOBLOCK)]
        if self._is_router:  # The first part is the peer's identity, so there is always a second.
            parts.append(self._socket.recv(_NOBLOCK))
        while self._socket.get(_RCVMORE):
            parts.append(self._socket.recv(_NOBLOCK))
        return parts

    def _events(self) -> int:
        return int(self._socket.get(_EVENTS))

    def close(self) -> None:
        self._socket.close(linger=_FAREWELL_MS)


def _is_listening(path: str) -> bool:
    if not hasattr(socket, "AF_UNIX"):
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        with suppress(OSError):
            return probe.connect_ex(path) == 0
    return False


_ANY_LOOPBACK_PORT = "tcp://127.0.0.1:0"
# With no peer yet, the first CONNECT would be lost and cost a whole timeout.
_SECONDS_TO_FIND_A_PEER = 0.5
_SECONDS_BETWEEN_POLLS = 0.1


class StubTransport:
    """Tells apart, by the id in each frame, the elements that share one socket."""

    trouble = None  # ZeroMQ keeps trying, and does not tell why it fails.

    def __init__(self, socket: ZeroMqSocket, address: str, ends: list[PdiEnd], *, listens: bool) -> None:
        self.address = address
        self.listens = listens
        self.junk: Counter[str] = Counter()
        self._socket = socket
        self._trace = ends[0].context.trace
        self._backlog = Backlog(ends[0].context)
        self._ends = {pack_identifier(end.spec.id): end for end in ends}
        self._accepted_peers: dict[bytes, bytes] = {}
        for end in ends:
            end.scp.frames_out.connect(self._send)

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        await self._socket.receive_forever(partial(self._sort, buffer), buffer, self._backlog)

    def _send(self, frame: bytes, path: Hashable) -> None:
        if not self.listens:
            self._socket.send(frame)
        elif isinstance(path, bytes):
            self._socket.send(frame, path)
            if frame[1:2] in _ANSWERS_TO_CONNECT:
                self._count_second_peer(frame, path)

    def _count_second_peer(self, frame: bytes, peer: bytes) -> None:
        """Count the answer if it refuses a peer because another one has the element's connection."""
        with suppress(FrameError):  # A fault may have damaged it.
            answer = parse_frame(frame)
            end = self._ends.get(answer.addressee)
            if answer.kind is Kind.ACCEPT:
                self._accepted_peers[answer.addressee] = peer
            elif end and answer.reason == "busy" and self._accepted_peers.get(answer.addressee) != peer:
                hint = f"Another peer is connected to {end.spec.id}. This one gets in once that has gone"
                self._count("busy", hint)

    def _sort(self, buffer: ReceiveBuffer, parts: list[bytes]) -> None:
        """Queue a message for its end. A ROUTER has put the peer's identity before the frame."""
        path, parts_of_a_frame = (parts[0], 2) if self.listens else (0, 1)
        frame = parts[-1]
        if len(parts) != parts_of_a_frame:
            hint = "A frame is one single-part message from a DEALER socket"
            buffer.add(None, 0, self._count, "several_parts", hint)
        elif end := self._ends.get(addressee(frame) or b""):
            buffer.add(end, len(frame), _deliver, end, frame, path)
        else:
            buffer.add(None, len(frame), self._refuse, frame, path)

    def _refuse(self, frame: bytes, path: Hashable) -> None:
        if self.listens and (refusal := refuse_unknown(frame)):
            self._send(refusal, path)
        self._count(*self._fault_of(frame))

    def _fault_of(self, frame: bytes) -> tuple[str, str]:
        try:
            name = parse_frame(frame).addressee.decode("latin-1")
        except FrameError as error:
            return error.cause, ""
        return "unknown_element", f'No element on {self.address} has the id field "{name}"'

    def _count(self, cause: str, hint: str) -> None:
        self.junk[cause] += 1
        if should_log_count(count := self.junk[cause]):
            self._trace.record(
                None, "discard", {"what": "frame", "cause": cause, "hint": hint, "count": count}
            )


def _deliver(end: PdiEnd, frame: bytes, path: Hashable) -> None:
    # `carry` is looked up only now, since a fault may have started while the frame waited.
    end.scp.frames_in.carry(frame, path)


@asynccontextmanager
async def open_stub_transports(
    simulation: Simulation, ephemeral_ports: bool
) -> AsyncIterator[list[StubTransport]]:
    secondaries: dict[str, list[PdiEnd]] = {}
    primaries: dict[str, list[PdiEnd]] = {}
    for end in simulation.ends():
        if end.spec.link.is_stub:
            group = primaries if end.is_primary else secondaries
            group.setdefault(end.spec.link.endpoint, []).append(end)

    if len(simulation.sides) == 1 and (shared := primaries.keys() & secondaries.keys()):
        raise InputError(
            f"both sides would have to listen on {min(shared)}, since each has a PDI secondary there\n"
            "Give each adjacent system that is the primary a link.endpoint of its own."
        )

    with ExitStack() as stack:
        own_context = stack.enter_context(zmq.Context())
        own_context.set(zmq.MAX_SOCKETS, max(1, len(secondaries) + len(primaries)))

        def new_socket(endpoint: str, socket_type: int, ends: list[PdiEnd]) -> ZeroMqSocket:
            # inproc works only within one context, and a user's sockets will be in the global one.
            context = zmq.Context.instance() if endpoint.startswith("inproc://") else own_context
            try:
                socket = ZeroMqSocket(context, socket_type, queue_length=1000 + 10 * len(ends))
            except zmq.ZMQError as error:
                problem = f"cannot open a socket for {endpoint}: {error.strerror.lower()}"
                raise InputError(f"{problem}. Let elements share an endpoint.") from error
            stack.callback(socket.close)
            return socket

        transports = []
        bound = {}
        for endpoint, ends in secondaries.items():
            socket = new_socket(endpoint, zmq.ROUTER, ends)
            bound[endpoint] = socket.bind(
                _ANY_LOOPBACK_PORT if ephemeral_ports and endpoint.startswith("tcp") else endpoint
            )
            transports.append(StubTransport(socket, bound[endpoint], ends, listens=True))
        dealers = []
        for endpoint, ends in primaries.items():
            address = _address_to_dial(bound.get(endpoint, endpoint))
            dealers.append(socket := new_socket(endpoint, zmq.DEALER, ends))
            socket.connect(address)
            transports.append(StubTransport(socket, address, ends, listens=False))
        with trio.move_on_after(_SECONDS_TO_FIND_A_PEER):
            for socket in dealers:
                await socket.wait_for_peer()
        yield transports


async def until_listening(endpoints: Iterable[str], give_up: Callable[[], bool]) -> None:
    """Wait until each endpoint has a listener. An earlier CONNECT would be lost, and cost a whole timeout."""
    with zmq.Context() as context:
        for endpoint in endpoints:
            with closing(ZeroMqSocket(context, zmq.DEALER, queue_length=1)) as probe:
                probe.connect(_address_to_dial(endpoint))
                while not give_up():
                    with trio.move_on_after(_SECONDS_BETWEEN_POLLS):
                        await probe.wait_for_peer()
                        break


def _address_to_dial(endpoint: str) -> str:
    if endpoint.startswith("tcp") and endpoint.endswith(":0"):
        raise InputError(
            f"cannot connect to {endpoint}: give link.endpoint the port that the other side listens on"
        )
    for everywhere, loopback in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"tcp://{everywhere}:", f"tcp://{loopback}:")
    return endpoint
