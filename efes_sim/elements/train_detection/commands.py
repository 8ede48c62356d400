"""When a section accepts a command. The official block is not public, so this table is inferred."""

from typing import Final, Literal, NamedTuple, TypeAlias

# Settled: not vacant, no critical failure, and neither the inhibition timer nor the availability delay runs.
Condition: TypeAlias = Literal[
    "settled",
    "able",
    "unable",
    "sweeping",
    "not_sweeping",
    "waiting_for_train",
    "waiting_for_acknowledgement",
]
Effect: TypeAlias = Literal["clear", "drfc", "report_count", "sweep", "cancel_sweep", "confirm_sweep"]


class Command(NamedTuple):
    rule: str
    # It is in use if any of these settings is on.
    flags: tuple[str, ...]
    needs: tuple[Condition, ...]
    effect: Effect


_EITHER_SWEEP = ("Con_Use_FC_P", "Con_Use_FC_P_A")

# By the mode of Cd_FC, or else by the telegram's name. Only a maintainer gives the visual confirmation.
COMMANDS: Final = {
    "fc_u": Command("TDS.15", ("Con_Use_FC_U",), ("settled",), "clear"),
    "fc_c": Command("TDS.16", ("Con_Use_FC_C",), ("able",), "clear"),
    "Cd_DRFC": Command("TDS.17", ("Con_Use_DRFC",), ("settled", "unable", "not_sweeping"), "drfc"),
    "Cd_Update_Filling_Level": Command("TDS.18", ("Con_Use_UFL",), ("settled",), "report_count"),
    "fc_p": Command("TDS.19", ("Con_Use_FC_P",), ("settled", "not_sweeping"), "sweep"),
    "fc_p_a": Command("TDS.19", ("Con_Use_FC_P_A",), ("settled", "not_sweeping"), "sweep"),
    "acknowledge_fc_p_a": Command("TDS.20", ("Con_Use_FC_P_A",), ("waiting_for_acknowledgement",), "clear"),
    "Cd_Cancel": Command("TDS.21", _EITHER_SWEEP, ("sweeping",), "cancel_sweep"),
    "visual_confirmation": Command("TDS.27", _EITHER_SWEEP, ("waiting_for_train",), "confirm_sweep"),
}
