"""The SDI and the maintainer's display: functions of the published variables, which cost nothing unread."""

from efes_sim.station.diagnostics.data_point import Enumeration as Enumeration, Owner as Owner
from efes_sim.station.diagnostics.display import DISPLAY as DISPLAY
from efes_sim.station.diagnostics.table import (
    NodeSetKind as NodeSetKind,
    node_set_kind as node_set_kind,
    sdi_points as sdi_points,
)
