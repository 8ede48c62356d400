"""Waits for the telegrams that set off a fault of an element or of its partners."""

from collections.abc import Callable

from efes_sim.base.trace import Record
from efes_sim.station.context import Context
from efes_sim.station.faults.aim import Aim


class Trigger:
    """`name` is the element's own id, or that of one of its parts."""

    def __init__(
        self, context: Context, element: str, name: str, aim: Aim, set_off: Callable[[], None]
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
