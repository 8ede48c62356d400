"""What the tables of the Baseline 4 PDI machines have in common."""

from efes_protocol.signals import Signal
from efes_protocol.statechart import Row, Send, assign, entry, send, transition
from efes_protocol.terms import CON_CHECKSUM_DATA, CON_PDI_VERSION, RESET_REASON


def reported_entry(state: str, *signals: Send) -> Row:
    """The entry action of a leaf state: d50 takes the state's name, and then any signals are sent."""
    return entry(None, state, assign("d50", state), *signals)


def answer(result: str) -> Send:
    """The rows fill in the checksum even on a mismatch; the telegram then leaves it out (E12)."""
    return send(
        Signal.MSG_PDI_VERSION_CHECK, result=result, checksum=CON_CHECKSUM_DATA, pdi_version=CON_PDI_VERSION
    )


def close(close_reason: str) -> Send:
    return send(Signal.CD_CLOSE_PDI, close_reason=close_reason)


def reset_by_secondary(requirement: str, reset_reason: str, d60: str) -> Row:
    return transition(
        requirement,
        "ACTIVE",
        Signal.MSG_RESET_PDI,
        "IMPERMISSIBLE",
        assign("d60", d60),
        guard=RESET_REASON.equals(reset_reason),
    )


def close_on_error(requirement: str, error: Signal, close_reason: str, d60: str) -> Row:
    return transition(requirement, "ACTIVE", error, "IMPERMISSIBLE", assign("d60", d60), close(close_reason))
