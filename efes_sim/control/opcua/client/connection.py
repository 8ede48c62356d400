"""Connects to a server as an MDM, either way round, and words what can go wrong."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from efes_sim.base.files import InputError
from efes_sim.control.opcua import names, reverse
from efes_sim.control.opcua.certificates import Identity, read_certificate
from efes_sim.control.opcua.status import reason
from efes_sim.station.config.opcua import Address

_ANSWER_SECONDS = 20
# A server keeps silent when it cannot decrypt the first request.
_HANDSHAKE_SECONDS = 8
_FAREWELL_SECONDS = 2
_NEEDS_SECURITY = "it wants security: give --server-certificate"
_EXPLANATIONS = {
    "BadCertificateUntrusted": "it does not trust {certificate}: copy that file into its trust folder",
    "BadCertificateTimeInvalid": "{certificate} has expired: remove it and its key to have new ones made",
    "BadSecurityPolicyRejected": _NEEDS_SECURITY,
}


@dataclass(frozen=True)
class ServerAccess:
    """How to reach a server. With a `server_certificate`, all is signed and encrypted."""

    address: Address
    listens: bool
    server_certificate: Path | None
    certificate: Path
    # How long to wait for the server to call, and for each state of an element.
    wait_seconds: float


def run_connected(
    access: ServerAccess, tell: Callable[[str], None], job: Callable[[Client], Awaitable[None]]
) -> None:
    """Connect, run the job on an event loop of its own, and disconnect."""

    async def main() -> None:
        async with connected(access, tell) as client:
            await job(client)

    asyncio.run(main())


@asynccontextmanager
async def connected(access: ServerAccess, tell: Callable[[str], None]) -> AsyncIterator[Client]:
    """Hold a session with the server. Whatever goes wrong with the connection raises InputError."""
    client = Client(str(access.address), timeout=_ANSWER_SECONDS, watchdog_intervall=_ANSWER_SECONDS)
    client.name = client.description = "efes-sim mdm"
    client.application_uri, client.session_timeout = names.CLIENT_URI, 60_000
    client.product_uri = names.PRODUCT_URI
    if access.server_certificate:
        _secure(client, access, tell)
    if access.listens:
        reverse.use_socket(client, await _await_call(access, tell))
    try:
        async with asyncio.timeout(_HANDSHAKE_SECONDS):
            await client.connect()
    except (OSError, UaError) as error:
        raise InputError(f"cannot connect to {access.address}: {_explain(error, access)}") from None
    try:
        yield client
    except (ConnectionError, TimeoutError, UaError) as error:
        raise InputError(f"lost the connection to the server ({type(error).__name__})") from None
    finally:
        with suppress(OSError):
            async with asyncio.timeout(_FAREWELL_SECONDS):
                await client.disconnect()


def _secure(client: Client, access: ServerAccess, tell: Callable[[str], None]) -> None:
    assert access.server_certificate is not None
    server = read_certificate(access.server_certificate)
    own = Identity(access.certificate, names.CLIENT_URI)
    if own.is_new:
        tell(f"made the certificate {access.certificate}")
    policy: Any = SecurityPolicyBasic256Sha256(  # type: ignore[no-untyped-call]
        server, own.certificate, own.key, ua.MessageSecurityMode.SignAndEncrypt
    )
    client.application_uri = own.uri
    client.security_policy = client.uaclient.security_policy = policy


async def _await_call(access: ServerAccess, tell: Callable[[str], None]) -> socket.socket:
    try:
        listener = reverse.listen(access.address)
    except OSError as error:
        raise InputError(f"cannot listen on {access.address}: {reason(error)}") from None
    with listener:
        address = access.address._replace(port=listener.getsockname()[1])
        tell(f"listening on {address}")
        try:
            async with asyncio.timeout(access.wait_seconds):
                return await reverse.accept(listener)
        except TimeoutError:
            why = "An element calls only when it is ready for a data update."
            raise InputError(f"no server called {address} within {access.wait_seconds:g}s. {why}") from None


def _explain(error: Exception, access: ServerAccess) -> str:
    if isinstance(error, UaStatusCodeError):
        name = type(error).__name__
        return f"{_EXPLANATIONS.get(name, 'it refuses').format(certificate=access.certificate)} ({name})"
    if isinstance(error, ConnectionRefusedError):
        return 'nothing listens there. Serve a station that has "opcua".'
    if isinstance(error, OSError) and error.errno:
        return reason(error)
    if access.server_certificate:
        return f"no secure channel came about. Does it use security, with {access.server_certificate}?"
    # asyncua raises its base error here, with neither a class nor a status code that would tell.
    return _NEEDS_SECURITY if "No matching endpoints" in str(error) else "it does not answer in OPC UA"
