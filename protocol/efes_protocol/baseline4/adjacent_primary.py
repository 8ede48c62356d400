"""S_SCI_Adj_Prim of Baseline 4: the primary between an interlocking and an adjacent system.

The rows follow Eu.Doc.119, version 1.0 (3.A), which is that of Release 2. A transition has an id of our own
and an official one. The document's junctions are folded into the rows that pass them.

Besides telegrams, errors and the SCP's signals, its owner serves these:

- Check_Sec_Status: answer Sec_Status_Report_Complete if the partner's report passes.
- Start_Prim_Status_Report: send the own report, then answer Prim_Status_Report_Completed.
- Reset_Severe_Error is the operator's way out of IMPERMISSIBLE.

Outputs: d50, the state of the connection, and d60, the last close reason, which starts unset. Only a
timeout sends PDI_Connection_Closed. For the exit action Eu.Gen-SCI.491, watch d50 leave ESTABLISHED.
Configuration: Con_PDI_Version, Con_Checksum_Data and Con_tmax_PDI_Connection.
"""

from efes_protocol.baseline4.pdi_rows import close, close_on_error, reported_entry, reset_by_secondary
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, after, assign, initial, send, transition
from efes_protocol.terms import CHECKSUM, CON_CHECKSUM_DATA, CON_PDI_VERSION, CON_TMAX_PDI_CONNECTION, RESULT

_STATES = (
    "Initial0",
    "REQUESTED_NO_SCP",
    Composite(
        "ACTIVE",
        Composite(
            "ESTABLISHING",
            "Initial1",
            "WAITING_FOR_VERSION_CHECK",
            "WAITING_FOR_INITIALISATION",
            "RECEIVING_SEC_STATUS",
            "CHECKING_SEC_STATUS",
            "SENDING_PRIM_STATUS",
            "WAITING_FOR_INIT_COMPLETION",
        ),
        "ESTABLISHED",
    ),
    "IMPERMISSIBLE",
    "IMPERMISSIBLE_NO_SCP",
)

_ROWS = (
    initial(None, "Initial0", "REQUESTED_NO_SCP"),
    reported_entry("REQUESTED_NO_SCP", send(Signal.ESTABLISH_SCP_CONNECTION)),
    transition("B4.AdjPrim.01", "REQUESTED_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "ESTABLISHING"),
    # Version and checksum
    initial(None, "Initial1", "WAITING_FOR_VERSION_CHECK"),
    reported_entry(
        "WAITING_FOR_VERSION_CHECK",
        send(Signal.ESTABLISHING_PDI_CONNECTION),
        send(Signal.CD_PDI_VERSION_CHECK, pdi_version=CON_PDI_VERSION),
    ),
    transition(
        "B4.AdjPrim.02",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
        guard=RESULT.equals("match") & CHECKSUM.equals(CON_CHECKSUM_DATA),
    ),
    transition(
        "B4.AdjPrim.03",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "IMPERMISSIBLE",
        assign("d60", "PDI_CHECKSUM_MISMATCH"),
        close("checksum_mismatch"),
        guard=RESULT.equals("match") & CHECKSUM.differs_from(CON_CHECKSUM_DATA),
    ),
    transition(
        "B4.AdjPrim.04",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "IMPERMISSIBLE",
        assign("d60", "PDI_OTHER_VERSION_REQUIRED"),
        close("other_version_required"),
        guard=RESULT.equals("no_match"),
    ),
    # Status reports, the secondary's first
    reported_entry("WAITING_FOR_INITIALISATION"),
    transition(
        "B4.AdjPrim.05", "WAITING_FOR_INITIALISATION", Signal.MSG_START_INITIALISATION, "RECEIVING_SEC_STATUS"
    ),
    reported_entry("RECEIVING_SEC_STATUS"),
    transition(
        "B4.AdjPrim.06", "RECEIVING_SEC_STATUS", Signal.MSG_STATUS_REPORT_COMPLETED, "CHECKING_SEC_STATUS"
    ),
    reported_entry("CHECKING_SEC_STATUS", send(Signal.CHECK_SEC_STATUS)),
    transition(
        "B4.AdjPrim.07", "CHECKING_SEC_STATUS", Signal.SEC_STATUS_REPORT_COMPLETE, "SENDING_PRIM_STATUS"
    ),
    reported_entry("SENDING_PRIM_STATUS", send(Signal.START_PRIM_STATUS_REPORT)),
    transition(
        "B4.AdjPrim.08",
        "SENDING_PRIM_STATUS",
        Signal.PRIM_STATUS_REPORT_COMPLETED,
        "WAITING_FOR_INIT_COMPLETION",
    ),
    reported_entry("WAITING_FOR_INIT_COMPLETION", send(Signal.MSG_STATUS_REPORT_COMPLETED)),
    transition(
        "B4.AdjPrim.09", "WAITING_FOR_INIT_COMPLETION", Signal.MSG_INITIALISATION_COMPLETED, "ESTABLISHED"
    ),
    transition(
        "B4.AdjPrim.10",
        "ESTABLISHING",
        after(CON_TMAX_PDI_CONNECTION),
        "ESTABLISHING",
        send(Signal.PDI_CONNECTION_CLOSED),
        close("timeout"),
        assign("d60", "PDI_TIMEOUT"),
    ),
    reported_entry("ESTABLISHED", send(Signal.PDI_CONNECTION_ESTABLISHED)),
    # While establishing or established
    reset_by_secondary("B4.AdjPrim.11", "protocol_error", "SEC_PROTOCOL_ERROR"),
    reset_by_secondary("B4.AdjPrim.12", "formal_telegram_error", "SEC_FORMAL_TELEGRAM_ERROR"),
    reset_by_secondary("B4.AdjPrim.13", "content_telegram_error", "SEC_CONTENT_TELEGRAM_ERROR"),
    close_on_error("B4.AdjPrim.14", Signal.PROTOCOL_ERROR, "protocol_error", "PRIM_PROTOCOL_ERROR"),
    close_on_error(
        "B4.AdjPrim.15", Signal.FORMAL_TELEGRAM_ERROR, "formal_telegram_error", "PRIM_FORMAL_TELEGRAM_ERROR"
    ),
    close_on_error(
        "B4.AdjPrim.16",
        Signal.CONTENT_TELEGRAM_ERROR,
        "content_telegram_error",
        "PRIM_CONTENT_TELEGRAM_ERROR",
    ),
    transition("B4.AdjPrim.17", "ACTIVE", Signal.SCP_CONNECTION_TERMINATED, "REQUESTED_NO_SCP"),
    # After a severe error
    reported_entry("IMPERMISSIBLE"),
    transition("B4.AdjPrim.18", "IMPERMISSIBLE", Signal.RESET_SEVERE_ERROR, "ESTABLISHING"),
    transition("B4.AdjPrim.19", "IMPERMISSIBLE", Signal.SCP_CONNECTION_TERMINATED, "IMPERMISSIBLE_NO_SCP"),
    reported_entry("IMPERMISSIBLE_NO_SCP"),
    transition("B4.AdjPrim.20", "IMPERMISSIBLE_NO_SCP", Signal.RESET_SEVERE_ERROR, "REQUESTED_NO_SCP"),
    transition("B4.AdjPrim.21", "IMPERMISSIBLE_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "IMPERMISSIBLE"),
)

CHART = Chart("S_SCI_Adj_Prim", baseline=4, states=_STATES, rows=_ROWS)
