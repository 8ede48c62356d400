"""The rows that were taken, against the rows of the machines in play."""

from collections.abc import Iterator, Mapping
from typing import Any

from efes_sim.checks.requirements.machines import BASELINES, coverage_of, rows_of

# By a machine's name in the trace, and by whether its connection leads to an adjacent system.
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

    def see(self, transition: Mapping[str, Any], is_adjacent: bool) -> None:
        machine, baseline = _TABLES.get((transition["machine"], is_adjacent)), transition["baseline"]
        if machine is None or baseline not in BASELINES:
            return
        key = (int(baseline), machine)
        if key not in self._untaken:
            self._untaken[key] = {row.requirement for row in rows_of(*key)}
        self._untaken[key].discard(transition["requirement"])

    def machines(self) -> Iterator[dict[str, Any]]:
        """In the form of a campaign's summary."""
        for (baseline, machine), untaken in sorted(self._untaken.items()):
            taken = {row.requirement for row in rows_of(baseline, machine)} - untaken
            yield coverage_of(baseline, machine, taken)
