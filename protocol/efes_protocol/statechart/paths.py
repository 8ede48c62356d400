"""Works out once per chart all that an event can do, so that a machine never searches the tree.

A path is a whole step: a row, the junction branches and initial rows that follow it, the entry
actions on the way, and the timers to cancel and start. All its guards are tested before any of its
effects runs, so a step happens entirely or not at all.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from efes_protocol.statechart.expressions import Expression
from efes_protocol.statechart.hierarchy import ChartError, Hierarchy, is_final, is_initial, is_transient
from efes_protocol.statechart.rows import Row

Action = tuple[Literal["take", "start_timer", "cancel_timer"], Row]


@dataclass(frozen=True, slots=True)
class Path:
    first_row: Row
    guards: tuple[Expression, ...]
    actions: tuple[Action, ...]
    end: str


Reactions = dict[str | None, tuple[Path, ...]]
"""The paths out of one leaf state by trigger, in order of priority. `None` is its completion."""


class PathFinder:
    def __init__(self, hierarchy: Hierarchy, rows: Iterable[Row]) -> None:
        self._hierarchy = hierarchy
        self._entries: dict[str, list[Row]] = {name: [] for name in hierarchy.lineages}
        self._outgoing: dict[str, list[Row]] = {name: [] for name in hierarchy.lineages}
        for row in rows:
            (self._entries if row.is_entry else self._outgoing)[row.source].append(row)
        self._timers = {name: [row for row in out if row.delay] for name, out in self._outgoing.items()}

    def from_start(self) -> tuple[Path, ...]:
        start = self._initial_in(None)
        return tuple(path for row in self._onward_rows(start) for path in self._beginning_with(row, start))

    def from_leaf(self, leaf: str) -> Reactions:
        reactions: Reactions = {}
        for row in self._rows_in_force(leaf):
            reactions[row.trigger] = (*reactions.get(row.trigger, ()), *self._beginning_with(row, leaf))
        return reactions

    def _rows_in_force(self, leaf: str) -> Iterator[Row]:
        """Inner states come first. A composite state completes only in a Final state of its own (E4)."""
        completed = self._hierarchy.parent(leaf) if is_final(leaf) else leaf
        for state in reversed(self._hierarchy.lineages[leaf]):
            yield from (row for row in self._outgoing[state] if row.trigger or state == completed)

    def _beginning_with(self, row: Row, position: str) -> Iterator[Path]:
        return self._extended(Path(row, (), (), position), row)

    def _extended(self, path: Path, row: Row) -> Iterator[Path]:
        """Every way to continue `path` with `row` until it rests in a leaf state."""
        if ("take", row) in path.actions:
            raise ChartError(f"the row {row} leads back to itself without reaching a state")
        guards = path.guards if row.guard is None else (*path.guards, row.guard)
        end = path.end if row.is_internal else self._landing(row.target)
        path = replace(path, guards=guards, actions=(*path.actions, *self._actions(path.end, row)), end=end)
        if is_transient(end):
            for onward in self._onward_rows(end):
                yield from self._extended(path, onward)
        else:
            yield path

    def _actions(self, position: str, row: Row) -> Iterator[Action]:
        """Leave from the inside out, run the row's effects, enter from the outside in (E5, E18)."""
        if row.is_internal:
            yield "take", row
            return
        depth = self._hierarchy.shared_depth(row.source, row.target)
        for state in reversed(self._hierarchy.lineages[position][depth:]):
            yield from (("cancel_timer", timer) for timer in self._timers[state])
        yield "take", row
        for state in self._hierarchy.lineages[row.target][depth:]:
            yield from (("take", entry) for entry in self._entries[state])
            yield from (("start_timer", timer) for timer in self._timers[state])

    def _landing(self, target: str) -> str:
        return self._initial_in(target) if target in self._hierarchy.children else target

    def _initial_in(self, composite: str | None) -> str:
        initials = [name for name in self._hierarchy.children[composite] if is_initial(name)]
        if len(initials) != 1:
            place = composite or "the top level"
            raise ChartError(f"{place} needs one Initial pseudo-state, but has {len(initials)}")
        return initials[0]

    def _onward_rows(self, pseudo_state: str) -> list[Row]:
        if not self._outgoing[pseudo_state]:
            raise ChartError(f"no row leaves {pseudo_state}")
        return self._outgoing[pseudo_state]
