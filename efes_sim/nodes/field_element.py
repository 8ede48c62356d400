"""A field element: the EST and the PDI secondary around the behaviour of its kind."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart
from efes_protocol.telegrams import Telegram
from efes_sim.context import Context
from efes_sim.elements.behaviour import WORKING_STATES, Behaviour
from efes_sim.nodes.hosted_machine import HostedMachine, Parameters
from efes_sim.nodes.pdi_end import ESTABLISHED, PdiEnd
from efes_sim.station import ElementSpec
from efes_sim.vocabulary import Action, ValueType, action, actions_of

NO_OPERATING_VOLTAGE = "NO_OPERATING_VOLTAGE"
BOOTING = "BOOTING"
FALLBACK_MODE = "FALLBACK_MODE"

_EST_NAMES = {"d51": "est", "d52": "est_substate"}


class FieldElement(PdiEnd):
    """What the baselines share. It is also the `Host` of its behaviour."""

    is_primary = False
    est_chart: ClassVar[Chart]

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self.baseline = spec.baseline
        self.timers = spec.timers
        self.est = ""
        self.est_machine = HostedMachine(
            self,
            "est",
            self.est_chart,
            {"Con_MDM_Used": False, **spec.timers},
            names=_EST_NAMES,
            on_signal=self._est_emitted,
            on_step=self._est_stepped,
        )
        self._boot_timer = self.timer(self._finish_booting)
        self._sil_fulfilled = True
        self._basic_data_valid = True
        self._reporting_status = False
        assert issubclass(spec.kind, Behaviour)
        self.behaviour = spec.kind(spec.settings, self)

    @classmethod
    def variables(cls, spec: ElementSpec, name: str) -> dict[str, ValueType]:
        own = (
            {label: cls.est_chart.values(port) for port, label in _EST_NAMES.items()}
            if name == spec.id
            else {}
        )
        of_kind = spec.type_of(name).variables(spec.settings, spec.baseline)
        return (
            {label: values for label, values in own.items() if values}
            | super().variables(spec, name)
            | {**of_kind}
        )

    @classmethod
    def actions(cls, spec: ElementSpec, name: str) -> Mapping[str, Action]:
        return {**actions_of(spec.type_of(name)), **super().actions(spec, name)}

    def _actor(self, name: str, action: str) -> object:
        if name != self.spec.id:
            return self.behaviour.parts[name]
        return self if action in actions_of(type(self)) else self.behaviour

    @property
    def now(self) -> int:
        return self.context.agenda.now

    def start(self) -> None:
        self.post(self.est_machine.start)
        super().start()
        if self.spec.settings.powered:
            self.post(self.power_on)

    def report(self, name: str, part: str | None = None, /, **fields: Any) -> None:
        if self._reporting_status or (self.pdi == ESTABLISHED and self.est in WORKING_STATES):
            self.send(name, fields, part)
        elif self.est in WORKING_STATES:
            self.discard(name, f"not sent in {self.pdi}, and not queued", "ALL.04")

    def fail_safety(self) -> None:
        self.est_machine.post(Signal.SIL_NOT_FULFILLED)

    def subsystem_telegram(self, telegram: Telegram) -> None:
        if self.pdi == ESTABLISHED:
            self.behaviour.command(telegram)
        else:
            self.discard(telegram.name, f"no effect in {self.pdi}", "ALL.06")

    def pdi_signal(self, signal: str) -> None:
        if signal == Signal.START_STATUS_REPORT:
            self.post(self._report_status)
        else:
            self.est_machine.post(signal)

    def _report_status(self) -> None:
        self._reporting_status = True
        self.behaviour.report_status()
        self._reporting_status = False
        self.rule("ALL.01", "the status report is complete")
        self.pdi_machine.post(Signal.STATUS_REPORT_COMPLETED)

    def pdi_changed(self, before: str) -> None:
        self.behaviour.pdi_changed()
        self._rewire_soon()

    def scp_terminated(self) -> None:
        super().scp_terminated()
        if self.est == BOOTING and not self._boot_timer.running:
            self.post(self._finish_booting)

    def _est_emitted(self, signal: str, parameters: Parameters) -> None:
        self.pdi_machine.post(signal)

    def _est_stepped(self) -> None:
        before, self.est = self.est, self.est_machine.variables["d51"]
        if self.est == before:
            return
        self._boot_timer.cancel()
        if self.est == BOOTING:
            self._boot_timer.start(self.spec.settings.boot_time)
            if not self._sil_fulfilled:
                self.fail_safety()
        self.behaviour.est_changed()
        self._rewire_soon()

    def _rewire_soon(self) -> None:
        # Queued, so that the secondary first sends what the EST's signals make it send (E20).
        self.post(self._rewire)

    def _rewire(self) -> None:
        self.scp.want(self.accepts_scp())
        self.apply_repairs()
        self.scp.silent = self.est == NO_OPERATING_VOLTAGE
        if self.scp.silent:
            self.scp.close()

    def end_scp(self, erratum: str) -> None:
        if self.scp.connected and self.spec.repairs(erratum):
            self.rule(erratum, f"the SCP connection is ended in {self.est}")
            self.scp.close()

    @abstractmethod
    def accepts_scp(self) -> bool: ...

    @abstractmethod
    def apply_repairs(self) -> None:
        """The baseline's wiring, after a change of the essential state or the PDI state."""

    def _finish_booting(self) -> None:
        """Eu.Gen.3346."""
        if not self._basic_data_valid:
            self.est_machine.dispatch(Signal.INVALID_OR_MISSING_BASIC_DATA)
        elif self.scp.connected:
            self.diagnose(
                "boot_waits_for_scp", "booting cannot finish while the SCP is connected", "Eu.Gen.3346"
            )
        else:
            self.est_machine.dispatch(Signal.BOOTED)

    @action(undo="power_on")
    def power_off(self) -> None:
        """Switch the operating voltage off."""
        self._sil_fulfilled = True
        self.est_machine.post(Signal.POWER_OFF_DETECTED)

    @action()
    def power_on(self) -> None:
        """Switch the operating voltage on."""
        self.est_machine.post(Signal.POWER_ON_DETECTED)

    @action()
    def reset(self) -> None:
        """Press the maintainer's local reset."""
        self._sil_fulfilled = True
        self.est_machine.post(Signal.RESET)

    @action()
    def sil_failure(self) -> None:
        """Break a condition of the safety integrity level, until a reset or power cycle."""
        self._sil_fulfilled = False
        self.fail_safety()

    @action(undo="restore_basic_data")
    def invalid_basic_data(self) -> None:
        """Spoil the Basic Data. The element notices at the end of its next boot."""
        self._basic_data_valid = False

    @action()
    def restore_basic_data(self) -> None:
        """Make the Basic Data valid again."""
        self._basic_data_valid = True
