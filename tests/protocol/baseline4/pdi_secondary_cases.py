"""F_SCI_EfeS_Sec of Baseline 4, rows B4.Sec.01 to 27."""

from tests.protocol.chart_harness import CSS, START, Case, dropped, signal

CONFIGURATION = {"Con_PDI_Version": 4, "Con_Checksum_Data": CSS}

READY = "Ready_For_PDI_Connection"
NOT_READY = "NotReady_For_PDI_Connection"
SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
CLOSED = "PDI_Connection_Closed"
RELEASE = "Cd_Release_PDI_for_Maintenance"
SAME_VERSION = signal("Cd_PDI_Version_Check", pdi_version=4)
OTHER_VERSION = signal("Cd_PDI_Version_Check", pdi_version=5)

CONNECTED = [READY, SCP_UP]
SUSPENDED = [SCP_UP, SAME_VERSION]
UNEQUAL = [*CONNECTED, OTHER_VERSION]
CHECKED = [*CONNECTED, SAME_VERSION]
SENDING = [*CHECKED, "Cd_Initialisation_Request"]
ESTABLISHED = [*SENDING, "Status_Report_Completed"]

ENTRY_SIGNALS = {
    "SUSPENDED": ["PDI_Released_For_Maintenance"],
    "SENDING_STATUS": ["Start_Status_Report"],
    "ESTABLISHED": ["PDI_Connection_Established"],
}


def row(number, given, when, state, *effects):
    outputs = [*effects, f"d50={state}", *ENTRY_SIGNALS.get(state, [])]
    return Case(f"B4.Sec.{number:02}", given, when, state, outputs)


def answer(result):
    return signal("Msg_PDI_Version_Check", result=result, checksum=CSS, pdi_version=4)


def close(reason):
    return signal("Cd_Close_PDI", close_reason=reason)


def reset(reason):
    return signal("Msg_Reset_PDI", reset_reason=reason)


def while_active(given):
    idle = "READY_FOR_PDI"
    return [
        row(16, given, close("normal_close"), idle, CLOSED, "d60=PDI_NORMAL_CLOSE"),
        row(17, given, close("other_version_required"), idle, CLOSED, "d60=PDI_OTHER_VERSION_REQUIRED"),
        row(18, given, close("timeout"), idle, CLOSED, "d60=PDI_TIMEOUT"),
        row(19, given, close("protocol_error"), idle, CLOSED, "d60=EIL_PROTOCOL_ERROR"),
        row(20, given, close("formal_telegram_error"), idle, CLOSED, "d60=EIL_FORMAL_TELEGRAM_ERROR"),
        row(21, given, close("content_telegram_error"), idle, CLOSED, "d60=EIL_CONTENT_TELEGRAM_ERROR"),
        row(22, given, RELEASE, "SUSPENDED"),
        row(23, given, NOT_READY, "SUSPENDED", "Msg_PDI_Not_Available"),
        row(24, given, SCP_DOWN, "READY_FOR_PDI_NO_SCP", CLOSED),
        row(25, given, "Protocol_Error", idle, reset("protocol_error"), CLOSED, "d60=EFES_PROTOCOL_ERROR"),
        row(
            26,
            given,
            "Formal_Telegram_Error",
            idle,
            reset("formal_telegram_error"),
            CLOSED,
            "d60=EFES_FORMAL_TELEGRAM_ERROR",
        ),
        row(
            27,
            given,
            "Content_Telegram_Error",
            idle,
            reset("content_telegram_error"),
            CLOSED,
            "d60=EFES_CONTENT_TELEGRAM_ERROR",
        ),
    ]


CASES = [
    Case("", [], START, "NOT_READY_FOR_PDI_NO_SCP", ["d50=NOT_READY_FOR_PDI_NO_SCP"]),
    row(1, [], READY, "READY_FOR_PDI_NO_SCP"),
    row(2, [], SCP_UP, "NOT_READY_FOR_PDI"),
    row(3, [READY], NOT_READY, "NOT_READY_FOR_PDI_NO_SCP"),
    row(4, [READY], SCP_UP, "READY_FOR_PDI"),
    row(5, [SCP_UP], SAME_VERSION, "SUSPENDED", "Msg_PDI_Not_Available"),
    row(6, [SCP_UP], READY, "READY_FOR_PDI"),
    row(7, [SCP_UP], SCP_DOWN, "NOT_READY_FOR_PDI_NO_SCP"),
    row(8, CONNECTED, SAME_VERSION, "READY_FOR_INITIALISATION", "PDI_Connection_Started", answer("match")),
    row(9, CONNECTED, OTHER_VERSION, "VERSION_UNEQUAL", "PDI_Connection_Started", answer("no_match")),
    row(10, CONNECTED, NOT_READY, "NOT_READY_FOR_PDI"),
    row(11, CONNECTED, SCP_DOWN, "READY_FOR_PDI_NO_SCP"),
    row(12, SUSPENDED, READY, "READY_FOR_PDI", "Msg_PDI_Available"),
    row(13, SUSPENDED, SCP_DOWN, "NOT_READY_FOR_PDI_NO_SCP"),
    row(14, CHECKED, "Cd_Initialisation_Request", "SENDING_STATUS", "Msg_Start_Initialisation"),
    row(15, SENDING, "Status_Report_Completed", "ESTABLISHED", "Msg_Initialisation_Completed"),
    *(case for given in (UNEQUAL, CHECKED, SENDING, ESTABLISHED) for case in while_active(given)),
    dropped(ESTABLISHED, close("checksum_mismatch"), "ESTABLISHED"),
    dropped(SUSPENDED, SAME_VERSION, "SUSPENDED"),
    dropped(CONNECTED, RELEASE, "READY_FOR_PDI"),  # E21
]
