"""F_EST_EfeS_SR of Baseline 3: the essential states of a field element (Eu.Doc.20; E4, E8).

Output: d51, the essential state. The blank that cOp1_init gives it is left out, because the entry
action of the same step overwrites it.
"""

from efes_protocol.signals import Signal
from efes_protocol.statechart import (
    Chart,
    Composite,
    assign,
    branch,
    entry,
    initial,
    internal,
    send,
    transition,
)
from efes_protocol.terms import CON_MDM_USED

_STATES = (
    "Initial0",
    "NO_OPERATING_VOLTAGE",
    Composite(
        "OPERATING_VOLTAGE_SUPPLIED",
        "Initial1",
        "BOOTING",
        "Junction0",
        "INITIALISING",
        "OPERATIONAL",
        "Junction1",
        "FALLBACK_MODE",
    ),
)

_ROWS = (
    initial("Eu.Gen.3296", "Initial0", "NO_OPERATING_VOLTAGE"),
    # NO_OPERATING_VOLTAGE
    entry("Eu.Gen.3298", "NO_OPERATING_VOLTAGE", assign("d51", "NO_OPERATING_VOLTAGE")),
    transition("Eu.Gen.3299", "NO_OPERATING_VOLTAGE", Signal.POWER_ON_DETECTED, "OPERATING_VOLTAGE_SUPPLIED"),
    # OPERATING_VOLTAGE_SUPPLIED
    initial("Eu.Gen.3311", "Initial1", "BOOTING"),
    transition(
        "Eu.Gen.3332",
        "OPERATING_VOLTAGE_SUPPLIED",
        Signal.POWER_OFF_DETECTED,
        "NO_OPERATING_VOLTAGE",
        send(Signal.NOT_READY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    # BOOTING
    entry("Eu.Gen.3303", "BOOTING", assign("d51", "BOOTING")),
    transition("Eu.Gen.3304", "BOOTING", Signal.BOOTED, "Junction0"),
    branch("Eu.Gen.3322", "Junction0", ~CON_MDM_USED, "INITIALISING", send(Signal.READY_FOR_PDI_CONNECTION)),
    branch("Eu.Gen.3323", "Junction0", CON_MDM_USED, "INITIALISING", send(Signal.DATA_UPDATE_AFTER_BOOTING)),
    transition("Eu.Gen.3305", "BOOTING", Signal.SIL_NOT_FULFILLED, "FALLBACK_MODE"),
    transition("Eu.Gen.3306", "BOOTING", Signal.INVALID_OR_MISSING_BASIC_DATA, "FALLBACK_MODE"),
    # INITIALISING
    entry("Eu.Gen.3313", "INITIALISING", assign("d51", "INITIALISING")),
    internal(
        "Eu.Gen.3314",
        "INITIALISING",
        Signal.PDI_CONNECTION_CLOSED,
        send(Signal.READY_FOR_PDI_CONNECTION),
        guard=~CON_MDM_USED,
    ),
    internal(
        "Eu.Gen.3315",
        "INITIALISING",
        Signal.PDI_CONNECTION_CLOSED,
        send(Signal.DATA_UPDATE_IN_INITIALISING),
        guard=CON_MDM_USED,
    ),
    internal(
        "Eu.Gen.3316",
        "INITIALISING",
        Signal.DATA_UPDATE_FINISHED,
        send(Signal.READY_FOR_PDI_CONNECTION),
        guard=CON_MDM_USED,
    ),
    transition(
        "Eu.Gen.3317", "INITIALISING", Signal.DATA_INSTALLATION_COMPLETE, "BOOTING", guard=CON_MDM_USED
    ),
    transition(
        "Eu.Gen.3318",
        "INITIALISING",
        Signal.RESET,
        "BOOTING",
        send(Signal.NOT_READY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    transition(
        "Eu.Gen.3319",
        "INITIALISING",
        Signal.SIL_NOT_FULFILLED,
        "FALLBACK_MODE",
        send(Signal.NOT_READY_FOR_PDI_CONNECTION),
        send(Signal.DATA_UPDATE_STOP),
    ),
    transition("Eu.Gen.3320", "INITIALISING", Signal.PDI_CONNECTION_ESTABLISHED, "OPERATIONAL"),
    # OPERATIONAL
    entry("Eu.Gen.3328", "OPERATIONAL", assign("d51", "OPERATIONAL")),
    transition("Eu.Gen.3329", "OPERATIONAL", Signal.PDI_CONNECTION_CLOSED, "Junction1"),
    branch(
        "Eu.Gen.3325", "Junction1", CON_MDM_USED, "INITIALISING", send(Signal.DATA_UPDATE_AFTER_OPERATIONAL)
    ),
    branch("Eu.Gen.3326", "Junction1", ~CON_MDM_USED, "INITIALISING", send(Signal.READY_FOR_PDI_CONNECTION)),
    transition(
        "Eu.Gen.3330", "OPERATIONAL", Signal.RESET, "BOOTING", send(Signal.NOT_READY_FOR_PDI_CONNECTION)
    ),
    transition(
        "Eu.Gen.3331",
        "OPERATIONAL",
        Signal.SIL_NOT_FULFILLED,
        "FALLBACK_MODE",
        send(Signal.NOT_READY_FOR_PDI_CONNECTION),
    ),
    # FALLBACK_MODE
    entry("Eu.Gen.3308", "FALLBACK_MODE", assign("d51", "FALLBACK_MODE")),
    transition("Eu.Gen.3309", "FALLBACK_MODE", Signal.RESET, "BOOTING"),
)

CHART = Chart("F_EST_EfeS_SR", baseline=3, states=_STATES, rows=_ROWS)
