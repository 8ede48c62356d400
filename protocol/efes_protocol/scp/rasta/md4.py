"""MD4 (RFC 1320) with a choice of initial words, which no Python library offers.

Where Python's OpenSSL exports the block function, we borrow it: it is ten times as fast as ours.
"""

from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from struct import Struct
from typing import Final, TypeAlias

Words: TypeAlias = tuple[int, int, int, int]
Md4: TypeAlias = Callable[[bytes, Words], bytes]

RFC_1320_WORDS: Final[Words] = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)

_BLOCK: Final = Struct("<16I")
_DIGEST: Final = Struct("<4I")
# OpenSSL's MD4_CTX: the four words, and room for the rest.
_CONTEXT: Final = Struct("<4I112x")


# Sender and receiver often share a process, and then hash the same bytes moments apart.
@lru_cache(maxsize=4096)
def md4_in_python(message: bytes, initial: Words) -> bytes:
    state = initial
    for block in _BLOCK.iter_unpack(message + _padding(len(message))):
        state = _compress(state, block)
    return _DIGEST.pack(*state)


def find_md4_in_openssl() -> Md4 | None:
    """None unless there is one, and it agrees with ours."""
    try:
        import ctypes

        transform = ctypes.PyDLL(import_module("_hashlib").__file__).MD4_Transform
    except (ImportError, AttributeError, OSError):
        return None
    transform.restype = None
    new_state = (ctypes.c_char * _CONTEXT.size).from_buffer_copy

    def md4_in_openssl(message: bytes, initial: Words) -> bytes:
        state, rest = new_state(_CONTEXT.pack(*initial)), message + _padding(len(message))
        while rest:
            transform(state, rest)
            rest = rest[64:]
        return state.raw[: _DIGEST.size]

    sample = bytes(range(100)), (1, 2, 3, 4)
    return md4_in_openssl if md4_in_openssl(*sample) == md4_in_python(*sample) else None


@lru_cache(maxsize=256)
def _padding(size: int) -> bytes:
    return b"\x80" + bytes((55 - size) % 64) + (8 * size).to_bytes(8, "little")


def _compress(state: Words, block: tuple[int, ...]) -> Words:
    """The three rounds, unrolled because they are most of what a PDU costs.

    Multiplying by `twice` sets a word beside itself, so that `>> 32 - s` rotates it left by s.
    The bits this leaves above the word never reach the lower 32, and the next mask removes them.
    """
    mask, twice = 0xFFFFFFFF, 0x100000001
    a, b, c, d = state
    x0, x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15 = block

    a = ((a + (d ^ (b & (c ^ d))) + x0) & mask) * twice >> 32 - 3
    d = ((d + (c ^ (a & (b ^ c))) + x1) & mask) * twice >> 32 - 7
    c = ((c + (b ^ (d & (a ^ b))) + x2) & mask) * twice >> 32 - 11
    b = ((b + (a ^ (c & (d ^ a))) + x3) & mask) * twice >> 32 - 19
    a = ((a + (d ^ (b & (c ^ d))) + x4) & mask) * twice >> 32 - 3
    d = ((d + (c ^ (a & (b ^ c))) + x5) & mask) * twice >> 32 - 7
    c = ((c + (b ^ (d & (a ^ b))) + x6) & mask) * twice >> 32 - 11
    b = ((b + (a ^ (c & (d ^ a))) + x7) & mask) * twice >> 32 - 19
    a = ((a + (d ^ (b & (c ^ d))) + x8) & mask) * twice >> 32 - 3
    d = ((d + (c ^ (a & (b ^ c))) + x9) & mask) * twice >> 32 - 7
    c = ((c + (b ^ (d & (a ^ b))) + x10) & mask) * twice >> 32 - 11
    b = ((b + (a ^ (c & (d ^ a))) + x11) & mask) * twice >> 32 - 19
    a = ((a + (d ^ (b & (c ^ d))) + x12) & mask) * twice >> 32 - 3
    d = ((d + (c ^ (a & (b ^ c))) + x13) & mask) * twice >> 32 - 7
    c = ((c + (b ^ (d & (a ^ b))) + x14) & mask) * twice >> 32 - 11
    b = ((b + (a ^ (c & (d ^ a))) + x15) & mask) * twice >> 32 - 19

    a = ((a + ((b & c) | (d & (b | c))) + x0 + 0x5A827999) & mask) * twice >> 32 - 3
    d = ((d + ((a & b) | (c & (a | b))) + x4 + 0x5A827999) & mask) * twice >> 32 - 5
    c = ((c + ((d & a) | (b & (d | a))) + x8 + 0x5A827999) & mask) * twice >> 32 - 9
    b = ((b + ((c & d) | (a & (c | d))) + x12 + 0x5A827999) & mask) * twice >> 32 - 13
    a = ((a + ((b & c) | (d & (b | c))) + x1 + 0x5A827999) & mask) * twice >> 32 - 3
    d = ((d + ((a & b) | (c & (a | b))) + x5 + 0x5A827999) & mask) * twice >> 32 - 5
    c = ((c + ((d & a) | (b & (d | a))) + x9 + 0x5A827999) & mask) * twice >> 32 - 9
    b = ((b + ((c & d) | (a & (c | d))) + x13 + 0x5A827999) & mask) * twice >> 32 - 13
    a = ((a + ((b & c) | (d & (b | c))) + x2 + 0x5A827999) & mask) * twice >> 32 - 3
    d = ((d + ((a & b) | (c & (a | b))) + x6 + 0x5A827999) & mask) * twice >> 32 - 5
    c = ((c + ((d & a) | (b & (d | a))) + x10 + 0x5A827999) & mask) * twice >> 32 - 9
    b = ((b + ((c & d) | (a & (c | d))) + x14 + 0x5A827999) & mask) * twice >> 32 - 13
    a = ((a + ((b & c) | (d & (b | c))) + x3 + 0x5A827999) & mask) * twice >> 32 - 3
    d = ((d + ((a & b) | (c & (a | b))) + x7 + 0x5A827999) & mask) * twice >> 32 - 5
    c = ((c + ((d & a) | (b & (d | a))) + x11 + 0x5A827999) & mask) * twice >> 32 - 9
    b = ((b + ((c & d) | (a & (c | d))) + x15 + 0x5A827999) & mask) * twice >> 32 - 13

    a = ((a + (b ^ c ^ d) + x0 + 0x6ED9EBA1) & mask) * twice >> 32 - 3
    d = ((d + (a ^ b ^ c) + x8 + 0x6ED9EBA1) & mask) * twice >> 32 - 9
    c = ((c + (d ^ a ^ b) + x4 + 0x6ED9EBA1) & mask) * twice >> 32 - 11
    b = ((b + (c ^ d ^ a) + x12 + 0x6ED9EBA1) & mask) * twice >> 32 - 15
    a = ((a + (b ^ c ^ d) + x2 + 0x6ED9EBA1) & mask) * twice >> 32 - 3
    d = ((d + (a ^ b ^ c) + x10 + 0x6ED9EBA1) & mask) * twice >> 32 - 9
    c = ((c + (d ^ a ^ b) + x6 + 0x6ED9EBA1) & mask) * twice >> 32 - 11
    b = ((b + (c ^ d ^ a) + x14 + 0x6ED9EBA1) & mask) * twice >> 32 - 15
    a = ((a + (b ^ c ^ d) + x1 + 0x6ED9EBA1) & mask) * twice >> 32 - 3
    d = ((d + (a ^ b ^ c) + x9 + 0x6ED9EBA1) & mask) * twice >> 32 - 9
    c = ((c + (d ^ a ^ b) + x5 + 0x6ED9EBA1) & mask) * twice >> 32 - 11
    b = ((b + (c ^ d ^ a) + x13 + 0x6ED9EBA1) & mask) * twice >> 32 - 15
    a = ((a + (b ^ c ^ d) + x3 + 0x6ED9EBA1) & mask) * twice >> 32 - 3
    d = ((d + (a ^ b ^ c) + x11 + 0x6ED9EBA1) & mask) * twice >> 32 - 9
    c = ((c + (d ^ a ^ b) + x7 + 0x6ED9EBA1) & mask) * twice >> 32 - 11
    b = ((b + (c ^ d ^ a) + x15 + 0x6ED9EBA1) & mask) * twice >> 32 - 15

    return (state[0] + a) & mask, (state[1] + b) & mask, (state[2] + c) & mask, (state[3] + d) & mask


md4: Final[Md4] = find_md4_in_openssl() or md4_in_python
