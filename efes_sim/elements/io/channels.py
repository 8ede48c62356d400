"""Logical channels, and the physical lines behind them."""

from collections.abc import Callable

from efes_sim.elements.behaviour import Host
from efes_sim.elements.io.settings import OFF_DELAY, ON_DELAY, SWITCHING_PERIOD, InputSettings, OutputSettings

_OPPOSITE = {"on": "off", "off": "on"}
_DELAYS = {"on": ON_DELAY.name, "off": OFF_DELAY.name}
_STARTING_STATES = frozenset({"NO_OPERATING_VOLTAGE", "BOOTING"})


class Channel:
    """A logical channel: one reference line and, unless it is `single`, a validation line."""

    def __init__(self, channel_type: str) -> None:
        self.faulty_lines: set[str] = set()
        self._type = channel_type

    def break_line(self, line: str) -> None:
        self.faulty_lines.add("reference" if self._type == "single" else line)

    def mend(self, line: str | None = None) -> None:
        if line is None or self._type == "single":
            self.faulty_lines.clear()
        else:
            self.faulty_lines.discard(line)

    def _lines_for(self, value: str) -> dict[str, str]:
        """Return the level of each line for a logical value (IO.03, IO.09)."""
        validation = {"single": "none", "equivalent": value, "antivalent": _OPPOSITE.get(value, value)}
        return {"reference": value, "validation": validation[self._type]}


class Output(Channel):
    def __init__(self, settings: OutputSettings) -> None:
        super().__init__(settings.Con_Channel_Type)
        self.settings = settings
        self.commanded: str | None = None

    @property
    def disturbed(self) -> bool:
        """Only a monitored output notices a faulty line (IO.04)."""
        return self.settings.Con_Monitored and bool(self.faulty_lines)

    def level(self, line: str) -> str:
        level = self._lines_for(self.commanded or "off")[line]
        is_dead = self.commanded is None or line in self.faulty_lines  # IO.08
        return "off" if is_dead and level != "none" else level


class Input(Channel):
    """An input takes a new value only after its lines have kept it for a delay (IO.10, IO.11).

    Call `evaluate` after a change of its lines. It calls `changed` when one of its timers has run out.
    """

    def __init__(
        self,
        name: str,
        settings: InputSettings,
        host: Host,
        changed: Callable[[], None],
        trace_rule: Callable[[str, str], None],
    ) -> None:
        super().__init__(settings.Con_Channel_Type)
        self.value: str = settings.value
        self._name = name
        self._host = host
        self._changed = changed
        self._trace_rule = trace_rule
        self._times = {**host.timers, **{key: time for key, time in settings.timers if time is not None}}
        self._lines = self._lines_for(settings.value)
        self._coming: str = self.value
        self._settling = host.timer(self._settle)
        self._pulse = host.timer(self._end_pulse)
        self._after_pulse: str = self.value

    def set(self, value: str) -> None:
        self._pulse.cancel()
        self._lines = self._lines_for(value)

    def set_line(self, line: str, level: str) -> None:
        self._pulse.cancel()
        self._lines[line] = level

    def align(self) -> None:
        """Make the validation line fit the reference line."""
        self._lines = self._lines_for(self._lines["reference"])

    def pulse(self, duration: int) -> None:
        if not self._pulse.running:
            self._after_pulse = self._lines["reference"]
        self.set(_OPPOSITE[self._after_pulse])
        self._pulse.start(duration)

    def _end_pulse(self) -> None:
        self.set(self._after_pulse)
        self.evaluate()
        self._changed()

    def evaluate(self) -> None:
        reference = self._lines["reference"]
        is_valid = self._lines == self._lines_for(reference) and not self.faulty_lines
        reading = reference if is_valid else "disturbed"
        if reading == self.value:
            self._settling.cancel()
        elif self.faulty_lines:
            self._take(reading, "IO.12")
        elif self.value == "disturbed":
            self._take(reading, "IO.13")
        elif self._host.est in _STARTING_STATES:
            self._take(reading, "IO.09" if is_valid else "IO.11")
        elif reading != self._coming or not self._settling.running:
            self._coming = reading
            self._settling.start(self._times[_DELAYS.get(reading, SWITCHING_PERIOD.name)])

    def _settle(self) -> None:
        self._take(self._coming, "IO.11" if self._coming == "disturbed" else "IO.10")
        self._changed()

    def _take(self, value: str, rule: str) -> None:
        self._trace_rule(rule, f"{self._name} is {value}")
        self._settling.cancel()
        self.value = value
