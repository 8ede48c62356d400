"""The simulated elements as trains meet them."""

from collections.abc import Mapping
from typing import Any

from efes_sim.base.sides import Side
from efes_sim.elements.behaviour import Part
from efes_sim.station.config import Station
from efes_sim.station.connection import Connection
from efes_sim.station.ends import FieldElement


class SimulatedField:
    """Gives trains the true state of the elements, and hands their wheels to the detectors."""

    def __init__(self, station: Station, connections: Mapping[str, Connection]) -> None:
        ends = {name: connections[spec.id].ends[Side.ELEMENT] for name, spec in station.owners.items()}
        self._ends = {name: end for name, end in ends.items() if isinstance(end, FieldElement)}

    def true_state(self, name: str) -> str | None:
        return self._ends[name].behaviour.true_state()

    def type_of(self, name: str) -> type[Part]:
        return self._ends[name].spec.type_of(name)

    def act(self, name: str, action: str, arguments: Mapping[str, Any]) -> None:
        self._ends[name].act(name, action, arguments)
