"""The steps about a layout: the actions that send and order trains, and the patterns for trains and rules."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

from efes_sim.base.actions import read_value
from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds
from efes_sim.railway.rules import RULE_NAMES, RULES, rules_named
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.conditions import read_condition
from efes_sim.testbench.scenario.cursor import VIOLATIONS, Cursor, train_stream
from efes_sim.testbench.scenario.patterns import Pattern, StatePattern
from efes_sim.testbench.scenario.step import Act, not_possible

if TYPE_CHECKING:
    from efes_sim.railway.layout import Layout
    from efes_sim.railway.train import DispatchSettings

DISPATCH = "dispatch"
TRAIN_ORDERS = {
    "hold": "Brake, and stand until `resume`.",
    "resume": "Go on after `hold`, or after overrunning a signal.",
    "reverse": "Stop, and then run the other way.",
    "pass_at_stop": "Pass the next signal that shows stop, at full speed.",
    "remove": "Take the train off the track. Its axles are counted out.",
}


def is_for_train(node: YamlNode) -> bool:
    """Return whether a `do` is about a train. A user's own kind may have an action of the same name."""
    if any(map(node.get, ("element", "primary", "secondary", "mdm"))):
        return False
    return bool(node.get("train")) or str(node.at("action").data).casefold() in (DISPATCH, *TRAIN_ORDERS)


def read_train_action(node: YamlNode, station: Station) -> Act | None:
    layout, name = _layout_for(node, station, "a train"), _read_train_name(node)
    if (entry := node.get("action")) is None:
        node.missing(
            "action", 'this step needs "action"', f"These fit: {', '.join((DISPATCH, *TRAIN_ORDERS))}."
        )
        return None
    action = entry.choose((DISPATCH, *TRAIN_ORDERS), "action for a train called")
    if layout is None or name is None or action is None:
        return None
    if action == DISPATCH:
        return Dispatch.read_for(name, node, layout)
    node.fields(("action", "train"), f"{action} parameter")
    return OrderTrain(name, action)


def _layout_for(node: YamlNode, station: Station, what: str) -> "Layout | None":
    if station.railway is None and not station.has_unreadable_layout:
        node.error(f"{what} needs a layout, and this station has none", 'Add "layout". See docs/layout.md.')
    return station.railway.layout if station.railway else None


def _read_train_name(node: YamlNode) -> str | None:
    from efes_sim.railway.layout_settings import Name

    entry = node.get("train")
    if entry is None or entry.data is None:
        node.missing("train", 'this step needs "train"', "Give the train a name, such as train: IC1")
        return None
    name: str | None = entry.parse(Name)
    return name


@dataclass(frozen=True)
class _TrainAct(Act):
    keyword = "do"
    train: str

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Act | None:
        return read_train_action(node, station)

    @property
    def explained_by(self) -> Collection[str]:
        """So the train has a cursor from its dispatch on, also if the steps come one by one."""
        return (train_stream(self.train),)

    def needs(self, station: Station) -> Collection[Side]:
        return (Side.ELEMENT,)


@dataclass(frozen=True)
class Dispatch(_TrainAct):
    """Let a train enter at an open end, or put it before a signal."""

    at: str
    settings: "DispatchSettings"
    distance: int

    @classmethod
    def read_for(cls, name: str, node: YamlNode, layout: "Layout") -> Self | None:
        from efes_sim.railway.train import NOTHING, DispatchSettings
        from efes_sim.railway.units import Length

        if name == NOTHING:
            node.at("train").error(f'"before: {NOTHING}" means no train', "Give the train another name.")
        settings = node.parse_beside(("action", "train", "at", "distance"), DispatchSettings)
        ends = [end for end in layout.ends if layout.is_open_end(end)]
        if (entry := node.get("at")) is None or entry.data is None:
            examples = ", ".join([*ends, *layout.settings.signals][:3])
            node.missing("at", 'dispatch needs "at"', f"Name an open end or a signal, such as {examples}.")
            return None
        at = entry.choose([*ends, *layout.settings.signals], "open end or signal", exact=True)
        distance = node.optional("distance", Length, 0)
        if distance and at in ends:
            node.at("distance").error("a train enters at the open end itself", 'Leave "distance" out.')
        return cls(name, at, settings, distance) if at and settings else None

    def perform(self, simulation: Simulation) -> None:
        from efes_sim.railway.traffic import TrafficError

        assert simulation.traffic is not None
        try:
            simulation.traffic.dispatch(self.train, self.at, self.settings, self.distance)
        except TrafficError as error:
            raise not_possible(None, f"train {self.train} to be dispatched", str(error)) from None


@dataclass(frozen=True)
class OrderTrain(_TrainAct):
    """Give a train one of the `TRAIN_ORDERS`. One that has left or crashed takes no notice."""

    action: str

    def perform(self, simulation: Simulation) -> None:
        from efes_sim.railway.traffic import TrafficError

        assert simulation.traffic is not None
        try:
            simulation.traffic.order(self.train, self.action)
        except TrafficError as error:
            raise not_possible(None, f"train {self.train} to {self.action}", str(error)) from None


@dataclass(frozen=True)
class TrainPattern(StatePattern):
    """A train whose variables have these values. Its `element` is the train's stream."""

    def __str__(self) -> str:
        return f"train {super().__str__()}"

    def holds(self, cursor: Cursor) -> bool:
        return bool(cursor.values[self.name]) and super().holds(cursor)

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return self.holds(cursor)

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        if not (values := cursor.values[self.name]):
            return f"no train {self.name} has been dispatched"
        is_waiting = values["state"] == "waiting" and "before" not in self.values
        return super().explain_miss(cursor, since) + (f", before {values['before']}" if is_waiting else "")


def read_train_pattern(node: YamlNode, station: Station, timing_keys: tuple[str, ...]) -> Pattern | None:
    from efes_sim.railway.layout_settings import Name
    from efes_sim.railway.train import NOTHING, STATES

    layout, name = _layout_for(node, station, "a train"), _read_train_name(node)
    if layout is None or name is None:
        return None
    signs = (NOTHING, *layout.settings.signals, *layout.settings.markers)
    # A train may also wait before another train, which may have any name.
    types = {"state": STATES, "before": Name, "passed": signs}
    given = node.fields(("train", *types, *timing_keys))
    values = {
        label: read_condition(given[label], kind, partial(read_value, value_type=kind, what=label))
        for label, kind in types.items()
        if label in given
    }
    if not values and not node.failed:
        node.error(
            "this step says nothing about the train", "For example: {train: IC1, state: waiting, before: N1}"
        )
    return TrainPattern(train_stream(name), name, values, node=node) if values else None


@dataclass(frozen=True)
class ViolationPattern(Pattern):
    """One of these railway rules has been broken, at any time in the run."""

    rules: tuple[str, ...]

    def __str__(self) -> str:
        return f"the violation {' or '.join(self.rules)}"

    def holds(self, cursor: Cursor) -> bool:
        return not cursor.values[self.name].keys().isdisjoint(self.rules)

    def matches(self, record: Record, cursor: Cursor) -> bool:
        return self.holds(cursor)

    def explain_miss(self, cursor: Cursor, since: int) -> str:
        others = [f"{code} at {seconds(time)}" for code, time in cursor.values[self.name].items()]
        return f"there was only {', '.join(others)}" if others else "no railway rule was broken"


def read_violation_pattern(node: YamlNode, station: Station, timing_keys: tuple[str, ...]) -> Pattern | None:
    entry = node.fields(("violation", *timing_keys))["violation"]
    layout = _layout_for(node, station, "a railway rule")
    entries = entry.items() if isinstance(entry.data, list) and entry.data else [entry]
    names = [each.choose(RULE_NAMES, "railway rule") for each in entries]
    if layout is None or None in names:
        return None
    rules = tuple(rule for name in names for rule in rules_named(name or ""))
    if all(layout.rule_levels[rule] == "off" for rule in rules):
        entry.warn("the layout has switched this rule off, so it is never broken")
    return ViolationPattern(VIOLATIONS, VIOLATIONS, rules, node=node)


class BrokenRule(NamedTuple):
    """The key `otherwise` of an `expect`: the railway rule that is broken if it fails, and how."""

    rule: str
    text: str


def read_broken_rule(node: YamlNode | None, station: Station) -> BrokenRule | None:
    if node is None or node.data is None or _layout_for(node, station, "a railway rule") is None:
        return None
    given = node.fields(("rule", "text"))
    if len(given) < 2:
        hint = "For example: {rule: request_not_carried_out, text: A did not clear}"
        node.error('"otherwise" needs "rule" and "text"', hint)
        return None
    rule, text = given["rule"].choose(RULES, "railway rule"), given["text"].parse(str)
    return BrokenRule(rule, text) if rule and text else None
