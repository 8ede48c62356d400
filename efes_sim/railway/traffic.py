"""All trains of a run: it lets them enter, wakes their drivers, and traces what they do."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from efes_sim.base.agenda import Agenda
from efes_sim.base.trace import Record, Trace
from efes_sim.railway.layout import Location
from efes_sim.railway.paths import Stretch
from efes_sim.railway.train import NOTHING, STOPPING_MARGIN, Accident, Train, TrainSettings
from efes_sim.railway.true_track import NO_AUTHORITY, TrueTrack
from efes_sim.railway.units import format_length

MOST_TRAINS = 1000


class TrafficError(Exception):
    """An order cannot be carried out. The message says why."""


class _Waiting(NamedTuple):
    """A train that is still to enter."""

    train: Train
    distance: int


class _Start(NamedTuple):
    """How a train is put on the track."""

    tracks: Sequence[Stretch]
    head: int
    needed: Sequence[Stretch]
    """No other train may be on this, or be let onto it."""


class Traffic:
    """The trains on a layout. Steps give it orders, and the trace tells it when elements change."""

    def __init__(self, track: TrueTrack, agenda: Agenda, trace: Trace) -> None:
        self.track = track
        self.agenda = agenda
        self.trains: dict[str, Train] = {}
        """Those that have not left."""
        self.on_accident: Callable[[Accident], object] = lambda accident: None
        self._trace = trace
        self._layout = track.layout
        self._last_values: dict[str, Mapping[str, str]] = {}
        self._queues: dict[str, deque[_Waiting]] = {}
        self._on_track: defaultdict[str, dict[Train, None]] = defaultdict(dict)
        self._watched: dict[Train, set[str | Train]] = {}
        self._watchers: defaultdict[str | Train, dict[Train, None]] = defaultdict(dict)
        self._to_wake: dict[Train, None] = {}
        self._is_wake_due = False
        trace.listen(self._on_record)

    def values(self, name: str) -> dict[str, str]:
        """Return a train's variables. One that was never dispatched has none."""
        return dict(self._last_values.get(name, {}))

    def dispatch(self, name: str, at: str, settings: TrainSettings, distance: int = 0) -> None:
        """Let a train enter at an open end, or put it `distance` before a signal, as soon as that is safe."""
        if name in self.trains:
            raise TrafficError(f"train {name} has not left yet. Give the new train another name")
        if len(self.trains) >= MOST_TRAINS:
            raise TrafficError(f"the limit is {MOST_TRAINS:,} trains at once")
        waiting = _Waiting(Train(name, settings, self), distance)
        self._start_of(at, waiting)
        self.trains[name] = waiting.train
        self._last_values[name] = waiting.train.values
        self._queues.setdefault(at, deque()).append(waiting)
        self._admit(at)
        if not waiting.train.is_on_track:
            waiting.train.values["before"] = at
            self.tell(waiting.train, "waits to enter", dict(waiting.train.values))

    def order(self, name: str, action: str) -> None:
        """Carry out `hold`, `resume`, `reverse`, `remove` or `pass_at_stop`."""
        if name not in self._last_values:
            raise TrafficError(f"no train {name} has been dispatched")
        # When a train leaves or crashes depends on the interlocking, so a late order is no mistake.
        train = self.trains.get(name)
        if train and (action == "remove" or train.values["state"] != "crashed"):
            self._trace.record(None, "train", {"train": name, "event": f"is told to {action}", "values": {}})
            getattr(train, action)()

    # What a train needs

    def on_track(self, track: str) -> dict[Train, None]:
        return self._on_track[track]

    def watch(self, train: Train, things: set[str | Train]) -> None:
        before = self._watched.pop(train, set())
        for thing in before - things:
            del self._watchers[thing][train]
            if not self._watchers[thing]:
                del self._watchers[thing]
        for thing in things - before:
            self._watchers[thing][train] = None
        if things:
            self._watched[train] = things

    def tell(self, train: Train, event: str, values: dict[str, Any]) -> None:
        if train.values["state"] == "left":
            del self.trains[train.name]
        self._trace.record(None, "train", {"train": train.name, "event": event, "values": values})
        if event == "stops" and (other := self._opposing(train)):
            text = f"trains {other.name} and {train.name} face each other on one track, and neither can go on"
            self._trace.record(None, "diagnostic", {"name": "deadlock", "text": text, "requirement": None})

    def has_moved(self, train: Train) -> None:
        self._wake(self._watchers.get(train, ()))

    def report(self, accident: Accident) -> None:
        self.on_accident(accident)

    def _opposing(self, train: Train) -> Train | None:
        """Return a waiting train that faces this one, with no point between them at which they could part."""
        if train.values["before"] == NOTHING:
            return None
        for stretch in self.track.way_from(train.head):
            for other in self._on_track[stretch.track]:
                track, at, forward = other.head
                is_ahead = track == stretch.track and stretch.distance_to(at) >= stretch.distance
                if is_ahead and forward != stretch.forward and other.values["before"] != NOTHING:
                    return other
            if self._layout.end_ahead(stretch.track, stretch.forward).point:
                break
        return None

    # Waking the drivers

    def _on_record(self, record: Record) -> None:
        if record.kind == "operator" and record.data["action"] == "set_route":
            self.track.note_request(record.data["arguments"])
        elif self.trains and record.kind in ("state", "action") and record.element:
            self._wake(self._watchers.get(record.element, ()))

    def _wake(self, trains: Iterable[Train]) -> None:
        """The element that has written the record is still at work, so the drivers look a moment later."""
        self._to_wake.update(dict.fromkeys(trains))
        if (self._to_wake or self._queues) and not self._is_wake_due:
            self._is_wake_due = True
            self.agenda.call_later(0, self._wake_now)

    def _wake_now(self) -> None:
        trains, self._to_wake, self._is_wake_due = self._to_wake, {}, False
        for train in trains:
            train.check_points_under()
            train.plan()
        for at in list(self._queues):
            self._admit(at)

    # Entering

    def _admit(self, at: str) -> None:
        queue = self._queues[at]
        while queue:
            train = queue[0].train
            if train.values["state"] != "left":
                start = self._start_of(at, queue[0])
                if start is None or not self._is_free(start.needed):
                    return
                train.values |= {"state": "running", "before": NOTHING}
                self._trace.record(
                    None,
                    "train",
                    {"train": train.name, "event": "enters", "values": dict(train.values), "at": at},
                )
                train.enter(start.tracks, start.head, is_running=at in self._layout.ends)
            queue.popleft()
        del self._queues[at]

    def _start_of(self, at: str, waiting: _Waiting) -> _Start | None:
        """Return None while blades under the train lie nowhere. Raises TrafficError if it can never fit."""
        if at in self._layout.ends:
            way = self.track.way_to_signal(self._layout.ends[at], NO_AUTHORITY, only_at_stop=False)
            # It starts outside, so that it can stop before a signal that stands at the very end.
            return _Start(way[:1], -STOPPING_MARGIN, way)
        track, place, forward = self._layout.location_of(at)
        front = waiting.distance + STOPPING_MARGIN
        reach = front + waiting.train.length
        behind: list[Stretch] = []
        for stretch in self.track.way_from(Location(track, place, not forward)):
            behind.append(stretch)
            if stretch.distance + stretch.length > reach:
                break
        last = behind[-1]
        room, end = last.distance + last.length, self._layout.end_ahead(last.track, last.forward)
        if room <= reach and end.point:
            return None
        if room <= reach and not end.open:
            if waiting.train.name in self.trains:  # The blades have moved since it was dispatched.
                return None
            needs = f"train {waiting.train.name} needs {format_length(reach)}"
            raise TrafficError(f"{needs} before {at}, and there are only {format_length(room)}")
        tracks = [each._replace(forward=not each.forward) for each in reversed(behind)]
        under = [each for each in tracks if each.distance + each.length >= front] or tracks[:1]
        needed = [*behind[:-1], _cut(last, reach)]
        return _Start(under, room - front, needed)

    def _is_free(self, needed: Sequence[Stretch]) -> bool:
        by_track: defaultdict[str, list[Stretch]] = defaultdict(list)
        for stretch in needed:
            by_track[stretch.track].append(stretch)
        return not any(
            _overlap(taken, mine) for taken in self._in_use() for mine in by_track.get(taken.track, ())
        )

    def _in_use(self) -> Iterator[Stretch]:
        """Yield the track that trains are on or may run onto, and the paths of cleared signals."""
        for train in self.trains.values():
            if train.is_on_track:
                yield from train.body()
                yield from train.way_ahead()
        for signal in self._layout.settings.signals:
            if self._layout.function_of(signal) != "distant" and (
                authority := self.track.authority_from(signal)
            ):
                track, place, forward = self._layout.location_of(signal)
                just_beyond = Location(track, place + (1 if forward else -1), forward)
                yield from self.track.way_to_signal(just_beyond, authority, only_at_stop=False)


def _cut(stretch: Stretch, distance: int) -> Stretch:
    length = min(stretch.length, distance - stretch.distance)
    return stretch._replace(end=stretch.start + (length if stretch.forward else -length))


def _overlap(first: Stretch, second: Stretch) -> bool:
    low = max(min(first.start, first.end), min(second.start, second.end))
    high = min(max(first.start, first.end), max(second.start, second.end))
    # A signal at the very end of the track leaves no length, and a train there still needs that place.
    return low < high or (low == high and second.length == 0)
