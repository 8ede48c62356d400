"""Checks what was read from a trace file against the types in data.py.

A later version may add kinds, keys and choices, so all of these pass. pydantic would refuse a new choice, and
before Python 3.12 it cannot read the TypedDict of `typing`.
"""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from types import UnionType
from typing import (
    Any,
    Literal,
    NotRequired,
    TypeAlias,
    TypedDict,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from efes_sim.base.trace import record as records
from efes_sim.base.trace.data import Values
from efes_sim.base.trace.record import Record, RecordOf

_Check: TypeAlias = Callable[[Any], bool]

# The classes of the JSON values that may stand for an annotation. All of our Literals are strings.
_JSON_CLASSES: dict[Any, Any] = {Mapping: dict, Literal: str, float: (int, float)}


def _data_types() -> dict[str, Any]:
    data_types = {}
    for alias in vars(records).values():
        if get_origin(alias) is RecordOf:
            kind, data_type = get_args(alias)
            if is_typeddict(data_type):
                data_types[get_args(kind)[0]] = data_type
    return data_types


DATA_TYPES = _data_types()
"""The TypedDict of each kind, taken from the aliases such as `TelegramRecord`."""


class _Interlocking(TypedDict):
    id: str


class _Element(TypedDict):
    type: str


class _Station(TypedDict):
    interlocking: _Interlocking
    elements: dict[str, _Element]


class _Scenario(TypedDict, total=False):
    name: str
    requirements: list[str]
    steps: list[Values]


class _RouteTest(TypedDict):
    route: str
    condition: str


class _Header(TypedDict):
    """What a reader may rely on in the line that opens a run."""

    seed: int
    sides: list[str]
    station: _Station
    scenario: NotRequired[_Scenario]
    route_test: NotRequired[_RouteTest]
    campaign_run: NotRequired[int]


def is_valid_header(header: Values) -> bool:
    return _check_for(_Header)(header)


def is_valid(record: Record) -> bool:
    """Return whether a record has the keys that are needed to describe it, each with the right type."""
    if record.kind not in DATA_TYPES:
        return True
    data: Values = record.data
    if record.kind == "result" and not data.get("passed") and not data.keys() >= {"expected", "instead"}:
        return False
    return _is_valid_shape(record.kind, tuple(data), tuple(map(type, data.values())))


@lru_cache(maxsize=1024)
def _is_valid_shape(kind: str, keys: tuple[str, ...], classes: tuple[type, ...]) -> bool:
    """Check the keys of a record and the classes of their values. A long trace has only a few such shapes."""
    annotations = get_type_hints(DATA_TYPES[kind])
    return _needed_keys(kind, keys) <= set(keys) and all(
        issubclass(found, _classes_for(annotations[key]))
        for key, found in zip(keys, classes, strict=True)
        if key in annotations
    )


def _needed_keys(kind: str, keys: tuple[str, ...]) -> frozenset[str]:
    """Some keys are needed only together with others, which a TypedDict cannot say."""
    required: frozenset[str] = DATA_TYPES[kind].__required_keys__
    if kind == "telegram":
        return frozenset(("direction", "name", "why" if "error" in keys else "fields"))
    if kind == "smi":
        return required | {"why" if "refused" in keys else "fields"}
    return required


def _classes_for(annotation: Any) -> Any:
    """Return the classes of the JSON values that have this type, in the form that `isinstance` takes."""
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        return tuple(map(_classes_for, get_args(annotation)))
    return _JSON_CLASSES.get(origin or annotation, origin or annotation)


@cache
def _check_for(annotation: Any) -> _Check:
    """Return a function that tells whether a JSON value has this type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if is_typeddict(annotation):
        required, check_values = annotation.__required_keys__, _check_values(annotation)
        return lambda value: isinstance(value, dict) and value.keys() >= required and check_values(value)
    if origin is list:
        check_item = _check_for(arguments[0])
        return lambda value: isinstance(value, list) and all(map(check_item, value))
    if origin is dict:
        check_item = _check_for(arguments[1])
        return lambda value: isinstance(value, dict) and all(map(check_item, value.values()))
    classes = _classes_for(annotation)
    return lambda value: isinstance(value, classes)


@cache
def _check_values(typed_dict: Any) -> _Check:
    checks = {key: _check_for(annotation) for key, annotation in get_type_hints(typed_dict).items()}
    return lambda data: all(checks[key](value) for key, value in data.items() if key in checks)
