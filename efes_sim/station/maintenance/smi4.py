"""The Baseline 4 SMI: the MDM preloads and activates one item at a time (Eu.Doc.120)."""

from typing import Any

from efes_protocol.baseline4.smi import CHART
from efes_protocol.signals import Signal
from efes_sim.base.actions import ValueType
from efes_sim.station.maintenance.smi import CONNECT, DISCONNECT, Smi, SmiHost
from efes_sim.station.node import Node, Parameters
from efes_sim.station.storage.items import FIRMWARE, OTHER_DATA, SAFETY_DATA, Reason

# Steps of the sequence diagrams that have no port in the machine.
WRITE_ATTRIBUTES = "Write_item_i_attributes"
WRITE_FILE = "Write_preload_file"

ESTABLISHED = "SMI_CONNECTION_ESTABLISHED"
BETWEEN_ITEMS = "MDM_INTERACTION_FOR_ITEM_i"
UNREGISTERED = ("NO_SMI_CONNECTION", "ESTABLISH_SMI_CONNECTION")
PRELOAD_STATES = ("NotYetPreloadable", "ReadyForPreload", "Preloading", "PreloadingAborted")
ACTIVATION_STATES = ("NotYetActivatable", "ReadyForActivation", "Activating", "ActivationAborted")

_ITEM_STATES: dict[str, str] = {Signal.PRELOAD_STATE: "preload", Signal.ACTIVATION_STATE: "activation"}
# Firmware may be either.
_SAFETY_RELEVANCE = {SAFETY_DATA: (True,), OTHER_DATA: (False,), FIRMWARE: (True, False)}


class Smi4(Smi):
    """The SMI of Baseline 4. The MDM leads the update, and may preload while the element operates."""

    chart = CHART
    flows_in = (
        CONNECT,
        DISCONNECT,
        Signal.REGISTRATIONS_READY,
        Signal.MDM_SAFE_MAINTENANCE,
        Signal.MDM_REQUEST_RESET,
        Signal.START_ASYNC_PRELOAD,
        Signal.PRELOAD_ITEM_I_STARTED,
        WRITE_ATTRIBUTES,
        WRITE_FILE,
        Signal.PRELOAD_ITEM_I_FINISHED,
        Signal.ACTIVATING_ITEM_I,
        Signal.UPDATE_PROCESS_ABORTED,
        Signal.MAINTAINING_FINISHED,
    )
    flows_out = (Signal.START_SMI_CONNECTION, DISCONNECT, Signal.INITIALISATION_DONE)

    def __init__(self, node: Node, element: SmiHost) -> None:
        super().__init__(node, element)
        self._installing = node.timer(self._finish_activation)

    @classmethod
    def variables(cls) -> dict[str, ValueType]:
        per_item = {"preload": PRELOAD_STATES, "activation": ACTIVATION_STATES, "preloaded_version": str}
        operation = {"operation_state": ("NotMaintenance", "Maintenance")}
        return super().variables() | operation | cls._for_each_item(per_item)

    @property
    def est_state(self) -> str:
        """The essential state, or its substate while the element is INITIALISING (E19)."""
        est = self._element.est
        return str(self.values["est_substate"]) if est == "INITIALISING" else est

    def has_preloaded(self, item: str, version: str, checksum: bytes) -> bool:
        held = self._store.holdings.preloaded.get(item)
        return held is not None and (held.version, held.checksum) == (version, checksum.hex())

    # The port

    def registrations_ready(self) -> None:
        self._signal(Signal.REGISTRATIONS_READY, *UNREGISTERED)

    def safe_maintenance(self) -> None:
        self._require(Signal.MDM_SAFE_MAINTENANCE, ESTABLISHED)
        self._require_est(Signal.MDM_SAFE_MAINTENANCE, "WAITING_FOR_PDI_OR_MAINTENANCE")
        self._accept(Signal.MDM_SAFE_MAINTENANCE, {})

    def request_reset(self) -> None:
        self._require(Signal.MDM_REQUEST_RESET, ESTABLISHED)
        self._require_est(Signal.MDM_REQUEST_RESET, "FALLBACK_MODE")
        self._accept(Signal.MDM_REQUEST_RESET, {})

    def start_async_preload(self) -> None:
        self._signal(Signal.START_ASYNC_PRELOAD, ESTABLISHED)

    def start_preload(self, item: str) -> None:
        flow = Signal.PRELOAD_ITEM_I_STARTED
        self._require(flow, BETWEEN_ITEMS)
        self._require_item(flow, item, self.items)
        if not self._stored(lambda: self._store.forget_preloaded(item)):
            self._refuse(flow, Reason.STORAGE_FAILED, "cannot write to the state folder")
        self._accept(flow, {"item": item})

    def write_attributes(
        self,
        item: str,
        *,
        version: str | None = None,
        is_safety_relevant: bool | None = None,
        checksum: bytes | None = None,
    ) -> None:
        """Set any of ConfigurationItemId, which becomes the version, IsSafetyRelevant and ChecksumValue."""
        self._require(WRITE_ATTRIBUTES, "PRELOADING")
        self._require_item(WRITE_ATTRIBUTES, item, self._transfers)
        self._require_attributes(WRITE_ATTRIBUTES, version, checksum)
        if is_safety_relevant is not None and is_safety_relevant not in _SAFETY_RELEVANCE[item]:
            why = f"{item} is {'not ' if is_safety_relevant else ''}safety-relevant"
            self._refuse(WRITE_ATTRIBUTES, Reason.BAD_ARGUMENT, why)
        transfer, digits = self._transfers[item], checksum.hex() if checksum else None
        transfer.version = version or transfer.version
        transfer.given_checksum = digits or transfer.given_checksum
        given = {
            "item": item,
            "version": version,
            "is_safety_relevant": is_safety_relevant,
            "checksum": digits,
        }
        self._accept(WRITE_ATTRIBUTES, {name: value for name, value in given.items() if value is not None})

    def write(self, item: str, chunk: bytes) -> None:
        self._require(WRITE_FILE, "PRELOADING")
        self._receive(WRITE_FILE, item, chunk)

    def finish_preload(self, item: str) -> None:
        """End an item's transfer. A wrong checksum is not refused, but ends in PreloadingAborted (E27)."""
        flow = Signal.PRELOAD_ITEM_I_FINISHED
        self._require(flow, "PRELOADING")
        self._require_item(flow, item, self._transfers)
        self._accept(flow, {"item": item}, lambda: self._finish_preload(item))

    def activate(self, item: str) -> None:
        flow = Signal.ACTIVATING_ITEM_I
        self._require(flow, BETWEEN_ITEMS)
        self._require_item(flow, item, self.items)
        self._require_est(flow, "WAITING_FOR_DATA_UPDATE")
        if item not in self._store.holdings.preloaded:
            self._refuse(flow, Reason.WRONG_STATE, f"{item} has not been preloaded")
        checked = {"item": item, "activation_ready": True, "est_waiting": True}
        self._accept(flow, {"item": item}, lambda: self.machine.dispatch(flow, checked))

    def abort(self) -> None:
        """Abort the work on an item. Between items, `maintaining_finished` ends the update (E30)."""
        self._signal(Signal.UPDATE_PROCESS_ABORTED, "PRELOADING", "ACTIVATING")

    def maintaining_finished(self) -> None:
        self._signal(Signal.MAINTAINING_FINISHED, BETWEEN_ITEMS)

    # Behind the port

    def start(self) -> None:
        self._publish_items("NotYetPreloadable")  # E29
        super().start()

    def cut_off(self) -> None:
        super().cut_off()
        if self._element.est == "NO_OPERATING_VOLTAGE":
            self._node.post(self._lose_power)

    def _lose_power(self) -> None:
        if self._state != "NO_SMI_CONNECTION":
            self._node.rule("E23", "the smi machine restarts without power")
            self.machine.start()
        self._publish_items("NotYetPreloadable")

    def _signal(self, flow: Signal, *states: str) -> None:
        self._require(flow, *states)
        self._accept(flow, {})

    def _require_est(self, flow: str, state: str) -> None:
        if self.est_state != state:
            self._refuse(flow, Reason.WRONG_STATE, f"the element is in {self.est_state}, not {state}")

    def _set_connected(self, connected: bool) -> None:
        super()._set_connected(connected)
        if not connected:
            self.machine.post(Signal.SMI_CONNECTION_CLOSED)

    def _emitted(self, signal: str, parameters: Parameters) -> None:
        if signal in _ITEM_STATES:
            self._publish({f"{parameters['item']}.{_ITEM_STATES[signal]}": parameters["state"]})
        elif signal == Signal.OPERATION_STATE:
            self._publish({"operation_state": parameters["state"]})
        elif signal == Signal.INITIALISE_ALL_ITEMS:
            self._publish_items("ReadyForPreload")
        elif signal == Signal.INSTALLATION_TIME_EXCEEDED:
            self._installation_overdue("Eu.Gen-SMI.164")
        elif signal in self.flows_out:
            self._send(signal, {})
        else:
            self._element.smi_signal(signal)

    def _publish_items(self, preload_state: str) -> None:
        values = self._for_each_item({"preload": preload_state})
        for item in self.items:
            values |= self._readiness(item)
        self._publish(values)

    def _readiness(self, item: str) -> dict[str, Any]:
        """Return an item's variables for D22. It is ready as long as a valid preload is kept (E27)."""
        preloaded = self._store.holdings.preloaded.get(item)
        return {
            f"{item}.activation": "ReadyForActivation" if preloaded else "NotYetActivatable",
            f"{item}.preloaded_version": preloaded.version if preloaded else "",
        }

    def _entered(self, state: str) -> None:
        self._drop_transfers()
        self._installing.cancel()
        item = self.machine.variables.get("Current_item", "")
        if state == "PRELOADING":
            self._transfers[item] = self._store.begin(item)
            self._publish(self._readiness(item))
        elif state == "ACTIVATING":
            self._installation_begins({item: self._store.holdings.preloaded[item]})
            self._installing.start(self._settings.install_time)

    def _finish_preload(self, item: str) -> None:
        transfer = self._transfers[item]
        is_kept = self._check(transfer, "Eu.Gen-SMI.182") and self._stored(
            lambda: self._store.preload(transfer)
        )
        if is_kept:
            self._publish({f"{item}.preloaded_version": transfer.item.version})
        self.machine.dispatch(Signal.PRELOAD_ITEM_I_FINISHED, {"item": item, "checksum_valid": is_kept})

    def _finish_activation(self) -> None:
        """Install the item. If it cannot be stored, Con_tmax_DataInstallation ends the activation."""
        item = self.machine.variables["Current_item"]
        if self._stored(lambda: self._store.activate(item, self._element.own_data.css)):
            self._announce_installed((item,))
            self._publish({f"{item}.preloaded_version": ""})
            outcome = {"item": item, "reboot_necessary": item in self._settings.reboot_after}
            self.machine.dispatch(Signal.DATA_INSTALLATION_ITEM_I_FINISHED, outcome)
