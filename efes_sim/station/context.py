"""What all the nodes of one simulation share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random, SystemRandom

from efes_sim.base.agenda import Agenda
from efes_sim.base.trace import Trace
from efes_sim.station.lag import Lag
from efes_sim.station.storage.store import Store


@dataclass
class Context:
    agenda: Agenda
    trace: Trace
    seed: int
    repeatable: bool = True
    # Given the element's id and the error. Without it, an error in a node ends the whole simulation.
    on_crash: Callable[[str, Exception], None] | None = None
    # By element: data that was there before the start, and may outlast the end.
    stores: Mapping[str, Store] = field(default_factory=dict)
    lag: Lag = field(init=False)

    def __post_init__(self) -> None:
        self.lag = Lag(self.trace)

    def random(self, *name: str) -> Random:
        """A stream of its own for each name, so that one link's luck never depends on another's."""
        return Random("/".join((str(self.seed), *name)))

    def nonces(self, element: str) -> Random:
        """For connection numbers, which a restarted process must not use again."""
        return self.random(element, "nonces") if self.repeatable else SystemRandom()
