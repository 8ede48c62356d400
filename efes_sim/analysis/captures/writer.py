"""RaSTA frames as a pcapng file. The frames are real; the packets around them are made from the station.

A link over TLS is written as plain TCP, since a trace holds the frames before their encryption.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from ipaddress import IPv6Address, ip_address
from pathlib import Path
from typing import Any, BinaryIO

import dpkt
from dpkt.tcp import TH_ACK, TH_PUSH, TH_SYN

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, Problem
from efes_sim.base.files.writing import whole_file, writing_to
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import RecordedRun, read_trace
from efes_sim.base.trace.record import FrameRecord, Record
from efes_sim.base.trace.validation import is_valid, is_valid_header
from efes_sim.station.config import Station
from efes_sim.station.config.link import LOOPBACK, Address, LinkSettings
from efes_sim.station.simulation import Simulation

_USE_RASTA = "Give the station `link: {protocol: rasta}`"
_PAUSE_BETWEEN_RUNS = 10 * SECOND
_LONGEST_SEGMENT = 1440
_SNAP_LENGTH = 262144
# Locally administered, so that they name no maker.
_MACS = {Side.ELEMENT: bytes.fromhex("020000000001"), Side.INTERLOCKING: bytes.fromhex("020000000002")}
_STAND_IN_PORTS = {Side.ELEMENT: 50000, Side.INTERLOCKING: 50010}


def write_pcapng(trace_path: Path, out_path: Path, warn: Callable[[Problem], object] = lambda _: None) -> int:
    """Write a trace's RaSTA frames, whole or not at all, and say how many. Runs follow each other."""
    with whole_file(out_path) as file:
        writer = _Writer(file)
        for run in read_trace(trace_path, warn):
            _write_run(run, writer)
        if not writer.frames:
            raise InputError(
                f"{trace_path} has no RaSTA frames, and only those go into a capture. "
                f"{_USE_RASTA}, and record the trace again."
            )
    return writer.frames


def check_capturable(station: Station) -> None:
    if not any(spec.link.is_rasta for spec in station.elements.values()):
        raise InputError(
            f"--capture records RaSTA, which no element here speaks. {_USE_RASTA}, or use --trace."
        )


@contextmanager
def live_capture(path: Path, simulation: Simulation) -> Iterator[None]:
    """Capture a live run. Each packet is written at once, so that a kill leaves a readable file."""
    station, trace, now = simulation.station, simulation.trace, simulation.agenda.now
    with path.open("wb", buffering=0) as file:
        with writing_to(path):
            writer = _Writer(file)

        def on_record(record: Record) -> None:
            with writing_to(path):
                writer.on_record(record)

        writer.begin(
            {name: spec.link for name, spec in station.elements.items()}, time.time_ns() // 1000 - now
        )
        trace.with_rasta_frames = True
        trace.listen(on_record)
        try:
            yield
        finally:
            trace.forget(on_record)


def _write_run(run: RecordedRun, writer: "_Writer") -> None:
    number = run.line_number
    try:
        if not is_valid_header(run.header):
            raise ValueError("the run has no station")
        elements = run.header["station"]["elements"]
        links = {name: LinkSettings.model_validate(spec.get("link", ())) for name, spec in elements.items()}
        writer.begin(links, writer.latest + _PAUSE_BETWEEN_RUNS if writer.frames else 0)
        for line in run.lines:
            number = line.number
            if line.record.kind == "frame":
                _check_frame(line.record, links)
            writer.on_record(line.record)
    except (ValueError, dpkt.Error):  # Also for a side, an address or bytes that fit into no packet.
        raise InputError(f"{run.path}:{number}: this line is damaged, so no capture can be made") from None


def _check_frame(record: FrameRecord, links: Mapping[str, LinkSettings]) -> None:
    link = links.get(record.element or "")
    if link is None or not is_valid(record):
        raise ValueError("the frame lacks a key, or belongs to no element")
    if link.is_rasta and not 1 <= record.data.get("channel", 0) <= len(link.channel_ends()):
        raise ValueError("the link has no such channel")


class _Writer:
    """Wraps each `frame` record in the Ethernet, IP and UDP or TCP headers that its link would give it."""

    def __init__(self, file: BinaryIO) -> None:
        self.frames = 0
        self.latest = 0
        self._file = dpkt.pcapng.Writer(file, snaplen=_SNAP_LENGTH)
        self._links: Mapping[str, LinkSettings] = {}
        self._origin = 0
        self._next_bytes: dict[tuple[Address, Address], int] = {}

    def begin(self, links: Mapping[str, LinkSettings], origin: int) -> None:
        self._links, self._origin = links, origin

    def on_record(self, record: Record) -> None:
        if record.kind != "frame" or not (link := self._links[record.element or ""]).is_rasta:
            return
        side, channel = Side(record.data["side"]), record.data["channel"]
        ends = link.channel_ends()[channel - 1]
        source = _concrete(ends.of(side), side, channel)
        destination = _concrete(ends.of(side.partner), side.partner, channel)
        frame = bytes.fromhex(record.data["hex"])
        self.latest = self._origin + record.time
        self.frames += 1
        if link.transport == "udp":
            self._write(side, source, destination, dpkt.udp.UDP(ulen=8 + len(frame), data=frame))
            return
        if (source, destination) not in self._next_bytes:
            self._shake_hands(side, source, destination)
        for start in range(0, len(frame), _LONGEST_SEGMENT):
            self._segment(
                side, source, destination, TH_PUSH | TH_ACK, frame[start : start + _LONGEST_SEGMENT]
            )

    def _shake_hands(self, side: Side, source: Address, destination: Address) -> None:
        self._segment(side, source, destination, TH_SYN)
        self._segment(side.partner, destination, source, TH_SYN | TH_ACK)
        self._segment(side, source, destination, TH_ACK)

    def _segment(
        self, side: Side, source: Address, destination: Address, flags: int, data: bytes = b""
    ) -> None:
        sent = self._next_bytes.get((source, destination), 0)
        received = self._next_bytes.get((destination, source), 0)
        length = 1 if flags & TH_SYN else len(data)  # A SYN has no data, but uses up one sequence number.
        self._next_bytes[source, destination] = (sent + length) % 2**32
        self._write(side, source, destination, dpkt.tcp.TCP(seq=sent, ack=received, flags=flags, data=data))

    def _write(self, side: Side, source: Address, destination: Address, segment: Any) -> None:
        segment.sport, segment.dport = source.port, destination.port
        protocol = dpkt.ip.IP_PROTO_UDP if isinstance(segment, dpkt.udp.UDP) else dpkt.ip.IP_PROTO_TCP
        if source.is_ipv6 or destination.is_ipv6:
            kind = dpkt.ethernet.ETH_TYPE_IP6
            ip = dpkt.ip6.IP6(src=_ipv6(source), dst=_ipv6(destination), nxt=protocol, hlim=64, data=segment)
            ip.p, ip.plen = protocol, len(segment)
        else:
            kind = dpkt.ethernet.ETH_TYPE_IP
            hosts = {"src": ip_address(source.host).packed, "dst": ip_address(destination.host).packed}
            ip = dpkt.ip.IP(p=protocol, df=1, data=segment, **hosts)
        packet = dpkt.ethernet.Ethernet(src=_MACS[side], dst=_MACS[side.partner], type=kind, data=ip)
        self._file.writepkt_time(bytes(packet), self.latest / SECOND)


def _concrete(address: Address, side: Side, channel: int) -> Address:
    """Replace "any host" and "any port", which a packet cannot have."""
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address.host, address.host)
    return Address(host, address.port or _STAND_IN_PORTS[side] + channel)


def _ipv6(address: Address) -> bytes:
    return IPv6Address(address.host if address.is_ipv6 else f"::ffff:{address.host}").packed
