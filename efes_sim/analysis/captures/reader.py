"""A capture as a stream of entries, and each entry as text. docs/captures.md lists their kinds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from efes_protocol.scp.rasta import Ids, ids_of
from efes_protocol.units import SECOND
from efes_sim.analysis.captures.dialect import GivenSci
from efes_sim.analysis.captures.files import CaptureFile
from efes_sim.analysis.captures.outline import announced_length, fault_in_outline
from efes_sim.analysis.captures.packets import Flow, Found, FrameFinder
from efes_sim.analysis.captures.rasta import (
    BadFrameError,
    Conversation,
    GivenCodes,
    has_valid_safety_code,
    in_words,
)
from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.trace.text import describe_telegram, show_values

Entry = dict[str, Any]

# As many as a station can have elements.
_MOST_CONVERSATIONS = 20_000
_MOST_NAMED_PROTOCOLS = 5
_IDS = slice(12, 20)  # A frame's receiver and sender
_PDU_KEYS = ("sn", "cs", "version", "n_sendmax", "reason", "detail")


def _label(ids: Ids) -> str:
    return f"{min(ids)}-{max(ids)}"


class CaptureReader:
    """Reads a capture, gives each frame to the Conversation of its RaSTA ids, and yields their entries.

    Memory grows with the number of RaSTA ids, and not with the length of the capture.
    """

    def __init__(self, codes: GivenCodes, sci: GivenSci, warn: Callable[[str], object]) -> None:
        self.conversations: dict[str, Conversation] = {}
        self._codes, self._sci, self._warn = codes, sci, warn
        self._totals = dict.fromkeys(("packets", "other_packets", "frames", "bad_frames"), 0)
        self._entries: list[Entry] = []
        self._latest_ids: dict[Flow, Ids] = {}
        self._now = 0
        self._cut_frames = 0
        self.is_unreadable = False
        """Whether the capture seems to hold RaSTA, but none of it could be judged."""

    @property
    def has_warnings(self) -> bool:
        return any(conversation.counts["warnings"] for conversation in self.conversations.values())

    @property
    def has_errors(self) -> bool:
        return any(
            conversation.counts["bad_telegrams"] or conversation.counts["errors"]
            for conversation in self.conversations.values()
        )

    def read(self, file: CaptureFile) -> Iterator[Entry]:
        finder, origin = FrameFinder(), None
        for number, packet in enumerate(file.packets(self._warn), 1):
            origin = packet.time if origin is None else origin
            self._now = max(self._now, packet.time - origin)  # Merged captures step back now and then.
            frames = finder.frames_in(packet, number, self._now)
            self._totals["packets"] = number
            self._totals["other_packets"] += 1 - len({found.packet for found in frames})
            for found in frames:
                self._on_frame(found)
            yield from self._drain()
        self._finish(finder, file.name)
        yield from self._drain()

    def _finish(self, finder: FrameFinder, name: str) -> None:
        for flow, frame in finder.finish():
            self._on_frame(Found(flow, frame, self._totals["packets"], self._now))
        for conversation in self.conversations.values():
            conversation.finish()
        for label, conversation in self.conversations.items():
            self._emit(label, "connection", conversation.summary())
        self._emit(None, "capture", self._totals)
        for flow in finder.unfinished():
            self._warn(f"{name} ends within a frame on {flow}")
        self._warn_of_unread_packets(finder, name)

    def _warn_of_unread_packets(self, finder: FrameFinder, name: str) -> None:
        for link_type, count in finder.unknown_link_types.items():
            self._warn(
                f"{name} has {counted(count, 'packet')} of link type {link_type}, which efes-sim cannot "
                "read. Record on an Ethernet interface."
            )
        for protocol, count in finder.hidden.most_common(_MOST_NAMED_PROTOCOLS):
            self._warn(
                f"{name} has {counted(count, 'packet')} with RaSTA inside {protocol}, which efes-sim cannot "
                "read. Record outside the tunnel, or cut its headers off with editcap -C."
            )
        frames = self._totals["frames"]
        if self._cut_frames > 1:
            self._warn(f"{name} holds only the start of {self._cut_frames} frames. Record with tcpdump -s 0.")
        self.is_unreadable = self._cut_frames == frames and (bool(finder.hidden) or frames > 1)
        if frames or finder.unknown_link_types or finder.hidden:
            return
        if finder.ipsec_packets:
            self._warn(f"{name} has no RaSTA frames, but IPsec, which cannot be read. Record outside it.")
        else:
            self._warn(f"{name} has no RaSTA frames. The stub, TLS and DTLS cannot be read.")

    def _on_frame(self, found: Found) -> None:
        self._totals["frames"] += 1
        flow, frame = found.flow, found.frame
        self._cut_frames += announced_length(frame) > len(frame)
        ids = ids_of(frame)
        label = _label(ids) if ids else None
        try:
            if (fault := fault_in_outline(frame)) or ids is None or label is None:
                if label not in self.conversations:
                    label = _label(self._latest_ids[flow]) if flow in self._latest_ids else None
                raise BadFrameError(fault)
            if label not in self.conversations and (owner := self._owner_of_damaged(flow, frame)):
                label = owner
                raise BadFrameError("its RaSTA ids are damaged")
            conversation = self.conversations.get(label) or self._new_conversation(label, ids)
            conversation.take(self._now, ids, flow, frame)
            self.conversations[label] = conversation
            if flow in self._latest_ids or len(self._latest_ids) < _MOST_CONVERSATIONS:
                self._latest_ids[flow] = ids
        except BadFrameError as error:
            self._totals["bad_frames"] += 1
            if label in self.conversations:
                self.conversations[label].counts["bad_frames"] += 1
            place = {"t": found.time / SECOND, "packet": found.packet}
            self._emit(
                label, "bad_frame", place | {"route": str(flow), "why": str(error), "hex": frame.hex()}
            )

    def _owner_of_damaged(self, flow: Flow, frame: bytes) -> str | None:
        """Return the label of the conversation that the frame fits once its ids are repaired.

        Such a frame would otherwise pass for the first of a new pair whose MD4 words we do not know. We try
        the ids that the flow had last, and each flip of one bit.
        """
        seen = int.from_bytes(frame[_IDS], "little")
        repairs = [seen ^ 1 << bit for bit in range(64)]
        if latest := self._latest_ids.get(flow):
            repairs.append(latest.sender << 32 | latest.receiver)
        for repair in repairs:
            candidate = frame[: _IDS.start] + repair.to_bytes(8, "little") + frame[_IDS.stop :]
            ids = ids_of(candidate)
            known = self.conversations.get(_label(ids)) if ids else None
            if ids and known and has_valid_safety_code(candidate, known.ends[ids.sender].codes):
                return _label(ids)
        return None

    def _new_conversation(self, label: str, ids: Ids) -> Conversation:
        if ids.sender == ids.receiver:
            raise BadFrameError(f"its sender and its receiver are both {ids.sender}")
        if len(self.conversations) >= _MOST_CONVERSATIONS:
            raise BadFrameError(f"only the first {_MOST_CONVERSATIONS} pairs of RaSTA ids are followed")
        return Conversation(ids, self._codes, self._sci, partial(self._emit, label))

    def _emit(self, label: str | None, kind: str, data: dict[str, Any]) -> None:
        place = {"t": self._now / SECOND, "packet": self._totals["packets"], "connection": label}
        self._entries.append({**place, "kind": kind, **data})

    def _drain(self) -> list[Entry]:
        entries, self._entries = self._entries, []
        return entries


def lines(entry: Entry) -> list[str]:
    if entry["kind"] in _SUMMARIES:
        return [printable(line) for line in _SUMMARIES[entry["kind"]](entry)]
    place = f"{entry['t']:10.3f}  #{entry['packet']:<5} {_direction(entry):<11}"
    return [printable(f"{place} {_TEXTS[entry['kind']](entry)}")]


def _direction(entry: Entry) -> str:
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


def _finding(entry: Entry) -> str:
    place = f" on {entry['element']}" if "element" in entry else ""
    return f"{entry['severity']}{place}: {entry['text']}  [{entry.get('official_id', entry['requirement'])}]"


def _connection(entry: Entry) -> Iterator[str]:
    yield ""
    yield f"connection {entry['connection']}"
    for sci in entry["elements"]:
        release = " Release 4" if sci["release"] == 4 else ""
        order = "big" if sci["big_endian_types"] else "little"
        yield (
            f"  {sci['element']} and {sci['interlocking']}: SCI-{sci['protocol'].upper()}, "
            f"read as Baseline {sci['baseline']}{release}, {order}-endian message types"
        )
    for end in entry["ends"]:
        side = f" ({end['side']})" if end["side"] else ""
        yield f"  RaSTA id {end['id']}{side}: {in_words(end['codes']) if end['codes'] else 'no sound frame'}"
        if end["pdus"]:
            yield f"    PDUs: {', '.join(f'{count} {name}' for name, count in end['pdus'].items())}"
        yield from (f"    frames on {flow}: {count}" for flow, count in end["frames"].items())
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
    "finding": _finding,
}
