"""A chart as Mermaid state diagrams: one of the top level, and one of each composite state.

Mermaid can nest states, but then it piles up the labels of the arrows that end on a composite one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.statechart import Chart, Row
from efes_protocol.statechart.hierarchy import Hierarchy, is_initial, is_junction
from tools.generate.markdown import mermaid

# Mermaid reads these as syntax or as HTML.
_ENTITIES = str.maketrans({character: f"#{ord(character)};" for character in '#:;<>"&'})
_MOST_ROWS_IN_FULL = 2
_STYLES = {"composite": "stroke-width:4px,font-weight:bold", "outside": "stroke-dasharray:5 5,fill:none"}


@dataclass(frozen=True)
class _Level:
    hierarchy: Hierarchy
    parent: str | None

    @property
    def members(self) -> tuple[str, ...]:
        return self.hierarchy.children[self.parent]

    def box_of(self, state: str) -> str:
        """The member that holds the state. A state outside stands for itself."""
        return next(
            (ancestor for ancestor in self.hierarchy.lineages[state] if ancestor in self.members), state
        )

    def shows(self, row: Row) -> bool:
        source, target = self.box_of(row.source), self.box_of(row.target)
        if source == target:
            return row.source == row.target and row.source in self.members
        is_between_members = source in self.members and target in self.members
        return is_between_members or row.source in self.members or row.target in self.members


def state_diagrams(chart: Chart, marks: Mapping[Row, str]) -> dict[str | None, str]:
    """By composite state, from the outside in. `None` is the top level."""
    composites = [state for state in chart.states if state in chart.hierarchy.children]
    return {state: _diagram(_Level(chart.hierarchy, state), chart, marks) for state in (None, *composites)}


def arrow(source: str, target: str, label: list[str]) -> str:
    text = "<br>".join(line.translate(_ENTITIES) for line in label if line)
    return f"{source} --> {target}" + (f" : {text}" if text else "")


def _diagram(level: _Level, chart: Chart, marks: Mapping[Row, str]) -> str:
    # Rows with the same ends share an arrow, since Mermaid draws only one loop on a state.
    arrows: dict[tuple[str, str], list[Row]] = {}
    for row in chart.rows:
        if not row.is_internal and level.shows(row):
            source = "[*]" if is_initial(row.source) else level.box_of(row.source)
            arrows.setdefault((source, level.box_of(row.target)), []).append(row)
    boxes = list(dict.fromkeys(end for ends in arrows for end in ends if end != "[*]"))
    return mermaid(
        [
            *(f"state {name} <<choice>>" for name in boxes if is_junction(name)),
            *(arrow(*ends, [*_label(rows, marks, level)]) for ends, rows in arrows.items()),
            *_styled("composite", [state for state in level.members if state in chart.hierarchy.children]),
            *_styled("outside", [state for state in boxes if state not in level.members]),
        ]
    )


def _styled(style: str, states: list[str]) -> list[str]:
    return [f"classDef {style} {_STYLES[style]}", f"class {', '.join(states)} {style}"] if states else []


def _label(rows: list[Row], marks: Mapping[Row, str], level: _Level) -> Iterator[str]:
    """Effects would bury the diagram, so they are left to the table."""
    is_loop = rows[0].source == rows[0].target  # Mermaid keeps no room beside one.
    for row in rows:
        yield " ".join(
            filter(None, (row.requirement and shown_id(row.requirement), row in marks and f"({marks[row]})"))
        )
        if len(rows) <= _MOST_ROWS_IN_FULL and not is_loop:
            yield replace(row, effects=()).label
            ends = {"from": row.source, "to": row.target}
            yield from (f"({word} {state})" for word, state in ends.items() if level.box_of(state) != state)
