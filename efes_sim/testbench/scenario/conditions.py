"""What a pattern demands of one value: this one, one of several, or none of several."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from inspect import isclass
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from efes_sim.base.actions import ValueType
from efes_sim.base.files import Model, YamlNode, from_data
from efes_sim.base.trace.text import show_value, with_units

ONE_OF = "one_of"
NOT = "not"

_EXAMPLE = "For example: {one_of: [left, right]} or {not: left}"
_NEGATED = re.compile(r"(?i)(?:not\s+|!=?\s*)(\S+)")

# The values that an element cannot have, by their text. To call one reports it as a mistake.
Misfits = dict[str, Callable[[], object]]
_misfits: ContextVar[Misfits | None] = ContextVar("misfits", default=None)


@contextmanager
def leaving_out_misfits() -> Iterator[Misfits]:
    """Within the block, a condition keeps only those of its values that fit, and collects the others.

    A step about several elements may list values that only some of them have.
    """
    misfits: Misfits = {}
    token = _misfits.set(misfits)
    try:
        yield misfits
    finally:
        _misfits.reset(token)


@dataclass(frozen=True)
class Condition:
    """The values that match. If `excludes` is set, they are the only ones that do not."""

    values: tuple[Any, ...]
    excludes: bool = False
    # Where each of the values was written.
    nodes: tuple[YamlNode, ...] = field(default=(), compare=False, repr=False)

    @property
    def is_exact(self) -> bool:
        return len(self.values) == 1 and not self.excludes

    def accepts(self, value: Any) -> bool:
        return (value in self.values) != self.excludes

    def contradicts(self, other: "Condition") -> bool:
        """Return whether no value can meet both."""
        if self.excludes:
            return not other.excludes and other.contradicts(self)
        return not any(map(other.accepts, self.values))

    def show(self, label: str = "") -> str:
        """Return the values in words, such as `left` or `(neither left nor right)`."""
        texts = [show_value(with_units({label: value})[label]) for value in self.values]
        if self.is_exact:
            return texts[0]
        if not self.excludes:
            return f"({' or '.join(texts)})"
        if len(texts) == 1:
            return f"(not {texts[0]})"
        if not texts:
            return "(any value)"
        return f"(neither {' nor '.join(texts)})"


def show_conditions(conditions: Mapping[str, Condition]) -> str:
    return " ".join(f"{label}={condition.show(label)}" for label, condition in conditions.items())


def read_condition(node: YamlNode, value_type: ValueType, read: Callable[[YamlNode], Any]) -> Condition:
    """Read `VALUE`, `[A, B]`, `{one_of: [A, B]}`, or `{not: ...}` around one of these.

    `read` reads one value. If the value's type is itself a list or a mapping, that meaning comes first.
    """
    excludes = False
    if _is_operator(node, value_type) and node.get(NOT):
        node, excludes = _operand(node), True
    entries = [node]
    if _is_operator(node, value_type):
        listed = _operand(node)
        entries = listed.items() if node.get(ONE_OF) else []
        if node.get(NOT):
            node.error(f'"{NOT}" cannot stand inside "{NOT}"', _EXAMPLE)
        elif listed.data in (None, []):
            listed.error(f'"{ONE_OF}" lists no value', _EXAMPLE)
    elif isinstance(node.data, list) and not _may_be(value_type, (list, tuple, set)):
        entries = node.items()
        if not entries:
            node.error("this list has no value", "List the values that match, such as [left, right].")
    elif (negated := _NEGATED.fullmatch(str(node.data))) and not _fits(node, read):
        node.error(f'"{node.data}" is no value', f"To exclude one, write {{{NOT}: {negated[1]}}}.")
        return Condition((None,), excludes, (node,))
    if (misfits := _misfits.get()) is not None and (excludes or len(entries) > 1):
        fitting = [entry for entry in entries if _fits(entry, read)]
        if fitting or excludes:
            misfits |= {repr(entry.data): partial(read, entry) for entry in entries if entry not in fitting}
            entries = fitting
    return Condition(tuple(map(read, entries)), excludes, tuple(entries))


def _fits(entry: YamlNode, read: Callable[[YamlNode], Any]) -> bool:
    copy = from_data(entry.data, "")
    read(copy)
    return not copy.failed


def _is_operator(node: YamlNode, value_type: ValueType) -> bool:
    has_keys = isinstance(node.data, dict) and bool(node.without_extensions().data)
    return has_keys and not _may_be(value_type, (dict, Mapping, Model))


def _operand(node: YamlNode) -> YamlNode:
    given = node.fields((ONE_OF, NOT))
    if len(given) > 1:
        node.error(f'give only one of "{ONE_OF}" and "{NOT}"', _EXAMPLE)
    return given.get(NOT) or given.get(ONE_OF) or node


def _may_be(value_type: ValueType, classes: tuple[type, ...]) -> bool:
    """Return whether a value of this type can be an instance of one of the classes."""
    origin: object = get_origin(value_type)
    if origin is Annotated:
        return _may_be(get_args(value_type)[0], classes)
    if origin in (Union, UnionType):
        return any(_may_be(member, classes) for member in get_args(value_type))
    if value_type in (Any, object):
        return True
    plain = origin or value_type
    return isclass(plain) and any(issubclass(plain, each) or issubclass(each, plain) for each in classes)
