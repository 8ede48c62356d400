"""Judges one end of a connection from the wire alone. `efes_sim.monitor.adapter` joins it to a simulation."""

from efes_sim.monitor.finding import Finding as Finding
from efes_sim.monitor.monitor import Monitor as Monitor
from efes_sim.monitor.profile import (
    DEFAULT_TOLERANCE as DEFAULT_TOLERANCE,
    Configuration as Configuration,
    Profile as Profile,
    reader as reader,
)
