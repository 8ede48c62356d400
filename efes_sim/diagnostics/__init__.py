"""The SDI and the maintainer's display: functions of the published variables, which cost nothing unread."""

from efes_sim.diagnostics.display import DISPLAY
from efes_sim.diagnostics.point import Enumeration, Owner, SdiPoint
from efes_sim.diagnostics.table import NodeSetKind, node_set_kind, read_sdi, sdi_points

__all__ = [
    "DISPLAY",
    "Enumeration",
    "NodeSetKind",
    "Owner",
    "SdiPoint",
    "node_set_kind",
    "read_sdi",
    "sdi_points",
]
