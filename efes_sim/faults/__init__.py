"""Faults, under the same names in scenarios and live runs."""

from efes_sim.faults.active import ActiveFaults
from efes_sim.faults.fault import Fault
from efes_sim.faults.link import Partition

__all__ = ["FAULTS", "ActiveFaults", "Fault"]

FAULTS: dict[str, type[Fault]] = {fault.kind: fault for fault in (Partition,)}
