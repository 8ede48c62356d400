"""The `train` action: axles that run over sections and detection points, of any number of elements."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import Duration, Model, PositiveDuration, YamlNode
from efes_sim.base.sides import Side
from efes_sim.elements.train_detection import AxleCounter, DetectionPoint
from efes_sim.elements.train_detection.detector import Detector
from efes_sim.elements.train_detection.settings import Axles
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.step import Act, not_possible

# The counting points at which a train enters and leaves a section.
_ENDS = {"reference": ("a", "b"), "against_reference": ("b", "a")}


class TrainSettings(Model):
    axles: Axles = 4
    """How many axles the train has."""
    time_per_section: PositiveDuration = 5 * SECOND
    """How long one axle takes from one end of a section to the other."""
    axle_gap: Duration = 200 * MILLISECOND
    """The time from one axle to the next."""
    direction: Literal["reference", "against_reference"] = "reference"
    """What detection points see, and at which end the train enters a section."""


class _Input(NamedTuple):
    element: str
    name: str
    action: str
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Train(Act):
    """Start a train over `sections`, listed in the order in which it meets them."""

    keyword = "do"
    settings: TrainSettings
    # What an axle does at each border: before the first section, between two, and after the last.
    borders: list[list[_Input]]

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        settings = node.parse_beside(("action", "sections"), TrainSettings)
        route = _read_route(node, station)
        if settings is None or route is None:
            return None
        if settings.axles > 1 and settings.axle_gap > settings.time_per_section:
            node.at("axle_gap").warn(
                "the axles are further apart than a section is long, so it clears between them",
                'Give a shorter "axle_gap" or a longer "time_per_section".',
            )
        return cls(settings, _borders(route, station, settings.direction))

    def needs(self, station: Station) -> Collection[Side]:
        return (Side.ELEMENT,)

    def perform(self, simulation: Simulation) -> None:
        if Side.ELEMENT not in simulation.sides:
            element = self.borders[0][0].element
            raise not_possible(element, f"a simulated {element} for the train", "it is an outside program")
        for number, inputs in enumerate(self.borders):
            for axle in range(self.settings.axles):
                delay = number * self.settings.time_per_section + axle * self.settings.axle_gap
                simulation.agenda.call_later(delay, _cross, simulation, inputs)


def detectors_of(spec: ElementSpec) -> list[str]:
    """The ids that a train can run over. An element that lists no parts may be a section itself."""
    return [name for name in (spec.id, *spec.parts) if issubclass(spec.type_of(name), Detector)]


def _cross(simulation: Simulation, inputs: list[_Input]) -> None:
    for each in inputs:
        simulation.connections[each.element].ends[Side.ELEMENT].act(each.name, each.action, each.arguments)


def _read_route(node: YamlNode, station: Station) -> list[str] | None:
    listed = node.get("sections")
    if listed is None or not listed.data:
        node.missing(
            "sections", 'a train needs "sections"', "For example: {action: train, sections: [T1, T2]}"
        )
        return None
    if station.unreadable:  # The ids inside a faulty element are not known, and it has been reported.
        return None
    known = [name for spec in station.elements.values() for name in detectors_of(spec)]
    if not known:
        listed.error("this station has nothing that detects a train", "Add {type: train_detection} to it.")
        return None
    entries = listed.items() if isinstance(listed.data, list) else [listed]
    chosen = [entry.choose(known, "section or detection point", exact=True) for entry in entries]
    return None if None in chosen else [name for name in chosen if name]


def _borders(route: list[str], station: Station, direction: str) -> list[list[_Input]]:
    """A detection point has no length. An axle enters a section before it leaves the one behind."""
    borders: list[list[_Input]] = [[]]
    leaving: list[_Input] = []
    for name in route:
        spec = station.owners[name]
        part = spec.type_of(name)
        if issubclass(part, DetectionPoint):
            borders[-1].append(_Input(spec.id, name, "pass_wheel", {"direction": direction}))
            continue
        way_in, way_out = ({"at": end} if issubclass(part, AxleCounter) else {} for end in _ENDS[direction])
        borders[-1] += [_Input(spec.id, name, "wheel_in", way_in), *leaving]
        leaving = [_Input(spec.id, name, "wheel_out", way_out)]
        borders.append([])
    borders[-1] += leaving
    return borders
