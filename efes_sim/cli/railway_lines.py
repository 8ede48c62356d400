"""The console lines of `--show railway`: what a signaller would notice, and nothing of the protocol."""

from collections.abc import Collection

from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import Values
from efes_sim.base.trace.record import TelegramRecord, without_header
from efes_sim.base.trace.text import format_line, line
from efes_sim.checks.railway.reports import FAILED_MOVEMENT, WHEELS
from efes_sim.elements.gists import aspect_gist
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.pdi_end import ESTABLISHED, PRIMARY_NAMES, SECONDARY_NAMES

_ALWAYS_SHOWN = ("operator", "train", "note", "diagnostic", "finding", "violation")
_LABELS = {"signal": "signal", "point": "point", "level_crossing": "crossing"}
_STATUS_REPORTS = ("Msg_Indicated_Signal_Aspect", "Msg_Point_Position", "Msg_LC_Functional_Status")


class RailwayLines:
    """Gives the line for each record of one run, in their order. Most records get none.

    Signals, points and barriers are told by their variables, since these change without a connection too.
    An element that has no such variables here, such as an outside one, is told by its reports.
    """

    def __init__(self, station: Station, sides: Collection[Side], id_width: int) -> None:
        self._station = station
        self._id_width = id_width
        self._has_built_in = Side.INTERLOCKING in sides
        self._pdi_states: dict[str, dict[str, str]] = {name: {} for name in station.elements}
        self._connected: set[str] = set()
        self._why_lost: dict[str, str] = {}
        self._moving: set[str] = set()
        self._shown: dict[str, str] = {}
        self._reported: dict[str, str] = {}

    def line(self, record: Record) -> str | None:
        if self._is_shown_as_usual(record):
            return line(record, self._station, self._id_width)
        spec = self._station.elements.get(record.element or "")
        if spec is None:
            return None
        label, text = _LABELS.get(spec.kind.track_role or ""), None
        if record.kind == "scp" and record.data["event"] == "terminated":
            self._why_lost.setdefault(spec.id, record.data.get("reason", ""))
        elif record.kind == "state" and (
            change := self._change_of_connection(spec.id, record.data["values"])
        ):
            label, text = "link", change
        elif record.kind == "state" and label and "part" not in record.data:
            text = _news(self._shown, spec.id, self._state_in_words(spec, record.data["values"]))
        elif record.kind == "telegram" and label:
            text = self._report_in_words(spec, record)
        if label is None or text is None:
            return None
        return format_line(record.time, spec.id, label, text, self._id_width)

    def _is_shown_as_usual(self, record: Record) -> bool:
        match record.kind:
            case "output":
                return record.data.get("built_in", False)
            case "route":
                # The built-in interlocking's log tells of the same events, and also why it refuses a route.
                return not self._has_built_in and record.data["event"] != "passed"
            case "fault":
                # The fault of an element is an action too.
                return record.data["event"] in ("starts", "ends") and record.data["layer"] != "element"
            case "action":
                return record.data["action"] not in WHEELS
        return record.kind in _ALWAYS_SHOWN

    def _change_of_connection(self, element: str, values: Values) -> str | None:
        """A connection counts as established while all its simulated ends are."""
        states = self._pdi_states[element]
        for names in (PRIMARY_NAMES, SECONDARY_NAMES):
            if names.pdi in values:
                states[names.pdi] = values[names.pdi]
        is_connected = set(states.values()) == {ESTABLISHED}
        if is_connected == (element in self._connected):
            return None
        reason = self._why_lost.pop(element, "").replace("_", " ")
        if is_connected:
            self._connected.add(element)
            return "connection established"
        self._connected.remove(element)
        return f"connection lost: {reason}" if reason else "connection lost"

    def _state_in_words(self, spec: ElementSpec, values: Values) -> str | None:
        role = spec.kind.track_role
        if role == "signal" and "aspect" in values:
            name = str(values["aspect"])
            if aspect := spec.kind.signal_aspects(spec.settings).get(name):
                return aspect_gist(aspect.meaning, name)
            return aspect_gist("stop", _words(name))
        if role == "level_crossing" and "barriers" in values:
            return f"barriers {_words(values['barriers'])}"
        return self._point_in_words(spec.id, values) if role == "point" else None

    def _point_in_words(self, point: str, values: Values) -> str | None:
        if values.get("movement", "none") != "none":
            self._moving.add(point)
            return f"moving {_words(values['movement'])}"
        if "movement" in values:
            self._moving.discard(point)
        if "position" not in values or point in self._moving:
            return None
        return _words(values["position"])

    def _report_in_words(self, spec: ElementSpec, record: TelegramRecord) -> str | None:
        name = record.data["name"] or ""
        is_status = name in _STATUS_REPORTS and spec.id not in self._shown
        if "error" in record.data or not (is_status or name in FAILED_MOVEMENT):
            return None
        gist = self._station.telegram_gist(spec.id, name, without_header(record.data["fields"]))
        return _news(self._reported, spec.id, gist) if is_status else gist


def _news(known: dict[str, str], element: str, words: str | None) -> str | None:
    """Remember the words, and return them if they are a change. The state at the start is none."""
    if words is None:
        return None
    earlier, known[element] = known.get(element, words), words
    return None if words == earlier else words


def _words(value: object) -> str:
    return str(value).replace("_", " ")
