"""What the safety layer has yet to send, and what it keeps until the partner confirms it."""

from collections import deque

from efes_protocol.scp.rasta.pdu import DATA_TYPES, WORD, PduType, with_length


class SendBuffer:
    """A PDU gets its sequence number as it leaves, so protocol PDUs can overtake waiting telegrams."""

    def __init__(self, first_sn: int, n_maxpacket: int) -> None:
        self.sn_t = first_sn  # the next sequence number
        self.window = 2  # the partner's N_sendmax; until it is known, room for ConnReq
        self.protocol: deque[tuple[PduType, bytes]] = deque()
        self.telegrams: deque[bytes] = deque()
        self._unconfirmed: deque[tuple[int, PduType, bytes]] = deque()
        self._n_maxpacket = n_maxpacket

    def may_send(self, confirms_more: bool) -> bool:
        """Whether flow control lets the next PDU go.

        Two rules of our own keep a busy connection from stalling until it times out. The window's last
        place is kept for a PDU that confirms something new, since both ends may fill theirs at once.
        And RetrReq always goes, since the confirmation that would make room may be what was lost.
        """
        if len(self._unconfirmed) < self.window - (not confirms_more):
            return True
        return bool(self.protocol) and self.protocol[0][0] is PduType.RETR_REQ

    def take(self) -> tuple[int, PduType, bytes]:
        """Number the next PDU, and keep it for retransmission."""
        if self.protocol:
            kind, body = self.protocol.popleft()
        else:
            kind, body, room = PduType.DATA, b"", self._n_maxpacket
            while self.telegrams and room:
                body += with_length(self.telegrams.popleft())
                room -= 1
        entry = self.sn_t, kind, body
        self._unconfirmed.append(entry)
        self.sn_t = (self.sn_t + 1) & WORD
        return entry

    def confirm(self, cs: int) -> None:
        unconfirmed = self._unconfirmed
        while unconfirmed and (cs - unconfirmed[0][0]) & WORD <= WORD // 2:
            unconfirmed.popleft()

    def holds(self, sn: int) -> bool:
        return bool(self._unconfirmed) and (sn - self._unconfirmed[0][0]) & WORD < len(self._unconfirmed)

    def resend(self) -> None:
        """Queue every unconfirmed telegram again, for new sequence numbers."""
        owed = [*((kind, body) for _, kind, body in self._unconfirmed), *self.protocol]
        requests = [entry for entry in self.protocol if entry[0] is PduType.RETR_REQ]
        self._unconfirmed.clear()
        self.protocol = deque([(PduType.RETR_RESP, b"")])
        self.protocol += [(PduType.RETR_DATA, body) for kind, body in owed if kind in DATA_TYPES]
        # Data could end the retransmission too, but eulynx-live's stack would not deliver it.
        self.protocol += [(PduType.HEARTBEAT, b""), *requests]
