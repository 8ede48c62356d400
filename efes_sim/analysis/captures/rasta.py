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
from efes_sim.analysis.captures.dialect import GivenSci
from efes_sim.analysis.captures.packets import Flow, distance
from efes_sim.analysis.captures.sci import Emit, SciFollower

_MOST_HELD = 256
_MOST_UNCONFIRMED = 4096
# Further off than this, a number belongs to a connection whose start the capture lacks.
_FARTHEST = 2**16
# The same bytes within these bounds are a copy from another channel.
_REMEMBERED_FRAMES = 512
_LATEST_COPY = 5 * SECOND
_MOST_FLOWS = 16
_COUNTED = ("copies", "bad_frames", "missing_pdus", "telegrams", "bad_telegrams", "errors", "warnings")


@dataclass(frozen=True)
class GivenCodes:
    """What the user has fixed. The rest is worked out."""

    check_code: CheckCode | None = None
    safety_code: SafetyCode | None = None
    md4_initial: Words | None = None
    md4_candidates: tuple[Words, ...] = ()

    def detect(self, frame: bytes) -> Codes | None:
        return guess_codes(frame, [self.md4_initial] if self.md4_initial else self.md4_candidates)

    def imposed_on(self, codes: Codes) -> Codes:
        return Codes(
            self.check_code or codes.check_code,
            self.safety_code or codes.safety_code,
            self.md4_initial or codes.md4_initial,
        )


class BadFrameError(Exception):
    """A frame cannot be read. The message says why."""


def read_frame(data: bytes, known: Codes | None, given: GivenCodes) -> tuple[Frame, Codes]:
    """Return the frame and its codes, or raise BadFrameError. The sender has used `known` so far."""
    if known and known.md4_initial:
        with suppress(FrameError):
            return decode(data, known), known
    detected = given.detect(data)
    # A safety code that fits no words is damage, if this sender's codes have been right before.
    codes = detected or known
    if detected and known and _differ_only_in_unknown_words(detected, known):
        codes = known
    if codes is None:
        raise BadFrameError("no check code and safety code fit it")
    codes = given.imposed_on(codes)
    try:
        return decode(data, codes), codes
    except FrameError as error:
        hint = f"; {in_words(describe(detected))} would fit" if detected and detected.md4_initial else ""
        raise BadFrameError(f"wrong {error.cause}{hint}") from None


def _differ_only_in_unknown_words(detected: Codes, known: Codes) -> bool:
    is_same_kind = (detected.check_code, detected.safety_code) == (known.check_code, known.safety_code)
    return is_same_kind and not detected.md4_initial and bool(known.md4_initial)


def has_valid_safety_code(data: bytes, codes: Codes | None) -> bool:
    if codes and codes.md4_initial and codes.safety_code is not SafetyCode.NONE:
        with suppress(FrameError):
            decode(data, codes)
            return True
    return False


def describe(codes: Codes) -> dict[str, Any]:
    """Return the codes with the keys of a station's `link`. Unknown or unused words are None."""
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
    if codes["safety_code"] == "none":
        return text
    return f"{text}, NOT CHECKED: give its words with --md4-initial"


class Gap(NamedTuple):
    """PDUs that the capture lacks, and that are not sent again."""

    size: int


class Late(NamedTuple):
    """A PDU that was taken to be missing. Captures of several interfaces are not always in order."""

    telegrams: list[bytes]


Item = bytes | Gap | Late


class PduSequence:
    """The PDUs of one sender. It releases each telegram once, in the order of the sequence numbers.

    A PDU that comes early is held. The PDUs before it may still come on another channel, or be retransmitted.
    They become a Gap once the receiver confirms them, or when too many are held. A retransmission repeats the
    unconfirmed telegrams under new numbers, so those are remembered and not released a second time.
    """

    def __init__(self, expected: int | None = None) -> None:
        self._expected = expected
        self._held: dict[int, Pdu] = {}
        self._unconfirmed: deque[tuple[int, bytes]] = deque(maxlen=_MOST_UNCONFIRMED)
        self._to_be_repeated: deque[bytes] = deque()
        self._missing: deque[int] = deque(maxlen=_MOST_HELD)

    @property
    def has_no_gap(self) -> bool:
        return not self._held

    def is_foreign(self, pdu: Pdu) -> bool:
        return self._expected is not None and abs(distance(pdu.sn, self._expected)) > _FARTHEST

    def take(self, pdu: Pdu) -> list[Item]:
        """Take a PDU, and return the telegrams whose turn has come."""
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
        """Note that the receiver has all PDUs up to this number, and return what that releases."""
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


@dataclass
class End:
    """What is known of one RaSTA id in a conversation."""

    id: int
    codes: Codes | None = None
    sequence: PduSequence = field(default_factory=PduSequence)
    # The time of each of its latest frames, by the frame's hash.
    recent: dict[int, int] = field(default_factory=dict)
    pdus: Counter[str] = field(default_factory=Counter)
    flows: Counter[Flow] = field(default_factory=Counter)

    def remember(self, data: bytes, now: int) -> None:
        self.recent[hash(data)] = now
        if len(self.recent) > _REMEMBERED_FRAMES:
            del self.recent[next(iter(self.recent))]

    def is_copy(self, data: bytes, now: int) -> bool:
        seen = self.recent.get(hash(data))
        return seen is not None and now - seen <= _LATEST_COPY

    def count(self, flow: Flow) -> None:
        if flow in self.flows or len(self.flows) < _MOST_FLOWS:
            self.flows[flow] += 1


class Conversation:
    """The traffic between two RaSTA ids, over all channels and all their connections.

    It is given each frame, drops the copies from other channels, and hands the telegrams to `sci` in order.
    """

    def __init__(self, ids: Ids, codes: GivenCodes, sci: GivenSci, emit: Emit) -> None:
        self.ends = {number: End(number) for number in sorted(ids)}
        self.counts: Counter[str] = Counter(dict.fromkeys(_COUNTED, 0))
        self.sci = SciFollower(sci, self._count_and_emit)
        self._given = codes
        self._emit = emit
        self._last_heard = 0

    def take(self, now: int, ids: Ids, flow: Flow, data: bytes) -> None:
        """Follow one frame, or raise BadFrameError."""
        sender, receiver = self.ends[ids.sender], self.ends[ids.receiver]
        if sender.is_copy(data, now):
            sender.count(flow)
            self.counts["copies"] += 1
            return
        frame, codes = read_frame(data, sender.codes, self._given)
        sender.count(flow)
        sender.remember(data, now)
        sender.pdus[frame.pdu.type.label] += 1
        if codes != sender.codes:
            sender.codes = codes
            self._emit("codes", {"sender": sender.id, **describe(codes)})
        self._follow(now, flow, frame, sender, receiver)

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
                "frames": {str(flow): count for flow, count in end.flows.items()},
            }
            for end in self.ends.values()
        ]
        elements = [dialect.describe() for dialect in self.sci.dialects]
        return {"ends": ends, "sci": elements[0] if elements else None, "elements": elements, **self.counts}

    def _follow(self, now: int, flow: Flow, frame: Frame, sender: End, receiver: End) -> None:
        pdu = frame.pdu
        if pdu.type not in (PduType.CONN_REQ, PduType.CONN_RESP):
            self._deliver(now, receiver.sequence.confirmed(pdu.cs), receiver, sender)
        self._emit("pdu", {"route": str(flow), **frame.fields()})
        if pdu.type is PduType.CONN_RESP:
            self.sci.terminated(self._last_heard)  # The capture may lack the end of the connection before.
            self.sci.established(now)
            sender.sequence, receiver.sequence = (
                PduSequence((pdu.sn + 1) & WORD),
                PduSequence((pdu.cs + 1) & WORD),
            )
        elif pdu.type is PduType.DISC_REQ:
            _, reason = DISCONNECTION_BODY.unpack(pdu.body)
            self.sci.terminated(now, sender.id if reason == Reason.USER_REQUEST else None)
        elif pdu.type is not PduType.CONN_REQ:
            self._follow_numbered(now, pdu, sender, receiver)

    def _follow_numbered(self, now: int, pdu: Pdu, sender: End, receiver: End) -> None:
        if sender.sequence.is_foreign(pdu):
            sender.sequence, receiver.sequence = PduSequence(), PduSequence()
            self.sci.lose_track()
        self._deliver(now, sender.sequence.take(pdu), sender, receiver)
        self._last_heard = now
        if sender.sequence.has_no_gap and receiver.sequence.has_no_gap:  # Or an answer may be in the gap.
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
            self.counts["telegrams"] += 1
            if "error" in data:
                self.counts["bad_telegrams"] += 1
        else:
            self.counts[f"{data['severity']}s"] += 1
        self._emit(kind, data)
