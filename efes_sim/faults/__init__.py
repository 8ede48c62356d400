"""Faults, under the same names in scenarios, campaigns and live runs. docs/faults.md lists them."""

from efes_sim.faults.active import ActiveFaults
from efes_sim.faults.catalogue import fault_kinds
from efes_sim.faults.kind import FaultKind

__all__ = ["ActiveFaults", "FaultKind", "fault_kinds"]
