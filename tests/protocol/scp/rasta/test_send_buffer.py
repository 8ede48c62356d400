from efes_protocol.scp import Terminated
from efes_protocol.scp.rasta import PduType as T


def with_backlog(script, **settings):
    """An end that was given telegrams 0 to 7 for a partner with N_sendmax 4, and what it has sent."""
    s = script(window=4, **settings).connect()
    s.call("send", b"first")
    s.confirm()
    s.feed(T.HEARTBEAT)
    return s, [pdu for n in range(8) for pdu in s.call("send", bytes([n]))]


def numbers(pdus):
    return [[telegram[0] for telegram in pdu.telegrams] for pdu in pdus]


def test_the_last_place_of_the_window_goes_only_to_a_pdu_that_confirms(script):
    s, sent = with_backlog(script)
    assert numbers(sent) == [[0], [1], [2]]
    assert numbers(s.feed(T.HEARTBEAT)) == [[3]]
    assert numbers(s.feed(T.HEARTBEAT)) == []
    assert numbers(s.feed(T.HEARTBEAT, cs=sent[2].sn)) == [[4], [5]]


def test_a_request_for_retransmission_overtakes_the_backlog_and_a_full_window(script):
    s, _ = with_backlog(script)
    s.feed(T.HEARTBEAT)
    assert [pdu.type for pdu in s.feed(T.HEARTBEAT, sn=s.sn + 1)] == [T.RETR_REQ]


def test_a_pdu_after_a_gap_still_makes_room(script):
    s, sent = with_backlog(script)
    s.feed(T.HEARTBEAT, sn=s.sn + 1)
    assert numbers(s.feed(T.HEARTBEAT, cs=sent[-1].sn)) == [[3], [4]]


def test_a_backlog_is_packed_if_n_maxpacket_allows(script):
    s, sent = with_backlog(script, n_maxpacket=3)
    assert numbers(s.feed(T.HEARTBEAT, cs=sent[-1].sn)) == [[3, 4, 5], [6, 7]]


def test_a_full_window_holds_heartbeats_back_but_not_the_timeout(script):
    s, _ = with_backlog(script)
    assert [pdu.type for pdu in s.wake_when_due()] == [T.DISC_REQ]
    assert s.events == [Terminated("timeout", by_partner=False)]


def test_closing_sends_the_backlog_first(script):
    s, _ = with_backlog(script)
    *data, last = s.call("close")
    assert numbers(data) == [[3], [4], [5], [6], [7]]
    assert last.type is T.DISC_REQ
