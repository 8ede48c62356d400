"""Reads what `decode` is given, and explains its telegrams. Captures go on to `decode_capture`."""

import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from gzip import GzipFile
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from efes_protocol.scp.rasta.pdu import MAX_TELEGRAM_SIZE
from efes_protocol.telegrams import TelegramError
from efes_sim.analysis.captures import magic
from efes_sim.analysis.captures.dialect import GivenSci
from efes_sim.analysis.captures.files import CaptureFile, Stream
from efes_sim.analysis.decode_bytes import LIKELY, SURE, UnclearError, contents, likeness
from efes_sim.analysis.decode_dumps import Pasted
from efes_sim.analysis.decode_text import Reading, plain_hex, read_text
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.errors import counted, shorten
from efes_sim.base.trace.record import with_header
from efes_sim.base.trace.text import show_value

if TYPE_CHECKING:
    from io import RawIOBase

_LONGEST_TEXT = 4 * 2**20
# The longest telegram of a field element, unless it has a long checksum.
_LONGEST_UNLIKELY_TELEGRAM = 128
_TRACE = re.compile(rb'\{"[^\n]*"kind"')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_REQUIREMENTS = {"formal": "Eu.Gen.3728", "content": "Eu.Gen.3729"}
_CONVERT = "Convert it with: editcap -F pcapng FILE new.pcapng"


class Source(NamedTuple):
    """Text, or the bytes of a file that is not text."""

    content: str | bytes
    # None for the command's arguments.
    name: str | None = None


class FoundTelegram(NamedTuple):
    line: int
    data: bytes


def open_source(arguments: list[str], stack: ExitStack) -> Source | CaptureFile:
    """Read the arguments, the file that they name, or standard input for "-". The stack closes the file."""
    text = " ".join(arguments)
    if text == "-":
        return _read_file(BufferedReader(cast("RawIOBase", sys.stdin.buffer)), "standard input")
    if plain_hex(text) is None:
        try:
            file = stack.enter_context(Path(text).open("rb"))  # noqa: SIM115
        except (OSError, ValueError) as error:
            if not _may_hold_bytes(text):
                why = error.strerror if isinstance(error, OSError) else error
                raise InputError(
                    f'"{printable(text)}" is neither pairs of hex digits nor a file that can be read ({why})'
                ) from error
        else:
            return _read_file(file, printable(text))
    if all(likeness(plain_hex(argument) or b"") >= LIKELY for argument in arguments):
        return Source("\n".join(arguments))
    return Source(text)


def _may_hold_bytes(text: str) -> bool:
    """Whether an argument that names no file is worth reading as text, or is rather a mistyped name."""
    is_file_name = re.fullmatch(r"[^\n]*\.[A-Za-z]\w{1,6}", text)
    return not is_file_name and len(re.findall(r"[0-9A-Fa-f]", text)) >= 4


def _read_file(file: BufferedReader, name: str) -> Source | CaptureFile:
    stream: Stream = file
    try:
        if file.peek(3).startswith(magic.GZIP):
            stream = GzipFile(fileobj=file)
        if magic.is_capture(stream.peek(4)):
            return CaptureFile(stream, name)
        content = stream.read(_LONGEST_TEXT + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} cannot be read ({error}). Copy it again.") from error
    if not content:
        raise InputError(f"{name} is empty. Give a file with a telegram, or a capture.")
    if kind := magic.name_in(magic.OTHER_CAPTURES, content):
        raise InputError(f"{name} is a capture in the format {kind}, which is not supported. {_CONVERT}")
    if kind := magic.name_in(magic.ARCHIVES, content):
        raise InputError(f"{name} is compressed with {kind}. Unpack it first.")
    if _TRACE.match(content):
        raise InputError(f"{name} looks like a trace. Read it with: efes-sim report TRACE -o report.html")
    text = _as_text(content)
    if text is None:
        return Source(content, name)
    if len(content) > _LONGEST_TEXT:
        raise InputError(f"{name} has more than {_LONGEST_TEXT // 2**20} MiB of text. Give a part of it.")
    return Source(text, name)


def _as_text(content: bytes) -> str | None:
    if content.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        encoding = "utf-32"
    elif content.startswith((b"\xff\xfe", b"\xfe\xff")):
        encoding = "utf-16"
    elif len(content) > 4 and not any(content[1:64:2]):
        encoding = "utf-16-le"
    elif len(content) > 4 and not any(content[0:64:2]):
        encoding = "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = content.decode(encoding, "replace")
    # A telegram whose first two bytes are spoilt can pass for UTF-16.
    is_text = not _CONTROL_CHARACTER.search(text) and (encoding == "utf-8-sig" or likeness(content) < LIKELY)
    return text if is_text else None


def find_telegrams(
    source: Source, is_sound: Callable[[bytes], bool], note: Callable[[str], object]
) -> list[FoundTelegram]:
    """Return the telegrams, sound or not, or raise InputError. `note` is told what else the source holds."""
    name = source.name or f'"{shorten(str(source.content))}"'
    try:
        if isinstance(source.content, bytes):
            pasted, left_out = Reading([Pasted(1, _checked_binary(source.content))], [])
        elif not source.content:
            return [FoundTelegram(1, b"")]
        else:
            pasted, left_out = read_text(source.content, is_sound)
        telegrams = [
            FoundTelegram(line, telegram)
            for line, data in pasted
            for telegram in _unwrap(line, data, is_sound, note)
        ]
    except UnclearError as error:
        place = f"line {error.line} of {name}" if error.line and _has_lines(source) else name
        raise InputError(f"cannot read {place}: {error}") from None
    if not telegrams:
        raise InputError(f"{name} holds no telegram. Give a telegram, a Data frame or a capture file.")
    if left_out:
        note(f"left out {counted(len(left_out), 'line')} without bytes, first line {left_out[0]}")
    return telegrams


def _has_lines(source: Source) -> bool:
    return isinstance(source.content, str) and len(source.content.strip().splitlines()) > 1


def _checked_binary(content: bytes) -> bytes:
    """Some formats of capture have no first bytes to know them by."""
    limit = {SURE: _LONGEST_TEXT, LIKELY: MAX_TELEGRAM_SIZE}.get(
        likeness(content), _LONGEST_UNLIKELY_TELEGRAM
    )
    if len(content) > limit:
        raise UnclearError(
            f"it is neither a telegram, text, pcap nor pcapng. Is it a capture in another format? {_CONVERT}"
        )
    return content


def _unwrap(
    line: int, data: bytes, is_sound: Callable[[bytes], bool], note: Callable[[str], object]
) -> Iterator[bytes]:
    if is_sound(data):
        yield data
        return
    try:
        found = contents(data)
    except UnclearError as error:
        error.line = line
        raise
    for telegrams, wrapping in found:
        if wrapping:
            note(f"line {line} is {wrapping}, with {counted(len(telegrams), 'telegram')}")
        yield from telegrams


def explain_telegram(data: bytes, given: GivenSci) -> dict[str, Any]:
    """Return the telegram's name and fields, or what is wrong with it, in the form of `decode --json`."""
    try:
        telegram, codec = given.read_single(data)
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
