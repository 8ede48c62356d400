"""A train that runs over a list of detectors at a fixed pace, whatever the signals show.

The sections lie end to end. A border is the place before the first section, between two, or after the last.
Each axle reaches one border after the other, and the detectors at that border are told of it.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import Duration, Model, PositiveDuration
from efes_sim.elements.behaviour import Part
from efes_sim.elements.train_detection.settings import Axles


class TrainSettings(Model):
    axles: Axles = 4
    """How many axles the train has."""
    time_per_section: PositiveDuration = 5 * SECOND
    """How long one axle takes from one end of a section to the other."""
    axle_gap: Duration = 200 * MILLISECOND
    """The time from one axle to the next."""
    direction: Literal["reference", "against_reference"] = "reference"
    """What detection points see, and at which end the train enters a section."""


class TrackDetector(NamedTuple):
    """A section or a detection point on the train's way."""

    element: str
    name: str
    type: type[Part]


class DetectorInput(NamedTuple):
    """An action at the detector `name`, which belongs to `element`."""

    element: str
    name: str
    action: str
    arguments: Mapping[str, Any]


class AxleAtBorder(NamedTuple):
    delay: int
    """The time since the train has started."""
    inputs: list[DetectorInput]


class ScriptedTrain:
    """The timetable of one train's axles. It has no clock: its caller schedules the `passages`."""

    def __init__(self, settings: TrainSettings, way: Iterable[TrackDetector]) -> None:
        self.settings = settings
        self.way = tuple(way)

    @property
    def clears_between_axles(self) -> bool:
        """Whether one axle has left a section before the next enters it."""
        return self.settings.axles > 1 and self.settings.axle_gap > self.settings.time_per_section

    def passages(self) -> Iterator[AxleAtBorder]:
        """Yield border by border, and at each border axle by axle."""
        for border, inputs in enumerate(self._borders()):
            for axle in range(self.settings.axles):
                delay = border * self.settings.time_per_section + axle * self.settings.axle_gap
                yield AxleAtBorder(delay, inputs)

    def _borders(self) -> list[list[DetectorInput]]:
        """Return what an axle causes at each border."""
        borders: list[list[DetectorInput]] = [[]]
        leaving: list[DetectorInput] = []
        for detector in self.way:
            on_entry, on_exit = detector.type.axle_actions[self.settings.direction]
            borders[-1].append(DetectorInput(detector.element, detector.name, *on_entry))
            if on_exit is None:  # A detection point has no length, so it lies on the border.
                continue
            # An axle enters a section before it leaves the one behind, so that the train is never lost.
            borders[-1] += leaving
            leaving = [DetectorInput(detector.element, detector.name, *on_exit)]
            borders.append([])
        borders[-1] += leaving
        return borders
