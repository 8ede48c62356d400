"""The advice that a first contact has given, and its summary."""

from typing import NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.files.errors import first_few, printable
from efes_sim.base.trace import Record, Trace
from efes_sim.base.trace.data import DiagnosticData

DIAGNOSTIC = "first_contact"
JUST_AFTER = SECOND
"""A partner that leaves within this time has probably left because of our last telegram."""
_MOST_NAMED = 5
# A partner that sends another value each time must not flood the trace.
_MOST_NOTICES_ON_A_TOPIC = 3


class _Advice(NamedTuple):
    text: str
    settings: tuple[str, ...]
    """Each is written as in a station file, such as "link.t_max: 10s"."""
    is_certain: bool


class FirstContact:
    """Keeps the latest advice on each topic of each element. Advice never fails a run."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._advice: dict[tuple[str | None, str], _Advice] = {}
        self._told: dict[tuple[str | None, str], set[tuple[str, ...]]] = {}
        self._connected: set[str | None] = set()
        self._until_connected: dict[str | None, set[str]] = {}

    def advise(self, element: str, topic: str, text: str, *settings: str, is_certain: bool = True) -> None:
        """Keep the advice, and trace it as a notice unless the same has been said before."""
        self.keep(element, topic, text, *settings, is_certain=is_certain)
        told = self._told.setdefault((element, topic), set())
        if settings not in told and len(told) < _MOST_NOTICES_ON_A_TOPIC:
            told.add(settings)
            data: DiagnosticData = {"name": DIAGNOSTIC, "text": text, "requirement": None}
            if settings:
                data["settings"] = list(settings)
            self._trace.record(element, "diagnostic", data)

    def advise_fitting(self, element: str, topic: str, text: str, *settings: str) -> None:
        """Advise, with a text that ends by naming the settings."""
        fitting = f", so {' and '.join(settings)} would fit" if settings else ""
        self.advise(element, topic, text + fitting, *settings)

    def keep(
        self, element: str | None, topic: str, text: str, *settings: str, is_certain: bool = True
    ) -> None:
        """Keep advice that another record gives already."""
        self._advice[element, topic] = _Advice(text, settings, is_certain)

    def keep_until_connected(self, element: str | None, topic: str, text: str, *settings: str) -> None:
        """Keep advice on the link. Once that has worked, what was seen can only have been a stranger."""
        if element not in self._connected:
            self.keep(element, topic, text, *settings)
            self._until_connected.setdefault(element, set()).add(topic)

    def has_connected(self, element: str) -> bool:
        return element in self._connected

    def withdraw(self, element: str | None, topic: str) -> None:
        """Forget advice that the partner has since proved wrong or needless."""
        self._advice.pop((element, topic), None)

    def settings(self, element: str | None = None) -> list[str]:
        """Return the settings that would certainly fit, for one element or for any."""
        found = [
            setting
            for (owner, _), advice in self._advice.items()
            if advice.is_certain and (element is None or owner in (element, None))
            for setting in advice.settings
        ]
        return list(dict.fromkeys(found))

    def summary(self) -> list[str]:
        """Return lines for the user: the settings that would have fitted, and what no setting mends."""
        fitting: dict[str, list[str | None]] = {}
        other: dict[str, list[str | None]] = {}
        for (element, _), advice in self._advice.items():
            for setting in advice.settings:
                fitting.setdefault(setting if advice.is_certain else f"perhaps {setting}", []).append(element)
            if not advice.settings:
                other.setdefault(advice.text, []).append(element)
        return [
            *_section("These settings would have fitted the partner:", fitting),
            *_section("No setting is known that mends this:", other),
        ]

    def on_record(self, record: Record) -> None:
        if record.kind == "scp" and record.data["event"] == "established":
            self._connected.add(record.element)
            for topic in self._until_connected.pop(record.element, ()):
                self.withdraw(record.element, topic)
        elif record.kind == "diagnostic" and record.data["name"] != DIAGNOSTIC and "settings" in record.data:
            data = record.data  # A transport has found these.
            self.keep_until_connected(record.element, data["name"], data["text"], *data["settings"])


def _section(heading: str, entries: dict[str, list[str | None]]) -> list[str]:
    lines = [printable(f"  {_named(elements)}{text}") for text, elements in entries.items()]
    return [heading, *lines] if lines else []


def _named(elements: list[str | None]) -> str:
    names = list(dict.fromkeys(filter(None, elements)))
    return f"{first_few(names, _MOST_NAMED)}: " if names else ""
