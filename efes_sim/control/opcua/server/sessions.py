"""Who gets a session, and what becomes of its calls and writes."""

from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from efes_sim.control.opcua.certificates import find_trusted, is_current
from efes_sim.control.opcua.server.address_space import variant
from efes_sim.control.opcua.server.address_space_part import AddressSpace
from efes_sim.control.opcua.server.smi_port import Port
from efes_sim.control.opcua.status import StatusError, status, unpack, unpack_arguments

_Codes = ua.StatusCodes
# Carries out a request on the simulation's thread.
Ask = Callable[[Port, Callable[[], Any]], Awaitable[Any]]


class Sessions(InternalServer):
    """Without a `trust` folder, everyone gets in. Nobody has a user name, so nobody is an administrator."""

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
        """No session moves to another connection: asyncua hands it over before it checks the newcomer."""

    def register_server(self, *arguments: Any, **options: Any) -> None:
        raise ServiceError(_Codes.BadServiceUnsupported)

    async def release_lost(self) -> None:
        """asyncua has no callback for the end of a session or of its connection."""
        for session in [each for each in self.maintaining if not self._is_alive(each)]:
            for port in session.ports:
                await self.ask(port, partial(port.release, session))
            self.maintaining.discard(session)
            await session.close_session()

    def _is_alive(self, session: "Session") -> bool:
        peers = (transport.get_extra_info("peername") for transport in self.asyncio_transports)
        # By identity, since every reverse connection has the same peer.
        return session.is_activated() and any(peer is session.name for peer in peers)


class Session(InternalSession):
    iserver: Sessions
    ports: frozenset[Port] = frozenset()

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        """The certificate that counts is the secure channel's, not one that a request merely names."""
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
