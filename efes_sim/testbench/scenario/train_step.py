"""Reads and plays the `train` action. efes_sim.railway.scripted_train says what the train does."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.railway.scripted_train import DetectorInput, ScriptedTrain, TrackDetector, TrainSettings
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.step import Act, not_possible


@dataclass(frozen=True)
class Train(Act):
    """Start a train over `sections`, listed in the order in which it meets them."""

    keyword = "do"
    train: ScriptedTrain

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        settings = node.parse_beside(("action", "sections"), TrainSettings)
        way = _read_way(node, station)
        if settings is None or way is None:
            return None
        train = ScriptedTrain(settings, way)
        if train.clears_between_axles:
            node.at("axle_gap").warn(
                "the axles are further apart than a section is long, so it clears between them",
                'Give a shorter "axle_gap" or a longer "time_per_section".',
            )
        return cls(train)

    def needs(self, station: Station) -> Collection[Side]:
        return (Side.ELEMENT,)

    def perform(self, simulation: Simulation) -> None:
        if Side.ELEMENT not in simulation.sides:
            element = self.train.way[0].element
            raise not_possible(element, f"a simulated {element} for the train", "it is an outside program")
        for passage in self.train.passages():
            simulation.agenda.call_later(passage.delay, _apply, simulation, passage.inputs)


def detectors_of(spec: ElementSpec) -> list[str]:
    """Return the ids that a train can run over. An element that lists no parts may be a section itself."""
    return [name for name in (spec.id, *spec.parts) if spec.type_of(name).axle_actions]


def _apply(simulation: Simulation, inputs: list[DetectorInput]) -> None:
    for element, name, action, arguments in inputs:
        simulation.connections[element].ends[Side.ELEMENT].act(name, action, dict(arguments))


def _read_way(node: YamlNode, station: Station) -> list[TrackDetector] | None:
    listed = node.get("sections")
    if listed is None or not listed.data:
        node.missing(
            "sections", 'a train needs "sections"', "For example: {action: train, sections: [T1, T2]}"
        )
        return None
    if station.unreadable:  # The ids inside a faulty element are not known, and it has been reported.
        return None
    known = {
        name: TrackDetector(spec.id, name, spec.type_of(name))
        for spec in station.elements.values()
        for name in detectors_of(spec)
    }
    if not known:
        listed.error("this station has nothing that detects a train", "Add {type: train_detection} to it.")
        return None
    entries = listed.items() if isinstance(listed.data, list) else [listed]
    chosen = [entry.choose(known, "section or detection point", exact=True) for entry in entries]
    return None if None in chosen else [known[name] for name in chosen if name]
