"""Actions and variables: declared once, then offered under the same name in files, Python and HTTP."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

from efes_sim.base.files import YamlNode

# Either a tuple of the permitted names, or an annotation that pydantic can validate.
ValueType: TypeAlias = Any

REQUIRED: Any = inspect.Parameter.empty

_Method = TypeVar("_Method", bound=Callable[..., None])


@dataclass(frozen=True)
class ChoicesFrom:
    """Marks a parameter whose choices come from the element's settings: `Annotated[str, ChoicesFrom(f)]`."""

    choices: Callable[[Any], Iterable[str]]
    # The hint for the user when there are no choices.
    if_none: str = ""


@dataclass(frozen=True)
class Parameter:
    """A parameter of an action, as the signature of its method declares it."""

    name: str
    annotation: Any
    default: Any

    @property
    def _choices_from(self) -> ChoicesFrom | None:
        marks = get_args(self.annotation)[1:] if get_origin(self.annotation) is Annotated else ()
        return next((mark for mark in marks if isinstance(mark, ChoicesFrom)), None)

    def value_type(self, settings: Any) -> ValueType:
        if source := self._choices_from:
            return tuple(source.choices(settings))
        return choices_of(self.annotation) or self.annotation

    def read(self, node: YamlNode, settings: Any) -> Any:
        value_type = self.value_type(settings)
        if value_type == () and (source := self._choices_from) and source.if_none:
            node.error(f'"{self.name}" does not apply here', source.if_none)
            return None
        return read_value(node, value_type, self.name)


@dataclass(frozen=True)
class Action:
    """Something a tester can do. One with an `undo` is a lasting fault, which that action lifts."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    undo: str | None

    def read_arguments(self, node: YamlNode, settings: Any, other_keys: Iterable[str] = ()) -> dict[str, Any]:
        names = [parameter.name for parameter in self.parameters]
        given = node.fields([*names, *other_keys], f"{self.name} parameter")
        arguments = {}
        for parameter in self.parameters:
            if (value := given.get(parameter.name)) and value.data is not None:
                arguments[parameter.name] = parameter.read(value, settings)
            elif parameter.default is REQUIRED:
                node.error(f'{self.name} needs "{parameter.name}"', self.summary)
        return arguments


def action(*, undo: str | None = None) -> Callable[[_Method], _Method]:
    """Offer a method to testers. Its signature gives the parameters, its docstring the help text."""

    def mark(method: _Method) -> _Method:
        method.__dict__["action_undo"] = undo
        return method

    return mark


def actions_of(owner: type) -> Mapping[str, Action]:
    return _actions_of(owner)


@cache
def _actions_of(owner: type) -> Mapping[str, Action]:
    return {
        name: _describe(method)
        for base in reversed(owner.__mro__)
        for name, method in vars(base).items()
        if inspect.isfunction(method) and "action_undo" in method.__dict__
    }


def _describe(method: Callable[..., None]) -> Action:
    hints = get_type_hints(method, include_extras=True)
    _, *parameters = inspect.signature(method).parameters.values()
    return Action(
        name=method.__name__,
        summary=" ".join((method.__doc__ or "").split()),
        parameters=tuple(
            Parameter(parameter.name, hints.get(parameter.name, str), parameter.default)
            for parameter in parameters
        ),
        undo=method.__dict__["action_undo"],
    )


def choices_of(annotation: Any) -> tuple[str, ...]:
    """Return the names of a `Literal` of strings, and nothing for any other annotation."""
    names = get_args(annotation) if get_origin(annotation) is Literal else ()
    return names if all(isinstance(name, str) for name in names) else ()


def read_value(node: YamlNode, value_type: ValueType, what: str) -> Any:
    if isinstance(value_type, tuple):
        return node.choose(value_type, what)
    return node.parse(value_type)
