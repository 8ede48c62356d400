"""Whose inside a pattern looks at."""

import re
from collections.abc import Collection

from efes_protocol.statechart import Chart
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import node_class
from efes_sim.testbench.scenario.patterns import FlowPattern, Pattern, RequirementPattern, StatePattern

# Outside the machines' rows, generic requirements and repairs may be cited by either end.
_OF_EITHER_END = re.compile(r"Eu\.Gen\.\d+|E\d+")


def sides_shown_by(pattern: Pattern, station: Station) -> set[Side]:
    """None for a telegram, which both ends see."""
    spec = station.elements[pattern.element]
    if isinstance(pattern, StatePattern):
        owners = [_with_variable(spec, pattern.name, label) for label in pattern.values]
        owners += [[Side.ELEMENT]] if pattern.derived else []
    elif isinstance(pattern, FlowPattern):
        owners = [[Side.ELEMENT]]
    elif isinstance(pattern, RequirementPattern):
        owners = [_with_requirement(spec, pattern.requirement)]
    else:
        owners = []
    return {sides[0] for sides in owners if len(sides) == 1}


def is_hidden(requirement: str, station: Station, sides: Collection[Side]) -> bool:
    """Whether only a side that is not simulated could take this row or rule."""
    owners = {side for spec in station.elements.values() for side in _with_requirement(spec, requirement)}
    return bool(owners) and owners.isdisjoint(sides)


def _with_variable(spec: ElementSpec, name: str, label: str) -> list[Side]:
    return [side for side in BOTH_SIDES if label in node_class(spec, side).variables(spec, name)]


def _with_requirement(spec: ElementSpec, requirement: str) -> list[Side]:
    with_row = [
        side
        for side in BOTH_SIDES
        if any(row.requirement == requirement for chart in _charts(spec, side) for row in chart.rows)
    ]
    if with_row or not spec.is_field_element or _OF_EITHER_END.fullmatch(requirement):
        return with_row
    return [Side.ELEMENT]  # The rules of its kind.


def _charts(spec: ElementSpec, side: Side) -> list[Chart]:
    node = node_class(spec, side)
    declared = (getattr(node, name, None) for name in dir(node))
    return [node.pdi_chart(spec), *(each for each in declared if isinstance(each, Chart))]
