"""A gRPC stream in the place of an SCP: it stands for the connection while it is open.

The two ends exchange four kinds of frame. A virtual link carries them as they are. A transport turns them
into HTTP/2, where only a packet keeps its bytes:

    OPEN          the client's request headers
    ACCEPT        the server's response headers
    a packet      one telegram
    END reason    a half-close, a reset, trailers, or the loss of the TCP connection

The route of a frame stands for its stream, so a late frame of an earlier stream does no harm. Each OPEN gets
an ACCEPT or an END, and nothing is lost in between. So there is no timeout.

gRPC has no heartbeat, and a partner would never notice silence. So an end that can no longer send is `cut`:
it ends its stream, and takes no other. This rule is our own.
"""

from collections.abc import Hashable, Sequence
from typing import Final

from efes_protocol.scp import Established, Failed, Output, Received, Terminated, Transmit
from efes_protocol.scp.grpc.packets import PacketReader, pack_packet

OPEN: Final = b"\x80"
ACCEPT: Final = b"\x81"
_END: Final = b"\x82"

# The reasons that an end gives itself. A transport has more.
NORMAL: Final = "normal"
CUT: Final = "cut"
NOT_READY: Final = "not_ready"
BUSY: Final = "busy"

HALF_CLOSED: Final = "half-closed"
CANCELLED: Final = "cancelled"
STATUS_OK: Final = "status OK"
STATUS_CANCELLED: Final = "status CANCELLED"
ORDERLY_ENDS: Final = (HALF_CLOSED, CANCELLED, STATUS_OK, STATUS_CANCELLED)
"""The reasons of a transport which show that the partner has chosen to end the stream."""

BAD_PACKET: Final = "bad packet"
BAD_HTTP2: Final = "bad HTTP/2"
NOT_READING: Final = "partner does not read"
TCP_LOST: Final = "TCP connection lost"
_OWN_ENDS: Final = (BAD_PACKET, BAD_HTTP2, NOT_READING, TCP_LOST)
"""The reasons for which our own transport gives up."""


def end_frame(reason: str) -> bytes:
    return _END + reason.encode()


def reason_in(frame: bytes) -> str | None:
    """Return the reason of an END, or None for another frame."""
    return frame[1:].decode() if frame.startswith(_END) else None


def is_packet(frame: bytes) -> bool:
    return frame[:1] not in (OPEN, ACCEPT, _END)


class GrpcStream:
    """One end, client or server. Its frames come from another of its kind or from a transport, never raw."""

    def __init__(self, *, is_client: bool) -> None:
        self.initiator = is_client
        self.deadline: int | None = None
        """Set only between a cut and the `wake` that ends the stream."""
        self._is_open = self._is_established = self._is_cut = False
        self._route: Hashable = None

    def set_cut(self, is_cut: bool, now: int) -> None:
        """Cut this end off, or let it take streams again. However short a cut is, the present stream ends."""
        self._is_cut = is_cut
        if is_cut and self._route is not None:
            self.deadline = now

    def open(self, now: int) -> Sequence[Output]:
        if self._is_open:
            raise RuntimeError("this end of the stream is already open; close it first")
        if self.initiator and self._is_cut:
            return (Failed(CUT),)
        self._is_open = True
        if not self.initiator:
            return ()
        self._route = object()
        return (Transmit(OPEN, self._route),)

    def close(self, now: int) -> Sequence[Output]:
        reason = NORMAL if self.deadline is None else CUT
        outputs: list[Output] = []
        if self._route is not None:
            outputs.append(Transmit(end_frame(reason), self._route))
        if self._is_established:
            outputs.append(Terminated(reason, by_partner=False))
        self._shut()
        return outputs

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        if not self._is_established:
            raise RuntimeError("there is no stream to send on; wait for Established")
        return (Transmit(pack_packet(telegram), self._route),) if self.deadline is None else ()

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        if frame == OPEN:
            return self._answer(route)
        if route != self._route or self.deadline is not None:
            return ()
        if (reason := reason_in(frame)) is not None:
            by_partner = reason not in _OWN_ENDS
            ending = Terminated(reason, by_partner) if self._is_established else Failed(reason)
            self._shut()
            return (ending,)
        if frame == ACCEPT:
            self._is_established = True
            return (Established(),)
        return [Received(telegram) for telegram in PacketReader().feed(frame)]

    def wake(self, now: int) -> Sequence[Output]:
        if self.deadline is None:
            return ()
        if self._is_established:
            return self.close(now)
        return (*self.close(now), Failed(CUT))

    def _answer(self, route: Hashable) -> Sequence[Output]:
        if self._is_cut or not self._is_open:
            return (Transmit(end_frame(NOT_READY), route),)
        if self._route is not None:
            return (Transmit(end_frame(BUSY), route),)
        self._is_established, self._route = True, route
        return (Transmit(ACCEPT, route), Established())

    def _shut(self) -> None:
        self._is_open = self._is_established = False
        self._route = self.deadline = None
