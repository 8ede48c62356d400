"""What happened, when, and to which element. docs/trace.md lists the kinds of record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda

if TYPE_CHECKING:
    from efes_protocol.telegrams import Telegram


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


# A record lists a telegram's header among its fields. A step names only the payload's.

_HEADER = ("protocol", "sender", "receiver")


def with_header(telegram: "Telegram") -> dict[str, Any]:
    header = {"protocol": telegram.protocol, "sender": telegram.sender, "receiver": telegram.receiver}
    return {**header, **telegram.fields}


def without_header(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in _HEADER}
