"""What has been done to a running station and how it reacted, in the words of scenario steps."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.record import without_header
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.pattern_reader import variables_of

MAX_STEPS = 200
MAX_REACTIONS = 100
# An element that goes round in circles says nothing new.
MAX_REPEATS = 2
HORIZON = 900 * SECOND
_TARGET_KEYS = ("element", "link", "to", "from", "primary", "secondary", "mdm")
# The way to a connection differs from one interlocking to the next. Only its end is a reaction.
_OF_THE_HANDSHAKE = ("pdi", "primary", "est_substate", "close_reason", "primary_close_reason")
# These depend on all that went before, which a scenario may not hold.
_COUNTERS = ("turns",)


class Reaction(NamedTuple):
    time: int
    element: str
    pattern: dict[str, Any]


@dataclass
class RecordedStep:
    """A step that acted, and all that followed until the next one."""

    time: int
    step: dict[str, Any]
    elements: tuple[str, ...]
    was_established: bool
    reactions: list[Reaction] = field(default_factory=list)
    # An old deed, kept only for the state that it leaves behind.
    is_setup: bool = False


class Recorder:
    """Keeps the latest deeds whole. Of the older ones it keeps the last of each sort for each target."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._recent: deque[RecordedStep] = deque()
        self._setup: dict[tuple[str, ...], RecordedStep] = {}
        self._watched: set[str] = set()
        simulation.trace.listen(self._take)

    def deeds(self) -> list[RecordedStep]:
        """A copy, which another thread may read."""
        kept = (*self._setup.values(), *self._recent)
        return [replace(deed, reactions=list(deed.reactions)) for deed in kept]

    def _take(self, record: Record) -> None:
        if record.kind == "step":
            self._take_step(record.time, record.data["step"])
        elif record.kind == "telegram" and self._is_outside_command(record):
            body = {"to": record.data.get("part", record.element), **_content(record.data)}
            self._add(record.time, {"send": body})
        elif record.element in self._watched and (pattern := reaction_in(record, self._simulation)):
            self._take_reaction(Reaction(record.time, record.element, pattern))

    def _take_step(self, time: int, step: Mapping[str, Any]) -> None:
        ((word, body),) = step.items()
        if word == "recover":
            names = _names_in(body)
            self._add(time, {"lift": {"element": names[0]} if names else "all"})
        elif word in ("do", "fault", "lift") or (word == "send" and self._can_send(body)):
            self._add(time, dict(step))

    def _can_send(self, body: Any) -> bool:
        ends = self._simulation.connections[self._elements_in(body)[0]].ends
        end = ends.get(Side.ELEMENT if "from" in body else Side.INTERLOCKING)
        return end is not None and end.scp.connected

    def _is_outside_command(self, record: Record) -> bool:
        if Side.INTERLOCKING in self._simulation.sides or "error" in record.data:
            return False
        layout = self._simulation.station.elements[record.element or ""].codec.layouts[record.data["name"]]
        return record.data["direction"] == Side.INTERLOCKING.direction and not layout.generic

    def _elements_in(self, body: Any) -> tuple[str, ...]:
        """For a step that concerns the whole station, one element stands for all."""
        station = self._simulation.station
        owners = [station.owners[name].id for name in _names_in(body) if name in station.owners]
        last = self._recent[-1].elements[0] if self._recent else next(iter(station.elements))
        return tuple(dict.fromkeys(owners)) or (last,)

    def _add(self, time: int, step: dict[str, Any]) -> None:
        elements = self._elements_in(*step.values())
        self._watched.update(elements)
        self._recent.append(RecordedStep(time, step, elements, is_established(self._simulation, elements[0])))
        if len(self._recent) > MAX_STEPS:
            old = self._recent.popleft()
            self._setup.pop(_sort_of(old), None)
            self._setup[_sort_of(old)] = replace(old, reactions=[], is_setup=True)

    def _take_reaction(self, reaction: Reaction) -> None:
        deed = self._recent[-1]
        if len(deed.reactions) >= MAX_REACTIONS or reaction.time - deed.time > HORIZON:
            return
        if sum(each.pattern == reaction.pattern for each in deed.reactions) < MAX_REPEATS:
            deed.reactions.append(reaction)


def is_established(simulation: Simulation, element: str) -> bool:
    return all(end.pdi == "ESTABLISHED" for end in simulation.connections[element].ends.values())


def reaction_in(record: Record, simulation: Simulation) -> dict[str, Any] | None:
    """The pattern of an `expect` for this record, if it is worth one."""
    if record.element is None or record.kind not in ("state", "telegram"):
        return None
    connection, name = simulation.connections[record.element], record.data.get("part", record.element)
    if record.kind == "state":
        known = variables_of(connection.spec, name)
        changes = {
            label: value
            for label, value in record.data["values"].items()
            if label in known and _is_telling(label, value)
        }
        return {"element": name, **changes} if changes else None
    key = "from" if record.data["direction"] == Side.ELEMENT.direction else "to"
    if "error" in record.data:
        return {key: record.element, "error": record.data["error"]}
    observer = connection.ends.get(Side.INTERLOCKING) or connection.ends[Side.ELEMENT]
    is_news = observer.pdi == "ESTABLISHED" and not connection.spec.codec.layouts[record.data["name"]].generic
    return {key: name, **_content(record.data)} if key == "from" and is_news else None


def _is_telling(label: str, value: Any) -> bool:
    if label in _OF_THE_HANDSHAKE:
        return label == "primary" and value in ("ESTABLISHED", "IMPERMISSIBLE")
    is_aside = "." in label or label.endswith("_scp") or label in _COUNTERS
    return not is_aside and value not in (None, [], ())


def _content(telegram: Mapping[str, Any]) -> dict[str, Any]:
    return {"telegram": telegram["name"], **without_header(telegram["fields"])}


def _names_in(body: Any) -> list[str]:
    if not isinstance(body, Mapping):
        return []
    sections = body.get("sections", [])
    named = [body[key] for key in _TARGET_KEYS if key in body]
    return list(map(str, named or (sections if isinstance(sections, list) else [sections])))


def _sort_of(deed: RecordedStep) -> tuple[str, ...]:
    ((word, body),) = deed.step.items()
    keys = ("action", "kind", "telegram", "channel") if isinstance(body, Mapping) else ()
    what = [body.get(key) for key in keys]
    return (word, *_names_in(body)[:1], *map(str, what))
