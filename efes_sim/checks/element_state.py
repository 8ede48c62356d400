"""The state of one element and its connection, rebuilt from the trace."""

from typing import Any

from efes_sim.base.trace import Record
from efes_sim.station.config import ElementSpec

ESTABLISHED = "ESTABLISHED"
# The variables that hold D50 at the secondary and at the primary.
PDI_VARIABLES = ("pdi", "primary")
# The variables with this prefix hold what the interlocking has been told, such as picture.position.
REPORTED_PREFIX = "picture."


class ElementState:
    """The present variables of one element and its parts, as far as the trace has told of them.

    A `state` record holds only what has changed, so a judge that needs the whole state keeps one of these.
    Its owner passes each record of the element to `see`; only those of `KINDS` matter. It never looks at
    the simulation itself, so it cannot share a mistake with what is being judged.
    """

    KINDS = frozenset(("state", "scp", "taint", "action"))

    def __init__(self, spec: ElementSpec) -> None:
        self.values: dict[str, dict[str, Any]] = {name: {} for name in (spec.id, *spec.parts)}
        """The variables by the id of the element or part. Only the simulated sides have any."""
        self.own = self.values[spec.id]
        """The variables of the element itself."""
        self.frozen = False
        """Whether the action `freeze` has stopped the element."""
        self._element = spec.id
        self._connected: set[str] = set()
        # The ends that still hold the SCP connection on which a telegram was withheld or forged.
        self._tampered: set[str] = set()

    @property
    def is_tampered(self) -> bool:
        """Whether a fault has withheld or forged a telegram on the present SCP connection."""
        return bool(self._tampered)

    @property
    def established(self) -> bool:
        """Whether the PDI connection is ESTABLISHED at each end that is simulated."""
        return bool(
            self.own.get("pdi", ESTABLISHED) == ESTABLISHED
            and self.own.get("primary", ESTABLISHED) == ESTABLISHED
        )

    def on_record(self, record: Record) -> None:
        if record.kind == "state":
            self.values[record.data.get("part", self._element)].update(record.data["values"])
        elif record.kind == "scp":
            side = record.data["side"]
            if record.data["event"] == "established":
                self._connected.add(side)
            else:
                self._connected.discard(side)
                self._tampered.discard(side)
        elif record.kind == "taint" and record.data["event"] == "starts":
            self._tampered = set(self._connected)
        elif record.kind == "action" and record.data["action"] in ("freeze", "thaw"):
            self.frozen = record.data["action"] == "freeze"
