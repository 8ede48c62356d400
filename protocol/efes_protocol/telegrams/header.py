"""The 43 bytes that open every SCI telegram."""

from functools import cache, lru_cache
from typing import Any, Final, NamedTuple

from construct import Byte, Bytes, Int16ub, Int16ul, Struct

IDENTIFIER_SIZE: Final = 20
HEADER_SIZE: Final = 3 + 2 * IDENTIFIER_SIZE
LONGEST_TELEGRAM: Final = 1024  # Eu.SCI-XX.PDI.52
SENDER: Final = slice(3, 3 + IDENTIFIER_SIZE)
RECEIVER: Final = slice(SENDER.stop, HEADER_SIZE)
_REMEMBERED_HEADERS: Final = 8192


class Header(NamedTuple):
    protocol_byte: int
    message_type: int
    sender: str
    receiver: str


def pack_identifier(identifier: str) -> bytes:
    """An identifier as it travels: ISO 8859-1, filled up with underscores."""
    if not identifier:
        raise ValueError("an identifier cannot be empty")
    if identifier.endswith("_"):
        raise ValueError(f'identifier {identifier!r} ends in "_", which the receiver would take for padding')
    try:
        raw = identifier.encode("latin-1")
    except UnicodeEncodeError as error:
        raise ValueError(
            f"identifier {identifier!r} contains {identifier[error.start]!r}, which ISO 8859-1 lacks"
        ) from None
    if len(raw) > IDENTIFIER_SIZE:
        raise ValueError(f"identifier {identifier!r} has {len(raw)} characters; {IDENTIFIER_SIZE} fit")
    return raw.ljust(IDENTIFIER_SIZE, b"_")


def unpack_identifier(raw: bytes) -> str:
    """An identifier without its padding."""
    return raw.rstrip(b"_").decode("latin-1")


def header_struct(big_endian_type: bool) -> Any:
    return Struct(
        "protocol_byte" / Byte,
        "message_type" / (Int16ub if big_endian_type else Int16ul),
        "sender" / Bytes(IDENTIFIER_SIZE),
        "receiver" / Bytes(IDENTIFIER_SIZE),
    )


@cache
def _compiled(big_endian_type: bool) -> Any:
    return header_struct(big_endian_type).compile()


@lru_cache(_REMEMBERED_HEADERS)
def parse_header(data: bytes, big_endian_type: bool) -> Header:
    """The caller gives exactly `HEADER_SIZE` bytes: a compiled construct would accept fewer."""
    raw = _compiled(big_endian_type).parse(data)
    sender, receiver = unpack_identifier(raw["sender"]), unpack_identifier(raw["receiver"])
    return Header(raw["protocol_byte"], raw["message_type"], sender, receiver)


@lru_cache(_REMEMBERED_HEADERS)
def build_header(
    protocol_byte: int, message_type: int, sender: str, receiver: str, big_endian_type: bool
) -> bytes:
    raw = {
        "protocol_byte": protocol_byte,
        "message_type": message_type,
        "sender": pack_identifier(sender),
        "receiver": pack_identifier(receiver),
    }
    return bytes(_compiled(big_endian_type).build(raw))
