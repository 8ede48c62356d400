"""The page of the actions and variables of each kind of element."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

from efes_sim.base.actions import Action, ValueType, actions_of
from efes_sim.base.sides import Side
from efes_sim.elements.registry import BUILT_IN
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.testbench.scenario.pattern_reader import variables_of
from tools.generate.markdown import code, page, table
from tools.generate.samples import element
from tools.generate.signatures import parameters_cell, table_of_both
from tools.generate.values import in_words, schema_of

_Actions: TypeAlias = Callable[[ElementSpec], Mapping[str, Action]]
_Variables: TypeAlias = Callable[[ElementSpec], Mapping[str, ValueType]]

_FIELD_KINDS = [kind for kind in BUILT_IN if element(kind, 4).is_field_element]


def kinds_page() -> str:
    any_kind = _FIELD_KINDS[0]
    return page(
        "Actions and variables",
        "A [`do`](steps.md#do) carries out an action; a [pattern](steps.md#patterns) looks at variables.\n"
        "Their names are ours. Most actions with an undo also serve as [faults](faults.md).",
        "A name such as `<machine>` is one that the station gives, and a variable that needs some equipment\n"
        "exists only with it. Write `picture.position` as `picture: {position: left}`; each value of the\n"
        "picture may also be `unknown`. [Diagnostics](../diagnostics.md) lists `sdi` and `display`.",
        "## Every field element",
        _actions(any_kind, lambda spec: actions_of(node_class(spec, Side.ELEMENT))),
        _variables(any_kind, _common_variables),
        "### Its primary",
        "The interlocking's end of the connection: `do: {primary: W1, action: ...}`.",
        _actions(any_kind, lambda spec: actions_of(node_class(spec, Side.INTERLOCKING))),
        "### Its MDM",
        "With `mdm_used: true`: `do: {mdm: W1, action: ...}`. The variables are the element's.",
        _actions(any_kind, lambda spec: actions_of(mdm_class(spec))),
        _variables(any_kind, _maintenance_variables),
        *(block for kind in _FIELD_KINDS for block in _field_element(kind)),
        "## adjacent",
        _variables("adjacent", lambda spec: variables_of(spec, spec.id)),
        "### The adjacent primary",
        _actions("adjacent", lambda spec: actions_of(node_class(spec, spec.primary_side))),
        "### The adjacent secondary",
        _actions("adjacent", lambda spec: actions_of(node_class(spec, spec.primary_side.partner))),
    )


def _field_element(kind: str) -> Iterator[str]:
    parts = element(kind, 4).parts
    yield f"## {kind}"
    yield "One that lists no parts is itself an axle counter section." if parts else ""
    yield from _own(kind, kind)
    yield from _changed_in_release4(kind)
    for name in parts:
        yield f"### {name.capitalize()}"
        yield from _own(kind, name)


def _changed_in_release4(kind: str) -> Iterator[str]:
    earlier, later = (
        {name: in_words(schema_of(each)) for name, each in variables_of(spec, kind).items()}
        for spec in (element(kind, 4), element(kind, 4, release=4))
    )
    rows = [(code(name), values) for name, values in later.items() if earlier.get(name) != values]
    rows += [(code(name), "Does not exist") for name in earlier if name not in later]
    if rows:
        yield "These differ in [Release 4](../releases.md):"
        yield table(("Variable", "Values"), rows)


def _own(kind: str, name: str) -> Iterator[str]:
    yield _actions(kind, lambda spec: actions_of(spec.type_of(name)))
    yield _variables(kind, lambda spec: _less(variables_of(spec, name), _common_variables(spec)))


def _common_variables(spec: ElementSpec) -> Mapping[str, ValueType]:
    first, *others = (variables_of(element(kind, spec.baseline), kind) for kind in _FIELD_KINDS)
    return {name: value_type for name, value_type in first.items() if all(name in other for other in others)}


def _maintenance_variables(spec: ElementSpec) -> Mapping[str, ValueType]:
    with_mdm = element(spec.id, spec.baseline, mdm_used=True)
    return _less(variables_of(with_mdm, spec.id), variables_of(spec, spec.id))


def _less(variables: Mapping[str, ValueType], others: Mapping[str, ValueType]) -> Mapping[str, ValueType]:
    return {name: value_type for name, value_type in variables.items() if name not in others}


def _actions(kind: str, actions: _Actions) -> str:
    def rows(baseline: int) -> Iterator[tuple[str, ...]]:
        spec = element(kind, baseline)
        for action in actions(spec).values():
            parameters = parameters_cell(action.parameters, spec.settings)
            yield code(action.name), action.summary, parameters, code(action.undo) if action.undo else ""

    return table_of_both(("Action", "Effect", "Parameters", "Undo"), rows) or "It has no actions."


def _variables(kind: str, variables: _Variables) -> str:
    def rows(baseline: int) -> Iterator[tuple[str, ...]]:
        for name, value_type in variables(element(kind, baseline)).items():
            yield code(name), in_words(schema_of(value_type))

    return table_of_both(("Variable", "Values"), rows)
