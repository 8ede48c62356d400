"""Lengths, speeds and braking rates as people write them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

from efes_sim.base.files.doubts import dot_doubt, has_ambiguous_dot, note
from efes_sim.base.files.errors import as_text, describe, expected

METRE = 1000
"""Lengths are whole millimetres, so that a signal can stand exactly on the border of a section."""

LONGEST_LENGTH = 10_000_000 * METRE
_KMH_IN_METRES_A_SECOND = 3.6

_QUANTITY = re.compile(r"([-+]?(?:\d{1,30}(?:[.,]\d{1,30})?|\.\d{1,30})(?:e[-+]?\d{1,3})?)\s*(.*)", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def _units(*sizes: tuple[str, str]) -> Mapping[str, Decimal]:
    return {word: Decimal(size) for size, words in sizes for word in words.split("|")}


_LENGTH_UNITS = _units(("1000", "|m|metre|metres|meter|meters"), ("1000000", "km"), ("10", "cm"), ("1", "mm"))
_SPEED_UNITS = _units(("1", "|km/h|kmh|kph|km/hr"), ("3.6", "m/s"), ("1.609344", "mph"))
_BRAKING_UNITS = _units(("1", "|m/s2|m/s^2|m/s\N{SUPERSCRIPT TWO}"))


def _quantity(value: object, units: Mapping[str, Decimal], what: str) -> Decimal:
    is_scalar = isinstance(value, str | int | float) and not isinstance(value, bool)
    match = _QUANTITY.fullmatch(as_text(value).strip().lower()) if is_scalar else None
    if match is None or (unit := match[2].replace(" ", "")) not in units:
        raise ValueError(expected(what, value))
    number = match[1]
    if _LIKE_THOUSANDS.fullmatch(number):
        whole, decimal = number.replace(",", ""), number.replace(",", ".").rstrip("0").rstrip(".")
        raise ValueError(f"{describe(value)} is ambiguous: write {whole}{unit} or {decimal}{unit}")
    # Nobody means a thousand kilometres by 1.500km.
    if isinstance(value, str) and has_ambiguous_dot(number) and number.endswith("0") and unit != "km":
        note(dot_doubt(value, number, unit))
    exact = Decimal(number.replace(",", ".")) * units[unit]
    if exact < 0:
        raise ValueError(f"{describe(value)} is negative. Write {what}")
    return exact


def _length(value: object) -> int:
    exact = _quantity(value, _LENGTH_UNITS, "a length such as 600m or 1.2km")
    if exact > LONGEST_LENGTH:
        raise ValueError(f"{describe(value)} is beyond the limit of {LONGEST_LENGTH // METRE // 1000:,}km")
    return round(exact)


def _positive(length: int) -> int:
    if length == 0:
        raise ValueError("this length must be more than 0m")
    return length


def _speed(value: object) -> float:
    exact = _quantity(value, _SPEED_UNITS, "a speed such as 40km/h")
    if not 1 <= exact <= 600:
        raise ValueError(f"a speed is from 1km/h to 600km/h, but this is {describe(value)}")
    return float(exact)


def _braking(value: object) -> float:
    exact = _quantity(value, _BRAKING_UNITS, "a braking rate such as 0.8m/s2")
    if not Decimal("0.01") <= exact <= 10:
        raise ValueError(f"a braking rate is from 0.01m/s2 to 10m/s2, but this is {describe(value)}")
    return float(exact)


def format_length(millimetres: int) -> str:
    """Return the exact length, such as `600m` or `736.312m`."""
    return f"{Decimal(millimetres) / METRE}m"


def kilometres_an_hour(speed: float) -> float:
    return speed * _KMH_IN_METRES_A_SECOND


def metres_a_second(speed: float) -> float:
    return speed / _KMH_IN_METRES_A_SECOND


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number"]})

Length: TypeAlias = Annotated[int, BeforeValidator(_length), PlainSerializer(format_length), _TEXT_OR_NUMBER]
"""Whole millimetres. As input, also to a model's constructor, a bare number is metres."""

PositiveLength: TypeAlias = Annotated[Length, AfterValidator(_positive)]

Speed: TypeAlias = Annotated[
    float, BeforeValidator(_speed), PlainSerializer(lambda speed: f"{speed:.15g}km/h"), _TEXT_OR_NUMBER
]
"""In km/h, which a bare number is too."""

Braking: TypeAlias = Annotated[
    float, BeforeValidator(_braking), PlainSerializer(lambda rate: f"{rate:.15g}m/s2"), _TEXT_OR_NUMBER
]
"""In metres a second, each second."""
