"""The bytes of both layers. A frame is a redundancy PDU; it holds exactly one safety PDU.

frame      = length, reserved, number | safety PDU | check code
safety PDU = length, type, receiver, sender, SN, CS, TS, CTS | body | safety code
"""

from enum import IntEnum, StrEnum
from functools import partial
from struct import Struct
from typing import Final, NamedTuple, TypeAlias

from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE, SAFETY_CODE_SIZE, CheckCode, Codes, check_code_of
from efes_protocol.scp.rasta.md4 import md4

WORD: Final = 0xFFFFFFFF  # sequence numbers and time stamps wrap: mask every difference with this
VERSION: Final = "0303"
MAX_TELEGRAM_SIZE: Final = 1055

FRAME_HEADER: Final = Struct("<H2xI")
PDU_HEADER: Final = Struct("<HHIIIIII")
CONNECTION_BODY: Final = Struct("<4sH8x")  # version, N_sendmax
DISCONNECTION_BODY: Final = Struct("<HH")  # detail, reason
MIN_FRAME_SIZE: Final = FRAME_HEADER.size + PDU_HEADER.size


class PduType(IntEnum):
    CONN_REQ = 6200
    CONN_RESP = 6201
    RETR_REQ = 6212
    RETR_RESP = 6213
    DISC_REQ = 6216
    HEARTBEAT = 6220
    DATA = 6240
    RETR_DATA = 6241

    @property
    def label(self) -> str:
        """The customary spelling, such as ConnReq."""
        return self.name.title().replace("_", "")


class Reason(IntEnum):
    """Why a DiscReq was sent. Number 1 is not in use."""

    USER_REQUEST = 0
    UNEXPECTED_PDU = 2
    SEQUENCE_NUMBER_ERROR = 3
    TIMEOUT = 4
    SERVICE_NOT_ALLOWED = 5
    VERSION_REFUSED = 6
    RETRANSMISSION_IMPOSSIBLE = 7
    PROTOCOL_SEQUENCE_ERROR = 8


class Cause(StrEnum):
    """Why a frame was dropped. These names are our own."""

    LENGTH = "length"
    CHECK_CODE = "check code"
    SAFETY_CODE = "safety code"
    TYPE = "type"
    ADDRESS = "address"
    SEQUENCE_NUMBER = "sequence number"
    CONFIRMED_SEQUENCE_NUMBER = "confirmed sequence number"
    TIME_STAMP = "time stamp"
    REDUNDANCY_NUMBER = "redundancy sequence number"
    DEFER_QUEUE_FULL = "defer queue full"
    NO_CONNECTION = "no connection"
    ALREADY_CONNECTED = "already connected"
    AWAITING_RETRANSMISSION = "awaiting retransmission"


class FrameError(ValueError):
    """The bytes fail the check that `cause` names."""

    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"RaSTA frame with a wrong {self.cause}"


class Pdu(NamedTuple):
    """A safety PDU. CS and CTS confirm the partner's sequence number and time stamp (milliseconds)."""

    type: PduType
    receiver: int
    sender: int
    sn: int
    cs: int
    ts: int
    cts: int
    body: bytes = b""

    @property
    def telegrams(self) -> list[bytes]:
        return (_split(self.body) or []) if self.type in DATA_TYPES else []


# Calling a named tuple's class costs as much as hashing the PDU, so each frame's path avoids it.
PduFields: TypeAlias = tuple[PduType, int, int, int, int, int, int, bytes]
_as_pdu: Final = partial(tuple.__new__, Pdu)

DATA_TYPES: Final = frozenset({PduType.DATA, PduType.RETR_DATA})
PDU_TYPES: Final = {member.value: member for member in PduType}
_REASON_NAMES: Final = {reason.value: reason.name.lower().replace("_", " ") for reason in Reason}
_BODY_SIZES: Final = {
    PduType.CONN_REQ: CONNECTION_BODY.size,
    PduType.CONN_RESP: CONNECTION_BODY.size,
    PduType.RETR_REQ: 0,
    PduType.RETR_RESP: 0,
    PduType.DISC_REQ: DISCONNECTION_BODY.size,
    PduType.HEARTBEAT: 0,
}


def pack_frame(number: int, safety_pdu: bytes, check_code: CheckCode) -> bytes:
    code_size = CHECK_CODE_SIZE[check_code]
    covered = FRAME_HEADER.pack(FRAME_HEADER.size + len(safety_pdu) + code_size, number) + safety_pdu
    return covered + check_code_of(covered, check_code) if code_size else covered


def check_frame(frame: bytes, check_code: CheckCode) -> int:
    """The redundancy sequence number of a frame whose length and check code are right."""
    if len(frame) < MIN_FRAME_SIZE:
        raise FrameError(Cause.LENGTH)
    length, number = FRAME_HEADER.unpack_from(frame)
    if length != len(frame):
        raise FrameError(Cause.LENGTH)
    code_size = CHECK_CODE_SIZE[check_code]
    if code_size and check_code_of(frame[:-code_size], check_code) != frame[-code_size:]:
        raise FrameError(Cause.CHECK_CODE)
    return int(number)


def safety_pdu_in(frame: bytes, check_code: CheckCode) -> bytes:
    return frame[FRAME_HEADER.size : len(frame) - CHECK_CODE_SIZE[check_code]]


def pack_pdu(pdu: PduFields, codes: Codes) -> bytes:
    kind, receiver, sender, sn, cs, ts, cts, body = pdu
    _, safety_code, initial = codes
    code_size = SAFETY_CODE_SIZE[safety_code]
    length = PDU_HEADER.size + len(body) + code_size
    covered = PDU_HEADER.pack(length, kind, receiver, sender, sn, cs, ts, cts) + body
    if not code_size:
        return covered
    if initial is None:
        raise ValueError("a safety code cannot be made without MD4's initial words")
    return covered + md4(covered, initial)[:code_size]


def unpack_pdu(data: bytes, codes: Codes) -> Pdu:
    """Check and read a safety PDU. The safety code is taken on trust only if its words are unknown."""
    _, safety_code, initial = codes
    code_size = SAFETY_CODE_SIZE[safety_code]
    end = len(data) - code_size
    if end < PDU_HEADER.size:
        raise FrameError(Cause.LENGTH)
    if code_size and initial and md4(data[:end], initial)[:code_size] != data[end:]:
        raise FrameError(Cause.SAFETY_CODE)
    length, number, receiver, sender, sn, cs, ts, cts = PDU_HEADER.unpack_from(data)
    kind = PDU_TYPES.get(number)
    if kind is None:
        raise FrameError(Cause.TYPE)
    body = data[PDU_HEADER.size : end]
    if length != len(data) or not (_split(body) if kind in DATA_TYPES else len(body) == _BODY_SIZES[kind]):
        raise FrameError(Cause.LENGTH)
    return _as_pdu((kind, receiver, sender, sn, cs, ts, cts, body))


def with_length(telegram: bytes) -> bytes:
    """A telegram as it stands in a Data body."""
    return len(telegram).to_bytes(2, "little") + telegram


def reason_name(number: int) -> str:
    return _REASON_NAMES.get(number) or f"unknown reason {number}"


def _split(body: bytes) -> list[bytes] | None:
    """The telegrams of a Data body, or None unless their lengths fill it exactly."""
    if 0 < len(body) - 2 <= MAX_TELEGRAM_SIZE and body[0] | body[1] << 8 == len(body) - 2:
        return [body[2:]]  # nearly every PDU
    telegrams, start = [], 0
    while start < len(body):
        size = int.from_bytes(body[start : start + 2], "little")
        start += 2 + size
        if not 1 <= size <= MAX_TELEGRAM_SIZE or start > len(body):
            return None
        telegrams.append(body[start - size : start])
    return telegrams
