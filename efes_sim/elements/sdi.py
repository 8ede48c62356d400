"""How data points of the diagnostic interface (SDI) are described.

A data point is a function of the published variables, so it costs nothing until somebody reads it. The ids
and the odd spellings are those of the EULYNX generic node set 4.3.1 for OPC UA.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

Values: TypeAlias = Mapping[str, Any]
Reader: TypeAlias = Callable[[Values], Any]
# OPC UA's names. A Byte[] is read as hex digits, and a UInt16[] as a list.
Scalar: TypeAlias = Literal[
    "Boolean", "String", "Double", "Int32", "Int64", "UInt16", "UInt64", "Byte[]", "UInt16[]"
]

# Variables that only the SDI and the display read. Each is a list, and is first published when it has an
# entry. The prefix keeps them apart from the variables of a user's own kind.
DIAGNOSIS_PREFIX = "diagnosis."
CRITICAL_FAILURES = DIAGNOSIS_PREFIX + "critical"
NON_CRITICAL_FAILURES = DIAGNOSIS_PREFIX + "non_critical"
CUT_CABLES = DIAGNOSIS_PREFIX + "cut_cables"


@dataclass(frozen=True)
class Enumeration:
    """A value's number is its index in `names`. Without a `node_id` it is project-defined."""

    name: str
    node_id: int | None
    names: tuple[str, ...]


def enumeration(name: str, node_id: int | None, names: str) -> Enumeration:
    return Enumeration(name, node_id, tuple(names.split()))


@dataclass(frozen=True)
class Owner:
    """An object that holds data points, with its type in the node set.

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
    """One data point: how its value is read, and where OPC UA shows it."""

    # As a scenario writes it.
    name: str
    type: Scalar | Enumeration
    # From the variables of the element or part. An enumeration's value is read as its name.
    read: Reader
    owner: Owner
    browse_name: str
    # The id of the member in the owner's type. Without one, the node is project-defined.
    node_id: int | None
    is_property: bool = False
    requirement: str | None = None


def constant(value: Any) -> Reader:
    return lambda values: value


def translated(variable: str, values_as: Enumeration, **names: str) -> Reader:
    """Return a reader that renames a variable's values. Any other value gives 0, which means unknown."""
    assert set(names.values()) <= set(values_as.names)
    return lambda values: names.get(values.get(variable, ""), values_as.names[0])


class Members:
    """Makes the data points of one object. A `prefix` tells several objects of one type apart."""

    def __init__(self, owner: Owner, prefix: str = "") -> None:
        self._owner = owner
        self._prefix = f"{prefix}." if prefix else ""

    def value(self, name: str, node_id: int, value_type: Scalar | Enumeration, read: Reader) -> SdiPoint:
        return SdiPoint(self._prefix + name, value_type, read, self._owner, name, node_id)

    def fixed(self, name: str, node_id: int, value_type: Scalar | Enumeration, value: object) -> SdiPoint:
        read = constant(value)
        return SdiPoint(self._prefix + name, value_type, read, self._owner, name, node_id, is_property=True)

    def state(
        self, name: str, node_id: int, values_as: Enumeration, variable: str, /, **names: str
    ) -> SdiPoint:
        return self.value(name, node_id, values_as, translated(variable, values_as, **names))


class NodeName(NamedTuple):
    browse_name: str
    node_id: int


class NodeSetKind(NamedTuple):
    """An element's types and folders. The defaults are for a kind that the node set does not know."""

    element_type: NodeName = NodeName("FieldElementType", 1008)
    pdi_type: NodeName = NodeName("SCI_PDI_Type", 1152)
    product_group: NodeName = NodeName("ProductGroupSet", 5009)
    equipment_set: NodeName = NodeName("EquipmentSet", 5125)


class NodeSetEntry(NamedTuple):
    """What the node set defines for a kind or a part, as far as the simulation knows the true values."""

    kind: NodeSetKind
    points: Callable[[Any, int, Owner], Iterable[SdiPoint]] | None = None
    """Makes the data points from the settings and the baseline, for the object that holds them."""
    component_type: NodeName | None = None
    """If it is given, that object is a component of this type. Otherwise it is the element itself."""
