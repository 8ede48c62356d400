"""S_SCI_Adjs_Sec_SR of Baseline 3: the interlocking's end towards an adjacent system (Eu.Doc.20; E4, E16).

Inputs: SCP_Connection_Established and _Terminated, the three errors, Cd_PDI_Version_Check(pdi_version),
Cd_Initialisation_Request, and Status_Report_Completed in answer to Start_Status_Report.
Outputs: Terminate_SCP_Connection, Msg_PDI_Version_Check(result, checksum), Msg_Start_Initialisation,
Start_Status_Report, Msg_Initialisation_Completed, and d50, the state of the connection (E17).
Configuration: Con_PDI_Version, Con_Checksum_Data and Con_Checksum_Data_Used.
"""

from efes_protocol.baseline3.pdi_rows import NOT_APPLICABLE, answer
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, assign, branch, entry, initial, send, transition
from efes_protocol.terms import CON_CHECKSUM_DATA, CON_CHECKSUM_DATA_USED, CON_PDI_VERSION, PDI_VERSION

_STATES = (
    "Initial0",
    "PDI_CONNECTION_CLOSED",
    Composite(
        "ESTABLISHING_PDI_CONNECTION",
        "Initial1",
        "WAITING_FOR_VERSION_CHECK",
        "Junction0",
        "Junction1",
        "Junction2",
        "WAITING_FOR_INITIALISATION",
        "REPORTING_STATUS",
    ),
    "PDI_CONNECTION_ESTABLISHED",
    "PDI_VERSION_UNEQUAL",
    "PDI_PROTOCOL_ERROR",
    "PDI_TELEGRAM_ERROR",
    "PDI_CONNECTION_IMPERMISSIBLE",
)

_ROWS = (
    initial("Eu.Gen.3577", "Initial0", "PDI_CONNECTION_CLOSED"),
    # Closed
    entry("Eu.Gen.3579", "PDI_CONNECTION_CLOSED", assign("d50", "CLOSED")),
    transition(
        "Eu.Gen.3580",
        "PDI_CONNECTION_CLOSED",
        Signal.SCP_CONNECTION_ESTABLISHED,
        "ESTABLISHING_PDI_CONNECTION",
    ),
    # Version and checksum
    initial("Eu.Gen.3553", "Initial1", "WAITING_FOR_VERSION_CHECK"),
    entry("Eu.Gen.3570", "WAITING_FOR_VERSION_CHECK", assign("d50", "WAITING_FOR_VERSION_CHECK")),
    transition("Eu.Gen.3571", "WAITING_FOR_VERSION_CHECK", Signal.CD_PDI_VERSION_CHECK, "Junction0"),
    branch("Eu.Gen.3555", "Junction0", ~PDI_VERSION.equals(CON_PDI_VERSION), "Junction1"),
    branch("Eu.Gen.3556", "Junction0", PDI_VERSION.equals(CON_PDI_VERSION), "Junction2"),
    branch(
        "Eu.Gen.3558",
        "Junction1",
        ~CON_CHECKSUM_DATA_USED,
        "PDI_VERSION_UNEQUAL",
        answer("no_match", NOT_APPLICABLE),
    ),
    branch(
        "Eu.Gen.3559",
        "Junction1",
        CON_CHECKSUM_DATA_USED,
        "PDI_VERSION_UNEQUAL",
        answer("no_match", CON_CHECKSUM_DATA),
    ),
    branch(
        "Eu.Gen.3561",
        "Junction2",
        CON_CHECKSUM_DATA_USED,
        "WAITING_FOR_INITIALISATION",
        answer("match", CON_CHECKSUM_DATA),
    ),
    branch(
        "Eu.Gen.3562",
        "Junction2",
        ~CON_CHECKSUM_DATA_USED,
        "WAITING_FOR_INITIALISATION",
        answer("match", NOT_APPLICABLE),
    ),
    # Status report
    entry("Eu.Gen.3567", "WAITING_FOR_INITIALISATION", assign("d50", "WAITING_FOR_INITIALISATION")),
    transition(
        "Eu.Gen.3568",
        "WAITING_FOR_INITIALISATION",
        Signal.CD_INITIALISATION_REQUEST,
        "REPORTING_STATUS",
        send(Signal.MSG_START_INITIALISATION),
    ),
    entry(
        "Eu.Gen.3564", "REPORTING_STATUS", assign("d50", "REPORTING_STATUS"), send(Signal.START_STATUS_REPORT)
    ),
    transition(
        "Eu.Gen.3565",
        "REPORTING_STATUS",
        Signal.STATUS_REPORT_COMPLETED,
        "PDI_CONNECTION_ESTABLISHED",
        send(Signal.MSG_INITIALISATION_COMPLETED),
    ),
    # At any point while establishing
    transition(
        "Eu.Gen.3572",
        "ESTABLISHING_PDI_CONNECTION",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
    ),
    transition("Eu.Gen.3573", "ESTABLISHING_PDI_CONNECTION", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3574", "ESTABLISHING_PDI_CONNECTION", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3575", "ESTABLISHING_PDI_CONNECTION", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Established
    entry("Eu.Gen.3582", "PDI_CONNECTION_ESTABLISHED", assign("d50", "ESTABLISHED")),
    transition(
        "Eu.Gen.3583", "PDI_CONNECTION_ESTABLISHED", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    transition("Eu.Gen.3584", "PDI_CONNECTION_ESTABLISHED", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3585", "PDI_CONNECTION_ESTABLISHED", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3586", "PDI_CONNECTION_ESTABLISHED", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Waiting for the SCP connection to end
    entry("Eu.Gen.3596", "PDI_VERSION_UNEQUAL", assign("d50", "VERSION_UNEQUAL")),
    transition(
        "Eu.Gen.3597", "PDI_VERSION_UNEQUAL", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    entry(
        "Eu.Gen.3590",
        "PDI_PROTOCOL_ERROR",
        assign("d50", "PROTOCOL_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3591", "PDI_PROTOCOL_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    entry(
        "Eu.Gen.3593",
        "PDI_TELEGRAM_ERROR",
        assign("d50", "TELEGRAM_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3594", "PDI_TELEGRAM_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    # No row leaves this state (E11)
    entry("Eu.Gen.3588", "PDI_CONNECTION_IMPERMISSIBLE", assign("d50", "IMPERMISSIBLE")),
)

CHART = Chart("S_SCI_Adjs_Sec_SR", baseline=3, states=_STATES, rows=_ROWS)
