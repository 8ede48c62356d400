"""Reads patterns and telegram fields from a step, and tells which sides a pattern needs to be simulated."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

from efes_protocol.telegrams import Layout
from efes_sim.base.actions import ValueType, read_value
from efes_sim.base.files import Identifier, YamlNode
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.requirements import read_requirement
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import FieldElement, node_class
from efes_sim.station.ends.interlocking import PREFIX, UNKNOWN, field_type
from efes_sim.station.storage.items import Reason
from efes_sim.testbench.scenario.conditions import Condition, read_condition
from efes_sim.testbench.scenario.patterns import (
    Derived,
    FlowPattern,
    Pattern,
    RequirementPattern,
    StatePattern,
    TelegramPattern,
)

TARGET_KEYS = ("element", "from", "to")
# The groups of values that are derived from the variables.
VIEWS = ("sdi", "display")

_REPORTED = PREFIX.removesuffix(".")

# Outside the machines' rows, generic requirements and repairs may be cited by either end.
_OF_EITHER_END = re.compile(r"Eu\.Gen\.\d+|E\d+")


def read_layout(node: YamlNode, spec: ElementSpec, other_keys: tuple[str, ...]) -> Layout | None:
    entry = node.get("telegram")
    if entry is None:
        every_field = [field.name for layout in spec.codec.layouts.values() for field in layout.fields]
        node.fields(["telegram", "sender", "receiver", *other_keys, *every_field])
        node.missing(
            "telegram", 'this step needs "telegram"', f"{spec.id} has: {', '.join(spec.codec.layouts)}."
        )
        return None
    name = entry.choose(spec.codec.layouts, _telegram_noun(spec))
    return spec.codec.layouts[name] if name else None


def _telegram_noun(spec: ElementSpec) -> str:
    return f"Baseline {spec.baseline} {spec.kind.kind} telegram"


def given_fields(
    node: YamlNode, layout: Layout, other_keys: tuple[str, ...]
) -> Iterator[tuple[str, YamlNode, ValueType]]:
    """Yield the name, place and type of each field that the step gives, with `sender` and `receiver`."""
    types = {field.name: field_type(field) for field in layout.fields} | {
        "sender": Identifier,
        "receiver": Identifier,
    }
    given = node.fields([*types, "telegram", *other_keys], f"{layout.name} field or key")
    return ((name, entry, types[name]) for name, entry in given.items() if name in types)


def variables_of(spec: ElementSpec, name: str) -> dict[str, ValueType]:
    return {
        label: value_type
        for side in BOTH_SIDES
        for label, value_type in node_class(spec, side).variables(spec, name).items()
    }


def variable_labels(spec: ElementSpec, name: str, groups: Collection[str]) -> Iterator[str]:
    """Yield the names of the variables, and of the derived values that are in one of the `groups`."""
    yield from variables_of(spec, name)
    for view in _views_of(spec, name):
        if view in groups:
            yield from (f"{view}.{label}" for label in _derived_group(view, spec, name))


def _derived_group(view: str, spec: ElementSpec, name: str) -> dict[str, Derived]:
    from efes_sim.testbench.scenario.derived import derived_group

    return derived_group(view, spec, name)


def read_pattern(
    node: YamlNode, key: str, name: str, spec: ElementSpec, timing_keys: tuple[str, ...]
) -> Pattern | None:
    """Read a pattern for the element or part `name`. `key` is the one of TARGET_KEYS that the node has."""
    other_keys = (key, *timing_keys)
    if key != "element":
        return _read_telegram(
            node, spec, name, Side.ELEMENT if key == "from" else Side.INTERLOCKING, other_keys
        )
    if entry := node.get("requirement"):
        node.fields(("requirement", *other_keys))
        wanted = read_condition(entry, str, lambda each: read_requirement(each, [spec.kind]))
        if wanted.excludes:
            entry.error("a requirement cannot be excluded", 'To forbid it, use the step "never".')
        return RequirementPattern(spec.id, name, wanted, node=node)
    if node.get("flow"):
        return _read_flow(node, spec, other_keys)
    if entry := node.get("telegram"):
        hint = f'Write "from: {name}" or "to: {name}" in place of "element".'
        entry.error("a telegram needs a direction", hint, at_key=True)
        return None
    return _read_state(node, spec, name, other_keys)


def _read_condition(entry: YamlNode, value_type: ValueType, what: str) -> Condition:
    return read_condition(entry, value_type, lambda each: read_value(each, value_type, what))


def _read_telegram(
    node: YamlNode, spec: ElementSpec, name: str, sent_by: Side, other_keys: tuple[str, ...]
) -> Pattern | None:
    entry = node.get("error")
    error = _read_condition(entry, ("formal", "content"), "error class") if entry else None
    other_keys += ("error",)
    every_field = [field.name for layout in spec.codec.layouts.values() for field in layout.fields]
    compared = node.without(*other_keys).without_extensions(every_field)
    if not compared.data:
        return TelegramPattern(spec.id, name, sent_by, None, {}, error, node=node)
    if (entry := node.get("telegram")) and isinstance(entry.data, list | dict) and entry.data:
        if compared.without("telegram").data:
            hint = 'Give each telegram its own pattern, in a list under "any:".'
            entry.error("fields can be compared in only one telegram", hint, at_key=True)
        telegram = _read_condition(entry, tuple(spec.codec.layouts), _telegram_noun(spec))
        return TelegramPattern(spec.id, name, sent_by, telegram, {}, error, node=node)
    layout = read_layout(node, spec, other_keys)
    if layout is None:
        return None
    fields = {
        label: _read_condition(entry, value_type, label)
        for label, entry, value_type in given_fields(node, layout, other_keys)
    }
    if error and fields:
        node.at("error").error(
            "a bad telegram has no fields to compare", "Leave the fields out.", at_key=True
        )
    telegram = Condition((layout.name,), nodes=(node.at("telegram"),))
    return TelegramPattern(spec.id, name, sent_by, telegram, fields, error, node=node)


def _read_flow(node: YamlNode, spec: ElementSpec, other_keys: tuple[str, ...]) -> Pattern | None:
    given = node.fields(("flow", "refused", *other_keys))
    element = node_class(spec, Side.ELEMENT)
    if not (spec.maintenance and issubclass(element, FieldElement)):
        given["flow"].error(f'"{spec.id}" has no SMI', "It needs mdm_used: true.", at_key=True)
        return None
    smi = element.smi_class()
    flow = _read_condition(
        given["flow"], tuple(dict.fromkeys(map(str, (*smi.flows_in, *smi.flows_out)))), "flow"
    )
    refused = (
        _read_condition(given["refused"], tuple(map(str, Reason)), "reason") if "refused" in given else None
    )
    return FlowPattern(spec.id, spec.id, flow, refused, node=node)


def _read_state(node: YamlNode, spec: ElementSpec, name: str, other_keys: tuple[str, ...]) -> Pattern | None:
    plain, groups = _grouped(variables_of(spec, name))
    views = _views_of(spec, name)
    given = node.fields([*plain, *groups, *views, "requirement", *other_keys], "variable or key")
    values: dict[str, Condition] = {}
    derived: dict[str, Derived] = {}
    for key, entry in given.items():
        if key in plain:
            values[key] = _read_condition(entry, plain[key], key)
        elif key in groups:
            values |= _read_members(entry, key, groups[key])
        elif key in views:
            group = _derived_group(key, spec, name)
            members = _read_members(entry, key, {label: value.value_type for label, value in group.items()})
            values |= members
            derived |= {label: group[label.removeprefix(f"{key}.")] for label in members}
    nested = [*groups, *views]
    # A key that is left gave no value because it is wrong, and that has been reported.
    rest = [node.without(*nested, *other_keys), *(given[key] for key in nested if key in given)]
    if not values and not any(each.without_extensions().data for each in rest):
        node.error("this step names nothing to look for", f"Add one of: {', '.join([*plain, *nested])}.")
        return None
    return StatePattern(spec.id, name, values, derived, node=node)


def _views_of(spec: ElementSpec, name: str) -> tuple[str, ...]:
    """Return those of the VIEWS that it has. A part has no display."""
    if not spec.is_field_element:
        return ()
    return VIEWS if name == spec.id else ("sdi",)


def _grouped(types: dict[str, ValueType]) -> tuple[dict[str, ValueType], dict[str, dict[str, ValueType]]]:
    """Split the plain variables from the groups. A step writes picture.position inside its group."""
    plain: dict[str, ValueType] = {}
    groups: dict[str, dict[str, ValueType]] = {_REPORTED: {}}
    for label, value_type in types.items():
        group, dot, member = label.partition(".")
        if dot:
            groups.setdefault(group, {})[member] = value_type
        else:
            plain[label] = value_type
    return plain, groups


def _read_members(node: YamlNode, group: str, types: dict[str, ValueType]) -> dict[str, Condition]:
    read = _read_reported_value if group == _REPORTED else _read_value
    given = node.fields(types, "reported field" if group == _REPORTED else f"{group} value")
    return {
        f"{group}.{label}": read_condition(
            entry, types[label], partial(read, value_type=types[label], label=label)
        )
        for label, entry in given.items()
    }


def _read_value(entry: YamlNode, value_type: ValueType, label: str) -> Any:
    return "" if value_type is str and entry.data is None else read_value(entry, value_type, label)


def _read_reported_value(entry: YamlNode, value_type: ValueType, label: str) -> Any:
    if isinstance(entry.data, str) and entry.data.casefold() == UNKNOWN:
        return UNKNOWN
    return read_value(entry, (*value_type, UNKNOWN) if isinstance(value_type, tuple) else value_type, label)


def sides_shown_by(pattern: Pattern, station: Station) -> set[Side]:
    """Return the sides that must be simulated to see the pattern. A telegram needs none: both see it."""
    spec = station.elements.get(pattern.element)
    if spec is None:
        return set()
    if isinstance(pattern, StatePattern):
        owners = [_with_variable(spec, pattern.name, label) for label in pattern.values]
        if pattern.derived:
            owners.append([Side.ELEMENT])
    elif isinstance(pattern, FlowPattern):
        owners = [[Side.ELEMENT]]
    elif isinstance(pattern, RequirementPattern):
        owners = [_with_requirement(spec, requirement) for requirement in pattern.requirement.values]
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
    with_row = []
    for side in BOTH_SIDES:
        charts = node_class(spec, side).charts(spec)
        if any(row.requirement == requirement for chart in charts for row in chart.rows):
            with_row.append(side)
    if with_row or not spec.is_field_element or _OF_EITHER_END.fullmatch(requirement):
        return with_row
    return [Side.ELEMENT]  # The rules of its kind.
