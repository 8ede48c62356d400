"""What we have done to each connection, so that the judges blame a program only for its own doing."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from efes_protocol.signals import Signal
from efes_sim.base.actions import actions_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import ActionData, FaultData, OperatorData, TelegramData
from efes_sim.base.trace.text import seconds
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ElementState
from efes_sim.elements.behaviour import WORKING_STATES
from efes_sim.station.connection import Connection
from efes_sim.station.operator import COMMAND, RESET
from efes_sim.station.simulation import Simulation

NEVER = -(2**62)
"""The time of what has not happened."""

_LINK_LAYERS = ("link", "interlocking")
# In these states, an end of ours waits for its own operator.
_WAITS_FOR_OPERATOR = ("IMPERMISSIBLE", "DISCONNECTED")
# In these, a field element of ours cannot take a version check yet.
_NOT_READY = ("NOT_READY_FOR_PDI_NO_SCP", "NOT_READY_FOR_PDI", "SUSPENDED", "CLOSED")
_KINDS = ElementState.KINDS | {"fault", "telegram"}


class Provocation(NamedTuple):
    time: int
    what: str


class Provocations:
    """The causes of ours on one connection with a program under test, rebuilt from the trace.

    There are three kinds. A disturbed link can hold back or lose any frame. A forged telegram can leave the
    two ends in different states, for as long as that attempt lasts. Any other cause, such as a reset of our
    element, acts only for a short time. What happens to the track, such as a trailed point, is no cause.
    """

    def __init__(self, connection: Connection, reaction_time: int) -> None:
        (self._end,) = connection.ends.values()
        self._connection = connection
        self._spec = spec = connection.spec
        self._agenda = connection.context.agenda
        self.state = ElementState(spec)
        self.aftermath = 2 * time_to_notice(spec) + reaction_time
        """For how long a cause may still show: it must reach the program, and the reaction must reach us."""
        self.latest: Provocation | None = None
        """The last thing that was done to the element, even if it is no cause for anything."""
        self.attempt_at = 0
        """The time of the last version check, or of the start of the SCP connection."""
        self._connected_at = 0
        # The faults that are in force, by layer.
        self._faults: Counter[str] = Counter()
        self._is_disturbed = False
        # The last time of each. A fault that is still delaying something puts it into the future.
        self._disturbed_at = self._forged_at = self._commanded_at = self._caused_at = self._unready_at = NEVER

    @property
    def last_cause_at(self) -> int:
        return self._agenda.now if self._is_hindered else max(self._caused_at, self._disturbed_at)

    @property
    def last_unready_at(self) -> int:
        """When our end was last unable to connect, for a reason that the program may have given it."""
        return self._agenda.now if self._is_unready else self._unready_at

    def is_link_clear(self, since: int) -> bool:
        """Return whether each frame has taken just the link's delay from that time on."""
        return not self._is_disturbed and since > self._disturbed_at + time_to_notice(self._spec)

    def has_forged(self) -> bool:
        """Return whether the last attempt may have met a telegram that a step has made or changed."""
        return max(self._forged_at, self._commanded_at) >= self.attempt_at - self.aftermath

    def explain_an_end(self) -> bool:
        """Return whether they can explain that the connection, or the attempt at it, ends now."""
        now, began = self._agenda.now, self.attempt_at
        is_recent = now <= max(self._disturbed_at, self._commanded_at) + self.aftermath
        if self._is_hindered or is_recent or self._forged_at >= began:
            return True
        # No other cause outlasts its SCP connection. One that has spoilt an attempt shows at the timeout.
        timeout_at = began + self._spec.timers["Con_tmax_PDI_Connection"]
        is_in_attempt = self._caused_at >= max(self._connected_at, began - self.aftermath)
        return is_in_attempt and now <= max(self._caused_at, timeout_at) + self.aftermath

    def on_record(self, record: Record) -> None:
        if record.kind not in _KINDS:
            return
        if record.kind == "telegram":
            self._on_telegram(record.data)
            return
        self._note_what_lasts()
        self.state.on_record(record)
        if record.kind == "fault":
            self._on_fault(record.data)
        elif record.kind == "action":
            self._on_action(record.data)
        elif record.kind == "taint" and record.data["event"] == "starts":
            self._forge("a forged telegram")
        elif record.kind == "scp" and record.data["event"] == "established":
            self.attempt_at = self._connected_at = record.time
        self._is_disturbed = self._has_disturbance()

    def note(self, what: str) -> None:
        """Note what is done to the element now. Of several things in one instant, the first says most."""
        if self.latest is None or self.latest.time != self._agenda.now:
            self.latest = Provocation(self._agenda.now, what)

    def _on_telegram(self, data: TelegramData) -> None:
        name = data["name"]
        if name == Signal.CD_PDI_VERSION_CHECK and "error" not in data:
            self.attempt_at = self._agenda.now
        if data["direction"] != self._end.side.direction:
            return
        if name is None or "error" in data:
            self._forge("a bad telegram")
        elif self._is_command(name):
            self.note(name)
            self._commanded_at = self._agenda.now

    def _is_command(self, name: str) -> bool:
        """Return whether a step has chosen this telegram. Only its receiver knows the proper values."""
        is_report = self._spec.is_field_element and self._end.side is Side.ELEMENT
        return not is_report and self.state.established and not self._spec.codec.layouts[name].generic

    def _on_fault(self, data: FaultData) -> None:
        layer, event = data["layer"], data["event"]
        if event in ("starts", "strikes"):
            self.note(f"the fault {data['fault']}")
        if layer == "element":  # Its actions follow.
            return
        if event == "starts":
            self._faults[layer] += 1
        elif event == "ends":
            self._faults[layer] -= 1
            if layer == "link":
                frames = (self._connection.frames_from(side).busy_until for side in BOTH_SIDES)
                self._disturbed_at = max(self._disturbed_at, *frames)
            elif layer == "telegram":
                telegrams = (self._connection.telegrams_from(side).busy_until for side in BOTH_SIDES)
                self._caused_at = max(self._caused_at, *telegrams)
        elif event == "strikes" and layer == "telegram":
            self._forge(f"the fault {data['fault']}")

    def _on_action(self, data: ActionData) -> None:
        action, now = data["action"], self._agenda.now
        self.note(f"the action {action}")
        if action == "power_cut":
            self._disturbed_at = max(self._disturbed_at, now)
        if data["side"] != self._end.side or action in actions_of(type(self._end)):
            self._caused_at = max(self._caused_at, now)

    def _forge(self, what: str) -> None:
        self.note(what)
        self._forged_at = self._agenda.now
        self._caused_at = max(self._caused_at, self._forged_at)

    def _note_what_lasts(self) -> None:
        """Bring the times up to the present, before a record may end what has lasted until now."""
        now = self._agenda.now
        if self._is_disturbed:
            self._disturbed_at = max(self._disturbed_at, now)
        if self._is_hindered:
            self._caused_at = max(self._caused_at, now)
        if self._is_unready:
            self._unready_at = now

    def _has_disturbance(self) -> bool:
        own = self.state.own
        is_unplugged = "down" in (own.get("eth1"), own.get("eth2"))
        return self.state.frozen or is_unplugged or any(self._faults[layer] for layer in _LINK_LAYERS)

    @property
    def _is_hindered(self) -> bool:
        """Whether a cause is in force: a fault, or a state in which our own end does not work."""
        own = self.state.own
        return (
            self._is_disturbed
            or self._faults.total() > 0
            or self._end.scp.muted
            or ("est" in own and own["est"] not in WORKING_STATES)
            or own.get(self._end.names().pdi, "").startswith(_WAITS_FOR_OPERATOR)
        )

    @property
    def _is_unready(self) -> bool:
        own, spec = self.state.own, self._spec
        has_other_css = spec.uses_css and "css" in own and own["css"] != spec.expected_css.hex()
        return has_other_css or ("est" in own and own.get("pdi") in _NOT_READY)


class StationProvocations:
    """The `Provocations` of all connections. Make it before the judges that ask it."""

    def __init__(self, simulation: Simulation) -> None:
        self._station = station = simulation.station
        self._agenda = simulation.agenda
        self.of: Mapping[str, Provocations] = {
            name: Provocations(connection, station.reaction_time)
            for name, connection in simulation.connections.items()
        }
        simulation.trace.listen(self._on_record)

    def _on_record(self, record: Record) -> None:
        if provocations := self.of.get(record.element or ""):
            provocations.on_record(record)
            if record.kind == "operator":
                provocations.note(f"the operator's {record.data['action']}")

    def route(self, listeners: Mapping[str, Callable[[Record], object]]) -> Callable[[Record], None]:
        """Return a listener that hands each element its records, and the lines that may concern it."""

        def on_record(record: Record) -> None:
            if record.kind == "operator" and self._is_for_all(record.data):
                for listener in listeners.values():
                    listener(record)
            elif own := listeners.get(record.element or ""):
                own(record)

        return on_record

    def _is_for_all(self, data: OperatorData) -> bool:
        if data["action"] == RESET and "text" in data:
            return "{element}" not in self._station.commands[RESET]
        return data["action"] == COMMAND

    def elsewhere(self, name: str) -> str:
        """Return a sentence about the element that was provoked, if this one is only a bystander."""
        own, now = self.of[name], self._agenda.now
        others = [(each.latest, other) for other, each in self.of.items() if each.latest and other != name]
        if not others:
            return ""
        (time, what), other = max(others, key=lambda entry: entry[0].time)
        # The provoked connection may have waited for its timeout.
        horizon = now - own.aftermath - self._station.elements[other].timers["Con_tmax_PDI_Connection"]
        if time < horizon or own.explain_an_end() or (own.latest and own.latest.time >= time):
            return ""
        return f"It was {other} that was provoked, by {what} at {seconds(time)}. That must not disturb {name}"
