"""What a generator of route tests yields."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from efes_sim.testbench.conform.steps import Steps

NO_ROOM = "there is no room for a train before the signal, clear of the route's own sections"
TRAIN, SECOND_TRAIN = "IC1", "RB2"


@dataclass(frozen=True)
class RouteTest:
    """A case, before it is given its route and its condition."""

    key: str
    subject: str
    steps: Steps
    positions: Mapping[str, str] = field(default_factory=dict)
    """Where points lie at the start. The route's own lie right, unless they are given here."""
    obstacle: str | None = None


def untestable(key: str, subject: str, obstacle: str) -> RouteTest:
    return RouteTest(key, subject, [], obstacle=obstacle)


def lacking(action: str) -> str:
    return f"the station has no line for {action} under interlocking.commands"
