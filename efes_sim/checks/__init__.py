"""What must hold in every run: safety invariants that read only the trace, and recovery."""

from efes_sim.checks.invariant import Invariant

__all__ = ["Invariant"]
