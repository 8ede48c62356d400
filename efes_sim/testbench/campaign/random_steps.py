"""Random steps for one element: commands, actions, trains and faults, as a scenario file has them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from random import Random
from typing import Any, TypeAlias

from efes_protocol.telegrams import Layout
from efes_protocol.telegrams.fields import Field
from efes_sim.base.actions import REQUIRED, Action, Parameter, actions_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.elements.light_signal import LightSignal
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.faults import fault_kinds
from efes_sim.testbench.scenario.action_steps import key_for
from efes_sim.testbench.scenario.train_step import detectors_of

StepData: TypeAlias = dict[str, Any]
StepFactory: TypeAlias = Callable[..., StepData]

# Each a minute, for each element.
_COMMANDS, _ACTIONS, _TRAINS = 14, 5, 3
_FAULT_DURATIONS = ("20ms", "300ms", "1s", "2s", "3s", "5s", "10s", "25s")
# For the parameters that have no list of choices, by name.
_OPEN_VALUES: Mapping[str, Sequence[Any]] = {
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
# How often an optional parameter is given. A filter that is too narrow would let most faults go idle.
_CHANCE_OF = {"telegram": 0.1, "probability": 0.2}


def _choices(parameter: Parameter, subject: Any) -> Sequence[Any]:
    value_type = parameter.value_type(subject)
    return value_type if isinstance(value_type, tuple) else _OPEN_VALUES.get(parameter.name, ())


def _arguments(action: Action, subject: Any, random: Random) -> dict[str, Any]:
    return {
        each.name: random.choice(choices)
        for each in action.parameters
        if (each.default is REQUIRED or random.random() < _CHANCE_OF.get(each.name, 0.5))
        and (choices := _choices(each, subject))
    }


def offer(element: str, file_type: str, number: int) -> StepData:
    """A file for the MDM. Its date follows from the number, and is later than that of a station's files."""
    name = f"{element}_{file_type}_{9000 + number}0101_0000"
    return {"do": {"mdm": element, "action": "offer", "name": name, "content": f"data {number}"}}


class StepGenerator:
    """What can be done to an element. `sides` are those that are simulated."""

    def __init__(self, spec: ElementSpec, sides: Sequence[Side] = BOTH_SIDES) -> None:
        self.spec = spec
        names = (spec.id, *spec.parts)
        self.faults = {name: fault_kinds(spec, name) for name in names}
        self.commands = [
            (key, layout)
            for side, key in ((Side.INTERLOCKING, "to"), (Side.ELEMENT, "from"))
            if side in sides and not (spec.is_field_element and side is Side.ELEMENT)
            for layout in spec.codec.layouts.values()
            if not layout.generic
            and spec.kind.may_send(spec.settings, layout.name, is_primary=side is spec.primary_side)
        ]
        self.actions = {side: self._actions_at(side) if side in sides else [] for side in BOTH_SIDES}
        has_mdm = spec.maintenance is not None and Side.ELEMENT in sides
        offered = actions_of(mdm_class(spec)) if has_mdm else {}
        undoing = {each.undo for each in offered.values()}
        self.mdm_actions = [name for name, each in offered.items() if not each.undo and name not in undoing]
        self.track = detectors_of(spec) if Side.ELEMENT in sides else []

    @staticmethod
    def can_fill(action: Action, subject: Any) -> bool:
        return all(_choices(each, subject) for each in action.parameters if each.default is REQUIRED)

    def _actions_at(self, side: Side) -> list[tuple[str, str, Action]]:
        """Faults, and the actions that undo them, are left to `fault` steps."""
        spec, found = self.spec, []
        key = key_for(spec, side)
        for name, faults in self.faults.items():
            actions = node_class(spec, side).actions(spec, name)
            taken = {*faults, *(kind.signature.undo for kind in faults.values())}
            found += [
                (key, name, action)
                for action in actions.values()
                if action.name not in taken and self.can_fill(action, spec.settings)
            ]
        return found

    def traffic(self, random: Random) -> list[tuple[StepFactory, float]]:
        """The moves that are no faults, each with its rate."""
        moves: list[tuple[object, StepFactory, float]] = [
            (self.commands, partial(self.command, random), _COMMANDS),
            (self.mdm_actions, partial(self.mdm_action, random), _ACTIONS),
            (self.track, partial(self.train, random), _TRAINS),
        ]
        for side in BOTH_SIDES:
            moves.append((self.actions[side], partial(self.action, side, random), _ACTIONS))
        return [(move, rate) for choices, move, rate in moves if choices]

    def command(self, random: Random) -> StepData:
        key, layout = random.choice(self.commands)
        name = random.choice([*self.spec.parts] or [self.spec.id])
        fields = self._fields(layout, random)
        return {"send": {key: name, "telegram": layout.name, **fields, "if_connected": True}}

    def _fields(self, layout: Layout, random: Random) -> dict[str, Any]:
        if issubclass(self.spec.kind, LightSignal) and layout.name == "Cd_Indicate_Signal_Aspect":
            dark = {"dark": "dark"} if random.random() < 0.1 else {}
            return dict(random.choice(list(self.spec.settings.aspects.values())).codes()) | dark
        return {
            each.name: self._value(each, random)
            for each in layout.fields
            if each.values or each.default is None
        }

    def _value(self, field: Field, random: Random) -> Any:
        match field.kind:
            case "choice":
                return random.choice(field.values)
            case "list":
                return random.choices(field.values, k=len(getattr(self.spec.settings, field.name, "1")))
            case "integer":
                return random.randrange(min(8, field.maximum))
            case "bytes":
                return "00" * (field.size or 1)

    def action(self, side: Side, random: Random, but: Sequence[str] = ()) -> StepData:
        key, name, action = random.choice([each for each in self.actions[side] if each[2].name not in but])
        return {"do": {key: name, "action": action.name, **_arguments(action, self.spec.settings, random)}}

    def mdm_action(self, random: Random) -> StepData:
        """Safety data is never offered, since the interlocking would then refuse the element for good."""
        action = random.choice([*self.mdm_actions, "offer"])
        if action == "offer":
            return offer(self.spec.id, random.choice(("NSRD", "FW")), random.randrange(1000))
        return {"do": {"mdm": self.spec.id, "action": action}}

    def train(self, random: Random) -> StepData:
        first = random.randrange(len(self.track))
        sections = self.track[first : first + random.randint(1, 3)]
        return {"do": {"action": "train", "sections": sections, "time_per_section": "2s"}}

    def fault(
        self, name: str, kind_name: str, given: Mapping[str, Any], random: Random, once: bool = False
    ) -> StepData:
        """With `once`, a fault that counts its strikes has one, and takes the first chance."""
        kind = self.faults[name][kind_name]
        site = {"link" if kind.layer in ("link", "telegram") else "element": name, "kind": kind_name}
        arguments = _arguments(kind.signature, kind.subject, random)
        if once and any(each.name == "count" for each in kind.signature.parameters):
            arguments = {key: value for key, value in arguments.items() if key not in _CHANCE_OF} | {
                "count": 1
            }
        if kind.layer != "element" or kind.signature.undo:
            arguments["for"] = random.choice(_FAULT_DURATIONS)
        return {"fault": {**site, **arguments, **given}}
