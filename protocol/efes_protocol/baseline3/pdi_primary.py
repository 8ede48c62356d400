"""S_SCI_EfeS_Prim_SR of Baseline 3: the interlocking's end of the PDI connection (Eu.Doc.20; E4).

Output: d50, the state of the connection. The blank that cOp1_init gives it is left out, because the
entry action of the same step overwrites it.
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
        "RECEIVING_STATUS",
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
    initial("Eu.Gen.3773", "Initial0", "PDI_CONNECTION_CLOSED"),
    # Closed
    entry(
        "Eu.Gen.3778",
        "PDI_CONNECTION_CLOSED",
        assign("d50", "CLOSED_REQUESTED"),
        send(Signal.ESTABLISH_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3779",
        "PDI_CONNECTION_CLOSED",
        Signal.SCP_CONNECTION_ESTABLISHED,
        "ESTABLISHING_PDI_CONNECTION",
    ),
    # Version and checksum
    initial(
        "Eu.Gen.3749",
        "Initial1",
        "WAITING_FOR_VERSION_CHECK",
        send(Signal.CD_PDI_VERSION_CHECK, pdi_version=CON_PDI_VERSION),
    ),
    entry("Eu.Gen.3766", "WAITING_FOR_VERSION_CHECK", assign("d50", "WAITING_FOR_VERSION_CHECK")),
    transition("Eu.Gen.3767", "WAITING_FOR_VERSION_CHECK", Signal.MSG_PDI_VERSION_CHECK, "Junction0"),
    branch("Eu.Gen.3751", "Junction0", RESULT.equals("match"), "Junction1"),
    branch("Eu.Gen.3752", "Junction0", RESULT.equals("no_match"), "PDI_VERSION_UNEQUAL"),
    branch("Eu.Gen.3754", "Junction1", CON_CHECKSUM_DATA_USED, "Junction2"),
    branch(
        "Eu.Gen.3755",
        "Junction1",
        ~CON_CHECKSUM_DATA_USED,
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
    ),
    branch("Eu.Gen.3757", "Junction2", ~CHECKSUM.equals(CON_CHECKSUM_DATA), "PDI_CHECKSUM_UNEQUAL"),
    branch(
        "Eu.Gen.3758",
        "Junction2",
        CHECKSUM.equals(CON_CHECKSUM_DATA),
        "WAITING_FOR_INITIALISATION",
        send(Signal.CD_INITIALISATION_REQUEST),
    ),
    # Status report
    entry("Eu.Gen.3763", "WAITING_FOR_INITIALISATION", assign("d50", "WAITING_FOR_INITIALISATION")),
    transition(
        "Eu.Gen.3764", "WAITING_FOR_INITIALISATION", Signal.MSG_START_INITIALISATION, "RECEIVING_STATUS"
    ),
    entry("Eu.Gen.3760", "RECEIVING_STATUS", assign("d50", "RECEIVING_STATUS")),
    transition(
        "Eu.Gen.3761", "RECEIVING_STATUS", Signal.MSG_INITIALISATION_COMPLETED, "PDI_CONNECTION_ESTABLISHED"
    ),
    # At any point while establishing
    transition(
        "Eu.Gen.3747", "ESTABLISHING_PDI_CONNECTION", after(CON_TMAX_PDI_CONNECTION), "PDI_INIT_TIMEOUT"
    ),
    transition(
        "Eu.Gen.3768",
        "ESTABLISHING_PDI_CONNECTION",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
    ),
    transition("Eu.Gen.3769", "ESTABLISHING_PDI_CONNECTION", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3770", "ESTABLISHING_PDI_CONNECTION", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3771", "ESTABLISHING_PDI_CONNECTION", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Established
    entry("Eu.Gen.3781", "PDI_CONNECTION_ESTABLISHED", assign("d50", "ESTABLISHED")),
    transition(
        "Eu.Gen.3782", "PDI_CONNECTION_ESTABLISHED", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    transition("Eu.Gen.3783", "PDI_CONNECTION_ESTABLISHED", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3784", "PDI_CONNECTION_ESTABLISHED", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3785", "PDI_CONNECTION_ESTABLISHED", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Waiting for the SCP connection to end
    entry(
        "Eu.Gen.3798",
        "PDI_VERSION_UNEQUAL",
        assign("d50", "VERSION_UNEQUAL"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3799", "PDI_VERSION_UNEQUAL", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    entry(
        "Eu.Gen.3775",
        "PDI_CHECKSUM_UNEQUAL",
        assign("d50", "CHECKSUM_UNEQUAL"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3776", "PDI_CHECKSUM_UNEQUAL", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    entry(
        "Eu.Gen.3789",
        "PDI_INIT_TIMEOUT",
        assign("d50", "INIT_TIMEOUT"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition("Eu.Gen.3790", "PDI_INIT_TIMEOUT", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"),
    entry(
        "Eu.Gen.3792",
        "PDI_PROTOCOL_ERROR",
        assign("d50", "PROTOCOL_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3793", "PDI_PROTOCOL_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_CLOSED"
    ),
    entry(
        "Eu.Gen.3795",
        "PDI_TELEGRAM_ERROR",
        assign("d50", "TELEGRAM_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3796", "PDI_TELEGRAM_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    # No row leaves this state (E11)
    entry("Eu.Gen.3787", "PDI_CONNECTION_IMPERMISSIBLE", assign("d50", "IMPERMISSIBLE")),
)

CHART = Chart("S_SCI_EfeS_Prim_SR", baseline=3, states=_STATES, rows=_ROWS)
