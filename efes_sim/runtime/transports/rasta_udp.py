"""RaSTA over UDP: a frame is a datagram, sent from the port that we listen on."""

import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import trio

from efes_sim.runtime.transports.backlog import Backlog
from efes_sim.runtime.transports.rasta_port import ChannelEnd, RastaPort
from efes_sim.station.config.link import Address

_LARGEST_DATAGRAM = 65_535
_DATAGRAMS_PER_TURN = 64
# Many elements on one port all start at once. The system may grant less.
_RECEIVE_BUFFER = 4 * 1024 * 1024


class UdpPort(RastaPort):
    scheme = "udp"

    def __init__(self, address: Address, plugs: list[ChannelEnd]) -> None:
        super().__init__(plugs)
        self._socket = self.bind(address, socket.SOCK_DGRAM)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        self._origins: dict[ChannelEnd, tuple[str, int]] = {}
        self._told: set[tuple[ChannelEnd, str]] = set()

    def close(self) -> None:
        self._socket.close()

    def send(self, plug: ChannelEnd, frame: bytes) -> None:
        destination = plug.partner if plug.partner.port else self._origins.get(plug)
        try:
            if destination:
                self._socket.sendto(frame, destination)
        except (BlockingIOError, ConnectionError):
            pass
        except OSError as error:
            text = f"cannot send from {self.address} to {plug.partner}: {error.strerror}"
            self._tell_once(plug, "cannot_send", f"{text}. Check {plug.key_of(own=True)}")

    async def receive_forever(self, call: Callable[..., None]) -> None:
        backlog = Backlog(self.plugs[0].end.context)
        while True:
            for _ in range(_DATAGRAMS_PER_TURN):  # A flood must not starve the timers.
                try:
                    frame, origin = self._socket.recvfrom(_LARGEST_DATAGRAM)
                except (BlockingIOError, ConnectionError):
                    backlog.cleared()
                    await trio.lowlevel.wait_readable(self._socket)
                    break
                call(self.deliver, frame, partial(self._note_origin, origin[:2]))
            else:
                backlog.remains()
                await trio.lowlevel.checkpoint()

    def _note_origin(self, origin: tuple[str, int], plug: ChannelEnd) -> None:
        if self._origins.get(plug) == origin:
            return
        self._origins[plug] = origin
        # Some stacks cross their channels, so either of the partner's addresses will do.
        known = [
            plug.partner,
            *(each.of(plug.end.side.partner) for each in plug.end.spec.link.channel_ends()),
        ]
        if plug.partner.port and origin not in known:
            text = f"frames on channel {plug.channel + 1} come from {Address(*origin)}, but ours go to "
            way_out = f"If they do not arrive, change {plug.key_of(own=False)}"
            self._tell_once(plug, "other_address", f"{text}{plug.partner}. {way_out}")

    def _tell_once(self, plug: ChannelEnd, name: str, text: str) -> None:
        if (plug, name) not in self._told:
            self._told.add((plug, name))
            plug.end.diagnose(name, text)
