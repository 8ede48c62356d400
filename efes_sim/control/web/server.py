"""Serves an app with Hypercorn, beside the station's other tasks.

Hypercorn shields its writes from cancellation, so a client that stops reading would hold up the end of
the program. Hence the connections are accepted here, where they can be closed under it.
"""

import logging
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, cast

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ConnectionState
from starlette.types import ASGIApp

from efes_sim.base.files import InputError
from efes_sim.control.web.access import Access
from efes_sim.runtime.socket_errors import socket_error_words

_log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(app: ASGIApp, access: Access) -> AsyncIterator[str]:
    """Serve the app and yield its URL. An endpoint can end its connection with `request.state.hang_up()`."""
    config = Config()
    config.errorlog, config.include_server_header = _log, False
    # At its limit, Hypercorn ends an HTTP/2 connection with requests unanswered and event streams open.
    config.keep_alive_max_requests = sys.maxsize
    with _listen(access) as listening:
        listener = trio.SocketListener(listening)
        async with trio.open_nursery() as nursery:
            await nursery.start(trio.serve_listeners, partial(_serve_connection, app, config), [listener])
            try:
                yield _url(*listening.getsockname()[:2])
            finally:
                nursery.cancel_scope.cancel()


def _listen(access: Access) -> trio.socket.SocketType:
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        address = socket.getaddrinfo(access.host, access.port, family, socket.SOCK_STREAM)[0][4]
        return trio.socket.from_stdlib_socket(socket.create_server(address, family=family))
    except (OSError, UnicodeError) as error:
        why = "there is no such host"
        if not isinstance(error, socket.gaierror | UnicodeError):
            why = socket_error_words(error)
        raise InputError(
            f"cannot listen on {_authority(access.host, access.port)}: {why}. Give --http another address."
        ) from None


def _url(host: str, port: int) -> str:
    return "http://" + _authority({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)


def _authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


async def _serve_connection(app: ASGIApp, config: Config, stream: trio.SocketStream) -> None:
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_close_when_cancelled, stream)
            state = ConnectionState({"hang_up": nursery.cancel_scope.cancel})
            wrapped = ASGIWrapper(cast(Any, app))
            await TCPServer(wrapped, config, WorkerContext(None), state, cast(Any, stream)).run()
            nursery.cancel_scope.cancel()
    except* Exception:  # Whatever one client sends, the station goes on.
        _log.debug("a connection to the control API broke", exc_info=True)


async def _close_when_cancelled(stream: trio.SocketStream) -> None:
    try:
        await trio.sleep_forever()
    finally:
        stream.socket.close()
