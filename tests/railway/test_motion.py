"""Expected values follow from v = at, s = vt + at²/2 and v² = 2as."""

import math
from random import Random

import pytest

from efes_protocol.units import SECOND
from efes_sim.railway.motion import (
    Motion,
    Target,
    braking_distance,
    highest_speed,
    next_motion,
    time_to_cover,
)


def phases(speed, limit, targets, rate=1):
    """Return all phases up to the stand. The distances of the targets count from the start."""
    found, now, place = [], 0, 0
    while len(found) < 20:
        ahead = [each._replace(distance=each.distance - place) for each in targets]
        motion = next_motion(now, place, speed, limit, ahead, rate)
        if motion.is_standing:
            return found
        found.append(motion)
        now = motion.end
        place, speed = motion.distance_at(now), motion.speed_at(now)
    raise AssertionError("the train never stands")


def test_a_phase_knows_where_the_train_is():
    motion = Motion(since=SECOND, start=100, speed=4, acceleration=2, duration=3)
    assert (motion.speed_at(3 * SECOND), motion.distance_at(3 * SECOND)) == (8, 112)
    assert (motion.time_at(112), motion.time_at(100), motion.end) == (3 * SECOND, SECOND, 4 * SECOND)
    assert motion.distance_at(60 * SECOND) == 121


def test_a_train_reaches_nothing_beyond_its_stand():
    assert Motion(0, 0, 10, -1, 10).time_at(50.001) is None
    assert Motion(0, 7).time_at(7) is None


@pytest.mark.parametrize(
    ("distance", "speed", "acceleration", "seconds"),
    [(100, 20, 0, 5), (50, 0, 1, 10), (32, 10, -1, 4), (6, -2, 1, 6), (5, 0, 0, None), (5, -4, -1, None)],
)
def test_the_time_to_cover_a_distance(distance, speed, acceleration, seconds):
    assert time_to_cover(distance, speed, acceleration) == (seconds and seconds * SECOND)


def test_the_braking_curve():
    assert braking_distance(20, 0.5) == 400
    assert highest_speed(30, [Target(200, 0), Target(32, 6)], 1) == 10
    assert highest_speed(30, [], 1) == 30
    assert highest_speed(30, [Target(-3, 0)], 1) == 0


@pytest.mark.parametrize(
    ("speed", "targets", "expected"),
    [
        (0, [Target(300, 0)], [(1, 10), (0, 20), (-1, 10)]),
        (0, [Target(64, 0)], [(1, 8), (-1, 8)]),
        (10, [Target(20, 0)], [(-1, 10)]),
        (10, [Target(142, 4), Target(190, 0)], [(0, 10), (-1, 6), (0, 10), (-1, 4)]),
        (14, [Target(198, 0)], [(-1, 4), (0, 10), (-1, 10)]),
    ],
    ids=["to the limit", "too short for the limit", "too late", "a lower limit ahead", "above the limit"],
)
def test_the_fastest_way_to_a_stand(speed, targets, expected):
    assert [(each.acceleration, round(each.duration, 3)) for each in phases(speed, 10, targets)] == expected


def test_any_train_stops_at_its_target_in_a_few_phases():
    random = Random(1)
    for _ in range(500):
        rate, limit = 10 ** random.uniform(-2, 1), random.uniform(0.3, 160)
        distance = 10 ** random.uniform(-1, 5)
        speed = random.random() * min(limit, math.sqrt(2 * rate * distance))
        found = phases(speed, limit, [Target(distance, 0)], rate)
        assert len(found) <= 3
        assert found[-1].distance_at(found[-1].end) == pytest.approx(distance, abs=0.04)
