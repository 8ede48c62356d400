"""F_SCI_EfeS_Sec of Baseline 4: the field element's end of the PDI connection.

The rows follow Eu.Doc.119, version 1.0 (3.A), which is that of Release 2. A transition has an id of our own
and an official one. The document's junctions are folded into the rows that pass them.
The rows name a checksum in each version answer, but with no_match the telegram must leave it out (E12).

Outputs: d50, the state of the connection, and d60, the last close reason, which starts unset.
"""

from efes_protocol.baseline4.pdi_rows import answer, reported_entry
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, Row, assign, initial, send, transition
from efes_protocol.terms import CLOSE_REASON, CON_PDI_VERSION, PDI_VERSION


def _closed_by_primary(requirement: str, close_reason: str, d60: str) -> Row:
    return transition(
        requirement,
        "ACTIVE",
        Signal.CD_CLOSE_PDI,
        "READY_FOR_PDI",
        send(Signal.PDI_CONNECTION_CLOSED),
        assign("d60", d60),
        guard=CLOSE_REASON.equals(close_reason),
    )


def _reset_on_error(requirement: str, error: Signal, reset_reason: str, d60: str) -> Row:
    return transition(
        requirement,
        "ACTIVE",
        error,
        "READY_FOR_PDI",
        send(Signal.MSG_RESET_PDI, reset_reason=reset_reason),
        send(Signal.PDI_CONNECTION_CLOSED),
        assign("d60", d60),
    )


_STATES = (
    "Initial0",
    "NOT_READY_FOR_PDI_NO_SCP",
    "READY_FOR_PDI_NO_SCP",
    "NOT_READY_FOR_PDI",
    "READY_FOR_PDI",
    "SUSPENDED",
    Composite(
        "ACTIVE",
        Composite("ESTABLISHING", "READY_FOR_INITIALISATION", "SENDING_STATUS", "VERSION_UNEQUAL"),
        "ESTABLISHED",
    ),
)

_ROWS = (
    initial(None, "Initial0", "NOT_READY_FOR_PDI_NO_SCP"),
    # Without an SCP connection
    reported_entry("NOT_READY_FOR_PDI_NO_SCP"),
    transition(
        "B4.Sec.01", "NOT_READY_FOR_PDI_NO_SCP", Signal.READY_FOR_PDI_CONNECTION, "READY_FOR_PDI_NO_SCP"
    ),
    transition(
        "B4.Sec.02", "NOT_READY_FOR_PDI_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "NOT_READY_FOR_PDI"
    ),
    reported_entry("READY_FOR_PDI_NO_SCP"),
    transition(
        "B4.Sec.03", "READY_FOR_PDI_NO_SCP", Signal.NOTREADY_FOR_PDI_CONNECTION, "NOT_READY_FOR_PDI_NO_SCP"
    ),
    transition("B4.Sec.04", "READY_FOR_PDI_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "READY_FOR_PDI"),
    # With an SCP connection, but no PDI connection
    reported_entry("NOT_READY_FOR_PDI"),
    transition(
        "B4.Sec.05",
        "NOT_READY_FOR_PDI",
        Signal.CD_PDI_VERSION_CHECK,
        "SUSPENDED",
        send(Signal.MSG_PDI_NOT_AVAILABLE),
    ),
    transition("B4.Sec.06", "NOT_READY_FOR_PDI", Signal.READY_FOR_PDI_CONNECTION, "READY_FOR_PDI"),
    transition(
        "B4.Sec.07", "NOT_READY_FOR_PDI", Signal.SCP_CONNECTION_TERMINATED, "NOT_READY_FOR_PDI_NO_SCP"
    ),
    reported_entry("READY_FOR_PDI"),
    transition(
        "B4.Sec.08",
        "READY_FOR_PDI",
        Signal.CD_PDI_VERSION_CHECK,
        "READY_FOR_INITIALISATION",
        send(Signal.PDI_CONNECTION_STARTED),
        answer("match"),
        guard=PDI_VERSION.equals(CON_PDI_VERSION),
    ),
    transition(
        "B4.Sec.09",
        "READY_FOR_PDI",
        Signal.CD_PDI_VERSION_CHECK,
        "VERSION_UNEQUAL",
        send(Signal.PDI_CONNECTION_STARTED),
        answer("no_match"),
        guard=PDI_VERSION.differs_from(CON_PDI_VERSION),
    ),
    transition("B4.Sec.10", "READY_FOR_PDI", Signal.NOTREADY_FOR_PDI_CONNECTION, "NOT_READY_FOR_PDI"),
    transition("B4.Sec.11", "READY_FOR_PDI", Signal.SCP_CONNECTION_TERMINATED, "READY_FOR_PDI_NO_SCP"),
    reported_entry("SUSPENDED", send(Signal.PDI_RELEASED_FOR_MAINTENANCE)),
    transition(
        "B4.Sec.12",
        "SUSPENDED",
        Signal.READY_FOR_PDI_CONNECTION,
        "READY_FOR_PDI",
        send(Signal.MSG_PDI_AVAILABLE),
    ),
    transition("B4.Sec.13", "SUSPENDED", Signal.SCP_CONNECTION_TERMINATED, "NOT_READY_FOR_PDI_NO_SCP"),
    # Establishing
    reported_entry("VERSION_UNEQUAL"),
    reported_entry("READY_FOR_INITIALISATION"),
    transition(
        "B4.Sec.14",
        "READY_FOR_INITIALISATION",
        Signal.CD_INITIALISATION_REQUEST,
        "SENDING_STATUS",
        send(Signal.MSG_START_INITIALISATION),
    ),
    reported_entry("SENDING_STATUS", send(Signal.START_STATUS_REPORT)),
    transition(
        "B4.Sec.15",
        "SENDING_STATUS",
        Signal.STATUS_REPORT_COMPLETED,
        "ESTABLISHED",
        send(Signal.MSG_INITIALISATION_COMPLETED),
    ),
    reported_entry("ESTABLISHED", send(Signal.PDI_CONNECTION_ESTABLISHED)),
    # While establishing or established. The close reason checksum_mismatch has no row.
    _closed_by_primary("B4.Sec.16", "normal_close", "PDI_NORMAL_CLOSE"),
    _closed_by_primary("B4.Sec.17", "other_version_required", "PDI_OTHER_VERSION_REQUIRED"),
    _closed_by_primary("B4.Sec.18", "timeout", "PDI_TIMEOUT"),
    _closed_by_primary("B4.Sec.19", "protocol_error", "EIL_PROTOCOL_ERROR"),
    _closed_by_primary("B4.Sec.20", "formal_telegram_error", "EIL_FORMAL_TELEGRAM_ERROR"),
    _closed_by_primary("B4.Sec.21", "content_telegram_error", "EIL_CONTENT_TELEGRAM_ERROR"),
    transition("B4.Sec.22", "ACTIVE", Signal.CD_RELEASE_PDI_FOR_MAINTENANCE, "SUSPENDED"),
    transition(
        "B4.Sec.23",
        "ACTIVE",
        Signal.NOTREADY_FOR_PDI_CONNECTION,
        "SUSPENDED",
        send(Signal.MSG_PDI_NOT_AVAILABLE),
    ),
    transition(
        "B4.Sec.24",
        "ACTIVE",
        Signal.SCP_CONNECTION_TERMINATED,
        "READY_FOR_PDI_NO_SCP",
        send(Signal.PDI_CONNECTION_CLOSED),
    ),
    _reset_on_error("B4.Sec.25", Signal.PROTOCOL_ERROR, "protocol_error", "EFES_PROTOCOL_ERROR"),
    _reset_on_error(
        "B4.Sec.26", Signal.FORMAL_TELEGRAM_ERROR, "formal_telegram_error", "EFES_FORMAL_TELEGRAM_ERROR"
    ),
    _reset_on_error(
        "B4.Sec.27", Signal.CONTENT_TELEGRAM_ERROR, "content_telegram_error", "EFES_CONTENT_TELEGRAM_ERROR"
    ),
)

CHART = Chart("F_SCI_EfeS_Sec", baseline=4, states=_STATES, rows=_ROWS)
