"""The page of RaSTA's safety layer."""

from efes_protocol.scp.rasta.states import REACTIONS, Event, Reaction, State
from tools.generate.diagram import arrow
from tools.generate.markdown import code, lines, mermaid, page, table

# More events than these on one arrow are only counted.
_MOST_EVENTS = 4


def rasta_page() -> str:
    return page(
        "RaSTA: the safety layer",
        "The machine is second-hand: it follows public implementations, and so its rows have no ids.\n"
        "The names of states and events are ours. An event without a row is ignored.\n"
        "See [RaSTA](../rasta.md).",
        _diagram(),
        "The diagram shows the changes of state. In an event's name, GAP is an unexpected sequence number,\n"
        "BAD_CTS a confirmed time stamp that went back or leapt, NOT_HELD a request for a PDU that is not\n"
        "in the send buffer, and OLD a version that is not accepted.",
        "## Rows",
        table(("From", "Events", "To", "Effects"), _rows()),
    )


def _diagram() -> str:
    arrows: dict[tuple[str, str], list[str]] = {}
    for (state, event), reaction in REACTIONS.items():
        if reaction.target not in (None, state):
            arrows.setdefault((state.name, reaction.target.name), []).append(event.name)
    changes = (arrow(*ends, _shortened(events)) for ends, events in arrows.items())
    return mermaid([arrow("[*]", State.CLOSED.name, []), *changes])


def _shortened(events: list[str]) -> list[str]:
    if len(events) <= _MOST_EVENTS:
        return events
    usual = [event.name for event in (Event.CLOSE, Event.TIMEOUT, Event.DISC_REQ) if event.name in events]
    return [*usual, f"and {len(events) - len(usual)} more"]


def _rows() -> list[tuple[str, ...]]:
    events: dict[tuple[State, Reaction], list[str]] = {}
    for (state, event), reaction in sorted(REACTIONS.items(), key=lambda row: list(State).index(row[0][0])):
        events.setdefault((state, reaction), []).append(event.name)
    return [
        (state.name, code(*names), reaction.target.name if reaction.target else "", _effects(reaction))
        for (state, reaction), names in events.items()
    ]


def _effects(reaction: Reaction) -> str:
    farewell = [] if reaction.reason is None else [f"send_disc_req({reaction.reason.name})"]
    return lines(map(code, [*reaction.steps, *farewell]))
