"""S_SCI_Adj_Sec of Baseline 4: the secondary between an interlocking and an adjacent system.

The rows follow Eu.Doc.119, version 1.0 (3.A), which is that of Release 2. A transition has an id of our own
and an official one. The document's junctions are folded into the rows that pass them.
The rows name a checksum in each version answer, but with no_match the telegram must leave it out (E12).

Besides telegrams, errors and the SCP's signals, its owner serves these:

- Start_Sec_Status_Report: send the own report, then answer Sec_Status_Report_Completed.
- Check_Prim_Status: answer Prim_Status_Report_Complete if the partner's report passes.

Outputs: d50, the state of the connection, and d60, the last close reason, which starts unset. No row
sends PDI_Connection_Closed. For the exit action Eu.Gen-SCI.176, watch d50 leave ESTABLISHED.
Configuration: Con_PDI_Version and Con_Checksum_Data.
"""

from efes_protocol.baseline4.pdi_rows import answer, reported_entry
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, Row, assign, initial, send, transition
from efes_protocol.terms import CLOSE_REASON, CON_PDI_VERSION, PDI_VERSION


def _closed_by_primary(requirement: str, close_reason: str, d60: str) -> Row:
    guard = CLOSE_REASON.equals(close_reason)
    return transition(
        requirement, "ACTIVE", Signal.CD_CLOSE_PDI, "READY_FOR_PDI", assign("d60", d60), guard=guard
    )


def _reset_on_error(requirement: str, error: Signal, reset_reason: str, d60: str) -> Row:
    reset = send(Signal.MSG_RESET_PDI, reset_reason=reset_reason)
    return transition(requirement, "ACTIVE", error, "READY_FOR_PDI", reset, assign("d60", d60))


_STATES = (
    "Initial0",
    "REQUESTED_NO_SCP",
    "READY_FOR_PDI",
    Composite(
        "ACTIVE",
        Composite(
            "ESTABLISHING",
            "READY_FOR_INITIALISATION",
            "SENDING_SEC_STATUS",
            "RECEIVING_PRIM_STATUS",
            "CHECKING_PRIM_STATUS",
            "VERSION_UNEQUAL",
        ),
        "ESTABLISHED",
    ),
)

_ROWS = (
    initial(None, "Initial0", "REQUESTED_NO_SCP"),
    reported_entry("REQUESTED_NO_SCP"),
    transition("B4.AdjSec.01", "REQUESTED_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "READY_FOR_PDI"),
    # Version
    reported_entry("READY_FOR_PDI"),
    transition(
        "B4.AdjSec.02",
        "READY_FOR_PDI",
        Signal.CD_PDI_VERSION_CHECK,
        "READY_FOR_INITIALISATION",
        send(Signal.ESTABLISHING_PDI_CONNECTION),
        answer("match"),
        guard=PDI_VERSION.equals(CON_PDI_VERSION),
    ),
    transition(
        "B4.AdjSec.03",
        "READY_FOR_PDI",
        Signal.CD_PDI_VERSION_CHECK,
        "VERSION_UNEQUAL",
        send(Signal.ESTABLISHING_PDI_CONNECTION),
        answer("no_match"),
        guard=PDI_VERSION.differs_from(CON_PDI_VERSION),
    ),
    transition("B4.AdjSec.04", "READY_FOR_PDI", Signal.SCP_CONNECTION_TERMINATED, "REQUESTED_NO_SCP"),
    reported_entry("VERSION_UNEQUAL"),
    # Status reports, the secondary's first
    reported_entry("READY_FOR_INITIALISATION"),
    transition(
        "B4.AdjSec.05",
        "READY_FOR_INITIALISATION",
        Signal.CD_INITIALISATION_REQUEST,
        "SENDING_SEC_STATUS",
        send(Signal.MSG_START_INITIALISATION),
    ),
    reported_entry("SENDING_SEC_STATUS", send(Signal.START_SEC_STATUS_REPORT)),
    transition(
        "B4.AdjSec.06", "SENDING_SEC_STATUS", Signal.SEC_STATUS_REPORT_COMPLETED, "RECEIVING_PRIM_STATUS"
    ),
    reported_entry("RECEIVING_PRIM_STATUS", send(Signal.MSG_STATUS_REPORT_COMPLETED)),
    transition(
        "B4.AdjSec.07", "RECEIVING_PRIM_STATUS", Signal.MSG_STATUS_REPORT_COMPLETED, "CHECKING_PRIM_STATUS"
    ),
    reported_entry("CHECKING_PRIM_STATUS", send(Signal.CHECK_PRIM_STATUS)),
    transition(
        "B4.AdjSec.08",
        "CHECKING_PRIM_STATUS",
        Signal.PRIM_STATUS_REPORT_COMPLETE,
        "ESTABLISHED",
        send(Signal.MSG_INITIALISATION_COMPLETED),
    ),
    reported_entry("ESTABLISHED", send(Signal.PDI_CONNECTION_ESTABLISHED)),
    # While establishing or established. A normal close has no row.
    _closed_by_primary("B4.AdjSec.09", "other_version_required", "PDI_OTHER_VERSION_REQUIRED"),
    _closed_by_primary("B4.AdjSec.10", "checksum_mismatch", "PDI_CHECKSUM_MISMATCH"),
    _closed_by_primary("B4.AdjSec.11", "timeout", "PDI_TIMEOUT"),
    _closed_by_primary("B4.AdjSec.12", "protocol_error", "PRIM_PROTOCOL_ERROR"),
    _closed_by_primary("B4.AdjSec.13", "formal_telegram_error", "PRIM_FORMAL_TELEGRAM_ERROR"),
    _closed_by_primary("B4.AdjSec.14", "content_telegram_error", "PRIM_CONTENT_TELEGRAM_ERROR"),
    _reset_on_error("B4.AdjSec.15", Signal.PROTOCOL_ERROR, "protocol_error", "SEC_PROTOCOL_ERROR"),
    _reset_on_error(
        "B4.AdjSec.16", Signal.FORMAL_TELEGRAM_ERROR, "formal_telegram_error", "SEC_FORMAL_TELEGRAM_ERROR"
    ),
    _reset_on_error(
        "B4.AdjSec.17", Signal.CONTENT_TELEGRAM_ERROR, "content_telegram_error", "SEC_CONTENT_TELEGRAM_ERROR"
    ),
    transition("B4.AdjSec.18", "ACTIVE", Signal.SCP_CONNECTION_TERMINATED, "REQUESTED_NO_SCP"),
)

CHART = Chart("S_SCI_Adj_Sec", baseline=4, states=_STATES, rows=_ROWS)
