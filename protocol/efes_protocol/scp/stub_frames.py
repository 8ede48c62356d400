"""The frames of the SCP stub. The format is this project's own, and is described in docs/stub.md."""

from enum import IntEnum
from struct import Struct
from typing import Final, NamedTuple
from zlib import crc32

from efes_protocol.telegrams.header import unpack_identifier

VERSION: Final = 1
HEAD: Final = Struct("<BB20sIII")
CRC: Final = Struct("<I")
MAX_TELEGRAM: Final = 1024
MIN_FRAME: Final = HEAD.size + CRC.size
MAX_FRAME: Final = MIN_FRAME + MAX_TELEGRAM
SOUND_CRC: Final = 0x2144DF1C
"""The CRC-32 of any bytes followed by their own CRC-32, so a frame can be checked without slicing it."""

REASONS: Final = ("normal", "timeout", "sequence_error", "not_ready", "busy", "unknown_element")
"""Why a connection ends or is refused, in the order of the codes."""


class Kind(IntEnum):
    CONNECT = 1
    ACCEPT = 2
    DATA = 3
    HEARTBEAT = 4
    DISCONNECT = 5


_PAYLOAD_SIZES: Final[dict[int, range]] = {
    Kind.CONNECT: range(1),
    Kind.ACCEPT: range(1),
    Kind.DATA: range(MAX_TELEGRAM + 1),
    Kind.HEARTBEAT: range(1),
    Kind.DISCONNECT: range(1, 2),
}


class Frame(NamedTuple):
    """A valid frame. `build_frame(*frame)` gives its bytes back."""

    kind: Kind
    addressee: bytes
    connection: int
    sequence: int
    confirmed: int
    payload: bytes = b""

    @property
    def element_id(self) -> str:
        return unpack_identifier(self.addressee)

    @property
    def reason(self) -> str | None:
        """The reason that a DISCONNECT gives. A code without a name reads like `reason_9`."""
        if self.kind is not Kind.DISCONNECT:
            return None
        code = self.payload[0]
        return REASONS[code] if code < len(REASONS) else f"reason_{code}"


class FrameError(Exception):
    """The bytes are no frame of the stub."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


def build_frame(
    kind: int, addressee: bytes, connection: int, sequence: int, confirmed: int, payload: bytes = b""
) -> bytes:
    """A frame with its CRC. The addressee is the element's id as `pack_identifier` gives it."""
    if len(addressee) != 20:
        raise ValueError(f"the addressee must have 20 bytes, not {len(addressee)}; use pack_identifier")
    body = HEAD.pack(VERSION, kind, addressee, connection, sequence, confirmed) + payload
    return body + CRC.pack(crc32(body))


def parse_frame(frame: bytes) -> Frame:
    """Read any bytes, or raise `FrameError`."""
    if not MIN_FRAME <= len(frame) <= MAX_FRAME:
        raise FrameError("bad_length")
    if crc32(frame) != SOUND_CRC:
        raise FrameError("bad_crc")
    version, kind, element, connection, sequence, confirmed = HEAD.unpack_from(frame)
    if version != VERSION:
        raise FrameError("bad_version")
    if kind not in _PAYLOAD_SIZES:
        raise FrameError("bad_kind")
    if len(frame) - MIN_FRAME not in _PAYLOAD_SIZES[kind]:
        raise FrameError("bad_length")
    if kind == Kind.CONNECT and (sequence, confirmed) != (1, 0):
        raise FrameError("bad_sequence")
    return Frame(Kind(kind), element, connection, sequence, confirmed, frame[HEAD.size : -CRC.size])


def addressee(frame: bytes) -> bytes | None:
    """The padded id that says whose frame this is. Only the length is checked."""
    return frame[2:22] if len(frame) >= MIN_FRAME else None


def reason_byte(reason: str) -> bytes:
    return bytes([REASONS.index(reason)])


def refusal(connect: Frame, reason: str) -> bytes:
    return build_frame(Kind.DISCONNECT, connect.addressee, connect.connection, 1, 1, reason_byte(reason))


def refuse_unknown(frame: bytes) -> bytes | None:
    """The answer to a frame for an element that does not exist. Only a valid CONNECT gets one."""
    try:
        parsed = parse_frame(frame)
    except FrameError:
        return None
    return refusal(parsed, "unknown_element") if parsed.kind is Kind.CONNECT else None
