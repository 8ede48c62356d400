"""The safety and retransmission layer: checks each PDU, and runs the machine of `states`."""

from collections.abc import Callable, Iterable
from typing import Any, Final

from efes_protocol.scp import Established, Failed, Output, Received, Terminated, Transmit
from efes_protocol.scp.rasta.frames import Ids
from efes_protocol.scp.rasta.pdu import (
    CONNECTION_BODY,
    DISCONNECTION_BODY,
    VERSION,
    WORD,
    Cause,
    FrameError,
    Pdu,
    PduType,
    Reason,
    pack_pdu,
    reason_name,
    unpack_pdu,
)
from efes_protocol.scp.rasta.send_buffer import SendBuffer
from efes_protocol.scp.rasta.settings import Settings
from efes_protocol.scp.rasta.states import CONNECTED, REACTIONS, Event, Reaction, State, Step
from efes_protocol.units import MILLISECOND

# The PDUs whose time stamps are checked, and their events: in order, after a gap, with a bad CTS.
_TIMED: Final = {
    PduType.HEARTBEAT: (Event.HEARTBEAT, Event.HEARTBEAT_GAP, Event.HEARTBEAT_BAD_CTS),
    PduType.DATA: (Event.DATA, Event.DATA_GAP, Event.DATA_BAD_CTS),
    PduType.RETR_DATA: (Event.RETR_DATA, Event.RETR_DATA_GAP, Event.RETR_DATA_BAD_CTS),
}
_WITH_ANY_SN: Final = frozenset({PduType.CONN_REQ, PduType.CONN_RESP, PduType.RETR_RESP})
_CONNECTING: Final = frozenset({PduType.CONN_REQ, PduType.CONN_RESP})

# Looking a member up in its class is slow before Python 3.12.
_HEARTBEAT: Final = PduType.HEARTBEAT
_HEARTBEAT_DUE: Final = Event.HEARTBEAT_DUE
_CLOSED: Final = State.CLOSED


class SafetyLayer:
    """One attempt to connect, and the connection that comes of it. What follows is added to `outputs`.

    The variables keep their customary names: R is received, T is to transmit.
    """

    def __init__(
        self, ids: Ids, settings: Settings, first_sn: int, below: Callable[[bytes, bool], Iterable[Transmit]]
    ) -> None:
        self.state = State.CLOSED
        self.outputs: list[Output] = []
        self._own_id, self._partner_id = ids
        self._settings = settings
        self._t_max = settings.t_max // MILLISECOND
        self._below = below
        self._buffer = SendBuffer(first_sn, settings.n_maxpacket)
        self._sn_r = self._cs_t = self._cs_r = self._ts_r = self._cts_r = 0
        self._cs_sent = 0
        self._now = self._clock = 0  # of the call being served; the clock is our time stamp
        self._expires_at: int | None = None
        self._heartbeat_at: int | None = None
        self._refusal = ""

    @property
    def deadline(self) -> int | None:
        expiry, heartbeat = self._expires_at, self._heartbeat_at
        return heartbeat if expiry is not None and heartbeat is not None and heartbeat < expiry else expiry

    def call(self, event: Event, now: int, telegram: bytes = b"") -> None:
        """Serve open, close or send."""
        self._set_time(now)
        self._react(event, telegram)

    def wake(self, now: int) -> None:
        self._set_time(now)
        if self._expires_at is not None and now >= self._expires_at:
            self._react(Event.TIMEOUT)
        elif self._heartbeat_at is not None and now >= self._heartbeat_at:
            self._heartbeat_at = None
            self._react(_HEARTBEAT_DUE)

    def receive(self, data: bytes, now: int) -> None:
        """Take a safety PDU. One that is dropped raises `FrameError`."""
        if self._expires_at is not None and now >= self._expires_at:
            self.wake(now)  # the outcome must not depend on how promptly we are woken
        self._set_time(now)
        pdu = unpack_pdu(data, self._settings.codes)
        self._check(pdu)
        event = self._event_of(pdu)
        # Even a PDU that is not accepted shows what the partner has, and so makes room in the window.
        self._buffer.confirm(pdu.cs)
        if not self._react(event, pdu):
            self._send_what_may_go()
            raise FrameError(
                Cause.AWAITING_RETRANSMISSION if self.state in CONNECTED else Cause.NO_CONNECTION
            )

    def _set_time(self, now: int) -> None:
        self._now = now
        self._clock = (now + self._settings.clock_offset) // MILLISECOND & WORD

    def _check(self, pdu: Pdu) -> None:
        kind, receiver, sender, sn, cs, ts, _, _ = pdu
        if receiver != self._own_id or sender != self._partner_id:
            raise FrameError(Cause.ADDRESS)
        if self._expires_at is None and (kind is not PduType.CONN_REQ or self.state is State.CLOSED):
            raise FrameError(Cause.NO_CONNECTION)  # no numbers are agreed that it could offend against
        if (sn - self._sn_r) & WORD > 10 * self._settings.n_sendmax and kind not in _WITH_ANY_SN:
            self._note_refusal(pdu)
            raise FrameError(Cause.SEQUENCE_NUMBER)
        if not self._is_plausible_cs(kind, cs):
            raise FrameError(Cause.CONFIRMED_SEQUENCE_NUMBER)
        if (ts - self._ts_r) & WORD >= self._t_max and kind in _TIMED:
            raise FrameError(Cause.TIME_STAMP)

    def _is_plausible_cs(self, kind: PduType, cs: int) -> bool:
        if kind not in _CONNECTING:
            return (cs - self._cs_r) & WORD < (self._buffer.sn_t - self._cs_r) & WORD
        return cs == (0 if kind is PduType.CONN_REQ else (self._buffer.sn_t - 1) & WORD)

    def _note_refusal(self, pdu: Pdu) -> None:
        """A client cannot know the SN of a refusal and must drop it, but the user should learn of it."""
        answers_us = pdu.cs == (self._buffer.sn_t - 1) & WORD
        if pdu.type is PduType.DISC_REQ and self.state is State.START_CLIENT and answers_us:
            self._refusal = _reason_in(pdu)

    def _event_of(self, pdu: Pdu) -> Event:
        gap = pdu.sn != self._sn_r
        if timed := _TIMED.get(pdu.type):
            if gap or (pdu.cts - self._cts_r) & WORD >= self._t_max:
                return timed[1 if gap else 2]
            late = (self._clock + 1 - pdu.cts) & WORD > self._t_max  # 1 for the clock's granularity
            return Event.TIMEOUT if late and self._would_accept(timed[0]) else timed[0]
        if pdu.type is PduType.RETR_REQ:
            if self._buffer.holds((pdu.cs + 1) & WORD):
                return Event.RETR_REQ_GAP if gap else Event.RETR_REQ
            return Event.RETR_REQ_GAP_NOT_HELD if gap else Event.RETR_REQ_NOT_HELD
        if pdu.type is PduType.CONN_REQ:
            return Event.CONN_REQ if _has_good_version(pdu) else Event.CONN_REQ_OLD
        if pdu.type is PduType.CONN_RESP:
            return Event.CONN_RESP if _has_good_version(pdu) else Event.CONN_RESP_OLD
        return Event.RETR_RESP if pdu.type is PduType.RETR_RESP else Event.DISC_REQ

    def _would_accept(self, event: Event) -> bool:
        reaction = REACTIONS.get((self.state, event))
        return reaction is not None and Step.ACCEPT in reaction.steps

    def _react(self, event: Event, subject: Pdu | bytes = b"") -> bool:
        """Take the table's row for this event, if it has one."""
        reaction = REACTIONS.get((self.state, event))
        if reaction is None:
            return False
        for step in reaction.steps:
            _STEPS[step](self, subject)
        if reaction.target is not _CLOSED:
            self._send_what_may_go()
        if reaction.target is not None and reaction.target is not self.state:
            self._enter(reaction.target, reaction, event, subject)
        return True

    def _enter(self, target: State, reaction: Reaction, event: Event, subject: Pdu | bytes) -> None:
        source, self.state = self.state, target
        if target is State.UP and source not in CONNECTED:
            self.outputs.append(Established())
        elif target is State.CLOSED:
            if reaction.reason is not None:
                self._send_disc_req(reaction.reason, subject)
            self._buffer = SendBuffer(0, 1)
            self._expires_at = self._heartbeat_at = None
            self._report_end(source, event, self._why_closed(reaction, event, subject))

    def _why_closed(self, reaction: Reaction, event: Event, subject: Pdu | bytes) -> str:
        if event is Event.DISC_REQ and isinstance(subject, Pdu):
            return _reason_in(subject)
        if event is Event.TIMEOUT and self._refusal:
            return self._refusal
        return reason_name(Reason.SERVICE_NOT_ALLOWED if reaction.reason is None else reaction.reason)

    def _report_end(self, source: State, event: Event, reason: str) -> None:
        if source in CONNECTED:
            self.outputs.append(Terminated(reason, by_partner=event is Event.DISC_REQ))
        elif event is not Event.CLOSE:  # an attempt that its owner calls off has not failed
            self.outputs.append(Failed(reason))

    def _accept(self, pdu: Pdu) -> None:
        kind, _, _, sn, cs, ts, cts, body = pdu
        self._sn_r, self._cs_t, self._ts_r = (sn + 1) & WORD, sn, ts
        if kind in _CONNECTING:
            self._buffer.window = max(1, CONNECTION_BODY.unpack(body)[1])
            self._cs_sent, self._refusal = (sn - 1) & WORD, ""
            if kind is PduType.CONN_REQ:
                cs = (self._buffer.sn_t - 1) & WORD
        elif kind in _TIMED:
            self._restart_timeout(cts)
            if body:
                self.outputs += map(Received, pdu.telegrams)
        self._cs_r = cs
        if kind in _TIMED or kind is PduType.RETR_RESP:
            self._confirm_if_due(kind)

    def _restart_timeout(self, cts: int) -> None:
        """The connection ends once our last confirmed time stamp is older than T_max."""
        self._cts_r = cts
        tick_began = self._now - (self._now + self._settings.clock_offset) % MILLISECOND
        self._expires_at = tick_began + ((cts + self._t_max + 1 - self._clock) & WORD) * MILLISECOND

    def _confirm_if_due(self, kind: PduType) -> None:
        unconfirmed = (self._cs_t - self._cs_sent) & WORD
        # With an MWA of 1, answering a lone Heartbeat would set off an endless exchange.
        due = unconfirmed >= self._settings.mwa and (unconfirmed > 1 or kind is not _HEARTBEAT)
        if due and not self._buffer.protocol and not self._buffer.telegrams:
            self._queue_heartbeat()

    def _resend(self, request: Pdu) -> None:
        self._cs_r = request.cs
        self._buffer.resend()

    def _queue_connection_pdu(self, kind: PduType) -> None:
        body = CONNECTION_BODY.pack(self._settings.version.encode(), self._settings.n_sendmax)
        self._buffer.protocol.append((kind, body))
        self._restart_timeout(self._clock)

    def _queue_heartbeat(self, _: object = None) -> None:
        self._buffer.protocol.append((_HEARTBEAT, b""))

    def _send_what_may_go(self) -> None:
        buffer = self._buffer
        while buffer.protocol or buffer.telegrams:
            if not buffer.may_send(self._cs_t != self._cs_sent):
                self._heartbeat_at = None  # it could not go either
                return
            self._send_next()

    def _send_next(self) -> None:
        sn, kind, body = self._buffer.take()
        pdu = kind, self._partner_id, self._own_id, sn, self._cs_t, self._clock, self._ts_r, body
        self.outputs += self._below(pack_pdu(pdu, self._settings.codes), kind is _HEARTBEAT)
        self._cs_sent = self._cs_t
        self._heartbeat_at = self._now + self._settings.t_h

    def _send_disc_req(self, reason: Reason, subject: Pdu | bytes) -> None:
        """DiscReq ignores flow control. So do the telegrams that an orderly close still owes (E6)."""
        buffer = self._buffer
        while reason is Reason.USER_REQUEST and (buffer.protocol or buffer.telegrams):
            self._send_next()
        if isinstance(subject, Pdu):
            self._cs_t = subject.sn
        buffer.protocol.appendleft((PduType.DISC_REQ, DISCONNECTION_BODY.pack(0, reason)))
        self._send_next()


_STEPS: Final[dict[Step, Callable[[SafetyLayer, Any], None]]] = {
    Step.ACCEPT: SafetyLayer._accept,
    Step.RESEND: SafetyLayer._resend,
    Step.SEND_CONN_REQ: lambda layer, _: layer._queue_connection_pdu(PduType.CONN_REQ),
    Step.SEND_CONN_RESP: lambda layer, _: layer._queue_connection_pdu(PduType.CONN_RESP),
    Step.SEND_HEARTBEAT: SafetyLayer._queue_heartbeat,
    Step.SEND_RETR_REQ: lambda layer, _: layer._buffer.protocol.append((PduType.RETR_REQ, b"")),
    Step.SEND_DATA: lambda layer, telegram: layer._buffer.telegrams.append(telegram),
}


def _has_good_version(pdu: Pdu) -> bool:
    version = pdu.body[:4]
    return version.isdigit() and version >= VERSION.encode()


def _reason_in(disc_req: Pdu) -> str:
    detail, reason = DISCONNECTION_BODY.unpack(disc_req.body)
    return f"{reason_name(reason)} (detail {detail})" if detail else reason_name(reason)
