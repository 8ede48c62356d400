"""The machines of each baseline. Their tables are the catalogue's transitions and state actions."""

from importlib import import_module

from efes_protocol.statechart import Chart

BASELINES = (3, 4)
MACHINES = ("est", "pdi_primary", "pdi_secondary", "smi", "adjacent_primary", "adjacent_secondary")


def chart_of(baseline: int, machine: str) -> Chart:
    chart: Chart = import_module(f"efes_protocol.baseline{baseline}.{machine}").CHART
    return chart


def row_ids(baseline: int) -> dict[str, tuple[str, ...]]:
    """By machine, the id of each transition and state action that it runs, in the order of its table.

    Rows with an id of our own, such as B4.Sec.08 or E23.1, are among them.
    """
    return {
        machine: tuple(row.requirement for row in chart_of(baseline, machine).rows if row.requirement)
        for machine in MACHINES
    }
