"""The Baseline 3 SMI: the element asks whether its data is up to date, and installs all that it is sent."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from efes_protocol.baseline3.smi import CHART
from efes_protocol.signals import Signal
from efes_sim.base.actions import ValueType
from efes_sim.base.files import Duration
from efes_sim.station.maintenance.smi import CONNECT, DISCONNECT, Smi, SmiHost
from efes_sim.station.node import Node, Parameters
from efes_sim.station.storage.items import Reason

_HOLDING_TRANSFERS = ("WAITING_FOR_DATA", "RECEIVING_DATA", "CHECKING_DATA", "INSTALLING_DATA")


class Announced(NamedTuple):
    """A file that the MDM is going to send: its PR_Name, and its CSS or CSNS."""

    name: str
    checksum: bytes


class Smi3(Smi):
    """The SMI of Baseline 3. The element starts each update, and the MDM only answers."""

    chart = CHART
    flows_in = (
        CONNECT,
        DISCONNECT,
        Signal.DATA_UP_TO_DATE,
        Signal.DATA_NOT_UP_TO_DATE,
        Signal.DATA,
        Signal.TRANSMISSION_COMPLETE,
    )
    flows_out = (
        Signal.START_SMI_CONNECTION,
        DISCONNECT,
        Signal.VALIDATE_DATA,
        Signal.READY_FOR_UPDATE_OF_DATA,
    )
    _published: ClassVar[Mapping[str, str]] = {"Mem_t_Ini_Delay": "ini_delay"}

    def __init__(self, node: Node, element: SmiHost) -> None:
        super().__init__(node, element)
        self._checking = node.timer(self._finish_checking)
        self._installing = node.timer(self._finish_installing)
        self._installation_limit = node.timer(lambda: self._installation_overdue("Eu.Gen.159"))

    @classmethod
    def variables(cls) -> dict[str, ValueType]:
        status = cls._for_each_item({"status": ("unknown", "up_to_date", "not_up_to_date")})
        return super().variables() | {"ini_delay": Duration} | status

    # The port

    def data_up_to_date(self) -> None:
        self._require(Signal.DATA_UP_TO_DATE, "CHECKING_UP_TO_DATENESS")
        self._accept(Signal.DATA_UP_TO_DATE, {}, lambda: self._take_verdict(Signal.DATA_UP_TO_DATE, {}))

    def data_not_up_to_date(self, files: Mapping[str, Announced]) -> None:
        """Announce an update. `files` has an entry for each item that is out of date."""
        flow = Signal.DATA_NOT_UP_TO_DATE
        self._require(flow, "CHECKING_UP_TO_DATENESS")
        if not files:
            self._refuse(flow, Reason.BAD_ARGUMENT, "it names no file")
        for item, file in files.items():
            self._require_item(flow, item, self.items)
            self._require_attributes(flow, file.name, file.checksum)
        names = {item: file.name for item, file in files.items()}
        self._accept(flow, names, lambda: self._take_verdict(flow, files))

    def data(self, item: str, chunk: bytes) -> None:
        self._require(Signal.DATA, "WAITING_FOR_DATA", "RECEIVING_DATA")
        self._receive(Signal.DATA, item, chunk)

    def transmission_complete(self) -> None:
        self._require(Signal.TRANSMISSION_COMPLETE, "RECEIVING_DATA")
        self._accept(Signal.TRANSMISSION_COMPLETE, {})

    # Behind the port

    def start(self) -> None:
        self._publish(self._for_each_item({"status": "unknown"}))
        super().start()

    def _take_verdict(self, signal: Signal, files: Mapping[str, Announced]) -> None:
        for item, file in files.items():
            self._transfers[item] = transfer = self._store.begin(item)
            transfer.version, transfer.given_checksum = file.name, file.checksum.hex()
        self._publish(
            {f"{item}.status": "not_up_to_date" if item in files else "up_to_date" for item in self.items}
        )
        self.machine.dispatch(signal)

    def _emitted(self, signal: str, parameters: Parameters) -> None:
        if signal == Signal.VALIDATE_DATA:
            if not self.connected:
                self._send(Signal.START_SMI_CONNECTION, {})
            self._publish(self._for_each_item({"status": "unknown"}))
            checksums = {"css": self.values["css"], "csns": self.values["csns"]}
            self._send(signal, {"id": self._node.spec.id, **checksums})
        elif signal == Signal.READY_FOR_UPDATE_OF_DATA:
            self._send(signal, {item: transfer.version for item, transfer in self._transfers.items()})
        else:
            self._element.smi_signal(signal)

    def _entered(self, state: str) -> None:
        for timer in (self._checking, self._installing, self._installation_limit):
            timer.cancel()
        if state not in _HOLDING_TRANSFERS:
            self._drop_transfers()
        elif state == "CHECKING_DATA":
            self._checking.start(self._settings.check_time)
        elif state == "INSTALLING_DATA":
            self._installation_begins({name: transfer.item for name, transfer in self._transfers.items()})
            self._installing.start(self._settings.install_time)
            self._installation_limit.start(self._node.spec.timers["Con_tmax_DataInstallation"])

    def _finish_checking(self) -> None:
        verdicts = [self._check(transfer, "Eu.Gen.3927") for transfer in self._transfers.values()]
        self.machine.dispatch(Signal.DATA_VALID if all(verdicts) else Signal.DATA_INVALID)

    def _finish_installing(self) -> None:
        """Install the items. No row leaves INSTALLING_DATA on a failure: it then takes a reset (E15)."""
        if self._stored(lambda: self._store.install(self._transfers.values(), self._element.own_data.css)):
            self._announce_installed(self._transfers)
            self.machine.dispatch(Signal.DATA_INSTALLATION_SUCCESSFULLY)
