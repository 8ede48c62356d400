"""Without its PDI connection, an element is in its safe state and the interlocking knows nothing of it."""

from collections.abc import Iterator
from typing import Any

from efes_sim.base.trace import Record
from efes_sim.base.trace.text import show_value
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.invariant import ConnectionInvariant
from efes_sim.elements.io import GenericIo
from efes_sim.elements.level_crossing import LevelCrossing
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.point import Point

_OUT_OF_SERVICE = ("NO_OPERATING_VOLTAGE", "BOOTING", "FALLBACK_MODE")

# The element or part, a variable, and its safe values.
_Demand = tuple[str, str, tuple[Any, ...]]


class SafeState(ConnectionInvariant):
    name = "safe_state"
    kinds = ("state",)

    def start(self) -> None:
        self._is_due = self._was_established = False
        self._lost_at = 0

    def see(self, record: Record) -> None:
        if self._was_established:
            self._lost_at = record.time
        self._was_established = self.view.own.get("pdi") == ESTABLISHED
        if not self._is_due:
            self._is_due = True
            self.later(0, self._judge)

    def _judge(self) -> None:
        self._is_due = False
        for name, label, safe in self._demands():
            if (value := self.view.values[name][label]) not in safe:
                self.fail(
                    f"{name} in its safe state, with {label} {' or '.join(map(show_value, safe))}",
                    f"it is {show_value(value)}",
                    f"{self.spec.kind.kind} {label}",
                )

    def _demands(self) -> Iterator[_Demand]:
        own = self.view.own
        for end, scp in (("pdi", "scp"), ("primary", "primary_scp")):
            if own.get(end) == ESTABLISHED and not self.view.frozen:
                yield self.spec.id, scp, ("connected",)
        if own.get("primary", ESTABLISHED) != ESTABLISHED:
            for name, values in self.view.values.items():
                yield from ((name, label, ("unknown",)) for label in values if label.startswith("picture."))
        if "est" in own and (own["pdi"] != ESTABLISHED or own["est"] in _OUT_OF_SERVICE):
            yield from self._demands_of_kind(own["est"])

    def _demands_of_kind(self, est: str) -> Iterator[_Demand]:
        name, kind, settings = self.spec.id, self.spec.kind, self.spec.settings
        if issubclass(kind, LightSignal):  # LS.17, LS.18. `aspect` is what a faulty signal really shows.
            national = est in ("NO_OPERATING_VOLTAGE", "FALLBACK_MODE") and settings.national_aspect
            yield name, "set_aspect", (national or settings.most_restrictive, "no_aspect")
        elif issubclass(kind, GenericIo) and settings.outputs:  # IO.17
            yield name, "outputs", (["off"] * len(settings.outputs),)
        elif issubclass(kind, LevelCrossing):
            yield name, "activation", self._safe_activations(est)
        elif issubclass(kind, Point) and est in _OUT_OF_SERVICE:  # P.20
            yield name, "movement", ("none",)
        elif est in _OUT_OF_SERVICE:  # TDS.53
            for part, values in self.view.values.items():
                if "occupancy" in values:
                    yield part, "occupancy", ("disturbed", "occupied")

    def _safe_activations(self, est: str) -> tuple[str, ...]:
        """LC.18 to LC.21."""
        settings = self.spec.settings
        if est in _OUT_OF_SERVICE:
            return (settings.national_state if est == "FALLBACK_MODE" else "activated",)
        may_reopen = (
            settings.Con_Use_PDI_Con_Loss_Deactivation_Delay
            and self.now >= self._lost_at + self.spec.timers["Con_t_PDI_Con_Loss_Deactivation_Delay"]
        )
        return ("activated", "isolated", "deactivated") if may_reopen else ("activated", "isolated")
