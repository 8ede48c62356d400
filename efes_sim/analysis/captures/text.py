"""A capture's entries for a person to read."""

from collections.abc import Callable, Iterator

from efes_sim.analysis.captures.codes import in_words
from efes_sim.analysis.captures.reader import Entry
from efes_sim.base.files import printable
from efes_sim.base.trace.text import describe_telegram, show_values

_PDU_KEYS = ("sn", "cs", "version", "n_sendmax", "reason", "detail")


def lines(entry: Entry) -> list[str]:
    if entry["kind"] in _SUMMARIES:
        return [printable(line) for line in _SUMMARIES[entry["kind"]](entry)]
    place = f"{entry['t']:10.3f}  #{entry['packet']:<5} {_way(entry):<11}"
    return [printable(f"{place} {_TEXTS[entry['kind']](entry)}")]


def _way(entry: Entry) -> str:
    if "sender" not in entry:
        return entry["connection"] or ""
    (receiver,) = set(entry["connection"].split("-")) - {str(entry["sender"])}
    return f"{entry['sender']} > {receiver}"


def _pdu(entry: Entry) -> str:
    reason = f" ({entry['reason_name']})" if "reason_name" in entry else ""
    return f"{entry['type']} {show_values({key: entry[key] for key in _PDU_KEYS if key in entry})}{reason}"


def _telegram(entry: Entry) -> str:
    fields = entry.get("fields")
    ends = f"{fields['sender']} > {fields['receiver']}: " if fields else ""
    return f"  {ends}{describe_telegram(entry)}"


def _connection(entry: Entry) -> Iterator[str]:
    yield ""
    yield f"connection {entry['connection']}"
    if sci := entry["sci"]:
        order = "big" if sci["big_endian_types"] else "little"
        yield (
            f"  {sci['element']} and {sci['interlocking']}: SCI-{sci['protocol'].upper()}, "
            f"read as Baseline {sci['baseline']}, {order}-endian message types"
        )
    for end in entry["ends"]:
        side = f" ({end['side']})" if end["side"] else ""
        yield f"  RaSTA id {end['id']}{side}: {in_words(end['codes']) if end['codes'] else 'no sound frame'}"
        if end["pdus"]:
            yield f"    PDUs: {', '.join(f'{count} {name}' for name, count in end['pdus'].items())}"
        yield from (f"    frames on {route}: {count}" for route, count in end["frames"].items())
    yield f"  {_counts(entry, 'copies', 'bad_frames', 'missing_pdus', 'telegrams', 'bad_telegrams')}"
    yield f"  monitor {_counts(entry, 'errors', 'warnings')}"


def _capture(entry: Entry) -> Iterator[str]:
    yield ""
    yield f"{entry['t']:.1f} s; {_counts(entry, 'packets', 'other_packets', 'frames', 'bad_frames')}"


def _counts(entry: Entry, *keys: str) -> str:
    return ", ".join(f"{key.replace('_', ' ').replace('pdus', 'PDUs')}: {entry[key]}" for key in keys)


_SUMMARIES = {"connection": _connection, "capture": _capture}
_TEXTS: dict[str, Callable[[Entry], str]] = {
    "codes": in_words,
    "pdu": _pdu,
    "telegram": _telegram,
    "bad_frame": lambda entry: f"bad frame on {entry['route']}: {entry['why']}",
    "gap": lambda entry: f"PDUs missing from the capture: {entry['pdus']}; the monitor starts afresh",
    "finding": lambda entry: f"{entry['severity']}: {entry['text']}  [{entry['requirement']}]",
}
