"""What the schemas are put together from."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field

from efes_sim.base.actions import Action
from efes_sim.checks.runner import PROTOCOL, SAFETY
from efes_sim.station.faults import fault_kinds
from tools.generate.samples import every_sample
from tools.generate.signatures import parameter_schema
from tools.generate.values import EXTENSION_KEYS, TEXT, Schema, any_of, key, one_or_more

Keys = dict[str, Schema]


def defined(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def format_key(newest: int) -> Schema:
    return key(Annotated[int, Field(ge=1, le=newest)], "The file's format.", 1)


def keys_of_a_run(newest_format: int) -> Keys:
    """Those of both scenarios and campaigns."""
    invariant = any_of([{"enum": [PROTOCOL, SAFETY]}, {"type": "string", "pattern": r"\.py$"}])
    return {
        "format": format_key(newest_format),
        "name": key(str, "Left out: the file's name."),
        "station": {
            "description": "The path of a station file, or the station itself.",
            "if": {"type": "string"},
            "else": {"$ref": "station.schema.json"},
        },
        "invariants": one_or_more(invariant) | {"description": "The built-in invariants, and Python files."},
    }


def merged(variants: Iterable[Mapping[str, Schema]]) -> Keys:
    """A schema cannot see the station, so a key takes what it takes in any kind and baseline."""
    found: dict[str, list[Schema]] = {}
    for variant in variants:
        for name, schema in variant.items():
            found.setdefault(name, []).append(schema)
    return {name: any_of(schemas) for name, schemas in found.items()}


def parameters_by_name(signatures: Iterable[tuple[Action, Any]]) -> dict[str, Keys]:
    """Each signature comes with what its choices are taken from."""
    variants: dict[str, list[Keys]] = {}
    for action, subject in signatures:
        parameters = {parameter.name: parameter_schema(parameter, subject) for parameter in action.parameters}
        variants.setdefault(action.name, []).append(parameters)
    return {name: merged(keys) for name, keys in variants.items()}


def fault_parameters() -> dict[str, Keys]:
    faults = (fault for sample in every_sample() for fault in fault_kinds(*sample).values())
    found = parameters_by_name((fault.full_signature, fault.subject) for fault in faults)
    # An adjacent system's telegrams may have any name.
    return {name: keys | ({"telegram": TEXT} if "telegram" in keys else {}) for name, keys in found.items()}


def only(keys: Keys, beside: Iterable[str]) -> Schema:
    """No other keys than these, and those `beside` them, whose values are judged elsewhere."""
    return {"properties": dict.fromkeys(beside, True) | keys, **EXTENSION_KEYS, "additionalProperties": False}


def when(name: str, values: Iterable[str]) -> Schema:
    return {"type": "object", "properties": {name: {"enum": list(values)}}, "required": [name]}


def keys_by(name: str, further: Mapping[str, Keys], beside: Iterable[str]) -> list[Schema]:
    """The value of one key decides which further keys there are. Values with the same keys share a rule."""
    values: dict[str, list[str]] = {}
    for value, keys in further.items():
        values.setdefault(repr(keys), []).append(value)
    return [{"if": when(name, group), "then": only(further[group[0]], beside)} for group in values.values()]


def one_of_keys(*names: str) -> Schema:
    return {"oneOf": [{"required": [name]} for name in names]}
