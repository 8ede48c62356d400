"""What the gRPC listener and dialler share: the way from a call to its end, and their notices."""

from collections import Counter
from collections.abc import Callable, Hashable

from efes_protocol.scp.grpc import stream
from efes_protocol.scp.grpc.packets import pack_packet
from efes_sim.runtime.transports.grpc.connection import Ending, GrpcConnection
from efes_sim.runtime.transports.notices import Notices
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.station.config.link import Address
from efes_sim.station.ends import PdiEnd


class GrpcPort:
    """One endpoint, and the ends that use it: of those that share a stream, the first."""

    trouble: str | None = None
    buffer: ReceiveBuffer
    """Set once the runtime reads."""

    def __init__(self, address: Address, ends: list[PdiEnd]) -> None:
        self.address = f"grpc://{address}"
        self.junk: Counter[str] = Counter()
        self._ends = ends
        # Oldest first. They stay open while the runtime stops, so that each stream can be ended in order.
        self._connections: dict[GrpcConnection, None] = {}
        self._notices = Notices()

    def close(self) -> None:
        for connection in self._connections:
            connection.close()

    def tell(self, end: PdiEnd, name: str, cause: str, text: str, setting: str | None = None) -> None:
        self._notices.tell(self.buffer, end, name, cause, text, setting)


class Delivery:
    """Hands what happens on one call to an end, as the frames of a `GrpcStream`."""

    def __init__(self, port: GrpcPort, end: PdiEnd, route: Hashable) -> None:
        self.end = end
        self.route = route
        self._port = port

    def answered(self) -> None:
        self.deliver(stream.ACCEPT)

    def received(self, telegram: bytes) -> None:
        self.deliver(pack_packet(telegram))

    def ended(self, ending: Ending) -> None:
        if ending.problem:
            text = f"the stream on {self._port.address} has ended: {ending.problem}"
            self._port.tell(self.end, "stream_ended", ending.reason, text)
        self.deliver(stream.end_frame(ending.reason))

    def after_delivery(self, callback: Callable[[], object]) -> None:
        self._port.buffer.add(self.end, 0, callback)

    def deliver(self, frame: bytes) -> None:
        # `carry` is looked up only at the delivery, since its filters may change while the frame waits.
        self._port.buffer.add(self.end, len(frame), lambda: self.end.scp.frames_in.carry(frame, self.route))
