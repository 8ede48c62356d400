"""The rows of Eu.Doc.119 that have no id in our tables: entry actions, initial rows and junction rows.

Each number is an Eu.Gen-SCI id. `efes_protocol.baseline4.official_ids` has the ids of the other rows.
"""

from typing import NamedTuple

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.statechart import Row

_ENTRY_ACTIONS = {
    "pdi_primary": {
        "DISCONNECTED": 329,
        "DISCONNECTED_NO_SCP": 333,
        "IMPERMISSIBLE": 337,
        "IMPERMISSIBLE_NO_SCP": 341,
        "REQUESTED_NO_SCP": 348,
        "SUSPENDED": 354,
        "ESTABLISHED": 362,
        "RECEIVING_STATUS": 378,
        "WAITING_FOR_INITIALISATION": 381,
        "WAITING_FOR_VERSION_CHECK": 384,
        "OTHER_VERSION_REQUIRED": 471,
    },
    "pdi_secondary": {
        "VERSION_UNEQUAL": 262,
        "READY_FOR_INITIALISATION": 265,
        "SENDING_STATUS": 268,
        "ESTABLISHED": 273,
        "SUSPENDED": 281,
        "READY_FOR_PDI": 286,
        "NOT_READY_FOR_PDI": 291,
        "NOT_READY_FOR_PDI_NO_SCP": 561,
        "READY_FOR_PDI_NO_SCP": 566,
    },
    "adjacent_primary": {
        "REQUESTED_NO_SCP": 70,
        "IMPERMISSIBLE": 73,
        "IMPERMISSIBLE_NO_SCP": 77,
        "CHECKING_SEC_STATUS": 87,
        "RECEIVING_SEC_STATUS": 93,
        "SENDING_PRIM_STATUS": 96,
        "WAITING_FOR_INIT_COMPLETION": 99,
        "WAITING_FOR_INITIALISATION": 102,
        "WAITING_FOR_VERSION_CHECK": 108,
        "ESTABLISHED": 115,
    },
    "adjacent_secondary": {
        "REQUESTED_NO_SCP": 142,
        "CHECKING_PRIM_STATUS": 148,
        "VERSION_UNEQUAL": 162,
        "READY_FOR_INITIALISATION": 165,
        "RECEIVING_PRIM_STATUS": 168,
        "SENDING_SEC_STATUS": 171,
        "ESTABLISHED": 175,
        "READY_FOR_PDI": 183,
    },
}

_INITIAL_ROWS = {
    "pdi_primary": {"Initial0": 346, "Initial1": 366},
    "pdi_secondary": {"Initial0": 557},
    "adjacent_primary": {"Initial0": 68, "Initial1": 90},
    "adjacent_secondary": {"Initial0": 140},
}


class FoldedRow(NamedTuple):
    """A row of the document that is only a part of some transitions of ours."""

    machine: str
    summary: str
    within: tuple[int, ...]
    """Transitions that take it on their way."""


FOLDED_ROWS = {
    386: FoldedRow("pdi_primary", "ACTIVE begins in ESTABLISHING", (349, 331, 353, 339)),
    383: FoldedRow("pdi_primary", "The version answer leads to a junction", (375, 374, 359, 358)),
    368: FoldedRow("pdi_primary", "After a match, the checksum decides", (375, 374)),
    369: FoldedRow("pdi_primary", "After a mismatch, Con_Last_PDI_Version decides", (359, 358)),
    284: FoldedRow("pdi_secondary", "The version check leads to ACTIVE, and the EST is told", (254, 257)),
    270: FoldedRow("pdi_secondary", "ACTIVE begins in ESTABLISHING", (254, 257)),
    251: FoldedRow("pdi_secondary", "ESTABLISHING begins by comparing the versions", (254, 257)),
    110: FoldedRow("adjacent_primary", "ACTIVE begins in ESTABLISHING", (71, 75)),
    182: FoldedRow("adjacent_secondary", "The version check leads to ACTIVE", (154, 153)),
    173: FoldedRow("adjacent_secondary", "ACTIVE begins in ESTABLISHING, and says so", (154, 153)),
    151: FoldedRow("adjacent_secondary", "ESTABLISHING begins by comparing the versions", (154, 153)),
}


def full_id(number: int) -> str:
    return f"Eu.Gen-SCI.{number}"


def id_of(baseline: int, machine: str, row: Row) -> str | None:
    """Return the id under which people know a row of any machine."""
    if row.requirement:
        return shown_id(row.requirement)
    numbers = (_ENTRY_ACTIONS if row.is_entry else _INITIAL_ROWS).get(machine, {})
    return full_id(numbers[row.source]) if baseline == 4 and row.source in numbers else None
