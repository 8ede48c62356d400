"""A page for each machine of each baseline: its diagrams, and its table."""

import re
from dataclasses import replace
from importlib import import_module

from efes_protocol.baseline4.official_ids import official_id
from efes_protocol.statechart import Chart, Row
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of
from efes_sim.checks.requirements.pdi_rows import id_of
from tools.generate.diagram import state_diagrams
from tools.generate.markdown import code, lines, page, table

TITLES = {
    "est": "Essential states",
    "pdi_primary": "PDI connection, the interlocking's end",
    "pdi_secondary": "PDI connection, the field element's end",
    "smi": "Maintenance interface",
    "adjacent_primary": "Adjacent systems, the primary",
    "adjacent_secondary": "Adjacent systems, the secondary",
}

# The repairs that change a row, by baseline and id.
_REPAIRED_ROWS = {(3, "Eu.Gen.3681"): "E9"}
# The others are in the wiring around a machine, in efes_sim/station/ends.
_RESTARTS = {"E11": "`reset_severe_error` restarts the machine from PDI_CONNECTION_IMPERMISSIBLE."}
REPAIRS_AROUND = {
    (3, "pdi_primary"): _RESTARTS,
    (3, "pdi_secondary"): {
        "E11": "Booting or losing power restarts the machine from PDI_CONNECTION_IMPERMISSIBLE.",
        "E13": "In PDI_VERSION_UNEQUAL, an element that stops working ends the SCP connection.",
    },
    (3, "adjacent_primary"): _RESTARTS,
    (3, "adjacent_secondary"): _RESTARTS,
    (4, "pdi_secondary"): {
        "E20": "While booting or without power, the element ends the SCP connection.",
        "E21": "A release for maintenance that no row takes is answered with Msg_PDI_Available.",
    },
}

_LEGEND = (
    "An arrow shows the id, trigger and [guard] of its rows; where room is short, only the ids.\n"
    "A diamond is a junction. A bold state has a diagram of its own, in which dashed states lie outside.\n"
    "[The table](#rows) has every row in full. Ids such as E4 are [rulings](../errata.md)."
)


def pages() -> dict[str, str]:
    return {
        file_of(baseline, machine): _page(baseline, machine) for baseline in BASELINES for machine in MACHINES
    }


def file_of(baseline: int, machine: str) -> str:
    return f"baseline{baseline}-{machine.replace('_', '-')}.md"


def _page(baseline: int, machine: str) -> str:
    module = import_module(f"efes_protocol.baseline{baseline}.{machine}")
    chart = chart_of(baseline, machine)
    repaired = _repaired_rows(chart, getattr(module, "LITERAL_CHART", chart))
    marks = {row: "inferred" for row in chart.rows if re.match(r"E\d", row.requirement or "")}
    marks |= {row: f"repair {_REPAIRED_ROWS[baseline, row.requirement]}" for row in repaired}
    repairs = [
        (_REPAIRED_ROWS[baseline, row.requirement], _difference(row, literal))
        for row, literal in repaired.items()
    ] + [*REPAIRS_AROUND.get((baseline, machine), {}).items()]
    return page(
        f"Baseline {baseline}: {TITLES[machine]}",
        *_introduction(module.__doc__ or ""),
        _LEGEND,
        *(
            f"## {f'Inside {state}' if state else 'The top level'}\n\n{diagram}"
            for state, diagram in state_diagrams(chart, marks).items()
        ),
        "## Repairs\n\n`literal` in a station [switches one off](../errata.md#repairs)." if repairs else "",
        table(("Id", "What departs from the standard"), repairs),
        "## Rows",
        table(
            ("Id", "From", "Trigger and guard", "To", "Effects"),
            (_cells(row, id_of(baseline, machine, row), marks.get(row)) for row in chart.rows),
        ),
    )


def _introduction(docstring: str) -> list[str]:
    """What the machine is, and how far its rows are the standard's. The rest is for who wires it."""
    summary, *others = docstring.strip().split("\n\n")
    return [summary, *(paragraph for paragraph in others if paragraph.startswith(("The rows", "Rows")))]


def _repaired_rows(chart: Chart, literal: Chart) -> dict[Row, Row]:
    """Each with the row as the standard has it."""
    return {row: written for row, written in zip(chart.rows, literal.rows, strict=True) if row is not written}


def _difference(row: Row, literal: Row) -> str:
    return f"{row.requirement} is {code(row.label)}. The standard has {code(literal.label)}."


def _cells(row: Row, name: str | None, mark: str | None) -> tuple[str, ...]:
    cause = replace(row, effects=()).label
    own = f"({row.requirement})" if official_id(row.requirement) else None
    return (
        " ".join(filter(None, (name, own, mark and f"**({mark})**"))),
        row.source,
        code(cause) if cause else "",
        "" if row.is_internal else row.target,
        lines(map(code, row.effects)),
    )
