"""The states of an axle counter section (TDS.01). "In" and "out" tell the direction of the last count."""

from typing import Final

VACANT: Final = "vacant"
OCCUPIED_IN: Final = "occupied_in"
OCCUPIED_OUT: Final = "occupied_out"
CLEARING: Final = "clearing"
UNRELIABLE_IN: Final = "unreliable_in"
UNRELIABLE_OUT: Final = "unreliable_out"
FAILED: Final = "failed"
NOT_OBSERVING: Final = "not_observing"

# For each event, where it leads from each state. In a state that is not listed it changes nothing.
TRANSITIONS: Final = {
    "wheel_in": {
        VACANT: OCCUPIED_IN,
        OCCUPIED_OUT: OCCUPIED_IN,
        CLEARING: OCCUPIED_IN,
        UNRELIABLE_OUT: UNRELIABLE_IN,
    },
    "wheel_out": {
        VACANT: UNRELIABLE_OUT,
        OCCUPIED_IN: OCCUPIED_OUT,
        CLEARING: UNRELIABLE_OUT,
        UNRELIABLE_IN: UNRELIABLE_OUT,
    },
    "undefined_pattern": dict.fromkeys(
        (VACANT, OCCUPIED_IN, OCCUPIED_OUT, CLEARING, UNRELIABLE_OUT), UNRELIABLE_IN
    ),
    "force_clear": dict.fromkeys((OCCUPIED_IN, OCCUPIED_OUT, UNRELIABLE_IN, UNRELIABLE_OUT), VACANT),
    "drfc": {OCCUPIED_IN: OCCUPIED_OUT, UNRELIABLE_IN: UNRELIABLE_OUT},
}

# The occupancy and the disturbance status that each state is reported as (TDS.11).
REPORTED: Final = {
    VACANT: ("vacant", "not_applicable"),
    OCCUPIED_IN: ("occupied", "not_applicable"),
    OCCUPIED_OUT: ("occupied", "not_applicable"),
    CLEARING: ("occupied", "not_applicable"),
    UNRELIABLE_IN: ("disturbed", "operational"),
    UNRELIABLE_OUT: ("disturbed", "operational"),
    FAILED: ("disturbed", "technical"),
    NOT_OBSERVING: ("disturbed", "technical"),
}
