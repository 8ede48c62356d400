import pytest

from efes_protocol.scp import Discarded, Established, Failed, Received, Terminated
from efes_protocol.scp.rasta import Pdu, PduType as T, State
from efes_protocol.units import MILLISECOND as MS

HELLO = b"0303\x14\x00" + bytes(8)


def kinds(pdus):
    return [pdu.type for pdu in pdus]


def test_a_client_connects(script):
    s = script(client=True)
    assert s.call("open") == [Pdu(T.CONN_REQ, 2, 1, 1000, 0, 10_000, 0, HELLO)]
    s.now += 7 * MS
    assert s.feed(T.CONN_RESP, cs=1000, ts=55, cts=12345) == [Pdu(T.HEARTBEAT, 2, 1, 1001, 5000, 10_007, 55)]
    assert s.events == [Established()]


def test_a_server_answers_a_higher_version_with_its_own(script):
    s = script(clock_offset=5 * MS)
    s.call("open")
    assert s.end.deadline is None
    answer = s.feed(T.CONN_REQ, b"0400" + HELLO[4:], ts=55)
    assert answer == [Pdu(T.CONN_RESP, 1, 2, 1000, 5000, 10_005, 55, HELLO)]


def test_a_refusal_that_must_be_dropped_still_explains_the_failure(script):
    s = script(client=True)
    s.call("open")
    s.feed(T.DISC_REQ, b"\0\0\6\0", cs=1000)
    assert s.events == [Discarded("sequence number")]
    while s.end.deadline:
        s.wake_when_due()
    assert s.events == [Failed("version refused")]


@pytest.mark.parametrize(
    ("body", "reason"),
    [(b"\0\0\0\0", "user request"), (b"\x09\0\4\0", "timeout (detail 9)"), (b"\0\0\1\0", "unknown reason 1")],
)
def test_the_partners_reason_is_reported(script, body, reason):
    s = script().connect()
    assert s.feed(T.DISC_REQ, body) == []
    assert s.events == [Terminated(reason, by_partner=True)]


@pytest.mark.parametrize(
    ("fields", "cause", "counter"),
    [
        ({"receiver": 9}, "address", "EC_address"),
        ({"sender": 9}, "address", "EC_address"),
        ({"type": 6221}, "type", "EC_type"),
        ({"sn": 5001}, "sequence number", "EC_SN"),
        ({"sn": 5002 + 201}, "sequence number", "EC_SN"),
        ({"cs": 999}, "confirmed sequence number", "EC_CS"),
        ({"cs": 1001}, "confirmed sequence number", "EC_CS"),
        ({"ts": 80_000 - 1}, "time stamp", None),
        ({"ts": 80_000 + 1800}, "time stamp", None),
    ],
)
def test_a_pdu_that_fails_a_check_is_counted_and_changes_nothing(script, fields, cause, counter):
    s = script().connect()
    assert s.feed(T.DATA, **fields) == []
    assert [event.cause for event in s.events] == [cause]
    assert {name: n for name, n in s.end.error_counters.items() if n} == ({counter: 1} if counter else {})
    s.feed(T.DATA, sn=5002)
    assert s.events == [Received(b"hi")]


def test_the_last_values_that_pass_the_checks(script):
    s = script().connect()
    s.feed(T.DATA, ts=80_000 + 1799)
    assert s.events == [Received(b"hi")]
    assert kinds(s.feed(T.DATA, sn=5003 + 200, ts=80_000 + 1799)) == [T.RETR_REQ]


def test_a_wrong_safety_code_is_counted(script):
    s = script().connect()
    frame = s.frame(T.DATA)
    assert s.end.receive(frame[:-1] + bytes([frame[-1] ^ 1]), 0, s.now) == [Discarded("safety code")]
    assert s.end.error_counters["EC_safety"] == 1


def test_a_heartbeat_follows_t_h_after_any_pdu(script):
    s = script().connect()
    s.now += 200 * MS
    s.call("send", b"x")
    assert [(pdu.type, pdu.ts) for pdu in s.wake_when_due()] == [(T.HEARTBEAT, 10_500)]


def test_only_a_newer_cts_puts_the_timeout_off(script):
    s = script().connect()
    s.wake_when_due()
    s.confirm()
    for _ in range(6):
        s.feed(T.HEARTBEAT)
        s.wake_when_due()
    assert s.end.state is State.UP
    s.wake_when_due()
    assert s.now == (10_300 + 1801) * MS
    assert s.events == [Terminated("timeout", by_partner=False)]


@pytest.mark.parametrize(("age", "delivered"), [(1799, True), (1800, False), (1801, False), (5000, False)])
def test_a_telegram_that_is_too_old_ends_the_connection_even_without_a_wake(script, age, delivered):
    s = script().connect()
    s.now += age * MS
    s.feed(T.DATA, ts=80_001)
    assert s.events[0] == (Received(b"hi") if delivered else Terminated("timeout", by_partner=False))


def test_a_cts_from_the_future_ends_the_connection(script):
    s = script().connect()
    s.feed(T.DATA, cts=10_500)
    assert s.events == [Terminated("timeout", by_partner=False)]


def test_only_data_is_repeated_and_under_new_numbers(script):
    s = script().connect()
    s.call("send", b"a")
    s.wake_when_due()
    s.call("send", b"b")
    assert [(pdu.type, pdu.sn, pdu.telegrams) for pdu in s.feed(T.RETR_REQ)] == [
        (T.RETR_RESP, 1004, []),
        (T.RETR_DATA, 1005, [b"a"]),
        (T.RETR_DATA, 1006, [b"b"]),
        (T.HEARTBEAT, 1007, []),
    ]


def test_every_mwa_pdus_are_confirmed_at_once(script):
    s = script(mwa=3).connect()  # the first Heartbeat is still unconfirmed
    answers = [[pdu.cs for pdu in s.feed(T.DATA)] for _ in range(5)]
    assert answers == [[], [5003], [], [], [5006]]


def test_a_partner_that_overruns_us_is_not_punished(script):
    s = script(window=2).connect()
    for _ in range(300):
        s.feed(T.DATA)
        assert s.events == [Received(b"hi")]
