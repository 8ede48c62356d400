"""Opens the sockets of a simulation's gRPC ends. Only a station that has some imports this, and so h2."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.runtime.transports.grpc.dialler import GrpcDialler
from efes_sim.runtime.transports.grpc.listener import GrpcListener
from efes_sim.station.config.link import LOOPBACK, Address
from efes_sim.station.ends import PdiEnd
from efes_sim.station.simulation import Simulation


@contextmanager
def open_grpc_transports(
    simulation: Simulation, ephemeral_ports: bool
) -> Iterator[list[GrpcListener | GrpcDialler]]:
    # By the endpoint and the side that listens there. With port 0, each side has a port of its own.
    servers: dict[tuple[Address, Side], list[PdiEnd]] = {}
    clients: dict[tuple[Address, Side], list[PdiEnd]] = {}
    for end in simulation.link_ends():
        if (link := end.spec.link).is_grpc:
            group = servers if end.side is link.grpc_listener else clients
            group.setdefault((link.grpc_address, link.grpc_listener), []).append(end)
    with ExitStack() as stack:
        listeners = {}
        for (address, side), ends in servers.items():
            listener = GrpcListener(Address(LOOPBACK, 0) if ephemeral_ports else address, ends)
            listeners[address, side] = stack.enter_context(closing(listener))
        diallers = []
        for (address, side), ends in clients.items():
            partner = listeners[address, side].bound if (address, side) in listeners else address
            if not partner.port:
                raise InputError(
                    f"cannot connect to {address}: give link.endpoint the port that the {side} listens on"
                )
            diallers.append(stack.enter_context(closing(GrpcDialler(partner.to_dial, ends))))
        yield [*listeners.values(), *diallers]
