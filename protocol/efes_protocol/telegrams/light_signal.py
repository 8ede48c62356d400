"""SCI-LS: the telegrams of a light signal."""

from typing import Final

from efes_protocol.telegrams.fields import Choice, FixedBytes, Integer, Nibbles
from efes_protocol.telegrams.layout import Interface, Layout

_OPTIONAL_CODES = (
    "aspect_extension",
    "speed",
    "speed_announcement",
    "direction",
    "direction_announcement",
    "downgrade",
)
_ROUTES = {f"route_{number}": number for number in (1, 2, 3, 4)} | {
    "no_information": 0xE,
    "not_applicable": 0xF,
}
_LUMINOSITY = Choice("luminosity", {"day": 0x01, "night": 0x02})


def _layouts(usual_dark: str, note: str) -> tuple[Layout, ...]:
    aspect = (
        Integer("basic_aspect"),
        *(Integer(name, 0xFF) for name in _OPTIONAL_CODES),
        Nibbles(
            Choice("route_in_advance", _ROUTES, default="not_applicable"),
            Choice("route_in_rear", _ROUTES, default="not_applicable"),
        ),
        Choice("dark", {"lit": 0x01, "dark": 0x0F, "not_applicable": 0xFF}, default=usual_dark),
        FixedBytes("national", size=9, default="00" * 9),
    )
    return (
        Layout("Cd_Indicate_Signal_Aspect", 0x0001, aspect, note=note),
        Layout("Cd_Set_Luminosity", 0x0002, (_LUMINOSITY,)),
        Layout("Msg_Indicated_Signal_Aspect", 0x0003, aspect, note=note),
        Layout("Msg_Set_Luminosity", 0x0004, (_LUMINOSITY,)),
    )


_BORROWED = "Baseline 3's route and dark codes are not public, but for not_applicable; Baseline 4's are used."
_EARLIER = "This is the layout of Baseline 4 Release 1; that of Release 2 is not public."

SCI_LS: Final = Interface(
    "ls", 0x30, {3: _layouts("not_applicable", _BORROWED), 4: _layouts("lit", _EARLIER)}
)
