"""Finds the patterns that can never match, because a `never` with one would pass whatever happens.

A value that cannot exist is an error: a wrong name, length, range or combination. A value that exists, but
that a correct element with these settings does not reach, gets a warning.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.telegrams import Layout
from efes_sim.base.actions import ValueType, choices_of
from efes_sim.base.files import YamlNode
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.text import show_value
from efes_sim.checks.requirements.ids import is_known
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of
from efes_sim.elements.behaviour import Part
from efes_sim.elements.registry import is_built_in
from efes_sim.elements.sdi import Reader
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import FieldElement, node_class
from efes_sim.station.ends.interlocking import PREFIX, UNKNOWN
from efes_sim.testbench.scenario.conditions import Condition
from efes_sim.testbench.scenario.pattern_reader import VIEWS, variables_of
from efes_sim.testbench.scenario.patterns import (
    Derived,
    FlowPattern,
    Group,
    Pattern,
    RequirementPattern,
    StatePattern,
    TelegramPattern,
)
from efes_sim.testbench.scenario.telegram_trial import TelegramTrial

# The ids of the standard and the rulings that a record can cite, apart from the machines' rows.
CITED_OUTSIDE_ROWS = frozenset(
    [f"E{number}" for number in (7, 11, 13, 20, 21, 23, 32)]
    + [f"Eu.Gen.{number}" for number in (123, 158, 159, 3346, 3360, 3624, 3927)]
    + [f"Eu.Gen-SMI.{number}" for number in (164, 182)]
)

_MD5_DIGITS = 32
_CANNOT_MATCH = "so this can never match"


def check_group(group: Group, station: Station) -> None:
    for pattern in group.patterns:
        if spec := station.elements.get(pattern.element):
            check_pattern(pattern, spec)
    _check_contradictions(group)


def check_pattern(pattern: Pattern, spec: ElementSpec) -> None:
    match pattern:
        case StatePattern():
            _check_state(pattern, spec)
        case TelegramPattern():
            _check_telegram(pattern, spec)
        case RequirementPattern():
            for requirement, entry in _values_in(pattern.requirement):
                _check_requirement(requirement, entry, spec, pattern.name)
        case FlowPattern():
            _check_flow(pattern, spec)


def _values_in(condition: Condition) -> Iterator[tuple[Any, YamlNode]]:
    """Yield each value that has been read without a mistake, and its place."""
    return (pair for pair in zip(condition.values, condition.nodes, strict=True) if pair[0] is not None)


def _parts_behind(spec: ElementSpec, name: str) -> list[type[Part]]:
    """Return the classes whose telegrams and rules match under this id. An element stands for its parts."""
    if name == spec.id and spec.parts:
        return list(spec.parts.values())
    return [spec.type_of(name)]


def _check_contradictions(group: Group) -> None:
    """Refuse an `all` that demands two values of one variable."""
    earlier: dict[tuple[str, str], Condition] = {}
    for member in _flattened(group):
        if isinstance(member, Group):
            _check_contradictions(member)
        elif group.needs_all and isinstance(member, StatePattern):
            for label, wanted in member.values.items():
                other = earlier.setdefault((member.name, label), wanted)
                if wanted.nodes and wanted.contradicts(other):
                    both = f"{other.show(label)} and {wanted.show(label)}"
                    message = f"{label} of {member.name} cannot be {both} at one moment"
                    wanted.nodes[0].error(message, 'Did you mean another element, or "any"?')


def _flattened(group: Group) -> Iterator[Pattern | Group]:
    """Yield the members. An `all` within an `all` gives its own."""
    for member in group.members:
        if isinstance(member, Group) and member.needs_all and group.needs_all:
            yield from _flattened(member)
        else:
            yield member


def _check_coverage(label: str, wanted: Condition, value_type: ValueType) -> None:
    """Report a condition that lists every value there is."""
    choices = value_type if isinstance(value_type, tuple) else choices_of(value_type)
    if value_type is bool:
        choices = (False, True)
    if len(choices) < 2 or not all(choice in wanted.values for choice in choices):
        return
    if wanted.excludes:
        wanted.nodes[0].error(f"every value of {label} is excluded, {_CANNOT_MATCH}", "Leave one out.")
    else:
        wanted.nodes[0].warn(f"every value of {label} is listed, so it always matches", "Leave one out.")


def _warn_if_unused(label: str, value: Any, entry: YamlNode, spec: ElementSpec, name: str) -> None:
    if not is_built_in(spec.kind):  # A subclass inherits the list, but may do more.
        return
    unused = spec.type_of(name).unused_values(spec.settings, spec.baseline).get(label, ())
    for item in _as_list(value):
        if item in unused:
            entry.warn(f"with its settings, {name} never has {label} {item}", "Check its settings.")


# Variables


def _check_state(pattern: StatePattern, spec: ElementSpec) -> None:
    name, types = pattern.name, variables_of(spec, pattern.name)
    members = [label.partition(".")[2] for label in pattern.values]
    for key, entry in pattern.node.entries().items():
        is_group = key.casefold() in (*VIEWS, *(label.rpartition(".")[0] for label in (PREFIX, *types)))
        if is_group and entry.without_extensions(members).data in (None, {}):
            hint = f"Indent its values below it, or write {key}: {{NAME: VALUE}}."
            entry.error(f'"{key}" is empty, so it checks nothing', hint, at_key=True)
    for label, wanted in pattern.values.items():
        if label in pattern.derived:
            _check_derived(label, wanted, pattern.derived[label], types)
            continue
        if not label.startswith(PREFIX):
            _check_coverage(label, wanted, types[label])
        elif isinstance(choices := types[label], tuple):
            _check_coverage(label, wanted, (*choices, UNKNOWN))
        for value, entry in _values_in(wanted):
            if value != UNKNOWN or not label.startswith(PREFIX):
                _check_variable(label, value, entry, spec, name)
    for prefix in ("", PREFIX):
        for layout in _status_layouts(spec, name):
            fields = {field.name: pattern.values.get(prefix + field.name) for field in layout.fields}
            known = {label: each for label, each in fields.items() if each and UNKNOWN not in each.values}
            _check_fields(known, pattern.node, TelegramTrial(spec, name, Side.ELEMENT, layout))


def _status_layouts(spec: ElementSpec, name: str) -> list[Layout]:
    """Return the messages that report the variables. An own kind may mean something else by a name."""
    messages = spec.type_of(name).status_messages if is_built_in(spec.kind) else ()
    return [spec.codec.layouts[message] for message in messages if message in spec.codec.layouts]


def _check_variable(label: str, value: Any, entry: YamlNode, spec: ElementSpec, name: str) -> None:
    part, variable = spec.type_of(name), label.removeprefix(PREFIX)
    why = part.why_impossible(spec.settings, label, value) if is_built_in(spec.kind) else None
    if spec.maintenance and label not in part.variables(spec.settings, spec.baseline):
        why = why or _why_impossible_on_smi(label, value, spec)
    if why:
        entry.error(f"{label} can never be {show_value(value)}", why)
    elif label != variable and variable in spec.kind.unreported_variables(spec.settings):
        entry.warn(f"with its settings, {name} never reports {variable}", "Check its settings.")
    else:
        _warn_if_unused(variable, value, entry, spec, name)


def _why_impossible_on_smi(label: str, value: Any, spec: ElementSpec) -> str | None:
    is_checksum = label in ("css", "csns") or (label.endswith(".checksum") and not label.startswith(PREFIX))
    if is_checksum and len(value) != _MD5_DIGITS and value != spec.css.hex():
        return f"A checksum has {_MD5_DIGITS} hexadecimal digits, not {len(value)}."
    if label == "revision" and value < 0:
        return "It counts up from 0."
    return None


class _Variables(dict[str, Any]):
    """Variables that note which of them a data point reads."""

    def __init__(self, values: Mapping[str, Any], read: set[str]) -> None:
        super().__init__(values)
        self._read = read

    def get(self, label: str, default: Any = None) -> Any:
        self._read.add(label)
        return super().get(label, default)


def _possible_results(read: Reader, types: Mapping[str, ValueType]) -> list[Any] | None:
    """Return all values of a data point that is fixed, or follows one variable with a list of values."""
    used: set[str] = set()
    results = [read(_Variables({}, used))]
    if not used:
        return results
    label = min(used)
    if len(used) > 1 or not isinstance(types.get(label), tuple):
        return None
    results += [read(_Variables({label: value}, used)) for value in types[label]]
    return results if len(used) == 1 else None


def _check_derived(label: str, wanted: Condition, derived: Derived, types: Mapping[str, ValueType]) -> None:
    _check_coverage(label, wanted, derived.value_type)
    possible = _possible_results(derived.read, types)
    for value, entry in _values_in(wanted):
        if derived.bounds and not all(item in derived.bounds for item in _as_list(value)):
            hint = f"It goes from {derived.bounds[0]} to {derived.bounds[-1]}."
            entry.error(f"{label} can never be {show_value(value)}", hint)
        elif possible is not None and value not in possible:
            listed = ", ".join(dict.fromkeys(map(show_value, possible)))
            entry.warn(f"{label} of this element is never {show_value(value)}", f"It can be: {listed}.")


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


# Telegrams


def _check_fields(fields: Mapping[str, Condition], node: YamlNode, trial: TelegramTrial) -> None:
    """Report each value that no valid telegram has, or else the values that none has together."""
    # An own kind may accept a telegram that the trial does not find.
    report = YamlNode.error if is_built_in(trial.spec.kind) else YamlNode.warn
    exact, is_faulty = {}, False
    for label, wanted in fields.items():
        for value, entry in _values_in(wanted):
            if why := trial.why_impossible({label: value}):
                report(entry, f"{label} can never be {show_value(value)}", _as_sentence(why))
                is_faulty = True
            elif wanted.is_exact:
                exact[label] = value
    if len(exact) > 1 and not is_faulty and (why := trial.why_impossible(exact)):
        report(node, f"{' and '.join(exact)} never have these values together", _as_sentence(why))


def _as_sentence(why: str) -> str:
    return f"A telegram like this is not valid: {why}."


def _check_telegram(pattern: TelegramPattern, spec: ElementSpec) -> None:
    key = "from" if pattern.sent_by is Side.ELEMENT else "to"
    if pattern.error and pattern.name != spec.id:
        message = f"a bad telegram belongs to no part, {_CANNOT_MATCH}"
        pattern.node.at(key).error(message, f'Write "{key}: {spec.id}".')
    if pattern.telegram is None or pattern.telegram.excludes:
        return
    for name, entry in _values_in(pattern.telegram):
        layout = spec.codec.layouts[name]
        if pattern.error and pattern.error.accepts("formal"):
            continue
        if doubt := _why_it_does_not_come(pattern, spec, layout, key):
            entry.warn(*doubt)
        if pattern.error and not layout.fields and is_built_in(spec.kind):
            entry.error(f"{name} has no fields, so it has no content error", 'Write "error: formal".')
        elif not doubt:
            _check_payload(pattern, TelegramTrial(spec, pattern.name, pattern.sent_by, layout))


def _why_it_does_not_come(
    pattern: TelegramPattern, spec: ElementSpec, layout: Layout, key: str
) -> tuple[str, str] | None:
    name, telegram = pattern.name, layout.name
    if not spec.kind.may_send(spec.settings, telegram, is_primary=pattern.sent_by is spec.primary_side):
        other = "to" if key == "from" else "from"
        return f"a valid {telegram} never goes {key} {name}", f'Did you mean "{other}: {name}"?'
    if layout.generic and name != spec.id:
        return f"{telegram} never names the part {name}", f'Write "{key}: {spec.id}".'
    unused = (part.unused_messages(spec.settings) for part in _parts_behind(spec, name))
    if is_built_in(spec.kind) and all(telegram in messages for messages in unused):
        return f"with its settings, {name} never sends {telegram}", "Check its settings."
    return None


def _check_payload(pattern: TelegramPattern, trial: TelegramTrial) -> None:
    spec, name = trial.spec, pattern.name
    _check_fields(pattern.fields, pattern.node, trial)
    own_id = pattern.fields.get(trial.own_id_field)
    if own_id and own_id.nodes and name != spec.id and not own_id.accepts(name):
        own_id.nodes[0].error(f"the {trial.own_id_field} is {name} here, {_CANNOT_MATCH}", "Leave it out.")
    for field in trial.layout.fields:
        if (wanted := pattern.fields.get(field.name)) is None:
            continue
        if field.kind == "choice":
            _check_coverage(field.name, wanted, field.values)
        if trial.layout.name in spec.type_of(name).status_messages:
            for value, entry in _values_in(wanted):
                _warn_if_unused(field.name, value, entry, spec, name)
        if trial.layout.generic and field.name == "checksum":
            _check_checksum_length(wanted, spec)


def _check_checksum_length(wanted: Condition, spec: ElementSpec) -> None:
    """Warn about a CSS that is as long as neither side's, nor as one that the element calculates."""
    lengths = (0, 2 * len(spec.css), 2 * len(spec.expected_css), _MD5_DIGITS)
    for value, entry in _values_in(wanted):
        if len(value) not in lengths:
            entry.warn(
                f"the CSS of {spec.id} has {2 * len(spec.css)} hexadecimal digits, not {len(value)}",
                "Write the whole checksum.",
            )


# Requirements and flows


def _check_requirement(requirement: str, entry: YamlNode, spec: ElementSpec, name: str) -> None:
    if not requirement or not is_built_in(spec.kind) or requirement in CITED_OUTSIDE_ROWS:
        return
    prefix, _, number = requirement.rpartition(".")
    rules = spec.kind.documented_rule_ids
    if rules and prefix == rules.prefix:
        if number.isdecimal() and all(
            int(number) in part.foreign_rules for part in _parts_behind(spec, name)
        ):
            entry.warn(f"{requirement} is a rule of another kind of detector than {name}")
        return
    if prefix == "ALL" or requirement in _rows_of(spec):
        return
    every_chart = (chart_of(baseline, machine) for baseline in BASELINES for machine in MACHINES)
    if any(row.requirement == requirement for chart in every_chart for row in chart.rows):
        entry.warn(
            f"{shown_id(requirement)} is a row of a machine that {spec.id} does not have",
            f"{spec.id} is of Baseline {spec.baseline}{'' if spec.maintenance else ', and uses no MDM'}.",
        )
    elif requirement.startswith("E") and is_known(requirement):  # Any other id has been reported.
        entry.error(
            f"{requirement} never appears in a trace", "Expect the state or telegram that it calls for."
        )


def _rows_of(spec: ElementSpec) -> Iterator[str | None]:
    charts = [chart for side in BOTH_SIDES for chart in node_class(spec, side).charts(spec)]
    if spec.maintenance:
        charts.append(chart_of(spec.baseline, "smi"))
    return (row.requirement for chart in charts for row in chart.rows)


def _check_flow(pattern: FlowPattern, spec: ElementSpec) -> None:
    element = node_class(spec, Side.ELEMENT)
    assert issubclass(element, FieldElement)
    if pattern.refused is None or pattern.flow.excludes:
        return
    for flow, entry in _values_in(pattern.flow):
        if flow not in element.smi_class().flows_in:
            entry.error(f"the element itself sends {flow}, so it never refuses it", 'Leave "refused" out.')
