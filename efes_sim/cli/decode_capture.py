"""The half of `decode` that reads captures."""

import json
import re
from io import BufferedReader
from pathlib import Path

from efes_protocol.scp.rasta import CheckCode, SafetyCode
from efes_protocol.scp.rasta.md4 import Words
from efes_sim.analysis.captures.rasta import GivenCodes
from efes_sim.analysis.captures.reader import Analysis, lines
from efes_sim.analysis.captures.sci import GivenSci
from efes_sim.analysis.captures.to_scenario import Skeleton
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.writing import check_writable, write_whole
from efes_sim.cli.output import tell
from efes_sim.station.config import Station


def given_codes(
    check_code: str | None, safety_code: str | None, md4_initial: str | None, station: Station | None
) -> GivenCodes:
    links = [spec.link for spec in station.elements.values()] if station else []
    return GivenCodes(
        CheckCode(check_code) if check_code else None,
        SafetyCode(safety_code) if safety_code else None,
        None if md4_initial is None else _words(md4_initial),
        tuple({link.rasta_settings().md4_initial: None for link in links if link.is_rasta}),
    )


def _words(text: str) -> Words:
    words = text.replace(",", " ").split()
    if len(words) != 4 or not all(re.fullmatch(r"(0x)?[0-9a-f]{1,8}", word, re.IGNORECASE) for word in words):
        raise InputError(
            f'--md4-initial needs four hexadecimal words, not "{printable(text)}". '
            "Write it like 67452301,efcdab89,98badcfe,10325476"
        )
    a, b, c, d = (int(word, 16) for word in words)
    return a, b, c, d


def list_capture(
    file: BufferedReader,
    codes: GivenCodes,
    sci: GivenSci,
    *,
    heartbeats: bool,
    as_json: bool,
    scenario: Path | None,
) -> bool:
    """Whether it has a bad telegram or a monitor error."""
    name = printable(str(file.name))
    if scenario and scenario.is_file():
        raise InputError(f"{scenario} exists, and is kept. Name another file for --scenario.")
    check_writable(scenario)
    analysis = Analysis(codes, sci, _warn)
    skeleton = Skeleton(analysis, _warn)
    for entry in analysis.read(file, name):
        if scenario:
            skeleton.take(entry)
        if heartbeats or entry.get("type") != "Heartbeat":
            print(json.dumps(entry) if as_json else "\n".join(lines(entry)))
    if scenario:
        write_whole(scenario, skeleton.to_yaml(Path(name).name).encode())
        tell(f"wrote {scenario}")
    return analysis.has_errors


def _warn(text: str) -> None:
    tell(f"warning: {text}")
