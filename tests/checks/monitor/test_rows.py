"""The ids that the monitor writes out by itself are rows of the machines that they are cited for."""

import pytest

from efes_sim.checks.monitor.rows import PrimaryRows, Row, SecondaryRows
from efes_sim.checks.requirements.machines import chart_of

MACHINES = {
    "baseline3": (3, "pdi"),
    "adjacent3": (3, "adjacent"),
    "baseline4": (4, "pdi"),
    "adjacent4": (4, "adjacent"),
}


def rows_in(table):
    for value in vars(table).values():
        if isinstance(value, Row):
            yield value
        elif isinstance(value, dict):
            yield from (row for row in value.values() if isinstance(row, Row))


@pytest.mark.parametrize("column", MACHINES)
@pytest.mark.parametrize(("table", "role"), [(PrimaryRows, "primary"), (SecondaryRows, "secondary")])
def test_every_cited_id_is_a_row_of_its_machine(table, role, column):
    baseline, machine = MACHINES[column]
    cited = {getattr(row, column) for row in rows_in(table)} - {""}
    assert cited
    assert cited <= {row.requirement for row in chart_of(baseline, f"{machine}_{role}").rows}
