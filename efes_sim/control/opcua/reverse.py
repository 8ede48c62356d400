"""Reverse connect (OPC 10000-6, 7.1.3), which asyncua lacks. Both halves use its private parts."""

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import suppress

from asyncua import Client
from asyncua.client.ua_client import UaClientState
from asyncua.server.binary_server_asyncio import BinaryServer

from efes_sim.station.config.opcua import Address

_HEADER = struct.Struct("<4sI")
_REVERSE_HELLO = b"RHEF"
_LONGEST_HELLO = _HEADER.size + 2 * (4 + 4096)
_PAUSE_SECONDS = 0.25
_PATIENCE_SECONDS = 5


def reverse_hello(server_uri: str, endpoint: str) -> bytes:
    body = b"".join(struct.pack("<i", len(text)) + text for text in (server_uri.encode(), endpoint.encode()))
    return _HEADER.pack(_REVERSE_HELLO, _HEADER.size + len(body)) + body


async def dial_forever(server: BinaryServer, mdm: Address, hello: bytes, wanted: Callable[[], bool]) -> None:
    """Dial the MDM whenever it is wanted. One connection serves all elements for as long as it lasts."""
    transport: asyncio.Transport | None = None
    while True:
        if wanted() and (transport is None or transport.is_closing()):
            with suppress(OSError):
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    transport, _ = await asyncio.get_running_loop().create_connection(
                        server._make_protocol, *mdm
                    )
                transport.write(hello)
        await asyncio.sleep(_PAUSE_SECONDS)


def listen(address: Address) -> socket.socket:
    listener = socket.create_server(
        address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET
    )
    listener.setblocking(False)
    return listener


async def accept(listener: socket.socket) -> socket.socket:
    """Return the next caller that sends a ReverseHello."""
    while True:
        caller, _ = await asyncio.get_running_loop().sock_accept(listener)
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await _read_hello(caller)
            return caller
        except (OSError, ValueError):
            caller.close()


def use_socket(client: Client, connected: socket.socket) -> None:
    """Make the client take this connection where it would dial."""

    async def connect_socket() -> None:
        await asyncio.get_running_loop().create_connection(client.uaclient._make_protocol, sock=connected)
        client.uaclient._set_state(UaClientState.SOCKET_OPEN)

    client.connect_socket = connect_socket  # type: ignore[method-assign]


async def _read_hello(caller: socket.socket) -> None:
    kind, size = _HEADER.unpack(await _read(caller, _HEADER.size))
    if kind != _REVERSE_HELLO or size > _LONGEST_HELLO:
        raise ValueError("not a ReverseHello")
    await _read(caller, size - _HEADER.size)


async def _read(caller: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (more := await asyncio.get_running_loop().sock_recv(caller, size - len(data))):
            raise ConnectionResetError
        data += more
    return data
