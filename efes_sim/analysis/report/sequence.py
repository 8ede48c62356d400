"""Sequence diagrams: a record as a row, the two ends of a long sequence, and the lanes of each row."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from efes_sim.base.trace import Record
from efes_sim.base.trace.text import describe_telegram, show_value, show_values, with_units

Data = Mapping[str, Any]
Party = Literal["interlocking", "element", "mdm"]

_LONGEST_TEXT = 240


class DiagramEvent(NamedTuple):
    """An arrow has a source and a target, a note only a source, and a band across the diagram neither."""

    time: int
    element: str | None
    # Its look, such as "telegram", "fault" or "failure".
    style: str
    text: str
    source: Party | None = None
    target: Party | None = None
    requirement: str = ""


class _Drawn(NamedTuple):
    style: str
    text: str
    source: Party | None = None
    target: Party | None = None


def clip(value: object, longest: int = _LONGEST_TEXT) -> str:
    text = str(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def describe_step(step: Data) -> str:
    return " ".join(
        f"{keyword}: {show_values(body) if isinstance(body, Mapping) else show_value(body)}"
        for keyword, body in step.items()
    )


def event_of(record: Record, *, element_is_primary: bool = False) -> DiagramEvent | None:
    form, data = _FORMS.get(record.kind), record.data
    if data.get("machine") == ("pdi" if element_is_primary else "primary"):
        data = {**data, "side": "interlocking"}
    drawn = form(data) if form else None
    if drawn is None or (drawn.source and record.element is None):
        return None
    text = f"{drawn.text} ({record.data['part']})" if "part" in record.data else drawn.text
    requirement = clip(record.data.get("requirement") or "", 40)
    return DiagramEvent(record.time, record.element, drawn.style, clip(text), *drawn[2:], requirement)


def _arrow(style: str, text: str, partner: Party, data: Data) -> _Drawn:
    if data["direction"] == "to_element":
        return _Drawn(style, text, partner, "element")
    return _Drawn(style, text, "element", partner)


def _side(data: Data) -> Party:
    return "interlocking" if data.get("side") == "interlocking" else "element"


def _telegram(data: Data) -> _Drawn:
    if "error" in data:
        return _arrow("bad", describe_telegram(data), "interlocking", data)
    telling = {name: value for name, value in data["fields"].items() if value != "not_applicable"}
    return _arrow("telegram", describe_telegram({**data, "fields": telling}), "interlocking", data)


def _smi(data: Data) -> _Drawn:
    if "refused" in data:
        return _arrow("bad", f"{data['flow']} refused: {data['why']}", "mdm", data)
    return _arrow("telegram", f"{data['flow']} {show_values(data['fields'])}".rstrip(), "mdm", data)


def _transition(data: Data) -> _Drawn | None:
    if data["from"] == data["to"] or data["from"].startswith("Initial"):
        return None
    return _Drawn("transition", f"{data['machine']} → {data['to']}", _side(data))


def _scp(data: Data) -> _Drawn:
    reason = f": {data['reason']}" if "reason" in data else ""
    lag = f" (the simulator itself was {data['own_lag']} s late)" if data.get("own_lag") else ""
    return _Drawn("remark", f"SCP {data['event']}{reason}{lag}", _side(data))


def _fault(data: Data) -> _Drawn:
    victim = (data.get("name") or "a frame") if "direction" in data else ""
    return _Drawn("fault", f"Fault: {data['fault']} {data['event']} {victim}".rstrip(), "element")


def _finding(data: Data) -> _Drawn:
    if data["severity"] == "warning":
        return _Drawn("fault", f"Warning: {data['text']}", _side(data))
    return _Drawn("failure", f"Finding: {data['text']}", _side(data))


def _action(data: Data) -> _Drawn:
    return _Drawn(
        "action", f"{data['action']} {show_values(with_units(data['arguments']))}".rstrip(), _side(data)
    )


_FORMS: dict[str, Callable[[Data], _Drawn | None]] = {
    "telegram": _telegram,
    "smi": _smi,
    "transition": _transition,
    "scp": _scp,
    "fault": _fault,
    "finding": _finding,
    "action": _action,
    "discard": lambda data: _Drawn("fault", f"Discarded {data['what']}: {data['cause']}", _side(data)),
    "diagnostic": lambda data: _Drawn("remark", data["text"], "element"),
    "item": lambda data: _Drawn("remark", f"{data['item']} {data['version']} {data['event']}", "element"),
}


MOST_ROWS = 400


class Excerpt:
    def __init__(self) -> None:
        self.count = 0
        self._head: list[DiagramEvent] = []
        self._tail: deque[DiagramEvent] = deque(maxlen=MOST_ROWS // 2)

    def add(self, event: DiagramEvent) -> None:
        self.count += 1
        (self._head if len(self._head) < MOST_ROWS // 2 else self._tail).append(event)

    def events(self, most: int) -> list[DiagramEvent]:
        """The first and the last, with a band for what is left out between them."""
        kept, half = [*self._head, *self._tail], min(most, MOST_ROWS) // 2
        if self.count <= 2 * half:
            return kept
        gap = DiagramEvent(kept[half - 1].time, None, "gap", f"Rows left out here: {self.count - 2 * half:,}")
        return [*kept[:half], gap, *kept[-half:]]


class Row(NamedTuple):
    event: DiagramEvent
    source: int | None
    target: int | None


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    rows: list[Row]


def lay_out(events: Sequence[DiagramEvent], interlocking: str) -> Diagram:
    """The interlocking is on the left, and the MDM on the right."""
    elements = list(dict.fromkeys(each.element for each in events if each.source and each.element))
    has_mdm = any("mdm" in (each.source, each.target) for each in events)

    def lane(party: Party | None, element: str | None) -> int | None:
        if party == "element" and element:
            return 1 + elements.index(element)
        return None if party is None else 1 + len(elements) if party == "mdm" else 0

    def named(event: DiagramEvent) -> DiagramEvent:
        """A note may cover several lanes, so it says which element it is about."""
        is_ambiguous = len(elements) > 1 and event.source is not None and event.target is None
        return event._replace(text=f"{event.element}: {event.text}") if is_ambiguous else event

    rows = [
        Row(named(each), lane(each.source, each.element), lane(each.target, each.element)) for each in events
    ]
    return Diagram([interlocking, *elements, *(["MDM"] if has_mdm else [])], rows)
