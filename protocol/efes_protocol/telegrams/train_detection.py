"""SCI-TDS: the telegrams of a train detection system."""

from dataclasses import replace
from typing import Final

from efes_protocol.telegrams.fields import Bcd, Choice, Integer16
from efes_protocol.telegrams.layout import Interface, Layout

_NOT_APPLICABLE = "not_applicable"
_CAUSES = {"operational": 0x01, "technical": 0x02}
_OCCUPANCIES = {
    "vacant": 0x01,
    "occupied": 0x02,
    "disturbed": 0x03,
    "waiting_for_sweeping_train": 0x04,
    "waiting_for_acknowledgement": 0x05,
}


def _optional(name: str, codes: dict[str, int]) -> Choice:
    return Choice(name, codes | {_NOT_APPLICABLE: 0xFF}, default=_NOT_APPLICABLE)


_MODE = Choice("mode", {"fc_u": 0x01, "fc_c": 0x02, "fc_p_a": 0x03, "fc_p": 0x04, "acknowledge_fc_p_a": 0x05})
_DIRECTION = Choice(
    "passing_direction", {"reference": 0x01, "against_reference": 0x02, "not_indicated": 0x03}
)
_PASSING = Choice("passing", {"not_passed": 0x01, "passed": 0x02, "disturbed": 0x03})
_FAILURE_REASON = Choice(
    "failure_reason",
    {
        "incorrect_count": 0x01,
        "timeout": 0x02,
        "detection_point_not_permitted": 0x03,
        "outgoing_axle_too_early": 0x05,
        "cancelled": 0x06,
    },
)
_TRIGGER = _optional(
    "trigger",
    {
        "passing_detected": 0x01,
        "interlocking_command": 0x02,
        "maintainer_command": 0x03,
        "technical_failure": 0x04,
        "initial_state": 0x05,
        "internal": 0x06,
    },
)
_AFTER_OCCUPANCY = (
    Choice("force_clear", {"unable": 0x01, "able": 0x02}),
    Integer16("filling_level", 0xFFFF),
    _optional("pom", {"ok": 0x01, "not_ok": 0x02}),
)

_COMMANDS = (
    Layout("Cd_FC", 0x0001, (_MODE,)),
    Layout("Cd_Update_Filling_Level", 0x0002),
    Layout("Cd_DRFC", 0x0003),
)
_KNOWN_ONLY_IN_BASELINE_4 = (
    Layout("Msg_Command_Rejected", 0x0006, (Choice("rejection_reason", _CAUSES),)),
    Layout("Msg_TDP_Status", 0x000B, (_PASSING, _DIRECTION)),
    Layout("Msg_TVPS_FC_P_failed", 0x0010, (_FAILURE_REASON,)),
    Layout("Msg_TVPS_FC_P_A_failed", 0x0011, (_FAILURE_REASON,)),
    Layout("Msg_Additional_Information", 0x0012, (Bcd("speed_kmh"), Bcd("wheel_diameter_mm"))),
)
_BORROWED = "Baseline 3's payload is not public; Baseline 4's is used."

SCI_TDS: Final = Interface(
    "tds",
    0x20,
    {
        3: (
            *_COMMANDS,
            Layout("Cd_TDP_Activation", 0x0004, (_DIRECTION,)),
            Layout(
                "Msg_TVPS_Occupancy_Status", 0x0007, (Choice("occupancy", _OCCUPANCIES), *_AFTER_OCCUPANCY)
            ),
            Layout("Msg_DRFC_Receipt", 0x0009, note="The payload is not public; efes-sim takes it as empty."),
            *(replace(layout, note=_BORROWED) for layout in _KNOWN_ONLY_IN_BASELINE_4),
        ),
        4: (
            *_COMMANDS,
            Layout("Cd_Cancel", 0x0008),
            Layout(
                "Msg_TVPS_Occupancy_Status",
                0x0007,
                (
                    Choice("occupancy", _OCCUPANCIES | {"sweeping_train_detected": 0x06}),
                    *_AFTER_OCCUPANCY,
                    _optional("disturbance", _CAUSES),
                    _TRIGGER,
                ),
            ),
            *_KNOWN_ONLY_IN_BASELINE_4,
        ),
    },
)
