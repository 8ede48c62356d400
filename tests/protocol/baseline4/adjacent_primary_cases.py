"""S_SCI_Adj_Prim of Baseline 4, rows B4.AdjPrim.01 to 21."""

from tests.protocol.chart_harness import CSS, OTHER_CSS, START, TIMER_CANCELLED, Case, dropped, signal, timer

CONFIGURATION = {"Con_PDI_Version": 4, "Con_Checksum_Data": CSS, "Con_tmax_PDI_Connection": 20_000_000}

SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
TIMEOUT = "after_Con_tmax_PDI_Connection"
MATCH = signal("Msg_PDI_Version_Check", result="match", checksum=CSS, pdi_version=4)
WRONG_CSS = signal("Msg_PDI_Version_Check", result="match", checksum=OTHER_CSS, pdi_version=4)
NO_MATCH = signal("Msg_PDI_Version_Check", result="no_match", checksum=b"", pdi_version=5)

CHECKED = [SCP_UP, MATCH]
RECEIVING = [*CHECKED, "Msg_Start_Initialisation"]
CHECKING = [*RECEIVING, "Msg_Status_Report_Completed"]
SENDING = [*CHECKING, "Sec_Status_Report_Complete"]
SENT = [*SENDING, "Prim_Status_Report_Completed"]
ESTABLISHED = [*SENT, "Msg_Initialisation_Completed"]
ESTABLISHING = ([SCP_UP], CHECKED, RECEIVING, CHECKING, SENDING, SENT)
IMPERMISSIBLE = [SCP_UP, NO_MATCH]

ON_ENTRY = {
    "REQUESTED_NO_SCP": ["Establish_SCP_Connection"],
    "WAITING_FOR_VERSION_CHECK": [
        "Establishing_PDI_Connection",
        signal("Cd_PDI_Version_Check", pdi_version=4),
    ],
    "CHECKING_SEC_STATUS": ["Check_Sec_Status"],
    "SENDING_PRIM_STATUS": ["Start_Prim_Status_Report"],
    "WAITING_FOR_INIT_COMPLETION": ["Msg_Status_Report_Completed"],
    "ESTABLISHED": ["PDI_Connection_Established"],
}


def row(number, given, when, state, *effects):
    return Case(
        f"B4.AdjPrim.{number:02}", given, when, state, [*effects, f"d50={state}", *ON_ENTRY.get(state, [])]
    )


def attempt(number, given, when, *effects):
    return row(number, given, when, "WAITING_FOR_VERSION_CHECK", *effects, timer(20_000_000))


def close(reason):
    return signal("Cd_Close_PDI", close_reason=reason)


def while_active(given, *first):
    for offset, error in enumerate(["Protocol_Error", "Formal_Telegram_Error", "Content_Telegram_Error"]):
        reset = signal("Msg_Reset_PDI", reset_reason=error.lower())
        yield row(11 + offset, given, reset, "IMPERMISSIBLE", *first, f"d60=SEC_{error.upper()}")
        yield row(
            14 + offset,
            given,
            error,
            "IMPERMISSIBLE",
            *first,
            f"d60=PRIM_{error.upper()}",
            close(error.lower()),
        )
    yield row(17, given, SCP_DOWN, "REQUESTED_NO_SCP", *first)


CASES = [
    Case("", [], START, "REQUESTED_NO_SCP", ["d50=REQUESTED_NO_SCP", "Establish_SCP_Connection"]),
    attempt(1, [], SCP_UP),
    row(2, [SCP_UP], MATCH, "WAITING_FOR_INITIALISATION", "Cd_Initialisation_Request"),
    row(
        3,
        [SCP_UP],
        WRONG_CSS,
        "IMPERMISSIBLE",
        TIMER_CANCELLED,
        "d60=PDI_CHECKSUM_MISMATCH",
        close("checksum_mismatch"),
    ),
    row(
        4,
        [SCP_UP],
        NO_MATCH,
        "IMPERMISSIBLE",
        TIMER_CANCELLED,
        "d60=PDI_OTHER_VERSION_REQUIRED",
        close("other_version_required"),
    ),
    row(5, CHECKED, "Msg_Start_Initialisation", "RECEIVING_SEC_STATUS"),
    row(6, RECEIVING, "Msg_Status_Report_Completed", "CHECKING_SEC_STATUS"),
    row(7, CHECKING, "Sec_Status_Report_Complete", "SENDING_PRIM_STATUS"),
    row(8, SENDING, "Prim_Status_Report_Completed", "WAITING_FOR_INIT_COMPLETION"),
    row(9, SENT, "Msg_Initialisation_Completed", "ESTABLISHED", TIMER_CANCELLED),
    *(
        attempt(10, given, TIMEOUT, "PDI_Connection_Closed", close("timeout"), "d60=PDI_TIMEOUT")
        for given in ESTABLISHING
    ),
    *(case for given in ESTABLISHING for case in while_active(given, TIMER_CANCELLED)),
    *while_active(ESTABLISHED),
    attempt(18, IMPERMISSIBLE, "Reset_Severe_Error"),
    row(19, IMPERMISSIBLE, SCP_DOWN, "IMPERMISSIBLE_NO_SCP"),
    row(20, [*IMPERMISSIBLE, SCP_DOWN], "Reset_Severe_Error", "REQUESTED_NO_SCP"),
    row(21, [*IMPERMISSIBLE, SCP_DOWN], SCP_UP, "IMPERMISSIBLE"),
    dropped(CHECKING, "Sec_Status_Report_Completed", "CHECKING_SEC_STATUS"),
    dropped(ESTABLISHED, TIMEOUT, "ESTABLISHED"),
]
