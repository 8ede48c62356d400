"""Every state meets every event, brought about by real frames and calls.

A cell lists what must come out, then the next state if it changes. A digit is DiscReq with that reason.
Letters: Q ConnReq, P ConnResp, H Heartbeat, D Data, ? RetrReq, R a whole retransmission, t a telegram
delivered, a accepted with nothing to show. `.` is no reaction; `!` is an exception.
"""

import re

import pytest

from efes_protocol.scp import Established, Failed, Received, Terminated
from efes_protocol.scp.rasta import PduType as T, State
from efes_protocol.scp.rasta.states import Event

GRID = """
                       closed    down      client   server   up           retr_req    retr_run
open_client            Q>client  n/a       5        n/a      5            5           5
open_server            >down     >closed   n/a      5        5            5           5
close                  .         >closed   0        0        0            0           0
send                   !         >closed   5        5        D            D           D
heartbeat_due          .         .         .        H        H            H           H
timeout                .         .         4        4        4            4           4
conn_req               .         P>server  2        2        2            2           2
conn_req_old           .         6         2        2        2            2           2
conn_resp              .         .         H>up     2        2            2           2
conn_resp_old          .         .         6        2        2            2           2
disc_req               .         .         >closed  >closed  >closed      >closed     >closed
retr_req               .         .         2        2        aR           aR          2
retr_req_not_held      .         .         2        2        7            7           2
retr_req_gap           .         .         2        2        R?>retr_req  R           R?>retr_req
retr_req_gap_not_held  .         .         2        2        7            7           7
retr_resp              .         .         2        2        2            a>retr_run  2
heartbeat              .         .         2        a>up     a            .           a>up
heartbeat_gap          .         .         2        3        ?>retr_req   .           ?>retr_req
heartbeat_bad_cts      .         .         2        8        8            .           8
data                   .         .         2        2        at           .           at>up
data_gap               .         .         2        2        ?>retr_req   .           ?>retr_req
data_bad_cts           .         .         2        2        8            .           8
retr_data              .         .         2        2        2            .           at
retr_data_gap          .         .         2        2        2            .           ?>retr_req
retr_data_bad_cts      .         .         2        2        2            .           8
"""
SPELLED_OUT = re.sub(r"\b(client|server)\b", r"start_\1", GRID)
STATES, *ROWS = (line.split() for line in SPELLED_OUT.strip().splitlines())
CELLS = [(state, event, cell) for event, *cells in ROWS for state, cell in zip(STATES, cells, strict=True)]
CONNECTED = ("up", "retr_req", "retr_run")
SENT = {
    "Q": [T.CONN_REQ],
    "P": [T.CONN_RESP],
    "H": [T.HEARTBEAT],
    "D": [T.DATA],
    "?": [T.RETR_REQ],
    "R": [T.RETR_RESP, T.RETR_DATA, T.HEARTBEAT],
}


def reach(script, state, event):
    """An end in that state. A connected one has an unconfirmed Data PDU; `last_sn` is its newest PDU."""
    # A partner that starts at 0 gets past a starting client's SN check, which hides that column otherwise.
    s = script(client=state == "start_client" or event == "open_client", partner_sn=0)
    s.last_sn = 0
    if state in CONNECTED:
        s.connect()
        s.last_sn = s.call("send", b"owed")[-1].sn
    elif state != "closed":
        s.call("open")
        if state == "start_server":
            s.feed(T.CONN_REQ)
        if s.sent:
            s.confirm()
            s.last_sn = s.cs
    if state in ("retr_req", "retr_run"):
        expected = s.sn
        s.last_sn = s.feed(T.HEARTBEAT, sn=expected + 1)[-1].sn
        s.sn = expected
    if state == "retr_run":
        s.feed(T.RETR_RESP)
    assert s.end.state == state
    return s


def cause(s, event):
    if event.startswith("open") or event == "close":
        s.call(event.split("_")[0])
    elif event == "send":
        s.call("send", b"new")
    elif event in ("heartbeat_due", "timeout"):
        s.now += 300_000 if event == "heartbeat_due" else 1_801_000
        s.call("wake")
    else:
        feed(s, event)


def feed(s, event):
    kind = next(kind for kind in T if event.startswith(kind.name.lower()))
    fields = {"sn": s.sn + ("gap" in event), "cts": s.cts - ("bad_cts" in event and s.cts > 0)}
    if s.end.state is State.START_CLIENT:
        fields["ts"] = 0
        fields["cs"] = s.cs - (event in ("retr_req", "retr_req_gap"))
    if kind in (T.CONN_REQ, T.CONN_RESP):
        fields["cs"] = 0 if kind is T.CONN_REQ else s.last_sn
    if "not_held" in event:
        fields["cs"] = s.last_sn
    elif kind is T.RETR_REQ and s.end.state is State.START_SERVER:
        fields["cs"] = s.cs - 1
    s.fed_sn = fields["sn"]
    s.feed(kind, b"0302\x14" + bytes(9) if "old" in event else None, **fields)


def test_the_grid_is_complete():
    assert list(State) == STATES
    assert [row[0] for row in ROWS] == list(Event)


@pytest.mark.parametrize(("state", "event", "cell"), [cell for cell in CELLS if cell[2] != "n/a"])
def test_cell(script, state, event, cell):
    s = reach(script, state, event)
    if cell == "!":
        with pytest.raises(RuntimeError, match="closed RaSTA end"):
            cause(s, event)
        return
    cause(s, event)

    letters, _, target = cell.partition(">")
    if letters.isdigit():
        assert [(pdu.type, pdu.body) for pdu in s.sent] == [(T.DISC_REQ, bytes([0, 0, int(letters), 0]))]
        assert s.sent[0].cs == getattr(s, "fed_sn", s.sent[0].cs)
        target = "closed"
    else:
        assert [pdu.type for pdu in s.sent] == [kind for letter in letters for kind in SENT.get(letter, [])]
    assert s.end.state == (target or state)
    assert (Received(b"hi") in s.events) == ("t" in letters)

    news = [type(event) for event in s.events if isinstance(event, Established | Terminated | Failed)]
    if state in CONNECTED:
        assert news == [Terminated] * (target == "closed")
    else:
        assert news == [Established] * (target == "up") + [Failed] * (target == "closed" and event != "close")

    if s.end.state in CONNECTED and state in (*CONNECTED, "start_server") and hasattr(s, "fed_sn"):
        assert (s.call("send", b"probe")[0].cs == s.fed_sn) == ("a" in letters)
