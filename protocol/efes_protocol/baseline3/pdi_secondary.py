"""F_SCI_EfeS_Sec_SR of Baseline 3: the field element's end of the PDI connection (Eu.Doc.20; E4).

Output: d50, the state of the connection. The blank that cOp1_init gives it is left out, because the
entry action of the same step overwrites it.
"""

from efes_protocol.baseline3.pdi_rows import NOT_APPLICABLE, answer
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, assign, branch, entry, initial, send, transition
from efes_protocol.terms import CON_CHECKSUM_DATA, CON_CHECKSUM_DATA_USED, CON_PDI_VERSION, PDI_VERSION

_STATES = (
    "Initial0",
    Composite("PDI_CONNECTION_CLOSED", "Initial1", "NOT_READY_FOR_CONNECTION", "READY_FOR_CONNECTION"),
    Composite(
        "ESTABLISHING_PDI_CONNECTION",
        "Initial2",
        "READY_FOR_VERSION_CHECK",
        "Junction0",
        "Junction1",
        "Junction2",
        "READY_FOR_INITIALISATION",
        "SENDING_STATUS",
    ),
    "PDI_CONNECTION_ESTABLISHED",
    "CLOSING_PDI_CONNECTION",
    "PDI_VERSION_UNEQUAL",
    "PDI_PROTOCOL_ERROR",
    "PDI_TELEGRAM_ERROR",
    "PDI_CONNECTION_IMPERMISSIBLE",
)

_ROWS = (
    initial("Eu.Gen.3687", "Initial0", "PDI_CONNECTION_CLOSED"),
    # Closed
    initial("Eu.Gen.3690", "Initial1", "NOT_READY_FOR_CONNECTION"),
    entry("Eu.Gen.3692", "NOT_READY_FOR_CONNECTION", assign("d50", "CLOSED")),
    transition(
        "Eu.Gen.3693", "NOT_READY_FOR_CONNECTION", Signal.READY_FOR_PDI_CONNECTION, "READY_FOR_CONNECTION"
    ),
    entry("Eu.Gen.3695", "READY_FOR_CONNECTION", assign("d50", "CLOSED_READY")),
    transition(
        "Eu.Gen.3696", "READY_FOR_CONNECTION", Signal.NOT_READY_FOR_PDI_CONNECTION, "NOT_READY_FOR_CONNECTION"
    ),
    transition(
        "Eu.Gen.3697",
        "READY_FOR_CONNECTION",
        Signal.SCP_CONNECTION_ESTABLISHED,
        "ESTABLISHING_PDI_CONNECTION",
    ),
    # Version and checksum
    initial("Eu.Gen.3662", "Initial2", "READY_FOR_VERSION_CHECK"),
    entry("Eu.Gen.3676", "READY_FOR_VERSION_CHECK", assign("d50", "READY_FOR_VERSION_CHECK")),
    transition("Eu.Gen.3677", "READY_FOR_VERSION_CHECK", Signal.CD_PDI_VERSION_CHECK, "Junction0"),
    branch("Eu.Gen.3664", "Junction0", ~PDI_VERSION.equals(CON_PDI_VERSION), "Junction1"),
    branch("Eu.Gen.3665", "Junction0", PDI_VERSION.equals(CON_PDI_VERSION), "Junction2"),
    branch(
        "Eu.Gen.3667",
        "Junction1",
        ~CON_CHECKSUM_DATA_USED,
        "PDI_VERSION_UNEQUAL",
        answer("no_match", NOT_APPLICABLE),
    ),
    branch(
        "Eu.Gen.3668",
        "Junction1",
        CON_CHECKSUM_DATA_USED,
        "PDI_VERSION_UNEQUAL",
        answer("no_match", CON_CHECKSUM_DATA),
    ),
    branch(
        "Eu.Gen.3670",
        "Junction2",
        CON_CHECKSUM_DATA_USED,
        "READY_FOR_INITIALISATION",
        answer("match", CON_CHECKSUM_DATA),
    ),
    branch(
        "Eu.Gen.3671",
        "Junction2",
        ~CON_CHECKSUM_DATA_USED,
        "READY_FOR_INITIALISATION",
        answer("match", NOT_APPLICABLE),
    ),
    # Status report
    entry("Eu.Gen.3673", "READY_FOR_INITIALISATION", assign("d50", "READY_FOR_INITIALISATION")),
    transition(
        "Eu.Gen.3674",
        "READY_FOR_INITIALISATION",
        Signal.CD_INITIALISATION_REQUEST,
        "SENDING_STATUS",
        send(Signal.MSG_START_INITIALISATION),
    ),
    entry("Eu.Gen.3679", "SENDING_STATUS", assign("d50", "SENDING_STATUS"), send(Signal.START_STATUS_REPORT)),
    transition(
        "Eu.Gen.3680",
        "SENDING_STATUS",
        Signal.STATUS_REPORT_COMPLETED,
        "PDI_CONNECTION_ESTABLISHED",
        send(Signal.MSG_INITIALISATION_COMPLETED),
    ),
    # At any point while establishing
    transition(
        "Eu.Gen.3681",
        "ESTABLISHING_PDI_CONNECTION",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
    ),
    transition(
        "Eu.Gen.3682",
        "ESTABLISHING_PDI_CONNECTION",
        Signal.NOT_READY_FOR_PDI_CONNECTION,
        "CLOSING_PDI_CONNECTION",
    ),
    transition("Eu.Gen.3683", "ESTABLISHING_PDI_CONNECTION", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3684", "ESTABLISHING_PDI_CONNECTION", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3685", "ESTABLISHING_PDI_CONNECTION", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Established
    entry(
        "Eu.Gen.3699",
        "PDI_CONNECTION_ESTABLISHED",
        assign("d50", "ESTABLISHED"),
        send(Signal.PDI_CONNECTION_ESTABLISHED),
    ),
    transition(
        "Eu.Gen.3700",
        "PDI_CONNECTION_ESTABLISHED",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
        send(Signal.PDI_CONNECTION_CLOSED),
    ),
    transition(
        "Eu.Gen.3701",
        "PDI_CONNECTION_ESTABLISHED",
        Signal.NOT_READY_FOR_PDI_CONNECTION,
        "CLOSING_PDI_CONNECTION",
    ),
    transition("Eu.Gen.3702", "PDI_CONNECTION_ESTABLISHED", Signal.PROTOCOL_ERROR, "PDI_PROTOCOL_ERROR"),
    transition(
        "Eu.Gen.3703", "PDI_CONNECTION_ESTABLISHED", Signal.FORMAL_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    transition(
        "Eu.Gen.3704", "PDI_CONNECTION_ESTABLISHED", Signal.CONTENT_TELEGRAM_ERROR, "PDI_TELEGRAM_ERROR"
    ),
    # Waiting for the SCP connection to end
    entry(
        "Eu.Gen.3658",
        "CLOSING_PDI_CONNECTION",
        assign("d50", "CLOSING"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3659",
        "CLOSING_PDI_CONNECTION",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
        send(Signal.PDI_CONNECTION_CLOSED),
    ),
    entry("Eu.Gen.3714", "PDI_VERSION_UNEQUAL", assign("d50", "VERSION_UNEQUAL")),
    transition(
        "Eu.Gen.3715",
        "PDI_VERSION_UNEQUAL",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
        send(Signal.PDI_CONNECTION_CLOSED),
    ),
    entry(
        "Eu.Gen.3708",
        "PDI_PROTOCOL_ERROR",
        assign("d50", "PROTOCOL_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3709",
        "PDI_PROTOCOL_ERROR",
        Signal.SCP_CONNECTION_TERMINATED,
        "PDI_CONNECTION_CLOSED",
        send(Signal.PDI_CONNECTION_CLOSED),
    ),
    entry(
        "Eu.Gen.3711",
        "PDI_TELEGRAM_ERROR",
        assign("d50", "TELEGRAM_ERROR"),
        send(Signal.TERMINATE_SCP_CONNECTION),
    ),
    transition(
        "Eu.Gen.3712", "PDI_TELEGRAM_ERROR", Signal.SCP_CONNECTION_TERMINATED, "PDI_CONNECTION_IMPERMISSIBLE"
    ),
    # No row leaves this state (E11)
    entry("Eu.Gen.3706", "PDI_CONNECTION_IMPERMISSIBLE", assign("d50", "IMPERMISSIBLE")),
)

LITERAL_CHART = Chart("F_SCI_EfeS_Sec_SR", baseline=3, states=_STATES, rows=_ROWS)

# Repair E9: unless the EST hears of a failed establishment, it never signals Ready again.
CHART = LITERAL_CHART.replace("Eu.Gen.3681", effects=(send(Signal.PDI_CONNECTION_CLOSED),))
