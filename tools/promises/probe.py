"""A script that prints, as JSON, what the efes-sim of its Python offers: `names SCENARIO` or `commands`.

It also runs under the release, so it imports nothing from this package.
"""

import ast
import inspect
import json
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum, EnumType
from importlib import import_module
from pathlib import PurePath
from typing import Any, Literal, get_args, get_origin

MODULES = ("efes_sim", "efes_sim.elements", "efes_sim.checks", "efes_protocol.telegrams")
# These give a class its syntax, so they are public in spite of their underscores.
_SPECIAL = ("call", "len", "iter", "contains", "getitem", "enter", "exit", "aenter", "aexit")

Facts = dict[str, Any]


def names(scenario: str) -> dict[str, Facts]:
    """Every public name and member. The scenario hands objects to an own kind and an own invariant."""
    offered = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            with suppress(AttributeError):
                offered[f"{module.__name__}.{name}"] = getattr(module, name)
    found = {}
    for name, value in offered.items():
        found[name] = _describe(value)
        if inspect.isclass(value):
            found[name]["bases"] = _bases(value, offered)
            found |= {f"{name}.{member}": facts for member, facts in _members(value).items()}
    for title, handed in _handed(scenario).items():
        found[title] = {"kind": "value"}
        members = _members(type(handed)) | {name: {"kind": "value"} for name in _attributes(handed)}
        for member, facts in members.items():
            # The real host is a whole field element, of which only the members of Host are offered.
            if title != "Behaviour.host" or f"efes_sim.elements.Host.{member}" in found:
                found[f"{title}.{member}"] = facts
    return found


def _handed(scenario: str) -> dict[str, object]:
    """As much as is handed over. The check `examples` tells why the scenario fails, if it does."""
    try:
        handed: dict[str, object] = import_module("timed_lock").HANDED
    except Exception:
        return {}
    with suppress(Exception):
        import_module("efes_sim").run_scenario(scenario)
    return handed


def _describe(value: object) -> Facts:
    if inspect.isclass(value):
        abstract = sorted(getattr(value, "__abstractmethods__", ()))
        return {"kind": "class", "abstract": abstract, "parameters": _parameters(value)}
    if callable(value):
        return {"kind": "function", "parameters": _parameters(value)}
    if isinstance(value, Mapping):
        return {"kind": "value", "keys": [repr(key) for key in value]}
    return {"kind": "value"}


def _bases(cls: type, offered: Mapping[str, object]) -> list[str]:
    """Those that a user can name in `except` or `isinstance`."""
    bases = cls.__mro__[1:]
    built_in = [base.__name__ for base in bases if base.__module__ == "builtins"]
    return built_in + [name for name, value in offered.items() if any(value is base for base in bases)]


def _members(cls: type) -> dict[str, Facts]:
    found: dict[str, Facts] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] not in ("efes_sim", "efes_protocol"):
            continue
        for name in (*inspect.get_annotations(base), *_assigned(base)):
            found[name] = {"kind": "value"}
        for name, member in vars(base).copy().items():
            if isinstance(member, classmethod | staticmethod):
                found[name] = {"kind": "class method", "parameters": _parameters(getattr(base, name))}
            elif inspect.isfunction(inspect.unwrap(member)):
                found[name] = {"kind": "method", "parameters": _parameters(member)[1:]}
            else:
                found[name] = {"kind": "value"}
    return {name: facts for name, facts in found.items() if _is_public(name)}


def _assigned(cls: type) -> Iterator[str]:
    """The attributes that the methods set on `self`. The class itself does not show them."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    except (OSError, TypeError):  # A class that was made by a call has no source.
        return
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield node.attr


def _attributes(instance: object) -> list[str]:
    return [name for name in getattr(instance, "__dict__", ()) if _is_public(name)]


def _is_public(name: str) -> bool:
    return not name.startswith("_") or name in (f"__{each}__" for each in _SPECIAL)


def _parameters(function: Any) -> list[Facts]:
    try:
        signature = inspect.signature(function)
    except ValueError:  # An exception that keeps the built-in constructor has none.
        return []
    found = []
    for parameter in signature.parameters.values():
        facts = {"name": parameter.name, "kind": parameter.kind.description}
        if parameter.default is not parameter.empty:
            facts["default"] = repr(_plain(parameter.default))
        found.append(facts)
    return found


def _plain(value: object) -> object:
    """A default as JSON data, without the name of any class, since that may be internal."""
    if isinstance(value, Enum):
        return _plain(value.value)
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, bytes):
        return repr(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(_plain, value), key=repr)
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return "an object"


def commands() -> dict[str, Facts]:
    """Every command with its arguments and options, taken from Typer at the moment it would start."""
    from typer.core import TyperGroup

    from efes_sim.cli import main

    found: dict[str, Facts] = {}
    TyperGroup.main = lambda group, *_, **__: found.update(_commands("efes-sim", group, None))
    sys.argv[1:] = ["--help"]
    main()
    return found


def _commands(title: str, command: Any, parent: Any) -> Iterator[tuple[str, Facts]]:
    context = command.context_class(command, parent=parent, **command.context_settings)
    parameters = command.get_params(context)
    # A user never types an argument's name, so it is known by its place.
    arguments = [each for each in parameters if each.param_type_name == "argument"]
    inputs = {f"argument {number}": _input(each) for number, each in enumerate(arguments, 1)}
    for option in parameters:
        if option not in arguments:
            inputs |= dict.fromkeys((*option.opts, *option.secondary_opts), _input(option))
    yield title, inputs
    if hasattr(command, "list_commands"):
        for name in command.list_commands(context):
            yield from _commands(f"{title} {name}", command.get_command(context, name), context)


def _input(parameter: Any) -> Facts:
    facts = {"required": parameter.required, "repeats": parameter.multiple or parameter.nargs == -1}
    facts["takes"] = "no value" if getattr(parameter, "is_flag", False) else "a value"
    if not parameter.required:
        facts["default"] = _plain(parameter.default)
    if parameter.envvar:
        facts["variable"] = parameter.envvar
    if choices := _choices(parameter):
        facts["choices"] = [str(_plain(each)) for each in choices]
    # Older versions of Typer keep the limits in the type.
    limited = getattr(parameter, "type", parameter)
    for key, attribute in (("minimum", "min"), ("maximum", "max")):
        if (limit := getattr(limited, attribute, None)) is not None:
            facts[key] = limit
    return facts


def _choices(parameter: Any) -> list[object]:
    if hasattr(parameter, "type"):
        return list(getattr(parameter.type, "choices", ()))
    annotation = parameter.type_descriptor.annotation
    if get_origin(annotation) is list:
        (annotation,) = get_args(annotation)
    if isinstance(annotation, EnumType):
        return list(annotation)
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return []


if __name__ == "__main__":
    subjects: dict[str, Any] = {"names": names, "commands": commands}
    print(json.dumps(subjects[sys.argv[1]](*sys.argv[2:])))
