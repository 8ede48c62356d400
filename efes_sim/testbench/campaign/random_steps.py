"""Random steps for one element: commands, actions, trains and faults, as a scenario file has them.

A campaign is repeated from its seed. So the order and the number of the random draws here must not change.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from random import Random
from typing import Any, NamedTuple, TypeAlias

from efes_protocol.telegrams import Layout
from efes_protocol.telegrams.fields import Field
from efes_sim.base.actions import REQUIRED, Action, Parameter, actions_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.faults import fault_kinds
from efes_sim.station.operator import POSITIONS, RESET, targets_of
from efes_sim.testbench.scenario.action_steps import key_for
from efes_sim.testbench.scenario.step_data import StepData
from efes_sim.testbench.scenario.train_step import detectors_of

StepFactory: TypeAlias = Callable[..., StepData]

# The values to choose from, by the name of a parameter or field.
_Values: TypeAlias = Mapping[str, Sequence[Any]]

# The mean rates for each element.
_COMMANDS_PER_MINUTE = 14
_ACTIONS_PER_MINUTE = 5
_TRAINS_PER_MINUTE = 3
_MOST_SECTIONS_OF_A_TRAIN = 3
# An integer field gets a number below this, unless the kind declares its values.
_INTEGER_LIMIT = 8
_FAULT_DURATIONS = ("20ms", "300ms", "1s", "2s", "3s", "5s", "10s", "25s")
# For the parameters that have no list of choices, unless the kind declares their values.
_OPEN_VALUES: _Values = {
    "axles": (1, 2, 4),
    "bits": (1, 2, 16),
    "boot_time": ("3s", "25s"),
    "count": (1, 1, 2, 5),
    "delay": ("20ms", "200ms", "850ms", "2s"),
    "duration": ("10ms", "1s"),
    "jitter": ("10ms", "500ms"),
    "kbps": (1, 5),
    "probability": ("10%", "50%"),
    "travel_time": ("100ms", "20s"),
}
# How often an optional parameter is given.
_USUAL_CHANCE = 0.5
# These narrow a fault down. If they were given often, most faults would affect nothing.
_CHANCE_OF_FILTER = {"telegram": 0.1, "probability": 0.2}


class RatedStep(NamedTuple):
    """A sort of step, and how often it comes."""

    draw: StepFactory
    rate: float
    """The mean number in a minute."""


class _Command(NamedTuple):
    key: str
    """The key that takes the id in a `send` step: "to" or "from"."""
    layout: Layout


class _ActionAt(NamedTuple):
    key: str
    """The key that takes the id in a `do` step, such as "element" or "primary"."""
    name: str
    action: Action


def _choices(parameter: Parameter, subject: Any, declared: _Values | None) -> Sequence[Any]:
    if declared and parameter.name in declared:
        return declared[parameter.name]
    value_type = parameter.value_type(subject)
    return value_type if isinstance(value_type, tuple) else _OPEN_VALUES.get(parameter.name, ())


def _arguments(action: Action, subject: Any, declared: _Values, random: Random) -> dict[str, Any]:
    arguments = {}
    for parameter in action.parameters:
        chance = _CHANCE_OF_FILTER.get(parameter.name, _USUAL_CHANCE)
        is_given = parameter.default is REQUIRED or random.random() < chance
        if is_given and (choices := _choices(parameter, subject, declared)):
            arguments[parameter.name] = random.choice(choices)
    return arguments


def offer(element: str, file_type: str, number: int) -> StepData:
    """Return a step that gives the MDM a file. Its date grows with `number`, and lies far in the future."""
    name = f"{element}_{file_type}_{9000 + number}0101_0000"
    return {"do": {"mdm": element, "action": "offer", "name": name, "content": f"data {number}"}}


def operator_requests(station: Station, element: str) -> list[StepData]:
    """Return each step about an element for which the station has a line under `interlocking.commands`."""

    def targets(action: str) -> list[str]:
        names = targets_of(station, action) if action in station.commands else []
        return [name for name in names if station.owners[name].id == element]

    requests = [
        {"action": "move_point", "point": name, "position": position}
        for name in targets("move_point")
        for position in POSITIONS
    ]
    requests += [{"action": "force_clear", "section": name} for name in targets("force_clear")]
    for name in targets(RESET):
        spec = station.elements[name]
        if RESET in node_class(spec, Side.INTERLOCKING).actions(spec, name):
            # With the key "element", an adjacent system would reset its own end.
            requests.append({key_for(spec, Side.INTERLOCKING): name, "action": RESET})
    return [{"do": request} for request in requests]


class StepGenerator:
    """Draws single steps for one element. A planner decides when they happen, and brings the `Random`.

    What can be drawn follows from the kind's telegrams, actions and faults, and from the `sides` that are
    simulated. The kind may say which values make sense, in `campaign_values` and `campaign_fields`.

    `requests` are what the operator can ask of an interlocking under test, as `operator_requests` lists them.

    An element that `is_on_layout` gets no commands and no scripted trains. The railway rules would take the
    commands for those of the interlocking, and know nothing of such trains.
    """

    def __init__(
        self,
        spec: ElementSpec,
        sides: Sequence[Side] = BOTH_SIDES,
        requests: Sequence[StepData] = (),
        *,
        is_on_layout: bool = False,
    ) -> None:
        self.requests = list(requests)
        self.spec = spec
        self._sides = tuple(sides)
        self.faults = {name: fault_kinds(spec, name) for name in (spec.id, *spec.parts)}
        self.commands: list[_Command] = []
        if Side.INTERLOCKING in sides:
            self.commands += self._commands_of(Side.INTERLOCKING, "to")
        # A field element sends its messages by itself.
        if Side.ELEMENT in sides and not spec.is_field_element:
            self.commands += self._commands_of(Side.ELEMENT, "from")
        self.actions = {side: self._actions_at(side) if side in sides else [] for side in BOTH_SIDES}
        self.mdm_actions = self._mdm_actions() if Side.ELEMENT in sides else []
        self.detectors = detectors_of(spec) if Side.ELEMENT in sides else []
        if is_on_layout:
            self.commands, self.detectors = [], []

    def can_start(self, name: str, kind_name: str) -> bool:
        """Return whether a fault needs only the sides that are simulated."""
        return self.faults[name][kind_name].needs in (None, *self._sides)

    def is_own_fault(self, name: str, kind_name: str) -> bool:
        """Return whether a fault belongs to this kind of element or part, such as a point's `obstruct`."""
        return kind_name in actions_of(self.spec.type_of(name))

    def actions_on(self, name: str) -> list[str]:
        """Return the names of the actions on an element or a part that are no faults."""
        return [entry.action.name for entry in self.actions[Side.ELEMENT] if entry.name == name]

    @staticmethod
    def can_fill(action: Action, subject: Any, declared: _Values | None = None) -> bool:
        """Return whether there are values for each required parameter."""
        required = (parameter for parameter in action.parameters if parameter.default is REQUIRED)
        return all(_choices(parameter, subject, declared) for parameter in required)

    @staticmethod
    def declared_values(spec: ElementSpec, name: str, action: Action) -> _Values:
        """Return the kind's `campaign_values` for one of its own actions, and none for a generic one."""
        return spec.kind.campaign_values if action.name in actions_of(spec.type_of(name)) else {}

    def _commands_of(self, side: Side, key: str) -> list[_Command]:
        spec = self.spec
        is_primary = side is spec.primary_side
        return [
            _Command(key, layout)
            for layout in spec.codec.layouts.values()
            if not layout.generic and spec.kind.may_send(spec.settings, layout.name, is_primary=is_primary)
        ]

    def _actions_at(self, side: Side) -> list[_ActionAt]:
        """Return the actions of one side. Faults, and the actions that undo them, are left to `fault`."""
        spec = self.spec
        key = key_for(spec, side)
        found = []
        for name, faults in self.faults.items():
            of_faults = {*faults, *(kind.signature.undo for kind in faults.values())}
            for action in node_class(spec, side).actions(spec, name).values():
                declared = self.declared_values(spec, name, action)
                if action.name not in of_faults and self.can_fill(action, spec.settings, declared):
                    found.append(_ActionAt(key, name, action))
        return found

    def _mdm_actions(self) -> list[str]:
        if self.spec.maintenance is None:
            return []
        actions = actions_of(mdm_class(self.spec))
        undoing = {action.undo for action in actions.values()}
        return [name for name, action in actions.items() if not action.undo and name not in undoing]

    def traffic(self, random: Random) -> list[RatedStep]:
        """Return a factory for each sort of step that is no fault, with its rate per minute."""
        factories: list[RatedStep] = []
        if self.commands:
            factories.append(RatedStep(partial(self.command, random), _COMMANDS_PER_MINUTE))
        if self.requests:
            only_resets = all(request["do"]["action"] == RESET for request in self.requests)
            rate = _ACTIONS_PER_MINUTE if only_resets else _COMMANDS_PER_MINUTE
            factories.append(RatedStep(partial(random.choice, self.requests), rate))
        if self.mdm_actions:
            factories.append(RatedStep(partial(self.mdm_action, random), _ACTIONS_PER_MINUTE))
        if self.detectors:
            factories.append(RatedStep(partial(self.train, random), _TRAINS_PER_MINUTE))
        for side in BOTH_SIDES:
            if self.actions[side]:
                factories.append(RatedStep(partial(self.action, side, random), _ACTIONS_PER_MINUTE))
        return factories

    def command(self, random: Random) -> StepData:
        key, layout = random.choice(self.commands)
        name = random.choice([*self.spec.parts] or [self.spec.id])
        fields = self._fields(name, layout, random)
        return {"send": {key: name, "telegram": layout.name, **fields, "if_connected": True}}

    def _fields(self, name: str, layout: Layout, random: Random) -> Mapping[str, Any]:
        kind = self.spec.kind
        drawn_together = kind.campaign_fields(self.spec.settings, layout.name, random)
        if drawn_together is not None:
            return drawn_together
        fields = {}
        for field in layout.fields:
            if declared := kind.campaign_values.get(field.name):
                fields[field.name] = random.choice(declared)
            elif field.values or field.default is None:
                fields[field.name] = self._value(name, field, random)
        return fields

    def _value(self, name: str, field: Field, random: Random) -> Any:
        match field.kind:
            case "choice":
                return random.choice(field.values)
            case "list":
                # A setting with the field's name lists the channels, and each of them needs a value.
                channels = getattr(self.spec.type_of(name).own_settings(self.spec.settings), field.name, None)
                return random.choices(field.values, k=1 if channels is None else len(channels))
            case "integer":
                return random.randrange(min(_INTEGER_LIMIT, field.maximum))
            case "bytes":
                return "00" * (field.size or 1)

    def action(self, side: Side, random: Random, but: Sequence[str] = ()) -> StepData:
        allowed = [entry for entry in self.actions[side] if entry.action.name not in but]
        return self._action_step(random.choice(allowed), random)

    def action_on(self, name: str, action_name: str, random: Random) -> StepData:
        """Draw the parameters for one of the `actions_on` an element or a part."""
        entries = (entry for entry in self.actions[Side.ELEMENT] if entry.name == name)
        return self._action_step(next(each for each in entries if each.action.name == action_name), random)

    def _action_step(self, entry: _ActionAt, random: Random) -> StepData:
        key, name, action = entry
        arguments = _arguments(
            action, self.spec.settings, self.declared_values(self.spec, name, action), random
        )
        return {"do": {key: name, "action": action.name, **arguments}}

    def mdm_action(self, random: Random) -> StepData:
        """Draw an action of the MDM. It offers no safety data, since the CSS would never match again."""
        action = random.choice([*self.mdm_actions, "offer"])
        if action == "offer":
            return offer(self.spec.id, random.choice(("NSRD", "FW")), random.randrange(1000))
        return {"do": {"mdm": self.spec.id, "action": action}}

    def train(self, random: Random) -> StepData:
        first = random.randrange(len(self.detectors))
        sections = self.detectors[first : first + random.randint(1, _MOST_SECTIONS_OF_A_TRAIN)]
        return {"do": {"action": "train", "sections": sections, "time_per_section": "2s"}}

    def fault(
        self, name: str, kind_name: str, given: Mapping[str, Any], random: Random, once: bool = False
    ) -> StepData:
        """Draw a fault. With `once`, a fault that has a `count` affects only the first frame or telegram."""
        kind = self.faults[name][kind_name]
        site = {"link" if kind.layer in ("link", "telegram") else "element": name, "kind": kind_name}
        declared = self.declared_values(self.spec, name, kind.signature)
        arguments = _arguments(kind.signature, kind.subject, declared, random)
        if once and any(parameter.name == "count" for parameter in kind.signature.parameters):
            for key in _CHANCE_OF_FILTER:
                arguments.pop(key, None)
            arguments["count"] = 1
        if kind.layer != "element" or kind.signature.undo:
            arguments["for"] = random.choice(_FAULT_DURATIONS)
        return {"fault": {**site, **arguments, **given}}
