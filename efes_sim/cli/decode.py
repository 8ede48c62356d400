"""The command `decode`."""

import json
from contextlib import ExitStack
from enum import StrEnum
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from efes_sim.analysis.captures.magic import is_capture
from efes_sim.base.files import InputError, printable
from efes_sim.cli.output import EXIT_FAILED, warn

if TYPE_CHECKING:
    from efes_sim.station.config import Station

_LONGEST_FILE = 64 * 1024

# Spelled out here, so that no other command has to import RaSTA.
_CheckCode = StrEnum("_CheckCode", "a b c d e")
_SafetyCode = StrEnum("_SafetyCode", "none half full")
_ByteOrder = StrEnum("_ByteOrder", "little big")


def decode(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="HEX|FILE", help="A telegram in hex, a file with one, or a pcap or pcapng file."
        ),
    ],
    baseline: Annotated[
        int, typer.Option(min=3, max=4, metavar="3|4", help="The layouts to use, where no station says.")
    ] = 4,
    station_file: Annotated[
        str | None, typer.Option("--station", metavar="STATION", help="Decode as this station's elements do.")
    ] = None,
    type_order: Annotated[
        _ByteOrder | None,
        typer.Option(
            metavar="little|big", help="The byte order of message types. In a capture it is worked out."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON; for a capture, JSON Lines.")] = False,
    heartbeats: Annotated[bool, typer.Option("--heartbeats", help="Capture: list heartbeats too.")] = False,
    check_code: Annotated[
        _CheckCode | None,
        typer.Option(metavar="|".join(_CheckCode), help="Capture: accept only this check code."),
    ] = None,
    safety_code: Annotated[
        _SafetyCode | None,
        typer.Option(metavar="|".join(_SafetyCode), help="Capture: accept only this safety code."),
    ] = None,
    md4_initial: Annotated[
        str | None, typer.Option(metavar="A,B,C,D", help="Capture: MD4's initial words, in hex.")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Capture: write its element side as a scenario.")
    ] = None,
) -> None:
    """Explain a telegram or a capture of RaSTA, and say what is wrong with it."""
    station = _load(station_file) if station_file else None
    big_endian = None if type_order is None else type_order is _ByteOrder.big
    with ExitStack() as stack:
        content = _read(" ".join(source), stack)
        if isinstance(content, bytes):
            if heartbeats or check_code or safety_code or md4_initial or scenario:
                raise InputError(
                    "this is no pcap or pcapng file. Leave out the options that are for captures."
                )
            explanation = _explain(content, baseline, big_endian, station)
            print(json.dumps(explanation) if as_json else "\n".join(map(printable, _as_lines(explanation))))
            failed = "error" in explanation
        else:
            from efes_sim.analysis.captures.sci import GivenSci
            from efes_sim.cli.decode_capture import given_codes, list_capture

            codes = given_codes(check_code, safety_code, md4_initial, station)
            sci = GivenSci(baseline, big_endian, station)
            failed = list_capture(
                content, codes, sci, heartbeats=heartbeats, as_json=as_json, scenario=scenario
            )
    if failed:
        raise typer.Exit(EXIT_FAILED)


def _load(path: str) -> "Station":
    from efes_sim.station.config import load_station

    station = load_station(path)
    warn(*station.warnings)
    return station


def _read(source: str, stack: ExitStack) -> bytes | BufferedReader:
    """A telegram's bytes, or a capture that is open at its start."""
    if (data := _from_hex(source)) is not None:
        return data
    try:
        file = stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
        if is_capture(file.peek(4)):
            return file
        content = file.read(_LONGEST_FILE)
    except OSError as error:
        raise InputError(
            f'"{source}" is neither pairs of hex digits nor a file that can be read ({error.strerror})'
        ) from error
    if not content:
        raise InputError(f"{source} is empty. Give a file with a telegram, or a capture.")
    if content.startswith(b"\x1f\x8b\x08"):
        raise InputError(f"{source} is compressed. Unpack it first, with gunzip.")
    if content.startswith(b'{"'):
        raise InputError(f"{source} looks like a trace. Read it with: efes-sim report TRACE -o report.html")
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    data = _from_hex(content.decode(encoding, "replace"))
    return content if data is None else data


def _from_hex(text: str) -> bytes | None:
    groups = text.lower().replace(":", " ").replace(",", " ").split()
    try:
        return bytes.fromhex("".join(group.removeprefix("0x") for group in groups))
    except ValueError:
        return None


def _explain(
    data: bytes, baseline: int, big_endian: bool | None, station: "Station | None"
) -> dict[str, Any]:
    from efes_protocol import telegrams
    from efes_sim.analysis.captures.sci import read_single
    from efes_sim.base.trace.record import with_header

    try:
        telegram, codec = read_single(data, baseline, big_endian, station)
    except telegrams.TelegramError as error:
        return {"name": error.name, "error": error.error_class, "why": error.why}
    note = codec.layouts[telegram.name].note
    return {"name": telegram.name, "fields": with_header(telegram)} | ({"note": note} if note else {})


def _as_lines(explanation: dict[str, Any]) -> list[str]:
    from efes_sim.base.trace.text import show_value

    if "error" in explanation:
        requirement = {"formal": "Eu.Gen.3728", "content": "Eu.Gen.3729"}[explanation["error"]]
        return [f"{explanation['error']} telegram error: {explanation['why']}  [{requirement}]"]
    width = max(map(len, explanation["fields"]))
    fields = [f"  {name:<{width}}  {show_value(value)}" for name, value in explanation["fields"].items()]
    return [
        explanation["name"],
        *fields,
        *([f"note: {explanation['note']}"] if "note" in explanation else []),
    ]
