"""The stub against frames built here from the format table, without our own builder."""

import itertools
import random
import re
import zlib
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from efes_protocol.scp import Discarded, Established, Failed, Received, Terminated, Transmit
from efes_protocol.scp.stub import StubInitiator, StubResponder
from efes_protocol.scp.stub_frames import MAX_FRAME, addressee, build_frame, parse_frame, refuse_unknown

CONNECT, ACCEPT, DATA, HEARTBEAT, DISCONNECT = range(1, 6)
BEAT, TIMEOUT = 300_000, 1_800_000
NUMBER = 0x0A0B0C0D
PEER = b"peer"
TOP = 2**32 - 1


def frame(kind, sequence, confirmed, payload=b"", *, number=NUMBER, element=b"W1", version=1):
    numbers = b"".join(value.to_bytes(4, "little") for value in (number, sequence, confirmed))
    body = bytes([version, kind]) + element.ljust(20, b"_") + numbers + payload
    return body + zlib.crc32(body).to_bytes(4, "little")


def waiting():
    responder = StubResponder("W1", BEAT, TIMEOUT)
    assert not responder.open(0)
    return responder


def calling():
    initiator = StubInitiator("W1", BEAT, TIMEOUT, itertools.count(NUMBER).__next__)
    assert initiator.open(0) == (Transmit(frame(CONNECT, 1, 0), 0),)
    return initiator


def kinds(outputs):
    return [type(output) for output in outputs]


@pytest.fixture(params=["initiator", "responder"])
def end(request):
    """Either end, connected at time 0 on route 0, having sent frame 1 and accepted frame 1."""
    if request.param == "initiator":
        stub = calling()
        stub.receive(frame(ACCEPT, 1, 1), 0, 0)
    else:
        stub = waiting()
        stub.receive(frame(CONNECT, 1, 0), 0, 0)
    return stub


def test_connect_is_accepted_on_its_route():
    responder = waiting()
    assert responder.deadline is None
    answer = responder.receive(frame(CONNECT, 1, 0), PEER, 0)
    assert answer == (Transmit(frame(ACCEPT, 1, 1), PEER), Established())
    assert responder.send(b"x", 0) == (Transmit(frame(DATA, 2, 1, b"x"), PEER),)


def test_initiator_ignores_routes():
    initiator = calling()
    assert initiator.receive(frame(ACCEPT, 1, 1), "one", 5) == (Established(),)
    assert initiator.receive(frame(DATA, 2, 1, b"x"), "another", 5) == (Received(b"x"),)


def test_refusals_in_their_order():
    def refusal(reason, **fields):
        return (Transmit(frame(DISCONNECT, 1, 1, bytes([reason]), **fields), "new"),)

    responder = StubResponder("W1", BEAT, TIMEOUT)
    assert responder.receive(frame(CONNECT, 1, 0, element=b"W2"), "new", 0) == refusal(5, element=b"W2")
    assert responder.receive(frame(CONNECT, 1, 0), "new", 0) == refusal(3)
    responder.open(0)
    responder.receive(frame(CONNECT, 1, 0), PEER, 0)
    assert responder.receive(frame(CONNECT, 1, 0, element=b"W2"), "new", 0) == refusal(5, element=b"W2")
    assert responder.receive(frame(CONNECT, 1, 0, number=9), "new", 0) == refusal(4, number=9)
    assert responder.receive(frame(CONNECT, 1, 0), "new", 0) == refusal(4)
    assert responder.receive(frame(DATA, 2, 1, b"alive"), PEER, 0) == (Received(b"alive"),)


def test_connection_belongs_to_one_peer_and_one_connect():
    responder = waiting()
    responder.receive(frame(CONNECT, 1, 0), PEER, 0)
    assert responder.receive(frame(CONNECT, 1, 0), PEER, 0) == (Discarded("repeated"),)
    busy = Transmit(frame(DISCONNECT, 1, 1, b"\x04", number=9), PEER)
    assert responder.receive(frame(CONNECT, 1, 0, number=9), PEER, 0) == (busy,)
    assert responder.receive(frame(DATA, 2, 1), "stranger", 0) == (Discarded("other_peer"),)
    assert responder.receive(frame(DISCONNECT, 2, 1, b"\0"), "stranger", 0) == (Discarded("other_peer"),)


@pytest.mark.parametrize(("code", "reason"), [(3, "not_ready"), (4, "busy"), (5, "unknown_element")])
def test_refused_attempt_fails_and_the_next_has_a_new_number(code, reason):
    initiator = calling()
    assert initiator.receive(frame(DISCONNECT, 1, 1, bytes([code])), 0, 9) == (Failed(reason),)
    assert initiator.deadline is None
    assert initiator.open(10) == (Transmit(frame(CONNECT, 1, 0, number=NUMBER + 1), 0),)
    assert initiator.receive(frame(ACCEPT, 1, 1), 0, 11) == (Discarded("other_connection"),)


def test_nothing_follows_a_connect_until_accept():
    initiator = calling()
    assert initiator.deadline == TIMEOUT
    assert initiator.wake(TIMEOUT - 1) == ()
    assert initiator.receive(frame(DATA, 2, 1), 0, 1) == (Discarded("not_connected"),)
    assert initiator.receive(frame(ACCEPT, 2, 1), 0, 1) == (Discarded("bad_sequence"),)
    assert initiator.receive(frame(CONNECT, 1, 0), 0, 1) == (Discarded("unexpected_kind"),)
    assert initiator.wake(TIMEOUT) == (Failed("timeout"),)
    assert calling().receive(frame(ACCEPT, 1, 1), 0, TIMEOUT) == (Failed("timeout"),)


def test_closing_before_the_connection_is_silent():
    initiator, responder = calling(), waiting()
    assert initiator.close(1) == responder.close(1) == ()
    assert initiator.receive(frame(ACCEPT, 1, 1), 0, 2) == (Discarded("not_connected"),)
    assert responder.receive(frame(CONNECT, 1, 0), 0, 2) == (Transmit(frame(DISCONNECT, 1, 1, b"\x03"), 0),)


@pytest.mark.parametrize("telegram", [b"", b"telegram", bytes(1024)], ids=len)
def test_data_both_ways(end, telegram):
    assert end.receive(frame(DATA, 2, 1, telegram), 0, 1) == (Received(telegram),)
    assert end.send(telegram, 2) == (Transmit(frame(DATA, 2, 2, telegram), 0),)


def test_misuse_raises(end):
    with pytest.raises(ValueError, match="at most 1024"):
        end.send(bytes(1025), 0)
    with pytest.raises(RuntimeError, match="already open"):
        end.open(0)
    end.close(0)
    with pytest.raises(RuntimeError, match="no connection"):
        end.send(b"", 0)


def test_close_has_reason_0_and_is_reported_once(end):
    assert end.close(1) == (Transmit(frame(DISCONNECT, 2, 1, b"\0"), 0), Terminated("normal", False))
    assert end.close(2) == end.wake(10 * TIMEOUT) == ()
    assert end.receive(frame(DISCONNECT, 2, 1, b"\0"), 0, 3) == (Discarded("not_connected"),)
    assert end.deadline is None


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (b"", "bad_length"),
        (frame(HEARTBEAT, 2, 1)[:-1], "bad_length"),
        (frame(DATA, 2, 1, bytes(1025)), "bad_length"),
        (frame(HEARTBEAT, 2, 1, b"x"), "bad_length"),
        (frame(CONNECT, 1, 0, b"x"), "bad_length"),
        (frame(ACCEPT, 2, 1, b"x"), "bad_length"),
        (frame(DISCONNECT, 2, 1), "bad_length"),
        (frame(DISCONNECT, 2, 1, b"\0\0"), "bad_length"),
        (frame(DATA, 2, 1, b"ab").replace(b"ab", b"ba"), "bad_crc"),
        (frame(DATA, 2, 1, version=2), "bad_version"),
        (frame(0, 2, 1), "bad_kind"),
        (frame(6, 2, 1), "bad_kind"),
        (frame(CONNECT, 2, 0), "bad_sequence"),
        (frame(CONNECT, 1, 1), "bad_sequence"),
        (frame(DATA, 2, 1, element=b"W2"), "other_element"),
        (frame(DATA, 2, 1, number=9), "other_connection"),
        (frame(DISCONNECT, 2, 1, b"\0", number=9), "other_connection"),
        (frame(DATA, 1, 1), "repeated"),
        (frame(ACCEPT, 1, 1), "repeated"),
        (frame(DISCONNECT, 1, 1, b"\x04"), "repeated"),
        (frame(ACCEPT, 2, 1), "unexpected_kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unsound_frame_is_dropped_and_changes_nothing(end, bad, cause):
    assert end.receive(bad, 0, 1) == (Discarded(cause),)
    assert end.receive(frame(DATA, 2, 1, b"next"), 0, 2) == (Received(b"next"),)


@pytest.mark.parametrize("kind", [DATA, HEARTBEAT])
def test_gap_ends_the_connection(end, kind):
    farewell = Transmit(frame(DISCONNECT, 2, 1, b"\x02"), 0)
    assert end.receive(frame(kind, 3, 1), 0, 1) == (farewell, Terminated("sequence_error", False))


@pytest.mark.parametrize("sequence", [2, 7])
@pytest.mark.parametrize(
    ("code", "reason"), [(0, "normal"), (1, "timeout"), (2, "sequence_error"), (9, "reason_9")]
)
def test_disconnect_is_obeyed_even_after_a_gap(end, sequence, code, reason):
    assert end.receive(frame(DISCONNECT, sequence, 1, bytes([code])), 0, 1) == (Terminated(reason, True),)


def test_heartbeat_follows_a_pause_in_sending(end):
    assert end.deadline == BEAT
    assert end.wake(BEAT - 1) == ()
    assert end.wake(BEAT) == (Transmit(frame(HEARTBEAT, 2, 1), 0, heartbeat=True),)
    end.send(b"", BEAT + 10)
    assert end.receive(frame(HEARTBEAT, 2, 3), 0, BEAT + 20) == ()
    assert end.deadline == 2 * BEAT + 10


@pytest.mark.parametrize("partner_talks", [False, True], ids=["silence", "one-way loss"])
def test_oldest_unconfirmed_frame_times_out(end, partner_talks):
    end.send(b"confirmed", 5)
    end.send(b"lost", 10)
    end.receive(frame(HEARTBEAT, 2, 2), 0, 20)
    for sequence in range(3, 20):
        now = end.deadline
        outputs = end.wake(now)
        if len(outputs) > 1:
            break
        if partner_talks:
            assert end.receive(frame(HEARTBEAT, sequence, 2), 0, now) == ()
    assert now == 10 + TIMEOUT
    assert (outputs[0].frame[1], outputs[0].frame[34]) == (DISCONNECT, 1)
    assert outputs[1] == Terminated("timeout", False)


def test_late_frame_is_not_delivered_even_if_the_wake_is_late_too(end):
    end.send(b"", 0)
    assert end.receive(frame(DATA, 2, 2, b"late"), 0, TIMEOUT)[1:] == (Terminated("timeout", False),)


def test_confirming_a_frame_never_sent_is_a_sequence_error(end):
    assert end.receive(frame(DATA, 2, 2, b"x"), 0, 1)[1:] == (Terminated("sequence_error", False),)


@pytest.mark.parametrize("confirmed", [0, TOP])
def test_confirmation_from_the_past_confirms_nothing(end, confirmed):
    end.send(b"", 0)
    assert end.receive(frame(DATA, 2, confirmed, b"x"), 0, 1) == (Received(b"x"),)
    assert end.wake(TIMEOUT)[1:] == (Terminated("timeout", False),)


def test_sequence_numbers_wrap_around(end):
    end.receive(frame(HEARTBEAT, 2, 1), 0, 0)
    end._sent = end._accepted = TOP - 1  # four thousand million frames later
    sent = [end.send(b"", now)[0].frame for now in (1, 2, 3)]
    assert sent == [frame(DATA, sequence, TOP - 1) for sequence in (TOP, 0, 1)]
    assert end.receive(frame(DATA, TOP, TOP, b"a"), 0, 4) == (Received(b"a"),)
    assert end.receive(frame(DATA, 0, 0, b"b"), 0, 5) == (Received(b"b"),)
    assert end.receive(frame(DATA, TOP, 0), 0, 6) == (Discarded("repeated"),)
    assert kinds(end.wake(2 + TIMEOUT)) == [Transmit]
    assert kinds(end.wake(3 + TIMEOUT)) == [Transmit, Terminated]


def test_reopened_responder_starts_afresh():
    responder = waiting()
    responder.receive(frame(CONNECT, 1, 0), PEER, 0)
    responder.send(b"", 0)
    responder.close(0)
    responder.open(TIMEOUT)
    accept = Transmit(frame(ACCEPT, 1, 1, number=9), "new")
    assert responder.receive(frame(CONNECT, 1, 0, number=9), "new", TIMEOUT) == (accept, Established())
    assert responder.deadline == TIMEOUT + BEAT


def test_helpers_for_a_shared_socket():
    connect = frame(CONNECT, 1, 0, element=b"W9")
    assert addressee(connect) == b"W9" + b"_" * 18
    assert addressee(connect[:-1]) is None
    assert refuse_unknown(connect) == frame(DISCONNECT, 1, 1, b"\x05", element=b"W9")
    assert refuse_unknown(connect[:-1] + b"?") is None
    assert refuse_unknown(frame(DATA, 2, 1)) is None


def test_parse_and_build_are_inverses():
    longest = frame(DATA, 5, 4, bytes(1024))
    parsed = parse_frame(longest)
    assert (parsed.element_id, parsed.connection, parsed.sequence, parsed.confirmed) == ("W1", NUMBER, 5, 4)
    assert build_frame(*parsed) == longest
    assert len(longest) == MAX_FRAME


@given(st.binary(max_size=80))
def test_junk_is_dropped_in_every_state(junk):
    connected = waiting()
    connected.receive(frame(CONNECT, 1, 0), 0, 0)
    for stub in (StubResponder("W1", BEAT, TIMEOUT), waiting(), calling(), connected):
        assert kinds(stub.receive(junk, 0, 1)) == [Discarded]


class BadLink:
    """Both ends of one attempt, over a link that loses, repeats, delays and corrupts frames."""

    def __init__(self, seed, fault_rate):
        self.random, self.fault_rate = random.Random(seed), fault_rate
        self.ends = (StubInitiator("W1", BEAT, TIMEOUT, lambda: NUMBER), waiting())
        self.sent, self.delivered, self.events, self.flying = ([], []), ([], []), ([], []), []
        self.take(0, self.ends[0].open(0), 0)

    def strikes(self):
        return self.random.random() < self.fault_rate

    def take(self, side, outputs, now):
        for output in outputs:
            if isinstance(output, Transmit):
                self.carry(output.frame, 1 - side, now)
            elif isinstance(output, Received):
                self.delivered[side].append(output.telegram)
            elif not isinstance(output, Discarded):
                self.events[side].append(type(output))

    def carry(self, data, side, now):
        for _ in range(1 + self.strikes() - self.strikes()):
            copy = bytearray(data)
            if self.strikes():
                copy[self.random.randrange(len(copy))] ^= self.random.randrange(1, 256)
            self.flying.append((now + self.strikes() * self.random.randrange(TIMEOUT), side, bytes(copy)))

    def step(self, now, talk):
        due = [each for each in self.flying if each[0] <= now]
        self.flying = [each for each in self.flying if each[0] > now]
        for _, side, data in due:
            self.take(side, self.ends[side].receive(data, 0, now), now)
        for side, stub in enumerate(self.ends):
            self.take(side, stub.wake(now), now)
            if talk and self.events[side] == [Established] and self.random.random() < 0.4:
                self.sent[side].append(self.random.randbytes(8))
                self.take(side, stub.send(self.sent[side][-1], now), now)

    def run(self):
        for tick in range(100):
            self.step(tick * BEAT // 3, talk=tick < 50)
        return self


@pytest.mark.parametrize("fault_rate", [0.003, 0.02, 0.1])
def test_delivered_telegrams_are_a_prefix_of_those_sent(fault_rate):
    for seed in range(60):
        link = BadLink(seed, fault_rate).run()
        for side in (0, 1):
            delivered, sent = link.delivered[side], link.sent[1 - side]
            assert delivered == sent[: len(delivered)], seed
            assert link.events[side] in ([], [Failed], [Established], [Established, Terminated]), seed
            if delivered != sent:  # no loss goes unnoticed
                assert link.events[1 - side][-1] is Terminated, seed


def test_sound_link_delivers_everything():
    link = BadLink(0, fault_rate=0).run()
    assert all(link.sent)
    assert link.delivered == link.sent[::-1]
    assert link.events == ([Established], [Established])


def test_example_in_the_docs():
    page = (Path(__file__).parents[3] / "docs" / "stub.md").read_text(encoding="utf-8")
    connect, accept = (bytes.fromhex(line) for line in re.findall(r"^[A-Z]+ +(01 .*)$", page, re.MULTILINE))
    assert waiting().receive(connect, 0, 0) == (Transmit(accept, 0), Established())
