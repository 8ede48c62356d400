"""The types that a station file can name: ours, and those that installed packages offer."""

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

_OURS: tuple[KindClass, ...] = (Point, LightSignal, TrainDetection, GenericIo, LevelCrossing, AdjacentSystem)

BUILT_IN = {kind.kind: kind for kind in _OURS}


@cache
def _offered() -> dict[str, "EntryPoint"]:
    # Searching the installed packages is slow, so it waits until a type is not one of ours.
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def kind_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(_offered())]))


def find_kind(name: str) -> KindClass:
    """Raises ImportError if a package offers the type, but it is unusable."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    entry = _offered()[name]
    try:
        kind = entry.load()
    except Exception as error:
        raise ImportError(f'the type "{name}" cannot be loaded from {entry.value}: {error!r}') from error
    if not (isinstance(kind, type) and issubclass(kind, Behaviour) and getattr(kind, "kind", None) == name):
        raise ImportError(f'{entry.value} must be a subclass of Behaviour with kind = "{name}"')
    if lacking := sorted(kind.__abstractmethods__) + ([] if hasattr(kind, "interface") else ["interface"]):
        raise ImportError(f"{entry.value} does not define {', '.join(lacking)}")
    return kind
