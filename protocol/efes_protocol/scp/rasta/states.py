"""The safety layer's machine, as public implementations run it. An event without a row is ignored."""

from enum import StrEnum, auto
from typing import Final, NamedTuple

from efes_protocol.scp.rasta.pdu import Reason


class State(StrEnum):
    CLOSED = auto()
    DOWN = auto()  # a server waits for ConnReq
    START_CLIENT = auto()  # waits for ConnResp
    START_SERVER = auto()  # waits for the first Heartbeat
    UP = auto()
    RETR_REQ = auto()  # has asked for retransmission, and waits for RetrResp
    RETR_RUN = auto()  # takes RetrData until Data or a Heartbeat ends it


class Event(StrEnum):
    """GAP: not the sequence number expected. BAD_CTS: the confirmed time stamp went back or leapt.

    NOT_HELD: the first PDU asked for is not in the send buffer. OLD: a version we do not accept.
    """

    OPEN_CLIENT = auto()
    OPEN_SERVER = auto()
    CLOSE = auto()
    SEND = auto()
    HEARTBEAT_DUE = auto()
    TIMEOUT = auto()
    CONN_REQ = auto()
    CONN_REQ_OLD = auto()
    CONN_RESP = auto()
    CONN_RESP_OLD = auto()
    DISC_REQ = auto()
    RETR_REQ = auto()
    RETR_REQ_NOT_HELD = auto()
    RETR_REQ_GAP = auto()
    RETR_REQ_GAP_NOT_HELD = auto()
    RETR_RESP = auto()
    HEARTBEAT = auto()
    HEARTBEAT_GAP = auto()
    HEARTBEAT_BAD_CTS = auto()
    DATA = auto()
    DATA_GAP = auto()
    DATA_BAD_CTS = auto()
    RETR_DATA = auto()
    RETR_DATA_GAP = auto()
    RETR_DATA_BAD_CTS = auto()


class Step(StrEnum):
    ACCEPT = auto()
    RESEND = auto()
    SEND_CONN_REQ = auto()
    SEND_CONN_RESP = auto()
    SEND_HEARTBEAT = auto()
    SEND_RETR_REQ = auto()
    SEND_DATA = auto()


class Reaction(NamedTuple):
    """Steps to take, and the next state if it changes. With a reason, DiscReq is sent."""

    steps: tuple[Step, ...]
    target: State | None
    reason: Reason | None = None


def _do(*steps: Step, then: State | None = None) -> Reaction:
    return Reaction(steps, then)


def _disconnect(reason: Reason) -> Reaction:
    return Reaction((), State.CLOSED, reason)


S, E = State, Event

CONNECTED: Final = (S.UP, S.RETR_REQ, S.RETR_RUN)
_ACTIVE: Final = (S.START_CLIENT, S.START_SERVER, *CONNECTED)
_FLOWING: Final = (S.UP, S.RETR_RUN)

_OPEN: Final = (E.OPEN_CLIENT, E.OPEN_SERVER)
_ANY_CONN_REQ: Final = (E.CONN_REQ, E.CONN_REQ_OLD)
_ANY_CONN_RESP: Final = (E.CONN_RESP, E.CONN_RESP_OLD)
_ANY_RETR_REQ: Final = (E.RETR_REQ, E.RETR_REQ_NOT_HELD, E.RETR_REQ_GAP, E.RETR_REQ_GAP_NOT_HELD)
_ANY_HEARTBEAT: Final = (E.HEARTBEAT, E.HEARTBEAT_GAP, E.HEARTBEAT_BAD_CTS)
_ANY_DATA: Final = (E.DATA, E.DATA_GAP, E.DATA_BAD_CTS)
_ANY_RETR_DATA: Final = (E.RETR_DATA, E.RETR_DATA_GAP, E.RETR_DATA_BAD_CTS)

_UNEXPECTED: Final = _disconnect(Reason.UNEXPECTED_PDU)

# fmt: off
_ROWS: Final = (
    # In these states,   these events                   lead to this.

    # Service calls and timers
    ([S.CLOSED],         [E.OPEN_CLIENT],               _do(Step.SEND_CONN_REQ, then=S.START_CLIENT)),
    ([S.CLOSED],         [E.OPEN_SERVER],               _do(then=S.DOWN)),
    ([S.DOWN],           [*_OPEN, E.CLOSE, E.SEND],     _do(then=S.CLOSED)),
    (_ACTIVE,            _OPEN,                         _disconnect(Reason.SERVICE_NOT_ALLOWED)),
    ([S.START_CLIENT],   [E.SEND],                      _disconnect(Reason.SERVICE_NOT_ALLOWED)),
    ([S.START_SERVER],   [E.SEND],                      _disconnect(Reason.SERVICE_NOT_ALLOWED)),
    (CONNECTED,          [E.SEND],                      _do(Step.SEND_DATA)),
    (CONNECTED,          [E.HEARTBEAT_DUE],             _do(Step.SEND_HEARTBEAT)),
    ([S.START_SERVER],   [E.HEARTBEAT_DUE],             _do(Step.SEND_HEARTBEAT)),
    (_ACTIVE,            [E.CLOSE],                     _disconnect(Reason.USER_REQUEST)),
    (_ACTIVE,            [E.TIMEOUT],                   _disconnect(Reason.TIMEOUT)),

    # Connecting and disconnecting
    ([S.DOWN],           [E.CONN_REQ],                  _do(Step.ACCEPT, Step.SEND_CONN_RESP,
                                                            then=S.START_SERVER)),
    ([S.DOWN],           [E.CONN_REQ_OLD],              _disconnect(Reason.VERSION_REFUSED)),
    ([S.START_CLIENT],   [E.CONN_RESP],                 _do(Step.ACCEPT, Step.SEND_HEARTBEAT, then=S.UP)),
    ([S.START_CLIENT],   [E.CONN_RESP_OLD],             _disconnect(Reason.VERSION_REFUSED)),
    ([S.START_SERVER],   [E.HEARTBEAT],                 _do(Step.ACCEPT, then=S.UP)),
    ([S.START_SERVER],   [E.HEARTBEAT_GAP],             _disconnect(Reason.SEQUENCE_NUMBER_ERROR)),
    ([S.START_SERVER],   [E.HEARTBEAT_BAD_CTS],         _disconnect(Reason.PROTOCOL_SEQUENCE_ERROR)),
    (_ACTIVE,            [E.DISC_REQ],                  _do(then=S.CLOSED)),

    # Traffic
    (_FLOWING,           [E.HEARTBEAT, E.DATA],         _do(Step.ACCEPT, then=S.UP)),
    (_FLOWING,           [E.HEARTBEAT_BAD_CTS],         _disconnect(Reason.PROTOCOL_SEQUENCE_ERROR)),
    (_FLOWING,           [E.DATA_BAD_CTS],              _disconnect(Reason.PROTOCOL_SEQUENCE_ERROR)),

    # We missed something
    (_FLOWING,           [E.HEARTBEAT_GAP, E.DATA_GAP], _do(Step.SEND_RETR_REQ, then=S.RETR_REQ)),
    ([S.RETR_REQ],       [E.RETR_RESP],                 _do(Step.ACCEPT, then=S.RETR_RUN)),
    ([S.RETR_RUN],       [E.RETR_DATA],                 _do(Step.ACCEPT)),
    ([S.RETR_RUN],       [E.RETR_DATA_GAP],             _do(Step.SEND_RETR_REQ, then=S.RETR_REQ)),
    ([S.RETR_RUN],       [E.RETR_DATA_BAD_CTS],         _disconnect(Reason.PROTOCOL_SEQUENCE_ERROR)),

    # The partner missed something
    ([S.UP, S.RETR_REQ], [E.RETR_REQ],                  _do(Step.ACCEPT, Step.RESEND)),
    (_FLOWING,           [E.RETR_REQ_GAP],              _do(Step.RESEND, Step.SEND_RETR_REQ,
                                                            then=S.RETR_REQ)),
    ([S.RETR_REQ],       [E.RETR_REQ_GAP],              _do(Step.RESEND)),
    ([S.UP, S.RETR_REQ], [E.RETR_REQ_NOT_HELD],         _disconnect(Reason.RETRANSMISSION_IMPOSSIBLE)),
    (CONNECTED,          [E.RETR_REQ_GAP_NOT_HELD],     _disconnect(Reason.RETRANSMISSION_IMPOSSIBLE)),

    # PDUs out of place
    (_ACTIVE,            _ANY_CONN_REQ,                 _UNEXPECTED),
    ([S.START_CLIENT],   [*_ANY_RETR_REQ, E.RETR_RESP, *_ANY_HEARTBEAT, *_ANY_DATA, *_ANY_RETR_DATA],
                                                        _UNEXPECTED),
    ([S.START_SERVER],   [*_ANY_RETR_REQ, E.RETR_RESP, *_ANY_CONN_RESP, *_ANY_DATA, *_ANY_RETR_DATA],
                                                        _UNEXPECTED),
    (CONNECTED,          _ANY_CONN_RESP,                _UNEXPECTED),
    (_FLOWING,           [E.RETR_RESP],                 _UNEXPECTED),
    ([S.UP],             _ANY_RETR_DATA,                _UNEXPECTED),
    ([S.RETR_RUN],       [E.RETR_REQ, E.RETR_REQ_NOT_HELD],
                                                        _UNEXPECTED),
)
# fmt: on

REACTIONS: Final = {
    (state, event): reaction for states, events, reaction in _ROWS for state in states for event in events
}
