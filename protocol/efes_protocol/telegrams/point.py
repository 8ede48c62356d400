"""SCI-P: the telegrams of a point."""

from typing import Final

from efes_protocol.telegrams.fields import Choice
from efes_protocol.telegrams.layout import Interface, Layout

_SIDES = {"right": 0x01, "left": 0x02}

_MOVE_POINT = Layout("Cd_Move_Point", 0x0001, (Choice("target", _SIDES),))
_POSITION_3 = Choice("position", _SIDES | {"no_end_position": 0x03, "trailed": 0x04})
_POSITION_4 = Choice("position", _SIDES | {"no_end_position": 0x03, "unintended_position": 0x04})
_DEGRADED_POSITION = Choice(
    "degraded_position",
    {"degraded_right": 0x01, "degraded_left": 0x02, "not_degraded": 0x03, "not_applicable": 0xFF},
    default="not_applicable",
)
_ABILITY = Choice("ability", {"able": 0x01, "unable": 0x02})

SCI_P: Final = Interface(
    "p",
    0x40,
    {
        3: (
            _MOVE_POINT,
            Layout("Msg_Point_Position", 0x000B, (_POSITION_3,)),
            Layout("Msg_Timeout", 0x000C),
        ),
        4: (
            _MOVE_POINT,
            Layout("Msg_Point_Position", 0x000B, (_POSITION_4, _DEGRADED_POSITION)),
            Layout("Msg_Movement_Failed", 0x000C),
            Layout("Msg_Ability_To_Move_Point", 0x000D, (_ABILITY,)),
        ),
    },
)
