"""The present state of a station, as plain data."""

import re
from collections.abc import Iterator
from typing import Any

from efes_protocol.statechart import Chart, Row
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.station.diagnostics import DISPLAY, sdi_points
from efes_sim.station.hosted_machine import HostedMachine
from efes_sim.station.simulation import Simulation
from efes_sim.version import VERSION


def station_view(simulation: Simulation) -> dict[str, Any]:
    return {"version": VERSION, "t": simulation.agenda.now / SECOND, **simulation.inputs()}


def element_view(simulation: Simulation, name: str) -> dict[str, Any]:
    """An element with its parts, or one part. A part shows the `est` and `pdi` of its element."""
    spec = simulation.station.owners[name]
    of_element = simulation.values(spec.id)
    identity = {"id": name, "type": spec.kind.kind}
    if name == spec.id:
        relatives: dict[str, Any] = {"parts": [element_view(simulation, part) for part in spec.parts]}
        relatives["primary_side"] = spec.primary_side
        if _has_diagnostics(simulation, name):
            relatives["display"] = {label: each.read(of_element) for label, each in DISPLAY.items()}
    else:
        identity["type"] = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", spec.type_of(name).__name__).lower()
        relatives = {"part_of": spec.id}
    faults = [active.kind.name for active in simulation.faults.of(spec.id) if active.name == name]
    states = {"est": of_element.get("est"), "pdi": of_element.get("pdi")}
    # The identity stands first, and no variable can take its place.
    return identity | states | simulation.values(name) | identity | {"active_faults": faults} | relatives


def diagnostic_views(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    points = sdi_points(simulation.station.owners[name], name) if _has_diagnostics(simulation, name) else ()
    values = simulation.values(name)
    return [
        {"name": each.name, "value": each.read(values), "requirement": each.requirement} for each in points
    ]


def _has_diagnostics(simulation: Simulation, name: str) -> bool:
    return Side.ELEMENT in simulation.sides and simulation.station.owners[name].is_field_element


def machine_views(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    connection = simulation.connections[simulation.station.owners[name].id]
    return [
        {"name": machine.name, "side": side, **_machine_view(machine)}
        for side, end in connection.ends.items()
        for machine in dict.fromkeys(_machines_in(end))
    ]


def _machines_in(owner: object, depth: int = 2) -> Iterator[HostedMachine]:
    """Those that a node holds itself, or through one of its members."""
    for member in getattr(owner, "__dict__", {}).values():
        if isinstance(member, HostedMachine):
            yield member
        elif depth > 1:
            yield from _machines_in(member, depth - 1)


def _machine_view(machine: HostedMachine) -> dict[str, Any]:
    chart = machine.chart
    return {
        "title": chart.name,
        "baseline": chart.baseline,
        "state": machine.state or None,
        "states": [_state_view(chart, state) for state in chart.hierarchy.lineages],
        "rows": list(map(_row_view, chart.rows)),
    }


def _state_view(chart: Chart, state: str) -> dict[str, Any]:
    return {"name": state, "parent": chart.hierarchy.parent(state), "transient": state not in chart.states}


def _row_view(row: Row) -> dict[str, Any]:
    return {
        "requirement": row.requirement,
        "from": row.source,
        "to": row.target,
        "label": row.label,
        "internal": row.is_internal,
    }
