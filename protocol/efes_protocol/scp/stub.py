"""A stand-in for the safe communication protocol: it detects faults and ends, and never retransmits.

The rules are in docs/stub.md.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Final
from zlib import crc32

from efes_protocol.scp import Discarded, Established, Failed, Output, Received, Terminated, Transmit
from efes_protocol.scp.stub_frames import (
    CRC,
    HEAD,
    MAX_FRAME,
    MAX_TELEGRAM,
    MIN_FRAME,
    SOUND_CRC,
    VERSION,
    Frame,
    FrameError,
    Kind,
    parse_frame,
    reason_byte,
    refusal,
)
from efes_protocol.telegrams.header import pack_identifier

_MASK: Final = 0xFFFF_FFFF
_HALF_RANGE: Final = 0x8000_0000
# Plain integers, since looking a member up in its enum is slow beside the rest of a heartbeat.
_DATA: Final = Kind.DATA.value
_HEARTBEAT: Final = Kind.HEARTBEAT.value


class _End(ABC):
    """What both ends do once the connection is up."""

    def __init__(self, element_id: str, heartbeat: int, timeout: int) -> None:
        if heartbeat <= 0 or timeout <= 0:
            raise ValueError(f"heartbeat and timeout must be above 0 µs, not {heartbeat} and {timeout}")
        self._addressee = pack_identifier(element_id)
        self._heartbeat = heartbeat
        self._timeout = timeout
        self._opened = False
        self._established = False
        self._route: Hashable = 0
        self._connection = 0
        self._sent = 0
        self._accepted = 0
        self._heartbeat_due = 0
        self._expiries: list[int] = []
        """When each unconfirmed frame times out, the oldest first."""

    @property
    def deadline(self) -> int | None:
        expiries = self._expiries
        if not self._established:
            return expiries[0] if expiries else None
        due = self._heartbeat_due
        return expiries[0] if expiries and expiries[0] < due else due

    def open(self, now: int) -> Sequence[Output]:
        if self._opened:
            raise RuntimeError("this end of the stub is already open; close it first")
        self._opened = True
        return ()

    def close(self, now: int) -> Sequence[Output]:
        if self._established:
            return self._disconnect("normal", now)
        self._shut()
        return ()

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        if not self._established:
            raise RuntimeError("the stub has no connection to send on; wait for Established")
        if len(telegram) > MAX_TELEGRAM:
            raise ValueError(f"the stub carries at most {MAX_TELEGRAM} bytes, not {len(telegram)}")
        return (self._transmit(_DATA, telegram, now),)

    def wake(self, now: int) -> Sequence[Output]:
        if self._expiries and now >= self._expiries[0]:
            return self._time_out(now)
        if self._established and now >= self._heartbeat_due:
            return (self._transmit(_HEARTBEAT, b"", now),)
        return ()

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        # Nearly every frame is the partner's next HEARTBEAT or DATA, so these are recognised without
        # building a Frame. All that fails a check here is judged afresh in _receive_other.
        size = len(frame)
        if not (self._established and MIN_FRAME <= size <= MAX_FRAME and crc32(frame) == SOUND_CRC):
            return self._receive_other(frame, route, now)
        version, kind, element, connection, sequence, confirmed = HEAD.unpack_from(frame)
        if not (
            ((kind == _HEARTBEAT and size == MIN_FRAME) or kind == _DATA)
            and sequence == (self._accepted + 1) & _MASK
            and connection == self._connection
            and route == self._route
            and element == self._addressee
            and version == VERSION
        ):
            return self._receive_other(frame, route, now)

        expiries = self._expiries
        if expiries and now >= expiries[0]:  # a late wake must not let a late frame through
            return self._time_out(now)
        unconfirmed = (self._sent - confirmed) & _MASK
        if unconfirmed >= _HALF_RANGE:  # the partner confirms a frame that was never sent
            return self._disconnect("sequence_error", now)
        if len(expiries) > unconfirmed:
            del expiries[: len(expiries) - unconfirmed]
        self._accepted = sequence
        return () if kind == _HEARTBEAT else (Received(frame[HEAD.size : -CRC.size]),)

    def _receive_other(self, data: bytes, route: Hashable, now: int) -> Sequence[Output]:
        try:
            frame = parse_frame(data)
        except FrameError as error:
            return (Discarded(error.cause),)
        if frame.kind is Kind.CONNECT:
            return self._on_connect(frame, route, now)
        if frame.addressee != self._addressee:
            return (Discarded("other_element"),)
        if not self._established:
            return self._before_connection(frame, now)
        if frame.connection != self._connection:
            return (Discarded("other_connection"),)
        if route != self._route:
            return (Discarded("other_peer"),)
        return self._out_of_turn(frame, now)

    def _out_of_turn(self, frame: Frame, now: int) -> Sequence[Output]:
        """A frame of the partner's that is not its next HEARTBEAT or DATA."""
        if (frame.sequence - self._accepted - 1) & _MASK >= _HALF_RANGE:
            return (Discarded("repeated"),)
        if frame.reason is not None:
            self._shut()
            return (Terminated(frame.reason, by_partner=True),)
        if frame.kind is Kind.ACCEPT:
            return (Discarded("unexpected_kind"),)
        return self._disconnect("sequence_error", now)

    @abstractmethod
    def _on_connect(self, frame: Frame, route: Hashable, now: int) -> Sequence[Output]: ...

    def _before_connection(self, frame: Frame, now: int) -> Sequence[Output]:
        return (Discarded("not_connected"),)

    def _transmit(self, kind: int, payload: bytes, now: int) -> Transmit:
        self._sent = sequence = (self._sent + 1) & _MASK
        self._heartbeat_due = now + self._heartbeat
        self._expiries.append(now + self._timeout)
        body = HEAD.pack(VERSION, kind, self._addressee, self._connection, sequence, self._accepted) + payload
        return Transmit(body + CRC.pack(crc32(body)), self._route, kind == _HEARTBEAT)

    def _time_out(self, now: int) -> Sequence[Output]:
        if self._established:
            return self._disconnect("timeout", now)
        self._shut()
        return (Failed("timeout"),)

    def _disconnect(self, reason: str, now: int) -> Sequence[Output]:
        farewell = self._transmit(Kind.DISCONNECT, reason_byte(reason), now)
        self._shut()
        return (farewell, Terminated(reason, by_partner=False))

    def _shut(self) -> None:
        self._opened = self._established = False
        self._sent = self._accepted = 0
        self._expiries.clear()


class StubInitiator(_End):
    """The end of the PDI primary. It has one partner, so it transmits on route 0 and ignores routes."""

    initiator = True

    def __init__(
        self, element_id: str, heartbeat: int, timeout: int, new_connection_number: Callable[[], int]
    ) -> None:
        super().__init__(element_id, heartbeat, timeout)
        self._new_connection_number = new_connection_number

    def open(self, now: int) -> Sequence[Output]:
        super().open(now)
        self._connection = self._new_connection_number() & _MASK
        return (self._transmit(Kind.CONNECT, b"", now),)

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        return _End.receive(self, frame, 0, now)

    def _on_connect(self, frame: Frame, route: Hashable, now: int) -> Sequence[Output]:
        return (Discarded("unexpected_kind"),)

    def _before_connection(self, frame: Frame, now: int) -> Sequence[Output]:
        if not self._opened:
            return (Discarded("not_connected"),)
        if frame.connection != self._connection:
            return (Discarded("other_connection"),)
        if frame.reason is not None:
            self._shut()
            return (Failed(frame.reason),)
        if frame.kind is not Kind.ACCEPT:
            return (Discarded("not_connected"),)
        if (frame.sequence, frame.confirmed) != (1, 1):
            return (Discarded("bad_sequence"),)
        if now >= self._expiries[0]:
            return self._time_out(now)
        self._established = True
        self._accepted = 1
        self._expiries.clear()
        return (Established(),)


class StubResponder(_End):
    """The end of the PDI secondary. A connection belongs to the route that its CONNECT came from."""

    initiator = False

    def _on_connect(self, frame: Frame, route: Hashable, now: int) -> Sequence[Output]:
        if frame.addressee != self._addressee:
            return (Transmit(refusal(frame, "unknown_element"), route),)
        if self._established:
            if frame.connection == self._connection and route == self._route:
                return (Discarded("repeated"),)
            return (Transmit(refusal(frame, "busy"), route),)
        if not self._opened:
            return (Transmit(refusal(frame, "not_ready"), route),)
        self._established = True
        self._route = route
        self._connection = frame.connection
        self._accepted = 1
        return (self._transmit(Kind.ACCEPT, b"", now), Established())
