"""Lists what a capture holds, and can save its element side as a scenario.

It is apart from `decode`, so that explaining a single telegram does not import the packet readers.
"""

from collections.abc import Callable
from pathlib import Path

from efes_protocol.scp.rasta import CheckCode, SafetyCode
from efes_protocol.scp.rasta.md4 import Words
from efes_sim.analysis.captures.dialect import GivenSci
from efes_sim.analysis.captures.files import CaptureFile
from efes_sim.analysis.captures.rasta import GivenCodes
from efes_sim.analysis.captures.reader import CaptureReader, Entry
from efes_sim.analysis.captures.to_scenario import ScenarioBuilder
from efes_sim.base.files import InputError
from efes_sim.base.files.writing import check_writable, write_whole
from efes_sim.station.config import Station


def given_codes(
    check_code: str | None, safety_code: str | None, md4_initial: Words | None, station: Station | None
) -> GivenCodes:
    """Return the codes that a capture must use, with the station's MD4 words as further ones to try."""
    links = [spec.link for spec in station.elements.values()] if station else []
    station_words = dict.fromkeys(link.rasta_settings().md4_initial for link in links if link.is_rasta)
    return GivenCodes(
        CheckCode(check_code) if check_code else None,
        SafetyCode(safety_code) if safety_code else None,
        md4_initial,
        tuple(station_words),
    )


def list_capture(
    file: CaptureFile,
    codes: GivenCodes,
    sci: GivenSci,
    *,
    heartbeats: bool,
    scenario: Path | None,
    show: Callable[[Entry], object],
    warn: Callable[[str], object],
    fails_on_warning: bool = False,
) -> bool:
    """Show each entry, and return whether the capture has a bad telegram or a monitor error.

    Raise InputError if it has neither as far as it can be read, but damage hides the rest, or if
    none of its RaSTA can be read.
    """
    check_writable(scenario)
    reader = CaptureReader(codes, sci, warn)
    builder = ScenarioBuilder(reader, warn)
    for entry in reader.read(file):
        if scenario:
            builder.on_entry(entry)
        if heartbeats or entry.get("type") != "Heartbeat":
            show(entry)
    if scenario:
        write_whole(scenario, builder.to_yaml(Path(file.name).name).encode())
    if reader.is_unreadable:
        raise InputError(f"nothing in {file.name} could be judged. The warnings say why.")
    if file.is_damaged and not reader.has_errors:
        raise InputError(f"{file.name} could not be read to its end. Copy or record it again.")
    return reader.has_errors or (fails_on_warning and reader.has_warnings)
