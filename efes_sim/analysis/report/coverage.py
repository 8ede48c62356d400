"""Which transitions a trace took, among those of the machines that ran."""

from collections.abc import Iterator
from typing import Any

from efes_sim.base.trace.data import TransitionData
from efes_sim.checks.requirements.machines import BASELINES, coverage_of, rows_of

# The name of each table, by the machine's name in the trace and by whether it faces an adjacent system.
_TABLES = {
    ("est", False): "est",
    ("primary", False): "pdi_primary",
    ("pdi", False): "pdi_secondary",
    ("smi", False): "smi",
    ("primary", True): "adjacent_primary",
    ("pdi", True): "adjacent_secondary",
}


class Coverage:
    def __init__(self) -> None:
        self._untaken: dict[tuple[int, str], set[str | None]] = {}

    def add(self, transition: TransitionData, *, is_adjacent: bool) -> None:
        machine, baseline = _TABLES.get((transition["machine"], is_adjacent)), transition["baseline"]
        if machine is None or baseline not in BASELINES:
            return
        key = (baseline, machine)
        if key not in self._untaken:
            self._untaken[key] = {row.requirement for row in rows_of(*key)}
        self._untaken[key].discard(transition["requirement"])

    def machines(self) -> Iterator[dict[str, Any]]:
        """Yield the coverage of each machine, in the form of a campaign's summary."""
        for (baseline, machine), untaken in sorted(self._untaken.items()):
            taken = {row.requirement for row in rows_of(baseline, machine)} - untaken
            yield coverage_of(baseline, machine, taken)
