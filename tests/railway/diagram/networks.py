"""Seeded track networks for the track diagram, as layouts with no elements behind them."""

from itertools import count
from random import Random

from efes_sim.railway.layout import Layout
from efes_sim.railway.layout_settings import LayoutSettings


def layout_of(**keys):
    return Layout(LayoutSettings.model_validate(keys))


def leg(point, name):
    return {"point": point, "leg": name}


def track(start, end, length=300, **more):
    """A bare name stands for an open end, and `W1.left` for a leg."""
    ends = [
        each if isinstance(each, dict) else leg(*each.split(".")) if "." in each else {"open": each}
        for each in (start, end)
    ]
    return {"length": length, "from": ends[0], "to": ends[1], **more}


def flat_network(seed, steps=25):
    """Return a network that lies flat: it is built from west to east, and only neighbours ever meet."""
    random, numbers, tracks, diamonds = Random(seed), count(1), {}, {}

    def start(end):
        name = f"t{next(numbers)}"
        tracks[name] = {"length": random.choice((20, 60, 300, 900)), "from": end}
        return name

    def some_end():
        return {random.choice(("open", "buffer")): f"E{next(numbers)}"}

    present = [start(some_end()) for _ in range(random.randint(1, 3))]  # From north to south.
    for _ in range(steps):
        index, point = random.randrange(len(present)), f"W{next(numbers)}"
        has_neighbour = index + 1 < len(present)
        step = random.choice(("split", "split", "join", "join", "cross", "begin", "end"))
        if step == "split":
            tracks[present[index]]["to"] = leg(point, "toe")
            present[index : index + 1] = start(leg(point, "left")), start(leg(point, "right"))
        elif step == "join" and has_neighbour:
            for name, side in zip(present[index:], ("right", "left"), strict=False):
                tracks[name]["to"] = leg(point, side)
            present[index : index + 2] = [start(leg(point, "toe"))]
        elif step == "cross" and has_neighbour:
            pair = present[index : index + 2]
            diamonds[f"X{next(numbers)}"] = [{"track": name, "at": tracks[name]["length"]} for name in pair]
            for name in pair:
                tracks[name]["length"] += 50
            present[index : index + 2] = pair[::-1]
        elif step == "begin":
            present.insert(random.randint(0, len(present)), start(some_end()))
        elif step == "end" and len(present) > 1:
            tracks[present.pop(index)]["to"] = some_end()
    for name in present:
        tracks[name]["to"] = some_end()
    for name, each in tracks.items():
        if random.random() < 0.3:
            each["from"], each["to"] = each["to"], each["from"]
            for place in (place for pair in diamonds.values() for place in pair if place["track"] == name):
                place["at"] = each["length"] - place["at"]
    return layout_of(tracks=tracks, diamonds=diamonds, **_equipment(random, tracks))


def wild_network(seed, *, with_coordinates=False):
    """Return a network whose legs are joined at random. It has rings, and tracks of no length."""
    random = Random(seed)
    ends = [
        leg(f"W{number}", name) for number in range(random.randint(0, 8)) for name in ("toe", "left", "right")
    ]
    ends += [{"joint": f"J{number}"} for number in range(random.randint(0, 2))] * 2
    free = random.randint(0 if ends else 1, 4)
    ends += [
        {random.choice(("open", "buffer")): f"E{number}"} for number in range(free + (len(ends) + free) % 2)
    ]
    random.shuffle(ends)
    tracks = {
        f"t{index}": track(*ends[index : index + 2], random.choice((0, 30, 200, 200, 5000)))
        for index in range(0, len(ends), 2)
    }
    diamonds = {
        f"X{number}": [_place(random, tracks) for _ in range(2)] for number in range(random.randint(0, 3))
    }
    for each in tracks.values():
        if with_coordinates and random.random() < 0.7:
            each["coordinates"] = [
                [random.randint(0, 6), random.randint(0, 3)] for _ in range(random.randint(1, 3))
            ]
    return layout_of(tracks=tracks, diamonds=diamonds, **_equipment(random, tracks))


def _place(random, tracks):
    name = random.choice(list(tracks))
    length = tracks[name]["length"]
    return {"track": name, "at": random.choice((0, length, length // 2, random.randint(0, length)))}


def _equipment(random, tracks):
    def several(prefix, most):
        return [
            f"{prefix}{number}{'x' * random.choice((0, 0, 0, 12))}"
            for number in range(random.randint(0, most))
        ]

    def sign():
        return _place(random, tracks) | {"facing": random.choice(("forward", "backward"))}

    def stretch():
        name = random.choice(list(tracks))
        low, high = sorted(random.choice((0, 0.3, 0.5, 1)) * tracks[name]["length"] for _ in range(2))
        return {"track": name, "from": low, "to": high} if low < high else name

    return {
        "signals": {name: sign() for name in several("S", len(tracks))},
        "markers": {name: sign() for name in several("M", 2)},
        "sections": {
            name: [stretch() for _ in range(random.randint(1, 3))] for name in several("T", len(tracks))
        },
        "derailers": {name: _place(random, tracks) for name in several("D", 2)},
        "detection_points": {name: _place(random, tracks) for name in several("DP", 2)},
        "level_crossings": {name: [_place(random, tracks) for _ in range(2)] for name in several("LC", 2)},
    }
