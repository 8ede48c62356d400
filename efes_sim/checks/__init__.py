"""What must hold in every run: safety invariants that read only the trace, and recovery."""

from efes_sim.checks.invariant import Invariant, Violation
from efes_sim.checks.recovery import Recovery
from efes_sim.checks.selection import Selection, read_invariants
from efes_sim.checks.watch import Watch

__all__ = ["Invariant", "Recovery", "Selection", "Violation", "Watch", "read_invariants"]
