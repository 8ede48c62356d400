"""The body of a train: the track under it, and all that its wheels meet.

Theory of operation
-------------------
A train has an odometer, which counts the millimetres that its head has run. Each track under its body is a
`Piece`, with the reading at which the head entered it. When the head enters a track, all that will happen on
it is put on a heap of `Mark`s, by the reading at which it is due: the head passes a signal, the third axle
leaves a section, the tail clears the point. The body knows no time. The train calls each mark when it is due.

When the train reverses, the tail becomes the head at the same reading, and the marks are made anew. What lay
just behind an axle then lies just ahead of it. So no detector sees a change until the train moves.
"""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import partial
from heapq import heappop, heappush
from itertools import count, pairwise
from typing import Generic, NamedTuple

from efes_sim.railway.layout import Blades, Interval, Landmark, Location
from efes_sim.railway.occupancy import Occupancy, Piece, Sighting
from efes_sim.railway.paths import Stretch
from efes_sim.railway.true_track import TrueTrack
from efes_sim.railway.vehicle import VehicleT


class _Order(IntEnum):
    """Of marks at one place. So a train passes a signal before it enters a section, and is never lost."""

    SIGNAL = 0
    TRACK_END = 1
    OBSTACLE = 2
    AXLE_IN = 3
    AXLE_OUT = 4
    TAIL = 5


class Mark(NamedTuple):
    odometer: int
    order: _Order
    number: int
    call: Callable[[], object]

    @property
    def concerns_driver(self) -> bool:
        return self.order not in (_Order.AXLE_IN, _Order.AXLE_OUT)


class Body(Generic[VehicleT]):
    """It works the detectors, and tells its train of signals, accidents and new tracks."""

    def __init__(self, train: VehicleT, axles: int, track: TrueTrack, occupancy: Occupancy[VehicleT]) -> None:
        self.pieces: deque[Piece[VehicleT]] = deque()
        """From the tail to the head."""
        self.signs_passed: set[str] = set()
        """The signals and markers on the head's track that it has passed."""
        self._train = train
        self._length = train.length
        self._track = track
        self._layout = track.layout
        self._occupancy = occupancy
        self._axle_offsets = [round(axle * train.length / (axles - 1)) for axle in range(axles)]
        self._marks: list[Mark] = []
        self._numbers = count()
        # By axle and section: on how many stretches of the section the axle is. Two at a joint.
        self._inside: Counter[tuple[int, str]] = Counter()
        # The points and derailers under the body: the element, and its position when the head got there.
        self._points_under: dict[str, tuple[str, str | None]] = {}

    @property
    def head(self) -> Location:
        """Its `at` is beyond the track while the head is outside the layout."""
        piece = self.pieces[-1]
        return Location(piece.track, piece.place(self._train.odometer), piece.forward)

    @property
    def sections(self) -> list[str]:
        return list(dict.fromkeys(section for _, section in self._inside))

    @property
    def point_elements(self) -> list[str]:
        """The elements of the points and derailers that it covers."""
        return [element for element, _ in self._points_under.values()]

    @property
    def next_mark(self) -> Mark | None:
        return self._marks[0] if self._marks else None

    def pop_mark(self) -> Mark:
        return heappop(self._marks)

    def call_at(self, odometer: int, callback: Callable[[], object]) -> None:
        self._mark(odometer, _Order.TAIL, callback)

    def next_train(self) -> Sighting[VehicleT] | None:
        """Return the next train on the head's track, which may be its own tail. None outside the layout."""
        piece = self.pieces[-1]
        if not piece.is_listed:
            return None
        whole = Stretch(piece.track, piece.place(piece.origin), piece.place(piece.end), piece.forward, 0)
        found = self._occupancy.next_on(whole, piece)
        return found and found._replace(distance=found.distance + piece.origin - self._train.exact_odometer)

    def neighbours(self) -> list[VehicleT]:
        """Return the trains next to its head and its tail, on the same tracks."""
        ends = dict.fromkeys((self.pieces[0], self.pieces[-1])) if self.pieces else ()
        return [train for piece in ends for train in self._occupancy.neighbours(piece)]

    def check_points_under(self) -> None:
        for name, (element, position) in self._points_under.items():
            if position is not None and self._track.field.true_state(element) != position:
                text = f"point {name} moved under train {self._train.name}"
                self._train.have_accident("point_moved_under_train", text, element)
                return

    # Putting it down, turning it and taking it away

    def put(self, tracks: Sequence[Stretch], head: int) -> None:
        """Stand on these whole tracks, with the head so far from the start of the first."""
        origin = 0
        for stretch in tracks:
            self.pieces.append(piece := self._piece(stretch.track, stretch.forward, origin))
            origin = piece.end
            if head >= piece.origin:
                self._occupancy.put(piece)
        self._mark_all(passed=head)
        if head < 0:
            self._mark(0, _Order.SIGNAL, partial(self._run_onto, self.pieces[0]), first=True)
        for _, section in list(self._inside):
            self._detect(section, self.pieces[-1].forward, is_entering=True)

    def turn(self) -> int:
        """Make the tail the head. Return the odometer reading, which may be a millimetre less than before."""
        head = self._train.odometer
        # Rounding must not carry the train over a mark that it has not reached.
        if self._marks:
            head = min(head, self._marks[0].odometer - 1)
        self.pieces.reverse()
        for piece in self.pieces:
            piece.forward, piece.origin = not piece.forward, 2 * head - self._length - piece.end
        self._mark_all(passed=head - 1)
        return head

    def remove(self) -> None:
        """Leave the track, and count the axles out."""
        for _, section in list(self._inside):
            self._detect(section, self.pieces[-1].forward, is_entering=False)
        while self.pieces:
            self._occupancy.remove(self.pieces.pop())
        self._forget()

    def _forget(self) -> None:
        self._marks.clear()
        self._inside.clear()
        self._points_under.clear()

    # Making the marks

    def _piece(self, track: str, forward: bool, origin: int) -> Piece[VehicleT]:
        return Piece(self._train, track, forward, origin, self._layout.tracks[track].length)

    def _mark(self, odometer: int, order: _Order, call: Callable[[], object], *, first: bool = False) -> None:
        heappush(self._marks, Mark(odometer, order, -1 if first else next(self._numbers), call))

    def _mark_all(self, passed: int) -> None:
        self._forget()
        for behind, piece in pairwise(self.pieces):
            if point := self._layout.end_ahead(behind.track, behind.forward).point:
                self._cover(point, self._layout.blades[point].element, piece.origin)
        for piece in self.pieces:
            self._mark_piece(piece, passed)
        self._mark(self.pieces[-1].end, _Order.TRACK_END, self._reach_track_end)

    def _mark_piece(self, piece: Piece[VehicleT], passed: int) -> None:
        """Mark all that happens on a track once the odometer is beyond `passed`."""

        def mark(odometer: int, order: _Order, call: Callable[..., object], *arguments: object) -> None:
            if odometer > passed:
                self._mark(odometer, order, partial(call, *arguments))

        self.signs_passed = set()
        for section, low, high in self._layout.sections[piece.track]:
            near, far = sorted(map(piece.reading, (low, high)))
            for axle, offset in enumerate(self._axle_offsets):
                if near + offset <= passed < far + offset:
                    self._inside[axle, section] += 1
                mark(near + offset, _Order.AXLE_IN, self._count, axle, section, piece.forward, 1)
                mark(far + offset, _Order.AXLE_OUT, self._count, axle, section, piece.forward, -1)
        for landmark in self._layout.landmarks[piece.track]:
            reading = piece.reading(landmark.at)
            if landmark.kind == "detection_point":
                for offset in self._axle_offsets:
                    mark(reading + offset, _Order.AXLE_IN, self._detect, landmark.name, piece.forward, True)
            elif landmark.forward is piece.forward:
                passing = reading - self._layout.lead_of(Location(piece.track, landmark.at, piece.forward))
                if passing <= passed:
                    self.signs_passed.add(landmark.name)
                mark(passing, _Order.SIGNAL, self._pass_sign, landmark.name)
                # Nothing happens to this train there, but one that waits to enter may follow it.
                mark(reading + self._length + 1, _Order.AXLE_OUT, lambda: None)
            elif landmark.kind == "derailer" and reading <= passed < reading + self._length:
                self._cover(landmark.name, self._derailer_element(landmark.name), reading)
            elif landmark.kind in ("derailer", "level_crossing"):
                mark(reading, _Order.OBSTACLE, self._meet, landmark, reading)
        for side, zone in self._layout.fouling[piece.track]:
            if zone.low < zone.high:
                near = min(piece.reading(zone.low), piece.reading(zone.high))
                mark(near, _Order.OBSTACLE, self._check_flank, side, zone)
        self._mark(piece.end + self._length, _Order.TAIL, self._clear_track)

    def _cover(self, name: str, element: str | None, reading: int) -> None:
        if element:
            self._points_under[name] = element, self._track.field.true_state(element)
            self._mark(reading + self._length, _Order.TAIL, partial(self._points_under.pop, name, None))

    def _derailer_element(self, name: str) -> str:
        return self._layout.settings.derailers[name].element or name

    # What happens at the marks

    def _reach_track_end(self) -> None:
        piece, train = self.pieces[-1], self._train
        end = self._layout.end_ahead(piece.track, piece.forward)
        way = self._track.onward(piece.track, piece.forward)
        if end.buffer:
            train.have_accident("buffer_overrun", f"train {train.name} ran into the buffer stop {end.buffer}")
        elif end.point and way is None:
            text = f"train {train.name} derailed at the facing point {end.point}"
            element = self._layout.blades[end.point].element
            train.have_accident("derailment", f"{text}, which was in no end position", element)
        elif way:
            if end.point:
                self._run_over(self._layout.blades[end.point], end.leg, piece.end)
            self.pieces.append(following := self._piece(way.track, way.forward, piece.end))
            self._mark_piece(following, passed=piece.end - 1)
            self._mark(following.end, _Order.TRACK_END, self._reach_track_end)
            self._run_onto(following)

    def _run_onto(self, piece: Piece[VehicleT]) -> None:
        self._occupancy.run_onto(piece)
        self._train.enter_track(piece.track)

    def _run_over(self, blades: Blades, leg: str | None, reading: int) -> None:
        # The crew sets a hand-worked point for a trailing move, and sets it back.
        if leg == "toe" or blades.settings.worked == "by_hand" or self._track.lie(blades) == leg:
            self._cover(blades.name, blades.element, reading)
            return
        text = f"train {self._train.name} ran through point {blades.name} from its {leg} leg"
        self._train.have_accident("run_through", f"{text}, for which it was not set", blades.element)
        if blades.element and hasattr(self._track.field.type_of(blades.element), "trail"):
            for name, (element, _) in self._points_under.items():
                if element == blades.element:
                    self._points_under[name] = element, None
            self._track.field.act(blades.element, "trail", {})

    def _meet(self, landmark: Landmark, reading: int) -> None:
        name, train, true_state = landmark.name, self._train, self._track.field.true_state
        if landmark.kind == "level_crossing":
            if true_state(name) != "protected":
                text = f"train {train.name} entered level crossing {name} while it was not protected"
                train.have_accident("open_crossing", text, name)
            return
        element = self._derailer_element(name)
        if true_state(element) in (None, self._layout.settings.derailers[name].derails_in):
            train.have_accident("derailment", f"train {train.name} derailed at derailer {name}", element)
        else:
            self._cover(name, element, reading)

    def _check_flank(self, side: int, zone: Interval) -> None:
        if other := next(self._occupancy.trains_in(self._occupancy.zone_beside(side, zone)), None):
            whose = "its own flank" if other is self._train else f"the flank of train {other.name}"
            what = "point" if zone.name in self._layout.blades else "diamond"
            text = f"train {self._train.name} ran into {whose} at {what} {zone.name}"
            self._train.have_accident("collision", text, other=other)

    def _pass_sign(self, name: str) -> None:
        self.signs_passed.add(name)
        self._train.pass_sign(name)

    def _count(self, axle: int, section: str, forward: bool, step: int) -> None:
        depth = self._inside[axle, section] + step
        self._inside[axle, section] = depth
        if depth == 0:
            del self._inside[axle, section]
        if depth == (1 if step > 0 else 0):
            self._detect(section, forward, is_entering=step > 0)

    def _detect(self, name: str, forward: bool, is_entering: bool) -> None:
        field = self._track.field
        actions = field.type_of(name).axle_actions["reference" if forward else "against_reference"]
        if call := actions.on_entry if is_entering else actions.on_exit:
            field.act(name, *call)

    def _clear_track(self) -> None:
        if len(self.pieces) > 1:
            self._occupancy.remove(self.pieces.popleft())
        else:
            self._train.leave()
