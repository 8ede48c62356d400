"""S_SCI_Adj_Sec of Baseline 4, rows B4.AdjSec.01 to 18."""

from tests.protocol.chart_harness import CSS, START, Case, dropped, signal

CONFIGURATION = {"Con_PDI_Version": 4, "Con_Checksum_Data": CSS}

SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
SAME = signal("Cd_PDI_Version_Check", pdi_version=4)
OTHER = signal("Cd_PDI_Version_Check", pdi_version=5)

CHECKED = [SCP_UP, SAME]
SENDING = [*CHECKED, "Cd_Initialisation_Request"]
RECEIVING = [*SENDING, "Sec_Status_Report_Completed"]
CHECKING = [*RECEIVING, "Msg_Status_Report_Completed"]
ESTABLISHED = [*CHECKING, "Prim_Status_Report_Complete"]
ACTIVE = ([SCP_UP, OTHER], CHECKED, SENDING, RECEIVING, CHECKING, ESTABLISHED)

ON_ENTRY = {
    "SENDING_SEC_STATUS": ["Start_Sec_Status_Report"],
    "RECEIVING_PRIM_STATUS": ["Msg_Status_Report_Completed"],
    "CHECKING_PRIM_STATUS": ["Check_Prim_Status"],
    "ESTABLISHED": ["PDI_Connection_Established"],
}


def row(number, given, when, state, *effects):
    return Case(
        f"B4.AdjSec.{number:02}", given, when, state, [*effects, f"d50={state}", *ON_ENTRY.get(state, [])]
    )


def answer(result):
    return signal("Msg_PDI_Version_Check", result=result, checksum=CSS, pdi_version=4)


def close(reason):
    return signal("Cd_Close_PDI", close_reason=reason)


def while_active(given):
    yield row(9, given, close("other_version_required"), "READY_FOR_PDI", "d60=PDI_OTHER_VERSION_REQUIRED")
    yield row(10, given, close("checksum_mismatch"), "READY_FOR_PDI", "d60=PDI_CHECKSUM_MISMATCH")
    yield row(11, given, close("timeout"), "READY_FOR_PDI", "d60=PDI_TIMEOUT")
    for offset, error in enumerate(["Protocol_Error", "Formal_Telegram_Error", "Content_Telegram_Error"]):
        reset = signal("Msg_Reset_PDI", reset_reason=error.lower())
        yield row(12 + offset, given, close(error.lower()), "READY_FOR_PDI", f"d60=PRIM_{error.upper()}")
        yield row(15 + offset, given, error, "READY_FOR_PDI", reset, f"d60=SEC_{error.upper()}")
    yield row(18, given, SCP_DOWN, "REQUESTED_NO_SCP")


CASES = [
    Case("", [], START, "REQUESTED_NO_SCP", ["d50=REQUESTED_NO_SCP"]),
    row(1, [], SCP_UP, "READY_FOR_PDI"),
    row(2, [SCP_UP], SAME, "READY_FOR_INITIALISATION", "Establishing_PDI_Connection", answer("match")),
    row(3, [SCP_UP], OTHER, "VERSION_UNEQUAL", "Establishing_PDI_Connection", answer("no_match")),
    row(4, [SCP_UP], SCP_DOWN, "REQUESTED_NO_SCP"),
    row(5, CHECKED, "Cd_Initialisation_Request", "SENDING_SEC_STATUS", "Msg_Start_Initialisation"),
    row(6, SENDING, "Sec_Status_Report_Completed", "RECEIVING_PRIM_STATUS"),
    row(7, RECEIVING, "Msg_Status_Report_Completed", "CHECKING_PRIM_STATUS"),
    row(8, CHECKING, "Prim_Status_Report_Complete", "ESTABLISHED", "Msg_Initialisation_Completed"),
    *(case for given in ACTIVE for case in while_active(given)),
    dropped(ESTABLISHED, close("normal_close"), "ESTABLISHED"),
    dropped(CHECKING, "Prim_Status_Report_Completed", "CHECKING_PRIM_STATUS"),
]
