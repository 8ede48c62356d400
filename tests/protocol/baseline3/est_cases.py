"""F_EST_EfeS_SR, from the rows Eu.Gen.3296 to 3332 of Baseline 3."""

from tests.protocol.chart_harness import START, Case, dropped

CONFIGURATION = {"Con_MDM_Used": False}
MDM = {"Con_MDM_Used": True}

BOOTING = ["Power_On_Detected"]
INITIALISING = [*BOOTING, "Booted"]
OPERATIONAL = [*INITIALISING, "PDI_Connection_Established"]
FALLBACK = [*BOOTING, "SIL_Not_Fulfilled"]

READY = "Ready_For_PDI_Connection"
NOT_READY = "Not_Ready_For_PDI_Connection"
STOP = "Data_Update_Stop"
CLOSED = "PDI_Connection_Closed"


def enters(takes, given, when, state, *signals, configuration=None):
    """The signals are sent, and then d51 takes the name of the new state."""
    return Case(takes, given, when, state, [*signals, f"d51={state}"], configuration or {})


CASES = [
    enters("3296 3298", [], START, "NO_OPERATING_VOLTAGE"),
    enters("3299 3311 3303", [], "Power_On_Detected", "BOOTING"),
    enters("3304 3322 3313", BOOTING, "Booted", "INITIALISING", READY),
    enters(
        "3304 3323 3313", BOOTING, "Booted", "INITIALISING", "Data_Update_After_Booting", configuration=MDM
    ),
    enters("3305 3308", BOOTING, "SIL_Not_Fulfilled", "FALLBACK_MODE"),
    enters("3306 3308", BOOTING, "Invalid_Or_Missing_Basic_Data", "FALLBACK_MODE"),
    enters("3309 3303", FALLBACK, "Reset", "BOOTING"),
    Case("3314", INITIALISING, CLOSED, "INITIALISING", [READY]),
    Case("3315", INITIALISING, CLOSED, "INITIALISING", ["Data_Update_In_Initialising"], MDM),
    Case("3316", INITIALISING, "Data_Update_Finished", "INITIALISING", [READY], MDM),
    enters("3317 3303", INITIALISING, "Data_Installation_Complete", "BOOTING", configuration=MDM),
    enters("3318 3303", INITIALISING, "Reset", "BOOTING", NOT_READY, STOP),
    enters("3319 3308", INITIALISING, "SIL_Not_Fulfilled", "FALLBACK_MODE", NOT_READY, STOP),
    enters("3320 3328", INITIALISING, "PDI_Connection_Established", "OPERATIONAL"),
    enters(
        "3329 3325 3313",
        OPERATIONAL,
        CLOSED,
        "INITIALISING",
        "Data_Update_After_Operational",
        configuration=MDM,
    ),
    enters("3329 3326 3313", OPERATIONAL, CLOSED, "INITIALISING", READY),
    enters("3330 3303", OPERATIONAL, "Reset", "BOOTING", NOT_READY),
    enters("3331 3308", OPERATIONAL, "SIL_Not_Fulfilled", "FALLBACK_MODE", NOT_READY),
    *(
        enters("3332 3298", given, "Power_Off_Detected", "NO_OPERATING_VOLTAGE", NOT_READY, STOP)
        for given in (BOOTING, INITIALISING, OPERATIONAL, FALLBACK)
    ),
    dropped(INITIALISING, "Data_Update_Finished", "INITIALISING"),
    dropped(INITIALISING, "Data_Installation_Complete", "INITIALISING"),
    dropped(BOOTING, "Reset", "BOOTING"),
    dropped(OPERATIONAL, "Invalid_Or_Missing_Basic_Data", "OPERATIONAL"),
]
