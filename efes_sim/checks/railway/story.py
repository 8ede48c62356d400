"""Keeps the last events on the railway, in a signaller's words, to show them with a failure."""

from collections import deque

from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.text import describe
from efes_sim.checks.railway.reports import FAILED_MOVEMENT, WHEELS
from efes_sim.station.simulation import Simulation

_LINES = 14
_COMMANDS = ("Cd_Indicate_Signal_Aspect", "Cd_Move_Point", "Cd_Activation", "Cd_Deactivation", "Cd_FC")
_REPORTS = (
    "Msg_Indicated_Signal_Aspect",
    "Msg_Point_Position",
    *FAILED_MOVEMENT,
    "Msg_TVPS_Occupancy_Status",
    "Msg_LC_Functional_Status",
)


class RailwayStory:
    """Requests, commands, reports, faults and train movements."""

    def __init__(self, simulation: Simulation) -> None:
        self._station = simulation.station
        self._events: deque[tuple[int, str]] = deque(maxlen=_LINES)
        self._reported: dict[str, str] = {}
        self._commanded: dict[str, str] = {}
        assert simulation.traffic is not None
        self._placed = simulation.traffic.track.layout.placed
        simulation.trace.listen(self._on_record)

    def lines(self) -> tuple[str, ...]:
        return tuple(printable(f"{time / SECOND:9.3f}  {text}") for time, text in self._events)

    def _on_record(self, record: Record) -> None:
        text = None
        if record.kind == "telegram":
            text = self._telegram(record.data)
        elif (
            record.kind == "scp" and record.data["event"] == "terminated" and record.data["side"] == "element"
        ):
            text = f"{record.element} has lost its connection"
        elif record.kind in ("train", "operator") and (description := describe(record)):
            text = f"{description.label}{':' if record.kind == 'operator' else ''} {description.text}"
        elif (
            record.kind == "fault"
            and record.data["event"] in ("starts", "ends")
            and record.data["layer"] != "element"
        ):
            text = f"fault {record.data['fault']} {record.data['event']} on {record.element}"
        elif record.kind == "action" and record.data["action"] not in WHEELS:
            text = f"{record.data['action']} at {record.data.get('part', record.element)}"
        if text and (not self._events or self._events[-1] != (record.time, text)):
            self._events.append((record.time, text))

    def _telegram(self, data: TelegramData) -> str | None:
        is_command = data["direction"] == "to_element"
        name = data["fields"].get("receiver" if is_command else "sender")
        if name not in self._placed or data["name"] not in (_COMMANDS if is_command else _REPORTS):
            return None
        spec, fields = self._station.owners[name], data["fields"]
        value = self._station.telegram_gist(spec.id, data["name"] or "", fields)
        if is_command:
            # Some interlockings repeat their commands in each cycle, and start by commanding stop.
            if (
                name not in self._commanded
                and "basic_aspect" in fields
                and spec.kind.meaning_of(spec.settings, fields) == "stop"
            ):
                self._commanded[name] = value
            is_repeated = self._commanded.get(name) == value == self._reported.get(name, value)
            self._commanded[name] = value
            return None if is_repeated else f"{name} is commanded: {value}"
        # The first reports of a station would push all else out, and say only that all is as usual.
        earlier, self._reported[name] = self._reported.get(name, value), value
        return None if earlier == value else f"{name} reports: {value}"
