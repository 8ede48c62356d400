"""A state machine as a table: its nested states and its rows."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from efes_protocol.statechart.effects import Assign
from efes_protocol.statechart.expressions import Constant
from efes_protocol.statechart.hierarchy import ChartError, Composite, Hierarchy, is_transient
from efes_protocol.statechart.paths import PathFinder
from efes_protocol.statechart.rows import Row


class Chart:
    """Never changes once built; `replace` and `without` return a new chart."""

    def __init__(
        self, name: str, *, baseline: int, states: Iterable[str | Composite], rows: Iterable[Row]
    ) -> None:
        self.name = name
        self.baseline = baseline
        self.rows = tuple(rows)
        self._top_level = tuple(states)
        self.hierarchy = Hierarchy(self._top_level)
        self.states = tuple(state for state in self.hierarchy.lineages if not is_transient(state))
        """Composite and leaf states, without initial pseudo-states and junctions."""
        self._check_rows()
        finder = PathFinder(self.hierarchy, self.rows)
        self.start_paths = finder.from_start()
        self.reactions = {leaf: finder.from_leaf(leaf) for leaf in self.hierarchy.leaves()}

    def __repr__(self) -> str:
        return f"<Chart {self.name}, Baseline {self.baseline}>"

    def row(self, requirement: str) -> Row:
        for row in self.rows:
            if row.requirement == requirement:
                return row
        raise ChartError(f"{self.name} of Baseline {self.baseline} has no row {requirement}")

    def values(self, variable: str) -> tuple[str, ...]:
        """The constants that rows assign to a variable, in the order of the table."""
        assigned = (
            effect.value
            for row in self.rows
            for effect in row.effects
            if isinstance(effect, Assign) and effect.variable == variable
        )
        return tuple(dict.fromkeys(value.value for value in assigned if isinstance(value, Constant)))

    def replace(self, requirement: str, /, **changes: Any) -> "Chart":
        """A chart in which one row has another `source`, `trigger`, `guard`, `effects` or `target`."""
        old = self.row(requirement)
        new = dataclasses.replace(old, **changes)
        return self._with_rows(new if row is old else row for row in self.rows)

    def without(self, requirement: str) -> "Chart":
        unwanted = self.row(requirement)
        return self._with_rows(row for row in self.rows if row is not unwanted)

    def _with_rows(self, rows: Iterable[Row]) -> "Chart":
        return Chart(self.name, baseline=self.baseline, states=self._top_level, rows=rows)

    def _check_rows(self) -> None:
        for row in self.rows:
            for end in (row.source, row.target):
                if end not in self.hierarchy.lineages:
                    raise ChartError(f"the row {row} names {end}, which {self.name} does not declare")
            if row.requirement is not None and self.row(row.requirement) is not row:
                raise ChartError(f"{self.name} has two rows with the id {row.requirement}")
