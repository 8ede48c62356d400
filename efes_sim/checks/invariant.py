"""The base classes of the built-in invariants, and of users' own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import ElementState
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import ElementSpec, Station


@dataclass(frozen=True)
class InvariantContext:
    """All that an invariant is given. It has no way to the nodes."""

    station: Station
    sides: tuple[Side, ...]
    agenda: Agenda
    views: Mapping[str, ElementState]
    report: Callable[[Violation], None]
    # Counts something that happens at this time, so that a loop is noticed.
    count: Callable[[int], None]
    # Calls an invariant's own code.
    call: Callable[["Invariant", Callable[[], object]], object] = lambda _, code: code()


class Invariant:
    """Something that must always hold. Each run makes its own instance, and shows it every record."""

    def __init__(self, evidence: InvariantContext) -> None:
        self._evidence = evidence
        self.station = evidence.station
        evidence.call(self, self.start)

    def start(self) -> None:
        """Set up what the invariant remembers."""

    def see(self, record: Record) -> None:
        """`values` are already those after the record."""

    @property
    def now(self) -> int:
        return self._evidence.agenda.now

    def values(self, name: str) -> Mapping[str, Any]:
        """The variables of an element, or of one of its parts."""
        return self._evidence.views[self.station.owners[name].id].values[name]

    def tainted(self, name: str) -> bool:
        """Whether a telegram was withheld or forged on the element's present SCP connection."""
        return self._evidence.views[self.station.owners[name].id].tainted

    def later(self, delay: int, callback: Callable[[], object]) -> None:
        """With a delay of 0, as soon as the nodes have finished what they are doing."""
        self._evidence.count(self.now)
        self._evidence.agenda.call_later(delay, self._evidence.call, self, callback)

    def fail(self, expected: str, instead: str) -> None:
        self._evidence.report(Violation(Code.OWN_INVARIANT, expected, instead, cause=type(self).__name__))


class ConnectionInvariant(Invariant):
    """A built-in invariant. It has an instance for each connection, which sees only some `kinds`."""

    name: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]]
    needs: ClassVar[tuple[Side, ...]] = ()

    def __init__(self, evidence: InvariantContext, spec: ElementSpec) -> None:
        self.spec = spec
        self.view = evidence.views[spec.id]
        super().__init__(evidence)

    def fail(self, expected: str, instead: str, detail: str = "") -> None:
        cause = f"{self.name}, Baseline {self.spec.baseline}" + (f": {detail}" if detail else "")
        self._evidence.report(
            Violation(Code(self.name), expected, instead, cause=cause, element=self.spec.id)
        )
