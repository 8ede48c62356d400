"""Where each element's nodes stand, and what lies behind each of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from asyncua import ua

from efes_sim.control.opcua import names
from efes_sim.control.opcua.server.address_space import (
    EULYNX,
    OWN,
    STANDARD,
    Name,
    Nodes,
    component_id,
    node_id,
)
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.station.diagnostics import Enumeration, NodeSetKind, Owner, node_set_kind, sdi_points
from efes_sim.station.ends import FieldElement

_Id = ua.ObjectIds


class Shown(NamedTuple):
    node: ua.NodeId
    type: str | Enumeration
    read: Callable[[], Any]


class Callee(NamedTuple):
    port: Port
    item: str
    method: names.Method


class Attribute(NamedTuple):
    port: Port
    item: str
    variable: names.Variable


class AddressSpace:
    def __init__(self, nodes: Nodes) -> None:
        self.shown: dict[str, list[Shown]] = {}
        # By the object's id and the method's.
        self.methods: dict[tuple[ua.NodeId, ua.NodeId], Callee] = {}
        self.attributes: dict[ua.NodeId, Attribute] = {}
        self._nodes = nodes
        top, objects = NodeSetKind(), node_id(_Id.ObjectsFolder)
        self._products = nodes.folder(top.product_group, objects, _Id.Organizes)
        self._equipment = nodes.folder(top.equipment_set, objects, _Id.Organizes)

    def add(self, element: FieldElement, port: Port | None) -> None:
        spec, nodes = element.spec, self._nodes
        kind = node_set_kind(spec)
        folder = nodes.folder(kind.product_group, self._products, _Id.HasComponent)
        own_type = nodes.object_type(kind.element_type)
        root = nodes.object(folder, Name(spec.id, OWN), own_type, node_id(_Id.Organizes))
        shown = self.shown[spec.id] = []
        for part, values in element.values.items():
            for point in sdi_points(spec, part):
                owner = self._owner(root, spec.id, kind, point.owner)
                name = Name(point.browse_name, EULYNX if point.node_id else OWN)
                node = nodes.variable(owner, name, point.type, is_property=point.is_property)
                shown.append(Shown(node, point.type, partial(point.read, values)))
        if port:
            self._add_smi(root, port, spec.baseline, shown)

    def _owner(self, root: ua.NodeId, element: str, kind: NodeSetKind, owner: Owner) -> ua.NodeId:
        nodes = self._nodes
        if owner.role == "element":
            return root
        of_type = nodes.object_type((owner.type_name, owner.type_id))
        if owner.role == "equipment":
            folder = nodes.folder(kind.equipment_set, self._equipment, _Id.Organizes)
            return nodes.equipment(folder, root, Name(element, OWN), of_type)
        if owner.role == "component":
            above = component_id(root, owner.parent) if owner.parent else root
            return nodes.component(above, owner.name, of_type)
        connects_to = nodes.reference_type(names.CONNECTS_TO, _Id.HierarchicalReferences)
        return nodes.object(
            root, Name(owner.name, EULYNX), of_type, connects_to if owner.role == "pdi" else None
        )

    def _add_smi(self, root: ua.NodeId, port: Port, baseline: int, shown: list[Shown]) -> None:
        nodes = self._nodes
        smi = nodes.object(root, Name(names.SMI, EULYNX), nodes.object_type(names.SMI_TYPE))
        shown += (self._variable(smi, each, port, "") for each in names.SMI_VARIABLES[baseline])
        for method in names.SMI_METHODS[baseline]:
            self.methods[smi, nodes.method(smi, method, OWN)] = Callee(port, "", method)
        for item in port.smi.items:
            node = nodes.object(smi, Name(item, OWN), nodes.object_type(names.ITEM_TYPE))
            shown += (self._variable(node, each, port, item) for each in names.ITEM_VARIABLES[baseline])
            if baseline == 4:
                self.methods[node, nodes.method(node, names.ACTIVATE, OWN)] = Callee(
                    port, item, names.ACTIVATE
                )
                shown += (self._attribute(node, each, port, item) for each in names.ITEM_ATTRIBUTES)
                shown += self._add_file(node, port, item)

    def _variable(self, parent: ua.NodeId, variable: names.Variable, port: Port, item: str) -> Shown:
        name = Name(variable.name, EULYNX if variable.is_official else OWN)
        node = self._nodes.variable(parent, name, variable.type)
        return Shown(node, variable.type, partial(port.value, item, variable.source))

    def _attribute(self, parent: ua.NodeId, variable: names.Variable, port: Port, item: str) -> Shown:
        node = self._nodes.variable(parent, Name(variable.name, OWN), variable.type, is_writable=True)
        self.attributes[node] = Attribute(port, item, variable)
        return Shown(node, variable.type, partial(port.attribute, item, variable.source))

    def _add_file(self, parent: ua.NodeId, port: Port, item: str) -> list[Shown]:
        nodes = self._nodes
        file = nodes.object(parent, Name(names.PRELOAD_FILE, OWN), node_id(_Id.FileType))
        for method in names.FILE_METHODS:
            # A client may name the method of the object, or that of its type.
            for own in (
                nodes.method(file, method, STANDARD),
                node_id(getattr(_Id, f"FileType_{method.name}")),
            ):
                self.methods[file, own] = Callee(port, item, method)
        return [
            Shown(
                nodes.variable(file, Name(each.name, STANDARD), each.type, is_property=True),
                each.type,
                partial(port.file_value, item, each.source),
            )
            for each in names.FILE_VARIABLES
        ]
