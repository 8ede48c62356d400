"""One connection, as far as the trace has told of it."""

from typing import Any

from efes_sim.base.trace import Record
from efes_sim.station.config import ElementSpec

ESTABLISHED = "ESTABLISHED"
# The variables that hold D50 at the secondary and at the primary.
PDI_VARIABLES = ("pdi", "primary")


class ElementState:
    KINDS = frozenset(("state", "scp", "taint", "action"))

    def __init__(self, spec: ElementSpec) -> None:
        self.values: dict[str, dict[str, Any]] = {name: {} for name in (spec.id, *spec.parts)}
        self.own = self.values[spec.id]
        self.frozen = False
        self._connected: set[str] = set()
        # The ends that still hold the SCP connection on which a telegram was withheld or forged.
        self._tainted: set[str] = set()

    @property
    def tainted(self) -> bool:
        return bool(self._tainted)

    @property
    def established(self) -> bool:
        """At each end that is simulated."""
        return bool(self.own.get("pdi", ESTABLISHED) == self.own.get("primary", ESTABLISHED) == ESTABLISHED)

    def see(self, record: Record) -> None:
        kind, data = record.kind, record.data
        if kind == "state":
            self.values[data.get("part", record.element)].update(data["values"])
        elif kind == "scp" and data["event"] == "established":
            self._connected.add(data["side"])
        elif kind == "scp":
            self._connected.discard(data["side"])
            self._tainted.discard(data["side"])
        elif kind == "taint" and data["event"] == "starts":
            self._tainted = set(self._connected)
        elif kind == "action" and data["action"] in ("freeze", "thaw"):
            self.frozen = data["action"] == "freeze"
