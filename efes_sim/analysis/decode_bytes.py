"""Tells what pasted bytes are: a telegram, frames that hold telegrams, a packet, or something unclear.

Bytes count as a telegram, however faulty, unless they are plainly something else.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from efes_protocol.scp import rasta, stub_frames
from efes_protocol.scp.rasta.pdu import PDU_HEADER, PDU_TYPES
from efes_protocol.telegrams import INTERFACES
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_sim.analysis.captures.outline import (
    announced_length,
    fault_in_outline,
    frames_within,
    has_one_right_length,
)

# How much bytes look like the start of a telegram. A fault seldom spoils more than one of its three signs.
LIKELY, SURE = 2, 3

WORDS_OUT_OF_ORDER = (
    "it shows words of several bytes, whose order or padding cannot be told. "
    "Print single bytes, with hexdump -C, od -Ax -tx1, or xxd without -e."
)

_PROTOCOL_TYPES = {interface.byte for interface in INTERFACES.values()}
_LETTER = rb"[\x20-\x7e\xa0-\xff]"
_MESSAGE_TYPE = re.compile(rb"(?s).(\0.|.\0)(%b|\Z)" % _LETTER)
_IDENTIFIERS = re.compile(rb"(?s)...(%b{19}_){2}" % _LETTER)
_STUB_START = re.compile(rb"\x01[\x01-\x05]%b{19}_|\A\x01[\x01-\x05]%b{20}" % (_LETTER, _LETTER))
# Where IP starts: bare, on loopback, on Ethernet with up to two tags, and in Linux cooked captures.
_IP_OFFSETS = (0, 4, 14, 16, 18, 20, 22)
# IP, ARP, VLAN, MPLS, LLDP, PTP, PRP, HSR, and the spanning tree's address.
_ETHERNET = re.compile(
    rb"(?s).{12}(\x08[\x00\x06]|\x86\xdd|\x81\x00|\x88[\xa8\x47\xcc\xf7\xfb]|\x89\x2f).{28}|\x01\x80\xc2\0\0"
)


class UnclearError(Exception):
    """The input cannot be read with certainty. The message says why, and gives the way out."""

    def __init__(self, why: str, line: int | None = None) -> None:
        super().__init__(why)
        self.line = line


class Content(NamedTuple):
    telegrams: list[bytes]
    # What held the telegrams, such as "a RaSTA Data frame". It is empty for a bare telegram.
    wrapping: str = ""


def likeness(data: bytes) -> int:
    """Count the signs of a telegram: a known protocol type, a small message type, and padded identifiers.

    The start of a frame or of a packet is LIKELY too.
    """
    signs = _signs_of_a_telegram(data)
    if signs < LIKELY and (announced_length(data) or _STUB_START.match(data) or _is_packet(data)):
        return LIKELY
    return signs


def contents(data: bytes) -> list[Content]:
    """Return the telegram itself, or what each frame in the bytes holds. Raise UnclearError if in doubt."""
    signs = _signs_of_a_telegram(data)
    if signs == SURE:
        if start := _start_of_a_telegram(data, HEADER_SIZE):
            raise UnclearError(
                f"a second telegram seems to start after {start} of its {len(data)} bytes. "
                "Give each telegram on a line of its own."
            )
        return [Content([data])]
    if frames := [_rasta_content(frame) for _, frame in frames_within(data)] or list(_stub_contents(data)):
        return frames
    if has_one_right_length(data):
        raise UnclearError(f"it is a bad RaSTA frame ({fault_in_outline(data)}). Give only its telegram.")
    if start := _start_of_a_telegram(data, 1):
        if data[start:] == _payload(data):
            return [Content([data[start:]], "a network packet")]
        raise UnclearError(
            f"a telegram seems to start after {start} of its {len(data)} bytes. "
            "Give only the telegram, or the whole capture file."
        )
    if _is_packet(data):
        return [Content([], "a network packet without a whole frame")]
    if signs < LIKELY:
        _refuse_near_misses(data)
    return [Content([data])]


def with_words_reversed(data: bytes, size: int) -> bytes:
    return b"".join(data[start : start + size][::-1] for start in range(0, len(data), size))


def _signs_of_a_telegram(data: bytes) -> int:
    is_known = bool(data) and data[0] in _PROTOCOL_TYPES
    return is_known + bool(_MESSAGE_TYPE.match(data)) + bool(_IDENTIFIERS.match(data))


def _start_of_a_telegram(data: bytes, earliest: int) -> int | None:
    starts = range(earliest, len(data) - HEADER_SIZE + 1)
    return next((at for at in starts if _signs_of_a_telegram(data[at : at + HEADER_SIZE]) == SURE), None)


def _refuse_near_misses(data: bytes) -> None:
    if len(data) >= PDU_HEADER.size:
        if any(likeness(with_words_reversed(data, size)) >= LIKELY for size in (2, 4, 8)):
            raise UnclearError(WORDS_OUT_OF_ORDER)
        length, kind, *_ = PDU_HEADER.unpack_from(data)
        if kind in PDU_TYPES and length <= len(data):
            raise UnclearError("it is RaSTA's safety layer alone. Give the whole frame, or only a telegram.")
    if _STUB_START.match(data):
        raise UnclearError("it is a frame of the stub that is cut off or damaged. Give the whole frame.")


def _rasta_content(frame: bytes) -> Content:
    codes = rasta.guess_codes(frame)
    if codes is None:
        fault = fault_in_outline(frame) or "no check code and safety code fit it"
        raise UnclearError(f"it holds a bad RaSTA frame ({fault}). Give a whole frame, or only a telegram.")
    pdu = rasta.decode(frame, codes).pdu
    wrapping = f"a RaSTA {pdu.type.label} frame from {pdu.sender} to {pdu.receiver}"
    if codes.md4_initial is None:
        wrapping += " (damaged, or with MD4 words of its own)"
    return Content(pdu.telegrams, wrapping)


def _stub_contents(data: bytes) -> Iterator[Content]:
    for match in _STUB_START.finditer(data):
        start = match.start()
        # Only its CRC tells where a frame ends.
        for end in range(start + stub_frames.MIN_FRAME, min(len(data), start + stub_frames.MAX_FRAME) + 1):
            with suppress(stub_frames.FrameError):
                frame = stub_frames.parse_frame(data[start:end])
                telegrams = [frame.payload] if frame.kind is stub_frames.Kind.DATA else []
                yield Content(telegrams, f"a {frame.kind.name} frame of the stub")
                break


def _is_packet(data: bytes) -> bool:
    return bool(_whole_ip(data)) or (_signs_of_a_telegram(data) < LIKELY and bool(_ETHERNET.match(data)))


def _whole_ip(packet: bytes) -> bytes | None:
    for offset in _IP_OFFSETS:
        ip = packet[offset:]
        if len(ip) >= 28 and ip[0] == 0x45 and int.from_bytes(ip[2:4]) == len(ip):
            return ip
        if len(ip) >= 48 and ip[0] >> 4 == 6 and int.from_bytes(ip[4:6]) == len(ip) - 40:
            return ip
    return None


def _payload(packet: bytes) -> bytes | None:
    """Return what UDP or TCP carries, if the bytes are one whole packet."""
    from efes_sim.analysis.captures import layers  # It imports dpkt, which is slow to load.

    inner = layers.innermost(layers.RAW_IP, _whole_ip(packet) or b"")
    return bytes(inner.content.data) if isinstance(inner, layers.Segment) else None
