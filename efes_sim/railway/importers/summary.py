"""What an import has read, left out, renamed and assumed, as lines of text."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from efes_sim.base.files.errors import counted
from efes_sim.railway.importers.plan import (
    DeclaredRoute,
    Derailer,
    Detector,
    Diamond,
    LevelCrossing,
    Point,
    Section,
    Signal,
    Terminal,
    Track,
)
from efes_sim.railway.importers.station import SPEED, ImportedStation
from efes_sim.railway.units import format_length

_WIDEST_LIST = 70
_FOR_EVERY_FILE = (
    f"trains run at {SPEED}, since speeds are not read",
    "aspect codes, links, timers and the operator's commands are examples, and not from the file",
)


def summary(station: ImportedStation, most: int | None = None) -> Iterator[str]:
    """Yield the lines. With `most`, a list names only so many things, and the lines are fewer too."""
    plan = station.plan
    assumed: defaultdict[str, list[str]] = defaultdict(list)
    renamed: defaultdict[str, list[str]] = defaultdict(list)
    for items in plan.items.values():
        for item in items:
            for text in item.assumptions:
                assumed[text].append(item.name or item.label or item.origin.id)
            if item.is_renamed:
                renamed[item.noun].append(f"{item.label} is now {item.name}")
    kinds = sorted(plan.not_read)
    parts = {
        "Read": list(_counts(station)),
        "Left out": [
            *_grouped(plan.left_out, most),
            *([f"what efes-sim does not use: {_listed(kinds, most)}"] if kinds else []),
        ],
        "Renamed": list(_grouped(renamed, most)),
        "Assumed": [
            *_FOR_EVERY_FILE,
            *plan.assumptions,
            *(f"{_listed(names, most)}: {text}" for text, names in assumed.items()),
        ],
    }
    for heading, lines in parts.items():
        if lines:
            shown = lines if most is None else lines[: 4 * most]
            yield f"{heading}:"
            yield from (f"  - {line}" for line in shown)
            if len(shown) < len(lines):
                yield f"  - and {len(lines) - len(shown):,} more"


def _grouped(groups: Mapping[str, Sequence[str]], most: int | None) -> Iterator[str]:
    for text, names in groups.items():
        yield f"{text}: {_listed(names, most)}"


def _listed(names: Sequence[str], most: int | None) -> str:
    shown = names[:most]
    while most and len(shown) > 1 and sum(map(len, shown)) > _WIDEST_LIST:
        shown = shown[:-1]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def _counts(station: ImportedStation) -> Iterator[str]:
    plan = station.plan
    tracks, terminals = plan.all(Track), plan.all(Terminal)
    buffers = sum(each.is_buffer for each in terminals)
    length = format_length(sum(track.length for track in tracks))
    drawn = sum(bool(track.shape) for track in tracks)
    yield f"{counted(len(tracks), 'track')} of {length} in all" + (
        f", {drawn:,} with coordinates" if drawn else ""
    )
    functions = Counter(each.function for each in plan.all(Signal))
    routes = [item for item, _ in station.layout["routes"] if isinstance(item, DeclaredRoute)]
    groups: Sequence[Mapping[str, int]] = (
        {"open end": len(terminals) - buffers, "buffer stop": buffers},
        {
            "point element": sum(each.worked == "by_interlocking" for each in plan.all(Point)),
            "hand-worked or fixed point": sum(each.worked != "by_interlocking" for each in plan.all(Point)),
            "derailer": len(plan.all(Derailer)),
            "diamond": len(plan.all(Diamond)),
        },
        {f"{each} signal": functions[each] for each in ("main", "distant", "shunt")}
        | {"marker": functions["marker"]},
        {"section": len(plan.all(Section)), "detector": len(plan.all(Detector))},
        {"level crossing": len(plan.all(LevelCrossing))},
        {
            "train route": sum(not each.is_shunt for each in routes),
            "shunt route": sum(each.is_shunt for each in routes),
            "overlap": sum("overlap" in data for _, data in station.layout["routes"]),
        },
    )
    for group in groups:
        if any(group.values()):
            yield ", ".join(counted(count, noun) for noun, count in group.items() if count)
    if not routes:
        yield f"no routes. efes-sim derives {station.derived_routes:,} from the signals"
