"""The data points that the EULYNX node set defines for a point."""

from collections.abc import Iterator

from efes_sim.elements.point.settings import PointSettings
from efes_sim.elements.sdi import (
    Members,
    NodeName,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    SdiPoint,
    enumeration,
)

_POSITION = enumeration("PointPosition", 3084, "Unknown Left Right NoEndpostion UnintendedPosition")
_DEGRADED = enumeration(
    "PointPositionDegraded", 3089, "Unknown DegradedLeft DegradedRight NotDegraded NotApplicable"
)
_COMMANDED = enumeration("PointCommandedPosition", 3105, "Unknown Left Right")
_MOVEMENT = enumeration("PointMovementStatus", 3078, "Unknown MovingToLeft MovingToRight NotMoving")
_ABLE_TO_MOVE = enumeration("PointAbleToMoveStatus", 3098, "Unknown Able NotAble")
_MACHINE = enumeration("PointMachine_Type", 3111, "Unknow Drive Downholder DetectorOnly")


def _of_point(settings: PointSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    own = Members(owner)
    unintended = dict.fromkeys(("unintended_position", "trailed"), "UnintendedPosition")
    ends = {"left": "Left", "right": "Right", "no_end_position": "NoEndpostion"}
    yield own.state("Position", 6024, _POSITION, "position", **ends, **unintended)
    moves = {"to_left": "MovingToLeft", "to_right": "MovingToRight", "none": "NotMoving"}
    yield own.state("MovementStatus", 7208, _MOVEMENT, "movement", **moves)
    yield own.state("LastCommandedPosition", 6141, _COMMANDED, "last_commanded", left="Left", right="Right")
    yield own.value("TurnCounter", 7278, "UInt64", lambda values: values.get("turns", 0))
    if baseline == 4:
        degrees = ("degraded_left", "degraded_right", "not_degraded", "not_applicable")
        names = dict(zip(degrees, _DEGRADED.names[1:], strict=True))
        yield own.state("PositionDegraded", 6037, _DEGRADED, "degraded_position", **names)
        yield own.state(
            "PointAbleToMoveStatus", 6144, _ABLE_TO_MOVE, "ability", able="Able", unable="NotAble"
        )
    yield own.fixed("IsUsingRedrive", 7193, "Boolean", settings.Con_Use_Redrive)
    for name, machine_settings in settings.active_machines().items():
        machine = Members(Owner("component", name, "PointMachineType", 1091), name)
        yield machine.fixed("Index", 7075, "String", name)
        yield machine.fixed("IsCrucial", 6237, "Boolean", machine_settings.crucial)
        use = "Drive" if machine_settings.Con_Drive_Capability else "DetectorOnly"
        yield machine.fixed("MachineType", 7076, _MACHINE, use)


POINT = NodeSetEntry(
    NodeSetKind(
        element_type=NodeName("PointType", 1095),
        pdi_type=NodeName("SCI_P_PDI_Type", 1161),
        product_group=NodeName("PointProductGroupSet", 5128),
        equipment_set=NodeName("PointEquipmentSet", 5117),
    ),
    _of_point,
)
