"""A record as one line for a person to read."""

from collections.abc import Callable, Mapping
from typing import Any

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration, printable
from efes_sim.base.trace.record import Record, without_header

Data = Mapping[str, Any]

# The transitions already show these.
_MACHINE_VARIABLES = frozenset(
    {"est", "est_substate", "pdi", "primary", "scp", "primary_scp", "smi", "smi_connection"}
)
_DURATIONS = ("_time", "delay", "jitter")


def seconds(time: int) -> str:
    return f"{time / SECOND:.3f} s"


def show_value(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{{show_values(value)}}}"
    return "none" if value is None or value == "" else str(value)


def show_values(values: Data) -> str:
    return " ".join(f"{name}={show_value(value)}" for name, value in values.items())


def with_units(values: Data) -> Data:
    """Variables and arguments, with their durations as a user writes them."""
    return {
        name: format_duration(value) if name.endswith(_DURATIONS) and type(value) is int else value
        for name, value in values.items()
    }


def describe_telegram(data: Data) -> str:
    if "error" in data:
        return f"{data['name'] or 'telegram'} with a {data['error']} error: {data['why']}"
    payload = without_header(data["fields"])
    return f"{data['name']} {show_values(payload)}".rstrip()


def _telegram(data: Data) -> tuple[str, str]:
    part = f" ({data['part']})" if "part" in data else ""
    return "  -->" if data["direction"] == "to_element" else "  <--", describe_telegram(data) + part


def _transition(data: Data) -> tuple[str, str]:
    move = data["from"] if data["from"] == data["to"] else f"{data['from']} -> {data['to']}"
    return data["machine"], move + _cited(data)


def _state(data: Data) -> tuple[str, str] | None:
    values = {name: value for name, value in data["values"].items() if name not in _MACHINE_VARIABLES}
    part = f"{data['part']}: " if "part" in data else ""
    if all(name.startswith("picture.") for name in data["values"]):
        # What the interlocking learns is in the telegram just before; what it forgets is not.
        return ("picture", f"{part}unknown") if all(value == "unknown" for value in values.values()) else None
    return ("state", part + show_values(with_units(values)) + _cited(data)) if values else None


def _scp(data: Data) -> tuple[str, str]:
    reason = f": {data['reason']}" if "reason" in data else ""
    hint = f". {data['hint']}" if "hint" in data else ""
    return "scp", f"{data['side']} end {data['event']}{reason}{hint}"


def _discard(data: Data) -> tuple[str, str]:
    hint = f". {data['hint']}" if data.get("hint") else ""
    count = f" ({data['count']} so far)" if data.get("count", 1) > 1 else ""
    return "discard", f"{data['what']}: {data['cause']}{count}{hint}{_cited(data)}"


def _smi(data: Data) -> tuple[str, str]:
    details = f"refused: {data['why']}" if "refused" in data else show_values(data["fields"])
    return "mdm ->" if data["direction"] == "to_element" else "mdm <-", f"{data['flow']} {details}".rstrip()


def _item(data: Data) -> tuple[str, str]:
    verdict = {True: ": valid", False: ": invalid", None: ""}[data.get("valid")]
    return "item", f"{data['item']} {data['version']} {data['event']}{verdict}{_cited(data)}"


def _fault(data: Data) -> tuple[str, str]:
    victim = f"{data.get('name') or 'a frame'} {data['direction']}" if "direction" in data else ""
    details = victim or show_values(with_units(data.get("arguments", {})))
    return "fault", " ".join(filter(None, (data.get("part"), data["fault"], data["event"], details)))


def _traffic(data: Data) -> tuple[str, str]:
    mean = f"mean {data['mean_rate']:.1f} of {data['committed_rate']} kbit/s"
    peak = f"busiest second {data['highest_rate']:.1f} of {data['peak_rate']} kbit/s"
    verdict = "within" if data["within"] else "BEYOND"
    return (
        "traffic",
        f"{data['direction']}: {mean}, {peak}; {verdict} the profile {data['profile']}{_cited(data)}",
    )


def _cited(data: Data) -> str:
    return f"  [{data['requirement']}]" if data.get("requirement") else ""


_FORMS: dict[str, Callable[[Data], tuple[str, str] | None]] = {
    "telegram": _telegram,
    "transition": _transition,
    "state": _state,
    "scp": _scp,
    "smi": _smi,
    "item": _item,
    "discard": _discard,
    "rule": lambda data: ("rule", data["text"] + _cited(data)),
    "diagnostic": lambda data: ("notice", data["text"] + _cited(data)),
    "action": lambda data: ("do", f"{data['action']} {show_values(with_units(data['arguments']))}".rstrip()),
    "note": lambda data: ("note", data["text"]),
    "finding": lambda data: (data["severity"].upper(), data["text"] + _cited(data)),
    "fault": _fault,
    "traffic": _traffic,
}


def line(record: Record, id_width: int = 0) -> str | None:
    """The line for a record, or None for one that only programs care about."""
    form = _FORMS.get(record.kind)
    shown = form(record.data) if form else None
    if shown is None:
        return None
    label, text = shown
    if lag := record.data.get("own_lag"):
        text += f" (the simulator itself was {lag} s late, so this may not be the partner's doing)"
    return printable(f"{record.time / SECOND:9.3f}  {record.element or '':<{id_width}}  {label:<8} {text}")
