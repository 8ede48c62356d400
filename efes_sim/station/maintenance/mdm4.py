"""The built-in MDM in Baseline 4, where it leads the update (Eu.Gen-SMI.44 to 50, 178, 180)."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_protocol.signals import Signal
from efes_sim.base.actions import action
from efes_sim.station.config.maintenance import Task
from efes_sim.station.maintenance.mdm import Mdm, Script
from efes_sim.station.maintenance.smi4 import BETWEEN_ITEMS, ESTABLISHED, UNREGISTERED, Smi4
from efes_sim.station.storage.items import OTHER_DATA
from efes_sim.station.storage.mdm_files import Offer

_UPDATING = (BETWEEN_ITEMS, "PRELOADING", "ACTIVATING")


class Mdm4(Mdm[Smi4]):
    # What the tester has asked for, in place of the station's task, until an update has seen it through.
    _order: Task | None = None
    _is_updating = False

    def _hear(self, flow: str) -> None:
        if flow == Signal.START_SMI_CONNECTION:
            self._begin(self._request(None))
        elif flow == Signal.INITIALISATION_DONE:
            self._begin(self._update(), is_update=True)

    def _begin(self, script: Script, *, is_update: bool = False) -> None:
        self._is_updating = is_update
        self._follow(script)

    def _is_needed_in(self, state: str) -> bool:
        return state in _UPDATING or not self._is_updating

    def _request(self, request: Callable[[], None] | None) -> Script:
        if self._smi.values["smi"] in UNREGISTERED:
            self._connect()
            yield self._settings.response_time
            self._smi.registrations_ready()
            yield self._settings.response_time
        if request:
            request()

    def _update(self) -> Script:
        order, may_activate = self._order, self._smi.est_state == "WAITING_FOR_DATA_UPDATE"
        task = order or self._settings.task
        self._read_folders()
        for item in self._smi.items:
            offer = self._outdated().get(item)
            is_sent = offer and self._smi.has_preloaded(item, offer.name, offer.checksum)
            if offer and task in ("load", "preload") and not is_sent:
                yield from self._preload(item, offer)
            is_wanted = task == "activate" or (task == "load" and offer is not None)
            if is_wanted and may_activate and self._preloaded(item):
                yield from self._activate(item)
        if self._order == order and (may_activate or order == "preload"):
            self._order = None
        self._smi.maintaining_finished()

    def _preloaded(self, item: str) -> str:
        return str(self._smi.values[f"{item}.preloaded_version"])

    def _preload(self, item: str, offer: Offer) -> Script:
        smi, pause = self._smi, self._settings.response_time
        smi.start_preload(item)
        yield pause
        smi.write_attributes(
            item, version=offer.name, is_safety_relevant=item != OTHER_DATA, checksum=offer.checksum
        )
        for step in self._send(item, offer):
            yield step
            if smi.values["smi"] != "PRELOADING":
                break
        yield pause

    def _send(self, item: str, offer: Offer) -> Script:
        is_whole = yield from self._transfer(offer.content, partial(self._smi.write, item))
        yield self._settings.response_time
        if is_whole:
            self._smi.finish_preload(item)
        else:
            self._smi.abort()

    def _activate(self, item: str) -> Script:
        self._smi.activate(item)
        yield self._settings.response_time
        if self._fault == "abort" and self._smi.values["smi"] == "ACTIVATING":
            self._smi.abort()
            yield self._settings.response_time
        while self._smi.values["smi"] == "ACTIVATING":
            yield None

    def changed(self, values: Mapping[str, Any]) -> None:
        super().changed(values)
        if self._is_stalling and values.get("smi") == BETWEEN_ITEMS:  # The element has stopped waiting.
            self._is_stalling = False
            self._pause.start(self._settings.response_time)

    def _ask(self, request: Callable[[], None] | None) -> None:
        if self._script and self._is_updating:
            self.record("discard", {"side": "mdm", "what": "request", "cause": "an update is running"})
        else:
            self._begin(self._request(request))

    def _give_order(self, task: Task) -> None:
        self._order = task
        if not (self._script and self._is_updating):
            self._begin(self._request(self._start_order))

    def _start_order(self) -> None:
        """What cannot start now waits for the element's next data update."""
        if self._smi.values["smi"] != ESTABLISHED:
            return
        if self._order == "preload":
            self._smi.start_async_preload()
        elif self._smi.est_state == "WAITING_FOR_PDI_OR_MAINTENANCE":
            self._smi.safe_maintenance()

    @action()
    def connect(self) -> None:
        """Open the SMI connection from the MDM's side."""
        self._ask(None)

    @action()
    def load(self) -> None:
        """Preload and activate what is out of date, as soon as the element allows."""
        self._give_order("load")

    @action()
    def preload(self) -> None:
        """Preload what is out of date, even during operation."""
        self._give_order("preload")

    @action()
    def activate(self) -> None:
        """Activate what has been preloaded, as soon as the element allows."""
        self._give_order("activate")

    @action()
    def safe_maintenance(self) -> None:
        """Start a data update on an element that waits for its interlocking."""
        self._ask(self._smi.safe_maintenance)

    @action()
    def request_reset(self) -> None:
        """Reset an element that is in FALLBACK_MODE."""
        self._ask(self._smi.request_reset)
