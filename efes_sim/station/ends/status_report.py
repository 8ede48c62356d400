"""Says whether a status report is complete (E32)."""

from collections.abc import Sequence

from efes_protocol.telegrams import Telegram
from efes_sim.base.files.errors import first_few
from efes_sim.base.sides import Side
from efes_sim.elements.registry import is_built_in
from efes_sim.station.config import ElementSpec

_MOST_LISTED = 5


def listed(missing: Sequence[str]) -> str:
    return first_few(missing, _MOST_LISTED)


class StatusReport:
    """The messages that one end has sent since its status report began."""

    def __init__(self, spec: ElementSpec, sent_by: Side) -> None:
        self._spec = spec
        self._sent_by = sent_by
        # The names of the messages, by their sender.
        self._messages: dict[str, set[str]] = {}

    @property
    def is_empty(self) -> bool:
        return not self._messages

    def clear(self) -> None:
        self._messages.clear()

    def add(self, telegram: Telegram) -> None:
        self._messages.setdefault(telegram.sender, set()).add(telegram.name)

    def missing(self) -> list[str]:
        spec = self._spec
        if spec.is_field_element:
            return [message for name in (spec.id, *spec.parts) for message in self._missing_from(name)]
        sent = set().union(*self._messages.values())
        return [name for name in dict.fromkeys(spec.settings.report_of(self._sent_by)) if name not in sent]

    def _missing_from(self, name: str) -> list[str]:
        spec = self._spec
        part, sent = spec.type_of(name), self._messages.get(name, ())
        required = part.required_status_messages(spec.settings, spec.baseline)
        possible = [message for message in part.status_messages if message in spec.codec.layouts]
        if required is None and is_built_in(spec.kind):
            required = [message for message in possible if message not in part.unused_messages(spec.settings)]
        elif required is None:
            required = [" or ".join(possible)] if possible and not sent else []
        of_part = "" if name == spec.id else f" of {name}"
        return [message + of_part for message in required if message not in sent]
