"""F_EST_EfeS of Baseline 4: the essential states of a field element (Eu.Doc.20; E4, E18).

Outputs: d51, the essential state, and d52, the state inside INITIALISING. No row clears d52 (E19).
"""

from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart, Composite, after, assign, branch, entry, initial, send, transition
from efes_protocol.terms import CON_MDM_USED, CON_TMAX_NO_MAINTENANCE

_STATES = (
    "Initial0",
    "NO_OPERATING_VOLTAGE",
    Composite(
        "OPERATING_VOLTAGE_SUPPLIED",
        "Initial1",
        "BOOTING",
        Composite(
            "INITIALISING",
            "Initial2",
            "Junction0",
            "WAITING_FOR_DATA_UPDATE",
            "WAITING_FOR_NO_MAINTENANCE_TIMEOUT",
            "WAITING_FOR_PDI_OR_MAINTENANCE",
            "WAITING_FOR_PDI",
        ),
        "OPERATIONAL",
        "FALLBACK_MODE",
    ),
)

_ROWS = (
    initial("Eu.Gen.3296", "Initial0", "NO_OPERATING_VOLTAGE", assign("d52", "unknown")),
    # NO_OPERATING_VOLTAGE
    entry("Eu.Gen.4172", "NO_OPERATING_VOLTAGE", assign("d51", "NO_OPERATING_VOLTAGE")),
    transition("Eu.Gen.3299", "NO_OPERATING_VOLTAGE", Signal.POWER_ON_DETECTED, "OPERATING_VOLTAGE_SUPPLIED"),
    # OPERATING_VOLTAGE_SUPPLIED
    initial("Eu.Gen.3311", "Initial1", "BOOTING"),
    transition(
        "Eu.Gen.3332",
        "OPERATING_VOLTAGE_SUPPLIED",
        Signal.POWER_OFF_DETECTED,
        "NO_OPERATING_VOLTAGE",
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    # BOOTING
    entry("Eu.Gen.4173", "BOOTING", assign("d51", "BOOTING")),
    transition("Eu.Gen.3304", "BOOTING", Signal.BOOTED, "INITIALISING"),
    transition("Eu.Gen.3305", "BOOTING", Signal.SIL_NOT_FULFILLED, "FALLBACK_MODE"),
    transition("Eu.Gen.3306", "BOOTING", Signal.INVALID_OR_MISSING_BASIC_DATA, "FALLBACK_MODE"),
    # INITIALISING
    entry("Eu.Gen.4180", "INITIALISING", assign("d51", "INITIALISING")),
    initial("Eu.Gen.4178", "Initial2", "Junction0"),
    branch(
        "Eu.Gen.3322",
        "Junction0",
        ~CON_MDM_USED,
        "WAITING_FOR_PDI_OR_MAINTENANCE",
        send(Signal.READY_FOR_PDI_CONNECTION),
    ),
    branch("Eu.Gen.3323", "Junction0", CON_MDM_USED, "WAITING_FOR_DATA_UPDATE"),
    transition(
        "Eu.Gen.4179",
        "INITIALISING",
        Signal.REBOOT_REQUIRED,
        "BOOTING",
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
        guard=CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.3318",
        "INITIALISING",
        Signal.RESET,
        "BOOTING",
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    transition(
        "Eu.Gen.3319",
        "INITIALISING",
        Signal.SIL_NOT_FULFILLED,
        "FALLBACK_MODE",
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    # WAITING_FOR_DATA_UPDATE
    entry(
        "Eu.Gen.4183",
        "WAITING_FOR_DATA_UPDATE",
        send(Signal.EST_READY_FOR_MAINTENANCE),
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
        assign("d52", "WAITING_FOR_DATA_UPDATE"),
    ),
    transition(
        "Eu.Gen.4182",
        "WAITING_FOR_DATA_UPDATE",
        Signal.DATA_UPDATE_FINISHED,
        "WAITING_FOR_PDI_OR_MAINTENANCE",
        send(Signal.READY_FOR_PDI_CONNECTION),
    ),
    # WAITING_FOR_NO_MAINTENANCE_TIMEOUT
    entry(
        "Eu.Gen.4233",
        "WAITING_FOR_NO_MAINTENANCE_TIMEOUT",
        assign("d52", "WAITING_FOR_NO_MAINTENANCE_TIMEOUT"),
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
    ),
    transition(
        "Eu.Gen.4232",
        "WAITING_FOR_NO_MAINTENANCE_TIMEOUT",
        after(CON_TMAX_NO_MAINTENANCE),
        "WAITING_FOR_PDI_OR_MAINTENANCE",
        send(Signal.READY_FOR_PDI_CONNECTION),
    ),
    # WAITING_FOR_PDI_OR_MAINTENANCE
    entry("Eu.Gen.4191", "WAITING_FOR_PDI_OR_MAINTENANCE", assign("d52", "WAITING_FOR_PDI_OR_MAINTENANCE")),
    transition(
        "Eu.Gen.4189",
        "WAITING_FOR_PDI_OR_MAINTENANCE",
        Signal.MDM_COMMANDED_MAINTENANCE,
        "WAITING_FOR_DATA_UPDATE",
        guard=CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.4190", "WAITING_FOR_PDI_OR_MAINTENANCE", Signal.PDI_CONNECTION_STARTED, "WAITING_FOR_PDI"
    ),
    # WAITING_FOR_PDI
    entry("Eu.Gen.4187", "WAITING_FOR_PDI", assign("d52", "WAITING_FOR_PDI")),
    transition("Eu.Gen.3320", "WAITING_FOR_PDI", Signal.PDI_CONNECTION_ESTABLISHED, "OPERATIONAL"),
    transition(
        "Eu.Gen.4185", "WAITING_FOR_PDI", Signal.PDI_CONNECTION_CLOSED, "WAITING_FOR_PDI_OR_MAINTENANCE"
    ),
    transition(
        "Eu.Gen.4186",
        "WAITING_FOR_PDI",
        Signal.PDI_RELEASED_FOR_MAINTENANCE,
        "WAITING_FOR_DATA_UPDATE",
        guard=CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.4234",
        "WAITING_FOR_PDI",
        Signal.PDI_RELEASED_FOR_MAINTENANCE,
        "WAITING_FOR_NO_MAINTENANCE_TIMEOUT",
        guard=~CON_MDM_USED,
    ),
    # OPERATIONAL
    entry("Eu.Gen.4194", "OPERATIONAL", assign("d51", "OPERATIONAL")),
    transition("Eu.Gen.3325", "OPERATIONAL", Signal.PDI_CONNECTION_CLOSED, "WAITING_FOR_PDI_OR_MAINTENANCE"),
    transition(
        "Eu.Gen.4229",
        "OPERATIONAL",
        Signal.PDI_RELEASED_FOR_MAINTENANCE,
        "WAITING_FOR_DATA_UPDATE",
        guard=CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.4235",
        "OPERATIONAL",
        Signal.PDI_RELEASED_FOR_MAINTENANCE,
        "WAITING_FOR_NO_MAINTENANCE_TIMEOUT",
        guard=~CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.3330", "OPERATIONAL", Signal.RESET, "BOOTING", send(Signal.NOTREADY_FOR_PDI_CONNECTION)
    ),
    transition(
        "Eu.Gen.3331",
        "OPERATIONAL",
        Signal.SIL_NOT_FULFILLED,
        "FALLBACK_MODE",
        send(Signal.NOTREADY_FOR_PDI_CONNECTION),
    ),
    # FALLBACK_MODE
    entry("Eu.Gen.4175", "FALLBACK_MODE", assign("d51", "FALLBACK_MODE")),
    transition("Eu.Gen.3309", "FALLBACK_MODE", Signal.RESET, "BOOTING"),
    transition("Eu.Gen.4174", "FALLBACK_MODE", Signal.MDM_TRIGGERED_RESET, "BOOTING"),
)

CHART = Chart("F_EST_EfeS", baseline=4, states=_STATES, rows=_ROWS)
