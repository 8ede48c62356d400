"""One clearing of a signal, from its proceed command until its train has passed the whole path."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Protocol

from efes_sim.base.trace.text import seconds
from efes_sim.elements.behaviour import Meaning
from efes_sim.railway.routes import Route, with_common_protection
from efes_sim.railway.train import Train


@dataclass(eq=False)
class Clearing:
    """The path is frozen when the signal clears. Later commands and reports are held against it."""

    route: Route
    meaning: Meaning
    since: int
    twins: Sequence[Route] = ()
    """The other routes for which the signal may have cleared. No report tells them apart."""
    lit_by: int = 0
    """When the lamps must have followed the command."""
    ended_at: int | None = None
    """When the signal went back to stop."""
    cancelled_at: int | None = None
    """When the operator first sent a cancellation that may be meant for it."""
    must_stop_since: int | None = None
    """When the operator surely cancelled it."""
    told: dict[str, int] = field(default_factory=dict)
    """By section of the path: when the interlocking surely knew that it was not vacant."""
    occupied: set[str] = field(default_factory=set)
    """The sections of the path and before it whose last report was not vacant."""
    is_misleading: bool = False
    """Whether the reports could make the interlocking believe that its train is further than it is."""
    flickered: str | None = None
    """A section of the path that was occupied and vacant again with no train, while the others stayed vacant.

    An interlocking that checks the order of the sections is not misled by that. Some practices allow it.
    """
    unreported: list[Train] = field(default_factory=list)
    """The trains that were on the path when the signal cleared, and that no section of the route showed."""
    reported: set[tuple[str, str | None]] = field(default_factory=set)
    """The rules that it has broken, each with the element. One finding is enough."""

    train: Train | None = None
    origin: int = 0
    """The train's odometer at the signal."""
    passed_at: int | None = None
    """When the train passed the signal at proceed. None for one that could not stop before it."""
    approach_known_by: int | None = None
    """When the interlocking surely knew that the track before the signal was occupied."""
    standing_since: int | None = None
    last_section_entered_at: int | None = None
    replacement_due_since: int | None = None
    has_waited_long: bool = False
    """Whether the train has stood in the route for the release time."""
    has_arrived: bool = False
    is_at_exit: bool = False
    """Whether the train has stopped before the exit. The interlocking may then release the route."""

    @property
    def signal(self) -> str:
        return self.route.entry

    @cached_property
    def protected(self) -> Route:
        """The route, with only the overlap and the flank protection that its twins have too."""
        return reduce(with_common_protection, self.twins, self.route)

    @property
    def is_on_sight(self) -> bool:
        return self.meaning != "proceed" or self.route.is_shunt

    @property
    def head(self) -> int:
        """How far beyond the signal the train's head is."""
        assert self.train is not None
        return self.train.odometer - self.origin

    @property
    def is_entered(self) -> bool:
        """Whether its train has passed the signal, at proceed or not."""
        path = self.route.path
        return self.train is not None and self.head >= -path.layout.lead_of(path.start)

    @property
    def tail(self) -> int:
        assert self.train is not None
        return self.head - self.train.length

    def __str__(self) -> str:
        return f"signal {self.signal} was cleared for route {self.route.name} at {seconds(self.since)}"

    def train_story(self) -> str:
        assert self.train is not None
        if self.passed_at is not None:
            story = f"train {self.train.name} passed signal {self.signal} at {seconds(self.passed_at)}"
            story += f" on route {self.route.name}"
        else:
            story = f"signal {self.signal} went to stop at {seconds(self.ended_at or 0)}, "
            story += f"when train {self.train.name} could no longer stop before it"
        if self.cancelled_at is not None:
            story += f", and the route was cancelled at {seconds(self.cancelled_at)}"
        if self.flickered:
            story += f". Section {self.flickered} was briefly occupied by something else"
        return story


class Find(Protocol):
    def __call__(
        self,
        rule: str,
        story: str,
        element: str,
        clearing: Clearing | None = None,
        *,
        is_doubtful: bool = False,
    ) -> None:
        """Report a broken rule. `element` got the wrong command, or did not get the right one.

        One that `is_doubtful` is at most a warning.
        """
