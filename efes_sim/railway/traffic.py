"""All trains of a run: it lets them enter, wakes their drivers, and traces what they do."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

from efes_sim.base.agenda import Agenda
from efes_sim.base.trace import Record, Trace
from efes_sim.railway.driver import TrackAhead
from efes_sim.railway.entrance import Entrances, NoRoomError
from efes_sim.railway.occupancy import Occupancy
from efes_sim.railway.train import NOTHING, Accident, DispatchSettings, Train
from efes_sim.railway.true_track import TrueTrack

MOST_TRAINS = 1000
MOST_REMEMBERED = 10_000
"""So many trains that have left keep their variables."""

_Watcher = TypeVar("_Watcher")


class TrafficError(Exception):
    """An order cannot be carried out. The message says why."""


class _Waiting(NamedTuple):
    """A train that is still to enter."""

    train: Train
    distance: int


class _Watchers(Generic[_Watcher]):
    """Who waits for a change of what. Those of one thing keep their order, so that runs repeat."""

    def __init__(self) -> None:
        self._things: dict[_Watcher, set[Hashable]] = {}
        self._by_thing: dict[Hashable, dict[_Watcher, None]] = {}

    def of(self, thing: Hashable) -> Iterable[_Watcher]:
        return self._by_thing.get(thing, ())

    def watch(self, watcher: _Watcher, things: set[Hashable]) -> None:
        before = self._things.pop(watcher, set())
        for thing in before - things:
            del self._by_thing[thing][watcher]
            if not self._by_thing[thing]:
                del self._by_thing[thing]
        for thing in things - before:
            self._by_thing.setdefault(thing, {})[watcher] = None
        if things:
            self._things[watcher] = things


class Traffic:
    """The trains on a layout. Steps give it orders, and the trace tells it when elements change."""

    def __init__(self, track: TrueTrack, agenda: Agenda, trace: Trace) -> None:
        self.track = track
        self.agenda = agenda
        self.occupancy: Occupancy[Train] = Occupancy(track.layout)
        self.trains: dict[str, Train] = {}
        """Those that have not left."""
        self.on_accident: Callable[[Accident], object] = lambda accident: None
        self._trace = trace
        self._entrances = Entrances(track, self.occupancy)
        self._left: dict[str, Mapping[str, str]] = {}
        # By the open end or signal at which they are to enter.
        self._queues: dict[str, deque[_Waiting]] = {}
        self._queued_at: dict[Train, str] = {}
        self._told_to_pass: dict[Train, None] = {}
        self._phases: dict[Train, Hashable] = {}
        self._drivers: _Watchers[Train] = _Watchers()
        self._places: _Watchers[str] = _Watchers()
        self._drivers_to_wake: dict[Train, None] = {}
        self._places_to_wake: dict[str, None] = {}
        trace.listen(self._on_record)

    def values(self, name: str) -> dict[str, str]:
        """Return a train's variables. One that was never dispatched has none."""
        return dict(self.trains[name].values if name in self.trains else self._left.get(name, {}))

    def dispatch(self, name: str, at: str, settings: DispatchSettings, distance: int = 0) -> None:
        """Let a train enter at an open end, or put it `distance` before a signal, as soon as that is safe."""
        if name in self.trains:
            raise TrafficError(f"train {name} has not left yet. Give the new train another name")
        if len(self.trains) >= MOST_TRAINS:
            raise TrafficError(f"the limit is {MOST_TRAINS:,} trains at once")
        train = Train(name, settings, self)
        try:
            self._entrances.start_at(at, train, distance, set())
        except NoRoomError as error:
            raise TrafficError(f"{error}. Give it a shorter length") from None
        self._left.pop(name, None)
        self.trains[name], self._queued_at[train] = train, at
        self._queues.setdefault(at, deque()).append(_Waiting(train, distance))
        self._admit(at)
        if train in self._queued_at:
            train.values["before"] = at
            self.tell(train, "waits to enter", dict(train.values))

    def order(self, name: str, action: str) -> None:
        """Carry out `hold`, `resume`, `reverse`, `remove` or `pass_at_stop`."""
        train = self.trains.get(name)
        if train is None and name not in self._left:
            raise TrafficError(f"no train {name} has been dispatched")
        # When a train leaves or crashes depends on the interlocking, so a late order is no mistake.
        if train is None or (action != "remove" and train.values["state"] == "crashed"):
            return
        self._trace.record(None, "train", {"train": name, "event": f"is told to {action}", "values": {}})
        if action == "pass_at_stop":
            self._told_to_pass[train] = None
        if at := self._queued_at.get(train):
            self._wake(places=[at])
        getattr(train, action)()

    # What a train needs

    def watch(self, train: Train, things: set[Hashable]) -> None:
        self._drivers.watch(train, things)

    def tell(self, train: Train, event: str, values: dict[str, Any]) -> None:
        if train.values["state"] == "left":
            self._forget(train)
        self._trace.record(None, "train", {"train": train.name, "event": event, "values": values})
        if event == "stops" and train.values["before"] != NOTHING:
            self._look_for_deadlock(train)

    def note_position(self, train: Train) -> None:
        if not self._trace.with_positions:
            return
        # A driver looks ahead far more often than the train changes its motion.
        phase = train.phase
        if self._phases.get(train) != phase:
            self._phases[train] = phase
            self._trace.record(None, "position", train.position())

    def has_entered(self, train: Train, track: str) -> None:
        self._wake([*self._drivers.of(TrackAhead(track)), *train.neighbours()])

    def has_moved(self, train: Train, *, concerns_drivers: bool) -> None:
        self._wake(self._drivers.of(train) if concerns_drivers else (), self._places.of(train))

    def report(self, accident: Accident) -> None:
        self.on_accident(accident)

    def _forget(self, train: Train) -> None:
        del self.trains[train.name]
        self._told_to_pass.pop(train, None)
        self._phases.pop(train, None)
        if at := self._queued_at.pop(train, None):
            self._queues[at] = deque(each for each in self._queues[at] if each.train is not train)
        self._left[train.name] = train.values
        if len(self._left) > MOST_REMEMBERED:
            del self._left[next(iter(self._left))]

    def _look_for_deadlock(self, train: Train) -> None:
        other = train.facing_train()
        if other and other.values["before"] != NOTHING:
            text = f"trains {other.name} and {train.name} face each other on one track, and neither can go on"
            self._trace.record(None, "diagnostic", {"name": "deadlock", "text": text, "requirement": None})

    # Waking the drivers

    def _on_record(self, record: Record) -> None:
        if record.kind == "operator" and record.data["action"] == "set_route":
            self.track.note_request(record.data["arguments"])
        elif self.trains and record.kind in ("state", "action") and record.element:
            self._wake(self._drivers.of(record.element), self._places.of(record.element))

    def _wake(self, trains: Iterable[Train] = (), places: Iterable[str] = ()) -> None:
        """Whatever has changed is still at work, so the drivers look a moment later."""
        was_due = bool(self._drivers_to_wake or self._places_to_wake)
        self._drivers_to_wake.update(dict.fromkeys(trains))
        self._places_to_wake.update(dict.fromkeys(places))
        if (self._drivers_to_wake or self._places_to_wake) and not was_due:
            self.agenda.call_later(0, self._wake_now)

    def _wake_now(self) -> None:
        trains, places = self._drivers_to_wake, self._places_to_wake
        self._drivers_to_wake, self._places_to_wake = {}, {}
        for train in trains:
            train.plan()
        for at in places:
            self._admit(at)

    # Entering

    def _admit(self, at: str) -> None:
        queue, seen = self._queues.get(at), set[Hashable]()
        while queue and self._let_in(at, queue[0], seen):
            queue.popleft()
        self._places.watch(at, seen if queue else set())
        if not queue:
            self._queues.pop(at, None)

    def _let_in(self, at: str, waiting: _Waiting, seen: set[Hashable]) -> bool:
        train, start = waiting.train, None
        # It had room at its dispatch, so it waits for the blades to move back.
        with suppress(NoRoomError):
            start = self._entrances.start_at(at, train, waiting.distance, seen)
        self._told_to_pass = {each: None for each in self._told_to_pass if each.may_pass_at_stop}
        if train.is_held or start is None or not self._entrances.is_free(start, self._told_to_pass, seen):
            return False
        del self._queued_at[train]
        self._entrances.note_start(train, start)
        train.values |= {"state": "running", "before": NOTHING}
        values = dict(train.values)
        self._trace.record(
            None, "train", {"train": train.name, "event": "enters", "values": values, "at": at}
        )
        train.enter(start.tracks, start.head, is_running=at in self.track.layout.ends)
        return True
