"""Loads the invariants in a user's Python file, and finds those that could never fail."""

import inspect
from functools import lru_cache
from pathlib import Path

from efes_sim.base.files import YamlNode
from efes_sim.base.files.errors import nearest
from efes_sim.base.files.python_files import admit, run_file
from efes_sim.checks.invariant import Invariant

_HOOKS = ("see", "start")
_HOW_TO_SEE = 'Give it a method "def see(self, record):".'


def defined_in(path: Path) -> list[type[Invariant]]:
    return [
        found for found in _classes_in(path) if found.__module__ == _module_of(path) and _is_invariant(found)
    ]


def is_usable(entry: YamlNode, path: Path) -> bool:
    """Report at `entry` what is wrong with the file. If it may not run, only its syntax is checked."""
    try:
        if not admit(path):
            compile(path.read_bytes(), path.name, "exec", dont_inherit=True)
            return True
        invariants = defined_in(path)
    except (Exception, SystemExit) as error:
        entry.error(f"cannot load {path.name}: {type(error).__name__}: {error}")
        return False
    if not invariants:
        entry.error(f"{path.name} defines no invariant", "Derive a class from efes_sim.checks.Invariant.")
        return False
    classes = _classes_in(path)
    bases = {base for found in invariants for base in found.__mro__[1:]}
    for found in classes:
        if found in bases:
            continue
        if found in invariants:
            _check_hooks(entry, path, found)
        else:
            _warn_if_left_out(entry, path, found)
    return True


def _check_hooks(entry: YamlNode, path: Path, found: type[Invariant]) -> None:
    name = f"{found.__name__} in {path.name}"
    misnamed = _misnamed_see(found)
    hint = f'Rename "{misnamed}" to "see".' if misnamed else _HOW_TO_SEE
    if not any(_overrides(found, hook) for hook in (*_HOOKS, "__init__")):
        entry.error(f'{name} has neither "see" nor "start", so it checks nothing', hint)
    elif misnamed or not (_overrides(found, "see") or _acts_without_records(found)):
        entry.warn(f'{name} has no method "see", so it gets no records', hint)
    for hook in _HOOKS:
        method = getattr(found, hook)
        if any(
            is_deferred(method)
            for is_deferred in (
                inspect.iscoroutinefunction,
                inspect.isgeneratorfunction,
                inspect.isasyncgenfunction,
            )
        ):
            entry.error(
                f'the code in "{hook}" of {name} would never run', 'Write it without "async" and "yield".'
            )


def _acts_without_records(found: type[Invariant]) -> bool:
    """Whether it sets a timer, or judges the station at the start."""
    own = [
        each
        for name, each in inspect.getmembers(found, inspect.isfunction)
        if each is not getattr(Invariant, name, None)
    ]
    sets_timer = any("later" in each.__code__.co_names for each in own)
    return sets_timer or any(
        each.__name__ in ("start", "__init__") and "fail" in each.__code__.co_names for each in own
    )


def _misnamed_see(found: type[Invariant]) -> str | None:
    if _overrides(found, "see"):
        return None
    for name, method in inspect.getmembers(found, inspect.isfunction):
        takes_record = list(inspect.signature(method).parameters)[1:] == ["record"]
        if not hasattr(Invariant, name) and (takes_record or nearest(name, ["see"])):
            return name
    return None


def _warn_if_left_out(entry: YamlNode, path: Path, found: type) -> None:
    if found.__module__ == _module_of(path):
        if callable(getattr(found, "see", None)):
            message = f"{found.__name__} in {path.name} is no invariant, so it is left out"
            entry.warn(message, "Derive it from efes_sim.checks.Invariant.")
    elif _is_invariant(found) and _overrides(found, "see") and not found.__module__.startswith("efes_sim."):
        message = f"{found.__name__} is only imported by {path.name}, so it is left out"
        entry.warn(message, "List its own file too, or derive a class from it.")


def _overrides(found: type, method: str) -> bool:
    return getattr(found, method) is not getattr(Invariant, method)


def _is_invariant(found: type) -> bool:
    return issubclass(found, Invariant)


def _module_of(path: Path) -> str:
    return f"invariants_{path.stem}"


def _classes_in(path: Path) -> tuple[type, ...]:
    return _run_once(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _run_once(path: Path, changed_at: int) -> tuple[type, ...]:
    return tuple(member for member in run_file(path, _module_of(path)).values() if isinstance(member, type))
