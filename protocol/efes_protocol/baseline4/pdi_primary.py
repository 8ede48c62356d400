"""S_SCI_EfeS_Prim of Baseline 4: the interlocking's end of the PDI connection.

The rows follow Eu.Doc.119, version 1.0 (3.A), which is that of Release 2. A transition has an id of our own
and an official one. The document's junctions are folded into the rows that pass them.

Outputs: d50, the state of the connection, and d60, the last close reason. The machine does not pick
another version: its owner changes Con_PDI_Version and then raises Con_Other_PDI_Version_Available.
"""

from efes_protocol.baseline4.pdi_rows import close, close_on_error, reported_entry, reset_by_secondary
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, after, assign, initial, send, transition
from efes_protocol.terms import (
    CHECKSUM,
    CON_CHECKSUM_DATA,
    CON_LAST_PDI_VERSION,
    CON_PDI_VERSION,
    CON_TMAX_PDI_CONNECTION,
    RESULT,
)

_STATES = (
    "Initial0",
    "DISCONNECTED_NO_SCP",
    "DISCONNECTED",
    "REQUESTED_NO_SCP",
    Composite(
        "ACTIVE",
        Composite(
            "ESTABLISHING",
            "Initial1",
            "WAITING_FOR_VERSION_CHECK",
            "OTHER_VERSION_REQUIRED",
            "WAITING_FOR_INITIALISATION",
            "RECEIVING_STATUS",
        ),
        "ESTABLISHED",
    ),
    "SUSPENDED",
    "IMPERMISSIBLE",
    "IMPERMISSIBLE_NO_SCP",
)

_ROWS = (
    initial(None, "Initial0", "DISCONNECTED_NO_SCP", assign("d60", "NO_ERROR")),
    # Disabled, or waiting for the SCP connection
    reported_entry("DISCONNECTED_NO_SCP"),
    transition("B4.Prim.01", "DISCONNECTED_NO_SCP", Signal.ENABLE_OR_CONNECT_PDI_EFES, "REQUESTED_NO_SCP"),
    transition("B4.Prim.02", "DISCONNECTED_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "DISCONNECTED"),
    reported_entry("DISCONNECTED"),
    transition("B4.Prim.03", "DISCONNECTED", Signal.ENABLE_OR_CONNECT_PDI_EFES, "ESTABLISHING"),
    transition("B4.Prim.04", "DISCONNECTED", Signal.SCP_CONNECTION_TERMINATED, "DISCONNECTED_NO_SCP"),
    reported_entry("REQUESTED_NO_SCP", send(Signal.ESTABLISH_SCP_CONNECTION)),
    transition("B4.Prim.05", "REQUESTED_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "ESTABLISHING"),
    transition(
        "B4.Prim.06", "REQUESTED_NO_SCP", Signal.DISABLE_OR_DISCONNECT_PDI_EFES, "DISCONNECTED_NO_SCP"
    ),
    # Establishing
    initial(None, "Initial1", "WAITING_FOR_VERSION_CHECK"),
    reported_entry(
        "WAITING_FOR_VERSION_CHECK", send(Signal.CD_PDI_VERSION_CHECK, pdi_version=CON_PDI_VERSION)
    ),
    transition(
        "B4.Prim.07",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
        guard=RESULT.equals("match") & CHECKSUM.equals(CON_CHECKSUM_DATA),
    ),
    transition(
        "B4.Prim.08",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "SUSPENDED",
        send(Signal.CD_RELEASE_PDI_FOR_MAINTENANCE),
        guard=RESULT.equals("match") & CHECKSUM.differs_from(CON_CHECKSUM_DATA),
    ),
    transition(
        "B4.Prim.09",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "OTHER_VERSION_REQUIRED",
        send(Signal.CON_OTHER_PDI_VERSION_REQUEST),
        close("other_version_required"),
        assign("d60", "PDI_OTHER_VERSION_REQUIRED"),
        guard=RESULT.equals("no_match") & ~CON_LAST_PDI_VERSION,
    ),
    transition(
        "B4.Prim.10",
        "WAITING_FOR_VERSION_CHECK",
        Signal.MSG_PDI_VERSION_CHECK,
        "SUSPENDED",
        send(Signal.CD_RELEASE_PDI_FOR_MAINTENANCE),
        guard=RESULT.equals("no_match") & CON_LAST_PDI_VERSION,
    ),
    reported_entry("OTHER_VERSION_REQUIRED"),
    transition(
        "B4.Prim.11", "OTHER_VERSION_REQUIRED", Signal.CON_OTHER_PDI_VERSION_AVAILABLE, "ESTABLISHING"
    ),
    reported_entry("WAITING_FOR_INITIALISATION"),
    transition(
        "B4.Prim.12", "WAITING_FOR_INITIALISATION", Signal.MSG_START_INITIALISATION, "RECEIVING_STATUS"
    ),
    reported_entry("RECEIVING_STATUS"),
    transition("B4.Prim.13", "RECEIVING_STATUS", Signal.MSG_INITIALISATION_COMPLETED, "ESTABLISHED"),
    transition(
        "B4.Prim.14",
        "ESTABLISHING",
        after(CON_TMAX_PDI_CONNECTION),
        "ESTABLISHING",
        close("timeout"),
        assign("d60", "PDI_TIMEOUT"),
    ),
    reported_entry("ESTABLISHED"),
    # While establishing or established
    transition("B4.Prim.15", "ACTIVE", Signal.MSG_PDI_NOT_AVAILABLE, "SUSPENDED"),
    reset_by_secondary("B4.Prim.16", "protocol_error", "EFES_PROTOCOL_ERROR"),
    reset_by_secondary("B4.Prim.17", "formal_telegram_error", "EFES_FORMAL_TELEGRAM_ERROR"),
    reset_by_secondary("B4.Prim.18", "content_telegram_error", "EFES_CONTENT_TELEGRAM_ERROR"),
    close_on_error("B4.Prim.19", Signal.PROTOCOL_ERROR, "protocol_error", "EIL_PROTOCOL_ERROR"),
    close_on_error(
        "B4.Prim.20", Signal.FORMAL_TELEGRAM_ERROR, "formal_telegram_error", "EIL_FORMAL_TELEGRAM_ERROR"
    ),
    close_on_error(
        "B4.Prim.21", Signal.CONTENT_TELEGRAM_ERROR, "content_telegram_error", "EIL_CONTENT_TELEGRAM_ERROR"
    ),
    transition(
        "B4.Prim.22",
        "ACTIVE",
        Signal.INITIATE_MAINTENANCE,
        "SUSPENDED",
        send(Signal.CD_RELEASE_PDI_FOR_MAINTENANCE),
    ),
    transition(
        "B4.Prim.23",
        "ACTIVE",
        Signal.DISABLE_OR_DISCONNECT_PDI_EFES,
        "DISCONNECTED",
        close("normal_close"),
        assign("d60", "PDI_NORMAL_CLOSE"),
    ),
    transition("B4.Prim.24", "ACTIVE", Signal.SCP_CONNECTION_TERMINATED, "REQUESTED_NO_SCP"),
    # Suspended
    reported_entry("SUSPENDED"),
    transition("B4.Prim.25", "SUSPENDED", Signal.MSG_PDI_AVAILABLE, "ESTABLISHING"),
    transition("B4.Prim.26", "SUSPENDED", Signal.DISABLE_OR_DISCONNECT_PDI_EFES, "DISCONNECTED"),
    transition("B4.Prim.27", "SUSPENDED", Signal.SCP_CONNECTION_TERMINATED, "REQUESTED_NO_SCP"),
    # After a severe error
    reported_entry("IMPERMISSIBLE"),
    transition("B4.Prim.28", "IMPERMISSIBLE", Signal.RESET_SEVERE_ERROR, "ESTABLISHING"),
    transition("B4.Prim.29", "IMPERMISSIBLE", Signal.SCP_CONNECTION_TERMINATED, "IMPERMISSIBLE_NO_SCP"),
    reported_entry("IMPERMISSIBLE_NO_SCP"),
    transition("B4.Prim.30", "IMPERMISSIBLE_NO_SCP", Signal.RESET_SEVERE_ERROR, "REQUESTED_NO_SCP"),
    transition("B4.Prim.31", "IMPERMISSIBLE_NO_SCP", Signal.SCP_CONNECTION_ESTABLISHED, "IMPERMISSIBLE"),
)

CHART = Chart("S_SCI_EfeS_Prim", baseline=4, states=_STATES, rows=_ROWS)
