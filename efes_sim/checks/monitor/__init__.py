"""Judges one end of a connection from the wire alone. The module `adapter` joins it to a simulation."""

from efes_sim.checks.monitor.monitor import Monitor as Monitor, ProtocolViolation as ProtocolViolation
from efes_sim.checks.monitor.profile import (
    DEFAULT_TOLERANCE as DEFAULT_TOLERANCE,
    Configuration as Configuration,
    EndProfile as EndProfile,
    reader as reader,
)
