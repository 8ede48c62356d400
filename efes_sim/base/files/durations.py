"""Durations as people write them, to and from whole microseconds."""

import re
from decimal import Decimal

from efes_protocol.units import HOUR, MILLISECOND, MINUTE, SECOND
from efes_sim.base.files.errors import as_text, describe, expected

_UNITS = {"h": HOUR, "min": MINUTE, "s": SECOND, "ms": MILLISECOND}
_LONGEST = 10_000 * HOUR
_DURATION = re.compile(
    r"(?P<sign>[-+]?)(?P<number>(?:\d{1,30}(?:[.,]\d{1,30})?|\.\d{1,30})(?:e[-+]?\d{1,3})?)"
    r"\s*(?P<unit>ms|s|min|h|)",
    re.ASCII,
)
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def parse_duration(text: str | float) -> int:
    """Return the microseconds in `250ms`, `1,5 s`, `2min`, `1h` or bare seconds, or raise ValueError."""
    match = _DURATION.fullmatch(as_text(text).strip().lower())
    if match is None:
        raise ValueError(expected("a duration such as 250ms, 1.5s, 2min or 1h", text))
    number, unit = match["number"], match["unit"] or "s"
    if _LIKE_THOUSANDS.fullmatch(number):
        raise ValueError(
            f"{describe(text)} is ambiguous: write {number.replace(',', '')}{unit} "
            f"or {number.replace(',', '.').rstrip('0').rstrip('.')}{unit}"
        )
    exact = Decimal(number.replace(",", ".")) * _UNITS[unit]
    if exact and match["sign"] == "-":
        raise ValueError(f"a duration cannot be negative, but this is {describe(text)}")
    if exact > _LONGEST:
        raise ValueError(f"{describe(text)} is beyond the limit of {format_duration(_LONGEST)}")
    if 0 < exact < 1:
        raise ValueError(f"{describe(text)} is below the smallest step of time, 0.001ms")
    return round(exact)


def format_duration(microseconds: int) -> str:
    """Return the exact duration in the largest unit that keeps it whole: `2min`, `1500ms`, `0.25ms`."""
    if microseconds == 0:
        return "0s"
    for unit, size in _UNITS.items():
        if microseconds % size == 0:
            return f"{microseconds // size}{unit}"
    return f"{Decimal(microseconds) / MILLISECOND}ms"
