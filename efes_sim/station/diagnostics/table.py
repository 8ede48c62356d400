"""All the data points of an element or part.

They come from three places: those of every field element (generic.py), those that the node set defines for
the kind (its `node_set_entry`), and those that the kind adds itself (its `sdi_variables`).
"""

from collections.abc import Container, Iterator
from pkgutil import resolve_name
from typing import Annotated, get_args, get_origin
from zlib import crc32

from efes_sim.base.actions import ValueType, choices_of
from efes_sim.base.trace.text import show_value
from efes_sim.elements.behaviour import Part
from efes_sim.elements.sdi import (
    Enumeration,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    Reader,
    Scalar,
    SdiPoint,
    Values,
)
from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics.generic import generic_points

_SCALARS: dict[type, Scalar] = {bool: "Boolean", int: "Int64", float: "Double"}
_UNKNOWN = "unknown"
# On OPC UA this object stands beside the element's data points.
_SMI_OBJECT = "SMI"


def node_set_kind(spec: ElementSpec) -> NodeSetKind:
    return _entry_of(spec.kind).kind


def sdi_points(spec: ElementSpec, name: str | None = None) -> tuple[SdiPoint, ...]:
    """Return the points that are read from the variables of the element, or of its part `name`."""
    if not spec.is_field_element:
        return ()
    name = name or spec.id
    points: list[SdiPoint] = []
    kind, entry = node_set_kind(spec), _entry_of(spec.type_of(name))
    if name == spec.id:
        owner = Owner("element", name, *kind.element_type)
        pdi = Owner("pdi", kind.pdi_type.browse_name.removesuffix("_Type"), *kind.pdi_type)
        points += generic_points(spec, owner, pdi)
    else:
        owner = Owner("component", name, *kind.element_type)
    if entry.component_type:
        owner = Owner("component", name, *entry.component_type)
    if entry.points:
        points += entry.points(spec.settings, spec.baseline, owner)
    if spec.type_of(name).sdi_variables:
        points += _declared_points(spec, name, owner, taken=_names_in_use(points))
    return tuple(points)


def _entry_of(part: type[Part]) -> NodeSetEntry:
    if part.node_set_entry is None:
        return NodeSetEntry(NodeSetKind())
    entry: NodeSetEntry = resolve_name(part.node_set_entry)
    return entry


def _names_in_use(points: list[SdiPoint]) -> set[str]:
    names = {_SMI_OBJECT}
    for point in points:
        names |= {point.name, point.browse_name}
        if point.owner.role in ("equipment", "pdi", "scp"):
            names.add(point.owner.name)
    return names


def _declared_points(spec: ElementSpec, name: str, owner: Owner, taken: Container[str]) -> Iterator[SdiPoint]:
    part = spec.type_of(name)
    types = part.variables(spec.settings, spec.baseline)
    for label, variable in part.sdi_variables.items():
        # A variable may exist only in one baseline, or only with some settings.
        if variable in types and label not in taken:
            sdi_type = _sdi_type(label, types[variable])
            yield SdiPoint(label, sdi_type, _reader(variable, sdi_type), owner, label, node_id=None)


def _sdi_type(label: str, value_type: ValueType) -> Scalar | Enumeration:
    origin: object = get_origin(value_type)
    if origin is Annotated:
        value_type = get_args(value_type)[0]
    choices = value_type if isinstance(value_type, tuple) else choices_of(value_type)
    if not choices:
        return _SCALARS.get(value_type, "String")
    names = tuple(dict.fromkeys((_UNKNOWN, *choices)))
    # OPC UA knows a type by its name, and two elements may have different choices under one label.
    return Enumeration(f"{label}_{crc32(repr(names).encode()):08x}", None, names)


def _reader(variable: str, sdi_type: Scalar | Enumeration) -> Reader:
    def read(values: Values) -> object:
        value = values.get(variable)
        if isinstance(sdi_type, Enumeration):
            return value if value in sdi_type.names else _UNKNOWN
        if sdi_type == "String" and value is not None:
            return show_value(value)
        return value

    return read
