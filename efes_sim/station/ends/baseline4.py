"""How the machines of Baseline 4 are wired."""

from typing import TYPE_CHECKING

from efes_protocol.baseline4 import est, pdi_primary, pdi_secondary
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart
from efes_protocol.telegrams import Telegram
from efes_sim.base.actions import action
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.field_element import BOOTING, NO_OPERATING_VOLTAGE, FieldElement
from efes_sim.station.ends.interlocking import Primary

if TYPE_CHECKING:
    from efes_sim.station.maintenance.smi import Smi


class FieldElement4(FieldElement):
    """A field element of Baseline 4. Its SCP connection can outlast a PDI connection."""

    est_chart = est.CHART
    _owes_availability = False

    @classmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart:
        return pdi_secondary.CHART

    @classmethod
    def smi_class(cls) -> "type[Smi]":
        from efes_sim.station.maintenance.smi4 import Smi4

        return Smi4

    def accepts_scp(self) -> bool:
        return self.est != NO_OPERATING_VOLTAGE and not (self.est == BOOTING and self.spec.repairs("E20"))

    def apply_repairs(self) -> None:
        if self.est in (NO_OPERATING_VOLTAGE, BOOTING):
            self.end_scp("E20")

    def generic_telegram_dropped(self, telegram: Telegram) -> None:
        super().generic_telegram_dropped(telegram)
        if telegram.name == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE and self.spec.repairs("E21"):
            self._owes_availability = self.pdi == "NOT_READY_FOR_PDI"
            if self.pdi == "READY_FOR_PDI":
                self._answer_release()

    def pdi_changed(self, before: str) -> None:
        if self._owes_availability and self.pdi == "READY_FOR_PDI":
            self._answer_release()
        self._owes_availability = False
        super().pdi_changed(before)

    def _answer_release(self) -> None:
        self.rule("E21", "a release that no row took is answered")
        self.send(Signal.MSG_PDI_AVAILABLE, {})


class Primary4(Primary):
    """The interlocking's end in Baseline 4. It has an operator, and tries several PDI versions in turn."""

    requesting_state = "REQUESTED_NO_SCP"
    _version_index = 0

    @classmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart:
        return pdi_primary.CHART

    def start(self) -> None:
        super().start()
        self.enable()

    def pdi_signal(self, signal: str) -> None:
        if signal == Signal.CON_OTHER_PDI_VERSION_REQUEST:
            self.post(self._offer_next_version)

    def _offer_next_version(self) -> None:
        self._use_version(self._version_index + 1)
        self.pdi_machine.dispatch(Signal.CON_OTHER_PDI_VERSION_AVAILABLE)

    def _use_version(self, index: int) -> None:
        versions = self.spec.expected_versions
        self._version_index = index
        self.pdi_machine.variables.update(
            Con_PDI_Version=versions[index], Con_Last_PDI_Version=index == len(versions) - 1
        )

    def pdi_changed(self, before: str) -> None:
        super().pdi_changed(before)
        # The element may come back with other data, so each fresh attempt starts at the first version.
        if not self.pdi_machine.is_in("ACTIVE"):
            self._use_version(0)

    def generic_telegram_dropped(self, telegram: Telegram) -> None:
        if telegram.name == Signal.MSG_PDI_AVAILABLE and self.pdi_machine.is_in("ESTABLISHING"):
            self.discard(telegram.name, "already establishing", "E7")
        else:
            super().generic_telegram_dropped(telegram)

    @action()
    def enable(self) -> None:
        """Let the primary connect."""
        self.pdi_machine.post(Signal.ENABLE_OR_CONNECT_PDI_EFES)

    @action(undo="enable")
    def disable(self) -> None:
        """Close the PDI connection, and keep it closed."""
        self.pdi_machine.post(Signal.DISABLE_OR_DISCONNECT_PDI_EFES)

    @action()
    def initiate_maintenance(self) -> None:
        """Release the element for maintenance."""
        self.pdi_machine.post(Signal.INITIATE_MAINTENANCE)

    @action()
    def reset_severe_error(self) -> None:
        """Let the primary leave IMPERMISSIBLE."""
        self.pdi_machine.post(Signal.RESET_SEVERE_ERROR)
