"""Faults, under the same names in scenarios, campaigns and live runs. docs/faults.md lists them."""

from efes_sim.station.faults.active import ActiveFaults as ActiveFaults
from efes_sim.station.faults.catalogue import fault_kinds as fault_kinds
from efes_sim.station.faults.kind import FaultKind as FaultKind
