"""What all nodes of one simulation share: the agenda, the trace, random streams and the host's lag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random, SystemRandom

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.trace import Trace
from efes_sim.base.trace.text import seconds
from efes_sim.station.storage.store import Store

DIAGNOSTIC = "host_lag"

_WORTH_TELLING = 100 * MILLISECOND
_BETWEEN_REPORTS = 10 * SECOND


class Lag:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._next_report = 0
        # The last spell of lag: when it was last seen, and its worst.
        self._seen_at: int | None = None
        self._worst = 0

    def measure(self, due: int, present: int) -> None:
        """What was due then is being done only now."""
        if (lag := present - due) < _WORTH_TELLING:
            return
        is_same_spell = self._seen_at is not None and due <= self._seen_at + SECOND
        self._seen_at, self._worst = present, max(lag, self._worst) if is_same_spell else lag
        if present >= self._next_report:
            self._next_report = present + _BETWEEN_REPORTS
            self._report(lag)

    def annotation(self, now: int, within: int) -> dict[str, float]:
        """The key for the record of a timeout or a finding, if we lagged `within` that time before it."""
        is_recent = self._seen_at is not None and now - self._seen_at <= within
        return {"own_lag": round(self._worst / SECOND, 3)} if is_recent else {}

    def _report(self, lag: int) -> None:
        text = (
            f"this host cannot keep up: the simulator is {seconds(lag)} behind real time. "
            "Give it a core of its own, or fewer elements"
        )
        data = {"name": DIAGNOSTIC, "text": text, "lag": lag / SECOND, "requirement": None}
        self._trace.record(None, "diagnostic", data)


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
