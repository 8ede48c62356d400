"""The command `decode`."""

import json
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from efes_sim.base.files import InputError, printable
from efes_sim.cli.options import FailOn, Release, Threshold, check_release
from efes_sim.cli.output import EXIT_FAILED, tell, warn

if TYPE_CHECKING:
    from efes_protocol.scp.rasta.md4 import Words
    from efes_sim.analysis.captures.dialect import GivenSci
    from efes_sim.analysis.decode import Source
    from efes_sim.station.config import Station

# Spelled out here, so that no other command has to import RaSTA.
_CheckCode = StrEnum("_CheckCode", "a b c d e")
_SafetyCode = StrEnum("_SafetyCode", "none half full")
_ByteOrder = StrEnum("_ByteOrder", "little big")


def decode(
    source: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="HEX|FILE",
            help="Telegrams in hex, as a hex dump or as lines of a log; a file with them; or a pcap or "
            "pcapng file. With - or in a pipe, standard input is read.",
            show_default=False,
        ),
    ] = None,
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
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, a line for each item.")] = False,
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
    fail_on: FailOn = Threshold.ERROR,
    release: Annotated[
        Release, typer.Option(metavar="2|4", help="The release of Baseline 4, where no station says.")
    ] = Release.TWO,
) -> None:
    """Explain a telegram or a capture of RaSTA, and say what is wrong with it."""
    from efes_sim.analysis.captures.dialect import GivenSci
    from efes_sim.analysis.decode import Source, open_source

    check_release(baseline, release)
    if not source and sys.stdin.isatty():
        raise InputError("give a telegram in hex, or a file. To paste a dump, use: efes-sim decode -")
    station = _load(station_file) if station_file else None
    big_endian = None if type_order is None else type_order is _ByteOrder.big
    given = GivenSci(baseline, big_endian, station, int(release))
    with ExitStack() as stack:
        content = open_source(source or ["-"], stack)
        if isinstance(content, Source):
            if heartbeats or check_code or safety_code or md4_initial or scenario:
                raise InputError(
                    "this is no pcap or pcapng file. Leave out the options that are for captures."
                )
            failed = _print_telegrams(content, given, as_json)
        else:
            from efes_sim.analysis.decode_capture import given_codes, list_capture

            words = None if md4_initial is None else _md4_words(md4_initial)
            if scenario and scenario.is_file():
                raise InputError(f"{scenario} exists, and is kept. Name another file for --scenario.")
            failed = list_capture(
                content,
                given_codes(check_code, safety_code, words, station),
                given,
                heartbeats=heartbeats,
                scenario=scenario,
                fails_on_warning=fail_on is Threshold.WARNING,
                show=_entry_printer(as_json),
                warn=lambda text: tell(f"warning: {text}"),
            )
            if scenario:
                tell(f"wrote {scenario}")
    if failed:
        raise typer.Exit(EXIT_FAILED)


def _print_telegrams(source: "Source", given: "GivenSci", as_json: bool) -> bool:
    """Explain each telegram, and return whether one of them is bad."""
    from efes_sim.analysis.decode import explain_telegram, explanation_lines, find_telegrams

    explain = partial(explain_telegram, given=given)
    telegrams = find_telegrams(
        source, is_sound=lambda data: "error" not in explain(data), note=lambda text: tell(f"note: {text}")
    )
    explanations = [explain(telegram.data) for telegram in telegrams]
    for telegram, explanation in zip(telegrams, explanations, strict=True):
        text = "\n".join(map(printable, explanation_lines(explanation)))
        if len(telegrams) > 1:
            text = f"line {telegram.line}: {text}"
            explanation["line"] = telegram.line
        print(json.dumps(explanation) if as_json else text)
    return any("error" in explanation for explanation in explanations)


def _load(path: str) -> "Station":
    from efes_sim.station.config import load_station

    station = load_station(path)
    warn(*station.warnings)
    return station


def _md4_words(text: str) -> "Words":
    words = text.replace(",", " ").split()
    if len(words) != 4 or not all(re.fullmatch(r"(0x)?[0-9a-f]{1,8}", word, re.IGNORECASE) for word in words):
        raise InputError(
            f'--md4-initial needs four hexadecimal words, not "{printable(text)}". '
            "Write it like 67452301,efcdab89,98badcfe,10325476"
        )
    a, b, c, d = (int(word, 16) for word in words)
    return a, b, c, d


def _entry_printer(as_json: bool) -> Callable[[dict[str, Any]], None]:
    from efes_sim.analysis.captures.reader import lines

    if as_json:
        return lambda entry: print(json.dumps(entry))
    return lambda entry: print("\n".join(lines(entry)))
