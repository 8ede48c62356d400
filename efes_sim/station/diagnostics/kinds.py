"""The node set's variables for each kind of element, as far as the simulation knows their true values.

Odd spellings are the node set's own.
"""

from collections.abc import Iterator

from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics.data_point import (
    Enumeration,
    Owner,
    Reader,
    Scalar,
    SdiPoint,
    Values,
    constant,
    enumeration,
    translated,
)

_POSITION = enumeration("PointPosition", 3084, "Unknown Left Right NoEndpostion UnintendedPosition")
_DEGRADED = enumeration(
    "PointPositionDegraded", 3089, "Unknown DegradedLeft DegradedRight NotDegraded NotApplicable"
)
_COMMANDED = enumeration("PointCommandedPosition", 3105, "Unknown Left Right")
_MOVEMENT = enumeration("PointMovementStatus", 3078, "Unknown MovingToLeft MovingToRight NotMoving")
_ABLE_TO_MOVE = enumeration("PointAbleToMoveStatus", 3098, "Unknown Able NotAble")
_MACHINE = enumeration("PointMachine_Type", 3111, "Unknow Drive Downholder DetectorOnly")
_LUMINOSITY = enumeration("NightDay", 3038, "Unknown Day Night")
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
_INPUT = enumeration("LogicalInputValue", 3065, "Unknown SwitchedOff SwitchedOn Disturbed")
_OUTPUT = enumeration("LogicalOutputValue", 3068, "Unkown SwitchedOff SwitchedOn Flashing")
_DISTURBANCE = enumeration(
    "OutputDisturbanceStatus", 3087, "Unknown NotPhysicallyDisturbed PhysicallyDisturbed"
)
_FUNCTIONAL = enumeration(
    "FunctionalStatus",
    3140,
    "Unknown DeactivatingAndUnprotected ActivatedAndUnprotected ActivatedAndProtected PreActivated "
    "IsolatedLC DeactivatedAndIdle",
)
_FACILITY = enumeration("ProtectionFacilityStatus", 3158, "Unknown Protected Unprotected Idle")
_BARRIER = enumeration(
    "BarrierStatus",
    3130,
    "Unknown BarrierDown BarrierMovingUp BarrierUp BarrierMovingDown BarrierBoomBroken "
    "BarrierMovementBlockedByPhysicalObstruction",
)
_DETECTION = enumeration("StatusDetectionElement", 3162, "Unknown Vacant Occupied")

_SIGNAL_VECTOR = (
    "basic_aspect",
    "aspect_extension",
    "speed",
    "speed_announcement",
    "direction",
    "direction_announcement",
)
_CHANNEL_TYPES = {
    ("Input", True): ("LogicalInputChannelSingleChannelType", 1190),
    ("Input", False): ("LogicalInputChannelTwoChannelsType", 1189),
    ("Output", True): ("LogicalOutputChannelSingleChannelType", 1191),
    ("Output", False): ("LogicalOutputChannelTwoChannelsType", 1192),
}


class _Members:
    """Makes the data points of one object. A `prefix` tells several objects of one type apart."""

    def __init__(self, owner: Owner, prefix: str = "") -> None:
        self._owner = owner
        self._prefix = f"{prefix}." if prefix else ""

    def value(self, name: str, node_id: int, value_type: Scalar | Enumeration, read: Reader) -> SdiPoint:
        return SdiPoint(self._prefix + name, value_type, read, self._owner, name, node_id)

    def fixed(self, name: str, node_id: int, value_type: Scalar | Enumeration, value: object) -> SdiPoint:
        return SdiPoint(self._prefix + name, value_type, constant(value), self._owner, name, node_id, True)

    def state(
        self, name: str, node_id: int, values_as: Enumeration, variable: str, /, **names: str
    ) -> SdiPoint:
        return self.value(name, node_id, values_as, translated(variable, values_as, **names))


def of_point(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    own = _Members(owner)
    unintended = dict.fromkeys(("unintended_position", "trailed"), "UnintendedPosition")
    ends = {"left": "Left", "right": "Right", "no_end_position": "NoEndpostion"}
    yield own.state("Position", 6024, _POSITION, "position", **ends, **unintended)
    moves = {"to_left": "MovingToLeft", "to_right": "MovingToRight", "none": "NotMoving"}
    yield own.state("MovementStatus", 7208, _MOVEMENT, "movement", **moves)
    yield own.state("LastCommandedPosition", 6141, _COMMANDED, "last_commanded", left="Left", right="Right")
    yield own.value("TurnCounter", 7278, "UInt64", lambda values: values.get("turns", 0))
    if spec.baseline == 4:
        degrees = ("degraded_left", "degraded_right", "not_degraded", "not_applicable")
        names = dict(zip(degrees, _DEGRADED.names[1:], strict=True))
        yield own.state("PositionDegraded", 6037, _DEGRADED, "degraded_position", **names)
        yield own.state(
            "PointAbleToMoveStatus", 6144, _ABLE_TO_MOVE, "ability", able="Able", unable="NotAble"
        )
    yield own.fixed("IsUsingRedrive", 7193, "Boolean", spec.settings.Con_Use_Redrive)
    for name, settings in spec.settings.active_machines().items():
        machine = _Members(Owner("component", name, "PointMachineType", 1091), name)
        yield machine.fixed("Index", 7075, "String", name)
        yield machine.fixed("IsCrucial", 6237, "Boolean", settings.crucial)
        use = "Drive" if settings.Con_Drive_Capability else "DetectorOnly"
        yield machine.fixed("MachineType", 7076, _MACHINE, use)


def of_light_signal(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    def vector(values: Values) -> str:
        return bytes(values.get(code, 0xFF) for code in _SIGNAL_VECTOR).hex()

    own = _Members(owner)
    yield own.value("SignalVectorCurrent", 9236, "Byte[]", vector)
    yield own.state("LuminosityCurrent", 6906, _LUMINOSITY, "luminosity", day="Day", night="Night")
    yield own.fixed("IsLuminosityChangeable", 6901, "Boolean", not spec.settings.Luminosity_Set_Unchangeable)


def of_axle_counter(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    own = _Members(owner)
    waiting = ("waiting_for_sweeping_train", "waiting_for_acknowledgement", "sweeping_train_detected")
    names = dict(zip(("vacant", "occupied", "disturbed", *waiting), _OCCUPANCY.names[1:], strict=True))
    yield own.state("OccupancyStatus", 6775, _OCCUPANCY, "occupancy", **names)
    yield own.state("AbilitytoFCStatus", 6781, _ABLE_TO_CLEAR, "force_clear", able="Able", unable="NotAble")
    yield own.value("FillingLevel", 6778, "UInt16", lambda values: values.get("axle_count", 0) % 0x10000)
    yield from _section_failures(spec, own)


def of_track_circuit(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    own = _Members(owner)
    names = {"vacant": "Vacant", "occupied": "Occupied", "disturbed": "TechnicallyDisturbed"}
    yield own.state("TvpSectionStatusTrackCircuit", 6774, _TRACK_CIRCUIT, "occupancy", **names)
    yield own.state("PowerSupplyStatus", 6689, _POWER, "pom", ok="Ok", not_ok="Nok")
    yield from _section_failures(spec, own)


def _section_failures(spec: ElementSpec, own: _Members) -> Iterator[SdiPoint]:
    if spec.baseline == 4:
        yield own.value(
            "IsFailureOperational", 6776, "Boolean", lambda v: v.get("disturbance") == "operational"
        )
        yield own.value("IsFailureTechnical", 6777, "Boolean", lambda v: v.get("disturbance") == "technical")


def of_detection_point(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    own = _Members(owner)
    names = {"not_passed": "NotPassed", "passed": "Passed", "disturbed": "Disturbed"}
    yield own.state("PassingStatus", 6709, _PASSING, "passing", **names)
    names = dict(zip(("reference", "against_reference", "not_indicated"), _DIRECTION.names[1:], strict=True))
    yield own.state("DirectionOfPassing", 6707, _DIRECTION, "passing_direction", **names)


def of_io(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    levels = {"off": "SwitchedOff", "on": "SwitchedOn"}
    for index, (name, settings) in enumerate(spec.settings.inputs.items()):
        channel = _channel("Input", name, settings.Con_Channel_Type)
        read = _listed("inputs", index, _INPUT, **levels, disturbed="Disturbed")
        yield channel.value("LogicalInputValue", 6719, _INPUT, read)
    for index, (name, settings) in enumerate(spec.settings.outputs.items()):
        channel = _channel("Output", name, settings.Con_Channel_Type)
        read = _listed("outputs", index, _OUTPUT, **levels, flashing="Flashing")
        yield channel.value("LogicalOutputValueCommanded", 6720, _OUTPUT, read)
        names = {"not_disturbed": "NotPhysicallyDisturbed", "disturbed": "PhysicallyDisturbed"}
        read = _listed("output_states", index, _DISTURBANCE, **names)
        yield channel.value("OutputStatus", 6758, _DISTURBANCE, read)


def _channel(direction: str, name: str, channel_type: str) -> _Members:
    return _Members(Owner("component", name, *_CHANNEL_TYPES[direction, channel_type == "single"]), name)


def _listed(variable: str, index: int, values_as: Enumeration, **names: str) -> Reader:
    return lambda values: names[values[variable][index]] if variable in values else values_as.names[0]


def of_level_crossing(spec: ElementSpec, owner: Owner) -> Iterator[SdiPoint]:
    statuses = (
        "deactivated_unprotected",
        "activated_unprotected",
        "activated_protected",
        "pre_activated",
        "isolated",
    )
    reported = translated("status", _FUNCTIONAL, **dict(zip(statuses, _FUNCTIONAL.names[1:6], strict=True)))
    moves = {
        "down": "BarrierDown",
        "opening": "BarrierMovingUp",
        "up": "BarrierUp",
        "closing": "BarrierMovingDown",
    }
    moving = translated("barriers", _BARRIER, **moves)

    def functional(values: Values) -> str:
        is_idle = values.get("activation") == "deactivated" and values.get("facility") == "idle"
        return "DeactivatedAndIdle" if is_idle else str(reported(values))

    def barrier(values: Values) -> str:
        return "BarrierBoomBroken" if values.get("barrier_integrity") == "broken" else str(moving(values))

    own = _Members(owner)
    yield own.value("FunctionalStatus", 6795, _FUNCTIONAL, functional)
    yield own.value("IsClosureTimerOverrun", 6800, "Boolean", lambda v: v.get("closure_timer") == "overrun")
    facility = Owner("component", "ProtectionFacility", "LevelCrossingProtectionFacilityType", 1131)
    names = {"protected": "Protected", "unprotected": "Unprotected", "idle": "Idle"}
    yield _Members(facility).state("ProtectionfacilityStatus", 6845, _FACILITY, "facility", **names)
    barriers = _Members(Owner("component", "Barrier", "BarrierType", 1160, parent=facility.name))
    yield barriers.value("BarrierStatus", 6849, _BARRIER, barrier)
    if spec.settings.Con_Use_Detection_Element:
        detector = _Members(Owner("component", "DetectionElement", "DetectionElementType", 1184))
        names = {"vacant": "Vacant", "occupied": "Occupied"}
        yield detector.state("StatusDetectionElement", 6888, _DETECTION, "detection", **names)
