"""Measures a schematic with plain geometry. It shares no code with the placing."""

import math
from collections import Counter
from itertools import combinations, pairwise

NEAR = 0.01
# The room that each symbol takes, for trains to the right: left, top, right, bottom.
_SIGNAL = (-1, 10, 28, 28)
_SYMBOLS = {
    "signal": _SIGNAL,
    "marker": _SIGNAL,
    "derailer": (-8, -21, 8, -3),
    "detection_point": (-7, -12, 7, -6),
    "level_crossing": (-14, -31, 14, 31),
    "open": (1, -7, 11, 7),
    "buffer": (1, -8, 7, 8),
}


def segments(schematic):
    return [
        (name, first[1:], second[1:])
        for name, vertices in schematic.tracks.items()
        for first, second in pairwise(vertices)
        if math.dist(first[1:], second[1:]) > NEAR
    ]


def boxes(schematic):
    found = [(f"label {label.name}", tuple(label.box)) for label in schematic.labels]
    for kind, name, x, y, direction in schematic.symbols:
        if kind in _SYMBOLS:
            left, top, right, bottom = (each * (direction or 1) for each in _SYMBOLS[kind])
            box = x + min(left, right), y + min(top, bottom), x + max(left, right), y + max(top, bottom)
            found.append((f"{kind} {name}", box))
    return found


def overlaps(schematic):
    """Return the labels and symbols that touch each other or a track. Only a road may lie on its track."""
    found = [
        (one, other)
        for (one, a), (other, b) in combinations(boxes(schematic), 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ]
    lines = segments(schematic)
    for what, box in boxes(schematic):
        for track, first, second in lines:
            is_own_road = what.startswith("level_crossing") and first[1] == second[1] == (box[1] + box[3]) / 2
            if not is_own_road and _enters(first, second, box):
                found.append((what, f"track {track}"))
    return found


def _enters(first, second, box):
    low, high = 0, 1
    for axis in (0, 1):
        step = second[axis] - first[axis]
        if step:
            enter, leave = sorted((box[side] - first[axis]) / step for side in (axis, axis + 2))
            low, high = max(low, enter), min(high, leave)
        elif not box[axis] < first[axis] < box[axis + 2]:
            return False
    return low < high


def meetings(schematic):
    """Return how many lines meet at each place that has more than two. Fails if two lie on each other."""
    lines, places = segments(schematic), set()
    for (one, a, b), (other, c, d) in combinations(lines, 2):
        if max(a[0], b[0]) + NEAR < min(c[0], d[0]) or max(c[0], d[0]) + NEAR < min(a[0], b[0]):
            continue
        along, across = complex(*b) - complex(*a), complex(*d) - complex(*c)
        offset = complex(*c) - complex(*a)
        turn = (along.conjugate() * across).imag
        if abs(turn) > 1e-6 * abs(along) * abs(across):
            point = complex(*a) + along * (offset.conjugate() * across).imag / turn
            if _lies_on(point, a, b) and _lies_on(point, c, d):
                places.add((round(point.real, 3), round(point.imag, 3)))
        elif abs((offset / along).imag * abs(along)) < NEAR:
            low, high = sorted(((complex(*end) - complex(*a)) / along).real for end in (c, d))
            assert (min(high, 1) - max(low, 0)) * abs(along) < NEAR, f"{one} lies on {other} near {a}"
    arms = Counter()
    for place in places:
        for _, a, b in lines:
            if _lies_on(complex(*place), a, b):
                arms[place] += sum(math.dist(place, end) > NEAR for end in (a, b))
    return {place: count for place, count in arms.items() if count > 2}


def _lies_on(point, first, second):
    share = (point - complex(*first)) / (complex(*second) - complex(*first))
    length = math.dist(first, second)
    return abs(share.imag) * length < NEAR and -NEAR < share.real * length < length + NEAR


def stray_meetings(schematic):
    """Return the places at which lines meet, and which are no point, no diamond, no slip and no bridge."""
    points = [(each.x, each.y) for each in schematic.symbols if each.kind == "point"]
    crossings = [(each.x, each.y) for each in schematic.symbols if each.kind == "diamond"]
    crossings += [point for point, _ in schematic.bridges]

    def is_between_points(place):
        mirrored = ((2 * place[0] - x, 2 * place[1] - y) for x, y in points)
        is_double = sum(_is_among(each, points) for each in mirrored) >= 4
        return is_double or sum(math.dist(place, point) < 39 for point in points) >= 2

    return [
        place
        for place, arms in meetings(schematic).items()
        if not (arms == 3 and _is_among(place, points))
        and not (arms == 4 and (_is_among(place, crossings) or is_between_points(place)))
    ]


def _is_among(place, places):
    return any(math.dist(place, other) < NEAR for other in places)


def breaks(layout, schematic):
    """Return the tracks that do not end where the next ones begin."""
    found = []
    for name, vertices in schematic.tracks.items():
        for forward in (False, True):
            own = vertices[-1 if forward else 0]
            for way in layout.ways_beyond(name, forward):
                if math.dist(own[1:], schematic.tracks[way.track][0 if way.forward else -1][1:]) > NEAR:
                    found.append((name, way.track))
    return found


def heading(schematic, way):
    """Return the direction in which a track leaves its end, as a complex number with y upwards."""
    first, *others = schematic.tracks[way.track][:: 1 if way.forward else -1]
    steps = (complex(each.x - first.x, first.y - each.y) for each in others)
    return next((step / abs(step) for step in steps if abs(step) > NEAR), None)


def points_with_left_leg_on_the_right(layout, schematic):
    found = []
    for name, blades in layout.blades.items():
        left, right = (heading(schematic, blades.legs[side]) for side in ("left", "right"))
        if left and right and (left / right).imag < 0:
            found.append(name)
    return sorted(found)
