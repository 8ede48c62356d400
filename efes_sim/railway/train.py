"""One train: where its body is, how its driver runs it, and what its wheels meet.

Theory of operation
-------------------
A train has an odometer, which counts the millimetres that its head has run. Each track under its body is a
`_Piece`, with the reading at which the head entered it. When the head enters a track, all that will happen on
it is put on a heap of `_Mark`s, by the reading at which it is due: the head passes a signal, the third axle
leaves a section, the tail clears the point.

The `Motion` says when the odometer reaches the next mark. One timer waits for that, or for the end of the
phase. The driver plans anew then, and whenever something that it has looked at changes.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Annotated, Any, NamedTuple, Protocol

from pydantic import Field

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.agenda import Agenda, Timer
from efes_sim.base.files import Model
from efes_sim.railway.layout import AXLE_SPACING, DEFAULT_BRAKING, Blades, Interval, Landmark, Location
from efes_sim.railway.motion import Motion, Target, braking_distance, highest_speed, next_motion
from efes_sim.railway.paths import Stretch
from efes_sim.railway.true_track import NO_AUTHORITY, Authority, TrueTrack
from efes_sim.railway.units import METRE, Braking, Length, Speed, metres_a_second

STATES = ("running", "waiting", "left", "crashed")
NOTHING = "none"
STOPPING_MARGIN = 3 * METRE
"""A train stops this far before a signal or a buffer stop."""

_GAP_ON_SIGHT = 10 * METRE
# The driver looks this much further than the braking distance, and looks again when that is used up.
_EXTRA_SIGHT = 500 * METRE
_SHORTEST_PROXIMITY_CHECK = 10 * MILLISECOND


class TrainSettings(Model):
    length: Annotated[Length, Field(ge=METRE, le=10_000 * METRE)] = 100 * METRE
    """From the first axle to the last."""
    axles: Annotated[int, Field(ge=2, le=1000)] | None = None
    """Evenly spaced. Left out: one every 20m, and at least 4."""
    speed: Speed | None = None
    """Its highest speed. Left out: that of the layout."""
    braking: Braking = DEFAULT_BRAKING
    """Its braking rate. It accelerates at the same rate."""


class Accident(NamedTuple):
    """What has happened to a train. The railway rules decide whom to blame."""

    rule: str
    trains: Sequence["Train"]
    text: str
    element: str | None = None
    """The point or level crossing at which it happened."""


class Surroundings(Protocol):
    """What a train needs of the other trains, and whom it tells of its events."""

    agenda: Agenda
    track: TrueTrack

    def on_track(self, track: str) -> dict["Train", None]:
        """Return the trains that are on this track. Each adds and removes itself."""

    def watch(self, train: "Train", things: set["str | Train"]) -> None:
        """Let the train plan anew when one of these elements or trains changes."""

    def tell(self, train: "Train", event: str, values: dict[str, Any]) -> None: ...

    def has_moved(self, train: "Train") -> None: ...

    def report(self, accident: Accident) -> None: ...


class _Order(IntEnum):
    """Of marks at one place. So a train passes a signal before it enters a section, and is never lost."""

    SIGNAL = 0
    TRACK_END = 1
    OBSTACLE = 2
    AXLE_IN = 3
    AXLE_OUT = 4
    TAIL = 5


class _Mark(NamedTuple):
    odometer: int
    order: _Order
    number: int
    call: Callable[[], object]


class _Piece(NamedTuple):
    """A track under the train. `origin` is the odometer reading at which the head entered it."""

    track: str
    forward: bool
    origin: int
    length: int

    def reading(self, at: int) -> int:
        return self.origin + (at if self.forward else self.length - at)

    def place(self, reading: int) -> int:
        return reading - self.origin if self.forward else self.length - (reading - self.origin)


class Train:
    """A train, from its dispatch until it has left. `values` are the variables that a scenario can expect."""

    def __init__(self, name: str, settings: TrainSettings, surroundings: Surroundings) -> None:
        self.name = name
        self.length = settings.length
        self.values = {"state": "waiting", "before": NOTHING, "passed": NOTHING}
        self.authority: Authority = NO_AUTHORITY
        self.may_pass_at_stop = False
        self._around = surroundings
        self._agenda = surroundings.agenda
        self._track = surroundings.track
        self._layout = layout = surroundings.track.layout
        axles = settings.axles or max(4, math.ceil(self.length / AXLE_SPACING) + 1)
        self._axle_offsets = [round(axle * self.length / (axles - 1)) for axle in range(axles)]
        self._top_speed = metres_a_second(min(settings.speed or math.inf, layout.settings.speed))
        self._rate = settings.braking
        self._motion = Motion(self._agenda.now, 0)
        self._timer = Timer(self._agenda, self._advance)
        self._pieces: deque[_Piece] = deque()
        self._marks: list[_Mark] = []
        self._numbers = count()
        # By axle and section: on how many stretches of the section the axle is. Two at a joint.
        self._inside: Counter[tuple[int, str]] = Counter()
        # The points and derailers under the body: the element, and its position when the head got there.
        self._points_under: dict[str, tuple[str, str | None]] = {}
        # The signals and markers on the head's track that it has passed.
        self._signs_passed: set[str] = set()
        self._is_held = self._will_reverse = self._needs_plan = self._stops_before_a_train = False
        self._told_others_at = -1
        self._stops_before = NOTHING

    # Where it is

    @property
    def is_on_track(self) -> bool:
        return bool(self._pieces)

    @property
    def odometer(self) -> int:
        return round(self._motion.distance_at(self._agenda.now) * METRE)

    @property
    def speed(self) -> float:
        return self._motion.speed_at(self._agenda.now)

    @property
    def braking_distance(self) -> int:
        return round(braking_distance(self.speed, self._rate) * METRE)

    @property
    def head(self) -> Location:
        """Its `at` is beyond the track while the head is outside the layout."""
        piece = self._pieces[-1]
        return Location(piece.track, piece.place(self.odometer), piece.forward)

    @property
    def sections(self) -> list[str]:
        """The sections that have one of its axles."""
        return list(dict.fromkeys(section for _, section in self._inside))

    def body(self) -> Iterator[Stretch]:
        """Yield the parts of track that it covers, from its tail to its head."""
        head = self.odometer
        for piece in self._pieces:
            rear, front = max(head - self.length, piece.origin), min(head, piece.origin + piece.length)
            if rear <= front:
                yield Stretch(piece.track, piece.place(rear), piece.place(front), piece.forward, rear - head)

    def way_ahead(self) -> list[Stretch]:
        """Return the track that it may yet run over: to a signal at stop before which it can stop."""
        if not self._pieces or self.values["state"] == "crashed":
            return []
        way = self._track.way_to_signal(self.head, self.authority, only_at_stop=True)
        reach = self.braking_distance
        if self.may_pass_at_stop or reach > way[-1].distance + way[-1].length:
            beyond = way[-1].end + (1 if way[-1].forward else -1)
            start = Location(way[-1].track, beyond, way[-1].forward)
            way += self._track.way_to_signal(start, NO_AUTHORITY, only_at_stop=True)
        return way

    def distance_to(self, signal: str) -> int | None:
        """Return how far ahead a signal is, if the blades lead there and no signal at stop is in between."""
        place = self._layout.location_of(signal)
        for stretch in self.way_ahead():
            if (stretch.track, stretch.forward) == (place.track, place.forward):
                distance = stretch.distance_to(place.at)
                if stretch.distance <= distance <= stretch.distance + stretch.length:
                    return None if distance == 0 and signal in self._signs_passed else distance
        return None

    def call_at(self, odometer: int, callback: Callable[[], object]) -> None:
        """Call back when the odometer reads this, unless the train is reversed or removed before."""
        self._mark(odometer, _Order.TAIL, callback)
        self._book()

    # What can be done to it

    def enter(self, way: Sequence[Stretch], head: int, *, is_running: bool) -> None:
        """Put it on these whole tracks, with its head so far from the start of the first."""
        pieces, origin = [], 0
        for stretch in way:
            pieces.append(
                _Piece(stretch.track, stretch.forward, origin, self._layout.tracks[stretch.track].length)
            )
            origin += pieces[-1].length
        self._lay(pieces, head)
        if is_running and not self._is_held:
            speed = highest_speed(self._limit(), self._look_ahead(), self._rate)
            self._motion = self._motion._replace(speed=speed)
        self._plan()

    def hold(self) -> None:
        self._is_held = True
        self.plan()

    def resume(self) -> None:
        self._is_held = False
        self.plan()

    def pass_at_stop(self) -> None:
        self.may_pass_at_stop = True
        self.resume()

    def reverse(self) -> None:
        """Stop, and then run the other way."""
        self._will_reverse = True
        self.plan()

    def remove(self) -> None:
        """Take it off the track. Its axles are counted out, so its sections become vacant."""
        forward = self._pieces[-1].forward if self._pieces else True
        for _, section in list(self._inside):
            self._detect(section, forward, is_entering=False)
        self._inside.clear()
        self._end("removed")

    def crash(self) -> None:
        self._motion = Motion(self._agenda.now, self.odometer / METRE)
        self._marks.clear()
        self._timer.cancel()
        self._around.watch(self, set())
        self._publish("crashed", state="crashed", before=NOTHING)

    def plan(self) -> None:
        """Let the driver look ahead again."""
        self._needs_plan = True
        self._advance()

    def check_points_under(self) -> None:
        for name, (element, position) in list(self._points_under.items()):
            if position is not None and self._track.field.true_state(element) != position:
                self._points_under[name] = element, None
                text = f"point {name} moved under train {self.name}"
                self._have_accident("point_moved_under_train", text, element)

    # Running

    def _advance(self) -> None:
        """Do all that is due by now."""
        now = self._agenda.now
        while self._is_running and self._marks and self._is_due(self._marks[0]):
            mark = heappop(self._marks)
            self._needs_plan |= mark.order not in (_Order.AXLE_IN, _Order.AXLE_OUT)
            mark.call()
        if self._is_running:
            self._check_for_collision()
        if not self._is_running:
            return
        end = self._motion.end
        if self._needs_plan or (end is not None and end <= now) or self._stops_before_a_train:
            self._plan()
        else:
            self._book()

    def _is_due(self, mark: _Mark) -> bool:
        due = self._motion.time_at(mark.odometer / METRE)
        return due is not None and due <= self._agenda.now

    @property
    def _is_running(self) -> bool:
        return bool(self._pieces) and self.values["state"] != "crashed"

    def _plan(self) -> None:
        self._needs_plan = False
        now, before = self._agenda.now, self._motion
        if self._will_reverse and self.speed == 0:
            self._turn()
            if not self._pieces:
                return
        targets = self._look_ahead()
        limit = 0 if self._is_held or self._will_reverse else self._limit()
        self._motion = next_motion(now, self._motion.distance_at(now), self.speed, limit, targets, self._rate)
        if self._motion.is_standing:
            self._publish("stops", state="waiting", before=self._stops_before if limit else NOTHING)
        else:
            self._publish("starts", state="running", before=NOTHING)
        self._book()
        # Only once in an instant, or two trains that watch each other would never let time pass.
        if not (before.is_standing and self._motion.is_standing) and self._told_others_at != now:
            self._told_others_at = now
            self._around.has_moved(self)

    def _book(self) -> None:
        motion = self._motion
        times = [motion.end, motion.time_at(self._marks[0].odometer / METRE) if self._marks else None]
        if not motion.is_standing and (ahead := self._nearest_train()):
            # Both may run at full speed towards each other, and are looked at again before they can touch.
            closing_speed = 2 * metres_a_second(self._layout.settings.speed) * METRE
            times.append(
                self._agenda.now + max(_SHORTEST_PROXIMITY_CHECK, round(ahead[0] / closing_speed * SECOND))
            )
        self._timer.set(min((time for time in times if time is not None), default=None))

    def _limit(self) -> float:
        return min(self._top_speed, *(self._layout.speed_on(piece.track) for piece in self._pieces))

    def _look_ahead(self) -> list[Target]:
        """Return the speeds to keep ahead, up to the first reason to stop or the end of sight."""
        sight = round(braking_distance(self._top_speed, self._rate) * METRE) + _EXTRA_SIGHT
        seen: set[str | Train] = {element for element, _ in self._points_under.values()}
        targets: list[Target] = []
        stop, self._stops_before, self._stops_before_a_train = sight, NOTHING, False
        for distance, what in self._things_ahead(sight, targets, seen):
            stop = distance
            self._stops_before_a_train = isinstance(what, Train)
            self._stops_before = what if isinstance(what, str) else what.name
            break
        self._around.watch(self, seen)
        if self._stops_before == NOTHING:
            # It is no place to stop at. The phase ends where braking would begin, and the driver looks again.
            return [*targets, Target(sight / METRE, 0)]
        return [*targets, Target(stop / METRE, 0)]

    def _things_ahead(
        self, sight: int, limits: list[Target], seen: "set[str | Train]"
    ) -> Iterator[tuple[int, "str | Train"]]:
        """Yield where to stop, and before what. Collect the speed limits, and all that was looked at."""
        track, authority, may_pass = self._track, self.authority, self.may_pass_at_stop
        for number, stretch in enumerate(track.way_from(self.head)):
            if stretch.distance > sight:
                return
            if number:
                limits.append(Target(stretch.distance / METRE, self._layout.speed_on(stretch.track)))
            others = sorted(self._trains_on(stretch), key=lambda found: found[0])
            for mark in (*track.signs_on(stretch), None):
                distance = stretch.distance_to(stretch.end if mark is None else mark.at)
                if authority.is_on_sight and others and others[0][0] <= distance + _GAP_ON_SIGHT:
                    gap, other, is_opposing = others[0]
                    seen.add(other)
                    # Each of two trains that run towards each other takes half of the gap.
                    share = gap // 2 if is_opposing and other.speed else gap
                    if mark is None or share - _GAP_ON_SIGHT < distance - STOPPING_MARGIN:
                        yield share - _GAP_ON_SIGHT, other
                if mark is None or not track.concerns(mark.name, authority):
                    continue
                if number == 0 and mark.name in self._signs_passed:
                    continue
                seen.add(mark.name)
                following = track.authority_from(mark.name)
                if following is None and not may_pass:
                    yield distance - STOPPING_MARGIN, mark.name
                authority, may_pass = following or _PASSED_AT_STOP, may_pass and following is not None
            end = self._layout.end_ahead(stretch.track, stretch.forward)
            if end.buffer:
                yield stretch.distance_to(stretch.end) - STOPPING_MARGIN, end.buffer
            if end.point and (element := self._layout.blades[end.point].element):
                seen.add(element)

    def _trains_on(self, stretch: Stretch) -> Iterator[tuple[int, "Train", bool]]:
        """Yield the distance to each other train on the rest of this track, and whether it faces this one."""
        for other in self._around.on_track(stretch.track):
            for part in other.body() if other is not self else ():
                if part.track == stretch.track:
                    near, far = sorted(map(stretch.distance_to, (part.start, part.end)))
                    if far >= stretch.distance:
                        yield max(near, stretch.distance), other, part.forward != stretch.forward

    def _nearest_train(self) -> tuple[int, "Train", bool] | None:
        """Return the train that is next ahead on the head's track."""
        if len(self._around.on_track(self._pieces[-1].track)) < 2:
            return None
        return min(
            self._trains_on(next(self._track.way_from(self.head))), key=lambda found: found[0], default=None
        )

    def _check_for_collision(self) -> None:
        if self._motion.is_standing or not (ahead := self._nearest_train()) or ahead[0] > 0:
            return
        _, other, is_opposing = ahead
        if is_opposing:
            text = f"trains {self.name} and {other.name} collided head-on"
        else:
            text = f"train {self.name} ran into the rear of train {other.name}"
        self._have_accident("collision", f"{text} {self._whereabouts()}", other=other)

    def _whereabouts(self) -> str:
        track, at, _ = self.head
        sections = self._layout.sections_at(track, at)
        return f"in section {sections[0]}" if sections else f"on track {track}"

    def _have_accident(
        self,
        rule: str,
        text: str,
        element: str | None = None,
        other: "Train | None" = None,
        *,
        stops: bool = True,
    ) -> None:
        trains = [self, other] if other else [self]
        self._around.report(Accident(rule, trains, text, element))
        for train in trains if stops else ():
            train.crash()

    def _publish(self, event: str, **values: str) -> None:
        changes = {name: value for name, value in values.items() if self.values[name] != value}
        if changes or event not in ("starts", "stops"):
            self.values.update(changes)
            self._around.tell(self, event, changes)

    def _end(self, event: str) -> None:
        self._motion = Motion(self._agenda.now, self.odometer / METRE)
        while self._pieces:
            self._leave_track()
        self._marks.clear()
        self._points_under.clear()
        self._timer.cancel()
        self._around.watch(self, set())
        self._publish(event, state="left", before=NOTHING)
        self._around.has_moved(self)

    # The marks

    def _turn(self) -> None:
        head = self.odometer
        # The tail becomes the head, at the same reading.
        turned = [
            piece._replace(
                forward=not piece.forward, origin=2 * head - self.length - piece.origin - piece.length
            )
            for piece in reversed(self._pieces)
        ]
        self._will_reverse = self.may_pass_at_stop = self._is_held = False
        self.authority = NO_AUTHORITY
        self._publish("reverses")
        self._lay(turned, head)

    def _lay(self, pieces: Sequence[_Piece], head: int) -> None:
        """Stand on these pieces, and tell the detectors of each axle that has come or gone."""
        before = Counter(section for _, section in self._inside)
        self._motion = Motion(self._agenda.now, head / METRE)
        self._marks.clear()
        self._inside.clear()
        self._points_under.clear()
        self._pieces.clear()
        for piece in pieces:
            if self._pieces and (point := self._layout.end_ahead(*self._pieces[-1][:2]).point):
                self._cover(point, self._layout.blades[point].element, piece.origin)
            self._add_piece(piece, after=head)
        self._mark_track_end()
        after = Counter(section for _, section in self._inside)
        for is_entering, change in ((True, after - before), (False, before - after)):
            for section in change.elements():
                self._detect(section, pieces[-1].forward, is_entering=is_entering)
        if head - self.length >= pieces[-1].origin + pieces[-1].length:
            self._end("leaves")

    def _mark(self, odometer: int, order: _Order, call: Callable[[], object]) -> None:
        heappush(self._marks, _Mark(odometer, order, next(self._numbers), call))

    def _add_piece(self, piece: _Piece, after: int) -> None:
        """Mark all that happens on a track once the odometer is beyond `after`."""

        def mark(odometer: int, order: _Order, call: Callable[..., object], *arguments: object) -> None:
            if odometer > after:
                self._mark(odometer, order, partial(call, *arguments))

        self._pieces.append(piece)
        self._around.on_track(piece.track)[self] = None
        self._signs_passed = set()
        for section, low, high in self._layout.sections[piece.track]:
            near, far = sorted(map(piece.reading, (low, high)))
            for axle, offset in enumerate(self._axle_offsets):
                if near + offset <= after < far + offset:
                    self._inside[axle, section] += 1
                mark(near + offset, _Order.AXLE_IN, self._count, axle, section, piece.forward, 1)
                mark(far + offset, _Order.AXLE_OUT, self._count, axle, section, piece.forward, -1)
        for landmark in self._layout.landmarks[piece.track]:
            reading = piece.reading(landmark.at)
            if landmark.kind == "detection_point":
                for offset in self._axle_offsets:
                    mark(reading + offset, _Order.AXLE_IN, self._detect, landmark.name, piece.forward, True)
            elif landmark.forward is piece.forward and reading <= after:
                self._signs_passed.add(landmark.name)
            elif landmark.forward is piece.forward:
                mark(reading, _Order.SIGNAL, self._pass_sign, landmark.name)
            elif landmark.kind == "derailer" and reading <= after < reading + self.length:
                self._cover(landmark.name, self._derailer_element(landmark.name), reading)
            elif landmark.kind in ("derailer", "level_crossing"):
                mark(reading, _Order.OBSTACLE, self._meet, landmark, reading)
        for side, zone in self._layout.fouling[piece.track]:
            mark(min(map(piece.reading, zone[1:])), _Order.OBSTACLE, self._check_flank, side, zone)
        self._mark(piece.origin + piece.length + self.length, _Order.TAIL, self._clear_track)

    def _mark_track_end(self) -> None:
        piece = self._pieces[-1]
        self._mark(piece.origin + piece.length, _Order.TRACK_END, self._reach_track_end)

    def _reach_track_end(self) -> None:
        piece = self._pieces[-1]
        end, reading = self._layout.end_ahead(piece.track, piece.forward), piece.origin + piece.length
        way = self._track.onward(piece.track, piece.forward)
        if end.buffer:
            self._have_accident("buffer_overrun", f"train {self.name} ran into the buffer stop {end.buffer}")
        elif end.point and way is None:
            text = f"train {self.name} derailed at the facing point {end.point}, which was in no end position"
            self._have_accident("derailment", text, self._layout.blades[end.point].element)
        elif way:
            if end.point:
                self._run_over(self._layout.blades[end.point], end.leg, reading)
            self._add_piece(
                _Piece(way.track, way.forward, reading, self._layout.tracks[way.track].length), reading - 1
            )
            self._mark_track_end()

    def _run_over(self, blades: Blades, leg: str | None, reading: int) -> None:
        # The crew sets a hand-worked point for a trailing move, and sets it back.
        if leg == "toe" or blades.settings.worked == "by_hand" or self._track.lie(blades) == leg:
            self._cover(blades.name, blades.element, reading)
            return
        text = (
            f"train {self.name} ran through point {blades.name} from its {leg} leg, for which it was not set"
        )
        self._have_accident("run_through", text, blades.element, stops=False)
        if blades.element and hasattr(self._track.field.type_of(blades.element), "trail"):
            for name, (element, _) in self._points_under.items():
                if element == blades.element:
                    self._points_under[name] = element, None
            self._track.field.act(blades.element, "trail", {})

    def _cover(self, name: str, element: str | None, reading: int) -> None:
        if element:
            self._points_under[name] = element, self._track.field.true_state(element)
            self._mark(reading + self.length, _Order.TAIL, partial(self._points_under.pop, name, None))

    def _derailer_element(self, name: str) -> str:
        return self._layout.settings.derailers[name].element or name

    def _meet(self, landmark: Landmark, reading: int) -> None:
        name, true_state = landmark.name, self._track.field.true_state
        if landmark.kind == "level_crossing":
            if true_state(name) != "protected":
                text = f"train {self.name} entered level crossing {name} while it was not protected"
                self._have_accident("open_crossing", text, name, stops=False)
            return
        element = self._derailer_element(name)
        if true_state(element) in (None, self._layout.settings.derailers[name].derails_in):
            self._have_accident("derailment", f"train {self.name} derailed at derailer {name}", element)
        else:
            self._cover(name, element, reading)

    def _check_flank(self, side: int, zone: Interval) -> None:
        for track, (_, low, high) in self._track.fouling_zones[zone.name, 1 - side]:
            for other in self._around.on_track(track):
                parts = (sorted((part.start, part.end)) for part in other.body() if part.track == track)
                if (
                    other is not self
                    and zone.low < zone.high
                    and any(max(low, a) < min(high, b) for a, b in parts)
                ):
                    what = "point" if zone.name in self._layout.blades else "diamond"
                    text = f"train {self.name} ran into the flank of train {other.name} at {what} {zone.name}"
                    self._have_accident("collision", text, other=other)
                    return

    def _pass_sign(self, name: str) -> None:
        self._signs_passed.add(name)
        if not self._track.concerns(name, self.authority):
            return
        if following := self._track.authority_from(name):
            self.authority, event = following, "passes"
        elif self.may_pass_at_stop:
            self.authority, self.may_pass_at_stop, event = _PASSED_AT_STOP, False, "passes at stop"
        else:
            self.authority, self._is_held, event = NO_AUTHORITY, True, "overruns"
        self.values["passed"] = name
        self._around.tell(self, event, {"passed": name})

    def _count(self, axle: int, section: str, forward: bool, step: int) -> None:
        depth = self._inside[axle, section] + step
        self._inside[axle, section] = depth
        if depth == 0:
            del self._inside[axle, section]
        if depth == (1 if step > 0 else 0):
            self._detect(section, forward, is_entering=step > 0)

    def _detect(self, name: str, forward: bool, is_entering: bool) -> None:
        actions = self._track.field.type_of(name).axle_actions[
            "reference" if forward else "against_reference"
        ]
        if call := actions.on_entry if is_entering else actions.on_exit:
            self._track.field.act(name, *call)

    def _clear_track(self) -> None:
        if len(self._pieces) > 1:
            self._leave_track()
        else:
            self._end("leaves")

    def _leave_track(self) -> None:
        track = self._pieces.popleft().track
        if all(piece.track != track for piece in self._pieces):
            self._around.on_track(track).pop(self, None)


_PASSED_AT_STOP = Authority(is_on_sight=False, obeys_shunt_signals=False)
