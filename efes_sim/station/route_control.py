"""Joins the route logic to the built-in interlocking's ends, which turn its orders into telegrams."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_protocol.telegrams import Telegram
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.railway.route_logic import RouteLogic, Times
from efes_sim.railway.routes import Route
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.config.route_data import aspect_for
from efes_sim.station.connection import Connection
from efes_sim.station.context import Context
from efes_sim.station.ends.interlocking import PREFIX, Primary
from efes_sim.station.ends.pdi_end import ESTABLISHED

_FAILED_MOVEMENT = ("Msg_Movement_Failed", "Msg_Timeout")
# By its track role, the field that tells the state of an element. A section has no role.
_FIELDS = {"point": "position", "level_crossing": "status", None: "occupancy"}


class RouteControl:
    """Runs the route logic of one station. It takes inputs in their order, at once or in each `cycle`."""

    def __init__(self, station: Station, context: Context, connections: Mapping[str, Connection]) -> None:
        assert station.railway is not None
        self._station = station
        self._context = context
        self._routes = station.railway.routes
        self._layout = layout = station.railway.layout
        self._inputs: deque[Callable[[], object]] = deque()
        self._ends: dict[str, Primary] = {}
        for name, connection in connections.items():
            end = connection.ends[Side.INTERLOCKING]
            if isinstance(end, Primary) and layout.placed.intersection((name, *connection.spec.parts)):
                self._ends[name] = end
                end.on_report = partial(self._on_report, end)
        specs = [end.spec for end in self._ends.values()]
        longest = max((spec.kind.operating_time(spec.settings, spec.timers) for spec in specs), default=0)
        self._logic = RouteLogic(layout, Times(station.release_time, 2 * (longest + SECOND)), self)

    # The operator

    def request_route(self, action: str, arguments: Mapping[str, str]) -> None:
        """Carry out `set_route` or `cancel_route`."""
        routes = self._routes.matching(arguments)
        named = " ".join(arguments[key] for key in ("route", "entry", "exit") if key in arguments)

        def cancel() -> None:
            if not self._logic.cancel_route(routes):
                self.log(f"{action} {named} refused: no such route is set")

        if not routes:
            self.log(f"{action} {named} refused: there is no such route")
        elif action == "cancel_route":
            self._take(cancel)
        elif routes[0].obstacle:
            self.log(f"{action} {named} refused: {routes[0].obstacle}")
        elif aspect_for(self._station, routes[0]) is None:
            self.log(f"{action} {named} refused: {routes[0].entry} has no aspect but stop")
        else:
            self._take(partial(self._logic.set_route, routes[0]))

    def works(self, point: str) -> bool:
        return point in self._layout.point_sections

    def request_throw(self, point: str, position: str) -> None:
        self._take(partial(self._logic.move_point, point, position))

    # Reports

    def _on_report(self, end: Primary, telegram: Telegram | None) -> None:
        """Without a telegram, the connection has just been established or lost."""
        spec = end.spec
        names = [name for name in (spec.id, *spec.parts) if name in self._layout.placed]
        if end.pdi != ESTABLISHED:
            self._take(partial(self._logic.forget, names))
        elif telegram is None:
            states = {name: _state_in(spec, name, _picture(end, name)) for name in names}
            self._take(
                partial(self._logic.take_reports, {name: state for name, state in states.items() if state})
            )
        elif telegram.name in _FAILED_MOVEMENT:
            self._take(partial(self._logic.movement_failed, telegram.sender))
        elif telegram.sender in names and (state := _state_in(spec, telegram.sender, telegram.fields)):
            self._take(partial(self._logic.take_reports, {telegram.sender: state}))

    def _take(self, call: Callable[[], object]) -> None:
        if not self._inputs:
            agenda, cycle = self._context.agenda, self._station.cycle
            agenda.call_later(-agenda.now % cycle if cycle else 0, self._run)
        self._inputs.append(call)

    def _run(self) -> None:
        inputs, self._inputs = self._inputs, deque()
        for call in inputs:
            call()

    # The outputs of the logic

    def move_point(self, point: str, position: str) -> None:
        self._send(point, "Cd_Move_Point", {"target": position})

    def show(self, signal: str, route: Route | None) -> None:
        spec = self._station.elements[signal]
        aspects = spec.kind.signal_aspects(spec.settings)
        stop = next(name for name, aspect in aspects.items() if aspect.meaning == "stop")
        name = aspect_for(self._station, route) if route else stop
        self._send(signal, "Cd_Indicate_Signal_Aspect", aspects[name or stop].fields)

    def order_crossing(self, crossing: str, *, close: bool) -> None:
        self._send(crossing, "Cd_Activation" if close else "Cd_Deactivation", {})

    def log(self, text: str) -> None:
        self._context.trace.record(None, "output", {"text": text, "built_in": True})

    def later(self, delay: int, callback: Callable[[], object]) -> None:
        self._context.agenda.call_later(delay, self._take, callback)

    def _send(self, name: str, telegram: str, fields: Mapping[str, Any]) -> None:
        end = self._ends[name]

        def send() -> None:
            if end.pdi == ESTABLISHED:
                end.send(telegram, fields)

        end.post(send)


def _picture(end: Primary, name: str) -> dict[str, Any]:
    return {
        key.removeprefix(PREFIX): value for key, value in end.values[name].items() if key.startswith(PREFIX)
    }


def _state_in(spec: ElementSpec, name: str, fields: Mapping[str, Any]) -> str | None:
    """Return what these fields of a message say about an element or a section, if anything."""
    role = spec.type_of(name).track_role
    if role == "signal":
        return spec.kind.meaning_of(spec.settings, fields) if "basic_aspect" in fields else None
    return fields.get(_FIELDS[role])
