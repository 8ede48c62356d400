"""The schema of the key `layout` of a station."""

from typing import get_args

from efes_sim.railway.layout_file import MAX_TRACKS
from efes_sim.railway.layout_settings import (
    LayoutSettings,
    OverlapSettings,
    RouteSettings,
    StretchSettings,
    TrackEnd,
    TrackSettings,
)
from efes_sim.railway.paths import MOST_PATHS
from efes_sim.railway.rules import RULE_NAMES, Level
from efes_sim.railway.units import Length
from tools.generate.schemas.parts import Keys, defined, one_of_keys
from tools.generate.values import (
    NOTHING,
    TEXT,
    Schema,
    any_of,
    by_name,
    list_of,
    mapping,
    one_or_more,
    properties_of,
    schema_of,
)


def layout_definitions() -> Keys:
    return {"layout": _layout(), "track_end": _track_end(), "route": _route()}


def _with(model: type, own: Keys) -> Schema:
    """The schema of a model, in which some keys take more than their types say. They keep their words."""
    words = {name: {"description": properties_of(model)[name]["description"]} for name in own}
    properties = properties_of(model) | {name: own[name] | words[name] for name in own}
    return schema_of(model) | {"properties": properties}


def _layout() -> Schema:
    tracks = {"type": "object", "minProperties": 1, "maxProperties": MAX_TRACKS}
    # To a reader of YAML 1.1, off is false.
    level = {"enum": [*get_args(Level), False]}
    own = {
        "tracks": by_name(_track()) | tracks,
        "sections": by_name(one_or_more(any_of([schema_of(StretchSettings), TEXT]))),
        "routes": any_of([list_of(defined("route")) | {"maxItems": MOST_PATHS}, by_name(defined("route"))]),
        "rules": mapping(dict.fromkeys(RULE_NAMES, level)),
    }
    layout = _with(LayoutSettings, own)
    return layout | {
        "type": ["object", "null"],
        "description": "The track, and where the elements are on it.",
    }


def _track() -> Schema:
    number = schema_of(float)
    pair = any_of([schema_of(tuple[float, float]), mapping({"x": number, "y": number}, ["x", "y"])])
    end = {"allOf": [defined("track_end")]}
    coordinates = any_of([list_of(pair), schema_of(tuple[float, float]), NOTHING])
    return _with(TrackSettings, {"from": end, "to": end, "coordinates": coordinates})


def _track_end() -> Schema:
    legs = {"type": "object", "dependencies": {"point": ["leg"], "leg": ["point"]}}
    return schema_of(TrackEnd) | one_of_keys("open", "buffer", "point", "joint") | legs


def _route() -> Schema:
    overlap = any_of([schema_of(OverlapSettings), schema_of(Length), list_of(TEXT)])
    return _with(RouteSettings, {"overlap": overlap})
