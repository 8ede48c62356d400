"""A station as plain data: its present state, and what steps can say about each element."""

import re
from collections.abc import Iterable
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from efes_protocol.baseline4.official_ids import official_id
from efes_protocol.statechart import Chart, Row
from efes_protocol.telegrams import Layout
from efes_protocol.telegrams.fields import Field
from efes_protocol.units import SECOND
from efes_sim.analysis.scene import has_diagram
from efes_sim.base.actions import REQUIRED, Action, Parameter, ValueType, actions_of
from efes_sim.base.files import Duration, Hex, Probability, format_duration
from efes_sim.base.sides import Side
from efes_sim.railway.scripted_train import TrainSettings
from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics import DISPLAY, sdi_points
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.ends.interlocking import field_type
from efes_sim.station.faults import FaultKind, fault_kinds
from efes_sim.station.node import HostedMachine
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.action_steps import key_for
from efes_sim.testbench.scenario.train_step import detectors_of
from efes_sim.version import VERSION

# Each of these types is known by its first validator.
_MARKED = {
    "duration": get_args(Duration)[1],
    "hex": get_args(Hex)[1],
    "probability": get_args(Probability)[1],
}
_PLAIN = {bool: "boolean", int: "integer", float: "number"}
_BOUNDS = {"ge": "minimum", "le": "maximum"}


def station_view(simulation: Simulation) -> dict[str, Any]:
    return {
        "version": VERSION,
        "t": simulation.agenda.now / SECOND,
        "diagram": has_diagram(simulation.station),
        **simulation.inputs(),
    }


def element_view(simulation: Simulation, name: str) -> dict[str, Any]:
    """Return an element with its parts, or one part. A part shows the `est` and `pdi` of its element."""
    spec = simulation.station.owners[name]
    of_element = simulation.values(spec.id)
    identity = {"id": name, "type": spec.kind.kind}
    if name == spec.id:
        relatives: dict[str, Any] = {"parts": [element_view(simulation, part) for part in spec.parts]}
        relatives["primary_side"] = spec.primary_side
        if _has_diagnostics(simulation, name):
            relatives["display"] = {label: indicator.read(of_element) for label, indicator in DISPLAY.items()}
    else:
        identity["type"] = _snake_case(spec.type_of(name).__name__)
        relatives = {"part_of": spec.id}
    faults = [active.kind.name for active in simulation.faults.of(spec.id) if active.name == name]
    states = {"est": of_element.get("est"), "pdi": of_element.get("pdi")}
    # The identity stands first, and no variable can take its place.
    return identity | states | simulation.values(name) | identity | {"active_faults": faults} | relatives


def _snake_case(class_name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", class_name).lower()


def diagnostic_views(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    if not _has_diagnostics(simulation, name):
        return []
    points = sdi_points(simulation.station.owners[name], name)
    values = simulation.values(name)
    return [
        {"name": point.name, "value": point.read(values), "requirement": point.requirement}
        for point in points
    ]


def _has_diagnostics(simulation: Simulation, name: str) -> bool:
    return Side.ELEMENT in simulation.sides and simulation.station.owners[name].is_field_element


def machine_views(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    connection = simulation.connections[simulation.station.owners[name].id]
    return [
        {"name": machine.name, "side": side, **_machine_view(machine)}
        for side, end in connection.ends.items()
        for machine in end.machines
    ]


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
        "official_id": official_id(row.requirement),
        "from": row.source,
        "to": row.target,
        "label": row.label,
        "internal": row.is_internal,
    }


def vocabulary_view(simulation: Simulation, name: str) -> dict[str, Any]:
    """Return what steps can say about an element or part, as far as the simulated sides allow it."""
    spec, sides = simulation.station.owners[name], simulation.sides
    parts = spec.parts if name == spec.id else ()
    return {
        "id": name,
        "variables": [
            {"name": label, "side": side, **_type_view(value_type)}
            for side in sides
            for label, value_type in node_class(spec, side).variables(spec, name).items()
        ],
        "actions": [
            {
                **_action_view(action, spec.settings),
                "side": side,
                "key": key_for(spec, side),
                "generic": action.name in actions_of(node_class(spec, side)),
            }
            for side in sides
            for action in node_class(spec, side).actions(spec, name).values()
        ]
        + _mdm_actions(simulation, name)
        + _train_actions(simulation, name),
        "faults": [
            _fault_view(kind) for kind in fault_kinds(spec, name).values() if kind.needs in (None, *sides)
        ],
        "telegrams": list(map(_telegram_view, spec.codec.layouts.values())),
        "commands": _commands(simulation, name),
        "parts": [vocabulary_view(simulation, part) for part in parts],
    }


def _commands(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    """Return the commands that the built-in interlocking can send to this id, each with its presets."""
    spec = simulation.station.owners[name]
    if Side.INTERLOCKING not in simulation.sides or not spec.type_of(name).is_command_receiver(spec.settings):
        return []
    return [
        {"telegram": layout.name, "presets": _presets(spec, layout)}
        for layout in spec.codec.layouts.values()
        if not layout.generic and layout.name.startswith("Cd_")
    ]


def _presets(spec: ElementSpec, layout: Layout) -> list[dict[str, Any]]:
    """Return those that the kind declares. Without any, a command with one choice has one for each value."""
    presets = spec.kind.command_presets(spec.settings, layout.name)
    if not presets and len(layout.fields) == 1 and layout.fields[0].kind == "choice":
        (field,) = layout.fields
        presets = {value: {field.name: value} for value in field.values}
    return [{"name": name, "fields": dict(fields)} for name, fields in presets.items()]


def _mdm_actions(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    connection = simulation.connections.get(name)
    if connection is None or connection.mdm is None:
        return []
    return [
        {
            **_action_view(action, connection.spec.settings),
            "side": Side.ELEMENT,
            "key": "mdm",
            "generic": True,
        }
        for action in actions_of(mdm_class(connection.spec)).values()
    ]


def _train_actions(simulation: Simulation, name: str) -> list[dict[str, Any]]:
    """Return `train` for an element that has sections. It may run over those of other elements too."""
    spec = simulation.station.elements.get(name)
    if spec is None or Side.ELEMENT not in simulation.sides or not detectors_of(spec):
        return []
    everywhere = [part for other in simulation.station.elements.values() for part in detectors_of(other)]
    types = get_type_hints(TrainSettings, include_extras=True)
    parameters = [
        {"name": "sections", "type": "list", "choices": everywhere, "required": True, "default": None},
        *(
            _input_view(key, types[key], False, field.default)
            for key, field in TrainSettings.model_fields.items()
        ),
    ]
    signature = {"name": "train", "summary": "Run a train over these sections, in this order.", "undo": None}
    return [{**signature, "parameters": parameters, "side": Side.ELEMENT, "key": None, "generic": False}]


def _action_view(action: Action, subject: Any) -> dict[str, Any]:
    parameters = [_parameter_view(parameter, subject) for parameter in action.parameters]
    return {"name": action.name, "summary": action.summary, "undo": action.undo, "parameters": parameters}


def _fault_view(kind: FaultKind) -> dict[str, Any]:
    duration = None if kind.duration is None else format_duration(kind.duration)
    return {**_action_view(kind.full_signature, kind.subject), "layer": kind.layer, "for": duration}


def _parameter_view(parameter: Parameter, subject: Any) -> dict[str, Any]:
    required = parameter.default is REQUIRED
    default = None if required else parameter.default
    return _input_view(parameter.name, parameter.value_type(subject), required, default)


def _telegram_view(layout: Layout) -> dict[str, Any]:
    fields = list(map(_field_view, layout.fields))
    return {"name": layout.name, "generic": layout.generic, "note": layout.note, "fields": fields}


def _field_view(field: Field) -> dict[str, Any]:
    return _input_view(field.name, field_type(field), field.default is None, field.default)


def _input_view(name: str, value_type: ValueType, required: bool, default: Any) -> dict[str, Any]:
    """Describe a parameter or field. Its default is written as a step would give it."""
    view = _type_view(value_type)
    if isinstance(default, bytes):
        default = default.hex()
    elif view["type"] == "duration" and default is not None:
        default = format_duration(default)
    return {"name": name, **view, "required": required, "default": default}


def _type_view(value_type: ValueType) -> dict[str, Any]:
    if isinstance(value_type, tuple):
        return {"type": "choice", "choices": value_type}
    origin: object = get_origin(value_type)
    arguments = get_args(value_type)
    if origin is Annotated:
        marked = [name for name, mark in _MARKED.items() if mark in arguments[1:]]
        return {"type": marked[0]} if marked else _type_view(arguments[0]) | _bounds(arguments[1:])
    if origin is Literal:
        return _type_view(arguments)
    if origin in (Union, UnionType):
        return _type_view(next(member for member in arguments if member is not NoneType))
    if origin in (tuple, list):
        return _type_view(arguments[0]) | {"type": "list"}
    return {"type": _PLAIN.get(value_type, "text")}


def _bounds(marks: Iterable[Any]) -> dict[str, Any]:
    limits = [limit for mark in marks for limit in getattr(mark, "metadata", ())]
    return {
        word: getattr(limit, key) for limit in limits for key, word in _BOUNDS.items() if hasattr(limit, key)
    }
