"""The text of an imported station file, with a comment at each assumption.

The lines are put together here, because a YAML library that keeps comments takes several times as long as all
the rest of an import.
"""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from efes_sim.base.files import printable
from efes_sim.base.files.source import MAX_MEBIBYTES
from efes_sim.base.files.tree import MAX_NODES
from efes_sim.railway.importers.entries import Entry
from efes_sim.railway.importers.plan import (
    SPLIT_IT,
    DeclaredRoute,
    Item,
    Joint,
    Terminal,
    Track,
    UnreadableError,
)
from efes_sim.railway.importers.source import MEBIBYTE
from efes_sim.railway.importers.station import (
    INTERLOCKING,
    MAIN_AND_SHUNT_ASPECTS,
    SHUNT_ASPECTS,
    SPEED,
    ImportedStation,
)
from efes_sim.railway.importers.summary import summary

_WIDTH = 110
_PLAIN = re.compile(r"[^\W_][\w./-]*")
# What some YAML reader would take for a number, a date or a truth value.
_NOT_TEXT = re.compile(r"[-+\d_.]+(e[-+]?\d+)?|0[xob].*|y|n|yes|no|on|off|true|false|null", re.IGNORECASE)
_ANCHORS = {"shunt_signal": SHUNT_ASPECTS, "main_and_shunt_signal": MAIN_AND_SHUNT_ASPECTS}
_REMARKS = {
    "tracks": "Left and right are as seen from the toe. Coordinates are only for drawing.",
    "points": "Only slips, coupled points, and hand-worked or fixed points",
    "signals": "`at` and `facing` count from the track's `from` end.",
    "markers": "Places without a signal, at which a route starts or ends",
    "routes": "To compare them with those that follow from the track: efes-sim routes --derived",
}


def station_text(station: ImportedStation, source: str, baseline: int, release: int) -> str:
    """`source` is the name of the imported file. Raises UnreadableError if no command could read the text."""
    writer = _Writer(station)
    text = "".join(f"{line}\n" for line in writer.lines(source, baseline, release))
    if len(text.encode()) > MAX_MEBIBYTES * MEBIBYTE or writer.nodes > MAX_NODES:
        raise UnreadableError(
            f"the limit for a station file is {MAX_MEBIBYTES} MiB and {MAX_NODES:,} values, "
            f"and this station needs more\n{SPLIT_IT}"
        )
    return text


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    if _PLAIN.fullmatch(text) and not _NOT_TEXT.fullmatch(text):
        return text
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str, indent: str = "") -> Iterator[str]:
    text = printable(text)
    if len(indent + text) < _WIDTH:
        yield f"{indent}# {text}".rstrip()
        return
    hanging = " " * (len(text) - len(text.lstrip(" -")))
    for line in textwrap.wrap(
        text, _WIDTH - len(indent), subsequent_indent=hanging, break_on_hyphens=False, break_long_words=False
    ):
        yield f"{indent}# {line}"


class _Writer:
    def __init__(self, station: ImportedStation) -> None:
        self._station = station
        self._aliases = {id(aspects): name for name, aspects in _ANCHORS.items()}
        self._used_anchors: set[str] = set()
        self._commented: set[Item] = set()
        self.nodes = 100
        """The keys and values so far, with room for those of the head."""

    def lines(self, source: str, baseline: int, release: int) -> Iterator[str]:
        station = self._station
        elements = list(self._entries(station.elements, "  "))
        yield from _comment(f"Imported by efes-sim from {source}, which is {station.plan.format}.")
        yield "#"
        for line in summary(station):
            yield from _comment(line)
        yield "format: 1"
        yield f"baseline: {baseline}"
        if baseline == 4:
            yield f"release: {release}"
        yield from self._interlocking()
        yield from self._aspects()
        yield from ("", "elements:", *elements, "", "layout:")
        yield f"  speed: {SPEED}   # assumed"
        for key, entries in station.layout.items():
            if entries:
                yield ""
                yield from _comment(_REMARKS[key], "  ") if key in _REMARKS else ()
                yield f"  {key}:"
                yield from self._entries(entries, "    ")

    def _interlocking(self) -> Iterator[str]:
        route = "{route}" if self._station.has_twin_routes else "{entry} {exit}"
        yield "interlocking:"
        yield f"  id: {INTERLOCKING}"
        yield "  commands:   # assumed: write the lines that your interlocking understands"
        yield f'    set_route: "set {route}"'
        yield '    cancel_route: "cancel {entry}"'
        yield '    move_point: "point {point} {position}"'
        yield '    force_clear: "clear {section}"'
        yield '    reset_severe_error: "reset {element}"'

    def _aspects(self) -> Iterator[str]:
        if self._used_anchors:
            yield ""
            yield "# assumed: aspects are national. These codes are those of public EULYNX programs."
            yield "x-aspects:"
        for name, aspects in _ANCHORS.items():
            if name in self._used_anchors:
                yield f"  {name}: &{name}"
                yield from (f"    {key}: {self._flow(value)}" for key, value in aspects.items())

    def _entries(self, entries: Iterable[Entry], indent: str) -> Iterator[str]:
        for item, data in entries:
            self.nodes += 1
            for text in self._notes(item):
                yield from _comment(text, indent)
            key, source = f"{indent}{_text(item.name)}:", self._source_of(item)
            self._commented.add(item)
            remark = f"   # {printable(source)}" if source else ""
            nodes = self.nodes
            line = f"{key} {self._flow(data)}"
            if len(line) <= _WIDTH and not isinstance(item, Track | DeclaredRoute):
                yield line + remark
                continue
            self.nodes = nodes + 1
            yield key + remark
            if isinstance(data, list):
                yield from (f"{indent}  - {self._flow(each)}" for each in data)
                continue
            self.nodes += len(data)
            for name, value in data.items():
                yield from self._wrapped(f"{indent}  {name}: ", value)

    def _notes(self, item: Item) -> Iterator[str]:
        """Yield the assumptions about an item where it stands first. Ends stand only in their track."""
        if item not in self._commented:
            yield from (f"assumed: {text}" for text in item.assumptions)
        for end in item.ends if isinstance(item, Track) else ():
            what = self._station.plan.at_end[end][0]
            if isinstance(what, Terminal | Joint):
                yield from (f"assumed for {what.name}: {text}" for text in what.assumptions)
                if what.is_renamed:
                    yield f"{what.name} is {what.label} in the file"

    def _source_of(self, item: Item) -> str:
        """Return what the file calls the item, if that is not its name."""
        if item in self._commented:
            return ""
        if isinstance(item, DeclaredRoute) and item.part_of:
            return f"{'also ' * item.is_named}a part of {', '.join(item.part_of)}"
        words = [f"was {item.label}"] if item.is_renamed else []
        if item.origin.id not in ("", item.label):
            words.append(f"{item.origin.kind} {item.origin.id}")
        return "; ".join(words)

    def _wrapped(self, start: str, value: Any) -> Iterator[str]:
        """Yield a key with its value. A long list or mapping goes on in further lines."""
        if not isinstance(value, list | dict):
            yield start + self._flow(value)
            return
        parts = self._parts(value)
        opening, closing = "[]" if isinstance(value, list) else "{}"
        line = start + opening + parts[0]
        for part in parts[1:]:
            if len(line) + len(part) > _WIDTH - 3:
                yield line + ","
                line = " " * (len(start) + 1) + part
            else:
                line += f", {part}"
        yield line + closing

    def _parts(self, value: list[Any] | dict[str, Any]) -> Sequence[str]:
        self.nodes += 1
        if isinstance(value, list):
            return list(map(self._flow, value))
        self.nodes += len(value)
        return [f"{_text(key)}: {self._flow(each)}" for key, each in value.items()]

    def _flow(self, value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(self._parts(value))}]"
        if isinstance(value, dict):
            text = f"{{{', '.join(self._parts(value))}}}"
            if alias := self._aliases.get(id(value)):
                self._used_anchors.add(alias)
                return f"*{alias}"
            return text
        self.nodes += 1
        if isinstance(value, str):
            return _text(value)
        if isinstance(value, bool):
            return str(value).lower()
        return f"0x{value:02x}" if isinstance(value, int) else f"{value:.1f}".removesuffix(".0")
