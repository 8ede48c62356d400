"""S_SCI_Adjs_Sec_SR of Baseline 3, Eu.Gen.3553 to 3597."""

from tests.protocol.chart_harness import CSS, START, Case, dropped, signal

CONFIGURATION = {"Con_PDI_Version": 3, "Con_Checksum_Data": CSS, "Con_Checksum_Data_Used": True}

SCP_UP = "SCP_Connection_Established"
SCP_DOWN = "SCP_Connection_Terminated"
SAME = signal("Cd_PDI_Version_Check", pdi_version=3)
OTHER = signal("Cd_PDI_Version_Check", pdi_version=2)

CHECKED = [SCP_UP, SAME]
REPORTING = [*CHECKED, "Cd_Initialisation_Request"]
ESTABLISHED = [*REPORTING, "Status_Report_Completed"]


def matched(takes, checksum, used):
    outputs = [
        signal("Msg_PDI_Version_Check", result="match", checksum=checksum),
        "d50=WAITING_FOR_INITIALISATION",
    ]
    return Case(
        takes, [SCP_UP], SAME, "WAITING_FOR_INITIALISATION", outputs, {"Con_Checksum_Data_Used": used}
    )


def refused(takes, checksum, used):
    outputs = [signal("Msg_PDI_Version_Check", result="no_match", checksum=checksum), "d50=VERSION_UNEQUAL"]
    return Case(takes, [SCP_UP], OTHER, "PDI_VERSION_UNEQUAL", outputs, {"Con_Checksum_Data_Used": used})


def closed(takes, given):
    return Case(f"{takes} 3579", given, SCP_DOWN, "PDI_CONNECTION_CLOSED", ["d50=CLOSED"])


def impermissible(takes, given):
    return Case(f"{takes} 3588", given, SCP_DOWN, "PDI_CONNECTION_IMPERMISSIBLE", ["d50=IMPERMISSIBLE"])


def faults(given, lost, protocol, formal, content):
    yield closed(lost, given)
    for takes, error, d50 in [
        (f"{protocol} 3590", "Protocol_Error", "PROTOCOL_ERROR"),
        (f"{formal} 3593", "Formal_Telegram_Error", "TELEGRAM_ERROR"),
        (f"{content} 3593", "Content_Telegram_Error", "TELEGRAM_ERROR"),
    ]:
        yield Case(takes, given, error, f"PDI_{d50}", [f"d50={d50}", "Terminate_SCP_Connection"])


CASES = [
    Case("3577 3579", [], START, "PDI_CONNECTION_CLOSED", ["d50=CLOSED"]),
    Case("3580 3553 3570", [], SCP_UP, "WAITING_FOR_VERSION_CHECK", ["d50=WAITING_FOR_VERSION_CHECK"]),
    matched("3571 3556 3561 3567", CSS, used=True),
    matched("3571 3556 3562 3567", b"", used=False),
    refused("3571 3555 3559 3596", CSS, used=True),
    refused("3571 3555 3558 3596", b"", used=False),
    Case(
        "3568 3564",
        CHECKED,
        "Cd_Initialisation_Request",
        "REPORTING_STATUS",
        ["Msg_Start_Initialisation", "d50=REPORTING_STATUS", "Start_Status_Report"],
    ),
    Case(
        "3565 3582",
        REPORTING,
        "Status_Report_Completed",
        "PDI_CONNECTION_ESTABLISHED",
        ["Msg_Initialisation_Completed", "d50=ESTABLISHED"],
    ),
    *(case for given in ([SCP_UP], CHECKED, REPORTING) for case in faults(given, 3572, 3573, 3574, 3575)),
    *faults(ESTABLISHED, 3583, 3584, 3585, 3586),
    closed(3591, [SCP_UP, "Protocol_Error"]),
    impermissible(3594, [SCP_UP, "Content_Telegram_Error"]),
    impermissible(3597, [SCP_UP, OTHER]),
    dropped([SCP_UP, OTHER], "Protocol_Error", "PDI_VERSION_UNEQUAL"),
    dropped([SCP_UP, OTHER, SCP_DOWN], SCP_UP, "PDI_CONNECTION_IMPERMISSIBLE"),
]
