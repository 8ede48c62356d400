"""RaSTA, without I/O: the redundancy layer and the safety and retransmission layer.

This follows public implementations, SBB's where they differ. It is not checked against
DIN VDE V 0831-200 itself. A frame is what a datagram holds; a PDU is the safety layer's part of it.
"""

from efes_protocol.scp.rasta.codes import CheckCode, Codes, SafetyCode
from efes_protocol.scp.rasta.diagnosis import guess_codes, what_would_fit
from efes_protocol.scp.rasta.end import Rasta
from efes_protocol.scp.rasta.frames import (
    Frame,
    Ids,
    decode,
    encode,
    ids_of,
    is_connection_request,
    telegrams_in,
)
from efes_protocol.scp.rasta.pdu import MAX_TELEGRAM_SIZE, Cause, FrameError, Pdu, PduType
from efes_protocol.scp.rasta.redundancy import ChannelStatus
from efes_protocol.scp.rasta.settings import Settings
from efes_protocol.scp.rasta.states import State
from efes_protocol.scp.rasta.stream import StreamSplitter

__all__ = [
    "MAX_TELEGRAM_SIZE",
    "Cause",
    "ChannelStatus",
    "CheckCode",
    "Codes",
    "Frame",
    "FrameError",
    "Ids",
    "Pdu",
    "PduType",
    "Rasta",
    "SafetyCode",
    "Settings",
    "State",
    "StreamSplitter",
    "decode",
    "encode",
    "guess_codes",
    "ids_of",
    "is_connection_request",
    "telegrams_in",
    "what_would_fit",
]
