"""F_EST_EfeS, from the rows of Eu.Doc.20 of Baseline 4."""

from tests.protocol.chart_harness import START, TIMER_CANCELLED, Case, dropped, timer

CONFIGURATION = {"Con_MDM_Used": False, "Con_tmax_No_Maintenance": 10_000_000}
MDM = {"Con_MDM_Used": True}

READY = "Ready_For_PDI_Connection"
NOT_READY = "NotReady_For_PDI_Connection"
STOP = "Data_Update_Stop"
RELEASED = "PDI_Released_For_Maintenance"

BOOTING = ["Power_On_Detected"]
FALLBACK = [*BOOTING, "SIL_Not_Fulfilled"]
BOOTED = [*BOOTING, "Booted"]
STARTED = [*BOOTED, "PDI_Connection_Started"]
OPERATIONAL = [*STARTED, "PDI_Connection_Established"]
PAUSED = [*STARTED, RELEASED]
UPDATED = [*BOOTED, "Data_Update_Finished"]
UPDATED_AND_STARTED = [*UPDATED, "PDI_Connection_Started"]
UPDATED_AND_OPERATIONAL = [*UPDATED_AND_STARTED, "PDI_Connection_Established"]

IDLE = "WAITING_FOR_PDI_OR_MAINTENANCE"
UPDATE = "WAITING_FOR_DATA_UPDATE"
PAUSE = "WAITING_FOR_NO_MAINTENANCE_TIMEOUT"
ENTER_UPDATE = ["EST_Ready_For_Maintenance", NOT_READY, f"d52={UPDATE}"]
ENTER_PAUSE = [f"d52={PAUSE}", NOT_READY, timer(10_000_000)]
POWER_OFF = [NOT_READY, STOP, "d51=NO_OPERATING_VOLTAGE"]

CASES = [
    Case("3296 4172", [], START, "NO_OPERATING_VOLTAGE", ["d52=unknown", "d51=NO_OPERATING_VOLTAGE"]),
    Case("3299 3311 4173", [], "Power_On_Detected", "BOOTING", ["d51=BOOTING"]),
    Case("3304 4180 4178 3322 4191", BOOTING, "Booted", IDLE, ["d51=INITIALISING", READY, f"d52={IDLE}"]),
    Case("3304 4180 4178 3323 4183", BOOTING, "Booted", UPDATE, ["d51=INITIALISING", *ENTER_UPDATE], MDM),
    Case("3305 4175", BOOTING, "SIL_Not_Fulfilled", "FALLBACK_MODE", ["d51=FALLBACK_MODE"]),
    Case("3306 4175", BOOTING, "Invalid_Or_Missing_Basic_Data", "FALLBACK_MODE", ["d51=FALLBACK_MODE"]),
    Case("3309 4173", FALLBACK, "Reset", "BOOTING", ["d51=BOOTING"]),
    Case("4174 4173", FALLBACK, "MDM_Triggered_Reset", "BOOTING", ["d51=BOOTING"]),
    Case("4179 4173", BOOTED, "Reboot_Required", "BOOTING", [NOT_READY, "d51=BOOTING"], MDM),
    Case("3318 4173", BOOTED, "Reset", "BOOTING", [NOT_READY, STOP, "d51=BOOTING"]),
    Case("3318 4173", PAUSED, "Reset", "BOOTING", [TIMER_CANCELLED, NOT_READY, STOP, "d51=BOOTING"]),
    Case("3319 4175", STARTED, "SIL_Not_Fulfilled", "FALLBACK_MODE", [NOT_READY, STOP, "d51=FALLBACK_MODE"]),
    Case("4182 4191", BOOTED, "Data_Update_Finished", IDLE, [READY, f"d52={IDLE}"], MDM),
    Case("4189 4183", UPDATED, "MDM_Commanded_Maintenance", UPDATE, ENTER_UPDATE, MDM),
    Case("4190 4187", BOOTED, "PDI_Connection_Started", "WAITING_FOR_PDI", ["d52=WAITING_FOR_PDI"]),
    Case("4185 4191", STARTED, "PDI_Connection_Closed", IDLE, [f"d52={IDLE}"]),
    Case("3320 4194", STARTED, "PDI_Connection_Established", "OPERATIONAL", ["d51=OPERATIONAL"]),
    Case("4186 4183", UPDATED_AND_STARTED, RELEASED, UPDATE, ENTER_UPDATE, MDM),
    Case("4234 4233", STARTED, RELEASED, PAUSE, ENTER_PAUSE),
    Case("4232 4191", PAUSED, "after_Con_tmax_No_Maintenance", IDLE, [READY, f"d52={IDLE}"]),
    # E18: on the way back from OPERATIONAL, 4180 runs and Junction0 is not visited.
    Case("3325 4180 4191", OPERATIONAL, "PDI_Connection_Closed", IDLE, ["d51=INITIALISING", f"d52={IDLE}"]),
    Case(
        "4229 4180 4183", UPDATED_AND_OPERATIONAL, RELEASED, UPDATE, ["d51=INITIALISING", *ENTER_UPDATE], MDM
    ),
    Case("4235 4180 4233", OPERATIONAL, RELEASED, PAUSE, ["d51=INITIALISING", *ENTER_PAUSE]),
    Case("3330 4173", OPERATIONAL, "Reset", "BOOTING", [NOT_READY, "d51=BOOTING"]),
    Case("3331 4175", OPERATIONAL, "SIL_Not_Fulfilled", "FALLBACK_MODE", [NOT_READY, "d51=FALLBACK_MODE"]),
    *(
        Case("3332 4172", given, "Power_Off_Detected", "NO_OPERATING_VOLTAGE", POWER_OFF)
        for given in (BOOTING, BOOTED, OPERATIONAL, FALLBACK)
    ),
    dropped(BOOTED, "Reboot_Required", IDLE),
    dropped(BOOTED, "MDM_Commanded_Maintenance", IDLE),
    dropped(OPERATIONAL, "MDM_Triggered_Reset", "OPERATIONAL"),
]
