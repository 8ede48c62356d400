"""A value's type as JSON Schema, and in words.

pydantic's own schemas show what a value becomes. An editor needs what may be typed: one item for a
list, a number for a name, nothing at all for a default.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cache
from inspect import isclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator
from pydantic.fields import FieldInfo

from efes_sim.base.actions import ValueType
from efes_sim.base.files import Duration, Hex, Identifier, Model, OneOrMore, Probability, format_duration
from efes_sim.base.files.durations import UNIT_PATTERN
from efes_sim.elements.train_detection.settings import ById
from efes_sim.railway.units import Braking, Length, Speed
from tools.generate.markdown import code
from tools.generate.samples import PLACEHOLDER

Schema: TypeAlias = dict[str, Any]

# To YAML, a name such as 12 is a number.
TEXT: Schema = {"type": ["string", "number"]}
NOTHING: Schema = {"type": "null"}

_NUMBER = r"^\s*[-+]?[0-9.,]+([eE][-+]?[0-9]+)?\s*"
_DURATION_PATTERN = (
    r"^(?![0-9.,\s]+m\s*$)"  # Alone, "m" may be minutes or milliseconds.
    rf"{_NUMBER.removeprefix('^')}(({UNIT_PATTERN})\s*([0-9.,]+\s*({UNIT_PATTERN})\s*)*)?$"
    r"|^P([0-9.,]+D)?(T([0-9.,]+[HMS]){1,3})?$"
)
_LENGTH_UNIT = r"([kcm]?m|met(re|er)s?)?$"
_SPEED_UNIT = r"(km/hr?|kmh|kph|m/s|mph)?$"
_BRAKING_UNIT = r"(m/s(\^?2|\u00b2))?$"
# A key of the user's own, which is ignored.
EXTENSION_KEYS: Schema = {"patternProperties": {"^[xX]-": True}}
# Each of these types is known by its first validator.
_DURATION = get_args(Duration)[1]
_LISTED = get_args(OneOrMore)[1]
_BY_ID = get_args(ById)[1]
_MARKED = (
    (_DURATION, {"title": "a duration", "pattern": _DURATION_PATTERN, "minimum": 0}),
    (get_args(Hex)[1], {"title": "hexadecimal bytes", "pattern": r"^[0-9a-fA-FxX:\s]*$"}),
    (get_args(Probability)[1], {"title": "a probability", "pattern": _NUMBER + "%?$", "maximum": 1}),
    (get_args(Identifier)[1], {"title": "an id", "minLength": 1, "maxLength": 20}),
    (get_args(Length)[1], {"title": "a length", "pattern": _NUMBER + _LENGTH_UNIT, "minimum": 0}),
    (get_args(Speed)[1], {"title": "a speed", "pattern": _NUMBER + _SPEED_UNIT, "minimum": 1}),
    (get_args(Braking)[1], {"title": "a braking rate", "pattern": _NUMBER + _BRAKING_UNIT, "minimum": 0.01}),
)
_PLAIN = {
    str: TEXT,
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    NoneType: NOTHING,
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def schema_of(value_type: ValueType) -> Schema:
    origin, arguments = get_origin(value_type), get_args(value_type)
    if type(value_type) is tuple:
        return _choice(value_type)
    if origin is Literal:
        return _choice(arguments)
    if origin is Annotated:
        return _annotated(arguments[0], arguments[1:])
    if origin in (Union, UnionType):
        return any_of(map(schema_of, arguments))
    if origin is tuple and arguments[-1] is not ...:
        return list_of(schema_of(arguments[0])) | {"minItems": len(arguments), "maxItems": len(arguments)}
    if origin in (tuple, list):
        return list_of(schema_of(arguments[0]))
    if origin is dict:
        return by_name(schema_of(arguments[1]))
    if isclass(value_type) and issubclass(value_type, Model):
        return mapping(properties_of(value_type), _required(value_type))
    if isclass(value_type) and issubclass(value_type, Enum):
        return _choice(tuple(member.value for member in value_type))
    return _PLAIN[value_type]


def key(value_type: ValueType, description: str, default: object = None) -> Schema:
    return (
        schema_of(value_type)
        | {"description": description}
        | ({} if default is None else {"default": default})
    )


@cache
def properties_of(model: type[Model]) -> dict[str, Schema]:
    declared = model.model_json_schema()["properties"]
    return {
        name: _annotated(field.annotation, field.metadata)
        | {
            key: declared[name][key]
            for key in ("description", "default")
            if declared[name].get(key) is not None
        }
        for name, field in _fields_as_typed(model).items()
    }


def _fields_as_typed(model: type[Model]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def mapping(properties: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    """With these keys and no others. If none is required, it may be left empty."""
    keys = {"properties": dict(properties), **EXTENSION_KEYS, "additionalProperties": False}
    needed = list(required)
    return {"type": "object", **keys, "required": needed} if needed else {"type": ["object", "null"], **keys}


def by_name(value: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": value}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def one_or_more(item: Schema) -> Schema:
    return any_of([item, list_of(item)])


def any_of(schemas: Iterable[Schema]) -> Schema:
    """Choices become one choice, so that an editor's complaint lists them all."""
    members = []
    for schema in schemas:
        members += schema["anyOf"] if schema.keys() == {"anyOf"} else [schema]
    names = [name for member in members if member.keys() == {"enum"} for name in member["enum"]]
    distinct = [{"enum": list(dict.fromkeys(names))}] if names else []
    for member in members:
        if member.keys() != {"enum"} and member not in distinct:
            distinct.append(member)
    return distinct[0] if len(distinct) == 1 else {"anyOf": distinct}


def in_words(schema: Schema) -> str:
    if "title" in schema:
        return schema["title"]
    if "anyOf" in schema:
        members = [member for member in schema["anyOf"] if member != NOTHING]
        if members[1:] == [list_of(members[0])]:
            return f"one or a list of: {in_words(members[0])}"
        return " or ".join(map(in_words, members))
    if "enum" in schema:
        return code(*dict.fromkeys(map(str, schema["enum"])))
    if "items" in schema:
        return f"a list of: {in_words(schema['items'])}"
    if schema["type"] in ("integer", "number"):
        return ("a whole number" if schema["type"] == "integer" else "a number") + _range(schema)
    return "`true`, `false`" if schema["type"] == "boolean" else "text"


def as_typed(value: Any, value_type: ValueType) -> Any:
    """A default, as a step would give it."""
    return format_duration(value) if _DURATION in get_args(value_type) else value


def _range(schema: Schema) -> str:
    ends = {"from": schema.get("minimum"), "to": schema.get("maximum")}
    return "".join(f" {word} {end:.10g}" for word, end in ends.items() if end is not None)


def _choice(names: tuple[Any, ...]) -> Schema:
    if any(PLACEHOLDER.fullmatch(str(name)) for name in names):
        return TEXT | {"title": code(*names)}
    numbers = [int(name) for name in names if isinstance(name, str) and name.isdecimal()]
    return {"enum": [*names, *numbers]}


def _annotated(inner: Any, marks: Iterable[Any]) -> Schema:
    marks = [inner_mark for mark in marks for inner_mark in getattr(mark, "metadata", [mark])]
    for mark, schema in _MARKED:
        if mark in marks:
            return TEXT | schema
    if _LISTED in marks:
        return one_or_more(schema_of(get_args(inner)[0]))
    if _BY_ID in marks:
        return any_of([schema_of(inner), one_or_more(schema_of(Identifier))])
    if any(isinstance(mark, BeforeValidator | PlainValidator) for mark in marks):
        return TEXT
    bounds = {
        word: getattr(mark, key) for mark in marks for key, word in _BOUNDS.items() if hasattr(mark, key)
    }
    return schema_of(inner) | bounds


def _required(model: type[Model]) -> list[str]:
    return [name for name, field in _fields_as_typed(model).items() if field.is_required()]
