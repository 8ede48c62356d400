"""Judges one end of a connection from the wire alone. `efes_sim.monitor.adapter` joins it to a simulation."""

from efes_sim.monitor.finding import Finding
from efes_sim.monitor.monitor import Monitor
from efes_sim.monitor.profile import DEFAULT_TOLERANCE, Configuration, Profile, reader

__all__ = ["DEFAULT_TOLERANCE", "Configuration", "Finding", "Monitor", "Profile", "reader"]
