"""The track diagram of a run over time, in a bounded size. playback.js plays it in the page."""

import json
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from efes_protocol.units import SECOND
from efes_sim.analysis.report.sequence import DiagramEvent
from efes_sim.analysis.scene import Scene, has_diagram
from efes_sim.base.files import InputError, from_data, printable
from efes_sim.base.trace.data import Values
from efes_sim.railway.diagram.drawing import Shape, draw, markup
from efes_sim.railway.diagram.schematic import Point, Schematic
from efes_sim.railway.diagram.states import DiagramState, Group, body_of, with_state
from efes_sim.railway.layout import Layout
from efes_sim.station.config import Station, finished_station

Purpose: TypeAlias = Literal["failure", "error", "warning", "run"]

# In bytes. Each purpose has its own room, so that a flood of warnings cannot push a failure out.
_ROOM: dict[Purpose, int] = {"failure": 3_000_000, "error": 1_500_000, "warning": 500_000, "run": 500_000}
_LARGEST_CLIP = 400_000
_ROOM_FOR_DRAWINGS = 3_000_000
_ROOM_FOR_STILLS = 1_500_000
_MOST_STILLS = 10
_MOST_CHANGES = 4000
_MOST_ROWS = 2000
_STATIONS_KEPT = 8
# What a still shows of a large station, in pixels of the drawing.
_STILL_SIZE = 1250, 520


class _Change(NamedTuple):
    t: float
    group: Group
    key: str
    value: Any


@dataclass(eq=False)
class Drawing:
    """The drawing of one layout. A page holds it once."""

    number: int
    layout: Layout
    schematic: Schematic
    is_used: bool = False

    @cached_property
    def root(self) -> Shape:
        return draw(self.layout, self.schematic)

    @cached_property
    def svg(self) -> str:
        return markup(self.root)


@dataclass(frozen=True)
class Clip:
    """The last part of a run up to one moment."""

    drawing: Drawing
    data: str
    """JSON that may stand inside a script element."""
    height: int
    """Of the diagram on the page, in pixels."""
    still: str | None
    """That moment as SVG, for a reader whose viewer runs no script."""
    is_cut: bool
    """Whether the start of the run is left out."""


class Stations:
    """Reads the stations of a trace's runs, and shares out the room for their diagrams.

    Most runs have the same station as the run before, so the last few are kept.
    """

    def __init__(self, *, with_diagrams: bool) -> None:
        self.drawings: list[Drawing] = []
        self.left_out = 0
        """How many failures and findings have no room for their diagram."""
        self._with_diagrams = with_diagrams
        self._known: deque[tuple[Values, Station | None]] = deque(maxlen=_STATIONS_KEPT)
        self._used: Counter[str] = Counter()

    def read(self, data: Values) -> Station | None:
        """Return None for a station that cannot be read here, as when its kinds are not installed."""
        for known, station in self._known:
            if known == data:
                return station
        try:
            station = finished_station(from_data(data, "station"))
        except InputError:
            station = None
        self._known.appendleft((data, station))
        return station

    def playback_for(self, station: Station | None) -> "Playback | None":
        if not (self._with_diagrams and station and station.railway and has_diagram(station)):
            return None
        layout = station.railway.layout
        drawing = next((each for each in self.drawings if _is_same(each.layout, layout)), None)
        if drawing is None and self._used["drawings"] < _ROOM_FOR_DRAWINGS:
            from efes_sim.railway.diagram.placing import make_schematic

            self.drawings.append(drawing := Drawing(len(self.drawings) + 1, layout, make_schematic(layout)))
            self._used["drawings"] += len(drawing.svg)
        return Playback(self, drawing, Scene(station, drawing.schematic)) if drawing else None

    def room_for(self, purpose: Purpose) -> int:
        """Later clips get less, so that many failures still get their last moments."""
        left = _ROOM[purpose] - self._used[purpose]
        return min(_LARGEST_CLIP, left, max(left // 6, _LARGEST_CLIP // 10))

    def has_room_for_still(self, drawing: Drawing, purpose: Purpose) -> bool:
        size = max(len(drawing.svg), _ROOM_FOR_STILLS // _MOST_STILLS)
        # A violation that ends a scenario is told with its failure, so errors have room of their own.
        self._used[key := f"stills of {purpose}"] += size
        return purpose in ("failure", "error") and self._used[key] <= _ROOM_FOR_STILLS

    def use(self, purpose: Purpose, size: int) -> None:
        self._used[purpose] += size


def _is_same(one: Layout, other: Layout) -> bool:
    return one is other or one.settings == other.settings


class Playback:
    """Keeps the latest changes of one run's scene, the state before them, and the rows beside them."""

    def __init__(self, stations: Stations, drawing: Drawing, scene: Scene) -> None:
        self.scene = scene
        self._stations = stations
        self._drawing = drawing
        self._first = _copy(scene.state)
        self._start = 0.0
        self._changes: deque[_Change] = deque()
        self._rows: deque[DiagramEvent] = deque(maxlen=_MOST_ROWS)
        scene.on_change = self._on_change

    def _on_change(self, time: int, group: Group, key: str, value: Any) -> None:
        self._changes.append(_Change(time / SECOND, group, key, value))
        if len(self._changes) > _MOST_CHANGES:
            self._start = _apply(self._first, [self._changes.popleft()])

    def add_row(self, event: DiagramEvent) -> None:
        self._rows.append(event)

    def clip(self, purpose: Purpose, time: int, elements: Sequence[str]) -> Clip | None:
        """Return as much of the run up to now as there is room for. It opens on these elements."""
        end, focus, room = time / SECOND, self._focus(time, elements), self._stations.room_for(purpose)
        first, start, changes, rows = _copy(self._first), self._start, list(self._changes), list(self._rows)
        while room > 0:
            shown = [_row(event) for event in rows if event.time / SECOND >= start]
            data = _json(
                {
                    "start": start,
                    "end": end,
                    "focus": focus,
                    "first": first,
                    "changes": changes,
                    "rows": shown,
                }
            )
            if len(data) <= room:
                self._stations.use(purpose, len(data))
                self._drawing.is_used = True
                frame = self._drawing.schematic.frame
                height = round(min(frame.bottom - frame.top + 30, _STILL_SIZE[1] * 0.85))
                return Clip(self._drawing, data, height, self._still(purpose, end, focus), start > 0)
            if not changes and not rows:
                break
            half = (len(changes) + 1) // 2
            start = _apply(first, changes[:half]) if changes else end
            changes, rows = changes[half:], rows[(len(rows) + 1) // 2 :] if half < 2 else rows
        self._stations.left_out += purpose != "run"
        return None

    def _focus(self, time: int, elements: Sequence[str]) -> Point | None:
        state = self.scene.state
        alarms = (each["place"] for each in reversed(state["alarms"].values()) if each["t"] == time / SECOND)
        trains = (body_of(train, time / SECOND)[-1] for train in state["trains"].values())
        return next(filter(None, (*alarms, *map(self.scene.place_of, elements), *trains)), None)

    def _still(self, purpose: Purpose, time: float, focus: Point | None) -> str | None:
        if not self._stations.has_room_for_still(self._drawing, purpose):
            return None
        root, frame = with_state(self._drawing.root, self.scene.state, time), self._drawing.schematic.frame
        corner, size = [], []
        for low, high, most, middle in zip(
            frame[:2], frame[2:], _STILL_SIZE, focus or frame[:2], strict=True
        ):
            size.append(min(high - low, most) if focus else high - low)
            corner.append(min(max(middle - size[-1] / 2, low), high - size[-1]))
        view = " ".join(f"{each:.0f}" for each in (*corner, *size))
        return markup(root._replace(attributes={**root.attributes, "viewBox": view}))


def _copy(state: DiagramState) -> DiagramState:
    return cast(DiagramState, {group: dict(cast(Values, entries)) for group, entries in state.items()})


def _apply(state: DiagramState, changes: Sequence[_Change]) -> float:
    """Return the time of the last change."""
    for _, group, key, value in changes:
        entries: dict[str, Any] = state[group]
        if value is None:
            del entries[key]
        else:
            entries[key] = value
    return changes[-1].t


def _row(event: DiagramEvent) -> tuple[float, str, str]:
    arrow = "" if event.target is None else "→ " if event.target == "element" else "← "
    about = "" if event.meaning or not event.element else f"{event.element}: "
    text = event.text.removeprefix("Log: ") if event.style == "log" else f"{arrow}{about}{event.words}"
    return event.time / SECOND, event.style, printable(text)


def _json(data: object) -> str:
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
