"""How the machines of Baseline 3 are wired."""

from typing import TYPE_CHECKING

from efes_protocol.baseline3 import est, pdi_primary, pdi_secondary
from efes_protocol.statechart import Chart
from efes_sim.base.actions import action
from efes_sim.elements.behaviour import WORKING_STATES
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.field_element import BOOTING, NO_OPERATING_VOLTAGE, FieldElement
from efes_sim.station.ends.interlocking import Primary
from efes_sim.station.ends.pdi_end import PdiEnd

if TYPE_CHECKING:
    from efes_sim.station.maintenance.smi import Smi


def leave_impermissible(node: PdiEnd) -> None:
    """Restart the PDI machine if it is IMPERMISSIBLE, since no row leads out of that state (E11)."""
    if node.pdi == "IMPERMISSIBLE" and node.spec.repairs("E11"):
        node.rule("E11", f"the {node.names().pdi} machine restarts from IMPERMISSIBLE")
        node.pdi_machine.start()


class FieldElement3(FieldElement):
    """A field element of Baseline 3. It accepts an SCP connection only while its PDI is ready."""

    est_chart = est.CHART

    @classmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart:
        return pdi_secondary.CHART if spec.repairs("E9") else pdi_secondary.LITERAL_CHART

    @classmethod
    def smi_class(cls) -> "type[Smi]":
        from efes_sim.station.maintenance.smi3 import Smi3

        return Smi3

    def accepts_scp(self) -> bool:
        return self.pdi == "CLOSED_READY"  # E10

    def apply_repairs(self) -> None:
        if self.est not in WORKING_STATES and self.pdi == "VERSION_UNEQUAL":
            self.end_scp("E13")  # In every other state the rows end the connection themselves.
        if self.est in (NO_OPERATING_VOLTAGE, BOOTING):
            leave_impermissible(self)


class Primary3(Primary):
    """The interlocking's end in Baseline 3. It closes a PDI connection by ending the SCP connection."""

    requesting_state = "CLOSED_REQUESTED"

    @classmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart:
        return pdi_primary.CHART

    def pdi_changed(self, before: str) -> None:
        super().pdi_changed(before)
        if self.pdi == "INIT_TIMEOUT":
            self.diagnose_timeout("Eu.Gen.3624")

    @action()
    def reset_severe_error(self) -> None:
        """Let the primary leave IMPERMISSIBLE."""
        leave_impermissible(self)
