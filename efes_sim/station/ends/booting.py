"""What a field element does in BOOTING (Eu.Gen.3346)."""

from typing import TYPE_CHECKING

from efes_protocol.signals import Signal
from efes_sim.station.config.basic_data import load_basic_data

if TYPE_CHECKING:
    from efes_sim.station.ends.field_element import FieldElement


class Booting:
    def __init__(self, element: "FieldElement") -> None:
        self.duration: int = element.spec.settings.boot_time
        self.basic_data_spoilt = False
        self._element = element
        self._timer = element.timer(self._finish)
        self._limit = element.timer(self._overdue)

    def begin(self) -> None:
        element = self._element
        element.note("boot_overdue", False, usual=False)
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
        """A run that must be repeatable keeps to what the file held when the station was read."""
        element = self._element
        data, path = element.spec.basic_data, element.spec.basic_data_file
        if data and path and not element.context.repeatable:
            first, data = data, load_basic_data(path)
            element.record("basic_data", data.model_dump(exclude_none=True))
            element.note("basic_identification", data.identification, usual=first.identification)
        verdict = data.verdict(element.spec.id) if data else "valid"
        if self.basic_data_spoilt:
            verdict = "unreadable"
        element.note("basic_data", verdict, usual="valid")
        return verdict == "valid"

    def _finish(self) -> None:
        element = self._element
        if not self.read_basic_data():
            element.est_machine.dispatch(Signal.INVALID_OR_MISSING_BASIC_DATA)
        elif element.scp.connected:
            text = "booting cannot finish while the SCP is connected"
            element.diagnose("boot_waits_for_scp", text, "Eu.Gen.3346")
        else:
            if element.smi or element.baseline == 4:  # Baseline 3 asks for it only with an MDM.
                element.rule("Eu.Gen.3346", "the time is synchronised (simulated)")
            if element.smi:
                element.publish({"time_synchronised": True})
            element.est_machine.dispatch(Signal.BOOTED)

    def _overdue(self) -> None:
        """No row follows from it (E15)."""
        self._element.diagnose("boot_timeout", "booting has taken longer than Con_tmax_Booting", "Eu.Gen.158")
        self._element.publish({"boot_overdue": True})
