"""The command `check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, printable, read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.files.wording import counted
from efes_sim.base.sides import Side
from efes_sim.cli.output import warn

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
    section = read(path)
    if kind_of(section) == "scenario":
        scenario, *_ = read_scenarios(section, path.stem)
        lines = [f"{name}: a valid scenario with {counted(len(scenario.steps), 'step')}"]
    elif kind_of(section) == "campaign":
        from efes_sim.testbench.campaign import read_campaign

        lines = [f"{name}: a valid campaign with {counted(read_campaign(section, path.stem).runs, 'run')}"]
    else:
        station = finished_station(section)
        lines = [
            f"{name}: a valid station with {counted(len(station.elements), 'element')}",
            *_describe(station),
            *(["", station.opcua.describe()] if station.opcua else []),
        ]
    warn(*section.warnings)
    return lines


def _describe(station: "Station") -> list[str]:
    from efes_sim.cli.check_rasta import describe_rasta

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
