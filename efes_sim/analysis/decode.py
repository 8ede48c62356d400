"""Reads a telegram from hex or from a file, and explains it. Captures go on to `decode_capture`."""

from contextlib import ExitStack
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Any

from efes_protocol.telegrams import TelegramError
from efes_sim.analysis.captures.magic import is_capture
from efes_sim.analysis.captures.sci import read_single
from efes_sim.base.files import InputError
from efes_sim.base.trace.record import with_header
from efes_sim.base.trace.text import show_value

if TYPE_CHECKING:
    from efes_sim.station.config import Station

_LONGEST_FILE = 64 * 1024
_GZIP_START = b"\x1f\x8b\x08"
_TRACE_START = b'{"'
_UTF16_STARTS = (b"\xff\xfe", b"\xfe\xff")
_REQUIREMENTS = {"formal": "Eu.Gen.3728", "content": "Eu.Gen.3729"}


def read_source(source: str, stack: ExitStack) -> bytes | BufferedReader:
    """Return a telegram's bytes, or a capture that is open at its start. The stack closes the file."""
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
    if content.startswith(_GZIP_START):
        raise InputError(f"{source} is compressed. Unpack it first, with gunzip.")
    if content.startswith(_TRACE_START):
        raise InputError(f"{source} looks like a trace. Read it with: efes-sim report TRACE -o report.html")
    encoding = "utf-16" if content.startswith(_UTF16_STARTS) else "utf-8-sig"
    data = _from_hex(content.decode(encoding, "replace"))
    return content if data is None else data


def _from_hex(text: str) -> bytes | None:
    groups = text.lower().replace(":", " ").replace(",", " ").split()
    try:
        return bytes.fromhex("".join(group.removeprefix("0x") for group in groups))
    except ValueError:
        return None


def explain_telegram(
    data: bytes, baseline: int, big_endian: bool | None, station: "Station | None"
) -> dict[str, Any]:
    """Return the telegram's name and fields, or what is wrong with it, in the form of `decode --json`."""
    try:
        telegram, codec = read_single(data, baseline, big_endian, station)
    except TelegramError as error:
        return {"name": error.name, "error": error.error_class, "why": error.why}
    explanation = {"name": telegram.name, "fields": with_header(telegram)}
    if note := codec.layouts[telegram.name].note:
        explanation["note"] = note
    return explanation


def explanation_lines(explanation: dict[str, Any]) -> list[str]:
    if "error" in explanation:
        requirement = _REQUIREMENTS[explanation["error"]]
        return [f"{explanation['error']} telegram error: {explanation['why']}  [{requirement}]"]
    width = max(map(len, explanation["fields"]))
    fields = [f"  {name:<{width}}  {show_value(value)}" for name, value in explanation["fields"].items()]
    lines = [explanation["name"], *fields]
    if "note" in explanation:
        lines.append(f"note: {explanation['note']}")
    return lines
