"""The rows that were taken, against the rows of the machines in play."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from efes_protocol.statechart import Chart, Row

# By a machine's name in the trace, and by whether its connection leads to an adjacent system.
_TABLES = {
    ("est", False): "est",
    ("primary", False): "pdi_primary",
    ("pdi", False): "pdi_secondary",
    ("smi", False): "smi",
    ("primary", True): "adjacent_primary",
    ("pdi", True): "adjacent_secondary",
}


def rows_of(baseline: int, machine: str) -> list[Row]:
    """The transitions that have an id."""
    chart: Chart = import_module(f"efes_protocol.baseline{baseline}.{machine}").CHART
    return [row for row in chart.rows if row.requirement and not row.is_entry]


class Coverage:
    def __init__(self) -> None:
        self._untaken: dict[tuple[int, str], set[str | None]] = {}

    def see(self, transition: Mapping[str, Any], is_adjacent: bool) -> None:
        machine, baseline = _TABLES.get((transition["machine"], is_adjacent)), transition["baseline"]
        if machine is None or baseline not in (3, 4):
            return
        key = (int(baseline), machine)
        if key not in self._untaken:
            self._untaken[key] = {row.requirement for row in rows_of(*key)}
        self._untaken[key].discard(transition["requirement"])

    def machines(self) -> Iterator[dict[str, Any]]:
        """In the form of a campaign's summary."""
        for (baseline, machine), untaken in sorted(self._untaken.items()):
            rows = [row.requirement for row in rows_of(baseline, machine)]
            missed = [row for row in rows if row in untaken]
            counts = {"taken": len(rows) - len(missed), "rows": len(rows), "missed": missed}
            yield {"baseline": baseline, "machine": machine, **counts}
