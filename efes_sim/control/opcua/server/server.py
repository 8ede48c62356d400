"""The OPC UA server itself. All of it runs on an asyncio loop, in a thread of its own."""

import asyncio
from collections.abc import Callable, Iterable
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Server, ua

from efes_sim.base.files import InputError
from efes_sim.control.opcua import names, reverse
from efes_sim.control.opcua.certificates import Identity
from efes_sim.control.opcua.server.address_space import Nodes
from efes_sim.control.opcua.server.address_space_part import AddressSpace
from efes_sim.control.opcua.server.sessions import Ask, Sessions
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.control.opcua.status import reason, status
from efes_sim.station.config.opcua import Address, OpcUaSettings
from efes_sim.station.ends import FieldElement

_SWEEP_SECONDS = 0.1
_LARGEST_MESSAGE = 16 * 2**20


class Change(NamedTuple):
    node: ua.NodeId
    # None while the element cannot be reached.
    value: ua.Variant | None


class UaServer:
    def __init__(self, settings: OpcUaSettings, ask: Ask) -> None:
        self.address = Address.parse(settings.endpoint)
        self.changes: asyncio.Queue[list[Change]] = asyncio.Queue()
        self.sessions = Sessions(ask, Path(settings.trust) if settings.is_secure else None)
        self._settings = settings
        self._server = Server(self.sessions)
        self._uri = names.SERVER_URI

    async def build(self, elements: Iterable[tuple[FieldElement, Port | None]]) -> AddressSpace:
        server = self._server
        self._secure()
        await server.init()
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.set_server_name("efes-sim")
        server.product_uri, server.application_type = "urn:efes-sim", ua.ApplicationType.Server
        server.limits.max_message_size = _LARGEST_MESSAGE
        await server.set_application_uri(self._uri)
        await server.register_namespace(names.EULYNX_NAMESPACE)
        await server.register_namespace(names.OUR_NAMESPACE)
        space = self.sessions.space = AddressSpace(Nodes(server))
        for element, port in elements:
            space.add(element, port)
            await asyncio.sleep(0)  # A large station can be interrupted.
        return space

    def _secure(self) -> None:
        if self.sessions.trust is None:
            self._server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            return
        identity = Identity(Path(self._settings.certificate), names.SERVER_URI)
        self.sessions.trust.mkdir(parents=True, exist_ok=True)
        self.sessions.certificate, self.sessions.private_key = identity.certificate, identity.key
        self._uri = identity.uri
        self._server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])

    async def listen(self) -> None:
        self._server.set_endpoint(str(self.address))
        try:
            await self._server.start()
        except OSError as error:
            raise InputError(
                f"cannot listen on {self.address}: {reason(error)}. Change opcua.endpoint."
            ) from None
        assert self._server.bserver is not None
        self.address = self.address._replace(port=self._server.bserver.port)

    async def run(self, is_mdm_wanted: Callable[[], bool]) -> None:
        """Until it is cancelled."""
        listener = self._server.bserver
        assert listener is not None
        jobs: list[Any] = [self._show_changes(), self._sweep()]
        if mdm := self._settings.reverse_connect:
            hello = reverse.reverse_hello(self._uri, str(self.address))
            jobs.append(reverse.dial_forever(listener, Address.parse(mdm), hello, is_mdm_wanted))
        try:
            await asyncio.gather(*jobs)
        finally:
            for transport in list(self.sessions.asyncio_transports):
                transport.abort()  # A client that has stopped reading must not hold up the end.
            await listener.stop()

    async def _show_changes(self) -> None:
        while True:
            changes, now = await self.changes.get(), ua.DateTime.now(UTC)
            for node, value in changes:
                code = ua.StatusCodes.BadNoCommunication if value is None else ua.StatusCodes.Good
                stamped = ua.DataValue(value, status(code), SourceTimestamp=now, ServerTimestamp=now)
                await self._write(node, stamped)
            self.changes.task_done()

    async def _write(self, node: ua.NodeId, value: ua.DataValue) -> None:
        """Past asyncua's type check, which does not let a variable become empty again."""
        attribute = self.sessions.aspace[node].attributes[ua.AttributeIds.Value]
        attribute.value = value
        for handle, notify in list(attribute.datachange_callbacks.items()):
            await notify(handle, value)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            await self.sessions.release_lost()
