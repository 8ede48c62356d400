"""Durations as people write them, to and from whole microseconds."""

import re
from decimal import Decimal

from efes_protocol.units import HOUR, MILLISECOND, MINUTE, SECOND
from efes_sim.base.files.doubts import Doubt, dot_doubt, has_ambiguous_dot
from efes_sim.base.files.errors import as_text, describe, expected

_UNITS = {"h": HOUR, "min": MINUTE, "s": SECOND, "ms": MILLISECOND}
_DAY = 24 * HOUR
_SPELLINGS = {
    word: size
    for size, words in (
        (_DAY, "d day days"),
        (HOUR, "h hr hrs hour hours"),
        (MINUTE, "m min mins minute minutes"),
        (SECOND, "s sec secs second seconds"),
        (MILLISECOND, "ms msec msecs millisecond milliseconds"),
        (1, "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec usecs microsecond microseconds"),
    )
    for word in words.split()
}
_LONGEST = 10_000 * HOUR

_NUMBER = r"(?:[0-9]{1,30}(?:[.,][0-9]{1,30})?|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?"
UNIT_PATTERN = "|".join(sorted(_SPELLINGS, key=len, reverse=True))
_PART = re.compile(rf"({_NUMBER})\s*({UNIT_PATTERN}|)")
_WITH_UNITS = re.compile(rf"(?:{_NUMBER}\s*(?:{UNIT_PATTERN})\s*){{1,6}}")
# Years and months have no fixed length.
_ISO_8601 = re.compile(rf"p(?=.)({_NUMBER}d)?(?:t(?=.)({_NUMBER}h)?({_NUMBER}m)?({_NUMBER}s)?)?")
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def parse_duration(text: str | float) -> int:
    """Return the microseconds in `250ms`, `1,5 sec`, `1min 30s`, `PT2S` or bare seconds.

    Raises ValueError for anything else.
    """
    exact = Decimal(0)
    for number, unit in _parts(text):
        if _LIKE_THOUSANDS.fullmatch(number):
            raise ValueError(
                f"{describe(text)} is ambiguous: write {number.replace(',', '')}{unit} "
                f"or {number.replace(',', '.').rstrip('0').rstrip('.')}{unit}"
            )
        exact += Decimal(number.replace(",", ".")) * _SPELLINGS[unit]
    if exact and as_text(text).lstrip().startswith("-"):
        raise ValueError(f"a duration cannot be negative, but this is {describe(text)}")
    if exact > _LONGEST:
        raise ValueError(f"{describe(text)} is beyond the limit of {format_duration(_LONGEST)}")
    if 0 < exact < 1:
        raise ValueError(f"{describe(text)} is below the smallest step of time, 0.001ms")
    return round(exact)


def _parts(text: str | float) -> list[tuple[str, str]]:
    """Return each number of a duration with its unit."""
    typed = as_text(text).strip().lower()
    if typed.startswith(("-", "+")):
        typed = typed[1:]
    if re.fullmatch(_NUMBER, typed):
        return [(typed, "s")]
    if iso := _ISO_8601.fullmatch(typed):
        return [(part[:-1], part[-1].replace("m", "min")) for part in iso.groups() if part]
    parts = _PART.findall(typed) if _WITH_UNITS.fullmatch(typed) else []
    sizes = [_SPELLINGS[unit] for _, unit in parts]
    if not parts or sizes != sorted(set(sizes), reverse=True):
        raise ValueError(expected("a duration such as 250ms, 1.5s, 2min or 1h 30min", text))
    # Beside another unit, as in 1m30s, it can only be minutes.
    if len(parts) == 1 and parts[0][1] == "m":
        raise ValueError(expected(f"a duration such as {parts[0][0]}min or {parts[0][0]}ms", text))
    return parts


def duration_doubt(text: object) -> Doubt | None:
    """Return the doubt about a valid duration such as `1.500s`, whose dot may stand for thousands."""
    if isinstance(text, str) and "." in text:
        for number, unit in _parts(text):
            if has_ambiguous_dot(number):
                return dot_doubt(text, number, unit)
    return None


def format_duration(microseconds: int) -> str:
    """Return the exact duration in the largest unit that keeps it whole: `2min`, `1500ms`, `0.25ms`."""
    if microseconds == 0:
        return "0s"
    for unit, size in _UNITS.items():
        if microseconds % size == 0:
            return f"{microseconds // size}{unit}"
    return f"{Decimal(microseconds) / MILLISECOND}ms"
