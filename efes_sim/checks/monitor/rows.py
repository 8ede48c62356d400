"""The ids of the standard's rows that the monitor cites.

They are written out here and not taken from the machines' tables, so that a mistake in a table is not also
made by its judge. The ids that apply to only one machine stand where the roles use them.
"""

from typing import Final, NamedTuple

from efes_sim.checks.monitor.profile import EndProfile
from efes_sim.checks.monitor.states import CONTENT_ERROR, FORMAL_ERROR, PROTOCOL_ERROR


class Row(NamedTuple):
    """The id of one rule in each of the four machines of a role. It is empty where there is no such row."""

    baseline3: str = ""
    adjacent3: str = ""
    baseline4: str = ""
    adjacent4: str = ""

    def id_for(self, profile: EndProfile) -> str:
        if profile.baseline == 3:
            return self.adjacent3 if profile.adjacent else self.baseline3
        return self.adjacent4 if profile.adjacent else self.baseline4


class PrimaryRows:
    """The rows of the PDI primary. The errors are listed by their reason in Cd_Close_PDI or Msg_Reset_PDI."""

    CHECK = Row("Eu.Gen.3749", "Eu.Gen.3476", "B4.Prim.05", "B4.AdjPrim.01")
    ANSWER = Row("Eu.Gen.3767", "Eu.Gen.3494", "B4.Prim.07", "B4.AdjPrim.02")
    REQUEST = Row("Eu.Gen.3758", "Eu.Gen.3485", "B4.Prim.07", "B4.AdjPrim.02")
    REQUEST_WITHOUT_CSS = Row("Eu.Gen.3755", "Eu.Gen.3482", "B4.Prim.07", "B4.AdjPrim.02")
    CSS_UNEQUAL = Row("Eu.Gen.3757", "Eu.Gen.3484", "B4.Prim.08", "B4.AdjPrim.03")
    VERSION_UNEQUAL = Row("Eu.Gen.3752", "Eu.Gen.3479", "B4.Prim.10", "B4.AdjPrim.04")
    START = Row("Eu.Gen.3764", "Eu.Gen.3491", "B4.Prim.12", "B4.AdjPrim.05")
    REPORT = Row("Eu.Gen.3761", "Eu.Gen.3488", "B4.Prim.13", "B4.AdjPrim.06")
    ESTABLISHED = Row("Eu.Gen.3781", "Eu.Gen.3508", "B4.Prim.13", "B4.AdjPrim.09")
    TIMEOUT = Row("Eu.Gen.3747", "Eu.Gen.3474", "B4.Prim.14", "B4.AdjPrim.10")
    IMPERMISSIBLE = Row("Eu.Gen.3796", "Eu.Gen.3523", "B4.Prim.16", "B4.AdjPrim.11")
    OPERATOR_RESET = Row("Eu.Gen.3749", "Eu.Gen.3476", "B4.Prim.28", "B4.AdjPrim.18")
    ERROR_WHILE_ESTABLISHING: Final = {
        PROTOCOL_ERROR: Row("Eu.Gen.3769", "Eu.Gen.3496", "B4.Prim.19", "B4.AdjPrim.14"),
        FORMAL_ERROR: Row("Eu.Gen.3770", "Eu.Gen.3497", "B4.Prim.20", "B4.AdjPrim.15"),
        CONTENT_ERROR: Row("Eu.Gen.3771", "Eu.Gen.3498", "B4.Prim.21", "B4.AdjPrim.16"),
    }
    ERROR_WHILE_ESTABLISHED: Final = {
        PROTOCOL_ERROR: Row("Eu.Gen.3783", "Eu.Gen.3510", "B4.Prim.19", "B4.AdjPrim.14"),
        FORMAL_ERROR: Row("Eu.Gen.3784", "Eu.Gen.3511", "B4.Prim.20", "B4.AdjPrim.15"),
        CONTENT_ERROR: Row("Eu.Gen.3785", "Eu.Gen.3512", "B4.Prim.21", "B4.AdjPrim.16"),
    }
    RESET_RECEIVED: Final = {
        PROTOCOL_ERROR: Row(baseline4="B4.Prim.16", adjacent4="B4.AdjPrim.11"),
        FORMAL_ERROR: Row(baseline4="B4.Prim.17", adjacent4="B4.AdjPrim.12"),
        CONTENT_ERROR: Row(baseline4="B4.Prim.18", adjacent4="B4.AdjPrim.13"),
    }


class SecondaryRows:
    """The rows of the PDI secondary."""

    CHECK = Row("Eu.Gen.3676", "Eu.Gen.3571", "B4.Sec.08", "B4.AdjSec.02")
    MATCH = Row("Eu.Gen.3670", "Eu.Gen.3561", "B4.Sec.08", "B4.AdjSec.02")
    NO_MATCH = Row("Eu.Gen.3668", "Eu.Gen.3559", "B4.Sec.09", "B4.AdjSec.03")
    START = Row("Eu.Gen.3674", "Eu.Gen.3568", "B4.Sec.14", "B4.AdjSec.05")
    REPORT = Row("Eu.Gen.3680", "Eu.Gen.3565", "B4.Sec.15", "B4.AdjSec.06")
    ESTABLISHED = Row("Eu.Gen.3699", "Eu.Gen.3582", "B4.Sec.15", "B4.AdjSec.08")
    IMPERMISSIBLE = Row("Eu.Gen.3712", "Eu.Gen.3594")
    ERROR_WHILE_ESTABLISHING: Final = {
        PROTOCOL_ERROR: Row("Eu.Gen.3683", "Eu.Gen.3573", "B4.Sec.25", "B4.AdjSec.15"),
        FORMAL_ERROR: Row("Eu.Gen.3684", "Eu.Gen.3574", "B4.Sec.26", "B4.AdjSec.16"),
        CONTENT_ERROR: Row("Eu.Gen.3685", "Eu.Gen.3575", "B4.Sec.27", "B4.AdjSec.17"),
    }
    ERROR_WHILE_ESTABLISHED: Final = {
        PROTOCOL_ERROR: Row("Eu.Gen.3702", "Eu.Gen.3584", "B4.Sec.25", "B4.AdjSec.15"),
        FORMAL_ERROR: Row("Eu.Gen.3703", "Eu.Gen.3585", "B4.Sec.26", "B4.AdjSec.16"),
        CONTENT_ERROR: Row("Eu.Gen.3704", "Eu.Gen.3586", "B4.Sec.27", "B4.AdjSec.17"),
    }
    CLOSE_RECEIVED: Final = {
        "normal_close": Row(baseline4="B4.Sec.16"),
        "other_version_required": Row(baseline4="B4.Sec.17", adjacent4="B4.AdjSec.09"),
        "checksum_mismatch": Row(adjacent4="B4.AdjSec.10"),
        "timeout": Row(baseline4="B4.Sec.18", adjacent4="B4.AdjSec.11"),
        PROTOCOL_ERROR: Row(baseline4="B4.Sec.19", adjacent4="B4.AdjSec.12"),
        FORMAL_ERROR: Row(baseline4="B4.Sec.20", adjacent4="B4.AdjSec.13"),
        CONTENT_ERROR: Row(baseline4="B4.Sec.21", adjacent4="B4.AdjSec.14"),
    }
