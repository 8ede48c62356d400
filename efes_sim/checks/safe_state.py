"""Without its PDI connection, an element is in its safe state and the interlocking knows nothing of it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from efes_sim.base.trace import Record
from efes_sim.base.trace.text import show_value
from efes_sim.checks.element_state import ESTABLISHED, REPORTED_PREFIX
from efes_sim.checks.invariant import ConnectionInvariant
from efes_sim.elements.behaviour import SafeValues, Situation


class _Demand(NamedTuple):
    """A variable of the element or part `name` must have one of the `safe` values."""

    name: str
    variable: str
    safe: Sequence[Any]


class SafeState(ConnectionInvariant):
    """Compares the traced variables with what the kind declares in `safe_state_values`.

    One event changes several variables, one record after the other. So the check waits until the element
    has finished reacting, and then runs once.
    """

    name = "safe_state"
    kinds = ("state",)

    def start(self) -> None:
        self._is_due = False
        self._was_established = False
        self._lost_at = 0

    def see(self, record: Record) -> None:
        if self._was_established:
            self._lost_at = record.time
        self._was_established = self.state.own.get("pdi") == ESTABLISHED
        if not self._is_due:
            self._is_due = True
            self.later(0, self._judge)

    def _judge(self) -> None:
        self._is_due = False
        for name, variable, safe in self._demands():
            values = self.state.values[name]
            if variable in values:
                if values[variable] in safe:
                    continue
                instead = f"it is {show_value(values[variable])}"
            elif variable in self.spec.type_of(name).variables(self.spec.settings, self.spec.baseline):
                continue  # The element has not published it yet.
            else:
                instead = "it has no such variable"
            expected = f"{name} in its safe state, with {variable} {' or '.join(map(show_value, safe))}"
            self.fail(expected, instead, f"{self.spec.kind.kind} {variable}")

    def _demands(self) -> Iterator[_Demand]:
        own = self.state.own
        for end, scp in (("pdi", "scp"), ("primary", "primary_scp")):
            if own.get(end) == ESTABLISHED and not self.state.frozen:
                yield _Demand(self.spec.id, scp, ("connected",))
        if own.get("primary", ESTABLISHED) != ESTABLISHED:
            for name, values in self.state.values.items():
                for variable in values:
                    if variable.startswith(REPORTED_PREFIX):
                        yield _Demand(name, variable, ("unknown",))
        if "est" in own:
            situation = Situation(own["est"], self.now - self._lost_at, self.spec.timers)
            if own["pdi"] != ESTABLISHED or situation.is_out_of_service:
                for name in self.state.values:
                    for variable, safe in self._safe_values(name, situation).items():
                        yield _Demand(name, variable, safe)

    def _safe_values(self, name: str, situation: Situation) -> SafeValues:
        try:
            declared = self.spec.type_of(name).safe_state_values(self.spec.settings, situation)
        except Exception as error:  # A mistake in a user's kind must not end a whole station.
            expected = f"safe_state_values of {name} to give its safe values"
            self.fail(expected, f"it raised {error!r}", f"{self.spec.kind.kind} {type(error).__name__}")
            return {}
        if not declared and situation.is_out_of_service and "occupancy" in self.state.values[name]:
            # A user's kind that has an occupancy counts as a section, even if it declares nothing.
            return {"occupancy": ("disturbed", "occupied")}
        # ("locked") is a slip that is easy to make, and Python takes it for a text.
        return {
            variable: (safe,) if isinstance(safe, str) else safe
            for variable, safe in (declared or {}).items()
        }
