"""F_SCI_EfeS_Sec_SR, from the rows Eu.Gen.3658 to 3715 of Baseline 3 and the repair E9."""

from tests.protocol.chart_harness import CSS, START, Case, dropped, signal

CONFIGURATION = {"Con_PDI_Version": 3, "Con_Checksum_Data": CSS, "Con_Checksum_Data_Used": True}
NO_CSS = {"Con_Checksum_Data_Used": False}

SAME_VERSION = signal("Cd_PDI_Version_Check", pdi_version=3)
OTHER_VERSION = signal("Cd_PDI_Version_Check", pdi_version=2)
NOT_READY = "Not_Ready_For_PDI_Connection"
TERMINATED = "SCP_Connection_Terminated"
TERMINATE = "Terminate_SCP_Connection"

READY = ["Ready_For_PDI_Connection"]
CONNECTED = [*READY, "SCP_Connection_Established"]
CHECKED = [*CONNECTED, SAME_VERSION]
SENDING = [*CHECKED, "Cd_Initialisation_Request"]
ESTABLISHED = [*SENDING, "Status_Report_Completed"]


def answers(takes, command, result, checksum, configuration):
    state, d50 = {
        "match": ("READY_FOR_INITIALISATION", "d50=READY_FOR_INITIALISATION"),
        "no_match": ("PDI_VERSION_UNEQUAL", "d50=VERSION_UNEQUAL"),
    }[result]
    answer = signal("Msg_PDI_Version_Check", result=result, checksum=checksum)
    return Case(takes, CONNECTED, command, state, [answer, d50], configuration)


def closes(row, given):
    outputs = ["PDI_Connection_Closed", "d50=CLOSED"]
    return Case(f"{row} 3690 3692", given, TERMINATED, "NOT_READY_FOR_CONNECTION", outputs)


def interruptions(given, not_ready, protocol, formal, content):
    return [
        Case(f"{not_ready} 3658", given, NOT_READY, "CLOSING_PDI_CONNECTION", ["d50=CLOSING", TERMINATE]),
        Case(
            f"{protocol} 3708",
            given,
            "Protocol_Error",
            "PDI_PROTOCOL_ERROR",
            ["d50=PROTOCOL_ERROR", TERMINATE],
        ),
        Case(
            f"{formal} 3711",
            given,
            "Formal_Telegram_Error",
            "PDI_TELEGRAM_ERROR",
            ["d50=TELEGRAM_ERROR", TERMINATE],
        ),
        Case(
            f"{content} 3711",
            given,
            "Content_Telegram_Error",
            "PDI_TELEGRAM_ERROR",
            ["d50=TELEGRAM_ERROR", TERMINATE],
        ),
    ]


CASES = [
    Case("3687 3690 3692", [], START, "NOT_READY_FOR_CONNECTION", ["d50=CLOSED"]),
    Case("3693 3695", [], "Ready_For_PDI_Connection", "READY_FOR_CONNECTION", ["d50=CLOSED_READY"]),
    Case("3696 3692", READY, NOT_READY, "NOT_READY_FOR_CONNECTION", ["d50=CLOSED"]),
    Case(
        "3697 3662 3676",
        READY,
        "SCP_Connection_Established",
        "READY_FOR_VERSION_CHECK",
        ["d50=READY_FOR_VERSION_CHECK"],
    ),
    answers("3677 3664 3667 3714", OTHER_VERSION, "no_match", b"", NO_CSS),
    answers("3677 3664 3668 3714", OTHER_VERSION, "no_match", CSS, {}),
    answers("3677 3665 3670 3673", SAME_VERSION, "match", CSS, {}),
    answers("3677 3665 3671 3673", SAME_VERSION, "match", b"", NO_CSS),
    Case(
        "3674 3679",
        CHECKED,
        "Cd_Initialisation_Request",
        "SENDING_STATUS",
        ["Msg_Start_Initialisation", "d50=SENDING_STATUS", "Start_Status_Report"],
    ),
    Case(
        "3680 3699",
        SENDING,
        "Status_Report_Completed",
        "PDI_CONNECTION_ESTABLISHED",
        ["Msg_Initialisation_Completed", "d50=ESTABLISHED", "PDI_Connection_Established"],
    ),
    *interruptions(CONNECTED, 3682, 3683, 3684, 3685),
    *interruptions(CHECKED, 3682, 3683, 3684, 3685),
    *interruptions(SENDING, 3682, 3683, 3684, 3685),
    *interruptions(ESTABLISHED, 3701, 3702, 3703, 3704),
    *(closes(3681, given) for given in (CONNECTED, CHECKED, SENDING)),
    Case(
        "3681 3690 3692",
        CHECKED,
        TERMINATED,
        "NOT_READY_FOR_CONNECTION",
        ["d50=CLOSED"],
        chart="LITERAL_CHART",
    ),
    closes(3700, ESTABLISHED),
    closes(3659, [*ESTABLISHED, NOT_READY]),
    closes(3709, [*ESTABLISHED, "Protocol_Error"]),
    closes(3715, [*CONNECTED, OTHER_VERSION]),
    Case(
        "3712 3706",
        [*ESTABLISHED, "Content_Telegram_Error"],
        TERMINATED,
        "PDI_CONNECTION_IMPERMISSIBLE",
        ["d50=IMPERMISSIBLE"],
    ),
    dropped([], "SCP_Connection_Established", "NOT_READY_FOR_CONNECTION"),  # E10
    dropped(
        [*CONNECTED, "Formal_Telegram_Error", TERMINATED], READY[0], "PDI_CONNECTION_IMPERMISSIBLE"
    ),  # E11
    dropped([*CONNECTED, OTHER_VERSION], NOT_READY, "PDI_VERSION_UNEQUAL"),  # E13
]
