"""How a train accelerates and brakes. Distances are metres here, and speeds are metres a second."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from efes_protocol.units import SECOND

# Times are whole microseconds, so a train meets its braking curve and its target only nearly.
_NEAR = 0.02
_SAME_SPEED = 0.001


class Target(NamedTuple):
    """A speed that the train must not exceed from some place ahead."""

    distance: float
    speed: float


class Motion(NamedTuple):
    """A phase of constant acceleration, which begins at the time `since` and at the distance `start`."""

    since: int
    start: float
    speed: float = 0
    acceleration: float = 0
    duration: float = math.inf
    """In seconds."""

    @property
    def is_standing(self) -> bool:
        return self.speed == 0 and self.acceleration == 0

    @property
    def end(self) -> int | None:
        return None if self.duration == math.inf else self.since + _microseconds(self.duration)

    def speed_at(self, now: int) -> float:
        speed = self.speed + self.acceleration * self._elapsed(now)
        return 0 if self.acceleration < 0 and speed < _SAME_SPEED else speed

    def distance_at(self, now: int) -> float:
        elapsed = self._elapsed(now)
        return self.start + self.speed * elapsed + self.acceleration * elapsed**2 / 2

    def time_at(self, distance: float) -> int | None:
        """Return when the train is there, or None if it stops before. A standing train reaches nothing."""
        if self.is_standing:
            return None
        if distance <= self.start:
            return self.since
        delay = time_to_cover(distance - self.start, self.speed, self.acceleration)
        return None if delay is None else self.since + delay

    def _elapsed(self, now: int) -> float:
        return min((now - self.since) / SECOND, self.duration)


def _microseconds(seconds: float) -> int:
    """Round up, so that time passes and what was due has happened."""
    return max(1, math.ceil(seconds * SECOND))


def time_to_cover(distance: float, speed: float, acceleration: float) -> int | None:
    """Return the microseconds until a distance is first covered, or None. The speed may be negative."""
    squared = speed**2 + 2 * acceleration * distance
    if squared < 0 or (twice_the_mean := speed + math.sqrt(squared)) <= 0:
        return None
    return _microseconds(2 * distance / twice_the_mean)


def braking_distance(speed: float, rate: float) -> float:
    return speed**2 / (2 * rate)


def highest_speed(limit: float, targets: Iterable[Target], rate: float) -> float:
    """Return the speed from which every target can still be met."""
    curves = (target.speed**2 + 2 * rate * max(0, target.distance) for target in targets)
    return math.sqrt(min(limit**2, *curves, math.inf))


def next_motion(
    now: int, start: float, speed: float, limit: float, targets: list[Target], rate: float
) -> Motion:
    """Return the fastest phase that the limit and the targets allow. `rate` is also the acceleration."""
    limit = min(limit, *(target.speed for target in targets if target.distance < 2 * _NEAR), math.inf)
    if speed > limit + _SAME_SPEED or limit == 0 < speed:
        return Motion(now, start, speed, -rate, (speed - limit) / rate)
    if limit == 0:
        return Motion(now, start)
    # The room is how far the train can go on at this speed before it must brake for the target.
    room, final = min(
        (
            (target.distance - (speed**2 - target.speed**2) / (2 * rate), target.speed)
            for target in targets
            if target.distance >= 2 * _NEAR
        ),
        default=(math.inf, 0),
    )
    if room < _NEAR:
        return Motion(now, start, speed, -rate, (speed - final) / rate)
    if speed < limit - _SAME_SPEED:
        top = min(limit, math.sqrt(speed**2 + rate * room))
        return Motion(now, start, speed, rate, (top - speed) / rate)
    return Motion(now, start, speed, 0, room / speed)
