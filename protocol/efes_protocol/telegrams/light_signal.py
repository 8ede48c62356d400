"""SCI-LS: the telegrams of a light signal."""

from typing import Final

from efes_protocol.telegrams.fields import (
    Choice,
    FixedBytes,
    Integer,
    Nibbles,
    ProperCodes,
    RangedBytes,
    RangedInteger,
)
from efes_protocol.telegrams.layout import Interface, Layout

SIGNAL_VECTOR: Final = (
    "basic_aspect",
    "aspect_extension",
    "speed",
    "speed_announcement",
    "direction",
    "direction_announcement",
)
"""The six bytes that say what a signal shows."""
NOT_APPLICABLE: Final = 0xFF

DOWNGRADE: Final = RangedInteger("downgrade", ProperCodes((0x01, 0x7F), (0xFE, 0xFF)), default=NOT_APPLICABLE)
ROUTE: Final = RangedInteger("route", ProperCodes((0x01, 0xFF)), default=NOT_APPLICABLE)
NATIONAL: Final = RangedBytes("national", ProperCodes((0x01, 0xFE)), size=9, default="fe" * 9)
"""Bytes 49, 50 and 52 to 60 in Release 4 (Eu.SCI-LS.PDI.298, 299, 301). 0xFE means no information."""

_VECTOR = (Integer(SIGNAL_VECTOR[0]), *(Integer(name, NOT_APPLICABLE) for name in SIGNAL_VECTOR[1:]))
_DARK_CODES = {"lit": 0x01, "dark": 0x0F, "not_applicable": NOT_APPLICABLE}
_ROUTES = {f"route_{number}": number for number in (1, 2, 3, 4)} | {
    "no_information": 0xE,
    "not_applicable": 0xF,
}
_LUMINOSITY = Choice("luminosity", {"day": 0x01, "night": 0x02})


def _layouts(usual_dark: str, note: str) -> tuple[Layout, ...]:
    aspect = (
        *_VECTOR,
        Integer("downgrade", NOT_APPLICABLE),
        Nibbles(
            Choice("route_in_advance", _ROUTES, default="not_applicable"),
            Choice("route_in_rear", _ROUTES, default="not_applicable"),
        ),
        Choice("dark", _DARK_CODES, default=usual_dark),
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

_RELEASE4_ASPECT = (*_VECTOR, DOWNGRADE, ROUTE, Choice("dark", _DARK_CODES, default="lit"), NATIONAL)

SCI_LS: Final = Interface(
    "ls",
    0x30,
    {3: _layouts("not_applicable", _BORROWED), 4: _layouts("lit", _EARLIER)},
    release4=(
        Layout("Cd_Indicate_Signal_Aspect", 0x0001, _RELEASE4_ASPECT),
        Layout("Msg_Indicated_Signal_Aspect", 0x0003, _RELEASE4_ASPECT),
    ),
    release4_version=0x05,  # Eu.SCI-LS.PDI.385
)
