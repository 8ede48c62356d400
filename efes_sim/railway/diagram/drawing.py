"""Draws a schematic as a tree of SVG elements. diagram.css gives them their look.

A thing that has a state is a group with `data-id`. Its look follows from `data-state`, so showing a state
needs no drawing. All names are text nodes or attribute values.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from efes_sim.base.files import printable
from efes_sim.railway.diagram.schematic import (
    LEVEL_HEIGHT,
    MIRRORED,
    SIGNAL_OFFSET,
    Label,
    Point,
    Schematic,
    Symbol,
    element_of,
    part_of,
)
from efes_sim.railway.layout import OPPOSITE, Blades, Layout, Location

STYLE_SHEET = Path(__file__).with_name("diagram.css")
SCRIPT = Path(__file__).with_name("diagram.js")

_HEADS = {
    "main": "M19.5 -8a8 8 0 1 0 0.01 0z",
    "distant": "M19 -10l10 10l-10 10l-10 -10z",
    "shunt": "M12 -7h15v14h-15z",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GAP = 11
_MIRRORED = "This point is drawn with its left leg on the right."
_NOUNS = {"open": "open end", "buffer": "buffer stop"}


class Shape(NamedTuple):
    """An SVG element. As JSON, it is a list of three."""

    tag: str
    attributes: Mapping[str, str]
    children: Sequence["Shape | str"] = ()


def shape(tag: str, style: str, *children: Shape | str, **attributes: Any) -> Shape:
    """`style` is its class. An underscore in the name of an attribute stands for a hyphen."""
    values = {name.replace("_", "-"): _text(value) for name, value in attributes.items()}
    return Shape(tag, {"class": style, **values} if style else values, children)


def _text(value: Any) -> str:
    return f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)


def path_data(*lines: Sequence[Point]) -> str:
    return "".join("M" + "L".join(f"{_text(x)} {_text(y)}" for x, y in line) for line in lines if line)


def path(style: str, *lines: Sequence[Point]) -> Shape:
    return shape("path", style, d=path_data(*lines))


def at(point: Point | Symbol, style: str, *children: Shape, angle: float = 0) -> Shape:
    """Return a group whose children count from this point."""
    turn = f" rotate({angle:.0f})" if angle else ""
    return shape("g", style, *children, transform=f"translate({_text(point.x)} {_text(point.y)}){turn}")


def angle_of(first: Point, second: Point) -> float:
    return math.degrees(math.atan2(second.y - first.y, second.x - first.x))


def markup(root: Shape) -> str:
    """Return a drawing as XML, which is also valid inside an HTML page."""

    def build(each: Shape) -> ElementTree.Element:
        element = ElementTree.Element(each.tag, dict(each.attributes))
        for child in each.children:
            if isinstance(child, str):
                element.text = child
            else:
                element.append(build(child))
        return element

    return _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(build(root), "unicode"))


def svg_file(layout: Layout, schematic: Schematic, title: str) -> bytes:
    """Return the plan of a station as a file that stands alone."""
    plan, frame = draw(layout, schematic), schematic.frame
    size = {"width": _text(frame.right - frame.left), "height": _text(frame.bottom - frame.top)}
    attributes = {"xmlns": "http://www.w3.org/2000/svg", **size, **plan.attributes, "class": "diagram plan"}
    head = shape("title", "", printable(title)), shape("style", "", STYLE_SHEET.read_text("utf-8"))
    root = Shape("svg", attributes, [*head, *plan.children])
    return f'<?xml version="1.0" encoding="utf-8"?>\n{markup(root)}\n'.encode()


def draw(layout: Layout, schematic: Schematic) -> Shape:
    """Return the drawing with no state. Routes, trains and violations go into its empty groups."""
    return _Drawing(layout, schematic).root()


class _Drawing:
    def __init__(self, layout: Layout, schematic: Schematic) -> None:
        self._layout = layout
        self._schematic = schematic
        self._labels: defaultdict[tuple[str, str], list[Label]] = defaultdict(list)
        for label in schematic.labels:
            self._labels[label.kind, self._id_of(label.kind, label.name)].append(label)

    def root(self) -> Shape:
        left, top, right, bottom = self._schematic.frame
        width, height = right - left, bottom - top
        symbols: defaultdict[tuple[str, str], list[Symbol]] = defaultdict(list)
        for symbol in self._schematic.symbols:
            symbols[symbol.kind, self._id_of(symbol.kind, symbol.name)].append(symbol)
        things = {key: self._thing(*key, self._parts(key[0], own)) for key, own in symbols.items()}
        tracks = (
            shape("path", "rail", d=path_data([vertex.point for vertex in vertices]), data_track=name)
            for name, vertices in self._schematic.tracks.items()
        )
        layers = [
            shape("rect", "ground", x=left, y=top, width=width, height=height),
            *(thing for (kind, _), thing in things.items() if kind == "level_crossing"),
            shape("g", "routes"),
            shape("g", "rails", *tracks),
            *map(self._section, self._layout.settings.sections),
            shape("g", "borders", *self._borders(), *self._bridges()),
            *(thing for (kind, _), thing in things.items() if kind != "level_crossing"),
            *(
                shape("g", "", shape("title", "", _MIRRORED), *_label(label))
                for label in self._labels["mirrored", MIRRORED]
            ),
            shape("g", "trains"),
            shape("g", "alarms"),
        ]
        view = " ".join(_text(each) for each in (left, top, width, height))
        return shape("svg", "diagram", *layers, viewBox=view)

    def _id_of(self, kind: str, name: str) -> str:
        return element_of(self._layout, kind, name) or name

    def _thing(self, kind: str, name: str, parts: Iterable[Shape]) -> Shape:
        noun = _NOUNS.get(kind, kind.replace("_", " "))
        title = shape("title", "", f"{noun.capitalize()} {printable(name)}")
        labels = [each for label in self._labels[kind, name] for each in _label(label)]
        return shape("g", f"thing {kind}", title, *parts, *labels, data_id=name, data_kind=kind)

    def _parts(self, kind: str, symbols: Sequence[Symbol]) -> Iterator[Shape]:
        for symbol in symbols:
            angle = 180 if symbol.direction < 0 else 0
            if kind == "point":
                yield from self._point(symbol, self._layout.blades[symbol.name])
            elif kind == "signal":
                function = self._layout.function_of(symbol.name) or "main"
                yield at(symbol, function, *_signal(function), angle=angle)
            elif kind == "derailer":
                side = self._layout.settings.derailers[symbol.name].derails_in
                yield at(symbol, f"on-in-{side}", *_SYMBOLS[kind])
            else:
                yield at(symbol, "", *_SYMBOLS[kind], angle=angle)

    def _point(self, symbol: Symbol, blades: Blades) -> Iterator[Shape]:
        """The leg that is not set gets a gap. Each gap is named after the position that shows it."""
        yield shape("circle", "target", cx=symbol.x, cy=symbol.y, r=14)
        legs = {"left": self._away(blades.legs["left"]), "right": self._away(blades.legs["right"])}
        # A gap must not cut into the other leg, which is nearer in a slip.
        is_narrow = math.dist(*(part_of(line, 0, _GAP)[-1] for line in legs.values())) < 0.7 * _GAP
        start = 1.4 * _GAP if is_narrow else _GAP
        for leg, line in legs.items():
            style = f"gap in-{blades.convert(OPPOSITE[leg])}"
            if blades.element is None:
                style = "gap always" if blades.settings.position == OPPOSITE[leg] else "gap"
            yield path(style, part_of(line, start, start + _GAP))
        worked = blades.settings.worked.replace("_", "-")
        yield shape("circle", f"pivot {worked}", cx=symbol.x, cy=symbol.y, r=4.0)

    def _away(self, way: Location) -> list[Point]:
        """Return the line that leads away from a point. A track of no length may have been drawn as a dot."""
        line: list[Point] = []
        for _ in self._layout.tracks:
            vertices = self._schematic.tracks[way.track][:: 1 if way.forward else -1]
            line += (vertex.point for vertex in vertices)
            is_long_enough = math.dist(line[0], line[-1]) > 3 * _GAP
            if is_long_enough or not self._layout.end_ahead(way.track, way.forward).joint:
                break
            way = self._layout.beyond_joint(way.track, way.forward)
        return line

    def _section(self, name: str) -> Shape:
        lines = [
            self._schematic.course(
                each.track,
                each.start or 0,
                self._layout.tracks[each.track].length if each.end is None else each.end,
            )
            for each in self._layout.settings.sections[name]
        ]
        return self._thing("section", name, [path(style, *lines) for style in ("target", "band", "pattern")])

    def _borders(self) -> Iterator[Shape]:
        ticks = {}
        for track, intervals in self._layout.sections.items():
            length = self._layout.tracks[track].length
            for name, low, high in intervals:
                for forward, end in ((False, low), (True, high)):
                    is_track_end = end == (length if forward else 0)
                    if is_track_end and self._goes_on(name, track, forward):
                        continue
                    line = self._schematic.course(track, low, high)[:: -1 if forward else 1]
                    for first, second in pairwise(line[:2]):
                        ticks[round(first.x), round(first.y)] = at(
                            first,
                            "",
                            shape("path", "border", d="M0 -7v14"),
                            angle=angle_of(first, second) % 180,
                        )
        yield from ticks.values()

    def _goes_on(self, section: str, track: str, forward: bool) -> bool:
        """Return whether a section has no border at this end of a track."""
        ways = self._layout.ways_beyond(track, forward)
        return not ways or any(section in self._layout.sections_at(way.track, way.at) for way in ways)

    def _bridges(self) -> Iterator[Shape]:
        for point, direction in self._schematic.bridges:
            parapets = shape("path", "bridge", d="M-17 -11l4 4h26l4 -4M-17 11l4 -4h26l4 4")
            yield at(point, "", parapets, angle=angle_of(Point(0, 0), direction) % 180)


def _label(label: Label) -> Iterator[Shape]:
    left, top, right, bottom = label.box
    yield shape("rect", "plate", x=left - 2, y=top - 1, width=right - left + 4, height=bottom - top + 2, rx=3)
    yield shape("text", "name", printable(label.name), x=label.x, y=label.y + 4)


def _signal(function: str) -> list[Shape]:
    """It lies beside the track, with its head in the direction of its trains. Its sign tells the aspect."""
    signs = {
        "stop": "M15 0h9",
        "proceed": "M19.5 -4.5v9",
        "on_sight": "M16.5 3l6 -6",
        "shunt": "M17 2.5h0.1M22 -2.5h0.1",
    }
    head = [
        shape("path", "head", d=_HEADS[function]),
        *(shape("path", f"sign for-{meaning}", d=line) for meaning, line in signs.items()),
    ]
    return [*_MAST, at(Point(0, SIGNAL_OFFSET), "", *head)]


_HALF = LEVEL_HEIGHT // 2
_MAST = (
    shape("rect", "target", x=-3, y=7, width=33, height=24),
    shape("path", "mast", d=f"M0 {SIGNAL_OFFSET - 7}v14m0 -7h12"),
)
_END_TARGET = shape("rect", "target", x=-10, y=-14, width=26, height=28)
_SYMBOLS: Mapping[str, Sequence[Shape]] = {
    "open": [_END_TARGET, shape("path", "arrow", d="M0 -7l11 7l-11 7z")],
    "buffer": [_END_TARGET, shape("path", "stop-block", d="M7 -8h-7v16h7")],
    "diamond": [],
    "marker": [*_MAST, shape("path", "board", d=f"M12 {SIGNAL_OFFSET - 7}l13 7l-13 7z")],
    "detection_point": [shape("circle", "target", r=12), shape("path", "sensor", d="M-4 -9h0.1M4 -9h0.1")],
    "derailer": [shape("circle", "target", r=14), shape("path", "wedge", d="M-8 3l8 -14l8 14z")],
    "level_crossing": [
        shape("rect", "road", x=-11, y=-_HALF, width=22, height=2 * _HALF),
        shape("path", "kerb", d=f"M-11 {-_HALF}v{2 * _HALF}M11 {-_HALF}v{2 * _HALF}"),
        *(
            shape("path", f"boom {state}", d=f"M-13 -14l{dx} {-dy}M13 14l{-dx} {dy}")
            for state, dx, dy in (("up", 0, 16), ("moving", 17, 14), ("down", 26, 0))
        ),
    ],
}
