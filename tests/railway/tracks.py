"""Short ways to write a layout in a test. All lengths are metres."""

from collections import defaultdict

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station


def end(text):
    """`W1.toe` is a leg, `=J1` a joint, `|B1` a buffer stop, and any other name an open end."""
    if "." in text:
        return dict(zip(("point", "leg"), text.split("."), strict=True))
    return {{"=": "joint", "|": "buffer"}.get(text[0], "open"): text.lstrip("=|")}


def track(text):
    """Such as `West 600 W1.toe`."""
    start, length, finish = text.split()
    return {"from": end(start), "length": length, "to": end(finish)}


def place(text):
    """Such as `west 500`. A signal or a marker adds `>` or `<`, and a signal may add its function."""
    data = dict(zip(("track", "at", "facing", "function"), text.split(), strict=False))
    if "facing" in data:
        data["facing"] = {">": "forward", "<": "backward"}[data["facing"]]
    return data


def stretches(text):
    """Such as `west 500 600, main`."""
    return [dict(zip(("track", "from", "to"), each.split(), strict=False)) for each in text.split(",")]


def station(tracks, signals=None, sections=None, **more):
    """Return the data of a station that has an element for all that its layout names."""
    layout = {
        "tracks": {name: track(text) for name, text in tracks.items()},
        "signals": {name: place(text) for name, text in (signals or {}).items()},
        "sections": {name: stretches(text) for name, text in (sections or {}).items()},
        **more,
    }
    own = defaultdict(dict, more.get("points", {}))
    ends = [each[side] for each in layout["tracks"].values() for side in ("from", "to")]
    driven = {each["point"]: own[each["point"]] for each in ends if "point" in each} | more.get(
        "derailers", {}
    )
    elements = {
        **{
            each.get("element", name): {"type": "point"}
            for name, each in driven.items()
            if "worked" not in each
        },
        **{name: {"type": "light_signal"} for name in layout["signals"]},
        **{name: {"type": "level_crossing"} for name in more.get("level_crossings", ())},
        "TDS": {"type": "train_detection", "sections": list(layout["sections"])},
    }
    return {"elements": elements, "layout": layout}


def railway(*parts, **more):
    return load_station(station(*parts, **more)).railway


def refusal(data):
    """Return the one error of a station."""
    with pytest.raises(InputError) as raised:
        load_station(data)
    (problem,) = raised.value.problems
    return problem


def summary(routes):
    """Return the length and the positions of each route, by its name."""
    return {route.name: (route.path.length / 1000, dict(route.points)) for route in routes}


#              <P2  T2  N2>
#          A>  .----------.     <F
#  West ------W1          W2------- East
#          TA  '----------'  TE
#          TW1 <P1  T1  N1> TW2
LOOP = (
    {
        "west": "West 500 W1.toe",
        "main": "W1.right 500 W2.left",
        "loop": "W1.left 520 W2.right",
        "east": "W2.toe 600 East",
    },
    {
        "A": "west 400 >",
        "F": "east 100 <",
        "N1": "main 420 >",
        "N2": "loop 440 >",
        "P1": "main 80 <",
        "P2": "loop 80 <",
    },
    {
        "TA": "west 0 400",
        "TW1": "west 400, main 0 80, loop 0 80",
        "T1": "main 80 420",
        "T2": "loop 80 440",
        "TW2": "main 420, loop 440, east 0 100",
        "TE": "east 100",
    },
)
