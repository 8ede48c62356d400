"""The only owners of SCI sockets."""

from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from typing import Protocol

from efes_sim.runtime.transports.open_files import make_room_for_sockets
from efes_sim.runtime.transports.rasta import open_rasta_transports
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.runtime.transports.zeromq import open_stub_transports
from efes_sim.station.simulation import Simulation


class Transport(Protocol):
    """One socket, and the ends that share it. They send on it directly, and the runtime runs its reader."""

    @property
    def address(self) -> str:
        """Where it listens or connects, with the real port if a free one was asked for."""

    @property
    def listens(self) -> bool: ...

    @property
    def junk(self) -> Counter[str]:
        """How many frames were for no element, by cause."""

    @property
    def trouble(self) -> str | None:
        """Why the last attempt to connect has failed, ours or the partner's, with the way out."""

    async def receive_forever(self, buffer: ReceiveBuffer) -> None:
        """Read frames into the buffer, from which the runtime delivers them."""


@asynccontextmanager
async def open_transports(simulation: Simulation, ephemeral_ports: bool) -> AsyncIterator[list[Transport]]:
    """Plug every simulated end into its socket. Raises InputError if one cannot be opened."""
    make_room_for_sockets(simulation)
    async with (
        open_rasta_transports(simulation, ephemeral_ports) as rasta,
        open_stub_transports(simulation, ephemeral_ports) as stub,
    ):
        with _open_grpc(simulation, ephemeral_ports) as grpc:
            yield [*stub, *rasta, *grpc]


def _open_grpc(simulation: Simulation, ephemeral_ports: bool) -> AbstractContextManager[Sequence[Transport]]:
    if not any(spec.link.is_grpc for spec in simulation.station.elements.values()):
        return nullcontext(())
    from efes_sim.runtime.transports.grpc import open_grpc_transports

    return open_grpc_transports(simulation, ephemeral_ports)
