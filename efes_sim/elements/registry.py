"""The types that a station file can name: the built-in ones, and those that installed packages offer."""

from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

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
    return kind


@cache
def installed_kind(name: str) -> KindClass | None:
    """Return the class of a type, or None if no working package on this computer offers it."""
    if name not in BUILT_IN and name not in _offered():
        return None
    try:
        return find_kind(name)
    except ImportError:
        return None
