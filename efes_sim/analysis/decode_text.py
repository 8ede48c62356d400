"""Finds the bytes in pasted text: plain hex, dumps, the arrays and strings of source code, and logs.

To misread text is worse than to refuse it, since a correct telegram would get the blame. So:

- Each line is tried in every notation. A reading counts only if what follows it cannot be more of its bytes.
- Bytes that stand among other words, or whose digits could be decimal or hex, must start like a telegram,
  a frame or a packet. The reading that is most like one is taken.
- A line that starts like none of these continues the line before it.
- A line of ordinary words is left out. Any other line that cannot be read raises UnclearError.
"""

import base64
import codecs
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from efes_sim.analysis.decode_bytes import LIKELY, SURE, UnclearError, likeness
from efes_sim.analysis.decode_dumps import Line, Pasted, read_dumps, repeats
from efes_sim.base.files.errors import shorten

WAY_OUT = "Give each telegram as pairs of hex digits, like 40 01 00 45, or as a whole hex dump."

_LONGEST_LINE = 20_000
# Fewer bytes than this, among other words, are more likely a number or an address.
_FEWEST_AMONG_WORDS = 8

# What says nothing about the bytes.
_NOISE = re.compile(
    r"""(?mx)
      \x1b\[[0-9;]*m                                      # a terminal's colour
    | (?<=[,{\s])/\*.*\*/(?=\s*$) | ^/\*.*\*/ | (?<=,)\s+(?://|\#).*   # a comment in source code
    | \((?:byte|char|uint8_t)\)\ ? | (?<=[0-9a-fA-F])_?u8\b             # a cast
    | unsigned\ int\ \w+_(?:len|LEN)\ =\ \d+;               # the last line of xxd -i
    | ^[ \t|]*(?:Offset\S*)?[ \t]*0?0(?:\ +0?[1-9a-fA-F]){15}\b.*       # the ruler above a dump
    """
)
_ARRAY = re.compile(r"[\[{][-0-9a-fA-FxX,\s]*[\]}]")
_WRAPPED_BASE64 = re.compile(
    r"(?m)^[ \t]*(?=\w*[G-Zg-z])(?:[A-Za-z0-9+/]{64}|[A-Za-z0-9+/]{76})(?:\n[ \t]*[A-Za-z0-9+/]+=*$)+"
)
_BETWEEN_STRINGS = re.compile(r"""(?<=[^\s\\:,=(])(["'])[ \t]*[\\+]?\s*b?\1(?=\S)""")
_TIME_OF_DAY = re.compile(r"(?i)(?<![0-9a-f:])\d\d?:\d\d:\d\d(?:[.,]\d+|:\d{3}\b)?(?![0-9a-f]|:[0-9a-f]{2})")
_WORD = re.compile(r"(?i)[g-wyz][a-z]*[g-z]|[^\W\d_a-z]{2}")
_MANY_BYTES = re.compile(
    r"(?i)(?:\b(?:0x)?[0-9a-f]{1,3}[ ,:-]{1,2}){10}|[0-9a-f]{24}|(?:\\x[0-9a-f]{2}.*?){2}"
)
_SEVERAL_PAIRS = re.compile(r"(?i)(?:\b(?:0x)?[0-9a-f]{2}\W{1,4}){7}")
_SHORTENED = re.compile(r"\.\.|…")
_SAYS_SHORTENED = re.compile(
    r"(?i)\[…\]|\[\.\.\.\]|\b(?:trunc|shortened|omitted|snip)|\d+ (?:bytes )?more|[(\[]\+\d"
)
_STATED_LENGTH = re.compile(
    r"(?i)\b(?:len|length|size)[=: ]+(\d{1,4})\b|\b(\d{1,4}) ?(?:bytes?|octets|(?-i:B))\b"
)
_NEXT_COLUMN = re.compile(r"(?i)[,;|](?! *[0-9a-f]{2}\b)")
_PACKET_DETAILS = re.compile(r"(?m)^Frame \d+: .*bytes on wire")
_OPENING = re.compile(r"""[\s\[{(<"'`]*(?:b["'])?|.*= *\{\s*""")
# Closing marks, and then nothing, a remark in brackets, a comment, or a word.
_ENDING = re.compile(
    r"""(?ix) [\s,;]*\\? | \.\s* | [\s,]*[\]})>"'`].*
    | [,;]?\s+(?:[(\[\#|]|//|-+>?\ |\d+\ bytes|[a-z_]+[=:]|(?=[a-z]*[g-z][a-z]*[g-z])[a-z]{2,}\b).*
    | [,;][a-z_]+=.*"""
)


class Reading(NamedTuple):
    pasted: list[Pasted]
    # The numbers of the lines that were left out as ordinary words.
    left_out: list[int]


def _from_pairs(text: str) -> bytes:
    return bytes.fromhex(re.sub(r"(?i)0x|[^0-9a-f]", "", text))


def _from_marked(text: str) -> bytes:
    return bytes(int(digits, 16) for digits in re.findall(rf"(?i){_MARK}({_MARKED_DIGITS})", text))


def _from_unpadded(text: str) -> bytes:
    numbers = re.findall(r"\w+", text)
    if any(len(number) == 2 and number[0] == "0" for number in numbers):
        raise ValueError("where other bytes have a leading zero, a single digit is a slip")
    return bytes(int(number[-2:], 16) for number in numbers)


def _from_decimal(text: str) -> bytes:
    numbers = map(int, re.findall(r"-?\d+", text))
    return bytes(number + 256 if -128 <= number < 0 else number for number in numbers)


def _from_escapes(text: str) -> bytes:
    if not re.search(r"\\+(?:x[0-9a-fA-F]{2}|[0-7]|u00)", text):
        raise ValueError("an ordinary string")
    with warnings.catch_warnings(action="error"):
        try:
            return codecs.decode(text.encode("latin-1"), "unicode_escape").encode("latin-1")
        except DeprecationWarning as error:
            raise ValueError("an unknown escape") from error


class _Notation(NamedTuple):
    pattern: re.Pattern[str]
    # Raises ValueError if the match turns out to be something else.
    convert: Callable[[str], bytes]
    # Whether it has one meaning, so that it is believed even where its bytes look like nothing.
    is_plain: bool


def _list_of(item: str, separator: str) -> re.Pattern[str]:
    """A list does not start in a word, or in a number such as 12.50 or 2026-12-24."""
    return re.compile(rf"(?i)(?<!\w)(?<!\d[-.:/]){item}(?:(?:{separator}){item})*(?!\w)")


_PAIR = "[0-9a-f]{2}"
_MARK = r"(?:0x|\\+x|[$%]|&h|16#)"
_MARKED_DIGITS = r"[0-9a-f](?:[0-9a-f](?!x))?"
_COMMA_OR_SPACE = r"[,;]\s*|\s+"
_NOTATIONS = (
    _Notation(_list_of(f"(?:0x)?(?:{_PAIR})+", r"\s+"), _from_pairs, True),
    *(
        _Notation(_list_of(_PAIR, each), _from_pairs, True)
        for each in (r"\s*[,;]\s*", ":", "-", r"\.", r"\|", r"\] ?\[", "> ?<")
    ),
    _Notation(_list_of(f"{_PAIR}h", _COMMA_OR_SPACE), _from_pairs, True),
    _Notation(_list_of(_MARK + _MARKED_DIGITS, r"""[-\s,;:"']*"""), _from_marked, True),
    # A shell takes the backslashes out of \x40\x01.
    _Notation(_list_of(f"x{_PAIR}", r"\s*"), _from_pairs, True),
    _Notation(re.compile(r"""(?<=")(?:\\.|[^"\\])+(?=")|(?<=')(?:\\.|[^'\\])+(?=')"""), _from_escapes, True),
    _Notation(re.compile(r"""(?<!\S)[^\s"']+(?!\S)"""), _from_escapes, False),
    _Notation(_list_of(r"-?\d{1,3}", _COMMA_OR_SPACE), _from_decimal, False),
    # C prints a negative char with six more digits.
    _Notation(_list_of("(?:ffffff)?[0-9a-f]{1,2}", f"{_COMMA_OR_SPACE}|:"), _from_unpadded, False),
    _Notation(
        _list_of(f"(?:ffffff)?{_PAIR}", _COMMA_OR_SPACE),
        lambda text: _from_pairs(text.lower().replace("ffffff", "")),
        False,
    ),
    _Notation(
        re.compile(r"[A-Za-z0-9+/]{40,}={0,2}"), lambda text: base64.b64decode(text, validate=True), False
    ),
)


class _Run(NamedTuple):
    """One way to read a line."""

    notation: _Notation
    before: str
    data: bytes
    after: str

    @property
    def stands_alone(self) -> bool:
        return bool(_OPENING.fullmatch(self.before))

    @property
    def is_whole(self) -> bool:
        if repeats(self.after, self.data):
            return True
        if any(more.search(self.after) for more in (_MANY_BYTES, _SEVERAL_PAIRS, _SHORTENED)):
            return False
        is_a_column = self.before.endswith((",", ";", "|")) and self.notation is _NOTATIONS[0]
        return bool(_ENDING.fullmatch(self.after) or (is_a_column and _NEXT_COLUMN.match(self.after)))

    @property
    def is_a_start(self) -> bool:
        is_labelled = (
            self.before.rstrip().endswith((":", "[", "{", "'", '"')) and not self.data.hex().isdigit()
        )
        is_long_enough = self.stands_alone or is_labelled or len(self.data) >= _FEWEST_AMONG_WORDS
        return is_long_enough and likeness(self.data) >= LIKELY

    def continues(self, first: "_Run") -> bool:
        if not self.before.strip():
            return True
        # A log that wraps its lines gives each the same prefix, but for the time or the address.
        return len(self.data) <= len(first.data) <= 32 and _shape(self.before) == _shape(first.before)


def _shape(prefix: str) -> str:
    return re.sub(r"(?i)\+\d+|[0-9a-f\s]", "", prefix)


def plain_hex(text: str) -> bytes | None:
    """Return the bytes of text that has only hex digits, 0x, colons, commas and white space."""
    groups = text.lower().replace(":", " ").replace(",", " ").split()
    try:
        return bytes.fromhex("".join(group.removeprefix("0x") for group in groups))
    except ValueError:
        return None


def read_text(text: str, is_sound: Callable[[bytes], bool]) -> Reading:
    """Return all bytes in the text, or raise UnclearError. `is_sound` tells a telegram without a fault."""
    if (data := plain_hex(text)) and is_sound(data):
        return Reading([Pasted(1, data)], [])
    reading = Reading([], [])
    wrapped: list[tuple[int, _Run]] = []
    items = list(read_dumps(_lines(text)))
    dumps = [item for item in items if isinstance(item, Pasted)]
    if dumps and _PACKET_DETAILS.search(text):  # Wireshark's details only repeat parts of its dumps.
        return Reading(dumps, [])
    for item in items:
        runs = [] if isinstance(item, Pasted) else _whole_runs(item)
        start = max((run for run in runs if run.is_a_start), key=lambda run: likeness(run.data), default=None)
        if wrapped and isinstance(item, Line) and (run := _continuation(runs, start, wrapped)):
            wrapped.append((item.number, run))
            continue
        reading.pasted.extend(_joined(wrapped, is_sound))
        wrapped = []
        if isinstance(item, Pasted):
            reading.pasted.append(item)
        elif run := start or next((run for run in runs if run.notation.is_plain and run.stands_alone), None):
            wrapped = [(item.number, run)]
        elif _WORD.search(item.text) and not _MANY_BYTES.search(_without_time(item.text)):
            reading.left_out.append(item.number)
        elif re.search(r"\w|\.\.|…", item.text):
            raise UnclearError(f"its bytes cannot be told for certain. {WAY_OUT}", item.number)
    reading.pasted.extend(_joined(wrapped, is_sound))
    if not reading.pasted:
        raise UnclearError(f"it holds no bytes that can be read. {WAY_OUT}")
    for pasted in reading.pasted:
        # Beside other things, such bytes are more likely a number than a telegram.
        if (
            (len(reading.pasted) > 1 or reading.left_out)
            and likeness(pasted.data) < LIKELY
            and pasted not in dumps
        ):
            raise UnclearError(f"its bytes do not start like a telegram. {WAY_OUT}", pasted.line)
    return reading


def _lines(text: str) -> list[Line]:
    """Return the lines that are not empty. An array or a string over several lines becomes one line."""
    text = "\n".join(text.splitlines())
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise UnclearError(f"it is too long for a telegram. {WAY_OUT}", number)
    # Each line break that is taken out leaves a form feed, so that the lines keep their numbers.
    text = _NOISE.sub(lambda noise: "\f" * noise[0].count("\n"), text)
    text = _ARRAY.sub(lambda array: array[0].replace("\n", " \f"), text)
    text = _WRAPPED_BASE64.sub(lambda rows: re.sub(r"\n\s*", "\f", rows[0]), text)
    text = _BETWEEN_STRINGS.sub(lambda gap: "\f" * gap[0].count("\n"), text)
    lines, number = [], 1
    for line in text.split("\n"):
        if line.strip():
            lines.append(Line(number, line.replace("\f", "")))
        number += 1 + line.count("\f")
    return lines


def _without_time(text: str) -> str:
    return _TIME_OF_DAY.sub("time ", text)


def _whole_runs(line: Line) -> list[_Run]:
    runs = list(_runs(_without_time(line.text)))
    whole = [run for run in runs if run.is_whole]
    # A telegram that breaks off must not be passed over in favour of other bytes on its line.
    best = max((likeness(run.data) for run in whole), default=0)
    for run in runs:
        if not run.is_whole and run.is_a_start and len(run.data) >= _FEWEST_AMONG_WORDS:
            end = len(line.text) - len(run.after)
            if best < LIKELY or all(len(other.before) >= end for other in whole if other.is_a_start):
                raise UnclearError(
                    f'its bytes break off at "{shorten(run.after.strip())}". {WAY_OUT}', line.number
                )
    return whole


def _runs(text: str) -> Iterator[_Run]:
    for notation in _NOTATIONS:
        for match in notation.pattern.finditer(text):
            for start in _starts(match):
                with suppress(ValueError):
                    data = notation.convert(text[start : match.end()])
                    yield _Run(notation, text[:start], data, text[match.end() :])


def _starts(match: re.Match[str]) -> Iterator[int]:
    """Yield where the bytes may start: a number before them can be a time, a line's number or their count."""
    yield match.start()
    if number := re.match(r"(\d+)\s+(?=(\w+))", match[0]):
        is_count = int(number[1][:9]) == len(match[0].split()) - 1 and match.start() > 0
        if is_count or len(number[2]) > 40 or len(number[1]) > 4 >= len(number[2]):
            yield match.start() + number.end()


def _continuation(runs: list[_Run], start: _Run | None, wrapped: list[tuple[int, _Run]]) -> _Run | None:
    first = wrapped[0][1]
    if start and (
        likeness(start.data) == SURE or len(start.data) >= _FEWEST_AMONG_WORDS or len(first.data) > 32
    ):
        return None
    fitting = [run for run in runs if run.continues(first)]
    same = [run for run in fitting if run.notation is first.notation]
    plain = [run for run in fitting if run.notation.is_plain and first.notation.is_plain]
    return max(same + plain, key=lambda run: len(run.data), default=None)


def _joined(wrapped: list[tuple[int, _Run]], is_sound: Callable[[bytes], bool]) -> list[Pasted]:
    """Join the lines, unless the first is a sound telegram by itself and only that."""
    if not wrapped:
        return []
    pieces = [Pasted(number, run.data) for number, run in wrapped]
    data = b"".join(piece.data for piece in pieces)
    if len(pieces) > 1 and not is_sound(data) and is_sound(pieces[0].data):
        return pieces
    if not is_sound(data):
        _refuse_doubtful(data, wrapped)
    return [Pasted(pieces[0].line, data)]


def _refuse_doubtful(data: bytes, wrapped: list[tuple[int, _Run]]) -> None:
    """Raise UnclearError if the text shows that the fault in these bytes may come from printing them."""
    line, first = wrapped[0]
    words = f"{first.before} {first.after}"
    if _SAYS_SHORTENED.search(words):
        raise UnclearError("it says that its bytes are shortened. Copy them from the packet's bytes.", line)
    lengths = [int(match[1] or match[2]) for match in _STATED_LENGTH.finditer(words)]
    if lengths and min(lengths) > len(data):
        raise UnclearError(f"it speaks of {min(lengths)} bytes, but shows {len(data)}. Give them all.", line)
    has_more_digits = re.search(r"\d", first.after) and not repeats(first.after, first.data)
    has_stray_padding = len(wrapped) > 1 and b"_" * 8 in data
    if likeness(data) < LIKELY and (has_more_digits or has_stray_padding):
        raise UnclearError(f"its bytes cannot be told for certain. {WAY_OUT}", line)
