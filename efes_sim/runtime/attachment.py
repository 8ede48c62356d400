"""The ways in which the simulated ends can reach their partners."""

from collections.abc import Callable, Hashable
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Violation
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.simulation import Simulation

if TYPE_CHECKING:
    from efes_sim.runtime.transports import Transport


class Attachment:
    """How frames leave and reach a simulation. This base class carries none, which is what replay needs."""

    needs_real_time = False
    in_lockstep = False

    @property
    def agenda(self) -> Agenda | None:
        """The agenda of a partner that shares the simulation's time."""
        return None

    def connect(self, simulation: Simulation, report: Callable[[Violation], object]) -> None:
        """Lay the links that need no socket. `report` gets what goes wrong with a program on them."""

    def open(self, simulation: Simulation) -> AbstractAsyncContextManager[list["Transport"]]:
        """Open the sockets. Raises InputError if one cannot be opened."""
        return nullcontext([])


@dataclass(frozen=True)
class InMemory(Attachment):
    """Frames cross the agenda, and take the link's `delay`. It works under every clock.

    With a `partner`, the other side is that second simulation. Its owner starts it.
    """

    partner: Simulation | None = None

    @property
    def agenda(self) -> Agenda | None:
        return self.partner.agenda if self.partner else None

    def connect(self, simulation: Simulation, report: Callable[[Violation], object]) -> None:
        join_in_memory(simulation, self.partner)


@dataclass(frozen=True)
class Sockets(Attachment):
    """Frames cross ZeroMQ, UDP or TCP, at the station's addresses or at free loopback ports."""

    needs_real_time = True
    ephemeral_ports: bool = False

    def open(self, simulation: Simulation) -> AbstractAsyncContextManager[list["Transport"]]:
        from efes_sim.runtime.transports import open_transports

        return open_transports(simulation, self.ephemeral_ports)


def join_in_memory(simulation: Simulation, partner: Simulation | None = None) -> None:
    """Lay a virtual link for each connection, inside one simulation or between two on one agenda."""
    for name, connection in simulation.connections.items():
        ends = connection.ends | (partner or simulation).connections[name].ends
        for side in Side:
            wire = Wire(simulation.agenda, connection.spec.link.delay, ends[side.partner].scp.frames_in)
            ends[side].scp.frames_out.connect(wire.carry)


@dataclass(slots=True)
class Wire:
    """One direction of a virtual link."""

    agenda: Agenda
    delay: int
    end: Pipeline

    def carry(self, frame: bytes, path: Hashable) -> None:
        self.agenda.call_at(self.agenda.now + self.delay, self.end.carry, frame, path)
