"""One element's connection, with whichever of its two ends are simulated here."""

from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.ends import FieldElement, PdiEnd, mdm_class, node_class
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.links.traffic import NetworkProfile, TrafficMeter

if TYPE_CHECKING:
    from efes_sim.station.maintenance.mdm import Mdm
    from efes_sim.station.maintenance.smi import Smi, SmiListener


class Connection:
    """The simulated ends of one element's connection, and its built-in MDM.

    Faults and judges find their pipelines here, without knowing which of the ends are simulated.
    """

    def __init__(self, spec: ElementSpec, context: Context, sides: Collection[Side]) -> None:
        self.spec = spec
        self.context = context
        self.ends: dict[Side, PdiEnd] = {side: node_class(spec, side)(spec, context) for side in sides}
        self.controller: Sequence[Connection] = (self,)
        """All connections that share the SCP connection, this one among them."""
        self.meters: dict[Side, TrafficMeter] = {}
        # A monitor tells whether an outside partner may rightly be waiting for its operator.
        self.partner_may_need_reset: Callable[[], bool] = lambda: False
        # Or whether the standard's rows may leave both ends waiting for each other (E21).
        self.partner_may_have_dropped_release: Callable[[], bool] = lambda: False
        # It also tells what that partner has to do next, as a clause such as "it had to send ...".
        self.partner_due: Callable[[], str | None] = lambda: None
        # While the step `recover` waits for this connection, that step alone judges whether it comes back.
        self.is_recovering = False
        self._tampered: dict[Side, int | None] = {}
        for side, end in self.ends.items():
            end.partner_is_outside = side.partner not in sides
            if end.partner_is_outside:
                end.scp.trace_incoming_frames()
        element = self.ends.get(Side.ELEMENT)
        self.smi: Smi | None = element.smi if isinstance(element, FieldElement) else None
        self.mdm: Mdm[Any] | None = mdm_class(spec)(spec, context, self.smi) if self.smi else None
        if self.mdm and element:
            # The SMI answers each request at once, so its MDM must run in the element's task.
            self.mdm.inbox = element.inbox

    def share_scp(self, connections: Sequence["Connection"]) -> None:
        """Before the start: put all these on the SCP connection of this one, which is their first."""
        for side, end in self.ends.items():
            end.share_scp([each.ends[side] for each in connections])
        for each in connections:
            each.controller = connections

    def hand_smi_to(self, listener: "SmiListener") -> "Smi":
        """Before the start: put an outside MDM in the place of the built-in one, and give it the port."""
        if self.smi is None:
            raise ValueError(f"{self.spec.id} has no SMI here: it needs mdm_used: true")
        self.mdm, self.smi.listener = None, listener
        return self.smi

    def frames_from(self, side: Side) -> Pipeline:
        """Return the pipeline for the frames of `side`. For a program under test: the incoming one."""
        return self.ends[side].scp.frames_out if side in self.ends else self.ends[side.partner].scp.frames_in

    def telegrams_from(self, side: Side) -> Pipeline:
        """Return the pipeline for telegrams that `side` sends, above the SCP."""
        return self.ends[side].telegrams_out if side in self.ends else self.ends[side.partner].telegrams_in

    def scp_number(self, side: Side) -> int | None:
        """Return the number of the present SCP connection as `side` counts them, or None if there is none."""
        scp = self.ends[side if side in self.ends else side.partner].scp
        return scp.connections_made if scp.connected else None

    def mark_tampered(self) -> None:
        """Note that a telegram is withheld or forged above the SCP. The standard rules that out."""
        self._tampered = {side: self.scp_number(side) for side in self.ends}
        self.context.trace.record(self.spec.id, "taint", {"event": "starts"})

    def drop_if_tampered(self) -> None:
        """End the SCP connection if it is still the one that was tampered with."""
        for side, number in self._tampered.items():
            if number is not None and number == self.scp_number(side):
                for each in self.controller:
                    self.context.trace.record(each.spec.id, "taint", {"event": "dropped"})
                self.ends[side].scp.close()

    def measure_traffic(self, profile: NetworkProfile) -> None:
        """Measure both directions from now on, unless that is being done already."""
        if self.meters:
            return
        for side in BOTH_SIDES:
            self.meters[side] = TrafficMeter(self.context.agenda, profile)
            self.frames_from(side).insert(self.meters[side], first=True)

    def values(self, name: str) -> dict[str, Any]:
        """Return the variables of both ends, for the element or for one of its parts."""
        return {label: value for end in self.ends.values() for label, value in end.values[name].items()}
