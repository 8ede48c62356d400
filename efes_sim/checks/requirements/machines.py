"""The machines of each baseline. Their tables are the catalogue's transitions and state actions."""

from collections.abc import Container
from importlib import import_module
from typing import Any

from efes_protocol.baseline4.official_ids import official_id
from efes_protocol.statechart import Chart, Row

BASELINES = (3, 4)
MACHINES = ("est", "pdi_primary", "pdi_secondary", "smi", "adjacent_primary", "adjacent_secondary")


def chart_of(baseline: int, machine: str) -> Chart:
    chart: Chart = import_module(f"efes_protocol.baseline{baseline}.{machine}").CHART
    return chart


def cases_file(baseline: int, machine: str | None) -> str:
    """Return the file of the checkout that has a test case for each row of the machine."""
    return f"tests/protocol/baseline{baseline}/{machine}_cases.py"


def rows_of(baseline: int, machine: str) -> list[Row]:
    """Return the transitions that have an id."""
    return [row for row in chart_of(baseline, machine).rows if row.requirement and not row.is_entry]


def coverage_of(baseline: int, machine: str, taken: Container[str | None]) -> dict[str, Any]:
    """Return how many of the machine's transitions were `taken`, in the form of a campaign's summary."""
    rows = [row.requirement for row in rows_of(baseline, machine)]
    missed = [row for row in rows if row not in taken]
    counts = {"taken": len(rows) - len(missed), "rows": len(rows), "missed": missed}
    if any(map(official_id, rows)):
        counts["missed_official_ids"] = list(map(official_id, missed))
    return {"baseline": baseline, "machine": machine, **counts}
