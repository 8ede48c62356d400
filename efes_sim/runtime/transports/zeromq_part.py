"""A ZeroMQ socket on Trio, with no thread and no polling."""

import errno
import socket
from collections.abc import Callable
from contextlib import suppress

import trio
import zmq

from efes_sim.base.files import InputError
from efes_sim.runtime.transports.backlog import Backlog

# Far above any frame, so that junk is counted rather than costing its sender the whole socket.
_MAX_MESSAGE_SIZE = 64 * 1024
_MESSAGES_PER_TURN = 64
_FAREWELL_MS = 100

# Plain integers: pyzmq's flag enums are slow to combine.
_POLLIN, _POLLOUT, _NOBLOCK = int(zmq.POLLIN), int(zmq.POLLOUT), int(zmq.NOBLOCK)
_NOBLOCK_MORE = _NOBLOCK | int(zmq.SNDMORE)
_EVENTS, _RCVMORE = int(zmq.EVENTS), int(zmq.RCVMORE)


class ZeroMqSocket:
    """The one owner of a socket. Sending never blocks: what cannot leave is lost, as on a cable."""

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", socket_type: int, queue_length: int
    ) -> None:
        self._socket = context.socket(socket_type)
        self._socket.linger = 0
        self._socket.immediate = True  # Or frames from an outage would reach the restarted peer.
        self._socket.maxmsgsize = _MAX_MESSAGE_SIZE
        self._socket.sndhwm = self._socket.rcvhwm = queue_length
        self._waiting: trio.CancelScope | None = None

    def bind(self, endpoint: str) -> str:
        """Listen, and return the endpoint with its real port."""
        self._socket.ipv6 = "[" in endpoint
        try:
            if endpoint.startswith("ipc://") and _is_listening(endpoint.removeprefix("ipc://")):
                raise zmq.ZMQError(errno.EADDRINUSE)  # ZeroMQ would take the path from its owner.
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            in_use = error.errno == errno.EADDRINUSE
            way_out = "Stop the program that has it, or change" if in_use else "Check"
            reason = zmq.strerror(error.errno or errno.EINVAL).lower()
            raise InputError(f"cannot listen on {endpoint}: {reason}. {way_out} link.endpoint.") from error
        return self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def connect(self, endpoint: str) -> None:
        self._socket.ipv6 = "[" in endpoint
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot connect to {endpoint}: {error.strerror}. Check link.endpoint."
            ) from error

    async def wait_for_peer(self) -> None:
        while not self._events() & _POLLOUT:
            await trio.lowlevel.wait_readable(self._socket.fileno())

    def send(self, message: bytes, peer: bytes | None = None) -> None:
        with suppress(zmq.Again):
            if peer is not None:
                self._socket.send(peer, _NOBLOCK_MORE)
            self._socket.send(message, _NOBLOCK)
        # The descriptor signals a change, not a backlog, and a send can swallow that signal.
        if self._waiting is not None and self._events() & _POLLIN:
            self._waiting.cancel()
            self._waiting = None

    async def receive_forever(self, deliver: Callable[[list[bytes]], None], backlog: Backlog) -> None:
        descriptor = self._socket.fileno()
        while True:
            for _ in range(_MESSAGES_PER_TURN):
                if not self._events() & _POLLIN:
                    backlog.cleared()
                    with trio.CancelScope() as self._waiting:
                        await trio.lowlevel.wait_readable(descriptor)
                    self._waiting = None
                    break
                deliver(self._receive_parts())
            else:
                backlog.remains()
                await trio.lowlevel.checkpoint()  # A flood must not starve the timers.

    def _receive_parts(self) -> list[bytes]:
        parts = [self._socket.recv(_NOBLOCK)]
        while self._socket.get(_RCVMORE):
            parts.append(self._socket.recv(_NOBLOCK))
        return parts

    def _events(self) -> int:
        return int(self._socket.get(_EVENTS))

    def close(self) -> None:
        self._socket.close(linger=_FAREWELL_MS)


def _is_listening(path: str) -> bool:
    if not hasattr(socket, "AF_UNIX"):
        return False
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        with suppress(OSError):
            return probe.connect_ex(path) == 0
    return False
