"""The first four bytes of a capture file."""

PCAPNG = b"\x0a\x0d\x0d\x0a"
# Each gives the byte order, and how many ticks a second has.
PCAP = {
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
}


def is_capture(opening: bytes) -> bool:
    return opening[:4] in (PCAPNG, *PCAP)
