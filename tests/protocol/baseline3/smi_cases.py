"""F_SMI_EfeS_SR of Baseline 3, Eu.Gen.3833 to 3867. Durations are plain numbers here, read as seconds."""

from tests.protocol.chart_harness import START, TIMER_CANCELLED, Case, dropped, timer

CONFIGURATION = {
    "Con_t_Ini_Def_Delay": 8,
    "Con_t_Ini_Step": 30,
    "Con_t_Ini_Max": 3600,
    "Con_tmax_Response_MDM": 10,
    "Con_tmax_DataTransmission": 300,
}

STOP = "Data_Update_Stop"
AGAIN = "Data_Update_In_Initialising"
OVERSHOOTING = {"Con_t_Ini_Step": 35, "Con_t_Ini_Max": 600}

DELAYING = ["Data_Update_After_Booting"]
ASKING = [*DELAYING, "after_Mem_t_Ini_Delay"]
WAITING = [*ASKING, "Data_Not_Up_To_Date"]
RECEIVING = [*WAITING, "Data"]
CHECKING = [*RECEIVING, "Transmission_Complete"]
INSTALLING = [*CHECKING, "Data_Valid"]
AFTER_OPERATION = ["Data_Update_After_Operational", STOP]


def delayed(takes, given, when, delay, *first, **configuration):
    outputs = [*first, f"Mem_t_Ini_Delay={delay}", timer(delay)]
    return Case(f"{takes} 3854", given, when, "DELAY_TIME_EXPIRING", outputs, configuration)


def attempts(count):
    return [AGAIN, STOP] * count


CASES = [
    Case("3863", [], START, "IDLE", ["Mem_t_Ini_Delay=0"]),
    delayed("3859", attempts(2), "Data_Update_After_Booting", 0),
    delayed("3860", attempts(2), "Data_Update_After_Operational", 8),
    delayed("3861 3867", [], AGAIN, 30),
    delayed("3861 3867", AFTER_OPERATION, AGAIN, 30),
    delayed("3861 3865", attempts(1), AGAIN, 60),
    delayed("3861 3866", attempts(120), AGAIN, 3600),
    # E14: overlapping guards must not stop the back-off, and the delay overshoots once.
    delayed("3861 3865", AFTER_OPERATION, AGAIN, 20, Con_t_Ini_Def_Delay=10, Con_t_Ini_Step=10),
    delayed("3861 3865", attempts(17), AGAIN, 630, **OVERSHOOTING),
    delayed("3861 3866", attempts(18), AGAIN, 600, **OVERSHOOTING),
    Case("3850", DELAYING, "after_Mem_t_Ini_Delay", "CHECKING_UP_TO_DATENESS", ["Validate_Data", timer(10)]),
    Case("3835 3833", ASKING, "after_Con_tmax_Response_MDM", "IDLE", ["Data_Update_Finished"]),
    Case("3836 3833", ASKING, "Data_Up_To_Date", "IDLE", [TIMER_CANCELLED, "Data_Update_Finished"]),
    Case(
        "3837 3844",
        ASKING,
        "Data_Not_Up_To_Date",
        "WAITING_FOR_DATA",
        [TIMER_CANCELLED, "Ready_For_Update_Of_Data", timer(300)],
    ),
    Case("3848", WAITING, "Data", "RECEIVING_DATA", []),
    Case("3846", RECEIVING, "Transmission_Complete", "CHECKING_DATA", []),
    Case("3841", CHECKING, "Data_Valid", "INSTALLING_DATA", [TIMER_CANCELLED]),
    delayed("3842 3867", CHECKING, "Data_Invalid", 30, TIMER_CANCELLED),
    *(
        delayed("3839 3867", given, "after_Con_tmax_DataTransmission", 30)
        for given in (WAITING, RECEIVING, CHECKING)
    ),
    Case("3856 3833", INSTALLING, "Data_Installation_Successfully", "IDLE", ["Data_Installation_Complete"]),
    *(
        Case("3857", given, STOP, "IDLE", [TIMER_CANCELLED])
        for given in (DELAYING, ASKING, WAITING, RECEIVING, CHECKING)
    ),
    Case("3857", INSTALLING, STOP, "IDLE", []),
    dropped(INSTALLING, "after_Con_tmax_DataTransmission", "INSTALLING_DATA"),
    dropped(RECEIVING, "Data", "RECEIVING_DATA"),
    dropped([], STOP, "IDLE"),
]
