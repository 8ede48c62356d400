"""The command `check`."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from efes_protocol.scp.rasta.pdu import VERSION
from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, format_duration, printable, read
from efes_sim.base.files.errors import counted
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.cli.output import warn
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.link import LinkSettings

if TYPE_CHECKING:
    from efes_sim.station.config import ElementSpec, Station


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="Stations, scenarios or campaigns.")],
) -> None:
    """Validate files. For a station, print what to configure in an interlocking."""
    problems: list[Problem] = []
    for name in files:
        try:
            for line in _check(name):
                print(printable(line))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


def _check(name: str) -> list[str]:
    from efes_sim.station.config import finished_station
    from efes_sim.testbench.scenario import read_scenarios

    path = bundled.locate(name)
    node = read(path)
    if kind_of(node) == "scenario":
        scenario, *_ = read_scenarios(node, path.stem)
        lines = [f"{name}: a valid scenario with {counted(len(scenario.steps), 'step')}"]
    elif kind_of(node) == "campaign":
        from efes_sim.testbench.campaign import read_campaign

        lines = [f"{name}: a valid campaign with {counted(read_campaign(node, path.stem).runs, 'run')}"]
    else:
        station = finished_station(node)
        lines = [
            f"{name}: a valid station with {counted(len(station.elements), 'element')}",
            *_describe(station),
            *(["", station.opcua.describe()] if station.opcua else []),
        ]
    warn(*node.warnings)
    return lines


def _describe(station: "Station") -> list[str]:

    specs = station.elements.values()
    heading = ("element", "type", "baseline", "protocol type", "PDI version", "CSS", "endpoint")
    rows = [heading, *map(_row, specs)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    table += describe_rasta(specs)
    notes = [f"note: {note}" for note in dict.fromkeys(note for spec in specs for note in _notes(spec))]
    return ["", f"interlocking id: {station.interlocking_id}", "", *table, *([""] if notes else []), *notes]


def _row(spec: "ElementSpec") -> tuple[str, ...]:
    css = spec.css.hex() if spec.uses_css else "not used"
    protocol_type = f"0x{spec.codec.interface.byte:02X}"
    version = str(spec.settings.pdi_version)
    endpoint = "RaSTA, below" if spec.link.is_rasta else spec.link.endpoint
    return (spec.id, spec.kind.kind, str(spec.baseline), protocol_type, version, css, endpoint)


def _notes(spec: "ElementSpec") -> list[str]:
    from efes_sim.station.storage.items import SAFETY_DATA
    from efes_sim.station.storage.mdm_files import newest_offers

    notes = [f"{spec.id} also has the ids {', '.join(spec.parts)}"] if spec.parts else []
    if not spec.is_field_element:
        listener = "the interlocking" if spec.primary_side is Side.ELEMENT else spec.id
        notes.append(f"on the connection of {spec.id}, {listener} is the PDI secondary and listens")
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


# What `check` says about RaSTA links: all that the partner must set alike.

_CHECK_CODES = {
    "a": "none",
    "b": "CRC-32, polynomial 0xEE5B42FD",
    "c": "CRC-32C",
    "d": "CRC-16/KERMIT",
    "e": "CRC-16/ARC",
}
_SAFETY_CODES = {"none": "0 bytes", "half": "8 bytes of MD4", "full": "16 bytes of MD4"}


def describe_rasta(specs: Iterable[ElementSpec]) -> Iterator[str]:
    """One block for the elements whose links differ only in their own ids."""
    groups: dict[tuple[tuple[str, str], ...], list[ElementSpec]] = {}
    for spec in specs:
        if spec.link.is_rasta:
            groups.setdefault(tuple(_shared(spec.link)), []).append(spec)
    for shared, group in groups.items():
        ids = [(f"RaSTA id of {spec.id}", _id(spec.link.rasta_id_of(Side.ELEMENT))) for spec in group]
        rows = [shared[0], *ids, *shared[1:]]
        width = max(len(label) for label, _ in rows)
        yield from ("", f"RaSTA over {group[0].link.transport.upper()}; set the partner to match:")
        yield from (f"  {label:<{width}}  {value}" for label, value in rows)


def _shared(link: LinkSettings) -> Iterator[tuple[str, str]]:
    yield "RaSTA id of the interlocking", _id(link.interlocking_rasta_id)
    yield "client", f"the {link.rasta_client}, which has the lower id"
    for number, ends in enumerate(link.channel_ends(), 1):
        yield f"channel {number}", ", ".join(f"{s} {link.transport}://{ends.of(s)}" for s in BOTH_SIDES)
    yield "check code", f"{link.check_code} ({_CHECK_CODES[link.check_code]})"
    yield "safety code", f"{link.safety_code} ({_SAFETY_CODES[link.safety_code]})"
    yield "MD4 initial values A to D", " ".join(f"0x{word:08x}" for word in link.md4_initial)
    yield "version", VERSION
    times = (link.timeout, link.heartbeat, link.t_seq)
    yield "T_max, T_h, T_seq", ", ".join(map(format_duration, times))
    yield "N_sendmax, MWA", f"{link.n_sendmax}, {link.mwa}"
    yield "N_maxpacket, N_deferqueue", f"{link.n_maxpacket}, {link.n_deferqueue}"
    yield "SCI message types", f"{'high' if link.big_endian_types else 'low'} byte first"


def _id(rasta_id: int) -> str:
    return f"{rasta_id} ({rasta_id:#x})"
