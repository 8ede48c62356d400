"""What the tables of the Baseline 3 PDI secondaries have in common."""

from efes_protocol.signals import Signal
from efes_protocol.statechart import Send, send

NOT_APPLICABLE = b""


def answer(result: str, checksum: object) -> Send:
    """The machines have no port for their own version; whoever encodes the telegram adds it (E12)."""
    return send(Signal.MSG_PDI_VERSION_CHECK, result=result, checksum=checksum)
