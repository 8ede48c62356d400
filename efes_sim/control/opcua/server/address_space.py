"""The server's address space: each element's nodes, their types, and what lies behind each node."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

from asyncua import Server, ua

from efes_sim.control.opcua import names
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.station.diagnostics import Enumeration, NodeSetKind, Owner, node_set_kind, sdi_points
from efes_sim.station.ends import FieldElement

# The indexes of the namespaces follow from the order in which the server registers them.
STANDARD = 0
EULYNX = 2
OWN = 3

_Id = ua.ObjectIds


class Name(NamedTuple):
    text: str
    namespace: int


def node_id(identifier: Any, namespace: Any = STANDARD) -> ua.NodeId:
    return ua.NodeId(identifier, namespace)


def variant(value_type: str | Enumeration, value: Any) -> ua.Variant:
    """Convert a value as the simulation has it: an enumeration's by name, bytes perhaps as hex digits."""
    if isinstance(value_type, Enumeration):
        return ua.Variant(value_type.names.index(value), ua.VariantType.Int32)
    if value is None:
        return ua.Variant()
    if value_type in ("Byte[]", "ByteString") and isinstance(value, str):
        value = bytes.fromhex(value)
    scalar = value_type.removesuffix("[]")
    return ua.Variant(value if scalar == value_type else list(value), ua.VariantType[scalar])


class Nodes:
    """Adds nodes and their types to an asyncua server.

    An instance's id is its path from the element, as a string in our namespace: W1/SMI/State.
    """

    def __init__(self, server: Server) -> None:
        self._service = server.iserver.node_mgt_service
        self._space = server.iserver.aspace

    def folder(self, node: tuple[str, int], parent: ua.NodeId, reference: int) -> ua.NodeId:
        text, number = node
        place = (parent, node_id(reference))
        attributes, folder_type = ua.ObjectAttributes(), node_id(_Id.FolderType)
        return self._add(node_id(number, EULYNX), Name(text, EULYNX), *place, attributes, folder_type)

    def object(
        self, parent: ua.NodeId, name: Name, of_type: ua.NodeId, reference: ua.NodeId | None = None
    ) -> ua.NodeId:
        reference = reference or node_id(_Id.HasComponent)
        return self._add(_below(parent, name), name, parent, reference, ua.ObjectAttributes(), of_type)

    def component(self, parent: ua.NodeId, name: str, of_type: ua.NodeId) -> ua.NodeId:
        place = (parent, node_id(_Id.HasComponent))
        return self._add(component_id(parent, name), Name(name, OWN), *place, ua.ObjectAttributes(), of_type)

    def equipment(self, folder: ua.NodeId, element: ua.NodeId, name: Name, of_type: ua.NodeId) -> ua.NodeId:
        own = node_id(f"{element.Identifier!s}/Equipment", OWN)
        if own not in self._space:
            self._add(own, name, folder, node_id(_Id.Organizes), ua.ObjectAttributes(), of_type)
            link = ua.AddReferencesItem(
                SourceNodeId=element,
                ReferenceTypeId=self.reference_type(names.IS_IMPLEMENTED_BY, _Id.NonHierarchicalReferences),
                IsForward=True,
                TargetNodeId=own,
                TargetNodeClass=ua.NodeClass.Object,
            )
            self._service.add_references([link])[0].check()
        return own

    def subsystem(self, technical_id: str, smi: ua.NodeId) -> None:
        """Add a top-level node with this name, which leads to the element's SMI (Eu.DK.548)."""
        own = node_id(f"/Subsystems/{quote(technical_id, safe=' ')}", OWN)
        place = (node_id(_Id.ObjectsFolder), node_id(_Id.Organizes))
        self._add(own, Name(technical_id, OWN), *place, ua.ObjectAttributes(), node_id(_Id.FolderType))
        link = ua.AddReferencesItem(
            SourceNodeId=own,
            ReferenceTypeId=node_id(_Id.Organizes),
            IsForward=True,
            TargetNodeId=smi,
            TargetNodeClass=ua.NodeClass.Object,
        )
        self._service.add_references([link])[0].check()

    def variable(
        self,
        parent: ua.NodeId,
        name: Name,
        value_type: str | Enumeration,
        *,
        is_property: bool = False,
        is_writable: bool = False,
    ) -> ua.NodeId:
        if isinstance(value_type, Enumeration):
            data_type, is_array = self._enumeration(value_type), False
        else:
            data_type, is_array = _standard_type(value_type.removesuffix("[]")), value_type.endswith("[]")
        attributes = _variable_attributes(data_type, is_array, ua.Variant(), is_writable)
        reference = node_id(_Id.HasProperty if is_property else _Id.HasComponent)
        of_type = node_id(_Id.PropertyType if is_property else _Id.BaseDataVariableType)
        return self._add(_below(parent, name), name, parent, reference, attributes, of_type)

    def method(self, parent: ua.NodeId, method: names.Method, namespace: int) -> ua.NodeId:
        name = Name(method.name, namespace)
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        own = self._add(_below(parent, name), name, parent, node_id(_Id.HasComponent), attributes)
        for label, declared in (("InputArguments", method.inputs), ("OutputArguments", method.outputs)):
            if declared:
                arguments = [_argument(argument, type_name) for argument, type_name in declared]
                self._list(own, label, _Id.Argument, ua.Variant(arguments, ua.VariantType.ExtensionObject))
        return own

    def object_type(self, node: tuple[str, int]) -> ua.NodeId:
        """Add a type with only its name and id, since the node set is not ours to ship."""
        return self._type(node, _Id.BaseObjectType, ua.ObjectTypeAttributes(IsAbstract=False))

    def reference_type(self, node: tuple[str, int], base: int) -> ua.NodeId:
        symmetric = node == names.CONNECTS_TO
        return self._type(node, base, ua.ReferenceTypeAttributes(IsAbstract=False, Symmetric=symmetric))

    def _enumeration(self, enumeration: Enumeration) -> ua.NodeId:
        attributes = ua.DataTypeAttributes(IsAbstract=False)
        own = self._type((enumeration.name, enumeration.node_id), _Id.Enumeration, attributes)
        texts = [ua.LocalizedText(name) for name in enumeration.names]
        self._list(own, "EnumStrings", _Id.LocalizedText, ua.Variant(texts, ua.VariantType.LocalizedText))
        return own

    def _type(self, node: tuple[str, int | None], base: int, attributes: Any) -> ua.NodeId:
        text, number = node
        own = node_id(number, EULYNX) if number else node_id(f"/{text}", OWN)
        name = Name(text, own.NamespaceIndex)
        return self._add(own, name, node_id(base), node_id(_Id.HasSubtype), attributes)

    def _list(self, parent: ua.NodeId, label: str, data_type: int, value: ua.Variant) -> None:
        own = node_id(f"/{parent.Identifier!s}/{label}", OWN)
        attributes = _variable_attributes(node_id(data_type), True, value, False)
        place = (parent, node_id(_Id.HasProperty))
        self._add(own, Name(label, STANDARD), *place, attributes, node_id(_Id.PropertyType))

    def _add(
        self,
        own: ua.NodeId,
        name: Name,
        parent: ua.NodeId,
        reference: ua.NodeId,
        attributes: Any,
        of_type: ua.NodeId | None = None,
    ) -> ua.NodeId:
        """Add a node. One that is there already stays as it is."""
        if own in self._space:
            return own
        attributes.DisplayName = ua.LocalizedText(name.text)
        is_ours = name.namespace == OWN and not isinstance(attributes, ua.ObjectAttributes)
        attributes.Description = ua.LocalizedText(names.OURS if is_ours else None)
        item = ua.AddNodesItem(
            ParentNodeId=parent,
            ReferenceTypeId=reference,
            RequestedNewNodeId=own,
            BrowseName=ua.QualifiedName(name.text, name.namespace),
            NodeClass=ua.NodeClass[type(attributes).__name__.removesuffix("Attributes")],
            NodeAttributes=attributes,
            TypeDefinition=of_type or ua.NodeId(),
        )
        self._service.add_nodes([item])[0].StatusCode.check()
        return own


def component_id(parent: ua.NodeId, name: str) -> ua.NodeId:
    """Return a component's id. The "+" keeps one that is named SMI or Position apart from those nodes."""
    return node_id(f"{parent.Identifier!s}/+{quote(name, safe=' ')}", OWN)


def _below(parent: ua.NodeId, name: Name) -> ua.NodeId:
    above = f"{parent.Identifier!s}/" if parent.NamespaceIndex == OWN else ""
    return node_id(above + quote(name.text, safe=" "), OWN)


def _standard_type(name: str) -> ua.NodeId:
    return node_id(getattr(_Id, name))


def _argument(name: str, type_name: str) -> ua.Argument:
    return ua.Argument(Name=name, DataType=_standard_type(type_name), ValueRank=ua.ValueRank.Scalar)


def _variable_attributes(
    data_type: ua.NodeId, is_array: bool, value: ua.Variant, is_writable: bool
) -> ua.VariableAttributes:
    access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if is_writable else 0)
    return ua.VariableAttributes(
        Value=value,
        DataType=data_type,
        ValueRank=ua.ValueRank.OneDimension if is_array else ua.ValueRank.Scalar,
        ArrayDimensions=[ua.UInt32(0)] if is_array else [],
        AccessLevel=access,
        UserAccessLevel=access,
    )


class Shown(NamedTuple):
    """A variable on the server, and how to read its value from the simulation."""

    node: ua.NodeId
    type: str | Enumeration
    read: Callable[[], Any]


class Callee(NamedTuple):
    """What lies behind a method's node."""

    port: Port
    item: str
    method: names.Method


class Attribute(NamedTuple):
    """What lies behind a node that an MDM may write."""

    port: Port
    item: str
    variable: names.Variable


class AddressSpace:
    """The nodes of all elements. It is built once, and then tells the server what lies behind each node."""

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
            smi = self._add_smi(root, port, spec.baseline, shown)
            if spec.release == 4:
                nodes.subsystem(spec.technical_id, smi)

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

    def _add_smi(self, root: ua.NodeId, port: Port, baseline: int, shown: list[Shown]) -> ua.NodeId:
        nodes = self._nodes
        smi = nodes.object(root, Name(names.SMI, EULYNX), nodes.object_type(names.SMI_TYPE))
        shown += (self._variable(smi, variable, port, "") for variable in names.SMI_VARIABLES[baseline])
        for method in names.SMI_METHODS[baseline]:
            self.methods[smi, nodes.method(smi, method, OWN)] = Callee(port, "", method)
        for item in port.smi.items:
            node = nodes.object(smi, Name(item, OWN), nodes.object_type(names.ITEM_TYPE))
            shown += (
                self._variable(node, variable, port, item) for variable in names.ITEM_VARIABLES[baseline]
            )
            if baseline == 4:
                self.methods[node, nodes.method(node, names.ACTIVATE, OWN)] = Callee(
                    port, item, names.ACTIVATE
                )
                shown += (self._attribute(node, variable, port, item) for variable in names.ITEM_ATTRIBUTES)
                shown += self._add_file(node, port, item)
        return smi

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
                nodes.variable(file, Name(variable.name, STANDARD), variable.type, is_property=True),
                variable.type,
                partial(port.file_value, item, variable.source),
            )
            for variable in names.FILE_VARIABLES
        ]
