"""The key `layout` of a station file, as it is written. docs/layout.md explains it."""

import re
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from efes_sim.base.files import Identifier, Model, OneOrMore, PositiveDuration
from efes_sim.base.files.errors import as_text, describe, expected
from efes_sim.railway.units import Length, Speed

Position: TypeAlias = Literal["left", "right"]
Leg: TypeAlias = Literal["toe", "left", "right"]
Facing: TypeAlias = Literal["forward", "backward"]

EXAMPLES_OF_ENDS = "For example: {open: West}, {buffer: B1}, {point: W1, leg: toe} or {joint: J1}"

LONGEST_NAME = 200
_NOT_IN_NAME = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def _as_text(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError(expected("a name", value))
    return as_text(value)


def _name(text: str) -> str:
    if not 1 <= len(text) <= LONGEST_NAME:
        raise ValueError(f"a name has 1 to {LONGEST_NAME} characters, but this one has {len(text)}")
    if _NOT_IN_NAME.search(text):
        raise ValueError(f"the name {describe(text)} cannot hold a line break or a control character")
    return text


Name: TypeAlias = Annotated[
    str, BeforeValidator(_as_text), AfterValidator(_name), WithJsonSchema({"type": ["string", "number"]})
]
"""The name of something that is in no telegram, such as a track or a train."""


class TrackEnd(Model):
    """What is at one end of a track. Give one of `open`, `buffer`, `point` and `joint`."""

    open: Name | None = None
    """The name of an end at which trains enter and leave."""
    buffer: Name | None = None
    """The name of a buffer stop."""
    point: Name | None = None
    """The id of a point, or a name under `points`."""
    leg: Leg | None = None
    """With `point`: which of its legs this track is. Left and right are as seen from the toe."""
    joint: Name | None = None
    """The name of a plain joint with one other track."""

    @model_validator(mode="before")
    @classmethod
    def _explain_bare_name(cls, data: Any) -> Any:
        if isinstance(data, str | int | float):
            raise ValueError(f"{describe(data)} does not say what is at this end\n{EXAMPLES_OF_ENDS}")
        return data


def _as_pairs(value: Any) -> Any:
    """Take a pair as `{x: 1, y: 2}` too, and one pair without a list around it."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) == 2 and not any(isinstance(each, dict | list | tuple) for each in value):
        return [value]
    return list(map(_as_pair, value))


def _as_pair(value: Any) -> Any:
    if isinstance(value, dict):
        named = {key.casefold(): number for key, number in value.items()}
        value = [named["x"], named["y"]] if named.keys() == {"x", "y"} else None
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("coordinates are pairs of x and y\nFor example: [[0, 0], [60, 20], [200, 20]]")
    return value


class TrackSettings(Model):
    length: Length
    """From `from` to `to`."""
    start: TrackEnd = Field(alias="from")
    """The end from which `at` counts."""
    end: TrackEnd = Field(alias="to")
    """The other end."""
    speed: Speed | None = None
    """Where it is lower than the layout's."""
    coordinates: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_as_pairs)] | None = None
    """For drawing: pairs of x and y, from `from` to `to`."""


class PointSettings(Model):
    """A pair of blades that is not simply the point element of the same name."""

    element: Identifier | None = None
    """The point element that drives these blades. Left out: the one with their name."""
    reversed: bool = False
    """The blades lie left when the element is right."""
    worked: Literal["by_interlocking", "by_hand", "fixed"] = "by_interlocking"
    """A hand-worked or fixed point has no element."""
    position: Position | None = None
    """How a hand-worked or fixed point lies."""
    fouling: Length | None = None
    """How far along each leg two trains touch. Left out: 40m, or up to the first signal or section border."""


class PlaceSettings(Model):
    track: Name
    """The track that it is on."""
    at: Length
    """The distance from that track's `from`."""


class MarkerSettings(PlaceSettings):
    facing: Facing
    """The direction of the trains that it is for. Forward is from `from` to `to`."""


class SignalSettings(MarkerSettings):
    function: Literal["main", "distant", "shunt"] = "main"
    """Trains ignore a distant signal."""


class DerailerSettings(PlaceSettings):
    element: Identifier | None = None
    """The point element that drives it. Left out: the one with its name."""
    derails_in: Position = "right"
    """The position of that element in which the derailer is on the rail."""


class StretchSettings(Model):
    """A part of a track. The bare name of a track stands for the whole of it."""

    track: Name
    """The track that it is a part of."""
    start: Length | None = Field(None, alias="from")
    """Left out: the start of the track."""
    end: Length | None = Field(None, alias="to")
    """Left out: the end of the track."""

    @model_validator(mode="before")
    @classmethod
    def _take_bare_name(cls, data: Any) -> Any:
        return {"track": data} if isinstance(data, str | int | float) else data


class OverlapSettings(Model):
    """The track beyond the exit that is kept free, in case the train does not stop in time."""

    length: Length | None = None
    """Adds the sections and points within this distance beyond the exit."""
    sections: OneOrMore[Identifier] = ()
    """These must be vacant."""
    points: dict[Name, Position] = Field(default_factory=dict)
    """These are set and locked."""
    release_time: PositiveDuration | None = None
    """From the train's entry into the last section to the release. Left out: interlocking.release_time."""

    @model_validator(mode="before")
    @classmethod
    def _take_length_or_sections(cls, data: Any) -> Any:
        if isinstance(data, list | tuple):
            return {"sections": data}
        return {"length": data} if isinstance(data, str | int | float) else data


class FlankSettings(Model):
    """What keeps other vehicles from running into the side of a route."""

    points: dict[Name, Position] = Field(default_factory=dict)
    """These points and derailers are set and locked."""
    signals: OneOrMore[Identifier] = ()
    """These must show stop."""
    sections: OneOrMore[Identifier] = ()
    """These must be vacant."""


class RouteSettings(Model):
    name: Name | None = None
    """Left out: ENTRY-EXIT."""
    entry: Name
    """A signal or a marker."""
    exit: Name
    """A signal, a marker, an open end or a buffer stop."""
    kind: Literal["train", "shunt"] | None = None
    """Left out: shunt from a shunt signal, and otherwise train."""
    aspect: str | None = None
    """What the built-in interlocking shows. Left out: the highest aspect that fits the kind."""
    points: dict[Name, Position] = Field(default_factory=dict)
    """Needed only if there are several ways. A point beside the path counts as flank protection."""
    sections: OneOrMore[Identifier] = ()
    """Those on the path need not be listed. One beside the path counts as flank protection."""
    non_replacing: OneOrMore[Identifier] = ()
    """Sections whose occupation does not put the signal back to stop."""
    overlap: OverlapSettings | None = None
    """Its keys, or only its length, or only the list of its sections. Left out: none."""
    flank: FlankSettings | None = None
    """Left out: none."""


def _as_level(value: Any) -> Any:
    """YAML tools write `off` back as false."""
    text = as_text(value).casefold() if isinstance(value, str | bool) else value
    return "off" if text in ("false", "no") else text


class LayoutSettings(Model):
    """The track, and where the elements are on it."""

    speed: Speed = 40.0
    """Of trains, unless a track or a train is slower."""
    tracks: dict[Name, TrackSettings]
    """By name."""
    points: dict[Name, PointSettings] = Field(default_factory=dict)
    """Only for slips, coupled points, and hand-worked or fixed points."""
    signals: dict[Identifier, SignalSettings] = Field(default_factory=dict)
    """By the id of a light signal."""
    markers: dict[Name, MarkerSettings] = Field(default_factory=dict)
    """Places without a signal, at which a listed route may end."""
    sections: dict[Identifier, OneOrMore[StretchSettings]] = Field(default_factory=dict)
    """By the id of an axle counter section or a track circuit. Sections may overlap."""
    detection_points: dict[Identifier, PlaceSettings] = Field(default_factory=dict)
    """By the id of a detection point. Its reference direction is forward."""
    level_crossings: dict[Identifier, OneOrMore[PlaceSettings]] = Field(default_factory=dict)
    """By the id of a level crossing: a place on each track that the road crosses."""
    diamonds: dict[Name, tuple[PlaceSettings, PlaceSettings]] = Field(default_factory=dict)
    """By name: the two places at which two tracks cross."""
    derailers: dict[Name, DerailerSettings] = Field(default_factory=dict)
    """By the id of a point element, or by name."""
    routes: tuple[RouteSettings, ...] | None = None
    """The route table: a list, or routes by name. Left out, the routes are derived."""
    rules: dict[str, Annotated[Literal["error", "warning", "off"], BeforeValidator(_as_level)]] = Field(
        default_factory=dict
    )
    """The railway rules whose level differs from the usual one."""
