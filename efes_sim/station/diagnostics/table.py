"""All the data points of an element or part, and where the node set puts them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from efes_sim.elements.io.control import GenericIo
from efes_sim.elements.level_crossing.control import LevelCrossing
from efes_sim.elements.light_signal.control import LightSignal
from efes_sim.elements.point.control import Point
from efes_sim.elements.train_detection.axle_counter import AxleCounter
from efes_sim.elements.train_detection.detection_point import DetectionPoint
from efes_sim.elements.train_detection.system import TrainDetection
from efes_sim.elements.train_detection.track_circuit import TrackCircuit
from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics import kinds
from efes_sim.station.diagnostics.data_point import Owner, SdiPoint
from efes_sim.station.diagnostics.generic import generic_points

# A browse name, and its id in the generic node set.
_Node = tuple[str, int]
_Points = Callable[[ElementSpec, Owner], Iterator[SdiPoint]]


class NodeSetKind(NamedTuple):
    """A kind that the node set does not know has the base types, and lies in the top folders."""

    element_type: _Node = ("FieldElementType", 1008)
    pdi_type: _Node = ("SCI_PDI_Type", 1152)
    product_group: _Node = ("ProductGroupSet", 5009)
    equipment_set: _Node = ("EquipmentSet", 5125)


_KINDS: dict[type, NodeSetKind] = {
    Point: NodeSetKind(
        ("PointType", 1095),
        ("SCI_P_PDI_Type", 1161),
        ("PointProductGroupSet", 5128),
        ("PointEquipmentSet", 5117),
    ),
    LightSignal: NodeSetKind(
        ("LightSignalType", 1080),
        ("SCI_LS_PDI_Type", 1163),
        ("LightSignalProductGroupSet", 5126),
        ("LightSignalEquipmentSet", 5115),
    ),
    TrainDetection: NodeSetKind(
        ("TrainDetectionSystemType", 1077),
        ("SCI_TDS_PDI_Type", 1162),
        ("TrainDetectionSystemProductGroupSet", 5121),
        ("TrainDetectionSystemEquipmentSet", 5092),
    ),
    GenericIo: NodeSetKind(
        ("GenericIOType", 1073),
        ("SCI_IO_PDI_Type", 1164),
        ("InputOutputProductGroupSet", 5123),
        ("GenericIOEquipmentSet", 5113),
    ),
    LevelCrossing: NodeSetKind(
        ("LevelCrossingType", 1130),
        ("SCI_IC_PDI_Type", 1165),
        ("LevelCrossingProductGroupSet", 5124),
        ("LevelCrossingEquipmentSet", 5114),
    ),
}
_ELEMENT_POINTS: dict[type, _Points] = {
    Point: kinds.of_point,
    LightSignal: kinds.of_light_signal,
    GenericIo: kinds.of_io,
    LevelCrossing: kinds.of_level_crossing,
}
# These are components even where one goes by the element's own id.
_COMPONENT_POINTS: dict[type, tuple[_Node, _Points]] = {
    AxleCounter: (("TvpSectionAxleCounterType", 1022), kinds.of_axle_counter),
    TrackCircuit: (("TvpSectionTrackCircuitType", 1023), kinds.of_track_circuit),
    DetectionPoint: (("TrainDetectionPointType", 1062), kinds.of_detection_point),
}


def node_set_kind(spec: ElementSpec) -> NodeSetKind:
    return next((kind for base, kind in _KINDS.items() if issubclass(spec.kind, base)), NodeSetKind())


def sdi_points(spec: ElementSpec, name: str | None = None) -> tuple[SdiPoint, ...]:
    """The points that are read from the variables of the element, or of its part `name`."""
    return tuple(_points(spec, name or spec.id)) if spec.is_field_element else ()


def _points(spec: ElementSpec, name: str) -> Iterator[SdiPoint]:
    own_type = spec.type_of(name)
    if name == spec.id:
        kind = node_set_kind(spec)
        element = Owner("element", spec.id, *kind.element_type)
        pdi = Owner("pdi", kind.pdi_type[0].removesuffix("_Type"), *kind.pdi_type)
        yield from generic_points(spec, element, pdi)
        for base, points in _ELEMENT_POINTS.items():
            if issubclass(own_type, base):
                yield from points(spec, element)
    for base, (node, points) in _COMPONENT_POINTS.items():
        if issubclass(own_type, base):
            yield from points(spec, Owner("component", name, *node))
