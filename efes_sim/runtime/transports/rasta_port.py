"""One address of ours, and the RaSTA ends that share it. UDP and TCP differ in how frames get there."""

import errno
import os
import socket
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from efes_protocol.scp.rasta import Cause, Ids, ids_of, is_connection_request
from efes_sim.base.files import InputError
from efes_sim.runtime.socket_errors import socket_error_words
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.station.config.link import Address
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.rasta_end import RastaEnd
from efes_sim.station.links.scp_end import should_log_count

_MOST_IDS_IN_A_HINT = 8


@dataclass(eq=False)
class ChannelEnd:
    """One channel of one end."""

    end: PdiEnd
    scp: RastaEnd
    index: int
    """The number of the channel, counted from 0."""
    partner: Address

    @property
    def expected(self) -> Ids:
        link, side = self.end.spec.link, self.end.side
        return Ids(link.rasta_id_of(side), link.rasta_id_of(side.partner))

    def key_of(self, *, own: bool) -> str:
        return f"link.{self.end.side if own else self.end.side.partner}_addresses"


class RastaPort:
    """Tells its ends apart by the two RaSTA ids in each frame.

    Sending never waits: what cannot leave is lost, as on a cable.
    """

    listens = True
    trouble: str | None = None

    def __init__(self, channels: list[ChannelEnd]) -> None:
        self.address = ""
        self.junk: Counter[str] = Counter()
        self.channels = channels
        self._channels_by_ids = {channel.expected: channel for channel in channels}
        self._first = channels[0]
        # The links on one socket have the same socket settings.
        self._link = self._first.end.spec.link
        self.scheme = self._link.transport

    def bind(self, address: Address, kind: socket.SocketKind, *, listen: bool = False) -> socket.socket:
        try:
            bound = bound_socket(address, kind, listen=listen, dscp=self._link.dscp)
        except OSError as error:
            in_use = error.errno == errno.EADDRINUSE
            way_out = "Stop the program that has it, or change" if in_use else "Check"
            reason = socket_error_words(error)
            raise InputError(
                f"cannot use {self.scheme}://{address}: {reason}. {way_out} {self._first.key_of(own=True)}."
            ) from error
        self.bound = Address(*bound.getsockname()[:2])
        self.address = f"{self.scheme}://{self.bound}"
        return bound

    def receive(
        self, buffer: ReceiveBuffer, note_origin: Callable[[ChannelEnd], object], frame: bytes
    ) -> None:
        """Queue a frame for its end. `note_origin` lets that end answer to where the frame came from."""
        ids = ids_of(frame)
        if ids in self._channels_by_ids:
            channel = self._channels_by_ids[ids]
            buffer.add(channel.end, len(frame), self._deliver, channel, frame, note_origin)
        else:
            buffer.add(None, len(frame), self._turn_away, frame, ids)

    def _deliver(
        self, channel: ChannelEnd, frame: bytes, note_origin: Callable[[ChannelEnd], object]
    ) -> None:
        # A second client with the same ids must not draw the first one's frames to itself.
        if not (channel.scp.connected and is_connection_request(frame)):
            note_origin(channel)
        channel.scp.frames_in.carry(frame, channel.index)

    def count_junk(self, cause: str, explain: Callable[[], str]) -> None:
        self.junk[cause] += 1
        if should_log_count(count := self.junk[cause]):
            self._first.end.context.trace.record(
                None, "discard", {"what": "frame", "cause": cause, "hint": explain(), "count": count}
            )

    def _turn_away(self, frame: bytes, ids: Ids | None) -> None:
        meant = self._likeliest(ids)
        channel = meant or self._first
        if channel.end.partner_is_outside:  # Our own frames are traced as they are sent.
            channel.scp.record_frame(channel.end.side.partner, frame, channel.index)
        cause = Cause.ADDRESS if ids else Cause.LENGTH
        if meant:
            meant.scp.turn_away(frame, cause)
        else:
            self.count_junk(cause.value, partial(self._describe_stranger, ids))

    def _likeliest(self, ids: Ids | None) -> ChannelEnd | None:
        """Return the only end here, or the only one that has one of the frame's ids in the right place.

        Of several, it is the only one that has never been connected.
        """
        if len(self.channels) == 1:
            return self._first
        if ids is None:
            return None
        near = [
            channel
            for own, channel in self._channels_by_ids.items()
            if own.receiver == ids.receiver or own.sender == ids.sender or own == ids[::-1]
        ]
        if len(near) > 1:
            near = [channel for channel in near if not channel.scp.connections_made]
        return near[0] if len(near) == 1 else None

    def _describe_stranger(self, ids: Ids | None) -> str:
        if ids is None:
            return "this is not a RaSTA frame"
        fitting = [
            f"{own.sender:#x} to {own.receiver:#x} ({channel.end.spec.id})"
            for own, channel in list(self._channels_by_ids.items())[:_MOST_IDS_IN_A_HINT]
        ]
        more = " ..." if len(self.channels) > _MOST_IDS_IN_A_HINT else ""
        return (
            f"the frame is from RaSTA id {ids.sender} ({ids.sender:#x}) to {ids.receiver} "
            f"({ids.receiver:#x}); on {self.address} these would fit: {', '.join(fitting)}{more}"
        )


def bound_socket(
    address: Address, kind: socket.SocketKind, *, listen: bool = False, dscp: int | None = None
) -> socket.socket:
    made = socket.socket(socket.AF_INET6 if address.is_ipv6 else socket.AF_INET, kind)
    try:
        made.setblocking(False)
        # For a restart within TIME_WAIT. With UDP, or on Windows, it would let two programs share the port.
        if kind is socket.SOCK_STREAM and os.name == "posix":
            made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if dscp is not None:
            _mark_packets(made, dscp)
        made.bind(address)
        if listen:
            made.listen()
    except OSError:
        made.close()
        raise
    return made


def _mark_packets(made: socket.socket, dscp: int) -> None:
    """Eu.PoS.1164. The DSCP is the upper six bits of its byte. Accepted connections inherit it."""
    with suppress(OSError):  # Windows leaves the marking to its own policies.
        if made.family is socket.AF_INET6:
            made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, dscp << 2)
        else:
            made.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
