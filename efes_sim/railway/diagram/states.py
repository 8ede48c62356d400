"""What the diagram shows at one moment, and a drawing of that moment for readers who have no script.

diagram.js shows the same state in a browser, where trains move.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias, TypedDict

from efes_sim.base.files import printable
from efes_sim.railway.diagram.drawing import Shape, angle_of, at, path, path_data, shape
from efes_sim.railway.diagram.schematic import WITH_STATE, Point, Vertex, course_of, part_of, text_width

_ARROW = 13
_BETWEEN_ARROWS = 70


class TrainState(TypedDict):
    """A train from the time `t` on. The units are metres and seconds."""

    t: float
    way: Sequence[Vertex]
    """The line of the tracks under it, with the distance of each vertex."""
    head: float
    length: float
    speed: float
    acceleration: float
    plate: int
    """The width of its name, in pixels."""
    state: str


class RouteState(TypedDict):
    """A route that is set. Both are the data of an SVG path."""

    line: str
    arrows: str


class Alarm(TypedDict):
    """A violation or a finding at its place. One stands for all that are alike."""

    t: float
    place: Point | None
    """None if it concerns nothing on the track, such as the exit of the program."""
    severity: str
    title: str
    text: str
    count: int


Group: TypeAlias = Literal["states", "lost", "routes", "trains", "alarms"]


class DiagramState(TypedDict):
    states: dict[str, str]
    """The `data-state` of each thing, by its id."""
    lost: dict[str, bool]
    """The things whose element has no connection."""
    routes: dict[str, RouteState]
    trains: dict[str, TrainState]
    alarms: dict[str, Alarm]


def route_state(line: Sequence[Point]) -> RouteState:
    """The arrows count from the exit, so they stand still while the route shortens."""
    backwards, arrows = line[::-1], []
    for distance in range(4, round(sum(map(math.dist, line, line[1:]))) - _ARROW, _BETWEEN_ARROWS):
        tip, *_, base = (complex(*point) for point in part_of(backwards, distance, distance + _ARROW))
        corners = tip, base + (tip - base) * 0.9j, base - (tip - base) * 0.9j
        arrows.append([Point(corner.real, corner.imag) for corner in corners])
    return {"line": path_data(line), "arrows": path_data(*arrows)}


def body_of(train: TrainState, time: float) -> list[Point]:
    """Return the line from the tail of a train to its head."""
    elapsed, speed, acceleration = max(time - train["t"], 0), train["speed"], train["acceleration"]
    if acceleration < 0:
        elapsed = min(elapsed, -speed / acceleration)
    head = train["head"] + speed * elapsed + acceleration * elapsed**2 / 2
    return course_of(train["way"], head - train["length"], head)


def with_state(root: Shape, state: DiagramState, time: float) -> Shape:
    layers = {
        "routes": list(map(_route, state["routes"].values())),
        "trains": [_train(name, train, time) for name, train in state["trains"].items()],
        "alarms": [_alarm(each, each["place"]) for each in state["alarms"].values() if each["place"]],
    }

    def children() -> Iterator[Shape | str]:
        for child in root.children:
            assert isinstance(child, Shape)
            attributes = dict(child.attributes)
            if attributes.get("data-kind") in WITH_STATE:
                if (name := attributes["data-id"]) in state["states"]:
                    attributes["data-state"] = state["states"][name]
                if name in state["lost"]:
                    attributes["data-lost"] = ""
            yield Shape(child.tag, attributes, layers.get(attributes.get("class", ""), child.children))

    return root._replace(children=list(children()))


def _route(route: RouteState) -> Shape:
    return shape(
        "g", "route", shape("path", "course", d=route["line"]), shape("path", "arrows", d=route["arrows"])
    )


def _train(name: str, train: TrainState, time: float) -> Shape:
    """Its name stands on a plate whose tip is at its head."""
    body, width = body_of(train, time), train["plate"]
    first, last = body[-2:] if len(body) > 1 else (Point(*train["way"][0][1:]), Point(*train["way"][-1][1:]))
    angle = angle_of(first, last)
    way = 1 if abs(angle) <= 90 else -1
    plate = shape("path", "nose", d=f"M0 0l{-7 * way} -8h{-way * width}v16h{way * width}z")
    label = shape("text", "", printable(name), x=-way * (6 + width / 2), y=4)
    return shape(
        "g",
        "train",
        path("body", body),
        at(body[-1], "", plate, label, angle=angle if way > 0 else angle - 180),
        data_state=train["state"],
    )


def plate_width(name: str) -> int:
    return text_width(name) + 6


def _alarm(alarm: Alarm, place: Point) -> Shape:
    parts = (
        shape("title", "", printable(alarm["title"])),
        shape("circle", "", r=27),
        shape("path", "", d="M21 -29l11 20h-22z"),
        shape("text", "", "!", x=21, y=-12),
    )
    return shape("g", "alarm", at(place, "", *parts), data_state=alarm["severity"])
