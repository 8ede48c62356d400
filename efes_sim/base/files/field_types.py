"""Types for the fields of a Model."""

import re
from collections import Counter
from decimal import Decimal
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

from efes_sim.base.files.doubts import joined_lines_doubt, note, several_names_doubt
from efes_sim.base.files.durations import duration_doubt, format_duration, parse_duration
from efes_sim.base.files.errors import as_text, describe, expected, mapping_hint

_T = TypeVar("_T")
_Name = TypeVar("_Name")
IDENTIFIER_LENGTH = 20
NOT_IN_IDENTIFIER = re.compile(r"[^\x20-\x7e\xa0-\xff]")
_PROBABILITY = re.compile(r"((?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d{1,3})?)\s*(%?)", re.ASCII)


def _text(value: object, what: str) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError(expected(what, value))
    return as_text(value)


def _duration(value: str | float) -> int:
    microseconds = parse_duration(value)
    note(duration_doubt(value))
    return microseconds


def _positive(microseconds: int) -> int:
    if microseconds == 0:
        raise ValueError("this duration must be longer than 0s")
    return microseconds


def _identifier(value: object) -> str:
    text = _text(value, "an identifier")
    if not 1 <= len(text) <= IDENTIFIER_LENGTH:
        raise ValueError(
            f"an identifier has 1 to {IDENTIFIER_LENGTH} characters, but {describe(text)} has {len(text)}"
        )
    if bad_character := NOT_IN_IDENTIFIER.search(text):
        raise ValueError(
            f"an identifier cannot hold {describe(bad_character[0])}: use printable characters of ISO 8859-1"
        )
    if text.endswith("_"):
        raise ValueError(f'the identifier {describe(text)} cannot end in "_", which pads it in a telegram')
    note(joined_lines_doubt(value))
    return text


def _hex(value: object) -> str:
    text = value.hex() if isinstance(value, bytes) else _text(value, "hexadecimal digits")
    digits = "".join(group.removeprefix("0x") for group in text.lower().replace(":", " ").split())
    if bad_character := re.search("[^0-9a-f]", digits):
        raise ValueError(f"{describe(bad_character[0])} is not a hexadecimal digit: use 0 to 9 and a to f")
    if len(digits) % 2:
        raise ValueError(f"each byte takes two hexadecimal digits, but {describe(text)} has {len(digits)}")
    return digits


def _probability(value: object) -> float:
    match = _PROBABILITY.fullmatch(as_text(value).strip().lower()[:100])
    if match:
        number, percent_sign = match.groups()
        share = Decimal(number.replace(",", "."))
        if percent_sign:
            share /= 100
        if share <= 1:
            return float(share)
    raise ValueError(expected("a probability from 0 to 1, or a percentage such as 5%", value))


def _listed(value: object) -> Any:
    items = value if isinstance(value, list | tuple) else (value,)
    for item in items:
        note(joined_lines_doubt(item))
    return items


def _as_mapping(value: Any) -> Any:
    if isinstance(value, dict):
        for name in value:
            note(several_names_doubt(name, "give each a key of its own"))
        return value
    if isinstance(value, str) and "," in value:
        raise ValueError(f"{describe(value)} would be one name\nPut a list in brackets, like [T1, T2].")
    names = _listed(value)
    if not all(isinstance(name, str | int) for name in names):
        message = "write a list of ids, like [T1, T2], or settings by id, like {T1: {...}, T2: {}}"
        with_settings = [name for name in names if isinstance(name, dict)]
        raise ValueError(f"{message}\n{mapping_hint(with_settings)}" if with_settings else message)
    for name in names:
        note(several_names_doubt(name, "write a list, like [T1, T2]", is_alone=name is value))
    if repeated := [name for name, count in Counter(map(str, names)).items() if count > 1]:
        raise ValueError(f'the id "{repeated[0]}" is listed more than once; keep one')
    return {name: {} for name in names}


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number"]})

Duration: TypeAlias = Annotated[
    int, BeforeValidator(_duration), PlainSerializer(format_duration), _TEXT_OR_NUMBER
]
"""Whole microseconds. As input, also to a model's constructor, a bare number is seconds."""

PositiveDuration: TypeAlias = Annotated[Duration, AfterValidator(_positive)]
Identifier: TypeAlias = Annotated[str, BeforeValidator(_identifier), _TEXT_OR_NUMBER]
Hex: TypeAlias = Annotated[str, BeforeValidator(_hex), _TEXT_OR_NUMBER]
Probability: TypeAlias = Annotated[float, BeforeValidator(_probability), _TEXT_OR_NUMBER]
OneOrMore: TypeAlias = Annotated[tuple[_T, ...], BeforeValidator(_listed)]
ByName: TypeAlias = Annotated[
    dict[_Name, _T],
    BeforeValidator(_as_mapping, json_schema_input_type=dict[str, Any] | list[Identifier] | Identifier),
]
"""Settings by name, or only the names."""
