"""What went wrong, each with the events around it."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from efes_sim.analysis.report.sequence import DiagramEvent

Kind = Literal["failure", "error", "warning"]

# Each kind has its own room, so that a flood of warnings cannot push a failure out.
_MOST: dict[Kind, int] = {"failure": 250, "error": 100, "warning": 25}
_BEFORE = 20
_AFTER = 6


@dataclass(eq=False)
class FailureCard:
    """A scenario that failed, or a finding of the monitor: an error or a warning."""

    kind: Kind
    time: int
    trace_line: int
    title: str
    # Such as ("Expected", "...").
    facts: list[tuple[str, str]]
    requirements: Sequence[str]
    elements: Sequence[str]
    events: list[DiagramEvent] = field(default_factory=list)
    count: int = 1


class Quota:
    """Shared by all runs of a trace."""

    def __init__(self) -> None:
        self._asked: Counter[Kind] = Counter()

    def admits(self, kind: Kind) -> bool:
        self._asked[kind] += 1
        return self._asked[kind] <= _MOST[kind]

    def refused(self) -> dict[Kind, int]:
        return {kind: self._asked[kind] - most for kind, most in _MOST.items() if self._asked[kind] > most}


class Surroundings:
    """The latest events of each element, so that a thousand busy ones cannot hide those of one that fails."""

    def __init__(self) -> None:
        self._count = 0
        self._latest: defaultdict[str | None, deque[tuple[int, DiagramEvent]]] = defaultdict(
            lambda: deque(maxlen=_BEFORE)
        )
        self._following: dict[str | None, list[tuple[list[DiagramEvent], int]]] = {}

    def add(self, event: DiagramEvent) -> None:
        self._count += 1
        self._latest[event.element].append((self._count, event))
        if waiting := self._following.pop(event.element, None):
            for events, _ in waiting:
                events.append(event)
            self._following[event.element] = [(each, full) for each, full in waiting if len(each) < full]

    def before(self, elements: Sequence[str]) -> list[DiagramEvent]:
        """Of these elements, or else of all; with the steps that began meanwhile, and the one before."""
        names = elements or [name for name in self._latest if name is not None]
        own = sorted(each for name in names for each in self._latest[name])[-_BEFORE:]
        since = own[0][0] if own else self._count
        steps = list(self._latest[None])
        first = max(sum(number <= since for number, _ in steps) - 1, 0)
        return [event for _, event in sorted([*own, *steps[first:]])]

    def around(self, element: str) -> list[DiagramEvent]:
        """The list goes on to grow by the element's next few events."""
        events = self.before([element])
        self._following.setdefault(element, []).append((events, len(events) + _AFTER))
        return events
