"""What describes one data point of the SDI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Values: TypeAlias = Mapping[str, Any]
Reader: TypeAlias = Callable[[Values], Any]
# OPC UA's names. A Byte[] is read as hex digits, and a UInt16[] as a list.
Scalar: TypeAlias = Literal["Boolean", "String", "Int32", "UInt16", "UInt64", "Byte[]", "UInt16[]"]


@dataclass(frozen=True)
class Enumeration:
    """A value's number is its index in `names`. Without a `node_id` the enumeration is ours."""

    name: str
    node_id: int | None
    names: tuple[str, ...]


def enumeration(name: str, node_id: int | None, names: str) -> Enumeration:
    return Enumeration(name, node_id, tuple(names.split()))


@dataclass(frozen=True)
class Owner:
    """An object that holds data points, with its type in the EULYNX generic node set 4.3.1.

    The `role` says where it hangs: the `element` itself, its `equipment`, its `pdi` or `scp` object, or a
    `component` below the element. `parent` names the component above a component, if there is one.
    """

    role: Literal["element", "equipment", "pdi", "scp", "component"]
    name: str
    type_name: str
    type_id: int
    parent: str | None = None


@dataclass(frozen=True)
class SdiPoint:
    # As a scenario writes it.
    name: str
    type: Scalar | Enumeration
    # From the variables of the element or part. An enumeration's value is read as its name.
    read: Reader
    owner: Owner
    browse_name: str
    # The id of the member in the owner's type. Without one, the node is ours.
    node_id: int | None
    is_property: bool = False
    requirement: str | None = None


def constant(value: Any) -> Reader:
    return lambda values: value


def translated(variable: str, values_as: Enumeration, **names: str) -> Reader:
    """A value that is not listed has the enumeration's 0, which stands for unknown."""
    assert set(names.values()) <= set(values_as.names)
    return lambda values: names.get(values.get(variable, ""), values_as.names[0])
