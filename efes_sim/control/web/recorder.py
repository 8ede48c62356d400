"""What has been done to a running station and how it reacted, in the words of scenario steps."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.record import StateRecord, TelegramRecord, without_header
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.operator_step import OPERATOR_ACTIONS
from efes_sim.testbench.scenario.pattern_reader import variables_of
from efes_sim.testbench.scenario.step_data import StepData, action_in, ids_in, train_in

MAX_STEPS = 200
MAX_REACTIONS = 100
# An element that goes round in circles says nothing new.
MAX_REPEATS = 2
# What comes later than this after a step is no reaction to it.
HORIZON = 900 * SECOND
# The way to a connection differs from one interlocking to the next. Only its end is a reaction.
_HANDSHAKE_VARIABLES = ("pdi", "primary", "est_substate", "close_reason", "primary_close_reason")
# These depend on all that went before, which a scenario may not hold.
_COUNTERS = ("turns",)
_REQUEST_KEYS = ("entry", "route", "point", "section")


class Reaction(NamedTuple):
    """Something that followed a step, as the pattern of an `expect`."""

    time: int
    element: str
    """Empty for a train or a railway rule."""
    pattern: dict[str, Any]


@dataclass
class RecordedStep:
    """A step that acted, and all that followed until the next one."""

    time: int
    step: StepData
    elements: tuple[str, ...]
    was_established: bool
    reactions: list[Reaction] = field(default_factory=list)
    # Whether it is an old step that is kept only for the state that it leaves behind.
    is_setup: bool = False


class Recorder:
    """Listens to the trace of a live station, and keeps what "Save as scenario" needs.

    It keeps the latest steps with their reactions. Of older steps it keeps only the last of each sort for
    each target, to set up the state in which the latest ones began.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._recent: deque[RecordedStep] = deque()
        self._setup: dict[tuple[str, ...], RecordedStep] = {}
        self._watched: set[str] = set()
        simulation.trace.listen(self._on_record)

    def recorded_steps(self) -> list[RecordedStep]:
        """Return a copy of the recorded steps, which another thread may read."""
        kept = (*self._setup.values(), *self._recent)
        return [replace(recorded, reactions=list(recorded.reactions)) for recorded in kept]

    def _on_record(self, record: Record) -> None:
        if record.kind == "step":
            self._on_step(record.time, record.data["step"])
        elif record.kind == "telegram" and self._is_outside_command(record):
            body = {"to": record.data.get("part", record.element), **_name_and_payload(record.data)}
            self._add(record.time, {"send": body})
        elif record.element in self._watched and (pattern := reaction_in(record, self._simulation)):
            self._add_reaction(Reaction(record.time, record.element, pattern))
        elif record.kind == "train" and self._recent and (pattern := reaction_in(record, self._simulation)):
            self._add_reaction(Reaction(record.time, "", pattern))

    def _on_step(self, time: int, step: Mapping[str, Any]) -> None:
        if "recover" in step:
            names = ids_in(step)
            self._add(time, {"lift": {"element": names[0]} if names else "all"})
        elif step.keys() & {"do", "fault", "lift"} or ("send" in step and self._can_send(step)):
            self._add(time, dict(step))

    def _can_send(self, step: Mapping[str, Any]) -> bool:
        ends = self._simulation.connections[self._elements_in(step)[0]].ends
        end = ends.get(Side.ELEMENT if "from" in step["send"] else Side.INTERLOCKING)
        return end is not None and end.scp.connected

    def _is_outside_command(self, record: TelegramRecord) -> bool:
        if Side.INTERLOCKING in self._simulation.sides or "error" in record.data:
            return False
        is_command = record.data["direction"] == Side.INTERLOCKING.direction
        return is_command and not _is_generic(record, self._simulation)

    def _elements_in(self, step: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the elements that a step acts on. If it acts on the whole station, one stands for all."""
        station = self._simulation.station
        names = ids_in(step)
        is_request = action_in(step) in OPERATOR_ACTIONS and not names
        if station.railway and (train_in(step) or is_request):
            # A station keeps its layout only with all the elements on it.
            names = [name for name in station.owners if name in station.railway.layout.placed]
        owners = [station.owners[name].id for name in names if name in station.owners]
        last = self._recent[-1].elements[0] if self._recent else next(iter(station.elements))
        return tuple(dict.fromkeys(owners)) or (last,)

    def _add(self, time: int, step: StepData) -> None:
        elements = self._elements_in(step)
        self._watched.update(elements)
        self._recent.append(RecordedStep(time, step, elements, is_established(self._simulation, elements[0])))
        if len(self._recent) > MAX_STEPS:
            old = self._recent.popleft()
            if train_in(old.step):  # Where a train has got to is no state that one step could set up.
                return
            self._setup.pop(_setup_key(old), None)
            self._setup[_setup_key(old)] = replace(old, reactions=[], is_setup=True)

    def _add_reaction(self, reaction: Reaction) -> None:
        recorded = self._recent[-1]
        # The axles of one train can fill the list, and its arrival must still be in it.
        limit = MAX_REACTIONS if reaction.element else 2 * MAX_REACTIONS
        if len(recorded.reactions) >= limit or reaction.time - recorded.time > HORIZON:
            return
        if sum(earlier.pattern == reaction.pattern for earlier in recorded.reactions) < MAX_REPEATS:
            recorded.reactions.append(reaction)


def is_established(simulation: Simulation, element: str) -> bool:
    return all(end.pdi == "ESTABLISHED" for end in simulation.connections[element].ends.values())


def reaction_in(record: Record, simulation: Simulation) -> dict[str, Any] | None:
    """Return the pattern of an `expect` for this record, if it is worth one."""
    if record.kind == "train":
        return {"train": record.data["train"], **record.data["values"]} if record.data["values"] else None
    if record.element is None:
        return None
    if record.kind == "state":
        return _state_pattern(record, record.element, simulation)
    if record.kind == "telegram":
        return _telegram_pattern(record, record.element, simulation)
    return None


def _state_pattern(record: StateRecord, element: str, simulation: Simulation) -> dict[str, Any] | None:
    name = record.data.get("part", element)
    known = variables_of(simulation.connections[element].spec, name)
    changes = {
        label: value
        for label, value in record.data["values"].items()
        if label in known and _is_worth_expecting(label, value)
    }
    return {"element": name, **changes} if changes else None


def _telegram_pattern(record: TelegramRecord, element: str, simulation: Simulation) -> dict[str, Any] | None:
    data = record.data
    key = "from" if data["direction"] == Side.ELEMENT.direction else "to"
    if "error" in data:
        return {key: element, "error": data["error"]}
    ends = simulation.connections[element].ends
    observer = ends.get(Side.INTERLOCKING) or ends[Side.ELEMENT]
    if key == "to" or observer.pdi != "ESTABLISHED" or _is_generic(record, simulation):
        return None
    return {"from": data.get("part", element), **_name_and_payload(data)}


def _is_generic(record: TelegramRecord, simulation: Simulation) -> bool:
    """Return whether a valid telegram belongs to the PDI connection itself."""
    layouts = simulation.station.elements[record.element or ""].codec.layouts
    return layouts[record.data["name"] or ""].generic


def _is_worth_expecting(label: str, value: Any) -> bool:
    if label in _HANDSHAKE_VARIABLES:
        return label == "primary" and value in ("ESTABLISHED", "IMPERMISSIBLE")
    is_aside = "." in label or label.endswith("_scp") or label in _COUNTERS
    return not is_aside and value not in (None, [], ())


def _name_and_payload(telegram: TelegramData) -> dict[str, Any]:
    return {"telegram": telegram["name"], **without_header(telegram["fields"])}


def _setup_key(recorded: RecordedStep) -> tuple[str, ...]:
    """Return a key that is the same for steps of one sort with one target."""
    ((keyword, body),) = recorded.step.items()
    if not isinstance(body, Mapping):
        return (keyword,)
    sort = [str(body.get(key)) for key in ("action", "kind", "telegram", "channel", *_REQUEST_KEYS)]
    return (keyword, *ids_in(recorded.step)[:1], *sort)
