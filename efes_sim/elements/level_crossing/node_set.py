"""The data points that the EULYNX node set defines for a level crossing."""

from collections.abc import Iterator

from efes_sim.elements.level_crossing.settings import LevelCrossingSettings
from efes_sim.elements.sdi import (
    Members,
    NodeName,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    SdiPoint,
    Values,
    enumeration,
    translated,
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


def _of_level_crossing(settings: LevelCrossingSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    statuses = (
        "deactivated_unprotected",
        "activated_unprotected",
        "activated_protected",
        "pre_activated",
        "isolated",
    )
    status_names = dict(zip(statuses, _FUNCTIONAL.names[1:6], strict=True))
    status_names |= {
        "deactivating_unprotected": "DeactivatingAndUnprotected",
        "deactivated_idle": "DeactivatedAndIdle",
    }
    reported = translated("status", _FUNCTIONAL, **status_names)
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

    own = Members(owner)
    yield own.value("FunctionalStatus", 6795, _FUNCTIONAL, functional)
    yield own.value(
        "IsClosureTimerOverrun", 6800, "Boolean", lambda values: values.get("closure_timer") == "overrun"
    )
    facility = Owner("component", "ProtectionFacility", "LevelCrossingProtectionFacilityType", 1131)
    names = {"protected": "Protected", "unprotected": "Unprotected", "idle": "Idle"}
    yield Members(facility).state("ProtectionfacilityStatus", 6845, _FACILITY, "facility", **names)
    barriers = Members(Owner("component", "Barrier", "BarrierType", 1160, parent=facility.name))
    yield barriers.value("BarrierStatus", 6849, _BARRIER, barrier)
    if settings.Con_Use_Detection_Element:
        detector = Members(Owner("component", "DetectionElement", "DetectionElementType", 1184))
        names = {"vacant": "Vacant", "occupied": "Occupied"}
        yield detector.state("StatusDetectionElement", 6888, _DETECTION, "detection", **names)


LEVEL_CROSSING = NodeSetEntry(
    NodeSetKind(
        element_type=NodeName("LevelCrossingType", 1130),
        pdi_type=NodeName("SCI_IC_PDI_Type", 1165),
        product_group=NodeName("LevelCrossingProductGroupSet", 5124),
        equipment_set=NodeName("LevelCrossingEquipmentSet", 5114),
    ),
    _of_level_crossing,
)
