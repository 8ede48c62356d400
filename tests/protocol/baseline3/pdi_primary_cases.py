"""S_SCI_EfeS_Prim_SR, from the rows Eu.Gen.3747 to 3799 of Baseline 3."""

from tests.protocol.chart_harness import CSS, OTHER_CSS, START, TIMER_CANCELLED, Case, dropped, signal, timer

CONFIGURATION = {
    "Con_PDI_Version": 3,
    "Con_Checksum_Data": CSS,
    "Con_Checksum_Data_Used": True,
    "Con_tmax_PDI_Connection": 20_000_000,
}
NO_CSS = {"Con_Checksum_Data_Used": False}

MATCH = signal("Msg_PDI_Version_Check", result="match", checksum=CSS)
NO_MATCH = signal("Msg_PDI_Version_Check", result="no_match", checksum=CSS)
WRONG_CSS = signal("Msg_PDI_Version_Check", result="match", checksum=OTHER_CSS)
EMPTY_CSS = signal("Msg_PDI_Version_Check", result="match", checksum=b"")
TIMEOUT = "after_Con_tmax_PDI_Connection"
TERMINATED = "SCP_Connection_Terminated"
TERMINATE = "Terminate_SCP_Connection"

CHECKING = ["SCP_Connection_Established"]
CHECKED = [*CHECKING, MATCH]
RECEIVING = [*CHECKED, "Msg_Start_Initialisation"]
ESTABLISHED = [*RECEIVING, "Msg_Initialisation_Completed"]

CLOSED = "PDI_CONNECTION_CLOSED"
REQUESTED = ["d50=CLOSED_REQUESTED", "Establish_SCP_Connection"]
ACCEPTED = ["Cd_Initialisation_Request", "d50=WAITING_FOR_INITIALISATION"]
PROTOCOL_ERROR = ["d50=PROTOCOL_ERROR", TERMINATE]
TELEGRAM_ERROR = ["d50=TELEGRAM_ERROR", TERMINATE]


def while_establishing(given):
    return [
        Case("3747 3789", given, TIMEOUT, "PDI_INIT_TIMEOUT", ["d50=INIT_TIMEOUT", TERMINATE]),
        Case("3768 3778", given, TERMINATED, CLOSED, [TIMER_CANCELLED, *REQUESTED]),
        Case("3769 3792", given, "Protocol_Error", "PDI_PROTOCOL_ERROR", [TIMER_CANCELLED, *PROTOCOL_ERROR]),
        Case(
            "3770 3795",
            given,
            "Formal_Telegram_Error",
            "PDI_TELEGRAM_ERROR",
            [TIMER_CANCELLED, *TELEGRAM_ERROR],
        ),
        Case(
            "3771 3795",
            given,
            "Content_Telegram_Error",
            "PDI_TELEGRAM_ERROR",
            [TIMER_CANCELLED, *TELEGRAM_ERROR],
        ),
    ]


CASES = [
    Case("3773 3778", [], START, CLOSED, REQUESTED),
    Case(
        "3779 3749 3766",
        [],
        "SCP_Connection_Established",
        "WAITING_FOR_VERSION_CHECK",
        [timer(20_000_000), signal("Cd_PDI_Version_Check", pdi_version=3), "d50=WAITING_FOR_VERSION_CHECK"],
    ),
    Case("3767 3751 3754 3758 3763", CHECKING, MATCH, "WAITING_FOR_INITIALISATION", ACCEPTED),
    Case("3767 3751 3755 3763", CHECKING, WRONG_CSS, "WAITING_FOR_INITIALISATION", ACCEPTED, NO_CSS),
    *(
        Case(
            "3767 3751 3754 3757 3775",
            CHECKING,
            answer,
            "PDI_CHECKSUM_UNEQUAL",
            [TIMER_CANCELLED, "d50=CHECKSUM_UNEQUAL", TERMINATE],
        )
        for answer in (WRONG_CSS, EMPTY_CSS)
    ),
    Case(
        "3767 3752 3798",
        CHECKING,
        NO_MATCH,
        "PDI_VERSION_UNEQUAL",
        [TIMER_CANCELLED, "d50=VERSION_UNEQUAL", TERMINATE],
    ),
    Case("3764 3760", CHECKED, "Msg_Start_Initialisation", "RECEIVING_STATUS", ["d50=RECEIVING_STATUS"]),
    Case(
        "3761 3781",
        RECEIVING,
        "Msg_Initialisation_Completed",
        "PDI_CONNECTION_ESTABLISHED",
        [TIMER_CANCELLED, "d50=ESTABLISHED"],
    ),
    *while_establishing(CHECKING),
    *while_establishing(CHECKED),
    *while_establishing(RECEIVING),
    Case("3782 3778", ESTABLISHED, TERMINATED, CLOSED, REQUESTED),
    Case("3783 3792", ESTABLISHED, "Protocol_Error", "PDI_PROTOCOL_ERROR", PROTOCOL_ERROR),
    Case("3784 3795", ESTABLISHED, "Formal_Telegram_Error", "PDI_TELEGRAM_ERROR", TELEGRAM_ERROR),
    Case("3785 3795", ESTABLISHED, "Content_Telegram_Error", "PDI_TELEGRAM_ERROR", TELEGRAM_ERROR),
    Case("3776 3778", [*CHECKING, WRONG_CSS], TERMINATED, CLOSED, REQUESTED),
    Case("3790 3778", [*CHECKING, TIMEOUT], TERMINATED, CLOSED, REQUESTED),
    Case("3793 3778", [*CHECKING, "Protocol_Error"], TERMINATED, CLOSED, REQUESTED),
    Case("3799 3778", [*CHECKING, NO_MATCH], TERMINATED, CLOSED, REQUESTED),
    Case(
        "3796 3787",
        [*CHECKING, "Formal_Telegram_Error"],
        TERMINATED,
        "PDI_CONNECTION_IMPERMISSIBLE",
        ["d50=IMPERMISSIBLE"],
    ),
    dropped(
        [*CHECKING, "Formal_Telegram_Error", TERMINATED],
        "SCP_Connection_Established",
        "PDI_CONNECTION_IMPERMISSIBLE",
    ),
    dropped(ESTABLISHED, TIMEOUT, "PDI_CONNECTION_ESTABLISHED"),
    dropped(CHECKED, "Msg_Initialisation_Completed", "WAITING_FOR_INITIALISATION"),
]
