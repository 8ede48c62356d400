"""What went wrong, each with the events around it."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from efes_sim.analysis.report.playback import Clip
from efes_sim.analysis.report.sequence import DiagramEvent

CardKind = Literal["failure", "error", "warning"]

# Each kind has its own room, so that a flood of warnings cannot push a failure out.
_MOST: dict[CardKind, int] = {"failure": 250, "error": 100, "warning": 25}
# How many events a card shows before and after its own.
_BEFORE = 20
_AFTER = 6


class Fact(NamedTuple):
    label: str
    text: str


@dataclass(eq=False)
class FailureCard:
    """A scenario that failed, an error or a warning of the monitor, or a violation outside a scenario."""

    kind: CardKind
    time: int
    trace_line: int
    title: str
    facts: list[Fact]
    requirements: Sequence[str]
    elements: Sequence[str]
    events: list[DiagramEvent] = field(default_factory=list)
    count: int = 1
    clip: Clip | None = None
    """With a layout, the track diagram up to this moment."""


class Quota:
    """Limits the cards of each kind, over all runs of a trace."""

    def __init__(self) -> None:
        self._asked: Counter[CardKind] = Counter()

    def admits(self, kind: CardKind) -> bool:
        self._asked[kind] += 1
        return self._asked[kind] <= _MOST[kind]

    def refused(self) -> dict[CardKind, int]:
        return {kind: self._asked[kind] - most for kind, most in _MOST.items() if self._asked[kind] > most}


class _Numbered(NamedTuple):
    number: int
    event: DiagramEvent


class _Growing(NamedTuple):
    """The events of a card that still waits for those after its own."""

    events: list[DiagramEvent]
    final_length: int


class Surroundings:
    """The latest events of each element, so that a thousand busy ones cannot hide those of one that fails."""

    def __init__(self) -> None:
        self._count = 0
        self._latest: defaultdict[str | None, deque[_Numbered]] = defaultdict(lambda: deque(maxlen=_BEFORE))
        # Apart from the steps, which a busy log would push out.
        self._log: deque[_Numbered] = deque(maxlen=_BEFORE)
        self._following: dict[str | None, list[_Growing]] = {}

    def add(self, event: DiagramEvent) -> None:
        self._count += 1
        if event.style == "log":
            self._log.append(_Numbered(self._count, event))
            return
        self._latest[event.element].append(_Numbered(self._count, event))
        if waiting := self._following.pop(event.element, None):
            for card in waiting:
                card.events.append(event)
            self._following[event.element] = [
                card for card in waiting if len(card.events) < card.final_length
            ]

    def before(self, elements: Sequence[str]) -> list[DiagramEvent]:
        """Return the latest events of these elements, or else of all, with the steps and log beside them."""
        names = elements or [name for name in self._latest if name is not None]
        own = sorted(entry for name in names for entry in self._latest[name])[-_BEFORE:]
        since = own[0].number if own else self._count
        steps = list(self._latest[None])
        earlier_steps = [step for step in steps if step.number <= since]
        first = max(len(earlier_steps) - 1, 0)
        log = [entry for entry in self._log if entry.number >= since]
        return [event for _, event in sorted([*own, *steps[first:], *log])]

    def around(self, element: str) -> list[DiagramEvent]:
        """Return the element's latest events, in a list to which its next few events will be added."""
        events = self.before([element])
        self._following.setdefault(element, []).append(_Growing(events, len(events) + _AFTER))
        return events
