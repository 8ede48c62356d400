"""Says in words what a partner must configure to work with a station."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from efes_protocol.scp.grpc.packets import ID_KEY, PATH
from efes_protocol.scp.rasta.pdu import VERSION
from efes_sim.base.files import format_duration
from efes_sim.base.files.errors import counted
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config.link import LinkSettings
from efes_sim.station.config.model import ElementSpec, Station
from efes_sim.station.storage.items import SAFETY_DATA
from efes_sim.station.storage.mdm_files import newest_offers

_HEADING = ("element", "type", "baseline", "protocol type", "PDI version", "CSS", "endpoint")
_CHECK_CODES = {
    "a": "none",
    "b": "CRC-32, polynomial 0xEE5B42FD",
    "c": "CRC-32C",
    "d": "CRC-16/KERMIT",
    "e": "CRC-16/ARC",
}
_SAFETY_CODES = {"none": "0 bytes", "half": "8 bytes of MD4", "full": "16 bytes of MD4"}


class _Setting(NamedTuple):
    label: str
    value: str


def describe_station(station: Station) -> list[str]:
    """Return lines of text: a table of the elements, their links, the layout, notes, the OPC UA server."""
    specs = station.elements.values()
    lines = ["", f"interlocking id: {station.interlocking_id}", "", *_table(specs), *_describe_rasta(specs)]
    lines += _describe_grpc(specs)
    lines += _describe_layout(station)
    notes = dict.fromkeys(f"note: {note}" for spec in specs for note in notes_on(spec))
    if notes:
        lines += ["", *notes]
    if station.opcua:
        lines += ["", station.opcua.describe()]
    return lines


def _describe_layout(station: Station) -> list[str]:
    if station.railway is None:
        return []
    layout, routes = station.railway.layout, station.railway.routes
    counts = (
        counted(len(layout.tracks), "track"),
        counted(len(layout.point_sections), "point"),
        counted(len(layout.settings.signals), "signal"),
        counted(len(layout.settings.sections), "section"),
    )
    origin = "listed" if routes.is_listed else "derived"
    return [
        "",
        f"layout: {', '.join(counts)}",
        f"routes: {len(routes):,} {origin}; `efes-sim routes` shows the table",
    ]


def _table(specs: Iterable[ElementSpec]) -> list[str]:
    return aligned([_HEADING, *map(_row, specs)])


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return one line for each row, with the cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _row(spec: ElementSpec) -> tuple[str, ...]:
    css = spec.css.hex() if spec.uses_css else "not used"
    protocol_type = f"0x{spec.codec.interface.byte:02X}"
    version = str(spec.settings.pdi_version)
    endpoint = "RaSTA, below" if spec.link.is_rasta else spec.link.endpoint
    baseline = "4 R4" if spec.release == 4 else str(spec.baseline)
    return (spec.id, spec.kind.kind, baseline, protocol_type, version, css, endpoint)


def notes_on(spec: ElementSpec) -> list[str]:
    """Return what is unusual about an element, and could surprise a partner."""
    notes = [f"{spec.id} also has the ids {', '.join(spec.parts)}"] if spec.parts else []
    if spec.technical_id != spec.id:
        notes.append(f"{spec.id} has the technical identifier {spec.technical_id}, for generic telegrams")
    if spec.controller:
        notes.append(f"{', '.join(spec.controller)} share one connection")
    notes += _notes_on_link(spec.link)
    notes += spec.kind.partner_notes(spec.settings, spec.baseline)
    if not spec.is_field_element:
        listener = "the interlocking" if spec.primary_side is Side.ELEMENT else spec.id
        listens = "" if spec.link.is_grpc else " and listens"
        notes.append(f"on the connection of {spec.id}, {listener} is the PDI secondary{listens}")
    for note in dict.fromkeys(layout.note for layout in spec.codec.layouts.values() if layout.note):
        names = ", ".join(name for name, layout in spec.codec.layouts.items() if layout.note == note)
        notes.append(f"{spec.kind.kind}, Baseline {spec.baseline}, {names}: {note}")
    if spec.expected_versions != (spec.settings.pdi_version,):
        versions = ", ".join(map(str, spec.expected_versions))
        notes.append(f"the built-in interlocking uses PDI version {versions} for {spec.id}")
    if spec.expected_css != spec.css:
        notes.append(f"the built-in interlocking holds the CSS {spec.expected_css.hex()} for {spec.id}")
    offer = newest_offers(spec.maintenance.files).get(SAFETY_DATA) if spec.maintenance else None
    if offer and offer.checksum != spec.css:
        notes.append(f"the MDM has {offer.name}; with it, the CSS of {spec.id} is {offer.checksum.hex()}")
    if spec.literal:
        notes.append(
            f"{spec.id} follows the standard literally in {', '.join(sorted(spec.literal))}, and may deadlock"
        )
    return notes


def _notes_on_link(link: LinkSettings) -> Iterator[str]:
    if link.is_grpc:
        yield "the gRPC service is no EULYNX standard, but a convention of open programs"
    if link.transport == "tcp":
        yield "RaSTA over plain TCP is no EULYNX variant (Eu.SCI.148); those are transport: udp and tls"
    if link.transport == "tls":
        yield "TLS 1.3 and the rules for certificates are our own; EULYNX's TLS parameters were not available"
    elif link.profile:
        yield f"EULYNX has the profile {link.profile} only for TLS (Eu.SCI.224)"


def _describe_rasta(specs: Iterable[ElementSpec]) -> Iterator[str]:
    """Yield one block for each group of elements whose links differ only in their own ids."""
    groups: dict[tuple[_Setting, ...], list[ElementSpec]] = {}
    for spec in specs:
        if spec.link.is_rasta:
            groups.setdefault(tuple(_shared_settings(spec.link)), []).append(spec)
    for settings, group in groups.items():
        ids = [_Setting(f"RaSTA id of {spec.id}", _id(spec.link.rasta_id_of(Side.ELEMENT))) for spec in group]
        interlocking_id, *others = settings
        yield from _block(f"RaSTA over {group[0].link.transport.upper()}", [interlocking_id, *ids, *others])


def _describe_grpc(specs: Iterable[ElementSpec]) -> Iterator[str]:
    """Yield one block for each listener."""
    groups: dict[tuple[str, Side], list[ElementSpec]] = {}
    for spec in specs:
        if spec.link.is_grpc:
            groups.setdefault((spec.link.endpoint, spec.link.grpc_listener), []).append(spec)
    for (endpoint, listener), group in groups.items():
        rows = [
            _Setting("method", f"{PATH}, without TLS"),
            _Setting("server", f"the {listener}, on {endpoint}"),
            _Setting("client", f"the {listener.partner}"),
            *(_Setting(f"{ID_KEY} of {spec.id}", _id(spec.link.rasta_id_of(Side.ELEMENT))) for spec in group),
        ]
        yield from _block("gRPC", rows)


def _block(title: str, rows: Sequence[_Setting]) -> Iterator[str]:
    width = max(len(label) for label, _ in rows)
    yield from ("", f"{title}; set the partner to match:")
    yield from (f"  {label:<{width}}  {value}" for label, value in rows)


def _shared_settings(link: LinkSettings) -> Iterator[_Setting]:
    yield _Setting("RaSTA id of the interlocking", _id(link.interlocking_rasta_id))
    why = "as `client` says" if link.client else "which has the lower id"
    yield _Setting("client", f"the {link.rasta_client}, {why}")
    for number, ends in enumerate(link.channel_ends(), 1):
        yield _Setting(
            f"channel {number}",
            ", ".join(f"{side} {link.transport}://{ends.of(side)}" for side in BOTH_SIDES),
        )
    yield from _tls_settings(link)
    if link.dscp is not None:
        yield _Setting("DSCP", str(link.dscp))
    yield _Setting("check code", f"{link.check_code} ({_CHECK_CODES[link.check_code]})")
    yield _Setting("safety code", f"{link.safety_code} ({_SAFETY_CODES[link.safety_code]})")
    yield _Setting("MD4 initial values A to D", " ".join(f"0x{word:08x}" for word in link.md4_initial))
    yield _Setting("version", VERSION)
    if link.profile:
        yield _Setting("profile", link.profile)
    times = (link.timeout, link.heartbeat, link.t_seq)
    yield _Setting("T_max, T_h, T_seq", ", ".join(map(format_duration, times)))
    yield _Setting("N_sendmax, MWA", f"{link.n_sendmax}, {link.mwa}")
    yield _Setting("N_maxpacket, N_deferqueue", f"{link.n_maxpacket}, {link.n_deferqueue}")
    yield _Setting("SCI message types", f"{'high' if link.big_endian_types else 'low'} byte first")


def _tls_settings(link: LinkSettings) -> Iterator[_Setting]:
    if (tls := link.tls) is None:
        return
    yield _Setting("TLS", f"version 1.3, client certificate {tls.client_certificate}")
    yield _Setting("name of the server", tls.server_name or "its IP address")
    yield _Setting("CA", _file(tls.ca_file))
    for side in BOTH_SIDES:
        yield _Setting(f"certificate of the {side}", _file(tls.certificate_of(side)))
        yield _Setting(f"key of the {side}", _file(tls.key_of(side)))


def _file(path: Path) -> str:
    return str(path) if os.path.lexists(path) else f"{path} (not there)"


def _id(rasta_id: int) -> str:
    return f"{rasta_id} ({rasta_id:#x})"
