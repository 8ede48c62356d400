"""The MDM's part in the SMI of both baselines, over OPC UA, and the files that it offers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from efes_sim.base.files import InputError
from efes_sim.control.opcua import names
from efes_sim.control.opcua.client.remote import Remote
from efes_sim.control.opcua.names import SMI
from efes_sim.station.maintenance.smi4 import BETWEEN_ITEMS, ESTABLISHED
from efes_sim.station.storage.items import ITEM_LIMIT, ITEMS, MAX_ITEM_SIZE, OTHER_DATA, md5
from efes_sim.station.storage.mdm_files import (
    CHECKSUM_TYPES,
    FileName,
    Offer,
    named_files,
    newest_offers,
    parse_name,
)

_STATE = f"{SMI}/{names.SMI_STATE.name}"
_UPDATING = "InitialisingWaitingForDataUpdate"
_RELEASED = "InitialisingWaitingForPdiOrMaintenance"
_FALLBACK = "FallbackMode"
_CHECKING = "CHECKING_UP_TO_DATENESS"
_ITEM_NAMES = ", ".join(ITEMS[4])
_PIECE_SIZE = 256 * 1024


@dataclass
class Maintainer:
    """Acts as the MDM of one element on an OPC UA server.

    Each public method is one command of `efes-sim mdm`. It calls the SMI's methods in the order of the
    element's baseline, polls the element's state between them, and raises InputError if it cannot go on.
    """

    element: Remote
    wait_seconds: float
    report: Callable[[str], None]
    # Cuts an item's content into the pieces to send, and can so show the progress.
    pieces: Callable[[str, bytes], Iterable[bytes]]

    def __post_init__(self) -> None:
        if not self.element.has(_STATE):
            raise InputError(f"{self.element.name} has no SMI: give it mdm_used: true in the station")
        self._baseline = 4 if self.element.has(f"{SMI}/{names.SAFE_MAINTENANCE.name}") else 3

    async def load(self, offers: Mapping[str, Offer], *, activates: bool) -> None:
        if not activates or offers.keys() - ITEMS[3]:
            self._require_baseline4("firmware" if activates else "preload")
        await self._call(names.REGISTRATIONS_READY)
        outdated = {}
        for item, offer in offers.items():
            if await self._of(item, names.CURRENT_CHECKSUM) == offer.checksum.hex():
                self.report(f"{item} is up to date")
            else:
                outdated[item] = offer
        if self._baseline == 3:
            await self._load3(outdated)
        elif outdated:
            await self._load4(outdated, activates)

    async def activate(self) -> None:
        self._require_baseline4("preload")
        items = [item for item in ITEMS[4] if await self._of(item, names.PRELOADED_VERSION)]
        if not items:
            raise InputError(f"{self.element.name} has nothing preloaded. Use: efes-sim mdm load")
        await self._call(names.REGISTRATIONS_READY)
        await self._activate_all(items)

    async def maintain(self) -> None:
        self._require_baseline4("safe maintenance")
        await self._call(names.REGISTRATIONS_READY)
        await self._begin_maintenance()
        self.report("in maintenance, until Con_tmax_Response_MDM or Ctrl-C")
        await self.element.until(_STATE, lambda state: state != BETWEEN_ITEMS, float("inf"), "")
        self.report("maintenance has ended")

    async def reset(self) -> None:
        self._require_baseline4("remote reset")
        if (status := await self.element.get(names.OPERATION_STATUS)) != _FALLBACK:
            raise InputError(f"{self.element.name} is {status}, and takes a reset only in {_FALLBACK}")
        await self._call(names.REGISTRATIONS_READY)
        if await self.element.get(_STATE) == BETWEEN_ITEMS:  # It was still asking for an update (E30).
            await self._call(names.MAINTAINING_FINISHED)
        await self._call(names.REQUEST_RESET)
        self.report("reset")

    def _require_baseline4(self, feature: str) -> None:
        if self._baseline != 4:
            raise InputError(f"{self.element.name} follows Baseline 3, which has no {feature}")

    async def _call(self, method: names.Method, *arguments: object) -> None:
        await self.element.call(SMI, method, *arguments)

    async def _of(self, item: str, variable: names.Variable) -> str:
        return str(await self.element.get(f"{SMI}/{item}/{variable.name}"))

    async def _await(self, path: str, what: str, *values: str) -> str:
        return str(await self.element.until(path, values.__contains__, self.wait_seconds, what))

    # Baseline 3

    async def _load3(self, offers: Mapping[str, Offer]) -> None:
        if offers:
            if await self.element.get(_STATE) != _CHECKING:
                self.report(
                    "waiting until it asks for data, as it does after a boot or a lost PDI connection"
                )
            await self._await(_STATE, "to ask for data", _CHECKING)
            await self._send3(offers)
            await self._await(_STATE, "to restart", _CHECKING)
        if await self.element.get(_STATE) == _CHECKING:
            await self._call(names.DATA_UP_TO_DATE)

    async def _send3(self, offers: Mapping[str, Offer]) -> None:
        files = [offers.get(item, Offer("", b"", b"")) for item in ITEMS[3]]
        await self._call(
            names.DATA_NOT_UP_TO_DATE, *(part for file in files for part in (file.name, file.checksum))
        )
        for item, offer in offers.items():
            for piece in self.pieces(item, offer.content):
                await self._call(names.DATA, item, piece)
        await self._call(names.TRANSMISSION_COMPLETE)
        await self._await(_STATE, "to install", "IDLE", "DELAY_TIME_EXPIRING", _CHECKING)
        for item, offer in offers.items():
            if await self._of(item, names.CURRENT_CHECKSUM) != offer.checksum.hex():
                raise InputError(f"{self.element.name} has installed nothing: check the checksum files")
            self.report(f"{item} is now {offer.name}")

    # Baseline 4

    async def _load4(self, offers: Mapping[str, Offer], activates: bool) -> None:
        """Preload first and activate last, so that the element stays available for as long as it can."""
        await self.element.until(
            names.OPERATION_STATUS, lambda now: now != "Booting", self.wait_seconds, "to boot"
        )
        if await self.element.get(_STATE) == ESTABLISHED:
            await self._call(names.START_ASYNC_PRELOAD)
        for item, offer in offers.items():
            await self._preload(item, offer)
        if not activates or await self.element.get(names.OPERATION_STATUS) != _UPDATING:
            await self._call(names.MAINTAINING_FINISHED)
        if activates:
            await self._activate_all(offers)

    async def _preload(self, item: str, offer: Offer) -> None:
        element, node = self.element, f"{SMI}/{item}"
        file = f"{node}/{names.PRELOAD_FILE}"
        handle = await element.call(file, names.OPEN, names.WRITE_AND_ERASE)
        await element.write(node, names.ITEM_ID, offer.name)
        await element.write(node, names.IS_SAFETY_RELEVANT, item != OTHER_DATA)
        await element.write(node, names.CHECKSUM_VALUE, offer.checksum)
        for piece in self.pieces(item, offer.content):
            await element.call(file, names.WRITE, handle, piece)
        await element.call(file, names.CLOSE, handle)
        if await self._of(item, names.ACTIVATION_STATE) != "ReadyForActivation":
            raise InputError(
                f"{element.name} rejects {offer.name}: its checksum is wrong, or it cannot be stored"
            )
        self.report(f"{item} is preloaded")

    async def _begin_maintenance(self) -> None:
        path, ready = names.OPERATION_STATUS, (_UPDATING, _RELEASED, _FALLBACK)
        if await self.element.get(path) not in (*ready, "Booting"):
            self.report("waiting for the interlocking to release it for maintenance")
        status = await self._await(path, "to be released for maintenance", *ready)
        if status == _FALLBACK:
            raise InputError(f"{self.element.name} is in {_FALLBACK}. Use: efes-sim mdm reset")
        if status == _RELEASED:
            await self._call(names.SAFE_MAINTENANCE)

    async def _activate_all(self, items: Iterable[str]) -> None:
        """Activate the items in turn. One may reboot the element, which then starts a new update (E28)."""
        for item in items:
            await self._begin_maintenance()
            await self.element.call(f"{SMI}/{item}", names.ACTIVATE)
            await self._await(_STATE, "to activate", BETWEEN_ITEMS, ESTABLISHED, "NO_SMI_CONNECTION")
            if await self._of(item, names.PRELOADED_VERSION):
                raise InputError(f"{self.element.name} has aborted the activation of {item}")
            self.report(f"{item} is now {await self._of(item, names.CURRENT_VERSION)}")
        await self._begin_maintenance()
        await self._call(names.MAINTAINING_FINISHED)


def pieces_of(content: bytes) -> Iterator[bytes]:
    """Cut an item into pieces that fit a request. An empty item is one empty piece."""
    for start in range(0, len(content) or 1, _PIECE_SIZE):
        yield content[start : start + _PIECE_SIZE]


def read_offers(
    path: Path, element: str, item: str | None, warn: Callable[[str], object]
) -> dict[str, Offer]:
    """Return the files to offer, by item.

    Without `item`, the files' names say which item each is, and a checksum file beside a file counts.
    """
    path.stat()
    if item is not None:
        if item not in ITEMS[4]:
            raise InputError(f'there is no item "{item}". Choose from: {_ITEM_NAMES}.')
        content = _read(path)
        return {item: Offer(path.name, content, bytes.fromhex(md5(content)))}
    try:
        offers = newest_offers({file.name: _read(file) for file in _files(path, element, warn)})
    except ValueError as error:
        raise InputError(str(error)) from None
    if not offers:
        way_out = f"Name files like {element}_SRD_20260131_1200, or give one file and --item ({_ITEM_NAMES})."
        raise InputError(f"{path} has no data for {element}. {way_out}")
    return offers


def _files(path: Path, element: str, warn: Callable[[str], object]) -> list[Path]:
    if path.is_dir():
        return [file for file in named_files(path, warn) if _name(file).element == element]
    own = _name(path)
    checksum = own._replace(type=CHECKSUM_TYPES.get(own.type, ""))
    beside = [file for file in path.parent.iterdir() if _name(file) == checksum]
    return [path, *beside] if own.element == element else []


def _name(path: Path) -> FileName:
    with suppress(ValueError):
        return parse_name(path.name)
    return FileName("", "", "")


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    if path.stat().st_size > MAX_ITEM_SIZE:
        raise InputError(f"{path} is too large: {ITEM_LIMIT}")
    return path.read_bytes()
