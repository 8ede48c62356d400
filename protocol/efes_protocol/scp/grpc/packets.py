"""The packets of a gRPC stream. Each is a `SciPacket` of protobuf, whose field 1 holds one telegram.

00   00 00 00 2e   0a   2c   ...
|    |             |    |    the telegram, here of 44 bytes
|    |             |    its length, as a varint
|    |             field 1, of bytes
|    the length of the rest
01 if the rest is compressed
"""

import zlib
from collections.abc import Iterator
from enum import IntEnum
from struct import Struct
from typing import Final

PATH: Final = "/sci.Rasta/Stream"
ID_KEY: Final = "rasta-id"
MAX_PACKET: Final = 4096
"""Without the head, and also after decompression. It is four times the longest telegram."""

_HEAD: Final = Struct(">BI")
_VARINT, _BYTES, _GROUP_START, _GROUP_END = 0, 2, 3, 4
_FIXED_SIZES: Final = {1: 8, 5: 4}
_TELEGRAM_TAG: Final = 1 << 3 | _BYTES
_LONGEST_VARINT: Final = 10
# zlib then tells gzip from deflate by the first bytes.
_GZIP_OR_DEFLATE: Final = 32 + zlib.MAX_WBITS


class Status(IntEnum):
    """The codes with which a gRPC server ends a stream."""

    OK = 0
    CANCELLED = 1
    UNKNOWN = 2
    INVALID_ARGUMENT = 3
    DEADLINE_EXCEEDED = 4
    NOT_FOUND = 5
    ALREADY_EXISTS = 6
    PERMISSION_DENIED = 7
    RESOURCE_EXHAUSTED = 8
    FAILED_PRECONDITION = 9
    ABORTED = 10
    OUT_OF_RANGE = 11
    UNIMPLEMENTED = 12
    INTERNAL = 13
    UNAVAILABLE = 14
    DATA_LOSS = 15
    UNAUTHENTICATED = 16


class PacketError(Exception):
    """The bytes are no packet. The message says why, and `status` is gRPC's answer to that."""

    def __init__(self, status: Status, problem: str) -> None:
        super().__init__(problem)
        self.status = status


def pack_packet(telegram: bytes) -> bytes:
    size, message = len(telegram), bytearray([_TELEGRAM_TAG])
    while size >= 0x80:
        message.append(size & 0x7F | 0x80)
        size >>= 7
    message.append(size)
    message += telegram
    return _HEAD.pack(0, len(message)) + message


class PacketReader:
    """Reassembles one direction of one stream. It holds less than one packet between calls."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Yield the telegrams that these bytes complete. After a PacketError, the stream is of no use."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= _HEAD.size:
            flag, size = _HEAD.unpack_from(buffer)
            if flag > 1:
                raise PacketError(Status.INTERNAL, f"a packet begins with {flag:02x}, and not with 00 or 01")
            if size > MAX_PACKET:
                raise _too_long(f"has {size:,}")
            if len(buffer) < _HEAD.size + size:
                return
            message = bytes(buffer[_HEAD.size : _HEAD.size + size])
            del buffer[: _HEAD.size + size]
            yield _telegram_in(_decompressed(message) if flag else message)


def _too_long(how_long: str) -> PacketError:
    problem = f"the limit is {MAX_PACKET:,} bytes for a packet, and this one {how_long}"
    return PacketError(Status.RESOURCE_EXHAUSTED, problem)


def _decompressed(data: bytes) -> bytes:
    unknown = PacketError(Status.UNIMPLEMENTED, "a packet is compressed, but not with gzip or deflate")
    decompressor = zlib.decompressobj(_GZIP_OR_DEFLATE)
    try:
        message = decompressor.decompress(data, MAX_PACKET + 1)
    except zlib.error:
        raise unknown from None
    if len(message) > MAX_PACKET:
        raise _too_long("has more after decompression")
    if not decompressor.eof:
        raise unknown
    return message


def _telegram_in(message: bytes) -> bytes:
    """Read as protobuf does: skip unknown fields, let the last value win, and take none as empty."""
    telegram, position, open_groups = b"", 0, 0
    while position < len(message):
        tag, position = _varint_at(message, position)
        wire_type = tag & 7
        if wire_type == _VARINT:
            _, position = _varint_at(message, position)
        elif wire_type == _BYTES:
            size, start = _varint_at(message, position)
            position = start + size
            if tag == _TELEGRAM_TAG and not open_groups:
                telegram = message[start:position]
        elif wire_type in _FIXED_SIZES:
            position += _FIXED_SIZES[wire_type]
        elif wire_type == _GROUP_START:
            open_groups += 1
        elif wire_type == _GROUP_END and open_groups:
            open_groups -= 1
        else:
            raise _malformed()
        if tag >> 3 == 0:
            raise _malformed()
    if position > len(message) or open_groups:
        raise _malformed()
    return telegram


def _varint_at(message: bytes, position: int) -> tuple[int, int]:
    """Return the number, and the position behind it."""
    value = 0
    for index, byte in enumerate(message[position : position + _LONGEST_VARINT]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, position + index + 1
    raise _malformed()


def _malformed() -> PacketError:
    return PacketError(Status.INTERNAL, "a packet is no SciPacket of protobuf, with the telegram in field 1")
