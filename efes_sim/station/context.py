"""What all nodes of one simulation share: the agenda, the trace, random streams and the host's lag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random, SystemRandom
from typing import TypedDict

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.trace import Trace
from efes_sim.base.trace.text import seconds
from efes_sim.station.storage.store import Store

LAG_DIAGNOSTIC = "host_lag"

_SHORTEST_REPORTED = 100 * MILLISECOND
_BETWEEN_REPORTS = 10 * SECOND


class LagAnnotation(TypedDict, total=False):
    own_lag: float


class Lag:
    """How far a simulation in real time has fallen behind. The runtime and the sockets measure it."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._next_report = 0
        # The last period of lag: when it was last seen, and its worst.
        self._seen_at: int | None = None
        self._worst = 0

    def measure(self, due: int, present: int) -> None:
        """Note that something which was `due` then is being done only at `present`."""
        if (lag := present - due) < _SHORTEST_REPORTED:
            return
        is_same_period = self._seen_at is not None and due <= self._seen_at + SECOND
        self._seen_at, self._worst = present, max(lag, self._worst) if is_same_period else lag
        if present >= self._next_report:
            self._next_report = present + _BETWEEN_REPORTS
            self._report(lag)

    def annotation(self, now: int, within: int) -> LagAnnotation:
        """Return {"own_lag": seconds} if the simulator was late in the last `within` microseconds, or {}."""
        if self._seen_at is None or now - self._seen_at > within:
            return {}
        return {"own_lag": round(self._worst / SECOND, 3)}

    def _report(self, lag: int) -> None:
        text = (
            f"this host cannot keep up: the simulator is {seconds(lag)} behind real time. "
            "Give it a core of its own, or fewer elements"
        )
        self._trace.record(
            None,
            "diagnostic",
            {"name": LAG_DIAGNOSTIC, "text": text, "lag": lag / SECOND, "requirement": None},
        )


@dataclass
class Partner:
    """What is known of the program under test, and the way to its input. Whoever runs it fills this in."""

    in_lockstep: bool = False
    is_started: bool = False
    """Whether efes-sim started it, so that no person operates it."""
    cycle: int = 0
    """In lockstep, if the program polls: the time from one of its ticks to the next."""
    write_line: Callable[[str], object] | None = None
    """Hands it a line of the operator."""
    command: str | None = None
    """Under `serve --start`: the command that starts it."""
    ending: str | None = None
    """Under `serve --start`: how it has ended, such as "exited with code 1"."""
    take_due_turn: Callable[[], object] = lambda: None
    """In lockstep: lets it answer at once what has arrived in this instant."""


@dataclass
class Context:
    """The services of one simulation. Every node and every SCP end holds it."""

    agenda: Agenda
    trace: Trace
    seed: int
    repeatable: bool = True
    """False in real time. Connection numbers are then random, and files are read again when needed."""
    on_crash: Callable[[str, Exception], None] | None = None
    """Gets the element's id and the error. Without it, an error in a node ends the whole simulation."""
    stores: Mapping[str, Store] = field(default_factory=dict)
    """By element: data that was there before the start, and may outlast the end."""
    waiting_inputs: int = 0
    """How many inputs wait for the tasks of all ends together. In virtual time there are none."""
    partner: Partner = field(default_factory=Partner)
    lag: Lag = field(init=False)

    def __post_init__(self) -> None:
        self.lag = Lag(self.trace)

    def random(self, *name: str) -> Random:
        """Return a random stream for this name, so that one link's draws never depend on another's."""
        return Random("/".join((str(self.seed), *name)))

    def nonces(self, element: str) -> Random:
        """Return the source of connection numbers, which a restarted process must not use again."""
        return self.random(element, "nonces") if self.repeatable else SystemRandom()
