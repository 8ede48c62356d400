"""The telegrams of the PDI connection itself, which every interface shares."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Final

from efes_protocol.telegrams.fields import Choice, CountedBytes, Integer, ProperCodes, RangedInteger
from efes_protocol.telegrams.layout import Layout

LONGEST_CHECKSUM: Final = {2: 82, 4: 255}
"""By release: what fills a telegram of 128 bytes, and what its count can say (Eu.SCI-XX.PDI.91)."""
RELEASE4_VERSIONS: Final = ProperCodes((0x01, 0xFE))  # Eu.SCI-XX.PDI.76, 90
# Eu.SCI-XX.PDI.140, and 170, 178 and 186
ONLY_FOR_ADJACENT_SYSTEMS: Final = ("Msg_Status_Report_Completed",)
ONLY_FOR_FIELD_ELEMENTS: Final = (
    "Cd_Release_PDI_for_Maintenance",
    "Msg_PDI_Available",
    "Msg_PDI_Not_Available",
)

_ERRORS = {"protocol_error": 0x01, "formal_telegram_error": 0x02, "content_telegram_error": 0x03}
_OTHER_CLOSES = {
    "normal_close": 0x04,
    "other_version_required": 0x05,
    "timeout": 0x06,
    "checksum_mismatch": 0x07,
}

_PDI_VERSION = Integer("pdi_version")
_RESULT = Choice("result", {"no_match": 0x01, "match": 0x02})
_CHECKSUM = CountedBytes("checksum", maximum=LONGEST_CHECKSUM[2], default="")
_CLOSE_REASON = Choice("close_reason", _ERRORS | _OTHER_CLOSES)
_RESET_REASON = Choice("reset_reason", _ERRORS)


def _checksum_without_match(fields: Mapping[str, Any]) -> str | None:
    if fields["result"] == "no_match" and fields["checksum"]:
        return "a checksum comes with the result no_match, which allows none"
    return None


_VERSION_ANSWER = Layout("Msg_PDI_Version_Check", 0x0025, (_RESULT, _PDI_VERSION, _CHECKSUM), generic=True)
_VERSION_CHECK = Layout("Cd_PDI_Version_Check", 0x0024, (_PDI_VERSION,), generic=True)
_INITIALISATION = (
    Layout("Cd_Initialisation_Request", 0x0021, generic=True),
    Layout("Msg_Start_Initialisation", 0x0022, generic=True),
    Layout("Msg_Initialisation_Completed", 0x0023, generic=True),
)

GENERIC: Final[Mapping[int, tuple[Layout, ...]]] = {
    3: (_VERSION_CHECK, _VERSION_ANSWER, *_INITIALISATION),
    4: (
        _VERSION_CHECK,
        replace(_VERSION_ANSWER, objection=_checksum_without_match),
        *_INITIALISATION,
        Layout("Msg_Status_Report_Completed", 0x0026, generic=True),
        Layout("Cd_Close_PDI", 0x0027, (_CLOSE_REASON,), generic=True),
        Layout("Cd_Release_PDI_for_Maintenance", 0x0028, generic=True),
        Layout("Msg_PDI_Available", 0x0029, generic=True),
        Layout("Msg_PDI_Not_Available", 0x002A, generic=True),
        Layout("Msg_Reset_PDI", 0x002B, (_RESET_REASON,), generic=True),
    ),
}

_RELEASE4_VERSION = RangedInteger("pdi_version", RELEASE4_VERSIONS)
_RELEASE4_CHECKSUM = CountedBytes("checksum", maximum=LONGEST_CHECKSUM[4], default="")

GENERIC_RELEASE4: Final = (
    replace(_VERSION_CHECK, parts=(_RELEASE4_VERSION,)),
    replace(
        _VERSION_ANSWER,
        parts=(_RESULT, _RELEASE4_VERSION, _RELEASE4_CHECKSUM),
        objection=_checksum_without_match,
    ),
)
"""Those that Release 4 has in another form."""
