"""Reads hex dumps whose rows start with an offset, as Wireshark, tcpdump, xxd, hexdump and od print them.

    0020   5f 5f 5f 5f 5f 5f 5f 5f 5f 5f 5f 02               ___________.

The column of characters can look like hex. It is known by repeating the bytes before it. The offsets must
agree with the bytes, so a row that is lost or damaged is noticed.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from typing import NamedTuple

from efes_sim.analysis.decode_bytes import (
    LIKELY,
    WORDS_OUT_OF_ORDER,
    UnclearError,
    likeness,
    with_words_reversed,
)
from efes_sim.analysis.decode_od import CELL_READERS

_OFFSET = re.compile(
    r"(?i)(?<!\S)[|\[]?(?:0x)?([0-9a-f]{4,16}|^[0-9a-f]0(?=  +\w\w \w))h?(:|\||\]:?| [-:|](?= )|)(?!\S)"
)
_GROUP = re.compile(r"(?i)(?:\s+|-)(?:0x)?((?:[0-9a-f]{2})+)(?![^\s|-])")
_PLAIN_HEX = re.compile(r"(?i)[0-9a-f\s]+")
_OD_ROW = re.compile(r"\s*([0-9a-f]{6,8})((?: .*)?)")
_LONGEST_DUMP = 2**18
_LONGEST_WORD = 8
_OD_OFFSET_DIGITS = 7


class Line(NamedTuple):
    number: int
    text: str


class Pasted(NamedTuple):
    """Bytes that belong together, and the line where they start."""

    line: int
    data: bytes


class _Row(NamedTuple):
    line: int
    offset: str
    # What stands between the offset's digits and the bytes, such as a colon.
    mark: str
    rest: str
    follows_a_star: bool = False


def read_dumps(lines: list[Line]) -> Iterator[Pasted | Line]:
    """Yield the bytes of each dump, and each line that belongs to none."""
    if len(lines) == 1:
        lines = _unfold(lines[0])
    position = 0
    while position < len(lines):
        if od := _read_od(lines, position):
            pasted, position = od
            yield pasted
            continue
        first = _first_row(lines, position)
        if first is None:
            yield lines[position]
            position += 1
            continue
        rows, position = _rows_from(first, lines, position + 1)
        yield _read_dump(rows)


def repeats(characters: str, data: bytes) -> bool:
    """Whether this is the column of characters for these bytes."""
    shown = "".join(characters.split())
    if shown[:1] + shown[-1:] in ("||", "><") and _shows(shown[1:-1], data):
        return True
    return bool(shown) and (_shows(shown, data) or _shows(shown.removeprefix("|"), data))


def _shows(characters: str, data: bytes) -> bool:
    """Programs differ in what they print for a space and for bytes that are not ASCII."""
    for bytes_shown in (data.replace(b" ", b""), data):
        if len(characters) == len(bytes_shown) and all(
            character == chr(byte)
            if 0x20 < byte < 0x7F
            else not (character.isascii() and character.isalnum())
            for character, byte in zip(characters, bytes_shown, strict=True)
        ):
            return True
    return False


def _read_od(lines: list[Line], start: int) -> tuple[Pasted, int] | None:
    """Read a dump of od or hexdump whose cells are not bytes in hex. Return the position after it too.

    It needs the last line, whose offset tells how much of the last word is padding.
    """
    rows: list[_Row] = []
    for position in range(start, len(lines)):
        number, text = lines[position]
        if rows and text.strip() == "*":
            continue
        match = _OD_ROW.fullmatch(text)
        if not match or bool(rows) != bool(int(match[1], 16)):
            break
        rows.append(_Row(number, match[1], "", match[2], lines[position - 1].text.strip() == "*"))
        if not match[2].strip():
            data = max(_od_readings(rows), key=likeness, default=b"")
            return (Pasted(rows[0].line, data), position + 1) if likeness(data) >= LIKELY else None
    return None


def _od_readings(rows: list[_Row]) -> Iterator[bytes]:
    for read in CELL_READERS:
        for radix in (16, 8, 10):
            with suppress(ValueError):
                *pieces, last = (read(row.rest) for row in rows[:-1])
                size = int(rows[-1].offset, radix) - int(rows[-2].offset, radix)
                if 0 < len(last) - size < _LONGEST_WORD and not any(last[size:]):
                    last = last[:size]
                if isinstance(data := _join(rows, [*pieces, last, b""], radix), bytes):
                    yield data


def _unfold(line: Line) -> list[Line]:
    """Give a dump its rows back, if a shell has made one line of it."""
    offsets = list(_OFFSET.finditer(line.text))
    first = next((each for each in offsets if int(each[1], 16) == 0), None)
    if first is None or _first_row([line], 0) is None:
        return [line]
    starts = [
        each.start()
        for each in offsets
        if each.start() > first.start() and (len(each[1]), each[2]) == (len(first[1]), first[2])
    ]
    pieces = (line.text[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True))
    return [Line(line.number, text) for piece in pieces for text in re.split(r" (\*) $", piece) if text]


def _row(line: Line, offset: re.Match[str]) -> _Row:
    return _Row(line.number, offset[1], offset[2], line.text[offset.end() :])


def _first_row(lines: list[Line], position: int) -> _Row | None:
    """A dump starts at offset 0, perhaps after a log's prefix, or else where the next row fits it."""
    line = lines[position]
    for offset in _OFFSET.finditer(line.text):
        row, prefix = _row(line, offset), line.text[: offset.start()].strip()
        group = _GROUP.match(row.rest)
        if not group or _PLAIN_HEX.fullmatch(prefix):
            continue
        # Else the offset may be the first of several groups of bytes.
        if not row.mark and len(group[1]) == len(row.offset) > 2:
            continue
        if int(row.offset, 16) == 0:
            return row
        following = _next_row(row, lines[position + 1]) if position + 1 < len(lines) else None
        if following and not prefix:
            size = int(following.offset, 16) - int(row.offset, 16)
            if any(len(data) == size and _ends_a_row(rest, data) for data, rest in _ways_to_split(row.rest)):
                return row
    return None


def _next_row(first: _Row, line: Line) -> _Row | None:
    for offset in _OFFSET.finditer(line.text):
        row = _row(line, offset)
        is_alike = (len(row.offset), row.mark) == (len(first.offset), first.mark)
        if is_alike and (_GROUP.match(row.rest) or line.text.strip() == offset[0]):
            return row
    return None


def _rows_from(first: _Row, lines: list[Line], position: int) -> tuple[list[_Row], int]:
    """Return the rows of a dump, and the position of the line after it."""
    rows, star = [first], False
    while position < len(lines):
        row = _next_row(first, lines[position])
        if lines[position].text.strip() == "*":
            star = True
        elif row and int(row.offset, 16):
            rows.append(row._replace(follows_a_star=star))
            star = False
        else:
            break
        position += 1
    if star:
        raise UnclearError("the dump ends with *, so its length is unknown. Give all of it.", rows[-1].line)
    return rows, position


def _read_dump(rows: list[_Row]) -> Pasted:
    first = rows[0]
    if _has_reversed_words(first):
        pieces = [_reversed_words_of(row) for row in rows]
    else:
        has_characters = _bytes_before_characters(first.rest) is not None or not _is_only_hex(first.rest)
        pieces = [_bytes_of(row, has_characters) for row in rows]
    # Only od counts in octal. In any other dump, 20 after a row of 16 bytes means that a row is lost.
    is_of_od = len(first.offset) == _OD_OFFSET_DIGITS and not first.mark
    attempts = [_join(rows, pieces, radix) for radix in ((16, 8, 10) if is_of_od else (16, 10))]
    data = next((each for each in attempts if isinstance(each, bytes)), None)
    if data is None:
        line = max(each for each in attempts if isinstance(each, int))
        raise UnclearError("its offset does not fit the bytes before it. Copy the whole dump again.", line)
    if int(first.offset, 16) and likeness(data) < LIKELY:
        raise UnclearError("the dump does not start at offset 0. Copy all of it.", first.line)
    return Pasted(first.line, data)


def _join(rows: list[_Row], pieces: list[bytes], radix: int) -> bytes | int:
    """Return the dump's bytes, or the number of the first line whose offset does not fit."""
    data = previous = b""
    for row, piece in zip(rows, pieces, strict=True):
        try:
            offset = int(row.offset, radix) - int(rows[0].offset, radix)
        except ValueError:
            return row.line
        if row.follows_a_star and previous and offset <= _LONGEST_DUMP:
            data += previous * ((offset - len(data)) // len(previous))
        if offset != len(data):
            return row.line
        data += piece
        previous = piece
    return data


def _has_reversed_words(first: _Row) -> bool:
    """xxd -e shows the order of its words by its characters. Raise UnclearError for other words."""
    size = len(next(_groups(first.rest))[0])
    if size == 1 or _bytes_before_characters(first.rest) is not None:
        return False
    if any(repeats(rest, with_words_reversed(data, size)) for data, rest in _ways_to_split(first.rest)):
        return True
    if not first.mark and size <= _LONGEST_WORD:
        raise UnclearError(WORDS_OUT_OF_ORDER, first.line)
    return False


def _reversed_words_of(row: _Row) -> bytes:
    data = b""
    for word, end in _groups(row.rest):
        data += word[::-1]
        if repeats(row.rest[end:], data):
            return data
    raise UnclearError(WORDS_OUT_OF_ORDER, row.line)


def _bytes_of(row: _Row, has_characters: bool) -> bytes:
    if has_characters and (data := _bytes_before_characters(row.rest)) is not None:
        return data
    data, rest = [(b"", row.rest), *_ways_to_split(row.rest)][-1]
    if not rest.strip():
        return data
    # Someone who changes a byte by hand leaves the characters as they were.
    expected = re.sub(rb"[^ -~]", b".", data).decode()
    if rest.startswith("  ") and SequenceMatcher(None, expected, rest.strip(" |><")).ratio() > 0.6:
        return data
    raise UnclearError(
        "this row of the dump has something else than pairs of hex digits. Copy it again.", row.line
    )


def _bytes_before_characters(text: str) -> bytes | None:
    return next((data for data, rest in _ways_to_split(text) if repeats(rest, data)), None)


def _ends_a_row(rest: str, data: bytes) -> bool:
    return not rest.strip() or repeats(rest, data)


def _is_only_hex(text: str) -> bool:
    return any(not rest.strip() for _, rest in _ways_to_split(text))


def _ways_to_split(text: str) -> Iterator[tuple[bytes, str]]:
    """Yield the bytes up to each group of hex digits, with the text after that group."""
    data = b""
    for group, end in _groups(text):
        data += group
        yield data, text[end:]


def _groups(text: str) -> Iterator[tuple[bytes, int]]:
    position = 0
    while match := _GROUP.match(text, position):
        position = match.end()
        yield bytes.fromhex(match[1]), position
