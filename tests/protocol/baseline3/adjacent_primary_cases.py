"""S_SCI_Adjs_Prim_SR of Baseline 3, Eu.Gen.3474 to 3526."""

from tests.protocol.chart_harness import CSS, OTHER_CSS, START, TIMER_CANCELLED, Case, dropped, signal, timer

CONFIGURATION = {
    "Con_PDI_Version": 3,
    "Con_Checksum_Data": CSS,
    "Con_Checksum_Data_Used": True,
    "Con_tmax_PDI_Connection": 20_000_000,
}

SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
TIMEOUT = "after_Con_tmax_PDI_Connection"
MATCH = signal("Msg_PDI_Version_Check", result="match", checksum=CSS)
WRONG_CSS = signal("Msg_PDI_Version_Check", result="match", checksum=OTHER_CSS)
NO_MATCH = signal("Msg_PDI_Version_Check", result="no_match", checksum=b"")

CHECKED = [SCP_UP, MATCH]
REPORTING = [*CHECKED, "Msg_Start_Initialisation"]
ESTABLISHED = [*REPORTING, "Msg_Initialisation_Completed"]
REQUEST = ["Cd_Initialisation_Request", "d50=WAITING_FOR_INITIALISATION"]


def closed(takes, given, *first):
    return Case(
        f"{takes} 3505",
        given,
        SCP_DOWN,
        "PDI_CONNECTION_CLOSED",
        [*first, "d50=CLOSED", "Establish_SCP_Connection"],
    )


def impermissible(takes, given):
    return Case(f"{takes} 3514", given, SCP_DOWN, "PDI_CONNECTION_IMPERMISSIBLE", ["d50=IMPERMISSIBLE"])


def terminating(takes, given, when, d50, *first):
    return Case(takes, given, when, f"PDI_{d50}", [*first, f"d50={d50}", "Terminate_SCP_Connection"])


def while_establishing(given):
    return [
        terminating("3474 3516", given, TIMEOUT, "INIT_TIMEOUT"),
        closed("3495", given, TIMER_CANCELLED),
        terminating("3496 3519", given, "Protocol_Error", "PROTOCOL_ERROR", TIMER_CANCELLED),
        terminating("3497 3522", given, "Formal_Telegram_Error", "TELEGRAM_ERROR", TIMER_CANCELLED),
        terminating("3498 3522", given, "Content_Telegram_Error", "TELEGRAM_ERROR", TIMER_CANCELLED),
    ]


CASES = [
    Case("3500 3505", [], START, "PDI_CONNECTION_CLOSED", ["d50=CLOSED", "Establish_SCP_Connection"]),
    Case(
        "3506 3476 3493",
        [],
        SCP_UP,
        "WAITING_FOR_VERSION_CHECK",
        [timer(20_000_000), signal("Cd_PDI_Version_Check", pdi_version=3), "d50=WAITING_FOR_VERSION_CHECK"],
    ),
    Case("3494 3478 3481 3485 3490", [SCP_UP], MATCH, "WAITING_FOR_INITIALISATION", REQUEST),
    Case(
        "3494 3478 3482 3490",
        [SCP_UP],
        WRONG_CSS,
        "WAITING_FOR_INITIALISATION",
        REQUEST,
        {"Con_Checksum_Data_Used": False},
    ),
    terminating("3494 3478 3481 3484 3502", [SCP_UP], WRONG_CSS, "CHECKSUM_UNEQUAL", TIMER_CANCELLED),
    terminating("3494 3479 3525", [SCP_UP], NO_MATCH, "VERSION_UNEQUAL", TIMER_CANCELLED),
    Case("3491 3487", CHECKED, "Msg_Start_Initialisation", "REPORTING_STATUS", ["d50=REPORTING_STATUS"]),
    Case(
        "3488 3508",
        REPORTING,
        "Msg_Initialisation_Completed",
        "PDI_CONNECTION_ESTABLISHED",
        [TIMER_CANCELLED, "d50=ESTABLISHED"],
    ),
    *(case for given in ([SCP_UP], CHECKED, REPORTING) for case in while_establishing(given)),
    closed("3509", ESTABLISHED),
    terminating("3510 3519", ESTABLISHED, "Protocol_Error", "PROTOCOL_ERROR"),
    terminating("3511 3522", ESTABLISHED, "Formal_Telegram_Error", "TELEGRAM_ERROR"),
    terminating("3512 3522", ESTABLISHED, "Content_Telegram_Error", "TELEGRAM_ERROR"),
    closed("3517", [SCP_UP, TIMEOUT]),
    closed("3520", [SCP_UP, "Protocol_Error"]),
    impermissible("3503", [SCP_UP, WRONG_CSS]),
    impermissible("3523", [SCP_UP, "Formal_Telegram_Error"]),
    impermissible("3526", [SCP_UP, NO_MATCH]),
    dropped([SCP_UP, NO_MATCH, SCP_DOWN], SCP_UP, "PDI_CONNECTION_IMPERMISSIBLE"),
]
