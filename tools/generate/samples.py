"""One element of each kind, with all that it can have. What a station names is written like <machine>."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from efes_sim.checks.requirements.machines import BASELINES
from efes_sim.elements.registry import BUILT_IN
from efes_sim.station.config import ElementSpec, load_station

PLACEHOLDER = re.compile(r"<\w+>")

_SETTINGS = {
    "point": {"machines": {"<machine>": {}}, "Con_Observe_Ability_To_Move": True},
    "light_signal": {"aspects": {"<aspect>": {"basic_aspect": 1}}, "most_restrictive": "<aspect>"},
    "train_detection": {
        "sections": "axle counter section",
        "track_circuits": "track circuit",
        "detection_points": "detection point",
    },
    "io": {"inputs": {"<input>": {"Con_Channel_Type": "antivalent"}}, "outputs": {"<output>": {}}},
    "adjacent": {"telegrams": {"<telegram>": {"message_type": 1, "payload": "00"}}},
}


class Sample(NamedTuple):
    """An element, or one of its parts."""

    spec: ElementSpec
    name: str


@cache
def element(kind: str, baseline: int, *, mdm_used: bool = False, release: int = 2) -> ElementSpec:
    """With RaSTA, since only that has channels to choose from."""
    settings = {"type": kind, **_SETTINGS.get(kind, {}), **({"mdm_used": True} if mdm_used else {})}
    station = {
        "baseline": baseline,
        "release": release,
        "link": {"protocol": "rasta"},
        "elements": {kind: settings},
    }
    return load_station(station).elements[kind]


def every_sample() -> Iterator[Sample]:
    for baseline, release in (*((baseline, 2) for baseline in BASELINES), (4, 4)):
        for kind in BUILT_IN:
            spec = element(kind, baseline, mdm_used=element(kind, baseline).is_field_element, release=release)
            yield from (Sample(spec, name) for name in (spec.id, *spec.parts))
