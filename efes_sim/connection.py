"""One element's connection, with whichever of its two ends are simulated here."""

from collections.abc import Collection
from typing import Any

from efes_sim.context import Context
from efes_sim.links.pipeline import Pipeline
from efes_sim.nodes import PdiEnd, node_class
from efes_sim.sides import Side
from efes_sim.station import ElementSpec


class Connection:
    def __init__(self, spec: ElementSpec, context: Context, sides: Collection[Side]) -> None:
        self.spec = spec
        self.context = context
        self.ends: dict[Side, PdiEnd] = {side: node_class(spec, side)(spec, context) for side in sides}
        for side, end in self.ends.items():
            end.partner_is_outside = side.partner not in sides

    def frames_from(self, side: Side) -> Pipeline:
        """Below the SCP. What an outside program sends is caught on its way in."""
        return self.ends[side].scp.frames_out if side in self.ends else self.ends[side.partner].scp.frames_in

    def values(self, name: str) -> dict[str, Any]:
        """The variables of both ends, for the element or for one of its parts."""
        return {label: value for end in self.ends.values() for label, value in end.values[name].items()}
