"""Lets a type annotation decide what a scalar's text means, before pydantic checks it.

A coercion returns what it does not recognise unchanged, and leaves the complaint to pydantic.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator, WrapValidator

from efes_sim.base.files.wording import as_text

Coercion = Callable[[Any], Any]

_INTEGER = re.compile(r"[-+]?(?:(0x)[0-9a-f]{1,100}|[0-9]{1,100})", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+")


def coercion_for(annotation: Any, metadata: Iterable[object] = ()) -> Coercion:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return coercion_for(arguments[0], arguments[1:])
    if origin is Literal:
        return _choice({as_text(getattr(option, "value", option)): option for option in arguments})
    if origin in (Union, UnionType):
        return _union(arguments)
    if origin in (dict, Mapping) and arguments:
        return _mapping(*map(coercion_for, arguments))
    if origin is tuple and arguments and arguments[-1] is not ...:
        return _row([coercion_for(argument) for argument in arguments])
    if origin in (list, tuple, set, frozenset, Sequence) and arguments:
        return _sequence(coercion_for(arguments[0]))
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return _choice({**annotation.__members__, **{as_text(m.value): m for m in annotation}})
    if any(isinstance(item, BeforeValidator | PlainValidator | WrapValidator) for item in metadata):
        return _unchanged
    return {int: _integer, float: _number, str: _text}.get(annotation, _unchanged)


def _unchanged(value: Any) -> Any:
    return value


def _text(value: Any) -> Any:
    return as_text(value) if isinstance(value, int | float) else value


def _integer(value: Any) -> Any:
    if isinstance(value, str) and (match := _INTEGER.fullmatch(value)):
        return int(value, 16 if match[1] else 10)
    return as_text(value) if isinstance(value, bool) else value


def _number(value: Any) -> Any:
    if isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
        return value.replace(",", ".")
    return _integer(value)


def _choice(options: Mapping[str, object]) -> Coercion:
    table = {text.casefold(): option for text, option in options.items()} | dict(options)
    for words in (("true", "yes", "on"), ("false", "no", "off")):
        if isinstance(table.get(words[0]), bool):
            table = dict.fromkeys(words, table[words[0]]) | table

    def coerce(value: Any) -> Any:
        if not isinstance(value, str | int | float):
            return value
        text = as_text(value)
        spellings = (text, text.casefold(), as_text(_integer(value)))
        return next((table[spelling] for spelling in spellings if spelling in table), _text(value))

    return coerce


def _union(members: Sequence[Any]) -> Coercion:
    # Where text is allowed, "0012" stays text; and a number stays one where both are allowed.
    overlap = (str, int, float) if str in members and (int in members or float in members) else ()
    coercions = [coercion_for(member) for member in members if member not in (NoneType, *overlap)]

    def coerce(value: Any) -> Any:
        if value is None:
            return None
        for coercion in coercions:
            result = coercion(value)
            # A member that only turned a number into text has not recognised it.
            if result is not value and (
                len(coercions) == 1 or isinstance(value, str) or result != _text(value)
            ):
                return result
        return value

    return coerce


def _sequence(item: Coercion) -> Coercion:
    def coerce(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [item(each) for each in value]
        return [] if value is None else item(value)

    return coerce


def _row(items: Sequence[Coercion]) -> Coercion:
    def coerce(value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == len(items):
            return [item(each) for item, each in zip(items, value, strict=True)]
        return value

    return coerce


def _mapping(key: Coercion, item: Coercion) -> Coercion:
    def coerce(value: Any) -> Any:
        if not isinstance(value, dict):
            return {} if value is None else value
        result: dict[Any, Any] = {}
        for typed, each in value.items():
            name = key(typed)
            result[Repeated(typed) if name in result else name] = item(each)
        return result

    return coerce


class Repeated:
    """Stands for a key that means the same as an earlier one, so that pydantic refuses it."""

    def __init__(self, typed: object) -> None:
        self._typed = as_text(typed)

    def __repr__(self) -> str:
        return self._typed
