"""One train: its orders, its motion in time, and what it tells the others.

The `Body` has marks on the odometer, and the `Motion` says when the next one is reached. One timer waits for
that, for the end of the phase, or for the moment of touching the train ahead. The `Driver` looks ahead anew
at the end of a phase, and whenever something that it has seen changes.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Annotated, Any, NamedTuple, Protocol

from pydantic import AfterValidator, Field

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda, Timer
from efes_sim.base.files import Model
from efes_sim.base.trace.data import PositionData
from efes_sim.railway.body import Body
from efes_sim.railway.driver import Driver
from efes_sim.railway.layout import AXLE_SPACING, DEFAULT_BRAKING, Location
from efes_sim.railway.motion import Motion, braking_distance, highest_speed, next_motion, time_to_cover
from efes_sim.railway.occupancy import Occupancy
from efes_sim.railway.paths import Stretch
from efes_sim.railway.true_track import NO_AUTHORITY, TrueTrack
from efes_sim.railway.units import METRE, Braking, Length, Speed, format_length, metres_a_second

STATES = ("running", "waiting", "left", "crashed")
NOTHING = "none"

_SURVIVED = ("run_through", "open_crossing")
# How often a driver on sight looks at a moving train that holds its own train up.
_GLANCE = SECOND
# In millimetres. It is far above the rounding of a float, and far below any distance in a layout.
_TOUCHING = 0.001


def _train_length(length: int) -> int:
    if not METRE <= length <= 10_000 * METRE:
        raise ValueError(f"a train is from 1m to 10km long, but this is {format_length(length)}")
    return length


class DispatchSettings(Model):
    length: Annotated[Length, AfterValidator(_train_length)] = 100 * METRE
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
    occupancy: Occupancy["Train"]

    def watch(self, train: "Train", things: set[Hashable]) -> None:
        """Let the train plan anew when one of these elements, trains or tracks changes."""

    def tell(self, train: "Train", event: str, values: dict[str, Any]) -> None: ...

    def note_position(self, train: "Train") -> None:
        """The train may have begun another phase of its motion, or have come onto another track."""

    def has_entered(self, train: "Train", track: str) -> None:
        """The train has come onto a track, where others may now see it."""

    def has_moved(self, train: "Train", *, concerns_drivers: bool) -> None:
        """A driver is concerned only if the train does not go on as before."""

    def report(self, accident: Accident) -> None: ...


class Train:
    """A train, from its dispatch until it has left. `values` are the variables that a scenario can expect."""

    def __init__(self, name: str, settings: DispatchSettings, surroundings: Surroundings) -> None:
        self.name = name
        self.length = settings.length
        self.values = {"state": "waiting", "before": NOTHING, "passed": NOTHING}
        self.is_held = False
        self._around = surroundings
        self._agenda = surroundings.agenda
        self._layout = layout = surroundings.track.layout
        self._top_speed = metres_a_second(min(settings.speed or math.inf, layout.settings.speed))
        self._rate = settings.braking
        self.longest_braking_distance = math.ceil(braking_distance(self._top_speed, self._rate) * METRE)
        axles = settings.axles or max(4, math.ceil(self.length / AXLE_SPACING) + 1)
        self._body = Body(self, axles, surroundings.track, surroundings.occupancy)
        self._driver = Driver(self, self._body, surroundings.track, surroundings.occupancy)
        self._motion = Motion(self._agenda.now, 0)
        self._timer = Timer(self._agenda, self._advance)
        self._next_plan: int | None = None
        self._will_reverse = False
        self._told_drivers_at = -1

    # Where it is

    @property
    def is_on_track(self) -> bool:
        return bool(self._body.pieces)

    @property
    def is_moving(self) -> bool:
        """Also in the instant in which it starts."""
        return not self._motion.is_standing

    @property
    def may_pass_at_stop(self) -> bool:
        return self._driver.may_pass_at_stop

    @property
    def exact_odometer(self) -> float:
        return self._motion.distance_at(self._agenda.now) * METRE

    @property
    def odometer(self) -> int:
        """The millimetres that it has run. It also counts up after the train has reversed."""
        return round(self.exact_odometer)

    @property
    def speed(self) -> float:
        return self._motion.speed_at(self._agenda.now)

    @property
    def braking_distance(self) -> int:
        return round(braking_distance(self.speed, self._rate) * METRE)

    @property
    def head(self) -> Location:
        return self._body.head

    @property
    def sections(self) -> list[str]:
        """The sections that have one of its axles."""
        return self._body.sections

    def body(self) -> list[Stretch]:
        """Return the parts of track that it covers, from its tail to its head."""
        return [piece.covered() for piece in self._body.pieces if piece.is_listed]

    @property
    def phase(self) -> Hashable:
        """It stays the same for as long as one `position` tells where the train is."""
        piece = self._body.pieces[-1]
        return piece.track, piece.forward, piece.origin, self._motion.acceleration, self.is_moving

    def position(self) -> PositionData:
        pieces = self._body.pieces
        return {
            "train": self.name,
            "tracks": [piece.track for piece in pieces],
            "forward": [piece.forward for piece in pieces],
            "head": (self.odometer - pieces[0].origin) / METRE,
            "length": self.length / METRE,
            "speed": round(float(self.speed), 4),
            "acceleration": float(self._motion.acceleration),
        }

    def way_ahead(self) -> list[Stretch]:
        """Return the track that it may yet run over: to a signal at stop before which it can stop."""
        return self._driver.way_ahead() if self._can_run else []

    def distance_to(self, signal: str) -> int | None:
        """Return how far ahead a signal is, if it is on the `way_ahead`."""
        place = self._layout.location_of(signal)
        for stretch in self.way_ahead():
            if (stretch.track, stretch.forward) == (place.track, place.forward):
                distance = stretch.distance_to(place.at)
                if stretch.distance <= distance <= stretch.distance_to(stretch.end):
                    return None if stretch.distance == 0 and signal in self._body.signs_passed else distance
        return None

    def facing_train(self) -> "Train | None":
        """Return the next train ahead, if it faces this one and there is no point between the two."""
        for number, stretch in enumerate(self._around.track.way_from(self.head)):
            if found := self._around.occupancy.next_on(stretch, None if number else self._body.pieces[-1]):
                return found.train if found.is_opposing else None
            if self._layout.end_ahead(stretch.track, stretch.forward).point:
                break
        return None

    def call_at(self, odometer: int, callback: Callable[[], object]) -> None:
        """Call back when the odometer reads this, unless the train is reversed or removed before."""
        self._body.call_at(odometer, callback)
        self._book()

    # What can be done to it

    def enter(self, tracks: Sequence[Stretch], head: int, *, is_running: bool) -> None:
        """Put it on these whole tracks, with its head so far from the start of the first."""
        self._motion = Motion(self._agenda.now, head / METRE)
        self._body.put(tracks, head)
        for stretch in self.body():
            self._around.has_entered(self, stretch.track)
        if is_running and not self._will_reverse:
            speed = highest_speed(self._limit(), self._driver.look_ahead().targets, self._rate)
            self._motion = self._motion._replace(speed=speed)
        self._plan()

    def hold(self) -> None:
        self.is_held = True
        self.plan()

    def resume(self) -> None:
        self.is_held = False
        self.plan()

    def pass_at_stop(self) -> None:
        self._driver.may_pass_at_stop = True
        self.resume()

    def reverse(self) -> None:
        """Stop, and then run the other way."""
        self._will_reverse = True
        self.resume()

    def remove(self) -> None:
        """Take it off the track. Its axles are counted out, so its sections become vacant."""
        self._end("removed")

    def plan(self) -> None:
        """Let the driver look ahead again."""
        if self._can_run:
            self._body.check_points_under()
        self._next_plan = self._agenda.now
        self._advance()

    # What its body tells it

    def pass_sign(self, name: str) -> None:
        if event := self._driver.pass_sign(name):
            self.is_held |= event == "overruns"
            self.values["passed"] = name
            self._around.tell(self, event, {"passed": name})

    def enter_track(self, track: str) -> None:
        self._around.has_entered(self, track)
        self._check_for_collision()

    def neighbours(self) -> list["Train"]:
        return self._body.neighbours()

    def leave(self) -> None:
        self._end("leaves")

    def have_accident(
        self, rule: str, text: str, element: str | None = None, other: "Train | None" = None
    ) -> None:
        trains = [self] if other is None or other is self else [self, other]
        self._around.report(Accident(rule, trains, text, element))
        if rule not in _SURVIVED:
            for train in trains:
                train._crash()

    # Running

    @property
    def _can_run(self) -> bool:
        return self.is_on_track and self.values["state"] != "crashed"

    def _advance(self) -> None:
        """Do all that is due by now."""
        now = self._agenda.now
        while self._can_run and (due := self._time_of_next_mark()) is not None and due <= now:
            mark = self._body.pop_mark()
            if mark.concerns_driver:
                self._next_plan = now
            mark.call()
        if self._can_run:
            self._check_for_collision()
        if not self._can_run:
            return
        if self._next_plan is not None and self._next_plan <= now:
            self._plan()
        else:
            self._book()
            self._around.has_moved(self, concerns_drivers=False)

    def _time_of_next_mark(self) -> int | None:
        mark = self._body.next_mark
        return None if mark is None else self._motion.time_at(mark.odometer / METRE)

    def _plan(self) -> None:
        now, before = self._agenda.now, self._motion
        has_turned = self._will_reverse and self.speed == 0
        if has_turned:
            self._turn()
            if not self.is_on_track:
                return
        view = self._driver.look_ahead()
        self._around.watch(self, view.seen)
        limit = 0 if self.is_held or self._will_reverse else self._limit()
        start = self._motion.distance_at(now)
        self._motion = motion = next_motion(now, start, self.speed, limit, view.targets, self._rate)
        self._next_plan = motion.end
        self._around.note_position(self)
        other = view.stop.sighting if view.stop and limit else None
        is_held_up = motion.is_standing or motion.acceleration < 0
        if other and other.train.is_moving and (is_held_up or other.is_opposing):
            self._next_plan = min(now + _GLANCE, motion.end or now + _GLANCE)
        if motion.is_standing:
            self._publish("stops", state="waiting", before=view.stop.name if view.stop and limit else NOTHING)
        else:
            self._publish("starts", state="running", before=NOTHING)
        self._book()
        has_changed = has_turned or before.is_standing != motion.is_standing
        # Two trains that share the gap between them must plan together. But only once in an instant, or they
        # would never let time pass.
        if other and other.is_opposing and self.is_moving and self._told_drivers_at != now:
            has_changed, self._told_drivers_at = True, now
        self._tell_others(self.neighbours(), concerns_drivers=has_changed)

    def _tell_others(self, neighbours: Iterable["Train"], *, concerns_drivers: bool) -> None:
        for train in neighbours:
            train._book()
        self._around.has_moved(self, concerns_drivers=concerns_drivers)

    def _book(self) -> None:
        if self._can_run:
            times = (self._next_plan, self._time_of_next_mark(), self._time_of_contact())
            self._timer.set(min((time for time in times if time is not None), default=None))

    def _time_of_contact(self) -> int | None:
        """Return when it touches the train ahead, if both go on as they do now."""
        if not self.is_moving or (ahead := self._body.next_train()) is None:
            return None
        if ahead.distance <= _TOUCHING:
            return self._agenda.now
        sign = 1 if ahead.is_opposing else -1
        speed = self.speed + sign * ahead.train.speed
        acceleration = self._motion.acceleration + sign * ahead.train._motion.acceleration
        delay = time_to_cover(ahead.distance / METRE, speed, acceleration)
        return None if delay is None else self._agenda.now + delay

    def _limit(self) -> float:
        return min(self._top_speed, *(self._layout.speed_on(piece.track) for piece in self._body.pieces))

    def _turn(self) -> None:
        self._will_reverse = self._driver.may_pass_at_stop = self.is_held = False
        self._driver.authority = NO_AUTHORITY
        self._publish("reverses")
        if self.body():
            self._motion = Motion(self._agenda.now, self._body.turn() / METRE)
        else:
            self.leave()

    # Its end

    def _check_for_collision(self) -> None:
        if not self.is_moving or (ahead := self._body.next_train()) is None or ahead.distance > _TOUCHING:
            return
        other = ahead.train
        if other is self:
            text = f"train {self.name} ran into its own tail"
        elif ahead.is_opposing:
            text = f"trains {self.name} and {other.name} collided head-on"
        else:
            text = f"train {self.name} ran into the rear of train {other.name}"
        track, at, _ = self.head
        sections = self._layout.sections_at(track, at)
        place = f"in section {sections[0]}" if sections else f"on track {track}"
        self.have_accident("collision", f"{text} {place}", other=other)

    def _crash(self) -> None:
        if self._can_run:
            self._halt()
            self._around.note_position(self)
            self._publish("crashed", state="crashed", before=NOTHING)
            self._tell_others(self.neighbours(), concerns_drivers=True)

    def _end(self, event: str) -> None:
        neighbours = self.neighbours()
        self._halt()
        self._body.remove()
        self._publish(event, state="left", before=NOTHING)
        self._tell_others(neighbours, concerns_drivers=True)

    def _halt(self) -> None:
        self._motion = Motion(self._agenda.now, self._motion.distance_at(self._agenda.now))
        self._timer.cancel()
        self._around.watch(self, set())

    def _publish(self, event: str, **values: str) -> None:
        changes = {name: value for name, value in values.items() if self.values[name] != value}
        if changes or event not in ("starts", "stops"):
            self.values.update(changes)
            self._around.tell(self, event, changes)
