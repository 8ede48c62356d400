"""RaSTA over UDP: a frame is a datagram, sent from the port that we listen on."""

import socket
from contextlib import suppress
from functools import partial

import trio

from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.rasta_port import ChannelEnd, RastaPort
from efes_sim.runtime.transports.receive_buffer import FRAMES_PER_TURN, Backlog, ReceiveBuffer
from efes_sim.station.config.link import Address

_LARGEST_DATAGRAM = 65_535
# Many elements on one port all start at once. The system may grant less.
_RECEIVE_BUFFER = 4 * 1024 * 1024


class UdpPort(RastaPort):
    def __init__(self, address: Address, channels: list[ChannelEnd]) -> None:
        super().__init__(channels)
        self._socket = self.bind(address, socket.SOCK_DGRAM)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        self._origins: dict[ChannelEnd, tuple[str, int]] = {}
        self._told: set[tuple[ChannelEnd, str]] = set()

    def close(self) -> None:
        self._socket.close()

    def send(self, channel: ChannelEnd, frame: bytes) -> None:
        destination = channel.partner if channel.partner.port else self._origins.get(channel)
        try:
            if destination:
                self._socket.sendto(frame, destination)
        except (BlockingIOError, ConnectionError):
            pass
        except OSError as error:
            text = f"cannot send from {self.address} to {channel.partner}: {socket_error_words(error)}"
            self._tell_once(channel, "cannot_send", f"{text}. Check {channel.key_of(own=True)}")

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        backlog = Backlog(self.channels[0].end.context)
        while True:
            await buffer.wait_to_read()
            for _ in range(FRAMES_PER_TURN):  # A flood must not starve the timers.
                try:
                    frame, origin = self._socket.recvfrom(_LARGEST_DATAGRAM)
                except (BlockingIOError, ConnectionError):
                    backlog.cleared()
                    await trio.lowlevel.wait_readable(self._socket)
                    break
                self.receive(buffer, partial(self._note_origin, origin[:2]), frame)
            else:
                backlog.remains()
                await trio.lowlevel.checkpoint()

    def _note_origin(self, origin: tuple[str, int], channel: ChannelEnd) -> None:
        if self._origins.get(channel) == origin:
            return
        self._origins[channel] = origin
        # Some stacks cross their channels, so either of the partner's addresses will do.
        known = [
            channel.partner,
            *(ends.of(channel.end.side.partner) for ends in channel.end.spec.link.channel_ends()),
        ]
        if channel.partner.port and origin not in known:
            text = f"frames on channel {channel.index + 1} come from {Address(*origin)}, but ours go to "
            way_out = f"If they do not arrive, change {channel.key_of(own=False)}"
            self._tell_once(channel, "other_address", f"{text}{channel.partner}. {way_out}")

    def _tell_once(self, channel: ChannelEnd, name: str, text: str) -> None:
        if (channel, name) not in self._told:
            self._told.add((channel, name))
            channel.end.diagnose(name, text)
