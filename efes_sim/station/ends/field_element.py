"""A field element: the EST, the PDI secondary and the SMI around the behaviour of its kind."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, cast

from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart
from efes_protocol.telegrams import Telegram
from efes_protocol.units import SECOND
from efes_sim.base.actions import Action, ValueType, action, actions_of
from efes_sim.base.files import Duration
from efes_sim.elements.behaviour import WORKING_STATES, Behaviour
from efes_sim.elements.sdi import CRITICAL_FAILURES, CUT_CABLES, NON_CRITICAL_FAILURES
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.maintenance import load_basic_data
from efes_sim.station.context import Context
from efes_sim.station.ends.pdi_end import ESTABLISHED, PdiEnd
from efes_sim.station.node import HostedMachine, Parameters
from efes_sim.station.storage.items import md5
from efes_sim.station.storage.safety_data import CSS_CHANGED, OwnSafetyData, css_of_file

if TYPE_CHECKING:
    from efes_sim.base.trace.data import BasicDataData
    from efes_sim.station.maintenance.smi import Smi

NO_OPERATING_VOLTAGE = "NO_OPERATING_VOLTAGE"
BOOTING = "BOOTING"

_EST_NAMES = {"d51": "est", "d52": "est_substate"}
_TO_SMI = frozenset(
    {
        Signal.DATA_UPDATE_AFTER_BOOTING,
        Signal.DATA_UPDATE_AFTER_OPERATIONAL,
        Signal.DATA_UPDATE_IN_INITIALISING,
        Signal.DATA_UPDATE_STOP,
        Signal.EST_READY_FOR_MAINTENANCE,
    }
)

CONTROLLER_ACTIONS = ("power_cut", "freeze", "thaw", "unplug", "plug_in")
"""They act on all elements that share a connection. Alone, an element could not tell the interlocking of
them, and would have to end the connection (Eu.Gen-SCI.271)."""

_PORTS = ("eth1", "eth2")
Port = Literal["eth1", "eth2", "both"]


def _failure_names(failures: Iterable[str], part: str | None) -> list[str]:
    if isinstance(failures, str):
        failures = [failures]
    return sorted(f"{part} {name}" if part else str(name) for name in failures)


class Booting:
    """What a field element does in BOOTING (Eu.Gen.3346): it waits, and then reads its data."""

    def __init__(self, element: "FieldElement") -> None:
        self.duration: int = element.spec.settings.boot_time
        self.basic_data_corrupted = False
        self._element = element
        self._timer = element.timer(self._finish)
        self._limit = element.timer(self._overdue)

    def begin(self) -> None:
        element = self._element
        element.publish_if_unusual("boot_overdue", False, usual=False)
        self._timer.start(self.duration)
        # Only a literal element can be kept waiting by its SCP (E13, E20). The others need no timer to know.
        if self.duration > element.timers["Con_tmax_Booting"] or element.spec.literal:
            self._limit.start(element.timers["Con_tmax_Booting"])

    def cancel(self) -> None:
        self._timer.cancel()
        self._limit.cancel()

    def restore_duration(self) -> None:
        self.duration = self._element.spec.settings.boot_time
        if self._timer.due is not None:
            self._timer.set(min(self._timer.due, self._element.now + self.duration))

    def scp_terminated(self) -> None:
        if not self._timer.running:
            self._element.post(self._finish)

    def read_basic_data(self) -> bool:
        """Return whether the Basic Data is valid.

        A repeatable run keeps what the file held when the station was read.
        """
        element = self._element
        data, path = element.spec.basic_data, element.spec.basic_data_file
        if data and path and not element.context.repeatable:
            first, data = data, load_basic_data(path)
            element.record("basic_data", cast("BasicDataData", data.model_dump(exclude_none=True)))
            element.publish_if_unusual(
                "basic_identification", data.identification, usual=first.identification
            )
        verdict = data.verdict(element.spec.id) if data else "valid"
        if self.basic_data_corrupted:
            verdict = "unreadable"
        element.publish_if_unusual("basic_data", verdict, usual="valid")
        return verdict == "valid"

    def _calculate_css(self) -> None:
        """Read the file of safety data again (Eu.Gen.123), unless the run is repeatable."""
        element, data, path = self._element, self._element.own_data, self._element.spec.safety_data_file
        if not path or element.context.repeatable or (element.smi and element.smi.has_replaced_safety_data):
            return
        try:
            css, what = css_of_file(path), "has changed"
        except OSError as error:
            css, what = md5(b""), f"cannot be read ({error.strerror}), and counts as empty"
        if css == data.css:
            return
        data.css = css
        data.changes += 1
        element.diagnose(CSS_CHANGED, f"{path.name} {what}: the CSS is now {css}", "Eu.Gen.123")
        if element.smi:
            element.smi.publish_installed()
        else:
            element.pdi_machine.variables["Con_Checksum_Data"] = bytes.fromhex(css)
            element.publish({"css": css, "revision": data.changes})

    def _finish(self) -> None:
        element = self._element
        self._calculate_css()
        if not self.read_basic_data():
            element.est_machine.dispatch(Signal.INVALID_OR_MISSING_BASIC_DATA)
        elif element.scp.connected and not element.spec.controller:  # Eu.DK.537
            text = "booting cannot finish while the SCP is connected"
            element.diagnose("boot_waits_for_scp", text, "Eu.Gen.3346")
        else:
            if element.smi or element.baseline == 4:  # Baseline 3 asks for it only with an MDM.
                element.rule("Eu.Gen.3346", "the time is synchronised (simulated)")
            if element.smi:
                element.publish({"time_synchronised": True})
            element.est_machine.dispatch(Signal.BOOTED)

    def _overdue(self) -> None:
        """Report that booting takes too long. No row follows from that (E15)."""
        self._element.diagnose("boot_timeout", "booting has taken longer than Con_tmax_Booting", "Eu.Gen.158")
        self._element.publish({"boot_overdue": True})


class FieldElement(PdiEnd):
    """The element's end of a connection, as far as both baselines share it.

    It joins four parts, which all run on this node's queue: the EST machine (power, booting, fallback), the
    PDI secondary, the SMI if an MDM is used, and the behaviour of the element's kind. The machines know
    nothing of each other. This class passes the signals between them, and keeps the SCP in line with their
    states. It is the `Host` of its behaviour, and the `SmiHost` of its SMI.

    Telegrams, SCP events, timers and a tester's actions drive it.
    """

    is_primary = False
    est_chart: ClassVar[Chart]
    smi: "Smi | None" = None

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self.baseline = spec.baseline
        self.timers = spec.timers
        self.est = ""
        self.est_machine = HostedMachine(
            self,
            "est",
            self.est_chart,
            {"Con_MDM_Used": spec.maintenance is not None, **spec.timers},
            names=_EST_NAMES,
            on_signal=self._est_emitted,
            on_step=self._est_stepped,
        )
        self.own_data = OwnSafetyData(spec.css.hex())
        self._booting = Booting(self)
        self._sil_fulfilled = True
        self._is_power_cut = False
        self._reporting_status = False
        # The critical and the other failures of the element itself (None) and of its parts.
        self._failures: dict[str | None, tuple[list[str], list[str]]] = {}
        # By port: how many faults have cut its cable.
        self._cuts: Counter[str] = Counter()
        assert issubclass(spec.kind, Behaviour)
        self.behaviour = spec.kind(spec.settings, self)
        if spec.maintenance:
            self.smi = self.smi_class()(node=self, element=self)

    @classmethod
    @abstractmethod
    def smi_class(cls) -> "type[Smi]":
        """Return the baseline's SMI. It is imported late, since most stations use no MDM."""

    @classmethod
    def charts(cls, spec: ElementSpec) -> list[Chart]:
        """Return the tables of the PDI and the EST. The SMI's is imported late, and so left out."""
        return [*super().charts(spec), cls.est_chart]

    @classmethod
    def variables(cls, spec: ElementSpec, name: str) -> dict[str, ValueType]:
        own: dict[str, ValueType] = {}
        if name == spec.id:
            own |= {label: cls.est_chart.values(port) for port, label in _EST_NAMES.items()}
        if spec.maintenance and name == spec.id:
            own |= {**cls.smi_class().variables(), "time_synchronised": bool}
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

    def reached_by(self, action: str) -> Sequence[Self]:
        if action == "power_on" and self._is_power_cut:
            return [end for end in self.controller if end._is_power_cut]
        return self.controller if action in CONTROLLER_ACTIONS else (self,)

    @property
    def now(self) -> int:
        return self.context.agenda.now

    @property
    def is_reachable(self) -> bool:
        """Whether it has power, is not frozen, and has a cable in at least one port."""
        held = self.values[self.spec.id]
        is_unplugged = held.get("eth1") == held.get("eth2") == "down"
        return not (self.est == NO_OPERATING_VOLTAGE or self.scp.frozen or is_unplugged)

    def start(self) -> None:
        if self.smi:
            self.post(self.smi.start)
        self.post(self.est_machine.start)
        super().start()
        if self.spec.settings.powered:
            self.post(self.power_on)

    def report(self, name: str, part: str | None = None, /, **fields: Any) -> None:
        if self._reporting_status or (self.pdi == ESTABLISHED and self.est in WORKING_STATES):
            self.send(name, fields, part)
        elif self.est in WORKING_STATES:
            self.discard(name, f"not sent in {self.pdi}, and not queued", "ALL.04")

    def set_failures(
        self, *, critical: Iterable[str] = (), non_critical: Iterable[str] = (), part: str | None = None
    ) -> None:
        present = _failure_names(critical, part), _failure_names(non_critical, part)
        if present == self._failures.get(part, ([], [])):
            return
        self._failures[part] = present
        of_all = self._failures.values()
        self.publish(
            {
                CRITICAL_FAILURES: [name for names, _ in of_all for name in names],
                NON_CRITICAL_FAILURES: [name for _, names in of_all for name in names],
            }
        )

    def set_cable_cut(self, channel: int | None, *, is_cut: bool) -> None:
        """Show that a fault has cut the cable of a channel (from 1) or both cables, or that it has ended."""
        for number, port in enumerate(_PORTS, 1):
            if channel in (None, number):
                self._cuts[port] += 1 if is_cut else -1
        self.publish({CUT_CABLES: [port for port in _PORTS if self._cuts[port]]})

    def fail_safety(self) -> None:
        if self.est == BOOTING:
            self._booting.read_basic_data()  # This boot will not come to it, and the SDI needs its result.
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

    def raise_error(self, signal: Signal, cause: str) -> bool:
        is_taken = super().raise_error(signal, cause)
        if is_taken:
            self.publish({"pdi_error": cause})
        return is_taken

    def pdi_changed(self, before: str) -> None:
        if self.pdi == ESTABLISHED:
            self.publish_if_unusual("pdi_error", "none", usual="none")
        self.behaviour.pdi_changed()
        self._rewire_soon()

    def scp_terminated(self) -> None:
        super().scp_terminated()
        if self.est == BOOTING:
            self._booting.scp_terminated()

    def _est_emitted(self, signal: str, parameters: Parameters) -> None:
        if signal not in _TO_SMI:
            self.pdi_machine.post(signal)
        elif self.smi:
            self.smi.machine.post(signal)

    def smi_signal(self, signal: str) -> None:
        """Pass an output of the SMI machine to the EST."""
        if signal == Signal.MDM_TRIGGERED_RESET:
            self._sil_fulfilled = True
        self.est_machine.post(signal)

    def _est_stepped(self) -> None:
        before, self.est = self.est, self.est_machine.variables["d51"]
        if self.est == before:
            return
        self._booting.cancel()
        if self.est == BOOTING:
            self._booting.begin()
            if not self._sil_fulfilled:
                self.fail_safety()
        if self.smi and self.est in (NO_OPERATING_VOLTAGE, BOOTING):
            self.publish({"time_synchronised": False})
        self.behaviour.est_changed()
        self._rewire_soon()

    def _rewire_soon(self) -> None:
        # Queued, so that the secondary first sends what the EST's signals make it send (E20).
        self.post(self._rewire)

    def _rewire(self) -> None:
        """Bring the SCP and the SMI in line with the essential state, the PDI state and the cables.

        A shared SCP connection stays for as long as one element of the controller can use it (Eu.DK.537).
        """
        ends = self.controller
        self.scp.set_enabled(any(end.accepts_scp() for end in ends))
        self.apply_repairs()
        self.scp.muted = not any(end.is_reachable for end in ends) or any(end.has_crashed for end in ends)
        if all(end.est == NO_OPERATING_VOLTAGE for end in ends):
            self.scp.close()
        if self.smi and not self.is_reachable:
            self.smi.cut_off()

    def end_scp(self, erratum: str) -> None:
        is_needed = any(end.accepts_scp() for end in self.controller if end is not self)
        if self.scp.connected and self.spec.repairs(erratum) and not is_needed:
            self.rule(erratum, f"the SCP connection is ended in {self.est}")
            self.scp.close()

    @abstractmethod
    def accepts_scp(self) -> bool: ...

    @abstractmethod
    def apply_repairs(self) -> None:
        """Apply the baseline's repairs of errata, after a change of the essential state or PDI state."""

    @action(undo="power_on")
    def power_off(self) -> None:
        """Switch the operating voltage off."""
        self._sil_fulfilled, self._is_power_cut = True, False
        self.est_machine.post(Signal.POWER_OFF_DETECTED)

    @action(undo="power_on")
    def power_cut(self) -> None:
        """Lose the operating voltage so suddenly that the partner is told nothing."""
        had_power = self._is_power_cut or self.est != NO_OPERATING_VOLTAGE
        self.scp.muted = True
        self.power_off()
        self._is_power_cut = had_power

    @action(undo="thaw")
    def freeze(self) -> None:
        """Hang: no heartbeat, no timer, no reaction to anything."""
        self.scp.frozen = True
        self.set_frozen(True)

    @action()
    def thaw(self) -> None:
        """Go on after a freeze."""
        self.scp.frozen = False
        self.set_frozen(False)

    @action(undo="restore_boot_time")
    def slow_boot(self, boot_time: Duration = 150 * SECOND) -> None:
        """Let every further boot take this long."""
        self._booting.duration = boot_time

    @action()
    def restore_boot_time(self) -> None:
        """Go back to the configured boot time, also in a boot that is under way."""
        self._booting.restore_duration()

    @action()
    def power_on(self) -> None:
        """Switch the operating voltage on."""
        self._is_power_cut = False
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
        self._booting.basic_data_corrupted = True

    @action()
    def restore_basic_data(self) -> None:
        """Make the Basic Data valid again."""
        self._booting.basic_data_corrupted = False

    @action(undo="plug_in")
    def unplug(self, port: Port = "both") -> None:
        """Pull a network cable. With the stub, or with two RaSTA channels, either port is enough."""
        self._set_cables(port, "down")

    @action()
    def plug_in(self, port: Port = "both") -> None:
        """Put a network cable back."""
        self._set_cables(port, "up")

    def _set_cables(self, port: Port, state: str) -> None:
        for name in _PORTS:
            if port in (name, "both"):
                self.publish_if_unusual(name, state, usual="up")
        held = self.values[self.spec.id]
        self.scp.unplug(frozenset(n for n, name in enumerate(_PORTS) if held.get(name) == "down"))
        self._rewire_soon()

    @action(undo="cool_down")
    def overheat(self) -> None:
        """Exceed the temperature limit. Only the SDI tells (Eu.Gen.135)."""
        self.publish_if_unusual("overheated", True, usual=False)

    @action()
    def cool_down(self) -> None:
        """Return to a normal temperature."""
        self.publish_if_unusual("overheated", False, usual=False)
