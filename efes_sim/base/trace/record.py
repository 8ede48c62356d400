"""What happened, when, and to which element. docs/trace.md lists the kinds of record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda


@dataclass(slots=True)
class Record:
    time: int
    element: str | None
    kind: str
    data: Mapping[str, Any]

    def to_json(self) -> dict[str, Any]:
        return {"t": self.time / SECOND, "element": self.element, "kind": self.kind, **self.data}


Listener = Callable[[Record], object]


class Trace:
    """Hands each record to the listeners and keeps none, so memory does not grow with time."""

    def __init__(self, agenda: Agenda) -> None:
        self.with_frames = False
        # A trace file always holds these, so that a capture can be made from it.
        self.with_rasta_frames = False
        self._agenda = agenda
        self._listeners: tuple[Listener, ...] = ()

    def listen(self, listener: Listener) -> None:
        self._listeners += (listener,)

    def forget(self, listener: Listener) -> None:
        self._listeners = tuple(each for each in self._listeners if each != listener)

    def close(self) -> None:
        """The run is over: what the nodes do while shutting down is no part of it."""
        self._listeners = ()

    def record(self, element: str | None, kind: str, data: Mapping[str, Any]) -> None:
        if self._listeners:
            record = Record(self._agenda.now, element, kind, data)
            for listener in self._listeners:
                listener(record)
