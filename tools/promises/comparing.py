"""Compares what the release has with what the checkout has. An addition is never a difference."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

Facts = Mapping[str, Any]

_POSITIONAL = ("positional-only", "positional or keyword")
_VARIADIC = ("variadic positional", "variadic keyword")
_LONGEST_VALUE = 200


@dataclass(frozen=True)
class Result:
    """What a check looked at, and each promise that it found broken."""

    counts: str
    broken: list[str]


def differences(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """Each place where JSON data has lost a key or changed. Lists must keep their order and length."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            place = f"{path}.{key}" if path else str(key)
            if key in new:
                yield from differences(value, new[key], place)
            else:
                yield f"{place} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (old_item, new_item) in enumerate(zip(old, new, strict=True)):
            yield from differences(old_item, new_item, f"{path}[{index}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{path or 'the value'} was {_shown(old)}, and is now {_shown(new)}"


def first_difference(old: Sequence[Any], new: Sequence[Any], first_line: int = 1) -> str | None:
    """The first of the lines that differs. All that follow would differ for the same cause."""
    for number, (old_line, new_line) in enumerate(zip_longest(old, new), first_line):
        if old_line is None:
            return f"line {number} is new: {_shown(new_line)}"
        if new_line is None:
            return f"line {number} is gone: {_shown(old_line)}"
        if found := next(differences(old_line, new_line), None):
            return f"line {number}: {found}\nreleased: {_shown(old_line)}\npresent:  {_shown(new_line)}"
    return None


def _shown(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    if len(text) > _LONGEST_VALUE:
        return text[:_LONGEST_VALUE] + "..."
    return text


def name_changes(old: Mapping[str, Facts], new: Mapping[str, Facts]) -> Iterator[str]:
    """How the public names, as probe.py describes them, would break a program."""
    for name, was in old.items():
        owner = name.rpartition(".")[0]
        if name in new:
            yield from (f"{name}: {change}" for change in _changes_of_name(was, new[name]))
        elif owner in new or owner not in old:
            yield f"{name} is gone"


def _changes_of_name(was: Facts, now: Facts) -> Iterator[str]:
    # A class method can still be called on an instance.
    if was["kind"] != now["kind"] and (was["kind"], now["kind"]) != ("method", "class method"):
        yield f"its kind was {was['kind']}, and is now {now['kind']}"
        return
    for base in _lacking(was.get("bases", []), now.get("bases", [])):
        yield f"it is no longer a subclass of {base}"
    for key in _lacking(was.get("keys", []), now.get("keys", [])):
        yield f"the key {key} is gone"
    for method in _lacking(now.get("abstract", []), was.get("abstract", [])):
        yield f"a subclass must now define {method}"
    if "parameters" in was:
        yield from parameter_changes(was["parameters"], now.get("parameters", []))


def parameter_changes(old: Sequence[Facts], new: Sequence[Facts]) -> Iterator[str]:
    """How a call that fits the old parameters could fail, or mean something else, with the new."""
    matched = set()
    for position, was in enumerate(old):
        name = was["name"]
        index = _successor(was, position, new)
        if index is None:
            yield f"the parameter {name} is gone"
            continue
        matched.add(index)
        now = new[index]
        if now["kind"] not in (was["kind"], "positional or keyword"):
            yield f"the parameter {name} was {was['kind']}, and is now {now['kind']}"
        elif was["kind"] in (*_POSITIONAL, "variadic positional") and index != position:
            yield f"the parameter {name} has moved from position {position + 1} to {index + 1}"
        if "default" in was and "default" not in now:
            yield f"the parameter {name} is now required"
        elif "default" in was and was["default"] != now["default"]:
            yield f"the default of {name} was {was['default']}, and is now {now['default']}"
    for index, now in enumerate(new):
        if index not in matched and "default" not in now and now["kind"] not in _VARIADIC:
            yield f"the new parameter {now['name']} is required"


def _successor(was: Facts, position: int, new: Sequence[Facts]) -> int | None:
    """No caller can name a variadic or a positional-only parameter, so those may be renamed."""
    for index, now in enumerate(new):
        if was["kind"] in _VARIADIC:
            fits = now["kind"] == was["kind"]
        elif was["kind"] == "positional-only":
            fits = index == position and now["kind"] in _POSITIONAL
        else:
            fits = now["name"] == was["name"] and now["kind"] not in _VARIADIC
        if fits:
            return index
    return None


def input_changes(old: Mapping[str, Facts], new: Mapping[str, Facts]) -> Iterator[str]:
    """How the commands or the routes would refuse an old call. Each maps its inputs' names to their facts."""
    for name, inputs in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for key, was in inputs.items():
            if key in new[name]:
                yield from (f"{name}: {key}: {each}" for each in _changes_of_input(was, new[name][key]))
            else:
                yield f"{name}: {key} is gone"
        for key, now in new[name].items():
            if key not in inputs and now.get("required"):
                yield f"{name}: {key} is new and required"


def _changes_of_input(was: Facts, now: Facts) -> Iterator[str]:
    if now.get("required") and not was.get("required"):
        yield "it is now required"
    if was.get("repeats") and not now.get("repeats"):
        yield "it can no longer be repeated"
    if "choices" in now and "choices" not in was:
        yield f"it now takes only {', '.join(now['choices'])}"
    elif "choices" in now:
        yield from (f"the choice {each} is gone" for each in _lacking(was["choices"], now["choices"]))
    if now.get("minimum", float("-inf")) > was.get("minimum", float("-inf")):
        yield f"it must now be at least {now['minimum']}"
    if now.get("maximum", float("inf")) < was.get("maximum", float("inf")):
        yield f"it must now be at most {now['maximum']}"
    fixed = {key: was[key] for key in ("takes", "default", "variable") if key in was}
    yield from differences(fixed, dict(now))


def _lacking(wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    return [each for each in wanted if each not in present]
