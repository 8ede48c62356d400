"""The faults that are in force."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import Any

from efes_sim.base.trace import Record
from efes_sim.station.connection import Connection
from efes_sim.station.context import Context
from efes_sim.station.faults.kind import FaultKind, FaultTrigger, Lift, Site

# Waits for the telegrams that set off a fault of an element or of its partners.


class TelegramWatcher:
    """`name` is the element's own id, or that of one of its parts."""

    def __init__(
        self, context: Context, element: str, name: str, aim: FaultTrigger, set_off: Callable[[], None]
    ) -> None:
        self._context = context
        self._element = element
        self._name = name
        self._aim = aim
        self._set_off = set_off
        self._is_open = True
        context.trace.listen(self._see)

    def close(self) -> None:
        self._is_open = False
        self._context.trace.forget(self._see)

    def _see(self, record: Record) -> None:
        if record.kind != "telegram" or record.element != self._element:
            return
        data, aim = record.data, self._aim
        is_own = self._name in (self._element, data.get("part", self._name))
        if is_own and aim.covers(data["direction"]) and aim.telegram in (None, data["name"]):
            self._context.agenda.call_later(0, self._fire)  # The receiver is still at work on it.

    def _fire(self) -> None:
        if self._is_open:
            self._set_off()


_REPAIR = "repair"
# As the argument of a fault or a remedy, these mean every machine, port or channel.
_EVERY = (None, "both")


@dataclass(eq=False)
class ActiveFault:
    element: str
    name: str
    kind: FaultKind
    arguments: Mapping[str, Any]
    begin: Callable[[], Lift | None] = lambda: None
    lift: Lift | None = None
    # It only waits for a telegram, which will start a fault of this kind.
    is_armed: bool = False
    # A tester has undone it for one of its machines or ports, so it must not begin again.
    is_partly_mended: bool = False
    # Each lets go at once what the fault is still delaying.
    releases: list[Callable[[], None]] = field(default_factory=list)

    def is_remedied_by(self, name: str, action: str) -> bool:
        if self.is_armed:
            return False
        if action == _REPAIR:
            return self.kind.is_physical and name in (self.element, self.name)
        return (name, action) == (self.name, self.kind.remedy)

    def arguments_beyond(self, remedy: Mapping[str, Any]) -> list[Any]:
        """The values of its own arguments that those of the remedy do not cover."""
        own = {each.name: each.default for each in self.kind.signature.parameters} | dict(self.arguments)
        return [own.get(key) for key, value in remedy.items() if value not in (own.get(key), *_EVERY)]

    def shares_its_remedy_with(self, other: "ActiveFault") -> bool:
        remedy = self.kind.remedy
        is_shared = remedy is not None and remedy == other.kind.remedy and self.name == other.name
        return is_shared and not (self.is_armed or other.is_armed or self.is_partly_mended)

    def has_the_effect_of(self, other: "ActiveFault") -> bool:
        """Any two losses of power do: to lift one and begin the other again would boot the element."""
        is_twin = (self.kind.name, self.arguments) == (other.kind.name, other.arguments)
        return is_twin or self.kind.remedy == "power_on"


class ActiveFaults:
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
        # A stream for each kind, so that taking one fault out of a scenario leaves the others' luck alone.
        self._started[name, kind.name] += 1
        random = self._context.random(name, kind.name, str(self._started[name, kind.name]))
        aim, own = kind.split(arguments)
        begin = partial(self._begin, connection, name, kind, own, duration, random)
        given = ActiveFault(connection.spec.id, name, kind, arguments)
        if aim.is_at_telegrams:
            self._arm(given, aim, random, begin)
        elif aim.hits(random):
            begin()
        else:
            self._record(given, "misses", {})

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
        self._add(active, "starts")
        strike, finish = partial(self._record, active, "strikes"), partial(self._end, active)
        site = Site(connection, name, random, strike, finish, active.releases.append)
        active.begin = partial(kind.start, site, **arguments)
        active.lift = active.begin()
        if active.lift is None:
            self._end(active)
        elif duration is not None:
            self._context.agenda.call_later(duration, self._end, active)
        return active

    def _arm(
        self, armed: ActiveFault, aim: FaultTrigger, random: Random, begin: Callable[[], ActiveFault]
    ) -> None:
        last = None

        def set_off() -> None:
            nonlocal last
            if last not in self.of(armed.element) and aim.hits(random):
                last = begin()
                if aim.count == 0:
                    self._end(armed)

        armed.is_armed = True
        armed.lift = TelegramWatcher(self._context, armed.element, armed.name, aim, set_off).close
        self._add(armed, "armed")

    def _add(self, active: ActiveFault, event: str) -> None:
        self._active.setdefault(active.element, []).append(active)
        self._record(active, event, {"arguments": dict(active.arguments)})

    def lift(self, element: str, name: str, kind: str | None = None) -> None:
        """Lift the faults of one kind, or all. The element's own id covers its parts."""
        chosen = (each for each in self.of(element) if kind in (None, each.kind.name))
        faults = [each for each in chosen if name in (element, each.name)]
        self._end(*faults)
        for active in faults:
            for release in active.releases:
                release()

    def note_action(self, element: str, name: str, action: str, arguments: Mapping[str, Any]) -> None:
        """A tester has done this. The faults that it has undone are over."""
        for active in self.of(element):
            if not active.is_remedied_by(name, action):
                continue
            beyond = [] if action == _REPAIR else active.arguments_beyond(arguments)
            if not beyond:
                active.lift = None
                self._end(active)
            elif all(each in _EVERY for each in beyond):
                active.is_partly_mended = True

    def _end(self, *faults: ActiveFault) -> None:
        for active in faults:
            if active in self._active[active.element]:
                self._active[active.element].remove(active)
                self._record(active, "disarmed" if active.is_armed else "ends", {})
                self._undo(active, [each for each in self.of(active.element) if each not in faults])

    def _undo(self, ended: ActiveFault, lasting: list[ActiveFault]) -> None:
        """One remedy may end several faults. Those that are to last begin again."""
        sharing = [each for each in lasting if each.shares_its_remedy_with(ended)]
        if ended.lift and not any(each.has_the_effect_of(ended) for each in sharing):
            ended.lift()
            for each in sharing:
                each.begin()

    def _record(self, active: ActiveFault, event: str, details: Mapping[str, Any]) -> None:
        part = {} if active.name == active.element else {"part": active.name}
        data = {"fault": active.kind.name, "layer": active.kind.layer, "event": event, **part, **details}
        self._context.trace.record(active.element, "fault", data)
