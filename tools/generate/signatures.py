"""Actions and faults as cells of a table, and tables that serve both baselines."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from efes_sim.base.actions import REQUIRED, Parameter
from efes_sim.checks.requirements.machines import BASELINES
from tools.generate.markdown import code, lines, table
from tools.generate.values import Schema, as_typed, in_words, schema_of


def parameter_schema(parameter: Parameter, subject: Any) -> Schema:
    """`subject` is what the parameter's choices are taken from."""
    value_type = parameter.value_type(subject)
    if parameter.default is REQUIRED or parameter.default is None:
        return schema_of(value_type)
    return schema_of(value_type) | {"default": as_typed(parameter.default, value_type)}


def parameters_cell(parameters: Iterable[Parameter], subject: Any) -> str:
    return lines(
        key_in_words(
            parameter.name, parameter_schema(parameter, subject), required=parameter.default is REQUIRED
        )
        for parameter in parameters
    )


def key_in_words(name: str, schema: Schema, *, required: bool) -> str:
    default = f"; default {typed(schema['default'])}" if "default" in schema else ""
    mark = " (required)" if required else ""
    return f"{code(name)}{mark}: {in_words(schema)}{default}"


def typed(value: object) -> str:
    return code(str(value).lower() if isinstance(value, bool) else value)


def table_of_both(heads: Sequence[str], rows_in: Callable[[int], Iterable[tuple[str, ...]]]) -> str:
    """A row names its baseline unless both have it. Rows with the same first cell stand together."""
    by_name: dict[str, dict[tuple[str, ...], list[int]]] = {}
    for baseline in BASELINES:
        for row in rows_in(baseline):
            by_name.setdefault(row[0], {}).setdefault(row, []).append(baseline)
    return table((*heads, "Only in"), _with_baselines(by_name.values()))


def _with_baselines(groups: Iterable[dict[tuple[str, ...], list[int]]]) -> Iterator[tuple[str, ...]]:
    for group in groups:
        for row, baselines in group.items():
            yield *row, f"Baseline {baselines[0]}" if len(baselines) == 1 else ""
