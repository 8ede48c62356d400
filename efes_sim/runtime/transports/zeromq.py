"""The SCP stub on ZeroMQ: a ROUTER for the secondaries of an endpoint, a DEALER for its primaries."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Hashable, Iterable
from contextlib import ExitStack, asynccontextmanager, closing
from functools import partial

import trio
import zmq

from efes_protocol.scp.stub_frames import FrameError, addressee, parse_frame, refuse_unknown
from efes_protocol.telegrams.header import pack_identifier
from efes_sim.base.files import InputError
from efes_sim.runtime.transports.backlog import Backlog
from efes_sim.runtime.transports.zeromq_part import ZeroMqSocket
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.scp_end import is_worth_a_record
from efes_sim.station.simulation import Simulation

_PRIVATE_ENDPOINT = "tcp://127.0.0.1:0"
# With no peer yet, the first CONNECT would be lost and cost a whole timeout.
_SECONDS_TO_FIND_A_PEER = 0.5
_SECONDS_BETWEEN_LOOKS = 0.1


class StubTransport:
    """Tells apart, by the id in each frame, the elements that share one socket."""

    def __init__(self, socket: ZeroMqSocket, address: str, ends: list[PdiEnd], *, listens: bool) -> None:
        self.address = address
        self.listens = listens
        self.junk: Counter[str] = Counter()
        self._socket = socket
        self._trace = ends[0].context.trace
        self._backlog = Backlog(ends[0].context)
        self._ends = {pack_identifier(end.spec.id): end.scp for end in ends}
        for end in ends:
            end.scp.frames_out.connect(self._send)

    async def receive_forever(self, call: Callable[..., None]) -> None:
        await self._socket.receive_forever(partial(call, self._deliver), self._backlog)

    def _send(self, frame: bytes, route: Hashable) -> None:
        if not self.listens:
            self._socket.send(frame)
        elif isinstance(route, bytes):
            self._socket.send(frame, route)

    def _deliver(self, parts: list[bytes]) -> None:
        route, frame = parts[0] if self.listens else 0, parts[-1]
        if len(parts) != 1 + self.listens:
            self._count("several_parts", "A frame is one single-part message from a DEALER socket")
        elif end := self._ends.get(addressee(frame) or b""):
            end.frames_in.carry(frame, route)
        else:
            if self.listens and (refusal := refuse_unknown(frame)):
                self._send(refusal, route)
            self._count(*self._fault_of(frame))

    def _fault_of(self, frame: bytes) -> tuple[str, str]:
        try:
            name = parse_frame(frame).addressee.decode("latin-1")
        except FrameError as error:
            return error.cause, ""
        return "unknown_element", f'No element on {self.address} has the id field "{name}"'

    def _count(self, cause: str, hint: str) -> None:
        self.junk[cause] += 1
        if is_worth_a_record(count := self.junk[cause]):
            self._trace.record(
                None, "discard", {"what": "frame", "cause": cause, "hint": hint, "count": count}
            )


@asynccontextmanager
async def open_stub_transports(simulation: Simulation, private: bool) -> AsyncIterator[list[StubTransport]]:
    secondaries: dict[str, list[PdiEnd]] = {}
    primaries: dict[str, list[PdiEnd]] = {}
    for end in simulation.ends():
        if not end.spec.link.is_rasta:
            group = primaries if end.is_primary else secondaries
            group.setdefault(end.spec.link.endpoint, []).append(end)

    if len(simulation.sides) == 1 and (shared := primaries.keys() & secondaries.keys()):
        raise InputError(
            f"both sides would have to listen on {min(shared)}, since each has a PDI secondary there\n"
            "Give each adjacent system that is the primary a link.endpoint of its own."
        )

    with ExitStack() as stack:
        own_context = stack.enter_context(zmq.Context())

        def new_socket(endpoint: str, socket_type: int, ends: list[PdiEnd]) -> ZeroMqSocket:
            # inproc works only within one context, and a user's sockets will be in the global one.
            context = zmq.Context.instance() if endpoint.startswith("inproc://") else own_context
            socket = ZeroMqSocket(context, socket_type, queue_length=1000 + 10 * len(ends))
            stack.callback(socket.close)
            return socket

        transports = []
        bound = {}
        for endpoint, ends in secondaries.items():
            socket = new_socket(endpoint, zmq.ROUTER, ends)
            bound[endpoint] = socket.bind(
                _PRIVATE_ENDPOINT if private and endpoint.startswith("tcp") else endpoint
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
    """A CONNECT that left earlier would be lost, and cost the link's whole timeout."""
    with zmq.Context() as context:
        for endpoint in endpoints:
            with closing(ZeroMqSocket(context, zmq.DEALER, queue_length=1)) as probe:
                probe.connect(_address_to_dial(endpoint))
                while not give_up():
                    with trio.move_on_after(_SECONDS_BETWEEN_LOOKS):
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
