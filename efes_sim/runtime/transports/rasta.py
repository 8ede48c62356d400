"""Opens the sockets of a simulation's RaSTA ends, and connects each channel to its own."""

from collections.abc import AsyncIterator, Hashable
from contextlib import ExitStack, asynccontextmanager, closing
from functools import partial
from typing import NamedTuple, TypeAlias

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.runtime.transports.rasta_port import ChannelEnd
from efes_sim.runtime.transports.rasta_tcp import TcpDialler, TcpListener, let_last_frames_arrive
from efes_sim.runtime.transports.rasta_udp import UdpPort
from efes_sim.station.config.link import LOOPBACK, Address
from efes_sim.station.links.rasta_end import RastaEnd
from efes_sim.station.simulation import Simulation

Port: TypeAlias = UdpPort | TcpListener | TcpDialler

_ANY_LOOPBACK_PORT = Address(LOOPBACK, 0)


class _Place(NamedTuple):
    """A configured address. Port 0 is another free port for each side, channel and kind of socket."""

    ip_protocol: str
    address: Address
    owner: Hashable


def _place(channel: ChannelEnd, side: Side) -> _Place:
    link = channel.end.spec.link
    address = link.channel_ends()[channel.index].of(side)
    owner = None if address.port else (side, channel.index, link.socket_settings)
    return _Place(link.ip_protocol, address, owner)


def _is_client(channel: ChannelEnd) -> bool:
    return channel.end.spec.link.rasta_client is channel.end.side


def _dials(channel: ChannelEnd) -> bool:
    return channel.end.spec.link.ip_protocol == "tcp" and _is_client(channel)


@asynccontextmanager
async def open_rasta_transports(simulation: Simulation, ephemeral_ports: bool) -> AsyncIterator[list[Port]]:
    channels = [
        ChannelEnd(end, end.scp, index, ends.of(end.side.partner))
        for end in simulation.link_ends()
        if isinstance(end.scp, RastaEnd)
        for index, ends in enumerate(end.spec.link.channel_ends())
    ]
    with ExitStack() as stack:
        listeners = _listen([channel for channel in channels if not _dials(channel)], ephemeral_ports, stack)
        for channel in channels:
            _find_partner(channel, listeners)
        diallers = _diallers(list(filter(_dials, channels)), listeners, ephemeral_ports, stack)
        ports = [*listeners.values(), *diallers]
        _connect_ends(ports)
        try:
            yield ports
        finally:
            await let_last_frames_arrive(diallers)


def _listen(channels: list[ChannelEnd], ephemeral_ports: bool, stack: ExitStack) -> dict[_Place, Port]:
    groups: dict[_Place, list[ChannelEnd]] = {}
    for channel in channels:
        groups.setdefault(_place(channel, channel.end.side), []).append(channel)
    listeners: dict[_Place, Port] = {}
    for place, group in groups.items():
        kind = UdpPort if place.ip_protocol == "udp" else TcpListener
        listeners[place] = kind(_ANY_LOOPBACK_PORT if ephemeral_ports else place.address, group)
        stack.callback(listeners[place].close)
    return listeners


def _find_partner(channel: ChannelEnd, listeners: dict[_Place, Port]) -> None:
    simulated = listeners.get(_place(channel, channel.end.side.partner))
    channel.partner = (simulated.bound if simulated else channel.partner).to_dial
    if not channel.partner.port and _is_client(channel):
        raise InputError(
            f"cannot connect to {channel.partner}: give {channel.key_of(own=False)} the ports that the other "
            "side listens on"
        )


def _diallers(
    channels: list[ChannelEnd], listeners: dict[_Place, Port], ephemeral_ports: bool, stack: ExitStack
) -> list[TcpDialler]:
    groups: dict[tuple[Address, Address], list[ChannelEnd]] = {}
    for channel in channels:
        place = _place(channel, channel.end.side)
        # A port that we listen on, for ends in the other role, cannot be dialled from.
        source = place.address._replace(port=0) if place in listeners else place.address
        groups.setdefault((_ANY_LOOPBACK_PORT if ephemeral_ports else source, channel.partner), []).append(
            channel
        )
    return [stack.enter_context(closing(TcpDialler(source, group))) for (source, _), group in groups.items()]


def _connect_ends(ports: list[Port]) -> None:
    ways: dict[RastaEnd, dict[Hashable, tuple[Port, ChannelEnd]]] = {}
    for port in ports:
        for channel in port.channels:
            ways.setdefault(channel.scp, {})[channel.index] = port, channel
    for scp, by_channel in ways.items():
        scp.frames_out.connect(partial(_send, by_channel))


def _send(by_channel: dict[Hashable, tuple[Port, ChannelEnd]], frame: bytes, path: Hashable) -> None:
    port, channel = by_channel[path]
    port.send(channel, frame)
