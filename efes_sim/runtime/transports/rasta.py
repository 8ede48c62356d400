"""Opens the sockets of a simulation's RaSTA ends, and plugs each channel into its own."""

from collections.abc import Hashable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import NamedTuple, TypeAlias

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.runtime.transports.rasta_port import ChannelEnd
from efes_sim.runtime.transports.rasta_tcp import TcpDialler, TcpListener
from efes_sim.runtime.transports.rasta_udp import UdpPort
from efes_sim.station.config.link import LOOPBACK, Address
from efes_sim.station.links.scp_end import RastaEnd
from efes_sim.station.simulation import Simulation

Port: TypeAlias = UdpPort | TcpListener | TcpDialler

_ANY_PRIVATE_PORT = Address(LOOPBACK, 0)
_WAY_TO_EVERYWHERE = {"0.0.0.0": LOOPBACK, "::": "::1"}


class _Place(NamedTuple):
    """A configured address. Port 0 is another free port for each side and channel."""

    transport: str
    address: Address
    owner: tuple[Side, int] | None


def _place(plug: ChannelEnd, side: Side) -> _Place:
    link = plug.end.spec.link
    address = link.channel_ends()[plug.channel].of(side)
    return _Place(link.transport, address, None if address.port else (side, plug.channel))


def _is_client(plug: ChannelEnd) -> bool:
    return plug.end.spec.link.rasta_client is plug.end.side


def _dials(plug: ChannelEnd) -> bool:
    return plug.end.spec.link.transport == "tcp" and _is_client(plug)


@contextmanager
def open_rasta_transports(simulation: Simulation, private: bool) -> Iterator[list[Port]]:
    plugs = [
        ChannelEnd(end, end.scp, channel, ends.of(end.side.partner))
        for end in simulation.ends()
        if isinstance(end.scp, RastaEnd)
        for channel, ends in enumerate(end.spec.link.channel_ends())
    ]
    with ExitStack() as stack:
        listeners = _listen([plug for plug in plugs if not _dials(plug)], private, stack)
        for plug in plugs:
            _find_partner(plug, listeners)
        ports = [*listeners.values(), *_diallers(list(filter(_dials, plugs)), listeners, private, stack)]
        _connect_ends(ports)
        yield ports


def _listen(plugs: list[ChannelEnd], private: bool, stack: ExitStack) -> dict[_Place, Port]:
    groups: dict[_Place, list[ChannelEnd]] = {}
    for plug in plugs:
        groups.setdefault(_place(plug, plug.end.side), []).append(plug)
    listeners: dict[_Place, Port] = {}
    for place, group in groups.items():
        kind = UdpPort if place.transport == "udp" else TcpListener
        listeners[place] = kind(_ANY_PRIVATE_PORT if private else place.address, group)
        stack.callback(listeners[place].close)
    return listeners


def _find_partner(plug: ChannelEnd, listeners: dict[_Place, Port]) -> None:
    simulated = listeners.get(_place(plug, plug.end.side.partner))
    host, port = simulated.bound if simulated else plug.partner
    plug.partner = Address(_WAY_TO_EVERYWHERE.get(host, host), port)
    if not port and _is_client(plug):
        raise InputError(
            f"cannot connect to {plug.partner}: give {plug.key_of(own=False)} the ports that the other "
            "side listens on"
        )


def _diallers(
    plugs: list[ChannelEnd], listeners: dict[_Place, Port], private: bool, stack: ExitStack
) -> list[Port]:
    groups: dict[tuple[Address, Address], list[ChannelEnd]] = {}
    for plug in plugs:
        place = _place(plug, plug.end.side)
        # A port that we listen on, for ends in the other role, cannot be dialled from.
        source = place.address._replace(port=0) if place in listeners else place.address
        groups.setdefault((_ANY_PRIVATE_PORT if private else source, plug.partner), []).append(plug)
    return [stack.enter_context(closing(TcpDialler(source, group))) for (source, _), group in groups.items()]


def _connect_ends(ports: list[Port]) -> None:
    ways: dict[RastaEnd, dict[Hashable, tuple[Port, ChannelEnd]]] = {}
    for port in ports:
        for plug in port.plugs:
            ways.setdefault(plug.scp, {})[plug.channel] = port, plug
    for scp, by_channel in ways.items():
        scp.frames_out.connect(partial(_send, by_channel))


def _send(by_channel: dict[Hashable, tuple[Port, ChannelEnd]], frame: bytes, route: Hashable) -> None:
    port, plug = by_channel[route]
    port.send(plug, frame)
