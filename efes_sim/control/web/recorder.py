"""What has been done to a running station and how it reacted, in the words of scenario steps."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.record import StateRecord, TelegramRecord, without_header
from efes_sim.control.web.changes import LastingChanges, Reaction
from efes_sim.station.ends.pdi_end import ESTABLISHED
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.operator_step import OPERATOR_ACTIONS
from efes_sim.testbench.scenario.pattern_reader import variables_of
from efes_sim.testbench.scenario.step_data import StepData, action_in, ids_in, train_in

MAX_STEPS = 200
MAX_REACTIONS = 100
MAX_DEFECTS = 10
# An element that goes round in circles says nothing new.
MAX_REPEATS = 2
# What comes later than this after a step is no reaction to it.
HORIZON = 900 * SECOND
# The way to a connection differs from one interlocking to the next. Only its end is a reaction.
_HANDSHAKE_VARIABLES = ("pdi", "primary", "est_substate", "close_reason", "primary_close_reason")
# These depend on all that went before, which a scenario may not hold.
_COUNTERS = ("turns",)
_REQUEST_KEYS = ("entry", "route", "point", "section")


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
    is_by_program: bool = False
    """Whether it is a command of the outside interlocking, and no step of the user's."""
    busy_until: int = 0
    """For a test of the program: the time of the step, or of the last change or violation after it."""

    def copy(self) -> "RecordedStep":
        return replace(self, reactions=list(self.reactions))


@dataclass(frozen=True)
class Recording:
    """A copy of what a recorder holds, which another thread may read."""

    steps: list[RecordedStep]
    has_outside_interlocking: bool
    is_only_for_dut: bool
    """Whether it holds the user's requests and not the program's commands. The rest is for that case."""
    command: str | None
    """What started the program."""
    opening: RecordedStep
    """What the program did by itself, between connecting and the first step. Its `step` is empty."""
    connected: dict[str, str]
    """The elements that connected before the first step, each with the variable that says so."""
    defects: dict[tuple[str, str], str]
    """What the program was blamed for, by severity and rule: the first case of each, in words."""

    def __len__(self) -> int:
        return len(self.steps) + bool(self.opening.reactions or self.defects)


class Recorder:
    """Listens to the trace of a live station, and keeps what "Save as scenario" needs.

    It keeps the latest steps with their reactions. Of older steps it keeps only the last of each sort for
    each target, to set up the state in which the latest ones began.

    An outside interlocking is recorded in one of two ways. If we have started it, or if there is a layout,
    its commands follow from the user's steps, and only their effects are kept. Otherwise we cannot know why
    it sends a command. Each is then kept as a step, so that the built-in interlocking can send it too.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._recent: deque[RecordedStep] = deque()
        self._setup: dict[tuple[str, ...], RecordedStep] = {}
        self._watched: set[str] = set()
        self._is_outside = Side.INTERLOCKING not in simulation.sides
        self._command = simulation.context.partner.command
        self._is_only_for_dut = self._is_outside and bool(self._command or simulation.station.railway)
        self._changes = LastingChanges(simulation)
        self._opening = RecordedStep(0, {}, (), was_established=False)
        self._connected: dict[str, str] = {}
        self._defects: dict[tuple[str, str], str] = {}
        simulation.on_impossible_step = self._take_back
        simulation.trace.listen(self._on_record)

    def recorded_steps(self) -> Recording:
        return Recording(
            [recorded.copy() for recorded in (*self._setup.values(), *self._recent)],
            self._is_outside,
            self._is_only_for_dut,
            self._command,
            self._opening.copy(),
            dict(self._connected),
            dict(self._defects),
        )

    def _on_record(self, record: Record) -> None:
        if record.kind == "step":
            self._on_step(record.time, record.data["step"])
        elif self._is_only_for_dut:
            self._follow_program(record)
        elif record.kind == "telegram" and self._is_outside_command(record):
            body = {"to": record.data.get("part", record.element), **_name_and_payload(record.data)}
            self._add(record.time, {"send": body}, is_by_program=True)
        elif record.element in self._watched and (pattern := reaction_in(record, self._simulation)):
            self._add_reaction(Reaction(record.time, record.element, pattern))
        elif record.kind == "train" and (pattern := reaction_in(record, self._simulation)):
            self._add_reaction(Reaction(record.time, "", pattern))

    def _follow_program(self, record: Record) -> None:
        recorded = self._recent[-1] if self._recent else self._opening
        has_room = len(recorded.reactions) < 2 * MAX_REACTIONS and record.time - recorded.time <= HORIZON
        if self._changes.note(record, recorded.reactions if has_room else []) or self._note_defect(record):
            recorded.busy_until = min(record.time, recorded.time + HORIZON)
        element = record.element or ""
        if record.kind == "state" and recorded is self._opening and element not in self._connected:
            end = self._simulation.connections[element].ends[Side.ELEMENT]
            if record.data["values"].get(end.names().pdi) == ESTABLISHED:
                # How long the program takes to start is no part of the scenario.
                self._connected[element] = end.names().pdi
                recorded.time = recorded.busy_until = record.time
                recorded.reactions.clear()

    def _note_defect(self, record: Record) -> bool:
        """Keep a violation or a finding if it is the first of its rule, and return whether it is."""
        if record.kind == "violation" and record.data.get("severity") != "notice":
            severity = "warning" if record.data.get("severity") == "warning" else "error"
            rule, text = record.data["code"], record.data["instead"]
        elif record.kind == "finding" and record.data["severity"] == "error":
            severity, rule, text = "error", shown_id(record.data["requirement"]), record.data["text"]
        else:
            return False
        if (severity, rule) in self._defects or len(self._defects) >= MAX_DEFECTS:
            return False
        self._defects[severity, rule] = printable(f"{text} [{rule}]")
        return True

    def _take_back(self, step: Mapping[str, Any]) -> None:
        """Forget a step that has just turned out to be impossible. It would fail the scenario."""
        if self._recent and self._recent[-1].step == step:
            self._recent.pop()

    def _on_step(self, time: int, step: Mapping[str, Any]) -> None:
        if "recover" in step:
            names = ids_in(step)
            self._add(time, {"lift": {"element": names[0]} if names else "all"})
        elif step.keys() & {"do", "fault", "lift", "send"}:
            self._add(time, dict(step))

    def _is_outside_command(self, record: TelegramRecord) -> bool:
        if not self._is_outside or "error" in record.data:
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

    def _add(self, time: int, step: StepData, *, is_by_program: bool = False) -> None:
        elements = self._elements_in(step)
        self._watched.update(elements)
        was_established = is_established(self._simulation, elements[0])
        self._recent.append(
            RecordedStep(time, step, elements, was_established, is_by_program=is_by_program, busy_until=time)
        )
        if len(self._recent) > MAX_STEPS:
            old = self._recent.popleft()
            if train_in(old.step):  # Where a train has got to is no state that one step could set up.
                return
            self._setup.pop(_setup_key(old), None)
            self._setup[_setup_key(old)] = replace(old, reactions=[], is_setup=True, busy_until=old.time)

    def _add_reaction(self, reaction: Reaction) -> None:
        if not self._recent:
            return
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
