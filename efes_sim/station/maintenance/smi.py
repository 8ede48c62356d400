"""An element's SMI: the one port through which any MDM reaches it, and what both baselines do behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Protocol

from efes_protocol.statechart import Chart
from efes_protocol.statechart.hierarchy import is_final
from efes_sim.base.actions import ValueType
from efes_sim.base.files import Hex
from efes_sim.station.node import HostedMachine, Parameters
from efes_sim.station.storage.items import (
    FIRST_VERSION,
    ITEM_LIMIT,
    ITEMS,
    MAX_ITEM_SIZE,
    OTHER_DATA,
    SAFETY_DATA,
    Item,
    Reason,
    RefusedError,
    Transfer,
    md5,
)
from efes_sim.station.storage.store import Store

if TYPE_CHECKING:
    from efes_sim.station.ends.field_element import FieldElement

# Our names, for what the standard leaves to the transport.
CONNECT = "Connect"
DISCONNECT = "Disconnect"

_LONGEST_NAME = 255


class SmiListener(Protocol):
    """The MDM's side of the port. It is called in the middle of a step, so it makes its requests later."""

    def flow(self, name: str, fields: Mapping[str, Any]) -> None:
        """One of `flows_out`. Start_SMI_Connection asks for a connection, and Disconnect ends one."""

    def changed(self, values: Mapping[str, Any]) -> None:
        """Some of `variables` have these new values."""


class Smi(ABC):
    """The methods that are named after flows are the port. Each takes effect at once, or raises RefusedError.

    Call them from the agenda, or live through `LiveRuntime.call`.
    """

    chart: ClassVar[Chart]
    flows_in: ClassVar[tuple[str, ...]]
    flows_out: ClassVar[tuple[str, ...]]
    _published: ClassVar[Mapping[str, str]] = {}

    def __init__(self, element: "FieldElement") -> None:
        spec = element.spec
        assert spec.maintenance is not None
        self.items = ITEMS[spec.baseline]
        self.listener: SmiListener | None = None
        self.connected = False
        # The element's variables, for the MDM to read.
        self.values: Mapping[str, Any] = element.values[spec.id]
        self.machine = HostedMachine(
            element,
            "smi",
            self.chart,
            dict(spec.timers),
            names=self._published,
            on_signal=self._emitted,
            on_step=self._stepped,
        )
        self._element = element
        self._settings = spec.maintenance.smi
        self._store = element.context.stores.get(spec.id) or Store()
        self._transfers: dict[str, Transfer] = {}
        self._state = ""

    @classmethod
    def variables(cls) -> dict[str, ValueType]:
        per_item = {"version": str, "checksum": Hex}
        return {
            "smi": tuple(name for name in cls.chart.hierarchy.leaves() if not is_final(name)),
            "smi_connection": ("connected", "disconnected"),
            "css": Hex,
            "csns": Hex,
            "revision": int,
        } | cls._for_each_item(per_item)

    @classmethod
    def _for_each_item(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {f"{item}.{name}": each for item in ITEMS[cls.chart.baseline] for name, each in values.items()}

    # The port

    def connect(self) -> None:
        if self.connected:
            self._refuse(CONNECT, Reason.WRONG_STATE, "an MDM is already connected")
        if not self._element.is_reachable:
            self._refuse(CONNECT, Reason.NOT_CONNECTED, "the element has no power or no network")
        self._take(CONNECT, {}, lambda: self._set_connected(True))

    def disconnect(self) -> None:
        """Never refused."""
        if self.connected:
            self._take(DISCONNECT, {}, lambda: self._set_connected(False))

    # From the element

    def start(self) -> None:
        self._publish({"smi_connection": "disconnected"})
        self._publish_installed()
        self.machine.start()

    def cut_off(self) -> None:
        """The element has lost its power or its network."""
        if self.connected:
            self._send(DISCONNECT, {})
            self._set_connected(False)

    def installed(self, name: str) -> Item:
        checksum = self._element.spec.css.hex() if name == SAFETY_DATA else md5(b"")
        return self._store.holdings.installed.get(name) or Item(FIRST_VERSION, checksum)

    # For the baselines

    @abstractmethod
    def _emitted(self, signal: str, parameters: Parameters) -> None: ...

    @abstractmethod
    def _entered(self, state: str) -> None:
        """The machine has come to rest in another state."""

    def _stepped(self) -> None:
        before, self._state = self._state, self.machine.state
        if self._state != before:
            self._publish({"smi": self._state})
            self._entered(self._state)

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        self._publish({"smi_connection": "connected" if connected else "disconnected"})

    def _refuse(self, flow: str, reason: Reason, why: str) -> NoReturn:
        self._element.record(
            "smi", {"direction": "to_element", "flow": flow, "refused": reason.value, "why": why}
        )
        raise RefusedError(reason, why)

    def _require(self, flow: str, *states: str) -> None:
        if not (self.connected and self._element.is_reachable):
            self._refuse(flow, Reason.NOT_CONNECTED, "there is no SMI connection")
        if self._state not in states:
            self._refuse(flow, Reason.WRONG_STATE, f"the SMI is in {self._state}, not {' or '.join(states)}")

    def _require_item(self, flow: str, item: str, among: Collection[str]) -> None:
        if item not in among:
            self._refuse(flow, Reason.BAD_ARGUMENT, f"the item must be {' or '.join(among)}")

    def _require_attributes(self, flow: str, version: str | None, checksum: bytes | None) -> None:
        if version is not None and not (0 < len(version) <= _LONGEST_NAME and version.isprintable()):
            self._refuse(flow, Reason.BAD_ARGUMENT, f"a name has 1 to {_LONGEST_NAME} printable characters")
        if checksum is not None and len(checksum) != 16:
            self._refuse(flow, Reason.BAD_ARGUMENT, f"a checksum is an MD5 of 16 bytes, not {len(checksum)}")

    def _take(self, flow: str, fields: Mapping[str, Any], effect: Callable[[], object] | None = None) -> None:
        """Trace an accepted request and carry it out. Most are simply signals to the machine."""
        self._element.record("smi", {"direction": "to_element", "flow": str(flow), "fields": dict(fields)})
        self._element.post(effect or (lambda: self.machine.dispatch(flow, fields)))

    def _send(self, flow: str, fields: Mapping[str, Any]) -> None:
        self._element.record("smi", {"direction": "from_element", "flow": str(flow), "fields": dict(fields)})
        if self.listener and (flow == DISCONNECT or self._element.is_reachable):
            self.listener.flow(flow, fields)

    def _publish(self, values: Mapping[str, Any]) -> None:
        changes = {name: value for name, value in values.items() if self.values.get(name) != value}
        if self._element.publish(changes) and self.listener:
            self.listener.changed(changes)

    def _receive(self, flow: str, item: str, chunk: bytes) -> None:
        """Only an item's first chunk is traced; its verdict gives the size."""
        self._require_item(flow, item, self._transfers)
        transfer = self._transfers[item]
        if transfer.size + len(chunk) > MAX_ITEM_SIZE:
            self._refuse(flow, Reason.TOO_LARGE, ITEM_LIMIT)
        is_first = not transfer.has_begun
        try:
            transfer.add(chunk)
        except OSError as error:
            self._refuse(flow, Reason.STORAGE_FAILED, f"cannot write to the state folder: {error.strerror}")
        if is_first:
            self._take(flow, {"item": item})

    def _drop_transfers(self) -> None:
        while self._transfers:
            self._transfers.popitem()[1].discard()

    def _check(self, transfer: Transfer, requirement: str) -> bool:
        verdict = {"size": transfer.size, "given": transfer.given_checksum, "valid": transfer.is_valid}
        self._record_item("checked", transfer.name, transfer.item, verdict | {"requirement": requirement})
        return transfer.is_valid

    def _record_item(self, event: str, name: str, item: Item, details: Mapping[str, Any]) -> None:
        about = {"event": event, "item": name, "version": item.version, "checksum": item.checksum}
        states = {label: self.values[label] for label in ("est", "est_substate") if label in self.values}
        self._element.record("item", {**about, **states, "baseline": self.chart.baseline, **details})

    def _stored(self, change: Callable[[], None]) -> bool:
        try:
            change()
        except OSError as error:
            self._element.diagnose("storage_failed", f"cannot write to the state folder: {error.strerror}")
            return False
        return True

    def _announce_installed(self, names: Collection[str]) -> None:
        for name in names:
            css = self.installed(SAFETY_DATA).checksum
            self._record_item("installed", name, self.installed(name), {"css": css})
        self._publish_installed()

    def _publish_installed(self) -> None:
        css, other = self.installed(SAFETY_DATA).checksum, self.installed(OTHER_DATA)
        self._element.pdi_machine.variables["Con_Checksum_Data"] = bytes.fromhex(css)
        values = {"css": css, "csns": other.checksum, "revision": self._store.holdings.revision}
        for name in self.items:
            item = self.installed(name)
            values |= {f"{name}.version": item.version, f"{name}.checksum": item.checksum}
        self._publish(values)
        self._element.publish_if_unusual("configured_identification", other.identification, usual="")

    def _installation_overdue(self, requirement: str) -> None:
        text = "the installation has taken longer than Con_tmax_DataInstallation"
        self._element.diagnose("installation_timeout", text, requirement)
        self._element.publish_if_unusual("installation_overdue", True, usual=False)

    def _installation_begins(self, items: Mapping[str, Item]) -> None:
        self._element.publish_if_unusual("installation_overdue", False, usual=False)
        for name, item in items.items():
            self._record_item("activating", name, item, {})
