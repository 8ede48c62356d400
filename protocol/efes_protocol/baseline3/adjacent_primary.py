"""S_SCI_Adjs_Prim_SR of Baseline 3: the adjacent system's end of the PDI connection (Eu.Doc.20; E4, E16).

Inputs: SCP_Connection_Established and _Terminated, the three errors, Msg_PDI_Version_Check(result,
checksum), Msg_Start_Initialisation and Msg_Initialisation_Completed.
Outputs: Establish_ and Terminate_SCP_Connection, Cd_PDI_Version_Check(pdi_version),
Cd_Initialisation_Request, and d50, the state of the connection (E17).
Configuration: Con_PDI_Version, Con_Checksum_Data, Con_Checksum_Data_Used and Con_tmax_PDI_Connection.

Unlike the primary towards a field element, it gives up after a version or checksum mismatch.
"""

from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, after, assign, branch, entry, initial, send, transition
from efes_protocol.terms import (
    CHECKSUM,
    CON_CHECKSUM_DATA,
    CON_CHECKSUM_DATA_USED,
    CON_PDI_VERSION,
    CON_TMAX_PDI_CONNECTION,
    RESULT,
)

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
    "PDI_CHECKSUM_UNEQUAL",
    "PDI_INIT_TIMEOUT",
    "PDI_PROTOCOL_ERROR",
    "PDI_TELEGRAM_ERROR",
    "PDI_CONNECTION_IMPERMISSIBLE",
)

_ROWS = (
    initial("Eu.Gen.3500", "Initial0", "PDI_CONNECTION_CLOSED"),
    # Closed
    entry(
        "Eu.Gen.3505",
        "PDI_CONNECTION_CLOSED",
        assign("d50", "CLOSED"),
        send(Signal.ESTABLISH_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3506",
        "PDI_CONNECTION_CLOSED",
        Signal.SCP_CONNECTION_ESTABLISHED,
        "ESTABLISHING_PDI_CONNECTION",
    ),
    # Version and checksum
    initial(
        "Eu.Gen.3476",
        "Initial1",
        "WAITING_FOR_VERSION_CHECK",
        send(Signal.CD_PDI_VERSION_CHECK, pdi_version=CON_PDI_VERSION),
    ),
    entry("Eu.Gen.3493", "WAITING_FOR_VERSION_CHECK", assign("d50", "WAITING_FOR_VERSION_CHECK")),
    transition("Eu.Gen.3494", "WAITING_FOR_VERSION_CHECK", Signal.MSG_PDI_VERSION_CHECK, "Junction0"),
    branch("Eu.Gen.3478", "Junction0", RESULT.equals("match"), "Junction1"),
    branch("Eu.Gen.3479", "Junction0", RESULT.equals("no_match"), "PDI_VERSION_UNEQUAL"),
    branch("Eu.Gen.3481", "Junction1", CON_CHECKSUM_DATA_USED, "Junction2"),
    branch(
        "Eu.Gen.3482",
        "Junction1",
        ~CON_CHECKSUM_DATA_USED,
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
    ),
    branch("Eu.Gen.3484", "Junction2", ~CHECKSUM.equals(CON_CHECKSUM_DATA), "PDI_CHECKSUM_UNEQUAL"),
    branch(
        "Eu.Gen.3485",
        "Junction2",
        CHECKSUM.equals(CON_CHECKSUM_DATA),
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
    ),
    # Status report
    entry("Eu.Gen.3490", "WAITING_FOR_INITIALISATION", assign("d50", "WAITING_FOR_INITIALISATION")),
    transition(
        "Eu.Gen.3491", "WAITING_FOR_INITIALISATION", Signal.MSG_START_INITIALISATION, "REPORTING_STATUS"
    ),
    entry("Eu.Gen.3487", "REPORTING_STATUS", assign("d50", "REPORTING_STATUS")),
    transition(
        "Eu.Gen.3488", "REPORTING_STATUS", Signal.MSG_INITIALISATION_COMPLETED, "PDI_CONNECTION_ESTABLISHED"
    ),
    # At any point while establishing
    transition(
        "Eu.Gen.3474", "ESTABLISHING_PDI_CONNECTION", after(CON_TMAX_PDI_CONNECTION), "PDI_INIT_TIMEOUT"
    ),
    transition(
        "Eu.Gen.3495",
        "ESTABLISHING_PDI_CONNECTION",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
    ),
    transition("Eu.Gen.3496", "ESTABLISHING_PDI_CONNECTION", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3497", "ESTABLISHING_PDI_CONNECTION", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3498", "ESTABLISHING_PDI_CONNECTION", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Established
    entry("Eu.Gen.3508", "PDI_CONNECTION_ESTABLISHED", assign("d50", "ESTABLISHED")),
    transition(
        "Eu.Gen.3509", "PDI_CONNECTION_ESTABLISHED", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    transition("Eu.Gen.3510", "PDI_CONNECTION_ESTABLISHED", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3511", "PDI_CONNECTION_ESTABLISHED", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3512", "PDI_CONNECTION_ESTABLISHED", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Waiting for the SCP connection to end
    entry(
        "Eu.Gen.3525",
        "PDI_VERSION_UNEQUAL",
        assign("d50", "VERSION_UNEQUAL"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3526", "PDI_VERSION_UNEQUAL", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    entry(
        "Eu.Gen.3502",
        "PDI_CHECKSUM_UNEQUAL",
        assign("d50", "CHECKSUM_UNEQUAL"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3503",
        "PDI_CHECKSUM_UNEQUAL",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_IMPERMISSIBLE",
    ),
    entry(
        "Eu.Gen.3516",
        "PDI_INIT_TIMEOUT",
        assign("d50", "INIT_TIMEOUT"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition("Eu.Gen.3517", "PDI_INIT_TIMEOUT", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"),
    entry(
        "Eu.Gen.3519",
        "PDI_PROTOCOL_ERROR",
        assign("d50", "PROTOCOL_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3520", "PDI_PROTOCOL_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    entry(
        "Eu.Gen.3522",
        "PDI_TELEGRAM_ERROR",
        assign("d50", "TELEGRAM_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3523", "PDI_TELEGRAM_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    # No row leaves this state (E11)
    entry("Eu.Gen.3514", "PDI_CONNECTION_IMPERMISSIBLE", assign("d50", "IMPERMISSIBLE")),
)

CHART = Chart("S_SCI_Adjs_Prim_SR", baseline=3, states=_STATES, rows=_ROWS)
