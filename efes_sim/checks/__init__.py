"""Every judge: invariants, the protocol monitor, recovery and the loop guard. Each reports a Violation."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from efes_sim.checks.invariant import Invariant

__all__ = ["Invariant"]

if not TYPE_CHECKING:

    def __getattr__(name):
        # `Invariant` needs the whole station, which a command that only lists requirements does not.
        if name != "Invariant":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from efes_sim.checks.invariant import Invariant

        return Invariant

    def __dir__():
        return sorted({*globals(), *__all__})
