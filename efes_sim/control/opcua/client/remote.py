"""An element as a client finds it by browsing."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any

from asyncua import Client, Node, ua
from asyncua.ua.uaerrors import UaStatusCodeError

from efes_sim.base.files import InputError, suggest
from efes_sim.control.opcua import names
from efes_sim.control.opcua.server.address_space import node_id, variant
from efes_sim.station.diagnostics import NodeSetKind

UNREACHABLE = "(no power or no network)"

_POLL_SECONDS = 0.05
_QUIET_SECONDS = 1
_PUBLISHING_MILLISECONDS = 50
# With a short queue, a server may drop the states that last only a moment.
_QUEUE_SIZE = 1000
_REFUSALS = {
    "BadLocked": "another MDM is connected to it",
    "BadUserAccessDenied": "it stays with the built-in MDM",
    "BadNotConnected": "the SMI connection is down, or it has no power or no network",
    "BadInvalidState": "it is in the wrong state",
    "BadInvalidArgument": "an argument is wrong, or the transfer took too long",
    "BadOutOfRange": "the item is too large",
    "BadResourceUnavailable": "it cannot write to its state folder",
}


class Remote:
    """One element on a server, whose nodes are read, written and called by their paths.

    A path is the browse names below the element, such as SMI/firmware/PreloadState.
    """

    def __init__(self, client: Client, name: str, root: Node) -> None:
        self.name = name
        self.variables: dict[str, Node] = {}
        self._client = client
        self._root = root
        self._nodes: dict[str, Node] = {}
        self._enumerations: dict[str, list[str]] = {}

    def has(self, path: str) -> bool:
        return path in self._nodes

    async def browse(self) -> None:
        await self._browse(self._root, "")
        types = await self._client.read_attributes(self.variables.values(), ua.AttributeIds.DataType)
        for path, data_type in zip(self.variables, map(_value, types), strict=True):
            if data_type.NamespaceIndex:
                texts = await self._client.get_node(data_type).get_child("0:EnumStrings")
                self._enumerations[path] = [text.Text for text in await texts.read_value()]

    async def _browse(self, node: Node, prefix: str) -> None:
        for child in await node.get_references(direction=ua.BrowseDirection.Forward):
            if child.NodeClass not in (ua.NodeClass.Object, ua.NodeClass.Variable, ua.NodeClass.Method):
                continue
            is_equipment = child.ReferenceTypeId.Identifier == names.IS_IMPLEMENTED_BY.number
            path = prefix + ("Equipment" if is_equipment else child.BrowseName.Name)
            own = self._nodes[path] = self._client.get_node(child.NodeId)
            if child.NodeClass == ua.NodeClass.Variable:
                self.variables[path] = own
            elif child.NodeClass == ua.NodeClass.Object:
                await self._browse(own, f"{path}/")

    async def read(self, paths: Iterable[str]) -> dict[str, Any]:
        """Read all at one moment. An enumeration's value comes as its name, and bytes as hex digits."""
        wanted = list(paths)
        values = await self._client.read_attributes([self.variables[path] for path in wanted])
        return {path: self.plain(path, value) for path, value in zip(wanted, values, strict=True)}

    async def get(self, path: str) -> Any:
        return (await self.read([path]))[path]

    async def until(self, path: str, is_reached: Callable[[Any], bool], seconds: float, what: str) -> Any:
        deadline = asyncio.get_running_loop().time() + seconds
        while not is_reached(value := await self.get(path)):
            if asyncio.get_running_loop().time() > deadline:
                raise InputError(f"waited {seconds:g}s for {self.name} {what}, but its {path} is {value}")
            await asyncio.sleep(_POLL_SECONDS)
        return value

    async def call(self, owner: str, method: names.Method, *values: Any) -> Any:
        arguments = [variant(kind, value) for (_, kind), value in zip(method.inputs, values, strict=True)]
        try:
            return await self._nodes[owner].call_method(
                self._nodes[f"{owner}/{method.name}"].nodeid, *arguments
            )
        except UaStatusCodeError as error:
            raise self._refusal(method.name, error) from None

    async def write(self, owner: str, variable: names.Variable, value: Any) -> None:
        try:
            await self._nodes[f"{owner}/{variable.name}"].write_value(variant(variable.type, value))
        except UaStatusCodeError as error:
            raise self._refusal(variable.name, error) from None

    def _refusal(self, request: str, error: UaStatusCodeError) -> InputError:
        code = type(error).__name__
        return InputError(f"{self.name} refuses {request}: {_REFUSALS.get(code, 'see the code')} ({code})")

    def plain(self, path: str, data: ua.DataValue) -> Any:
        if data.StatusCode and not data.StatusCode.is_good():
            return UNREACHABLE
        value = _value(data)
        if value is not None and path in self._enumerations:
            return self._enumerations[path][value]
        is_bytes = data.Value and data.Value.VariantType in (ua.VariantType.ByteString, ua.VariantType.Byte)
        return bytes(value or b"").hex() if is_bytes else value


def _value(data: ua.DataValue) -> Any:
    return data.Value.Value if data.Value else None


async def find_elements(client: Client, wanted: Iterable[str]) -> list[Remote]:
    """Return the named elements, browsed and ready for use; all of them if none is named."""
    if names.EULYNX_NAMESPACE not in (namespaces := await client.get_namespace_array()):
        raise InputError("this OPC UA server has no EULYNX elements")
    top = node_id(NodeSetKind().product_group[1], namespaces.index(names.EULYNX_NAMESPACE))
    roots = await _elements_in(client, client.get_node(top))
    elements = []
    for name in dict.fromkeys(wanted) or roots:
        if name not in roots:
            raise InputError(f'the server has no element "{name}". {suggest(name, list(roots))}')
        elements.append(Remote(client, name, roots[name]))
        await elements[-1].browse()
    return elements


async def _elements_in(client: Client, folder: Node) -> dict[str, Node]:
    found = {}
    for child in await folder.get_children_descriptions():
        node = client.get_node(child.NodeId)
        if child.ReferenceTypeId == node_id(ua.ObjectIds.Organizes):
            found[child.BrowseName.Name] = node
        else:
            found |= await _elements_in(client, node)
    return found


class _Inbox(asyncio.Queue[tuple[Node, ua.DataValue]]):
    def datachange_notification(self, node: Node, value: Any, data: Any) -> None:
        self.put_nowait((node, data.monitored_item.Value))


async def changes(client: Client, elements: Iterable[Remote]) -> AsyncIterator[tuple[str, str, Any]]:
    """Yield element, path and value: first of every variable, and then of each change."""
    places = {node: (element, path) for element in elements for path, node in element.variables.items()}
    inbox = _Inbox()
    subscription = await client.create_subscription(_PUBLISHING_MILLISECONDS, inbox)
    await subscription.subscribe_data_change(list(places), queuesize=_QUEUE_SIZE)
    while True:
        try:
            async with asyncio.timeout(_QUIET_SECONDS):
                node, data = await inbox.get()
        except TimeoutError:
            await client.nodes.server_state.read_value()  # Fails once the server has gone.
        else:
            element, path = places[node]
            yield element.name, path, element.plain(path, data)
