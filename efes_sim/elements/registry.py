"""The types that a station file can name: the built-in ones, and those that installed packages offer."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from inspect import getattr_static
from typing import TYPE_CHECKING, Any, TypeAlias

from efes_protocol.telegrams.fields import Field
from efes_sim.elements.adjacent import AdjacentSystem
from efes_sim.elements.behaviour import Behaviour, Kind
from efes_sim.elements.io import GenericIo
from efes_sim.elements.level_crossing import LevelCrossing
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.point import Point
from efes_sim.elements.train_detection import TrainDetection

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINT_GROUP = "efes_sim.elements"
GIST_FIELD = re.compile(r"\{(\w+)\}")

KindClass: TypeAlias = type[Kind[Any]]

_KINDS: tuple[KindClass, ...] = (
    Point,
    LightSignal,
    TrainDetection,
    GenericIo,
    LevelCrossing,
    AdjacentSystem,
)

BUILT_IN = {kind.kind: kind for kind in _KINDS}

_BY_TRACK_ROLE: dict[str, KindClass] = {kind.track_role: kind for kind in _KINDS if kind.track_role}


def is_built_in(kind: type) -> bool:
    """Return True also for the variant of a built-in kind, but not for a user's subclass."""
    return kind.__module__.startswith("efes_sim.elements.")


@cache
def _offered() -> dict[str, "EntryPoint"]:
    # Searching the installed packages is slow, so it waits until a type is not built in.
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def kind_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(_offered())]))


def find_kind(name: str) -> KindClass:
    """Return the class of a type. Raise ImportError if a package offers it, but it is unusable."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    entry = _offered()[name]
    try:
        kind = entry.load()
    except Exception as error:
        raise ImportError(f'the type "{name}" cannot be loaded from {entry.value}: {error!r}') from error
    if not (isinstance(kind, type) and issubclass(kind, Behaviour) and getattr(kind, "kind", None) == name):
        raise ImportError(f'{entry.value} must be a subclass of Behaviour with kind = "{name}"')
    lacking = sorted(kind.__abstractmethods__)
    if not hasattr(kind, "interface"):
        lacking.append("interface")
    if lacking:
        raise ImportError(f"{entry.value} does not define {', '.join(lacking)}")
    if mistake := _mistake_in_declarations(kind) or _mistake_in_track_role(kind):
        raise ImportError(f"in {entry.value}, {mistake}")
    return kind


def _mistake_in_declarations(kind: KindClass) -> str | None:
    """Return what is wrong with a user's declarations. A run would meet it far from its cause."""
    points, timeline, values = kind.sdi_variables, kind.timeline_variables, kind.campaign_values
    if not (isinstance(points, Mapping) and _are_texts([*points, *points.values()])):
        return 'sdi_variables must give a variable for each data point, such as {"KeyStatus": "key"}'
    if timeline is not None and not _are_texts(timeline):
        return 'timeline_variables must be a tuple of names, such as ("key",)'
    if not (isinstance(values, Mapping) and all(map(_is_list, values.values()))):
        return 'campaign_values must give a tuple of values for each name, such as {"seconds": (1, 5)}'
    for command, field in _command_fields(kind):
        for value in values.get(field.name, ()):
            if not _fits(field, value):
                return f'campaign_values has {value!r} for "{field.name}", which {command} cannot carry'
    return _mistake_in_gists(kind)


def _mistake_in_gists(kind: KindClass) -> str | None:
    gists = kind.telegram_gists
    if not (isinstance(gists, Mapping) and _are_texts([*gists, *gists.values()])):
        return 'telegram_gists must give a text for each telegram, such as {"Msg_Key": "key {key}"}'
    layouts = [layout for each in kind.interface.layouts.values() for layout in each]
    for name, template in gists.items():
        fields = {field.name for layout in layouts if layout.name == name for field in layout.fields}
        if unknown := [field for field in GIST_FIELD.findall(template) if field not in fields]:
            return f'telegram_gists names the field "{unknown[0]}", which {name} does not have'
    return None


def _mistake_in_track_role(kind: KindClass) -> str | None:
    role = kind.track_role
    if role is None:
        return None
    if role not in tuple(_BY_TRACK_ROLE):
        return f"track_role must be None or one of: {', '.join(_BY_TRACK_ROLE)}"
    for method in ("true_state", "signal_aspects") if role == "signal" else ("true_state",):
        if getattr_static(kind, method) is getattr_static(Behaviour, method):
            return f'track_role "{role}" needs the method {method}()'
    usual = _BY_TRACK_ROLE[role].interface
    for baseline, layouts in kind.interface.layouts.items():
        needed = {layout.name for layout in usual.layouts.get(baseline, ())}
        if lacking := sorted(needed - {layout.name for layout in layouts}):
            return f'track_role "{role}" needs the telegram {lacking[0]} in Baseline {baseline}'
    return None


def _command_fields(kind: KindClass) -> Iterator[tuple[str, Field]]:
    for layouts in kind.interface.layouts.values():
        for layout in layouts:
            if layout.name.startswith("Cd_"):
                yield from ((layout.name, field) for field in layout.fields)


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str)


def _are_texts(values: Sequence[object]) -> bool:
    return _is_list(values) and all(isinstance(value, str) for value in values)


def _fits(field: Field, value: object) -> bool:
    if field.kind == "integer" and isinstance(value, int):
        return 0 <= value <= field.maximum
    if field.kind == "choice" and isinstance(value, str):
        return value.casefold() in map(str.casefold, field.values)
    return True


@cache
def installed_kind(name: str) -> KindClass | None:
    """Return the class of a type, or None if no working package on this computer offers it."""
    if name not in BUILT_IN and name not in _offered():
        return None
    try:
        return find_kind(name)
    except ImportError:
        return None
