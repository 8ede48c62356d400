"""The lines that a lockstep program writes, and what can be wrong with them."""

from collections.abc import Container
from typing import Literal, NamedTuple, TypeAlias

from efes_sim.base.files.errors import describe
from efes_sim.checks.violation import Code, Violation

MOST_LINES_IN_A_TURN = 100_000

Level: TypeAlias = Literal["telegrams", "frames"]

_FORMS = {
    "telegrams": {"open": "open ID", "close": "close ID", "telegram": "telegram HEX ID"},
    "frames": {"frame": "frame CHANNEL HEX ID"},
}
ORDERS = frozenset(word for forms in _FORMS.values() for word in forms)
ID_ADVICE = "ID is the element's key in the station file, with no padding and no blank after it"
_LOG_ADVICE = "Write your log to standard error"
_HELLO = '"hello 1 telegrams" or "hello 1 frames"'


class ProgramError(Exception):
    """The program has broken the rules of lockstep, so that its run cannot go on."""

    def __init__(self, violation: Violation) -> None:
        super().__init__(violation.summary)
        self.violation = violation
        self.earlier_lines: list[str] = []
        """What the program had written in that turn. One of these may be the real cause."""


class Hello(NamedTuple):
    level: Level
    is_reusable: bool = False


class Order(NamedTuple):
    """A line of an answer other than `wake`."""

    verb: str
    element: str
    data: bytes = b""
    channel: int = 1


def unreadable(line: str, problem: str, advice: str, key: str) -> ProgramError:
    """Return the error for a line. `key` tells kinds of mistake apart, and is part of the cause."""
    instead = f"the program wrote {describe(line)}: {problem}. {advice}"
    return ProgramError(
        Violation(Code.UNREADABLE_LINE, "a line of lockstep", instead, cause=f"unreadable line: {key}")
    )


def read_hello(line: str) -> Hello:
    match line.removeprefix("\ufeff").split():
        case ["hello", "1", "telegrams" | "frames" as level, *more] if more in ([], ["reusable"]):
            return Hello("frames" if level == "frames" else "telegrams", bool(more))
        case ["hello", version, *_] if version != "1" and version.isdecimal():
            raise unreadable(line, "this efes-sim speaks version 1 of lockstep", f"Write {_HELLO}", "hello")
        case ["hello", *_]:
            advice = f'Write {_HELLO}, and add "reusable" if the program can play several runs'
            raise unreadable(line, "this is no valid greeting", advice, "hello")
    raise unreadable(line, f"its first line must be {_HELLO}", _LOG_ADVICE, "hello")


def read_wake(line: str, now: int) -> int | None:
    """Return the time of a `wake` line, or None for never."""
    text = line.removeprefix("wake").strip(" ")
    if text == "never":
        return None
    if not (text.isascii() and text.isdecimal()) or len(text) > 40:
        advice = 'Write "wake MICROSECONDS" with a whole number, or "wake never"'
        raise unreadable(line, "this is no time", advice, "wake")
    if int(text) <= now:
        advice = (
            "Give the microseconds since the start of the run, not a delay, and handle a timer that is due"
        )
        raise unreadable(line, f"that is not later than the present, which is {now}", advice, "time")
    return int(text)


def read_order(line: str, level: Level, elements: Container[str]) -> Order:
    verb, _, rest = line.partition(" ")
    form = _FORMS[level].get(verb)
    if form is None:
        words = ", ".join([*_FORMS[level], "wake"])
        advice = "Check the level in your hello" if verb in ORDERS else _LOG_ADVICE
        raise unreadable(line, f"at the {level} level, a line starts with one of: {words}", advice, "word")
    count = form.count(" ")
    *values, element = rest.split(" ", count - 1)
    if len(values) < count - 1 or not element:
        raise unreadable(line, "a part is missing", f'Write "{form}"', "form")
    data = _read_hex(line, values[-1], form) if values else b""
    if verb == "frame" and values[0] not in ("1", "2"):
        raise unreadable(line, "CHANNEL is 1 or 2", f'Write "{form}". The stub has only channel 1', "channel")
    # A program may know more elements than a scenario has. But it never gets the `up` for one of those.
    if verb == "telegram" and element not in elements:
        raise unreadable(line, f"the station has no element {describe(element)}", ID_ADVICE, "id")
    return Order(verb, element, data, int(values[0]) if verb == "frame" else 1)


def _read_hex(line: str, text: str, form: str) -> bytes:
    if text == "-":
        return b""
    try:
        data = bytes.fromhex(text)
    except ValueError:
        data = b""
    if not text or 2 * len(data) != len(text):
        advice = f'Write "{form}", with no blank inside HEX, and "-" for no bytes'
        raise unreadable(line, "HEX needs two hexadecimal digits for each byte", advice, "hex")
    return data


def hex_of(data: bytes) -> str:
    return data.hex() or "-"
