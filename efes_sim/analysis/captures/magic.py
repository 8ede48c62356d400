"""Tells the format of a file by its first bytes."""

from typing import NamedTuple


class PcapFormat(NamedTuple):
    # As the module `struct` writes it.
    byte_order: str
    ticks_per_second: int
    # The sizes that a packet's header can have, the usual one first. Old Red Hat, SuSE and Nokia systems
    # made it longer and kept the first bytes of the file.
    header_sizes: tuple[int, ...]


GZIP = b"\x1f\x8b\x08"
PCAPNG = b"\x0a\x0d\x0d\x0a"
PCAP = {
    b"\xa1\xb2\xc3\xd4": PcapFormat(">", 10**6, (16, 20, 24)),
    b"\xd4\xc3\xb2\xa1": PcapFormat("<", 10**6, (16, 20, 24)),
    b"\xa1\xb2\x3c\x4d": PcapFormat(">", 10**9, (16,)),
    b"\x4d\x3c\xb2\xa1": PcapFormat("<", 10**9, (16,)),
    b"\xa1\xb2\xcd\x34": PcapFormat(">", 10**6, (24, 28)),
    b"\x34\xcd\xb2\xa1": PcapFormat("<", 10**6, (24, 28)),
}
OTHER_CAPTURES = {
    b"RTSS": "Microsoft NetMon 1",
    b"GMBU": "Microsoft NetMon 2",
    b"snoop\0": "Sun snoop",
    b"btsnoop\0": "btsnoop",
    b"TRSNIFF data": "Sniffer (DOS)",
    b"XCP\0": "NetXray or Sniffer (Windows)",
    b"ObserverPktBuffer": "Viavi Observer",
    b"\x05VNF": "Visual Networks",
    b"\xaa\xaa\xaa\xaa": "InfoVista 5View",
    b"\x01\x10\x4c\x00": "Novell LANalyzer",
    b"TR\x00\x64\x00": "HP-UX nettl",
    b"\x00\x00\x02\x00\x12\x05\x00\x10": "Tektronix K12",
    b"+---------+---------------+----------+": "K12 text",
    b"Session Transcript": "Catapult DCT2000",
    b"EyeSDN": "EyeSDN",
}
ARCHIVES = {
    GZIP: "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
    b"\xfd7zXZ\0": "xz",
    b"BZh": "bzip2",
    b"PK\x03\x04": "zip",
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
}


def is_capture(opening: bytes) -> bool:
    return opening[:4] in (PCAPNG, *PCAP)


def name_in(formats: dict[bytes, str], opening: bytes) -> str | None:
    return next((name for start, name in formats.items() if opening.startswith(start)), None)
