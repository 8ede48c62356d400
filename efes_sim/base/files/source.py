"""From the bytes that any editor saves to clean lines of text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from efes_sim.base.files.errors import InputError, Place, Problem, describe, nearest
from efes_sim.base.files.inputs import note_input

MAX_MEBIBYTES = 16

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_ENCODINGS = [
    (re.compile(rb"\xff\xfe\0\0|[^\0]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\xfe\xff|\0\0\0[^\0]"), "utf-32-be"),
    (re.compile(rb"\xff\xfe|[^\0]\0"), "utf-16-le"),
    (re.compile(rb"\xfe\xff|\0[^\0]"), "utf-16-be"),
]
# A mark, a Western letter or punctuation in UTF-8. Windows-1252 would read these as nonsense.
_SIGN_OF_UTF8 = re.compile(rb"\A\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_LINE_BREAK = re.compile("\r\n?|[\x85\u2028\u2029]")
_FIXED_SPACE = re.compile("[\xa0\u2007\u202f]")
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Source:
    """Where a document came from. Without a `folder` it may not name files."""

    name: str
    folder: Path | None
    lines: Sequence[str] = ()
    written: Sequence[str] = ()
    """The same lines with their fixed spaces, and the white space at their ends."""
    is_encoding_guessed: bool = False

    def place(self, line: int, column: int, width: int = 1) -> Place:
        """The place at a line and column counted from 0, as the parser counts them."""
        if line >= len(self.lines):
            line, column = len(self.lines) - 1, len(self.lines[-1])
        return Place(self.name, line + 1, column + 1, width, self.lines[line])


def open_source(path: Path) -> Source:
    try:
        text, is_guess = _decode(_read_bytes(path))
    except UnicodeDecodeError as error:
        message = f"cannot read {path}: byte {error.start} is not valid {error.encoding.upper()} text"
        raise InputError([Problem(message, "Save it as plain text in UTF-8.")]) from None
    text = _LINE_BREAK.sub("\n", text.lstrip("\ufeff").removesuffix("\x1a")).removesuffix("\n")
    written = text.split("\n")
    lines = [_FIXED_SPACE.sub(" ", line).rstrip(" \t") for line in written]
    source = Source(str(path), path.parent, lines, written, is_guess)
    if control := _CONTROL.search(text):
        start = control.start()
        place = source.place(text.count("\n", 0, start), start - text.rfind("\n", 0, start) - 1)
        message = f"the control character {describe(control[0])} cannot stand in a YAML file"
        raise InputError([Problem(message, "Remove it, or save the file as plain text in UTF-8.", place)])
    return source


def _read_bytes(path: Path) -> bytes:
    note_input(path)
    limit = MAX_MEBIBYTES * 2**20
    try:
        if path.is_dir():
            raise InputError([Problem(f"{path} is a folder", "Name a YAML file.")])
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (FileNotFoundError, ValueError):
        raise InputError([missing_file(path)]) from None
    except OSError as error:
        raise InputError([Problem(f"cannot read {path}: {error.strerror}")]) from None
    if len(content) > limit:
        raise InputError([Problem(f"{path} is larger than the limit of {MAX_MEBIBYTES} MiB for a YAML file")])
    return content


def missing_file(path: Path) -> Problem:
    try:
        closest = nearest(path.name, sorted(entry.name for entry in path.parent.iterdir() if entry != path))
    except (OSError, ValueError):
        closest = None
    return Problem(f'there is no file "{path}"', f"Did you mean {describe(closest)}?" if closest else "")


def wide_encoding(content: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 with which the content begins, if any."""
    return next((encoding for start, encoding in _ENCODINGS if start.match(content)), None)


def _decode(content: bytes) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    if encoding := wide_encoding(content):
        return content.decode(encoding), False
    try:
        return content.decode("utf-8"), False
    except UnicodeDecodeError:
        if not _SIGN_OF_UTF8.search(content):
            with suppress(UnicodeDecodeError):
                return content.decode("cp1252"), True
        raise
