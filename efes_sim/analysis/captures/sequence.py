"""Puts one sender's PDUs in order, so that each telegram counts once.

A capture does not show what the receiver lost, and the receiver may have what the capture lost. The
receiver's confirmations tell the two apart, so no timer is needed.
"""

from collections import deque
from typing import NamedTuple

from efes_protocol.scp.rasta import Pdu, PduType
from efes_protocol.scp.rasta.pdu import WORD
from efes_sim.analysis.captures.tcp import distance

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
