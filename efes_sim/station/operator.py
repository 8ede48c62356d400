"""The interlocking's operator. The same requests go to the built-in interlocking and to a user's program."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from efes_sim.base.sides import Side
from efes_sim.base.trace.data import OperatorData
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.config.interlocking import fill, one_line, pattern_of
from efes_sim.station.connection import Connection
from efes_sim.station.context import Context
from efes_sim.station.ends.interlocking import Primary
from efes_sim.station.ends.pdi_end import ESTABLISHED

if TYPE_CHECKING:
    from efes_sim.station.route_control import RouteControl

COMMAND = "command"
ROUTE_ACTIONS = ("set_route", "cancel_route")
RESET = "reset_severe_error"
POSITIONS = ("left", "right")

BUILT_IN_COMMANDS = {
    "set_route": "set {entry} {exit}",
    "cancel_route": "cancel {entry}",
    "move_point": "point {point} {position}",
    "force_clear": "clear {section}",
    RESET: "reset {element}",
}
"""The lines that the built-in interlocking understands, besides those of the station."""

_NO_LAYOUT = "the built-in interlocking sets no routes without a layout"

# The value that names what an action is about, and the telegram that the action needs there.
_TARGETS = {
    "move_point": ("point", "Cd_Move_Point"),
    "force_clear": ("section", "Cd_FC"),
    RESET: ("element", None),
}


def targets_of(station: Station, action: str) -> list[str]:
    """Return the ids of the elements or parts that an action can be about."""
    _, telegram = _TARGETS[action]
    if telegram is None:
        return list(station.elements)
    return [
        name
        for name, spec in station.owners.items()
        if spec.is_field_element
        and telegram in spec.codec.layouts
        and spec.type_of(name).is_command_receiver(spec.settings)
    ]


class Operator:
    """Hands requests to the interlocking, and traces each as an `operator` record.

    A user's program gets a line, made from the station's `interlocking.commands`. The built-in interlocking
    acts at once, and answers in the log. A `command` is any line. It goes to the program under test, on
    whichever side that is.
    """

    def __init__(self, station: Station, context: Context, connections: Mapping[str, Connection]) -> None:
        self._station = station
        self._context = context
        self._connections = connections
        sides = {side for connection in connections.values() for side in connection.ends}
        self._has_program = len(sides) == 1
        self._has_built_in = Side.INTERLOCKING in sides
        self._routes: RouteControl | None = None
        if station.railway and self._has_built_in:
            from efes_sim.station import route_control

            self._routes = route_control.RouteControl(station, context, connections)

    def can(self, action: str) -> bool:
        return self.why_not(action) is None

    def why_not(self, action: str) -> str | None:
        """Return why the action cannot be carried out in this run, or None if it can."""
        if not self._is_for_program(action):
            return _NO_LAYOUT if action in ROUTE_ACTIONS and self._routes is None else None
        if action != COMMAND and action not in self._station.commands:
            return f"the station has no line for it. Add {action} under interlocking.commands"
        if self._context.partner.write_line is None:
            return "efes-sim did not start the program, so it cannot write to its input. Use --start"
        if self._context.partner.ending:
            return f"the program {self._context.partner.ending}"
        return None

    def do(self, action: str, arguments: Mapping[str, str]) -> None:
        """Carry out an action for which `can` is true. Raises ValueError if its line is too long."""
        data: OperatorData = {"action": action, "arguments": dict(arguments)}
        is_for_program = self._is_for_program(action)
        if action == COMMAND:
            data["text"] = arguments["text"]
        elif is_for_program:
            data["text"] = one_line(fill(self._station.commands[action], arguments))
        spec = self._target(action, arguments)
        self._context.trace.record(spec.id if spec else None, "operator", data)
        if is_for_program:
            assert self._context.partner.write_line is not None
            self._context.partner.write_line(data["text"])
        elif action == COMMAND:
            self.obey(data["text"])
        else:
            self._carry_out(action, arguments)

    def obey(self, line: str) -> None:
        """Let the built-in interlocking carry out a line."""
        if request := self.understand(line):
            self._carry_out(*request)
        else:
            self._log(f"unknown command: {line}")

    def understand(self, line: str) -> tuple[str, dict[str, str]] | None:
        """Return the action and the arguments of a line, if the interlocking is known to have such a line."""
        for action, pattern in self._patterns:
            if match := pattern.fullmatch(line):
                return action, match.groupdict()
        return None

    @cached_property
    def _patterns(self) -> list[tuple[str, re.Pattern[str]]]:
        known = {key: targets_of(self._station, action) for action, (key, _) in _TARGETS.items()}
        routes = self._station.railway.routes if self._station.railway else ()
        known["route"] = [route.name for route in routes]
        known["entry"] = list(dict.fromkeys(route.entry for route in routes))
        known["exit"] = list(dict.fromkeys(route.exit for route in routes))
        templates = [
            *self._station.commands.items(),
            *(BUILT_IN_COMMANDS.items() if self._has_built_in else ()),
        ]
        # The known values first, since an id may hold a blank. Then any, to say what is wrong with them.
        return [
            (action, pattern_of(template, choices))
            for choices in ({**known, "position": POSITIONS}, {})
            for action, template in templates
        ]

    def _is_for_program(self, action: str) -> bool:
        return self._has_program if action == COMMAND else not self._has_built_in

    def _target(self, action: str, arguments: Mapping[str, str]) -> ElementSpec | None:
        return (
            self._station.owners.get(arguments.get(_TARGETS[action][0], "")) if action in _TARGETS else None
        )

    def _carry_out(self, action: str, arguments: Mapping[str, str]) -> None:
        if action in ROUTE_ACTIONS:
            if self._routes:
                self._routes.request_route(action, arguments)
            else:
                self._log(f"{action} refused: {_NO_LAYOUT}")
            return
        key, telegram = _TARGETS[action]
        known = targets_of(self._station, action)
        # A station's line for the reset need not name an element, and then means all of them.
        names = known if action == RESET and key not in arguments else [arguments.get(key, "")]
        for name in names:
            if name not in known:
                self._log(f"{action} {name} refused: there is no such {key}")
            elif telegram is None:
                self._reset(name)
            elif action == "force_clear":
                self._send(action, name, telegram, {"mode": "fc_u"})
            elif arguments.get("position") not in POSITIONS:
                self._log(f"{action} {name} refused: the position must be left or right")
            elif self._routes and self._routes.works(name):
                self._routes.request_throw(name, arguments["position"])
            else:
                self._send(action, name, telegram, {"target": arguments["position"]})

    def _reset(self, name: str) -> None:
        end = self._connections[name].ends[Side.INTERLOCKING]
        if RESET in end.actions(end.spec, name):
            end.act(name, RESET, {})
        self._log(f"{RESET} {name} done")

    def _send(self, action: str, name: str, telegram: str, fields: Mapping[str, str]) -> None:
        end = self._connections[self._station.owners[name].id].ends[Side.INTERLOCKING]

        def send() -> None:
            if end.pdi == ESTABLISHED:
                end.send(telegram, fields, name)
                self._log(f"{action} {name} done")
            else:
                self._log(f"{action} {name} refused: the connection is not established")

        # A scenario that has seen the element established must not depend on the link's delay.
        assert isinstance(end, Primary)
        end.post(end.once_settled, send)

    def _log(self, text: str) -> None:
        self._context.trace.record(None, "output", {"text": text, "built_in": True})
