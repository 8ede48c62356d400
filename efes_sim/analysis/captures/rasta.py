"""All that passes between two RaSTA ids, over any channels and any number of connections."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from efes_protocol.scp.rasta import Codes, Frame, Ids, Pdu, PduType
from efes_protocol.scp.rasta.pdu import DISCONNECTION_BODY, WORD, Reason
from efes_protocol.units import SECOND
from efes_sim.analysis.captures.codes import GivenCodes, describe, read_frame
from efes_sim.analysis.captures.dialect import GivenSci
from efes_sim.analysis.captures.network import Route
from efes_sim.analysis.captures.sci import Emit, SciWatch
from efes_sim.analysis.captures.sequence import Gap, Item, Late, Sequence

# The same bytes within these bounds are a copy from another channel.
_REMEMBERED_FRAMES = 512
_LATEST_COPY = 5 * SECOND
_MOST_ROUTES = 16
_COUNTED = ("copies", "bad_frames", "missing_pdus", "telegrams", "bad_telegrams", "errors", "warnings")


@dataclass
class End:
    id: int
    codes: Codes | None = None
    sequence: Sequence = field(default_factory=Sequence)
    recent: dict[int, int] = field(default_factory=dict)
    pdus: Counter[str] = field(default_factory=Counter)
    routes: Counter[Route] = field(default_factory=Counter)

    def remember(self, data: bytes, now: int) -> None:
        self.recent[hash(data)] = now
        if len(self.recent) > _REMEMBERED_FRAMES:
            del self.recent[next(iter(self.recent))]

    def is_copy(self, data: bytes, now: int) -> bool:
        seen = self.recent.get(hash(data))
        return seen is not None and now - seen <= _LATEST_COPY

    def count(self, route: Route) -> None:
        if route in self.routes or len(self.routes) < _MOST_ROUTES:
            self.routes[route] += 1


class Conversation:
    def __init__(self, ids: Ids, codes: GivenCodes, sci: GivenSci, emit: Emit) -> None:
        self.ends = {number: End(number) for number in sorted(ids)}
        self.counts: Counter[str] = Counter(dict.fromkeys(_COUNTED, 0))
        self.sci = SciWatch(sci, self._count_and_emit)
        self._given = codes
        self._emit = emit
        self._last_heard = 0

    def take(self, now: int, ids: Ids, route: Route, data: bytes) -> None:
        """Raises BadFrameError."""
        sender, receiver = self.ends[ids.sender], self.ends[ids.receiver]
        if sender.is_copy(data, now):
            sender.count(route)
            self.counts["copies"] += 1
            return
        frame, codes = read_frame(data, sender.codes, self._given)
        sender.count(route)
        sender.remember(data, now)
        sender.pdus[frame.pdu.type.label] += 1
        if codes != sender.codes:
            sender.codes = codes
            self._emit("codes", {"sender": sender.id, **describe(codes)})
        self._follow(now, route, frame, sender, receiver)

    def finish(self) -> None:
        first, second = self.ends.values()
        for sender, receiver in ((first, second), (second, first)):
            self._deliver(self._last_heard, sender.sequence.finish(), sender, receiver)

    def summary(self) -> dict[str, Any]:
        ends = [
            {
                "id": end.id,
                "side": side.value if (side := self.sci.sides.get(end.id)) else None,
                "codes": describe(end.codes) if end.codes else None,
                "pdus": dict(end.pdus),
                "frames": {str(route): count for route, count in end.routes.items()},
            }
            for end in self.ends.values()
        ]
        return {"ends": ends, "sci": self.sci.dialect and self.sci.dialect.describe(), **self.counts}

    def _follow(self, now: int, route: Route, frame: Frame, sender: End, receiver: End) -> None:
        pdu = frame.pdu
        if pdu.type not in (PduType.CONN_REQ, PduType.CONN_RESP):
            self._deliver(now, receiver.sequence.confirmed(pdu.cs), receiver, sender)
        self._emit("pdu", {"route": str(route), **frame.fields()})
        if pdu.type is PduType.CONN_RESP:
            self.sci.terminated(self._last_heard)  # The capture may lack the end of the connection before.
            self.sci.established(now)
            sender.sequence, receiver.sequence = Sequence((pdu.sn + 1) & WORD), Sequence((pdu.cs + 1) & WORD)
        elif pdu.type is PduType.DISC_REQ:
            _, reason = DISCONNECTION_BODY.unpack(pdu.body)
            self.sci.terminated(now, sender.id if reason == Reason.USER_REQUEST else None)
        elif pdu.type is not PduType.CONN_REQ:
            self._carry_on(now, pdu, sender, receiver)

    def _carry_on(self, now: int, pdu: Pdu, sender: End, receiver: End) -> None:
        if sender.sequence.is_foreign(pdu):
            sender.sequence, receiver.sequence = Sequence(), Sequence()
            self.sci.lose_track()
        self._deliver(now, sender.sequence.take(pdu), sender, receiver)
        self._last_heard = now
        if sender.sequence.is_whole and receiver.sequence.is_whole:  # Or an answer may be in the gap.
            self.sci.wake(now)

    def _deliver(self, now: int, items: list[Item], sender: End, receiver: End) -> None:
        for item in items:
            if isinstance(item, Gap):
                self.counts["missing_pdus"] += item.size
                self._emit("gap", {"sender": sender.id, "pdus": item.size})
                self.sci.lose_track()
            elif isinstance(item, Late):
                self.counts["missing_pdus"] -= 1
                for telegram in item.telegrams:
                    self.sci.lose_track()
                    self.sci.telegram(now, sender.id, receiver.id, telegram)
                    self.sci.lose_track()
            else:
                self.sci.telegram(now, sender.id, receiver.id, item)

    def _count_and_emit(self, kind: str, data: dict[str, Any]) -> None:
        if kind == "telegram":
            self.counts.update(telegrams=1, bad_telegrams=int("error" in data))
        else:
            self.counts[f"{data['severity']}s"] += 1
        self._emit(kind, data)
