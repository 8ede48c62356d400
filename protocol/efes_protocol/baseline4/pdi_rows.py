"""What the tables of the Baseline 4 PDI machines have in common."""

from efes_protocol.statechart import Row, Send, assign, entry


def reported_entry(state: str, *signals: Send) -> Row:
    """The entry action of a leaf state: d50 takes the state's name, and then any signals are sent."""
    return entry(None, state, assign("d50", state), *signals)
