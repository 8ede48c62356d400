"""The faults that are in force."""

from dataclasses import dataclass

from efes_sim.connection import Connection
from efes_sim.context import Context
from efes_sim.faults.fault import Fault, Lift


@dataclass(eq=False)
class _Active:
    element: str
    fault: Fault
    lift: Lift


class ActiveFaults:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._active: dict[str, list[_Active]] = {}

    def start(self, connection: Connection, fault: Fault, duration: int | None = None) -> None:
        element = connection.spec.id
        parameters = fault.model_dump(mode="json", exclude_none=True)
        self._context.trace.record(element, "fault", {"fault": fault.kind, "event": "starts", **parameters})
        active = _Active(element, fault, fault.apply(connection))
        self._active.setdefault(element, []).append(active)
        if duration is not None:
            self._context.agenda.call_later(duration, self._end, active)

    def lift(self, element: str, kind: str | None = None) -> None:
        """Lift an element's faults: all of them, or those of one kind."""
        for active in list(self._active.get(element, ())):
            if kind in (None, active.fault.kind):
                self._end(active)

    def _end(self, active: _Active) -> None:
        if active in self._active[active.element]:
            self._active[active.element].remove(active)
            self._context.trace.record(active.element, "fault", {"fault": active.fault.kind, "event": "ends"})
            active.lift()
