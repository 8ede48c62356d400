"""The OPC UA server and its sessions. All of it runs on an asyncio loop, in a thread of its own."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from efes_sim.base.files import InputError
from efes_sim.control.opcua import names, reverse
from efes_sim.control.opcua.certificates import Identity, find_trusted, is_current
from efes_sim.control.opcua.server.address_space import AddressSpace, Nodes, variant
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.control.opcua.status import StatusError, reason, status, unpack, unpack_arguments
from efes_sim.station.config.opcua import Address, OpcUaSettings
from efes_sim.station.ends import FieldElement
from efes_sim.version import VERSION

_Codes = ua.StatusCodes
# Carries out a request on the simulation's thread.
Ask = Callable[[Port, Callable[[], Any]], Awaitable[Any]]

_SWEEP_SECONDS = 0.1
_LARGEST_MESSAGE = 16 * 2**20
# More than the headers, the padding and the signature take of a chunk.
_CHUNK_OVERHEAD = 128
_NO_DATE = datetime(1601, 1, 1, tzinfo=UTC)


class Sessions(InternalServer):
    """Makes and keeps the sessions.

    Without a `trust` folder, everyone gets in. Nobody has a user name, so nobody is an administrator.
    """

    space: AddressSpace

    def __init__(self, ask: Ask, trust: Path | None) -> None:
        super().__init__()
        self.ask = ask
        self.trust = trust
        self.allow_remote_admin = False
        # Those that may hold an SMI connection.
        self.maintaining: set[Session] = set()

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        user = user or User(role=UserRole.Anonymous)
        return Session(self, self.aspace, self.subscription_service, name, user=user, external=external)

    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """Find none. asyncua would hand a session to another connection before it checks the newcomer."""

    def register_server(self, *arguments: Any, **options: Any) -> None:
        raise ServiceError(_Codes.BadServiceUnsupported)

    async def release_lost(self) -> None:
        """Free the ports of the sessions that have ended. asyncua has no callback for that."""
        lost = [session for session in self.maintaining if not self._is_alive(session)]
        for session in lost:
            for port in session.ports:
                await self.ask(port, partial(port.release, session))
            self.maintaining.discard(session)
            await session.close_session()

    def transport_of(self, session: "Session") -> Any:
        """Return the session's connection, or None if that has ended."""
        for transport in self.asyncio_transports:
            # By identity, since every reverse connection has the same peer.
            if transport.get_extra_info("peername") is session.name:
                return transport
        return None

    def _is_alive(self, session: "Session") -> bool:
        return session.is_activated() and self.transport_of(session) is not None


class Session(InternalSession):
    """One client's session. It passes calls and writes to the simulation's thread, and waits for them."""

    iserver: Sessions
    ports: frozenset[Port] = frozenset()

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        """Announce the largest request that this connection takes. asyncua always says 64 KiB."""
        result = await super().create_session(params, sockname)
        if transport := self.iserver.transport_of(self):
            # The client's Hello may have lowered the limits of the server.
            limits = transport.get_protocol().processor._limits
            in_chunks = limits.max_chunk_count * (limits.max_recv_buffer - _CHUNK_OVERHEAD)
            result.MaxRequestMessageSize = min(limits.max_message_size, in_chunks)
        return result

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        """Admit a trusted client. The secure channel's certificate counts, not one that a request names."""
        if trust := self.iserver.trust:
            if not peer_certificate:
                raise ServiceError(_Codes.BadSecurityPolicyRejected)
            if (certificate := find_trusted(trust, peer_certificate)) is None:
                raise ServiceError(_Codes.BadCertificateUntrusted)
            if not is_current(certificate):
                raise ServiceError(_Codes.BadCertificateTimeInvalid)
        return super().activate_session(params, peer_certificate)

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [await self._call(request) for request in params]

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return [await self._write(request) for request in params.NodesToWrite]

    async def _call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        try:
            callee = self.iserver.space.methods.get((request.ObjectId, request.MethodId))
            if callee is None:
                is_known = request.ObjectId in self.aspace
                raise StatusError(_Codes.BadMethodInvalid if is_known else _Codes.BadNodeIdUnknown)
            port, item, method = callee
            arguments = unpack_arguments(request.InputArguments or [], method.inputs)
            result = await self._ask(port, partial(port.call, self, item, method, arguments))
        except StatusError as error:
            return ua.CallMethodResult(StatusCode=status(error.code))
        return ua.CallMethodResult(OutputArguments=[variant(kind, result) for _, kind in method.outputs])

    async def _write(self, request: ua.WriteValue) -> ua.StatusCode:
        attribute = self.iserver.space.attributes.get(request.NodeId)
        if attribute is None or request.AttributeId != ua.AttributeIds.Value:
            return status(_Codes.BadNotWritable if request.NodeId in self.aspace else _Codes.BadNodeIdUnknown)
        if request.IndexRange:
            return status(_Codes.BadWriteNotSupported)
        port, item, variable = attribute
        try:
            value = unpack(request.Value.Value, str(variable.type), _Codes.BadTypeMismatch)
            await self._ask(port, partial(port.write_attribute, self, item, variable.source, value))
        except StatusError as error:
            return status(error.code)
        return status(_Codes.Good)

    async def _ask(self, port: Port, request: Callable[[], Any]) -> Any:
        await self.iserver.release_lost()
        if port not in self.ports:
            self.ports |= {port}
        self.iserver.maintaining.add(self)
        return await self.iserver.ask(port, request)


class Change(NamedTuple):
    node: ua.NodeId
    # None while the element cannot be reached.
    value: ua.Variant | None


class UaServer:
    """The OPC UA server of one station.

    Clients drive its sessions. The simulation's side drives its values, through the queue `changes`.
    """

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
        server.product_uri, server.application_type = names.PRODUCT_URI, ua.ApplicationType.Server
        # A Python package has no build date. OPC UA writes an unknown time as the start of its epoch.
        await server.set_build_info(names.PRODUCT_URI, "efes-sim", "efes-sim", VERSION, VERSION, _NO_DATE)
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
        identity = Identity(Path(self._settings.certificate), names.SERVER_URI, self.address.host)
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
        """Show changes, free lost sessions and dial the MDM, until the task is cancelled."""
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
        """Write past asyncua's type check, which does not let a variable become empty again."""
        attribute = self.sessions.aspace[node].attributes[ua.AttributeIds.Value]
        attribute.value = value
        for handle, notify in list(attribute.datachange_callbacks.items()):
            await notify(handle, value)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            await self.sessions.release_lost()
