"""The base classes of the built-in invariants, and of users' own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import ElementState
from efes_sim.checks.own_causes import cause_of_failure
from efes_sim.checks.violation import Code, Violation
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.station.config import ElementSpec, Station


@dataclass(frozen=True)
class InvariantContext:
    """All that an invariant is given. It has no way to the nodes."""

    station: Station
    sides: tuple[Side, ...]
    agenda: Agenda
    states: Mapping[str, ElementState]
    report: Callable[[Violation], object]
    guard: ZeroTimeGuard
    # Calls an invariant's own code.
    call: Callable[["Invariant", Callable[[], object]], object] = lambda _, code: code()


class Invariant:
    """Something that must always hold. Each run makes its own instance, and shows it every record."""

    def __init__(self, evidence: InvariantContext) -> None:
        self._invariant_context = evidence  # A long name, which no user's subclass will take.
        self.station = evidence.station
        evidence.call(self, self.start)

    def start(self) -> None:
        """Set up what the invariant remembers."""

    def see(self, record: Record) -> None:
        """Look at one record. `values` are already those after it."""

    @property
    def now(self) -> int:
        return self._invariant_context.agenda.now

    def values(self, name: str) -> Mapping[str, Any]:
        """Return the variables of an element, or of one of its parts."""
        return self._invariant_context.states[self.station.owners[name].id].values[name]

    def tainted(self, name: str) -> bool:
        """Return whether a telegram was withheld or forged on the element's present SCP connection."""
        return self._invariant_context.states[self.station.owners[name].id].is_tampered

    def later(self, delay: int, callback: Callable[[], object]) -> None:
        """Call back after `delay` microseconds. With 0, as soon as the nodes have finished their input."""
        if delay or not self._invariant_context.guard.has_found_loop:
            self._invariant_context.agenda.call_later(delay, self._invariant_context.call, self, callback)

    def fail(self, expected: str, instead: str) -> None:
        context = self._invariant_context
        cause = cause_of_failure(type(self), context.station.owners, str(expected), str(instead))
        context.report(Violation(Code.OWN_INVARIANT, expected, instead, cause=cause))


class ConnectionInvariant(Invariant):
    """A built-in invariant. It has an instance for each connection, which sees only some `kinds`."""

    name: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]
    needs: ClassVar[tuple[Side, ...]] = ()

    def __init__(self, context: InvariantContext, spec: ElementSpec) -> None:
        self.spec = spec
        self.state = context.states[spec.id]
        super().__init__(context)

    def fail(self, expected: str, instead: str, detail: str = "") -> None:
        cause = f"{self.name}, Baseline {self.spec.baseline}" + (f": {detail}" if detail else "")
        self._invariant_context.report(
            Violation(Code(self.name), expected, instead, cause=cause, element=self.spec.id)
        )
