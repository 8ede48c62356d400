"""Whole frames seen from outside a connection: for routing, traces and captures."""

from struct import Struct
from typing import Final, NamedTuple

from efes_protocol.scp.rasta.codes import Codes
from efes_protocol.scp.rasta.pdu import (
    CONNECTION_BODY,
    DATA_TYPES,
    DISCONNECTION_BODY,
    MIN_FRAME_SIZE,
    PDU_TYPES,
    FrameError,
    Pdu,
    PduType,
    check_frame,
    pack_frame,
    pack_pdu,
    reason_name,
    safety_pdu_in,
    unpack_pdu,
)

_IDS: Final = Struct("<12xII")


class Ids(NamedTuple):
    receiver: int
    sender: int


class Frame(NamedTuple):
    """A safety PDU and its redundancy sequence number, which its copies on all channels share."""

    number: int
    pdu: Pdu

    def fields(self) -> dict[str, object]:
        """Everything in the frame by name, as numbers and text."""
        pdu = self.pdu
        header = {"receiver": pdu.receiver, "sender": pdu.sender, "sn": pdu.sn, "cs": pdu.cs}
        stamps = {"ts": pdu.ts, "cts": pdu.cts}
        return {"type": pdu.type.label, "number": self.number, **header, **stamps, **_body_fields(pdu)}


def encode(frame: Frame, codes: Codes) -> bytes:
    return pack_frame(frame.number, pack_pdu(frame.pdu, codes), codes.check_code)


def decode(frame: bytes, codes: Codes) -> Frame:
    """Verify and read a frame, or raise `FrameError`."""
    number = check_frame(frame, codes.check_code)
    return Frame(number, unpack_pdu(safety_pdu_in(frame, codes.check_code), codes))


def ids_of(frame: bytes) -> Ids | None:
    """Whom a frame claims to be for and from. Nothing is verified."""
    return Ids(*_IDS.unpack_from(frame)) if len(frame) >= MIN_FRAME_SIZE else None


def is_connection_request(frame: bytes) -> bool:
    """By what the frame claims. Nothing is verified."""
    return claimed_type(frame) is PduType.CONN_REQ


def claimed_type(frame: bytes) -> PduType | None:
    return PDU_TYPES.get(int.from_bytes(frame[10:12], "little"))


def telegrams_in(frame: bytes, codes: Codes) -> list[bytes]:
    """The telegrams of a Data or RetrData frame, and none for other bytes. Neither code is verified."""
    if claimed_type(frame) not in DATA_TYPES:
        return []
    try:
        return unpack_pdu(safety_pdu_in(frame, codes.check_code), codes._replace(md4_initial=None)).telegrams
    except FrameError:
        return []


def _body_fields(pdu: Pdu) -> dict[str, object]:
    if pdu.type in DATA_TYPES:
        return {"telegrams": [telegram.hex() for telegram in pdu.telegrams]}
    if pdu.type in (PduType.CONN_REQ, PduType.CONN_RESP):
        version, n_sendmax = CONNECTION_BODY.unpack(pdu.body)
        return {"version": version.decode() if version.isdigit() else repr(version), "n_sendmax": n_sendmax}
    if pdu.type is PduType.DISC_REQ:
        detail, reason = DISCONNECTION_BODY.unpack(pdu.body)
        return {"reason": reason, "reason_name": reason_name(reason), "detail": detail}
    return {}
