"""The actions of `do` that the interlocking's operator carries out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.station.config import Station
from efes_sim.station.config.interlocking import PLACEHOLDERS, OneLine, fill, one_line, placeholders_in
from efes_sim.station.ends import node_class
from efes_sim.station.operator import BUILT_IN_COMMANDS, COMMAND, POSITIONS, RESET, ROUTE_ACTIONS, targets_of
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.step import Act, not_possible

OPERATOR_ACTIONS = {COMMAND: ("text",), **PLACEHOLDERS}
"""The keys that each action takes."""


@dataclass(frozen=True)
class Operate(Act):
    """Hand a request to the interlocking, which is the built-in one or a user's program."""

    keyword = "do"
    action: str
    arguments: Mapping[str, str]

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        action = str(node.at("action").data).casefold()
        given = node.fields(("action", *OPERATOR_ACTIONS[action]), f"{action} parameter")
        entries = {key: entry for key, entry in given.items() if key != "action" and entry.data is not None}
        values = {key: _read_value(action, key, entry, station) for key, entry in entries.items()}
        names_a_route = action in ROUTE_ACTIONS and station.railway and None not in values.values()
        if names_a_route and not _complete_route(node, action, values, station):
            return None
        missing = [key for key in _needed(action, values, station) if key not in values]
        for key in missing:
            hint = f"The station's line is: {station.commands[action]}" if action in station.commands else ""
            node.missing(key, f'{action} needs "{key}"', hint)
        arguments = {key: value for key, value in values.items() if value is not None}
        if missing or len(arguments) < len(values):
            return None
        try:
            one_line(fill(station.commands.get(action, ""), arguments))
        except ValueError as error:
            node.error(str(error))
            return None
        return cls(action, arguments)

    def check_sides(self, node: YamlNode, station: Station, sides: Collection[Side]) -> bool:
        if Side.INTERLOCKING in sides or self.action == COMMAND or self.action in station.commands:
            return True
        example = BUILT_IN_COMMANDS[self.action]
        node.error(
            f"the station has no line that tells your interlocking to {self.action}",
            f'Add one to the station, such as: interlocking: {{commands: {{{self.action}: "{example}"}}}}',
        )
        return False

    def perform(self, simulation: Simulation) -> None:
        if obstacle := simulation.operator.why_not(self.action):
            raise not_possible(None, f"the operator to carry out {self.action}", obstacle)
        simulation.operator.do(self.action, self.arguments)


def _needed(action: str, given: Collection[str], station: Station) -> Collection[str]:
    if action not in ROUTE_ACTIONS:
        return OPERATOR_ACTIONS[action]
    if action in station.commands:
        return dict.fromkeys(placeholders_in(station.commands[action]))
    if "route" in given:
        return ()
    return ("entry", "exit") if action == "set_route" else ("entry",)


def _complete_route(node: YamlNode, action: str, values: dict[str, Any], station: Station) -> bool:
    """Add what the station's line needs, if the route table tells it. Return False after a mistake.

    An entry and an exit that make no route are no mistake, since a test may want them refused.
    """
    assert station.railway is not None
    layout, routes = station.railway.layout, station.railway.routes
    signs = [*layout.settings.signals, *layout.settings.markers]
    known = {"route": routes.by_name, "entry": signs, "exit": [*signs, *layout.ends]}
    what = {"route": "route", "entry": "signal or marker", "exit": "signal, marker or end"}
    if None in [node.at(key).choose(known[key], what[key], exact=True) for key in values]:
        return False
    fitting = routes.matching(values) if values else []
    if "route" in values and not fitting:
        route = routes.by_name[values["route"]]
        node.at("route").error(
            f"this route leads from {route.entry} to {route.exit}", "Leave entry and exit out."
        )
        return False
    if fitting and len({(route.entry, route.exit) for route in fitting}) == 1:
        named = {"route": fitting[0].name, "entry": fitting[0].entry, "exit": fitting[0].exit}
        values.update({key: named[key] for key in placeholders_in(station.commands.get(action, ""))})
    return True


def _read_value(action: str, key: str, entry: YamlNode, station: Station) -> str | None:
    if key == "position":
        return entry.choose(POSITIONS, "position")
    if action == COMMAND or action in ROUTE_ACTIONS or station.unreadable:
        text: str | None = entry.parse(OneLine)
        return text
    if targets := targets_of(station, action):
        return entry.choose(targets, key, exact=True)
    entry.error(f"the station has no {key} that takes {action}")
    return None


def is_for_operator(node: YamlNode, station: Station) -> bool:
    """Return whether a `do` is a request of the operator, and no action on one end."""
    action = str(node.at("action").data).casefold()
    if action not in OPERATOR_ACTIONS or any(map(node.get, ("primary", "secondary", "mdm"))):
        return False
    if not (entry := node.get("element")):
        return True
    # An adjacent system has a reset of its own, and a user's own kind may have any of these names.
    spec = station.owners.get(str(entry.data))
    if spec is None:
        return action == RESET
    return action == RESET and RESET not in node_class(spec, Side.ELEMENT).actions(spec, str(entry.data))
