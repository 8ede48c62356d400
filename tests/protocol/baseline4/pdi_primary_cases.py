"""S_SCI_EfeS_Prim of Baseline 4, rows B4.Prim.01 to 31."""

from tests.protocol.chart_harness import CSS, OTHER_CSS, START, TIMER_CANCELLED, Case, dropped, signal, timer

CONFIGURATION = {
    "Con_PDI_Version": 4,
    "Con_Last_PDI_Version": False,
    "Con_Checksum_Data": CSS,
    "Con_tmax_PDI_Connection": 20_000_000,
}

ENABLE = "Enable_Or_Connect_PDI_EfeS"
DISABLE = "Disable_Or_Disconnect_PDI_EfeS"
SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
RELEASE = "Cd_Release_PDI_for_Maintenance"
TIMEOUT = "after_Con_tmax_PDI_Connection"
MATCH = signal("Msg_PDI_Version_Check", result="match", checksum=CSS, pdi_version=4)
WRONG_CSS = signal("Msg_PDI_Version_Check", result="match", checksum=OTHER_CSS, pdi_version=4)
NO_MATCH = signal("Msg_PDI_Version_Check", result="no_match", checksum=b"", pdi_version=5)

CHECKING = [ENABLE, SCP_UP]
REFUSED = [*CHECKING, NO_MATCH]
CHECKED = [*CHECKING, MATCH]
RECEIVING = [*CHECKED, "Msg_Start_Initialisation"]
ESTABLISHED = [*RECEIVING, "Msg_Initialisation_Completed"]
SUSPENDED = [*CHECKING, "Msg_PDI_Not_Available"]
IMPERMISSIBLE = [*CHECKING, "Protocol_Error"]
ESTABLISHING = (CHECKING, REFUSED, CHECKED, RECEIVING)


def row(number, given, when, state, *effects, **configuration):
    entry = ["Establish_SCP_Connection"] if state == "REQUESTED_NO_SCP" else []
    return Case(f"B4.Prim.{number:02}", given, when, state, [*effects, f"d50={state}", *entry], configuration)


def attempt(number, given, when, *effects):
    """A row into ESTABLISHING, which starts the timer and sends the version check."""
    check = signal("Cd_PDI_Version_Check", pdi_version=4)
    outputs = [*effects, timer(20_000_000), "d50=WAITING_FOR_VERSION_CHECK", check]
    return Case(f"B4.Prim.{number:02}", given, when, "WAITING_FOR_VERSION_CHECK", outputs)


def close(reason):
    return signal("Cd_Close_PDI", close_reason=reason)


def reset(reason):
    return signal("Msg_Reset_PDI", reset_reason=reason)


def while_active(given, *on_leaving):
    rows = [
        (15, "Msg_PDI_Not_Available", "SUSPENDED"),
        (16, reset("protocol_error"), "IMPERMISSIBLE", "d60=EFES_PROTOCOL_ERROR"),
        (17, reset("formal_telegram_error"), "IMPERMISSIBLE", "d60=EFES_FORMAL_TELEGRAM_ERROR"),
        (18, reset("content_telegram_error"), "IMPERMISSIBLE", "d60=EFES_CONTENT_TELEGRAM_ERROR"),
        (19, "Protocol_Error", "IMPERMISSIBLE", "d60=EIL_PROTOCOL_ERROR", close("protocol_error")),
        (
            20,
            "Formal_Telegram_Error",
            "IMPERMISSIBLE",
            "d60=EIL_FORMAL_TELEGRAM_ERROR",
            close("formal_telegram_error"),
        ),
        (
            21,
            "Content_Telegram_Error",
            "IMPERMISSIBLE",
            "d60=EIL_CONTENT_TELEGRAM_ERROR",
            close("content_telegram_error"),
        ),
        (22, "Initiate_Maintenance", "SUSPENDED", RELEASE),
        (23, DISABLE, "DISCONNECTED", close("normal_close"), "d60=PDI_NORMAL_CLOSE"),
        (24, SCP_DOWN, "REQUESTED_NO_SCP"),
    ]
    return [row(number, given, when, state, *on_leaving, *effects) for number, when, state, *effects in rows]


CASES = [
    Case("", [], START, "DISCONNECTED_NO_SCP", ["d60=NO_ERROR", "d50=DISCONNECTED_NO_SCP"]),
    row(1, [], ENABLE, "REQUESTED_NO_SCP"),
    row(2, [], SCP_UP, "DISCONNECTED"),
    attempt(3, [SCP_UP], ENABLE),
    row(4, [SCP_UP], SCP_DOWN, "DISCONNECTED_NO_SCP"),
    attempt(5, [ENABLE], SCP_UP),
    row(6, [ENABLE], DISABLE, "DISCONNECTED_NO_SCP"),
    row(7, CHECKING, MATCH, "WAITING_FOR_INITIALISATION", "Cd_Initialisation_Request"),
    row(8, CHECKING, WRONG_CSS, "SUSPENDED", TIMER_CANCELLED, RELEASE),
    row(
        9,
        CHECKING,
        NO_MATCH,
        "OTHER_VERSION_REQUIRED",
        "Con_Other_PDI_Version_Request",
        close("other_version_required"),
        "d60=PDI_OTHER_VERSION_REQUIRED",
    ),
    row(10, CHECKING, NO_MATCH, "SUSPENDED", TIMER_CANCELLED, RELEASE, Con_Last_PDI_Version=True),
    attempt(11, REFUSED, "Con_Other_PDI_Version_Available", TIMER_CANCELLED),
    row(12, CHECKED, "Msg_Start_Initialisation", "RECEIVING_STATUS"),
    row(13, RECEIVING, "Msg_Initialisation_Completed", "ESTABLISHED", TIMER_CANCELLED),
    *(attempt(14, given, TIMEOUT, close("timeout"), "d60=PDI_TIMEOUT") for given in ESTABLISHING),
    *(case for given in ESTABLISHING for case in while_active(given, TIMER_CANCELLED)),
    *while_active(ESTABLISHED),
    attempt(25, SUSPENDED, "Msg_PDI_Available"),
    row(26, SUSPENDED, DISABLE, "DISCONNECTED"),
    row(27, SUSPENDED, SCP_DOWN, "REQUESTED_NO_SCP"),
    attempt(28, IMPERMISSIBLE, "Reset_Severe_Error"),
    row(29, IMPERMISSIBLE, SCP_DOWN, "IMPERMISSIBLE_NO_SCP"),
    row(30, [*IMPERMISSIBLE, SCP_DOWN], "Reset_Severe_Error", "REQUESTED_NO_SCP"),
    row(31, [*IMPERMISSIBLE, SCP_DOWN], SCP_UP, "IMPERMISSIBLE"),
    dropped(ESTABLISHED, TIMEOUT, "ESTABLISHED"),
    dropped(CHECKING, "Msg_PDI_Available", "WAITING_FOR_VERSION_CHECK"),  # E7
    dropped(IMPERMISSIBLE, DISABLE, "IMPERMISSIBLE"),
]
