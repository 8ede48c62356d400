"""The SDI and the maintainer's display: functions of the published variables, which cost nothing unread."""

from efes_sim.elements.sdi import Enumeration as Enumeration, NodeSetKind as NodeSetKind, Owner as Owner
from efes_sim.station.diagnostics.display import DISPLAY as DISPLAY
from efes_sim.station.diagnostics.table import node_set_kind as node_set_kind, sdi_points as sdi_points
