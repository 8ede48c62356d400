"""The built-in MDM of both baselines, as one element meets it: its files, its faults and its scripts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import partial
from typing import Annotated, Any, Generic, TypeAlias, TypeVar

from pydantic import AfterValidator

from efes_protocol.signals import Signal
from efes_protocol.units import SECOND
from efes_sim.base.actions import action
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.maintenance import MOST_RESTARTS, MdmFault, Task
from efes_sim.station.context import Context
from efes_sim.station.maintenance.smi import Smi
from efes_sim.station.maintenance.smi3 import Announced, Smi3
from efes_sim.station.maintenance.smi4 import BETWEEN_ITEMS, ESTABLISHED, UNREGISTERED, Smi4
from efes_sim.station.node import Node
from efes_sim.station.storage.items import OTHER_DATA, RefusedError
from efes_sim.station.storage.mdm_files import Offer, check_content, newest_offers, parse_name

SmiT = TypeVar("SmiT", bound=Smi)
# Yields how long to pause, or None to wait until the element's variables change.
Script: TypeAlias = Iterator[int | None]

_CHUNK = 64 * 1024
# The states of the Baseline 4 SMI in which an update is running.
_UPDATING = (BETWEEN_ITEMS, "PRELOADING", "ACTIVATING")


def _checked_file_name(name: str) -> str:
    parse_name(name)
    return name


class Mdm(Node, ABC, Generic[SmiT]):
    """The built-in MDM, as one element sees it.

    A flow from the element, or a tester's action, starts a script. A script is a generator that makes
    requests on the SMI's port and yields the pauses between them; a timer resumes it. Only one runs at a
    time. It is given up when the element refuses a request, or when the SMI reaches a state in which the
    script has no purpose.
    """

    def __init__(self, spec: ElementSpec, context: Context, smi: SmiT) -> None:
        super().__init__(spec, context)
        assert spec.maintenance is not None
        self._smi = smi
        self._settings = spec.maintenance.mdm
        self._files = dict(spec.maintenance.files)
        self._folders = spec.maintenance.folders
        self._offers = newest_offers(self._files)
        self._fault: MdmFault = self._settings.fault
        self._script: Script | None = None
        self._is_stalling = False
        self._pause = self.timer(self._advance)
        smi.listener = self

    def act(self, action: str, arguments: Mapping[str, Any]) -> None:
        self.record("action", {"side": "mdm", "action": action, "arguments": dict(arguments)})
        self.post(lambda: getattr(self, action)(**arguments))

    def flow(self, name: str, fields: Mapping[str, Any]) -> None:
        self.context.agenda.call_later(0, self.post, self._on_flow, name)

    def changed(self, values: Mapping[str, Any]) -> None:
        if "smi" in values and not self._is_needed_in(values["smi"]):
            self._script = None
        if self._script and not self._pause.running:
            self._pause.start(self._settings.response_time)

    @abstractmethod
    def _on_flow(self, flow: str) -> None: ...

    @abstractmethod
    def _is_needed_in(self, state: str) -> bool:
        """Whether a running script still has a purpose once the SMI has come into this state."""

    def _start_script(self, script: Script) -> None:
        self._script, self._is_stalling = script, False
        self._pause.start(self._settings.response_time)

    def _advance(self) -> None:
        if self._script is None or self._fault == "silent":
            self._script = None
            return
        try:
            pause = next(self._script)
        except (StopIteration, RefusedError):  # The element has traced its refusal.
            self._script, pause = None, None
        self._pause.cancel()
        if pause is not None:
            self._pause.start(pause)

    def _connect(self) -> None:
        if not self._smi.connected:
            self._smi.connect()

    def _read_folders(self) -> None:
        """Look for new files. A repeatable run keeps what the folders held when the station was read."""
        if self.context.repeatable:
            return
        try:
            self._folders, files = self._folders.read_again(self.spec.id, self._files)
        except (OSError, ValueError) as error:
            why = f"cannot read {error.filename}: {error.strerror}" if isinstance(error, OSError) else error
            self.diagnose("mdm_folder_unusable", f"the MDM keeps to the files that it had: {why}")
            return
        if names := sorted(name for name in files | self._files if files.get(name) != self._files.get(name)):
            self.diagnose("mdm_folder_changed", f"the MDM's folder has changed: {', '.join(names)}")
            self._files, self._offers = files, newest_offers(files)

    def _outdated(self) -> dict[str, Offer]:
        return {
            item: offer
            for item, offer in self._offers.items()
            if item in self._smi.items and offer.checksum.hex() != self._smi.values[f"{item}.checksum"]
        }

    def _transfer(self, content: bytes, write: Callable[[bytes], None]) -> Generator[int, None, bool]:
        """Send the content, and return whether all was sent. Each fault applies in the middle."""
        middle = len(content) // 2
        yield from self._stream(content, 0, middle, write)
        if self._fault == "slow":
            self._is_stalling = True
            yield self._settings.stall
            self._is_stalling = False
        if self._fault == "abort":
            return False
        if self._fault == "damage":
            write(bytes([content[middle] ^ 1]) if content else b"\0")
            middle += 1
        yield from self._stream(content, middle, len(content), write)
        return True

    def _stream(self, content: bytes, start: int, end: int, write: Callable[[bytes], None]) -> Iterator[int]:
        for offset in range(start, max(end, start + 1), _CHUNK):
            chunk = content[offset : min(offset + _CHUNK, end)]
            write(chunk)
            yield len(chunk) * 8 * SECOND // self._settings.bit_rate

    def _set_fault(self, fault: MdmFault) -> None:
        self._fault = fault
        if self._is_stalling and fault != "slow":
            self._pause.start(0)

    @action()
    def offer(self, name: Annotated[str, AfterValidator(_checked_file_name)], content: str) -> None:
        """Add a file with this text."""
        try:
            if (owner := parse_name(name).element) != self.spec.id:
                raise ValueError(f'it is for "{owner}"')
            check_content(name, content.encode())
        except ValueError as error:
            self.record("discard", {"side": "mdm", "what": name, "cause": str(error)})
            return
        self._files[name] = content.encode()
        self._offers = newest_offers(self._files)

    @action(undo="recover")
    def silent(self) -> None:
        """Neither connect nor answer."""
        self._set_fault("silent")

    @action(undo="recover")
    def slow(self) -> None:
        """Stall in the middle of each transfer."""
        self._set_fault("slow")

    @action(undo="recover")
    def abort(self) -> None:
        """Give up in the middle of each transfer."""
        self._set_fault("abort")

    @action(undo="recover")
    def damage(self) -> None:
        """Flip one bit in each transfer."""
        self._set_fault("damage")

    @action()
    def recover(self) -> None:
        """Work properly again."""
        self._set_fault("none")

    @action()
    def disconnect(self) -> None:
        """Close the SMI connection. The element's next request opens it again."""
        self._script = None
        self._smi.disconnect()


class Mdm3(Mdm[Smi3]):
    """The MDM of Baseline 3, which answers each Validate_Data with the files that are out of date."""

    def _on_flow(self, flow: str) -> None:
        if flow == Signal.VALIDATE_DATA:
            self._start_script(self._validate())

    def _is_needed_in(self, state: str) -> bool:
        return state in ("CHECKING_UP_TO_DATENESS", "WAITING_FOR_DATA", "RECEIVING_DATA")

    def _validate(self) -> Script:
        self._connect()
        self._read_folders()
        outdated = self._outdated()
        if not outdated:
            self._smi.data_up_to_date()
            return
        self._smi.data_not_up_to_date(
            {item: Announced(offer.name, offer.checksum) for item, offer in outdated.items()}
        )
        for item, offer in outdated.items():
            yield self._settings.response_time
            if not (yield from self._transfer(offer.content, partial(self._smi.data, item))):
                self._smi.disconnect()  # Baseline 3 has no flow for giving up.
                return
        yield self._settings.response_time
        self._smi.transmission_complete()


class Mdm4(Mdm[Smi4]):
    """The MDM of Baseline 4, which preloads and activates items as its task or a tester's order says."""

    # What the tester has asked for, in place of the station's task, until an update has seen it through.
    _order: Task | None = None
    _is_updating = False
    _is_sending = False

    def _on_flow(self, flow: str) -> None:
        if flow == Signal.START_SMI_CONNECTION:
            self._begin(self._request(None))
        elif flow == Signal.INITIALISATION_DONE:
            self._begin(self._update(), is_update=True)

    def _begin(self, script: Script, *, is_update: bool = False) -> None:
        self._is_updating, self._is_sending = is_update, False
        self._start_script(script)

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
        """Send an item. If the element's timer ends the transfer, start it again (Eu.Gen-SMI.165)."""
        for _ in range(1 + MOST_RESTARTS):
            if not (yield from self._try_preload(item, offer)):
                return

    def _try_preload(self, item: str, offer: Offer) -> Generator[int | None, None, bool]:
        """Return whether the transfer has timed out."""
        smi, pause = self._smi, self._settings.response_time
        smi.start_preload(item)
        yield pause
        smi.write_attributes(
            item, version=offer.name, is_safety_relevant=item != OTHER_DATA, checksum=offer.checksum
        )
        for step in self._send(item, offer):
            yield step
            if smi.values["smi"] != "PRELOADING":
                yield pause
                return True
        yield pause
        return False

    def _send(self, item: str, offer: Offer) -> Script:
        self._is_sending = True
        is_whole = yield from self._transfer(offer.content, partial(self._smi.write, item))
        self._is_sending = False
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
        if self._is_sending and values.get("smi") == BETWEEN_ITEMS:  # The element has stopped waiting.
            self._is_sending = self._is_stalling = False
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
        """Start the order if the element allows it. If not, it waits for the next data update."""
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
