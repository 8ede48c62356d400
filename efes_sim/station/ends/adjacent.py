"""Either end of the connection between an interlocking and an adjacent system."""

from typing import ClassVar

from efes_protocol.baseline3 import adjacent_primary as primary3, adjacent_secondary as secondary3
from efes_protocol.baseline4 import adjacent_primary as primary4, adjacent_secondary as secondary4
from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart
from efes_protocol.telegrams import Telegram
from efes_sim.base.actions import action
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.ends.baseline3 import leave_impermissible
from efes_sim.station.ends.pdi_end import ESTABLISHED, PdiEnd
from efes_sim.station.ends.status_report import StatusReport

# Each request of a machine, with the answer that it waits for.
_SEND_REPORT: dict[str, Signal] = {
    Signal.START_STATUS_REPORT: Signal.STATUS_REPORT_COMPLETED,
    Signal.START_PRIM_STATUS_REPORT: Signal.PRIM_STATUS_REPORT_COMPLETED,
    Signal.START_SEC_STATUS_REPORT: Signal.SEC_STATUS_REPORT_COMPLETED,
}
_CHECK_REPORT: dict[str, Signal] = {
    Signal.CHECK_PRIM_STATUS: Signal.PRIM_STATUS_REPORT_COMPLETE,
    Signal.CHECK_SEC_STATUS: Signal.SEC_STATUS_REPORT_COMPLETE,
}


class AdjacentEnd(PdiEnd):
    """One end of the connection between the interlocking and an adjacent system.

    It has a PDI machine, but no EST and no behaviour. When the machine asks for it, this class sends the
    status report that the station file lists, or checks that the partner's report was complete.
    """

    chart: ClassVar[Chart]
    # The values of D50 in which an SCP connection is wanted, and in which the partner's report arrives.
    connecting_state: ClassVar[str]
    receiving_state: ClassVar[str | None]

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self._report = StatusReport(spec, self.side.partner)

    @classmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart:
        return cls.chart

    def pdi_changed(self, before: str) -> None:
        self.scp.set_enabled(self.pdi == self.connecting_state)
        if self.pdi == self.receiving_state:
            self._report.clear()

    def pdi_signal(self, signal: str) -> None:
        if signal in _SEND_REPORT:
            self.post(self._send_report, _SEND_REPORT[signal])
        elif signal in _CHECK_REPORT:
            self.post(self._check_report, _CHECK_REPORT[signal])

    def _send_report(self, answer: Signal) -> None:
        for name in self.spec.settings.report_of(self.side):
            self.send(name, {})
        self.pdi_machine.post(answer)

    def _check_report(self, answer: Signal) -> None:
        if missing := self._report.missing():
            self.refuse_status_report(missing)
        else:
            self.pdi_machine.post(answer)

    def subsystem_telegram(self, telegram: Telegram) -> None:
        if self.pdi == self.receiving_state:
            self._report.add(telegram)
        elif self.pdi != ESTABLISHED:
            self.discard(telegram.name, f"no effect in {self.pdi}")


class _AdjacentEnd3(AdjacentEnd):
    connecting_state = "CLOSED"

    @action()
    def reset_severe_error(self) -> None:
        """Let this end leave IMPERMISSIBLE."""
        leave_impermissible(self)


class AdjacentPrimary3(_AdjacentEnd3):
    is_primary = True
    chart = primary3.CHART
    receiving_state = "REPORTING_STATUS"

    def generic_telegram(self, telegram: Telegram) -> None:
        ends_report = (
            self.pdi == self.receiving_state and telegram.name == Signal.MSG_INITIALISATION_COMPLETED
        )
        if ends_report and (missing := self._report.missing()):
            self.refuse_status_report(missing)
        else:
            super().generic_telegram(telegram)

    def pdi_changed(self, before: str) -> None:
        super().pdi_changed(before)
        if self.pdi == "INIT_TIMEOUT":
            self.diagnose_timeout("Eu.Gen.3360")


class AdjacentSecondary3(_AdjacentEnd3):
    is_primary = False
    chart = secondary3.CHART
    receiving_state = None


class AdjacentPrimary4(AdjacentEnd):
    is_primary = True
    chart = primary4.CHART
    connecting_state = "REQUESTED_NO_SCP"
    receiving_state = "RECEIVING_SEC_STATUS"

    @action()
    def reset_severe_error(self) -> None:
        """Let the primary leave IMPERMISSIBLE."""
        self.pdi_machine.post(Signal.RESET_SEVERE_ERROR)


class AdjacentSecondary4(AdjacentEnd):
    is_primary = False
    chart = secondary4.CHART
    connecting_state = "REQUESTED_NO_SCP"
    receiving_state = "RECEIVING_PRIM_STATUS"
