"""The two codes that protect a frame: the redundancy layer's CRC and the safety layer's MD4."""

from enum import StrEnum
from functools import cache, lru_cache
from typing import Final, NamedTuple

from efes_protocol.scp.rasta.md4 import RFC_1320_WORDS, Words


class CheckCode(StrEnum):
    """The redundancy layer's options. A is no code at all."""

    A = "a"
    B = "b"
    C = "c"
    D = "d"
    E = "e"


class SafetyCode(StrEnum):
    """How much of the MD4 digest is sent, counted from its start."""

    NONE = "none"
    HALF = "half"
    FULL = "full"


class Codes(NamedTuple):
    """What both ends must agree on, since no frame announces it. Initial words of None are unknown."""

    check_code: CheckCode = CheckCode.A
    safety_code: SafetyCode = SafetyCode.HALF
    md4_initial: Words | None = RFC_1320_WORDS


class _Crc(NamedTuple):
    size: int
    polynomial: int
    reflected: bool
    inversion: int = 0  # both the initial value and the final XOR


_CRCS: Final = {
    CheckCode.B: _Crc(4, 0xEE5B42FD, reflected=False),
    CheckCode.C: _Crc(4, 0x1EDC6F41, reflected=True, inversion=0xFFFFFFFF),  # CRC-32C
    CheckCode.D: _Crc(2, 0x1021, reflected=True),  # CRC-16/KERMIT
    CheckCode.E: _Crc(2, 0x8005, reflected=True),  # CRC-16/ARC
}

CHECK_CODE_SIZE: Final = {CheckCode.A: 0} | {option: crc.size for option, crc in _CRCS.items()}
SAFETY_CODE_SIZE: Final = {SafetyCode.NONE: 0, SafetyCode.HALF: 8, SafetyCode.FULL: 16}


# Each channel brings the same bytes, and the sender may be in this process too.
@lru_cache(maxsize=4096)
def check_code_of(data: bytes, option: CheckCode) -> bytes:
    """The check code as it is sent: little-endian, whether or not the CRC is reflected."""
    if option is CheckCode.A:
        return b""
    crc, table = _CRCS[option], _table(option)
    value = crc.inversion
    if crc.reflected:
        for byte in data:
            value = table[(value & 0xFF) ^ byte] ^ (value >> 8)
    else:
        for byte in data:
            value = table[(value >> 24) ^ byte] ^ ((value & 0xFFFFFF) << 8)
    return (value ^ crc.inversion).to_bytes(crc.size, "little")


@cache
def _table(option: CheckCode) -> tuple[int, ...]:
    crc = _CRCS[option]
    if crc.reflected:
        return tuple(_mirror(_remainder(_mirror(byte, 8), crc), 8 * crc.size) for byte in range(256))
    return tuple(_remainder(byte, crc) for byte in range(256))


def _remainder(byte: int, crc: _Crc) -> int:
    width = 8 * crc.size
    value = byte << (width - 8)
    for _ in range(8):
        value <<= 1
        if value >> width:
            value ^= (1 << width) | crc.polynomial
    return value


def _mirror(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)
