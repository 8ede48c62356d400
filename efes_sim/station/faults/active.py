"""The faults that are in force."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import Any

from efes_sim.base.sides import Direction
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import FaultData, FaultEvent
from efes_sim.station.connection import Connection
from efes_sim.station.context import Context
from efes_sim.station.faults.kind import FaultKind, FaultTrigger, Lift, Site

_REPAIR = "repair"
# As the argument of a fault or a remedy, these mean every machine, port or channel.
_EVERY = (None, "both")


class TelegramWatcher:
    """Waits for the telegrams that set off a fault of an element or of its partners.

    `name` is the element's own id, or that of one of its parts.
    """

    def __init__(
        self, context: Context, element: str, name: str, trigger: FaultTrigger, set_off: Callable[[], None]
    ) -> None:
        self._context = context
        self._element = element
        self._name = name
        self._trigger = trigger
        self._set_off = set_off
        self._is_open = True
        context.trace.listen(self._on_record)

    def close(self) -> None:
        self._is_open = False
        self._context.trace.forget(self._on_record)

    def _on_record(self, record: Record) -> None:
        if record.kind != "telegram" or record.element != self._element:
            return
        data, trigger = record.data, self._trigger
        is_own = self._name in (self._element, data.get("part", self._name))
        if is_own and trigger.covers(data["direction"]) and trigger.telegram in (None, data["name"]):
            self._context.agenda.call_later(0, self._fire)  # The receiver is still at work on it.

    def _fire(self) -> None:
        if self._is_open:
            self._set_off()


@dataclass(eq=False)
class ActiveFault:
    """One fault that is in force, or armed, on an element or on one of its parts."""

    element: str
    name: str
    kind: FaultKind
    arguments: Mapping[str, Any]
    begin: Callable[[], Lift | None] = lambda: None
    lift: Lift | None = None
    # It only waits for a telegram, which will start a fault of this kind.
    is_armed: bool = False
    # A tester has undone it for one of its machines or ports, so it must not begin again.
    is_partly_undone: bool = False
    # Each lets go at once what the fault is still delaying.
    releases: list[Callable[[], None]] = field(default_factory=list)
    # On a shared connection: the fault as each element has it, first at the element that the step named.
    copies: Sequence["ActiveFault"] = ()

    def trace_data(self, event: FaultEvent) -> FaultData:
        """Return the keys that all `fault` records have."""
        data: FaultData = {"fault": self.kind.name, "layer": self.kind.layer, "event": event}
        if self.name != self.element:
            data["part"] = self.name
        if self.copies and self.copies[0] is not self:
            data["origin"] = self.copies[0].element
        return data

    def is_remedied_by(self, name: str, action: str) -> bool:
        if self.is_armed:
            return False
        if action == _REPAIR:
            return self.kind.is_physical and name in (self.element, self.name)
        return (name, action) == (self.name, self.kind.remedy)

    def arguments_beyond(self, remedy: Mapping[str, Any]) -> list[Any]:
        """Return the values of its own arguments that those of the remedy do not cover."""
        defaults = {parameter.name: parameter.default for parameter in self.kind.signature.parameters}
        own = defaults | dict(self.arguments)
        return [own.get(key) for key, value in remedy.items() if value not in (own.get(key), *_EVERY)]

    def shares_its_remedy_with(self, other: "ActiveFault") -> bool:
        remedy = self.kind.remedy
        is_shared = remedy is not None and remedy == other.kind.remedy and self.name == other.name
        return is_shared and not (self.is_armed or other.is_armed or self.is_partly_undone)

    def has_the_effect_of(self, other: "ActiveFault") -> bool:
        """Whether this fault alone keeps up what the other did, so that the remedy must wait.

        That holds for any two losses of power: to lift one and begin the other again would boot the element.
        """
        is_twin = (self.kind.name, self.arguments) == (other.kind.name, other.arguments)
        return is_twin or self.kind.remedy == "power_on"


class ActiveFaults:
    """Starts, traces and ends the faults of one simulation.

    Steps drive it with `start`, `lift` and `note_action`. A fault ends when it is lifted, when its duration
    is over, when its count is used up, or when a tester's action undoes it. A fault of an element or of its
    partners that names a telegram or a direction is first only armed: each matching telegram may then start
    it.

    A fault of a shared link, or of a whole controller, is in force on each element of that connection. So
    every judge sees it, and lifting it at any of them ends it.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._active: dict[str, list[ActiveFault]] = {}
        self._started: Counter[tuple[str, str]] = Counter()

    def of(self, element: str) -> tuple[ActiveFault, ...]:
        return tuple(self._active.get(element, ()))

    def start(
        self,
        connection: Connection,
        name: str,
        kind: FaultKind,
        arguments: Mapping[str, Any],
        duration: int | None = None,
    ) -> None:
        # A random stream for each kind, so that removing a fault from a scenario changes no other's draws.
        self._started[name, kind.name] += 1
        random = self._context.random(name, kind.name, str(self._started[name, kind.name]))
        trigger, own = kind.split(arguments)
        begin = partial(self._begin, connection, name, kind, own, duration, random)
        given = ActiveFault(connection.spec.id, name, kind, arguments)
        if trigger.is_at_telegrams:
            self._arm(given, trigger, random, begin)
        elif trigger.draw(random):
            begin()
        else:
            self._record(given, "misses")

    def _begin(
        self,
        connection: Connection,
        name: str,
        kind: FaultKind,
        arguments: Mapping[str, Any],
        duration: int | None,
        random: Random,
    ) -> ActiveFault:
        active = ActiveFault(connection.spec.id, name, kind, arguments)
        copies = {connection: active}
        if kind.is_of_controller and len(connection.controller) > 1:
            for other in connection.controller:
                copies.setdefault(other, ActiveFault(other.spec.id, other.spec.id, kind, arguments))
            group = list(copies.values())
            for copy in group:
                copy.copies, copy.releases = group, active.releases
        for copy in copies.values():
            self._add(copy, "starts")
        record_hit, finish = partial(self._record_hit, active), partial(self._end, active)
        for own, copy in copies.items():
            if copy is active or kind.layer != "link":  # The link's one filter serves them all.
                site = Site(own, copy.name, random, record_hit, finish, active.releases.append)
                copy.begin = partial(kind.start, site, **arguments)
                copy.lift = copy.begin()
        if active.lift is None:
            self._end(active)
        elif duration is not None:
            self._context.agenda.call_later(duration, self._end, active)
        return active

    def _arm(
        self, armed: ActiveFault, trigger: FaultTrigger, random: Random, begin: Callable[[], ActiveFault]
    ) -> None:
        last = None

        def set_off() -> None:
            nonlocal last
            if last not in self.of(armed.element) and trigger.draw(random):
                last = begin()
                if trigger.count == 0:
                    self._end(armed)

        armed.is_armed = True
        armed.lift = TelegramWatcher(self._context, armed.element, armed.name, trigger, set_off).close
        self._add(armed, "armed")

    def _add(self, active: ActiveFault, event: FaultEvent) -> None:
        self._active.setdefault(active.element, []).append(active)
        data = active.trace_data(event)
        data["arguments"] = dict(active.arguments)
        self._context.trace.record(active.element, "fault", data)

    def lift(self, element: str, name: str, kind: str | None = None) -> None:
        """Lift the faults of one kind, or all. The element's own id covers its parts."""
        chosen = (fault for fault in self.of(element) if kind in (None, fault.kind.name))
        faults = [fault for fault in chosen if name in (element, fault.name)]
        self._end(*faults)
        for active in faults:
            for release in active.releases:
                release()

    def note_action(self, element: str, name: str, action: str, arguments: Mapping[str, Any]) -> None:
        """End the faults that this action of a tester has undone."""
        for active in self.of(element):
            if not active.is_remedied_by(name, action):
                continue
            beyond = [] if action == _REPAIR else active.arguments_beyond(arguments)
            if not beyond:
                for copy in active.copies or (active,):
                    copy.lift = None
                self._end(active)
            elif all(value in _EVERY for value in beyond):
                active.is_partly_undone = True

    def _end(self, *chosen: ActiveFault) -> None:
        faults = [copy for active in chosen for copy in active.copies or (active,)]
        for active in faults:
            if active in self._active[active.element]:
                self._active[active.element].remove(active)
                self._record(active, "disarmed" if active.is_armed else "ends")
                self._undo(active, [other for other in self.of(active.element) if other not in faults])

    def _undo(self, ended: ActiveFault, lasting: list[ActiveFault]) -> None:
        """Apply an ended fault's remedy. If that also undoes faults which are to last, begin those again."""
        sharing = [other for other in lasting if other.shares_its_remedy_with(ended)]
        if ended.lift and not any(other.has_the_effect_of(ended) for other in sharing):
            ended.lift()
            for other in sharing:
                other.begin()

    def _record(self, active: ActiveFault, event: FaultEvent) -> None:
        self._context.trace.record(active.element, "fault", active.trace_data(event))

    def _record_hit(self, active: ActiveFault, direction: Direction, name: str | None) -> None:
        for copy in active.copies or (active,):
            data = copy.trace_data("strikes")
            data["direction"] = direction
            data["name"] = name
            self._context.trace.record(copy.element, "fault", data)
