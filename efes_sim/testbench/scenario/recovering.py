"""The step `recover`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from efes_protocol.units import MILLISECOND
from efes_sim.base.files import Section
from efes_sim.checks.recovery import Recovery
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import Cursor
from efes_sim.testbench.scenario.step import Step, StepFailedError, read_target

# How often the operator looks.
_GLANCE = 250 * MILLISECOND


@dataclass(frozen=True)
class Recover(Step):
    """Lift the faults of an `element`, or of `all`, and demand that the connections come back."""

    keyword = "recover"
    elements: tuple[str, ...]

    @classmethod
    def read(cls, section: Section, station: Station) -> Self | None:
        if str(section.data).casefold() == "all":
            return cls(tuple(station.elements))
        target = read_target(section, ("element",), station)
        if target is None:
            return None
        section.fields(("element",))
        return cls((target[2].id,))

    @property
    def explained_by(self) -> tuple[str, ...]:
        return self.elements

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        for name in self.elements:
            simulation.faults.lift(name, name)
        waiting = {name: Recovery(simulation.connections[name]) for name in self.elements}
        while waiting := {name: each for name, each in waiting.items() if not each.attend()}:
            for name, recovery in waiting.items():
                if violation := recovery.overdue():
                    raise StepFailedError(name, violation.expected, violation.instead, violation.cause)
            yield simulation.agenda.now + _GLANCE
