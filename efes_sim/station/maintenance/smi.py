"""An element's SMI: the one port through which any MDM reaches it, and what both baselines do behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, NoReturn, Protocol

from efes_protocol.statechart import Chart
from efes_protocol.statechart.hierarchy import is_final
from efes_sim.base.actions import ValueType
from efes_sim.base.files import Hex
from efes_sim.base.trace.data import ItemData, ItemEvent
from efes_sim.station.node import HostedMachine, Node, Parameters
from efes_sim.station.storage.items import (
    ITEM_LIMIT,
    ITEMS,
    MAX_ITEM_SIZE,
    OTHER_DATA,
    SAFETY_DATA,
    Item,
    Reason,
    RefusedError,
    Transfer,
)
from efes_sim.station.storage.safety_data import OwnSafetyData
from efes_sim.station.storage.store import Store

# Our names, for what the standard leaves to the transport.
CONNECT = "Connect"
DISCONNECT = "Disconnect"

_LONGEST_NAME = 255


class SmiHost(Protocol):
    """What an SMI needs from its field element, beyond what every node has."""

    est: str
    """The essential state."""
    pdi_machine: HostedMachine
    """It holds the CSS, which an installation changes."""
    own_data: OwnSafetyData

    @property
    def is_reachable(self) -> bool:
        """Whether an MDM can reach the element."""

    def smi_signal(self, signal: str) -> None:
        """Pass an output of the SMI machine to the EST."""


class SmiListener(Protocol):
    """The MDM's side of the port. It is called in the middle of a step, so it makes its requests later."""

    def flow(self, name: str, fields: Mapping[str, Any]) -> None:
        """Receive one of `flows_out`. Start_SMI_Connection asks for a connection; Disconnect ends one."""

    def changed(self, values: Mapping[str, Any]) -> None:
        """Receive the new values of some of the SMI's `variables`."""


class Smi(ABC):
    """The maintenance interface of one field element: its SMI machine, and the items that it holds.

    Three things drive it: an MDM's requests, the signals that the EST posts to `machine`, and its own timers.
    The machine runs on the element's `node`, so it shares that queue and stops when the element is frozen.

    The methods that are named after flows are the port for an MDM. Each checks the request, and then either
    posts it to the node or raises RefusedError. In real time, call them through the element's `inbox`: only
    there has a request had its effect before the next is checked.
    """

    chart: ClassVar[Chart]
    flows_in: ClassVar[tuple[str, ...]]
    flows_out: ClassVar[tuple[str, ...]]
    _published: ClassVar[Mapping[str, str]] = {}

    def __init__(self, node: Node, element: SmiHost) -> None:
        spec = node.spec
        assert spec.maintenance is not None
        self.items = ITEMS[spec.baseline]
        self.listener: SmiListener | None = None
        self.connected = False
        # The element's variables, for the MDM to read.
        self.values: Mapping[str, Any] = node.values[spec.id]
        self.machine = HostedMachine(
            node,
            "smi",
            self.chart,
            dict(spec.timers),
            names=self._published,
            on_signal=self._emitted,
            on_step=self._stepped,
        )
        self._node = node
        self._element = element
        self._settings = spec.maintenance.smi
        self._store = node.context.stores.get(spec.id) or Store()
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
        items = ITEMS[cls.chart.baseline]
        return {f"{item}.{name}": value for item in items for name, value in values.items()}

    # The port

    def connect(self) -> None:
        if self.connected:
            self._refuse(CONNECT, Reason.WRONG_STATE, "an MDM is already connected")
        if not self._element.is_reachable:
            self._refuse(CONNECT, Reason.NOT_CONNECTED, "the element has no power or no network")
        self._accept(CONNECT, {}, lambda: self._set_connected(True))

    def disconnect(self) -> None:
        """End the SMI connection, if there is one. This is never refused."""
        if self.connected:
            self._accept(DISCONNECT, {}, lambda: self._set_connected(False))

    # From the element

    def start(self) -> None:
        self._publish({"smi_connection": "disconnected"})
        self.publish_installed()
        self.machine.start()

    def cut_off(self) -> None:
        """End the SMI connection, because the element has lost its power or its network."""
        if self.connected:
            self._send(DISCONNECT, {})
            self._set_connected(False)

    def installed(self, name: str) -> Item:
        return self._store.installed(name, self._element.own_data.css)

    @property
    def has_replaced_safety_data(self) -> bool:
        return SAFETY_DATA in self._store.holdings.installed

    # For the baselines

    @abstractmethod
    def _emitted(self, signal: str, parameters: Parameters) -> None: ...

    @abstractmethod
    def _entered(self, state: str) -> None:
        """React to the machine having come to rest in another state."""

    def _stepped(self) -> None:
        before, self._state = self._state, self.machine.state
        if self._state != before:
            self._publish({"smi": self._state})
            self._entered(self._state)

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        self._publish({"smi_connection": "connected" if connected else "disconnected"})

    def _refuse(self, flow: str, reason: Reason, why: str) -> NoReturn:
        self._node.record(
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

    def _accept(
        self, flow: str, fields: Mapping[str, Any], effect: Callable[[], object] | None = None
    ) -> None:
        """Trace an accepted request and carry it out. Most are simply signals to the machine."""
        self._node.record("smi", {"direction": "to_element", "flow": str(flow), "fields": dict(fields)})
        self._node.post(effect or (lambda: self.machine.dispatch(flow, fields)))

    def _send(self, flow: str, fields: Mapping[str, Any]) -> None:
        self._node.record("smi", {"direction": "from_element", "flow": str(flow), "fields": dict(fields)})
        if self.listener and (flow == DISCONNECT or self._element.is_reachable):
            self.listener.flow(flow, fields)

    def _publish(self, values: Mapping[str, Any]) -> None:
        changes = {name: value for name, value in values.items() if self.values.get(name) != value}
        if self._node.publish(changes) and self.listener:
            self.listener.changed(changes)

    def _receive(self, flow: str, item: str, chunk: bytes) -> None:
        """Add a chunk to an item's transfer. Only the first is traced; the final check gives the size."""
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
            self._accept(flow, {"item": item})

    def _drop_transfers(self) -> None:
        while self._transfers:
            self._transfers.popitem()[1].discard()

    def _check(self, transfer: Transfer, requirement: str) -> bool:
        data = self._item_data("checked", transfer.name, transfer.item)
        data["size"] = transfer.size
        data["given"] = transfer.given_checksum
        data["valid"] = transfer.is_valid
        data["requirement"] = requirement
        self._node.record("item", data)
        return transfer.is_valid

    def _item_data(self, event: ItemEvent, name: str, item: Item) -> ItemData:
        """Return the keys that all `item` records have."""
        data: ItemData = {
            "event": event,
            "item": name,
            "version": item.version,
            "checksum": item.checksum,
            "est": self.values["est"],
            "est_substate": self.values.get("est_substate", ""),
            "baseline": self.chart.baseline,
        }
        if "est_substate" not in self.values:  # Baseline 3 has none.
            del data["est_substate"]
        return data

    def _stored(self, change: Callable[[], None]) -> bool:
        """Make a change to the store, and return whether it could be written."""
        try:
            change()
        except OSError as error:
            self._node.diagnose("storage_failed", f"cannot write to the state folder: {error.strerror}")
            return False
        return True

    def _announce_installed(self, names: Collection[str]) -> None:
        for name in names:
            data = self._item_data("installed", name, self.installed(name))
            data["css"] = self.installed(SAFETY_DATA).checksum
            self._node.record("item", data)
        self.publish_installed()

    def publish_installed(self) -> None:
        css, other = self.installed(SAFETY_DATA).checksum, self.installed(OTHER_DATA)
        self._element.pdi_machine.variables["Con_Checksum_Data"] = bytes.fromhex(css)
        revision = self._store.holdings.revision + self._element.own_data.changes
        values = {"css": css, "csns": other.checksum, "revision": revision}
        for name in self.items:
            item = self.installed(name)
            values |= {f"{name}.version": item.version, f"{name}.checksum": item.checksum}
        self._publish(values)
        self._node.publish_if_unusual("configured_identification", other.identification, usual="")

    def _installation_overdue(self, requirement: str) -> None:
        text = "the installation has taken longer than Con_tmax_DataInstallation"
        self._node.diagnose("installation_timeout", text, requirement)
        self._node.publish_if_unusual("installation_overdue", True, usual=False)

    def _installation_begins(self, items: Mapping[str, Item]) -> None:
        self._node.publish_if_unusual("installation_overdue", False, usual=False)
        for name, item in items.items():
            self._node.record("item", self._item_data("activating", name, item))
