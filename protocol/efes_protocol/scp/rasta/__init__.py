"""RaSTA, without I/O: the redundancy layer and the safety and retransmission layer.

This follows public implementations, SBB's where they differ. It is not checked against
DIN VDE V 0831-200 itself. A frame is what a datagram holds; a PDU is the safety layer's part of it.
"""

from efes_protocol.scp.rasta.codes import CheckCode as CheckCode, Codes as Codes, SafetyCode as SafetyCode
from efes_protocol.scp.rasta.diagnosis import guess_codes as guess_codes, what_would_fit as what_would_fit
from efes_protocol.scp.rasta.end import Rasta as Rasta
from efes_protocol.scp.rasta.frames import (
    Frame as Frame,
    Ids as Ids,
    decode as decode,
    encode as encode,
    ids_of as ids_of,
    is_connection_request as is_connection_request,
    telegrams_in as telegrams_in,
)
from efes_protocol.scp.rasta.pdu import (
    MAX_TELEGRAM_SIZE as MAX_TELEGRAM_SIZE,
    Cause as Cause,
    FrameError as FrameError,
    Pdu as Pdu,
    PduType as PduType,
)
from efes_protocol.scp.rasta.redundancy import ChannelStatus as ChannelStatus
from efes_protocol.scp.rasta.settings import Settings as Settings
from efes_protocol.scp.rasta.states import State as State
from efes_protocol.scp.rasta.stream import StreamSplitter as StreamSplitter
