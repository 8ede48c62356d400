"""The data points that the EULYNX node set defines for sections and detection points."""

from collections.abc import Iterator

from efes_sim.elements.sdi import (
    Members,
    NodeName,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    SdiPoint,
    enumeration,
)
from efes_sim.elements.train_detection.settings import TrainDetectionSettings

_OCCUPANCY = enumeration(
    "OccupancyStatus",
    3126,
    "Unknown Vacant Occupied Disturbed WaitingForASweepingTrain WaitingForAnAcknowledgement "
    "SweepingTrainDetected",
)
_ABLE_TO_CLEAR = enumeration("AbilityToFCStatus", 3117, "Unknow NotAble Able")
_TRACK_CIRCUIT = enumeration(
    "TvpSectionStatusTrackCircuit", 3113, "Unknow Vacant Occupied TechnicallyDisturbed"
)
_POWER = enumeration("TvpSectionPowerSupplyStatus", 3129, "Unknown Ok Nok")
_PASSING = enumeration("PassingStatus", 3138, "Unknown NotPassed Passed Disturbed")
_DIRECTION = enumeration(
    "DirectionOfPassing", 3135, "Unknown InReferenceDirection AgainstReferenceDirection WithoutDirection"
)


def _of_axle_counter(settings: TrainDetectionSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    own = Members(owner)
    waiting = ("waiting_for_sweeping_train", "waiting_for_acknowledgement", "sweeping_train_detected")
    names = dict(zip(("vacant", "occupied", "disturbed", *waiting), _OCCUPANCY.names[1:], strict=True))
    yield own.state("OccupancyStatus", 6775, _OCCUPANCY, "occupancy", **names)
    yield own.state("AbilitytoFCStatus", 6781, _ABLE_TO_CLEAR, "force_clear", able="Able", unable="NotAble")
    yield own.value("FillingLevel", 6778, "UInt16", lambda values: values.get("axle_count", 0) % 0x10000)
    yield from _section_failures(baseline, own)


def _of_track_circuit(settings: TrainDetectionSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    own = Members(owner)
    names = {"vacant": "Vacant", "occupied": "Occupied", "disturbed": "TechnicallyDisturbed"}
    yield own.state("TvpSectionStatusTrackCircuit", 6774, _TRACK_CIRCUIT, "occupancy", **names)
    yield own.state("PowerSupplyStatus", 6689, _POWER, "pom", ok="Ok", not_ok="Nok")
    yield from _section_failures(baseline, own)


def _section_failures(baseline: int, own: Members) -> Iterator[SdiPoint]:
    if baseline == 4:
        yield own.value(
            "IsFailureOperational", 6776, "Boolean", lambda values: values.get("disturbance") == "operational"
        )
        yield own.value(
            "IsFailureTechnical", 6777, "Boolean", lambda values: values.get("disturbance") == "technical"
        )


def _of_detection_point(settings: TrainDetectionSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    own = Members(owner)
    names = {"not_passed": "NotPassed", "passed": "Passed", "disturbed": "Disturbed"}
    yield own.state("PassingStatus", 6709, _PASSING, "passing", **names)
    names = dict(zip(("reference", "against_reference", "not_indicated"), _DIRECTION.names[1:], strict=True))
    yield own.state("DirectionOfPassing", 6707, _DIRECTION, "passing_direction", **names)


_KIND = NodeSetKind(
    element_type=NodeName("TrainDetectionSystemType", 1077),
    pdi_type=NodeName("SCI_TDS_PDI_Type", 1162),
    product_group=NodeName("TrainDetectionSystemProductGroupSet", 5121),
    equipment_set=NodeName("TrainDetectionSystemEquipmentSet", 5092),
)
SYSTEM = NodeSetEntry(_KIND)
# A section is a component even where it goes by the element's own id.
AXLE_COUNTER = NodeSetEntry(_KIND, _of_axle_counter, NodeName("TvpSectionAxleCounterType", 1022))
TRACK_CIRCUIT = NodeSetEntry(_KIND, _of_track_circuit, NodeName("TvpSectionTrackCircuitType", 1023))
DETECTION_POINT = NodeSetEntry(_KIND, _of_detection_point, NodeName("TrainDetectionPointType", 1062))
