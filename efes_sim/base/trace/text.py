"""Puts trace records into words.

`describe` is the only place that words a record. The console's `line`, the rows of a report and the rows of
the panel are all laid out from its result. No trace stores these words, so they may change.

The functions from `describe_telegram` on also word the `expected` and `instead` of a failure. Traces store
those texts and replay compares them, so they must not change.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration, printable
from efes_sim.base.sides import Direction
from efes_sim.base.trace.data import (
    ActionData,
    DiscardData,
    EntryData,
    FaultData,
    FindingData,
    ItemData,
    OperatorData,
    ScpData,
    SmiData,
    TrafficData,
    TrainData,
    TransitionData,
    Values,
)
from efes_sim.base.trace.record import Record, StateRecord, TelegramRecord, ViolationRecord, without_header

Party: TypeAlias = Literal["interlocking", "element", "mdm", "primary", "secondary"]
"""Who takes part in a sequence diagram. Only the station knows which side is the PDI's primary."""

Style: TypeAlias = Literal["telegram", "bad", "transition", "action", "fault", "failure", "remark", "log"]

# The transitions already show these.
_MACHINE_VARIABLES = frozenset(
    {"est", "est_substate", "pdi", "primary", "scp", "primary_scp", "smi", "smi_connection"}
)
_LONGEST_TEXT = 240
_DURATION_SUFFIXES = ("_time", "delay", "jitter")
_PARTY_OF_MACHINE: dict[str, Party] = {"primary": "primary", "pdi": "secondary"}


class Vocabulary(Protocol):
    """What only a station knows about the values in a record. `Station` is one."""

    def telegram_gist(self, element: str, telegram: str, fields: Values) -> str:
        """Return what a telegram means, such as "proceed". The text is empty if its name says all."""

    def applicable_values(self, element: str, values: Values) -> Values:
        """Return fields or variables without those whose code says that they do not apply."""


@dataclass(slots=True)
class Description:
    """A record in words, and its place in a sequence diagram."""

    label: str
    """The word or arrow that a console line puts before `text`."""
    text: str | None
    """The wording for the console, after the id of the element or part. None if it leaves the record out."""
    caption: str
    """The wording for a diagram. It leaves out hints, and what the diagram shows by other means."""
    style: Style = "remark"
    source: Party | None = "element"
    """Where an arrow starts, or where a note stands. None for a band across the diagram."""
    target: Party | None = None
    """Where an arrow ends. None for a note or a band."""
    requirement: str | None = None
    """The id as people are shown it."""
    meaning: str = ""
    """What a telegram means, after the id of its element or part, such as "T1 occupied"."""


def describe(record: Record, station: Vocabulary | None = None) -> Description | None:
    """Return the description of a record, or None if another kind of record tells of the same event.

    Without the `station`, a telegram has no meaning, and codes such as 0xFF are not left out.
    """
    description = _describe_kind(record, station)
    if description is None:
        return None
    data: Values = record.data
    if isinstance(requirement := data.get("requirement"), str):
        description.requirement = shown_id(requirement)
    if description.text is not None and description.requirement:
        description.text += f"  [{description.requirement}]"
    if lag := data.get("own_lag"):
        lateness = f"the simulator itself was {lag} s late"
        description.caption += f" ({lateness})"
        if description.text is not None:
            description.text += f" ({lateness}, so this may not be the partner's doing)"
    return description


def line(record: Record, station: Vocabulary | None = None, id_width: int = 0) -> str | None:
    """Return the console line for a record, or None for one that only programs care about."""
    description = describe(record, station)
    if description is None or description.text is None:
        return None
    return format_line(record.time, subject_of(record), description.label, description.text, id_width)


def lines_of(records: Collection[Record], station: Vocabulary) -> tuple[str, ...]:
    """Return the console lines of some records, with their columns aligned."""
    id_width = max((len(subject_of(record)) for record in records), default=0)
    return tuple(text for record in records if (text := line(record, station, id_width)))


def format_line(time: int, subject: str, label: str, text: str, id_width: int) -> str:
    return printable(f"{time / SECOND:9.3f}  {subject:<{id_width}}  {label:<8} {text}")


def clip(value: object, longest: int = _LONGEST_TEXT) -> str:
    text = str(value)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def subject_of(record: Record) -> str:
    """Return the id of the part that a record is about, such as a section, or else that of its element."""
    data: Values = record.data
    return str(data.get("part") or record.element or "")


def _describe_kind(record: Record, station: Vocabulary | None) -> Description | None:
    match record.kind:
        case "sent" | "frame" | "step" | "turn" | "position":
            return None
        case "telegram":
            return _telegram(record, station)
        case "state":
            return _state(record, station)
        case "transition":
            return _transition(record.data)
        case "entry":
            return _entry(record.data)
        case "scp":
            return _scp(record.data)
        case "smi":
            return _smi(record.data)
        case "item":
            return _item(record.data)
        case "discard":
            return _discard(record.data)
        case "action":
            return _action(record.data)
        case "operator":
            return _operator(record.data)
        case "output":
            return Description("log", record.data["text"], f"Log: {record.data['text']}", "log", None)
        case "train":
            return _train(record.data)
        case "route":
            text = f"{record.data['route']} {record.data['event']}"
            text += f" (train {record.data['train']})" if "train" in record.data else ""
            return Description("route", text, f"Route {text}")
        case "fault":
            return _fault(record.data)
        case "finding":
            return _finding(record.data)
        case "violation":
            return _violation(record)
        case "traffic":
            return _traffic(record.data)
        case "rule":
            text = record.data["text"]
            return Description("rule", text.removeprefix(f"{record.data.get('part')}: "), text)
        case "note":
            return Description("note", record.data["text"], record.data["text"])
        case "diagnostic":
            return Description("notice", record.data["text"], record.data["text"])
        case _:
            return Description(record.kind, None, f"{record.kind} {show_values(record.data)}")


def _telegram(record: TelegramRecord, station: Vocabulary | None) -> Description:
    data = record.data
    label = "  -->" if data["direction"] == "to_element" else "  <--"
    ends = _ends(data["direction"], "interlocking")
    if "error" in data:
        text = describe_telegram(data)
        return Description(label, text, text, "bad", *ends)
    fields = without_header(data["fields"])
    caption = f"{data['name']} {show_values(_applicable(record, fields, station))}".rstrip()
    gist = station.telegram_gist(record.element or "", data["name"] or "", fields) if station else ""
    if not gist:
        return Description(label, caption, caption, "telegram", *ends)
    meaning = f"{subject_of(record)} {gist}"
    return Description(label, f"{gist}  {caption}", caption, "telegram", *ends, meaning=meaning)


def _applicable(record: Record, values: Values, station: Vocabulary | None) -> Values:
    if station:
        values = station.applicable_values(record.element or "", values)
    return {name: value for name, value in values.items() if value != "not_applicable"}


def _smi(data: SmiData) -> Description:
    label = "mdm ->" if data["direction"] == "to_element" else "mdm <-"
    ends = _ends(data["direction"], "mdm")
    if "refused" in data:
        text = f"{data['flow']} refused: {data['why']}"
        return Description(label, text, text, "bad", *ends)
    text = f"{data['flow']} {show_values(data['fields'])}".rstrip()
    return Description(label, text, text, "telegram", *ends)


def _transition(data: TransitionData) -> Description:
    machine, source, target = data["machine"], data["from"], data["to"]
    text = source if source == target else f"{source} -> {target}"
    party = _PARTY_OF_MACHINE.get(machine, "element")
    return Description(machine, text, f"{machine}: {source} → {target}", "transition", party)


def _entry(data: EntryData) -> Description:
    machine = data["machine"]
    party = _PARTY_OF_MACHINE.get(machine, "element")
    return Description(machine, None, f"{machine}: entry of {data['state']}", "transition", party)


def _state(record: StateRecord, station: Vocabulary | None) -> Description:
    values = with_units(record.data["values"])
    # If a value stops being applicable and nothing else changes, that is the news.
    values = _applicable(record, values, station) or values
    caption = show_values(values)
    if all(name.startswith("picture.") for name in values):
        # What the interlocking learns is in the telegram just before. What it forgets is not.
        is_forgotten = all(value == "unknown" for value in record.data["values"].values())
        return Description("picture", "unknown" if is_forgotten else None, caption)
    others = {name: value for name, value in values.items() if name not in _MACHINE_VARIABLES}
    return Description("state", show_values(others) or None, caption)


def _scp(data: ScpData) -> Description:
    event: str = data["event"]
    if "reason" in data:
        event += f": {data['reason']}"
    text = f"{data['side']} end {event}"
    if data.get("by_partner"):
        text += ", by the other end"
    if "hint" in data:
        text += f". {data['hint']}"
    return Description("scp", text, f"SCP {event}", "remark", _party(data["side"]))


def _discard(data: DiscardData) -> Description:
    text = gist = f"{data['what']}: {data['cause']}"
    if data.get("count", 1) > 1:
        text += f" ({data['count']} so far)"
    if data.get("hint"):
        text += f". {data['hint']}"
    return Description("discard", text, f"Discarded {gist}", "fault", _party(data.get("side")))


def _item(data: ItemData) -> Description:
    text = f"{data['item']} {data['version']} {data['event']}"
    if "valid" in data:
        text += ": valid" if data["valid"] else ": invalid"
    return Description("item", text, text)


def _action(data: ActionData) -> Description:
    text = f"{data['action']} {show_values(with_units(data['arguments']))}".rstrip()
    return Description("do", text, f"Action: {text}", "action", _party(data.get("side")))


def _operator(data: OperatorData) -> Description:
    text = data["text"] if "text" in data else f"{data['action']} {show_values(data['arguments'])}"
    return Description("operator", text, f"Operator: {text}", "action", "interlocking")


def _train(data: TrainData) -> Description:
    values = data["values"]
    text = f"{data['train']} {data['event']}"
    if "at" in data:
        text += f" at {data['at']}"
    elif values.get("passed", "none") != "none":
        verb, _, how = data["event"].partition(" ")
        text = f"{data['train']} {verb} {values['passed']} {how}".rstrip()
    elif values.get("before", "none") != "none":
        text += f" {'before' if data['event'] == 'stops' else 'at'} {values['before']}"
    return Description("train", text, f"Train {text}", "action", None)


def _fault(data: FaultData) -> Description:
    gist = f"{data['fault']} {data['event']}"
    if "direction" in data:
        gist += f" {data.get('name') or 'a frame'}"
        details: str = data["direction"]
    else:
        details = show_values(with_units(data.get("arguments", {})))
    origin = f"(shared with {data['origin']})" if "origin" in data else ""
    text = " ".join(filter(None, (gist, details, origin)))
    return Description("fault", text, f"Fault: {gist}", "fault")


def _finding(data: FindingData) -> Description:
    label, text, party = data["severity"].upper(), data["text"], _party(data["side"])
    if data["severity"] == "warning":
        return Description(label, text, f"Warning: {text}", "fault", party)
    return Description(label, text, f"Finding: {text}", "failure", party)


def _violation(record: ViolationRecord) -> Description:
    text = f"expected {record.data['expected']}, but {record.data['instead']}"
    party: Party | None = "element" if record.element else None
    severity = record.data.get("severity")
    if severity in ("notice", "expected"):
        label, story = "ACCIDENT" if severity == "notice" else "expected", record.data["instead"]
        return Description(
            label, f"{story}  [{record.data['cause']}]", f"{label.title()}: {story}", "fault", party
        )
    if severity:
        text += f"  [{record.data['cause']}]"
    if severity == "warning":
        return Description("WARNING", text, f"Warning: {text}", "fault", party)
    return Description("ERROR", text, f"Violation: {text}", "failure", party)


def _traffic(data: TrafficData) -> Description:
    mean = f"mean {data['mean_rate']:.1f} of {data['committed_rate']} kbit/s"
    peak = f"busiest second {data['highest_rate']:.1f} of {data['peak_rate']} kbit/s"
    verdict = "within" if data["within"] else "BEYOND"
    text = f"{data['direction']}: {mean}, {peak}; {verdict} the profile {data['profile']}"
    if data["profile"] != "sci":
        text += " (measured on the SCI link)"
    return Description("traffic", text, f"Traffic {text}")


def _party(side: str | None) -> Party:
    return "interlocking" if side == "interlocking" else "element"


def _ends(direction: Direction, partner: Party) -> tuple[Party, Party]:
    """Return the source and the target of an arrow between the element and `partner`."""
    if direction == "to_element":
        return partner, "element"
    return "element", partner


def describe_telegram(data: Values) -> str:
    """Return a telegram's name with its payload, or with its error. It may also come from a capture."""
    if "error" in data:
        return f"{data['name'] or 'telegram'} with a {data['error']} error: {data['why']}"
    payload = without_header(data["fields"])
    return f"{data['name']} {show_values(payload)}".rstrip()


def seconds(time: int) -> str:
    return f"{time / SECOND:.3f} s"


def show_value(value: Any) -> str:
    if isinstance(value, str):
        return str(value) or "none"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{{show_values(value)}}}"
    return "none" if value is None else str(value)


def show_values(values: Values) -> str:
    return " ".join(f"{name}={show_value(value)}" for name, value in values.items())


def with_units(values: Values) -> Values:
    """Return variables or arguments with their durations as a user writes them."""
    return {
        name: format_duration(value) if name.endswith(_DURATION_SUFFIXES) and type(value) is int else value
        for name, value in values.items()
    }
