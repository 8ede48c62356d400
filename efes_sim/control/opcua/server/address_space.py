"""Adds single nodes to a server, and the types that they need."""

from typing import Any, NamedTuple
from urllib.parse import quote

from asyncua import Server, ua

from efes_sim.control.opcua import names
from efes_sim.station.diagnostics import Enumeration

# The order in which the server registers its namespaces.
STANDARD, EULYNX, OWN = 0, 2, 3

_Id = ua.ObjectIds


class Name(NamedTuple):
    text: str
    namespace: int


def node_id(identifier: Any, namespace: Any = STANDARD) -> ua.NodeId:
    return ua.NodeId(identifier, namespace)


def variant(value_type: str | Enumeration, value: Any) -> ua.Variant:
    """From a value as the simulation has it: an enumeration's by name, and bytes perhaps as hex digits."""
    if isinstance(value_type, Enumeration):
        return ua.Variant(value_type.names.index(value), ua.VariantType.Int32)
    if value is None:
        return ua.Variant()
    if value_type in ("Byte[]", "ByteString") and isinstance(value, str):
        value = bytes.fromhex(value)
    scalar = value_type.removesuffix("[]")
    return ua.Variant(value if scalar == value_type else list(value), ua.VariantType[scalar])


class Nodes:
    """An instance's id is its path from the element, as a string in our namespace: W1/SMI/State."""

    def __init__(self, server: Server) -> None:
        self._service = server.iserver.node_mgt_service
        self._space = server.iserver.aspace

    def folder(self, node: tuple[str, int], parent: ua.NodeId, reference: int) -> ua.NodeId:
        place = (parent, node_id(reference))
        attributes, folder_type = ua.ObjectAttributes(), node_id(_Id.FolderType)
        return self._add(node_id(node[1], EULYNX), Name(node[0], EULYNX), *place, attributes, folder_type)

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
                arguments = [_argument(*each) for each in declared]
                self._list(own, label, _Id.Argument, ua.Variant(arguments, ua.VariantType.ExtensionObject))
        return own

    def object_type(self, node: tuple[str, int]) -> ua.NodeId:
        """Only its name and id: the node set is not ours to ship."""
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
        """A node that is there already stays as it is."""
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
    """The "+" keeps a component that a user has named SMI or Position apart from those nodes."""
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
