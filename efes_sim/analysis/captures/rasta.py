"""Follows the traffic between two RaSTA ids: works out each sender's codes, and orders its PDUs."""

from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from efes_protocol.scp.rasta import (
    CheckCode,
    Codes,
    Frame,
    FrameError,
    Ids,
    Pdu,
    PduType,
    SafetyCode,
    decode,
    guess_codes,
)
from efes_protocol.scp.rasta.md4 import Words
from efes_protocol.scp.rasta.pdu import DISCONNECTION_BODY, WORD, Reason
from efes_protocol.units import SECOND
from efes_sim.analysis.captures.packets import Route, distance
from efes_sim.analysis.captures.sci import Emit, GivenSci, SciWatch


@dataclass(frozen=True)
class GivenCodes:
    """What the user has fixed. The rest is worked out."""

    check_code: CheckCode | None = None
    safety_code: SafetyCode | None = None
    md4_initial: Words | None = None
    md4_candidates: tuple[Words, ...] = ()

    def guess(self, frame: bytes) -> Codes | None:
        return guess_codes(frame, [self.md4_initial] if self.md4_initial else self.md4_candidates)

    def imposed_on(self, codes: Codes) -> Codes:
        return Codes(
            self.check_code or codes.check_code,
            self.safety_code or codes.safety_code,
            self.md4_initial or codes.md4_initial,
        )


class BadFrameError(Exception):
    pass


def read_frame(data: bytes, known: Codes | None, given: GivenCodes) -> tuple[Frame, Codes]:
    """`known` is what the sender has used so far. Raises BadFrameError with the reason."""
    if known and known.md4_initial:
        with suppress(FrameError):
            return decode(data, known), known
    if len(data) < (length := int.from_bytes(data[:2], "little")):
        raise BadFrameError(f"only {len(data)} of its {length} bytes are in the packet")
    guess = given.guess(data)
    # A safety code that fits no words is damage, if this sender's codes have been right before.
    is_doubtful = guess and not guess.md4_initial and known and known.md4_initial and guess[:2] == known[:2]
    codes = known if guess is None or is_doubtful else guess
    if codes is None:
        raise BadFrameError("no check code and safety code fit it")
    codes = given.imposed_on(codes)
    try:
        return decode(data, codes), codes
    except FrameError as error:
        hint = f"; {in_words(describe(guess))} would fit" if guess and guess.md4_initial else ""
        raise BadFrameError(f"wrong {error.cause}{hint}") from None


def is_proven(data: bytes, codes: Codes | None) -> bool:
    """Whether the frame has a safety code, and that is right."""
    if codes and codes.md4_initial and codes.safety_code is not SafetyCode.NONE:
        with suppress(FrameError):
            decode(data, codes)
            return True
    return False


def describe(codes: Codes) -> dict[str, Any]:
    """With the keys of a station's `link`. Words that are unknown, or not in use, are None."""
    words = None if codes.safety_code is SafetyCode.NONE else codes.md4_initial
    return {
        "check_code": codes.check_code.value,
        "safety_code": codes.safety_code.value,
        "md4_initial": [f"{word:08x}" for word in words] if words else None,
    }


def in_words(codes: dict[str, Any]) -> str:
    text = f"check code {codes['check_code']}, safety code {codes['safety_code']}"
    if codes["md4_initial"]:
        return f"{text}, MD4 words {' '.join(codes['md4_initial'])}"
    return (
        text if codes["safety_code"] == "none" else f"{text}, NOT CHECKED: give its words with --md4-initial"
    )


_MOST_HELD = 256
_MOST_UNCONFIRMED = 4096
# Further off than this, a number belongs to a connection whose start the capture lacks.
_FARTHEST = 2**16


class Gap(NamedTuple):
    """PDUs that the capture lacks, and that are not sent again."""

    size: int


class Late(NamedTuple):
    """A PDU that was taken to be missing. Captures of several interfaces are not always in order."""

    telegrams: list[bytes]


Item = bytes | Gap | Late


class Sequence:
    def __init__(self, expected: int | None = None) -> None:
        self._expected = expected
        self._held: dict[int, Pdu] = {}
        self._unconfirmed: deque[tuple[int, bytes]] = deque(maxlen=_MOST_UNCONFIRMED)
        self._to_be_repeated: deque[bytes] = deque()
        self._missing: deque[int] = deque(maxlen=_MOST_HELD)

    @property
    def is_whole(self) -> bool:
        return not self._held

    def is_foreign(self, pdu: Pdu) -> bool:
        return self._expected is not None and abs(distance(pdu.sn, self._expected)) > _FARTHEST

    def take(self, pdu: Pdu) -> list[Item]:
        """The telegrams whose turn has come."""
        if self._expected is None:
            self._expected = pdu.sn
        if pdu.sn in self._missing:
            self._missing.remove(pdu.sn)
            return [Late(pdu.telegrams)]
        if distance(pdu.sn, self._expected) < 0:
            return []
        if pdu.type is PduType.RETR_RESP:
            self._start_over(pdu.sn)
        self._held[pdu.sn] = pdu
        return self._skip_gap() if len(self._held) > _MOST_HELD else self._release()

    def confirmed(self, sn: int) -> list[Item]:
        """The receiver has everything up to this number."""
        released: list[Item] = []
        while self._held and 0 <= distance(sn, self._earliest()) < _FARTHEST:
            released += self._skip_gap()
        if self._expected is not None and 0 <= distance(sn, self._expected) < _FARTHEST:
            released += self._skip_to((sn + 1) & WORD)
        while self._unconfirmed and distance(sn, self._unconfirmed[0][0]) >= 0:
            self._unconfirmed.popleft()
        return released

    def finish(self) -> list[Item]:
        released = []
        while self._held:
            released += self._skip_gap()
        return released

    def _start_over(self, sn: int) -> None:
        """All that is unconfirmed comes again, under new numbers."""
        self._to_be_repeated.extendleft(telegram for _, telegram in reversed(self._unconfirmed))
        self._unconfirmed.clear()
        self._held = {number: pdu for number, pdu in self._held.items() if distance(number, sn) > 0}
        self._expected = sn

    def _earliest(self) -> int:
        return min(self._held, key=lambda sn: distance(sn, self._expected or 0))

    def _skip_gap(self) -> list[Item]:
        return self._skip_to(self._earliest())

    def _skip_to(self, sn: int) -> list[Item]:
        size = distance(sn, self._expected or 0)
        self._missing.extend((sn - back) & WORD for back in range(min(size, _MOST_HELD), 0, -1))
        self._expected = sn
        return [Gap(size), *self._release()]

    def _release(self) -> list[Item]:
        released: list[Item] = []
        while self._expected in self._held:
            pdu = self._held.pop(self._expected)
            self._expected = (pdu.sn + 1) & WORD
            if pdu.type in (PduType.HEARTBEAT, PduType.DATA):
                self._to_be_repeated.clear()
            for telegram in pdu.telegrams:
                self._unconfirmed.append((pdu.sn, telegram))
                if self._to_be_repeated and self._to_be_repeated[0] == telegram:
                    self._to_be_repeated.popleft()
                else:
                    released.append(telegram)
        return released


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
