"""The first four bytes of a capture file."""

from typing import NamedTuple


class PcapFormat(NamedTuple):
    # As the module `struct` writes it.
    byte_order: str
    ticks_per_second: int


PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAP = {
    b"\xa1\xb2\xc3\xd4": PcapFormat(">", 10**6),
    b"\xd4\xc3\xb2\xa1": PcapFormat("<", 10**6),
    b"\xa1\xb2\x3c\x4d": PcapFormat(">", 10**9),
    b"\x4d\x3c\xb2\xa1": PcapFormat("<", 10**9),
}


def is_capture(opening: bytes) -> bool:
    return opening[:4] in (PCAPNG, *PCAP)
