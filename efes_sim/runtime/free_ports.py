"""Free loopback ports for one run, which no other run can take meanwhile.

A port that the system has called free may be gone before the program under test binds it. So the ports
come from below the range that systems hand out by themselves, in blocks. The first port of a block stays
bound while the block is in use. That keeps every other efes-sim on this host out of the block.
"""

import socket
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from random import SystemRandom

from efes_sim.base.files import InputError
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.station.config import Station
from efes_sim.station.config.link import LOOPBACK, Address, LinkSettings

_BLOCK_SIZE = 8
_BLOCKS = range(20_000, 30_000, _BLOCK_SIZE)


class FreePorts:
    """Moves stations to free ports. What shared an address before shares one afterwards.

    With `only_open`, it replaces only the ports that a station leaves open, by giving 0.
    """

    def __init__(self, *, only_open: bool = False) -> None:
        self._only_open = only_open
        self._guards: list[socket.socket] = []
        self._unused = _ports_of_free_blocks(self._guards)
        self._ports: dict[Hashable, int] = {}

    def move(self, station: Station) -> Station:
        """Return the station with its new addresses. Raises InputError if no port is free."""
        elements = {
            name: replace(spec, link=self._move_link(spec.link)) for name, spec in station.elements.items()
        }
        opcua = station.opcua
        if opcua and not self._only_open:
            opcua = opcua.model_copy(update={"endpoint": f"opc.tcp://{LOOPBACK}:{self._port('opcua')}"})
        return replace(station, elements=elements, opcua=opcua)

    def close(self) -> None:
        while self._guards:
            self._guards.pop().close()

    def _move_link(self, link: LinkSettings) -> LinkSettings:
        if link.is_rasta:
            return self._move_channels(link)
        if link.is_grpc:
            return self._move_grpc(link)
        if not self._only_open:
            return link.model_copy(update={"endpoint": f"tcp://{LOOPBACK}:{self._port(link.endpoint)}"})
        if link.endpoint.startswith("tcp://") and link.endpoint.endswith(":0"):
            return link.model_copy(update={"endpoint": f"{link.endpoint[:-1]}{self._port(link.endpoint)}"})
        return link

    def _move_grpc(self, link: LinkSettings) -> LinkSettings:
        host, port = link.grpc_address
        if port and self._only_open:
            return link
        moved = Address(host if self._only_open else LOOPBACK, self._port((link.endpoint, link.listens)))
        return link.model_copy(update={"endpoint": str(moved)})

    def _move_channels(self, link: LinkSettings) -> LinkSettings:
        changes = {}
        for side in BOTH_SIDES:
            addresses = []
            for index, ends in enumerate(link.channel_ends()):
                host, port = address = ends.of(side)
                # A client needs no port that is known, since its server answers to where frames come from.
                if not port and side is not link.rasta_client:
                    port = self._port((link.socket_settings, host, side, index))
                elif port and not self._only_open:
                    port = self._port((link.ip_protocol, address))
                addresses.append(Address(host if self._only_open else LOOPBACK, port))
            changes[f"{side}_addresses"] = tuple(addresses)
        return link.model_copy(update=changes)

    def _port(self, place: Hashable) -> int:
        if place not in self._ports:
            self._ports[place] = next(self._unused)
        return self._ports[place]


def _ports_of_free_blocks(guards: list[socket.socket]) -> Iterator[int]:
    first = SystemRandom().randrange(len(_BLOCKS))
    for block in (*_BLOCKS[first:], *_BLOCKS[:first]):
        if guard := _bound(block, socket.SOCK_STREAM):
            guards.append(guard)
            yield from filter(_is_free, range(block + 1, block + _BLOCK_SIZE))
    raise InputError(
        f"too few ports from {_BLOCKS.start} to {_BLOCKS.stop - 1} are free on {LOOPBACK}\n"
        "Lower --jobs, or let elements share an endpoint."
    )


def _is_free(port: int) -> bool:
    for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
        probe = _bound(port, kind)
        if probe is None:
            return False
        probe.close()
    return True


def _bound(port: int, kind: socket.SocketKind) -> socket.socket | None:
    made = socket.socket(socket.AF_INET, kind)
    with suppress(OSError):
        made.bind((LOOPBACK, port))
        return made
    made.close()
    return None
