"""The steps `send` and `do`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from efes_sim.base.actions import Action, actions_of, read_value
from efes_sim.base.files import Hex, YamlNode
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.operator import RESET
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.operator_step import Operate, is_for_operator
from efes_sim.testbench.scenario.pattern_reader import given_fields, read_layout
from efes_sim.testbench.scenario.railway_steps import is_for_train, read_train_action
from efes_sim.testbench.scenario.step import Act, choose_listing_all, not_possible, read_target
from efes_sim.testbench.scenario.train_step import Train


@dataclass(frozen=True)
class Send(Act):
    """Put a telegram, or any bytes, on the SCP connection, whatever the sender's PDI state."""

    keyword = "send"
    element: str
    sent_by: Side
    data: bytes
    if_connected: bool = False

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        target = read_target(node, ("to", "from"), station)
        if target is None:
            return None
        key, name, spec = target
        sent_by = Side.ELEMENT if key == "from" else Side.INTERLOCKING
        if_connected = node.optional("if_connected", bool, False)
        node = node.without("if_connected")
        data = _read_raw(node, key, spec) if node.get("raw") else _read_telegram(node, key, name, spec)
        return None if data is None else cls(spec.id, sent_by, data, if_connected)

    def needs(self, station: Station) -> Collection[Side]:
        return (self.sent_by,)

    def perform(self, simulation: Simulation) -> None:
        connection = simulation.connections[self.element]
        end = connection.ends[self.sent_by]
        if not end.scp.connected:
            if self.if_connected:
                return
            instead = f"there is none: {end.names().pdi} is {end.pdi}. Expect ESTABLISHED before this step"
            raise not_possible(self.element, f"an SCP connection to {self.element} to send on", instead)
        if self._is_forged(connection.spec):
            connection.mark_tampered()
        end.post(end.telegrams_out.carry, self.data, 0)

    def _is_forged(self, spec: ElementSpec) -> bool:
        """Whether only the simulated machines or the element itself could honestly have sent it."""
        name = spec.codec.name_of(self.data)
        is_report = spec.is_field_element and self.sent_by is Side.ELEMENT
        return name is not None and (is_report or spec.codec.layouts[name].generic)


def _read_raw(node: YamlNode, key: str, spec: ElementSpec) -> bytes | None:
    entry = node.fields((key, "raw"))["raw"]
    text = "" if entry.data is None else entry.parse(Hex)
    if text is not None and len(text) // 2 not in (sizes := spec.link.telegram_sizes):
        limit = f"at most {sizes[-1]} bytes" if text else "no empty telegram"
        entry.error(f"the SCP carries {limit}, and these are {len(text) // 2} bytes")
    return None if text is None else bytes.fromhex(text)


def _read_telegram(node: YamlNode, key: str, name: str, spec: ElementSpec) -> bytes | None:
    layout = read_layout(node, spec, (key, "raw"))
    if layout is None:
        return None
    fields = {
        label: read_value(entry, value_type, label)
        for label, entry, value_type in given_fields(node, layout, (key,))
    }
    missing = [field for field in layout.fields if field.default is None and field.name not in fields]
    others = node.without(key, "telegram", *fields)
    has_unknown_key = bool(others.without_extensions([field.name for field in layout.fields]).data)
    if not has_unknown_key:  # That has been reported, and is probably the missing field misspelt.
        for field in missing:
            choices = f"Choose from: {', '.join(field.values)}." if field.values else ""
            node.error(f'{layout.name} needs the field "{field.name}"', choices)
    if missing or None in fields.values():
        return None
    sender, receiver = spec.header_ids(
        layout.name, Side.ELEMENT if key == "from" else Side.INTERLOCKING, name
    )
    try:
        return spec.codec.encode(
            layout.name, fields.pop("sender", sender), fields.pop("receiver", receiver), fields
        )
    except ValueError as error:
        node.error(str(error), 'Use "raw" to send bytes that fit no layout.')
        return None


@dataclass(frozen=True)
class Do(Act):
    """Carry out an action on an `element`, or on the `primary` or `secondary` of its connection."""

    keyword = "do"
    element: str
    name: str
    side: Side
    action: str
    arguments: Mapping[str, Any]

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Act | None:
        if str(node.at("action").data).casefold() == "train":
            return Train.read(node, station)
        if is_for_train(node):
            return read_train_action(node, station)
        if is_for_operator(node, station):
            return Operate.read(node, station)
        target = read_target(node, ("element", "primary", "secondary", "mdm"), station)
        if target is None:
            return None
        key, name, spec = target
        if key == "mdm":
            return TellMdm.read(node, station)
        side = {
            "element": Side.ELEMENT,
            "primary": spec.primary_side,
            "secondary": spec.primary_side.partner,
        }[key]
        actions = node_class(spec, side).actions(spec, name)
        chosen = _read_action(node.without(key), actions, f'the {_role(key, spec)} "{name}"', spec)
        return cls(spec.id, name, side, *chosen) if chosen else None

    def needs(self, station: Station) -> Collection[Side]:
        return () if self._operators_reset and RESET in station.commands else (self.side,)

    @property
    def _operators_reset(self) -> Operate | None:
        """The same step for an interlocking that is the user's program."""
        if self.side is Side.INTERLOCKING and self.action == RESET:
            return Operate(RESET, {"element": self.element})
        return None

    def perform(self, simulation: Simulation) -> None:
        if self.side not in simulation.sides and (reset := self._operators_reset):
            reset.perform(simulation)
            return
        named = simulation.connections[self.element].ends[self.side]
        ends = named.reached_by(self.action) if self.name == self.element else (named,)
        for end in ends:
            end.act(self.name if end is named else end.spec.id, self.action, self.arguments)
        for end in ends:
            name = self.name if end is named else end.spec.id
            simulation.faults.note_action(end.spec.id, name, self.action, self.arguments)


@dataclass(frozen=True)
class TellMdm(Act):
    """Carry out an action on the built-in MDM of an element."""

    keyword = "do"
    element: str
    action: str
    arguments: Mapping[str, Any]

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        target = read_target(node, ("mdm",), station)
        if target is None:
            return None
        _, _, spec = target
        if spec.maintenance is None:
            node.at("mdm").error(f'"{spec.id}" uses no MDM', "Give it mdm_used: true.")
            return None
        owner = f'the {_role("MDM", spec)} "{spec.id}"'
        chosen = _read_action(node.without("mdm"), actions_of(mdm_class(spec)), owner, spec)
        return cls(spec.id, *chosen) if chosen else None

    def needs(self, station: Station) -> Collection[Side]:
        return (Side.ELEMENT,)

    def perform(self, simulation: Simulation) -> None:
        mdm = simulation.connections[self.element].mdm
        if mdm is None:
            raise not_possible(self.element, f"the built-in MDM of {self.element}", "it is not running here")
        mdm.act(self.action, self.arguments)
        simulation.faults.note_action(self.element, self.element, self.action, self.arguments)


def key_for(spec: ElementSpec, side: Side) -> str:
    """Return the key under which a `do` names this end."""
    if side is Side.ELEMENT:
        return "element"
    return "primary" if side is spec.primary_side else "secondary"


def _read_action(
    node: YamlNode, actions: Mapping[str, Action], owner: str, spec: ElementSpec
) -> tuple[str, dict[str, Any]] | None:
    offer = f"These fit: {', '.join(actions)}." if actions else "It has no actions."
    entry = node.get("action")
    if entry is None:
        node.missing("action", 'this step needs "action"', offer)
        return None
    action = choose_listing_all(entry, actions, f"{owner} has no action")
    if action is None:
        return None
    return action, actions[action].read_arguments(node.without("action"), spec.settings)


def _role(key: str, spec: ElementSpec) -> str:
    return spec.kind.kind if key == "element" else f"Baseline {spec.baseline} {key} of"
