"""Validates part of a document with pydantic, and reports each error at its place, in plain words.

Scalars arrive as text. So a value first goes through a coercion that is built from its annotation, and that
turns the spellings which users type, such as 0x10, 1,5 or "Yes", into what pydantic accepts.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Protocol, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator, TypeAdapter, ValidationError, WrapValidator
from pydantic_core import ErrorDetails

from efes_sim.base.files.doubts import Doubt, collecting, dot_doubt, has_ambiguous_dot, note
from efes_sim.base.files.errors import as_text, describe, expected, mapping_hint, nearest, suggest
from efes_sim.base.files.keys import BadKey

Coercion = Callable[[Any], Any]

_INTEGER = re.compile(r"[-+]?(?:(0x)[0-9a-f]{1,100}|[0-9]{1,100})", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+")

# By the first word of pydantic's error type, as in "int_parsing".
_KINDS = {
    "bool": "yes or no",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text",
    "path": "a file name",
    "none": "an empty value",
    **dict.fromkeys(("list", "tuple", "set", "frozen", "sequence"), "a list"),
    **dict.fromkeys(("dict", "mapping", "model", "dataclass"), "a mapping"),
}
_BOUNDS = {
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}",
    "multiple_of": "a multiple of {multiple_of}",
    "string_too_short": "text of length {min_length} or more",
    "string_too_long": "text of length {max_length} or less",
    "string_pattern_mismatch": "text of the form {pattern}",
}
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}(?:[., '\N{RIGHT SINGLE QUOTATION MARK}]\d{3}){1,10}")
_OPTION = re.compile(r"'([^']*)'|\"([^\"]*)\"|(-?\d+|True|False)")


class _Node(Protocol):
    """What is needed here of a YamlNode, whose module imports this one."""

    @property
    def data(self) -> Any: ...
    @property
    def key(self) -> str | None: ...
    def at(self, *path: str | int) -> "_Node": ...
    def error(self, message: str, hint: str = "", *, at_key: bool = False) -> None: ...


def coercion_for(annotation: Any, metadata: Iterable[object] = ()) -> Coercion:
    """Return the function that prepares a value for being validated as `annotation`."""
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
        return _choice({**annotation.__members__, **{as_text(member.value): member for member in annotation}})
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
    if isinstance(value, str) and has_ambiguous_dot(value.strip()):
        note(dot_doubt(value, value.strip()))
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
            return [item(member) for member in value]
        return [] if value is None else item(value)

    return coerce


def _row(items: Sequence[Coercion]) -> Coercion:
    def coerce(value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == len(items):
            return [item(member) for item, member in zip(items, value, strict=True)]
        return value

    return coerce


def _mapping(key: Coercion, item: Coercion) -> Coercion:
    def coerce(value: Any) -> Any:
        if not isinstance(value, dict):
            return {} if value is None else value
        result: dict[Any, Any] = {}
        for typed, member in value.items():
            name = key(typed)
            result[Repeated(typed) if name in result else name] = item(member)
        return result

    return coerce


class Repeated:
    """Stands for a key that means the same as an earlier one, so that pydantic refuses it."""

    def __init__(self, typed: object) -> None:
        self._typed = as_text(typed)

    def __repr__(self) -> str:
        return self._typed


def validate(node: _Node, annotation: Any, context: Any) -> tuple[Any, list[Doubt]]:
    """Return the value, which is None after a mistake, and the doubts about it."""
    try:
        adapter, coerce = _cached_reader(annotation, repr(annotation))
    except TypeError:  # Annotated may carry something that cannot be hashed.
        adapter, coerce = _reader(annotation)
    try:
        with collecting() as doubts:
            return adapter.validate_python(coerce(node.data), context=context), doubts
    except ValidationError as failure:
        _report([_locate(node, error) for error in failure.errors(include_url=False)])
        return None, []


def _reader(annotation: Any) -> tuple[TypeAdapter[Any], Coercion]:
    return TypeAdapter(annotation), coercion_for(annotation)


@lru_cache(maxsize=1024)
def _cached_reader(annotation: Any, spelling: str) -> tuple[TypeAdapter[Any], Coercion]:
    """Unions and literals are equal in any order; `spelling` keeps them apart."""
    return _reader(annotation)


@dataclass(frozen=True)
class _Located:
    error: ErrorDetails
    node: _Node
    forks: tuple[int, ...]
    """The parts of the error's `loc` that name a member of a union and no place."""


def _locate(node: _Node, error: ErrorDetails) -> _Located:
    path = error["loc"][:-1] if error["type"] == "missing" else error["loc"]
    forks = []
    for index, step in enumerate(path):
        child = node.at(step)
        if child is node and isinstance(step, str) and step != "[key]":
            forks.append(index)
        node = child
    return _Located(error, node, tuple(forks))


def _likeliest(found: list[_Located], level: int = 0) -> Iterator[_Located]:
    """Every member of a union complains. Keep the complaints of the one that was probably meant."""
    unions: dict[object, dict[object, list[_Located]]] = defaultdict(lambda: defaultdict(list))
    for located in found:
        if len(located.forks) <= level:
            yield located
        else:
            loc, fork = located.error["loc"], located.forks[level]
            unions[loc[:fork]][loc[fork]].append(located)
    for members in unions.values():
        yield from _likeliest(min(members.values(), key=lambda errors: _misfit(errors, level)), level + 1)


def _misfit(errors: list[_Located], level: int) -> tuple[bool, bool, int]:
    """Rank a member of a union. It fits badly if it refused the value as a whole, above all for its type."""
    first = errors[0]
    shallow = len(first.error["loc"]) == first.forks[level] + 1
    return shallow, shallow and first.error["type"].endswith("_type"), len(errors)


def _report(found: list[_Located]) -> None:
    found = list(_likeliest(found))
    # A misspelt key is not also missing, and a list is not also too short for want of its bad items.
    explained = {located.error["loc"][:-1] for located in found if located.error["type"] != "too_short"}
    misspelt = {
        (*located.error["loc"][:-1], nearest(bad.key, bad.known))
        for located in found
        if isinstance(bad := located.error["input"], BadKey)
    }
    for located in found:
        kind, loc = located.error["type"], located.error["loc"]
        if not ((kind == "missing" and loc in misspelt) or (kind == "too_short" and loc in explained)):
            at_key = kind == "extra_forbidden" or "[key]" in loc
            located.node.error(*_explain(located.error, located.node.key or "value"), at_key=at_key)


def _explain(error: ErrorDetails, key: str) -> tuple[str, str]:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    name = next((step for step in reversed(error["loc"]) if str(step).isidentifier()), key)
    if isinstance(value, BadKey):
        return value.explain()
    if isinstance(value, Repeated):
        return f"the key {describe(value)} is given twice, in two spellings", "Keep one of the two."
    if kind in ("value_error", "assertion_error"):
        message, _, hint = str(context["error"]).partition("\n")
        return message, hint
    if kind == "missing":
        if isinstance(error["loc"][-1], int):
            return "this list is too short", ""
        return f"the key {describe(error['loc'][-1])} is missing", f'Add "{error["loc"][-1]}: ..." here.'
    if kind == "extra_forbidden":
        return f"there is no key {describe(name)} here", ""
    if kind in ("literal_error", "enum"):
        return _explain_choice(str(name), value, context["expected"])
    if kind == "union_tag_invalid":
        return _explain_choice(context["discriminator"].strip("'"), context["tag"], context["expected_tags"])
    if kind in ("too_short", "too_long"):
        bound = f"least {context['min_length']}" if kind == "too_short" else f"most {context['max_length']}"
        return f"the number of items must be at {bound}, but is {context['actual_length']}", ""
    if kind in _BOUNDS:
        return expected(_BOUNDS[kind].format(**context), value), ""
    if what := _KINDS.get(kind.partition("_")[0]):
        return expected(what, value), _hint(what, value)
    return error["msg"], ""


def _hint(what: str, value: object) -> str:
    if what == "a list":
        return 'Start each item with "- ", or write [a, b].'
    if what == "a mapping":
        return mapping_hint(value)
    if what.endswith("number") and isinstance(value, str) and _GROUPED_DIGITS.fullmatch(value):
        return f"Write thousands without a separator: {''.join(filter(str.isdigit, value))}."
    return ""


def _explain_choice(name: str, value: object, listed: str) -> tuple[str, str]:
    options = ["".join(groups) for groups in _OPTION.findall(listed)]
    if isinstance(value, str | int | float):
        return f"{describe(value)} is not a choice for {describe(name)}", suggest(as_text(value), options)
    return expected("one value", value), suggest("", options)
