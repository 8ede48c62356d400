"""Two ways to run an end: against PDUs that the test writes, or against another end over a network."""

import heapq
from itertools import count
from random import Random

import pytest

from efes_protocol.scp import Received, Transmit
from efes_protocol.scp.rasta import Frame, Pdu, PduType, Rasta, Settings, decode, encode
from efes_protocol.units import MILLISECOND

WORD = 2**32 - 1


class Script:
    """Plays the partner of `end`, keeping its numbers right unless a test overrides them."""

    def __init__(self, client=False, partner_sn=5000, window=20, **settings):
        self.end = Rasta(*((1, 2) if client else (2, 1)), Settings(first_sequence_number=1000, **settings))
        self.now = 10_000 * MILLISECOND
        self.window = window
        self.number, self.sn, self.cs, self.cts = 0, partner_sn, 0, 0
        self.sent, self.events = [], []

    def take(self, outputs):
        """Keep what one call produced: the PDUs of channel 0 in `sent`, the rest in `events`."""
        frames = [output.frame for output in outputs if isinstance(output, Transmit) and output.route == 0]
        self.sent = [decode(frame, self.end.settings.codes).pdu for frame in frames]
        self.events = [output for output in outputs if not isinstance(output, Transmit)]
        return self.sent

    def confirm(self):
        self.cs, self.cts = self.sent[-1].sn, self.sent[-1].ts

    def frame(self, kind, body=None, **fields):
        if body is None:
            body = self._usual_body(kind)
        ids = self.end.own_id, self.end.partner_id
        pdu = Pdu(kind, *ids, self.sn, self.cs, self.now // MILLISECOND + 70_000, self.cts, body)
        self.number, self.sn = self.number + 1, (self.sn + 1) & WORD
        return encode(Frame(self.number - 1, pdu._replace(**fields)), self.end.settings.codes)

    def feed(self, kind, body=None, **fields):
        return self.take(self.end.receive(self.frame(kind, body, **fields), 0, self.now))

    def call(self, service, *arguments):
        return self.take(getattr(self.end, service)(*arguments, self.now))

    def wake_when_due(self):
        self.now = self.end.deadline
        return self.call("wake")

    def connect(self):
        self.call("open")
        if not self.end.initiator:
            self.feed(PduType.CONN_REQ)
        self.confirm()
        self.feed(PduType.CONN_RESP if self.end.initiator else PduType.HEARTBEAT)
        return self

    def _usual_body(self, kind):
        if kind in (PduType.CONN_REQ, PduType.CONN_RESP):
            return b"0303" + self.window.to_bytes(2, "little") + bytes(8)
        if kind in (PduType.DATA, PduType.RETR_DATA):
            return b"\x02\x00hi"
        return bytes(4) if kind is PduType.DISC_REQ else b""


class Network:
    """A client (side 0) and a server (side 1). `carry(side, transmit)` gives (delay, frame) pairs."""

    def __init__(self, client=None, server=None, seed=0):
        client = client or Settings()
        self.ends = (
            Rasta(1, 2, client, random=Random(seed)),
            Rasta(2, 1, server or client, random=Random(~seed)),
        )
        self.now = 0
        self.carry = lambda side, transmit: [(5 * MILLISECOND, transmit.frame)]
        self.received, self.events = ([], []), ([], [])
        self._agenda, self._order = [], count()

    def call(self, side, service, *arguments):
        for output in getattr(self.ends[side], service)(*arguments, self.now):
            if isinstance(output, Transmit):
                for delay, frame in self.carry(side, output):
                    entry = self.now + delay, next(self._order), 1 - side, frame, output.route
                    heapq.heappush(self._agenda, entry)
            elif isinstance(output, Received):
                self.received[side].append(output.telegram)
            else:
                self.events[side].append(output)

    def connect(self):
        self.call(1, "open")
        self.call(0, "open")
        self.run(200 * MILLISECOND)
        return self

    def run(self, duration):
        stop = self.now + duration
        while True:
            wakes = [(end.deadline, side) for side, end in enumerate(self.ends) if end.deadline is not None]
            due, side = min(wakes, default=(stop + 1, None))
            if self._agenda and self._agenda[0][0] <= min(due, stop):
                self.now, _, side, frame, route = heapq.heappop(self._agenda)
                self.call(side, "receive", frame, route)
            elif due <= stop:
                assert due >= self.now
                self.now = due
                self.call(side, "wake")
                assert self.ends[side].deadline is None or self.ends[side].deadline > due
            else:
                self.now = stop
                return


@pytest.fixture(scope="session")
def script():
    return Script


@pytest.fixture(scope="session")
def network():
    return Network
