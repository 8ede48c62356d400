"""A user's own invariant that faults can break, so that a campaign has findings in both baselines."""

from typing import Any

from efes_sim.checks import Invariant


class NoFallback(Invariant):
    """No element goes to FALLBACK_MODE."""

    def see(self, record: Any) -> None:
        if record.kind == "state" and self.values(record.element).get("est") == "FALLBACK_MODE":
            self.fail(f"{record.element} at work", "it is in FALLBACK_MODE")
