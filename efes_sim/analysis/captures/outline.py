"""Recognises a RaSTA frame among other bytes by its outline: two lengths that agree, and a known type."""

import re
from collections.abc import Iterator
from struct import Struct

from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE
from efes_protocol.scp.rasta.pdu import FRAME_HEADER, MIN_FRAME_SIZE, PDU_TYPES

OUTLINE = Struct("<H6xHH")  # the frame's length, the PDU's length, its type
TYPE_OFFSET = 10
ANY_TYPE = re.compile(b"|".join(re.escape(number.to_bytes(2, "little")) for number in PDU_TYPES))


def announced_length(data: bytes | bytearray) -> int:
    """Return the length of the frame that starts here, or 0 if this does not look like one."""
    if len(data) < OUTLINE.size:
        return 0
    outer, inner, kind = OUTLINE.unpack_from(data)
    return outer if outer >= MIN_FRAME_SIZE and _agree(outer, inner) and kind in PDU_TYPES else 0


def has_one_right_length(data: bytes | bytearray) -> bool:
    """Whether these bytes have a known type and a length that fits them. Chance does not explain that."""
    if len(data) < MIN_FRAME_SIZE:
        return False
    outer, inner, kind = OUTLINE.unpack_from(data)
    return kind in PDU_TYPES and (outer == len(data) or _agree(len(data), inner))


def fault_in_outline(frame: bytes) -> str | None:
    """Say what is wrong with the lengths or the type of what should be one whole frame."""
    if len(frame) < OUTLINE.size:
        return f"it has only {len(frame)} bytes"
    outer, inner, kind = OUTLINE.unpack_from(frame)
    if outer > len(frame) and _agree(outer, inner):
        return f"only {len(frame)} of its {outer} bytes are in the packet"
    if len(frame) < MIN_FRAME_SIZE:
        return f"it has only {len(frame)} bytes"
    if outer != len(frame):
        return f"wrong length: the redundancy layer says {outer} bytes, but the frame has {len(frame)}"
    if not _agree(outer, inner):
        return f"wrong length: the safety layer says {inner} bytes, which does not fit a frame of {outer}"
    if kind not in PDU_TYPES:
        return f"wrong type: {kind}"
    return None


def frames_within(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the position and the bytes of each frame, whatever surrounds it. The last may be cut off."""
    position = 0
    while match := ANY_TYPE.search(data, position + TYPE_OFFSET):
        start = match.start() - TYPE_OFFSET
        length = announced_length(data[start : match.end()])
        if length:
            yield start, data[start : start + length]
        position = start + (length or 1)


def _agree(outer: int, inner: int) -> bool:
    return outer - FRAME_HEADER.size - inner in CHECK_CODE_SIZE.values()
