"""One element's SMI as OPC UA sessions meet it. All of it runs on the simulation's thread."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any, NamedTuple

from asyncua.ua import StatusCodes

from efes_protocol.signals import Signal
from efes_sim.control.opcua import names
from efes_sim.control.opcua.status import StatusError
from efes_sim.station.maintenance.smi import Smi
from efes_sim.station.maintenance.smi3 import Announced, Smi3
from efes_sim.station.maintenance.smi4 import Smi4
from efes_sim.station.storage.items import OTHER_DATA, SAFETY_DATA

# The bits of the mode in FileType's Open.
_READ = 1
_WRITE = 2
_ERASE = 4
# The states in which an element asks for an MDM.
_ASKING = ("ESTABLISH_SMI_CONNECTION", "CHECKING_UP_TO_DATENESS")


class _OpenFile(NamedTuple):
    item: str
    handle: int


class Port:
    """Turns the calls of OPC UA sessions into requests on one SMI, and listens to that SMI as its MDM.

    The SMI connection belongs to the session that called RegistrationsReady. Others are locked out. A port
    that is not `is_open` only shows the values, because its element stays with the built-in MDM.
    """

    def __init__(self, smi: Smi, *, is_open: bool) -> None:
        self.smi = smi
        self._is_open = is_open
        self._owner: object = None
        self._initialisations = 0
        self._handles = count(1)
        self._file: _OpenFile | None = None
        self._size = 0
        self._attributes: dict[str, Any] = {}

    def flow(self, name: str, fields: Mapping[str, Any]) -> None:
        """Count Initialisation_Done. The other flows to the MDM show in the variables."""
        if name == Signal.INITIALISATION_DONE:
            self._initialisations += 1

    def changed(self, values: Mapping[str, Any]) -> None:
        if values.get("smi", "PRELOADING") != "PRELOADING":
            self._file, self._size, self._attributes = None, 0, {}
        if not self.smi.connected:
            self._owner = None

    @property
    def wants_connection(self) -> bool:
        return self._is_open and not self.smi.connected and self.smi.values.get("smi") in _ASKING

    def value(self, item: str, source: str) -> Any:
        if item:
            return self.smi.values[f"{item}.{source}"]
        return self._initialisations if source == names.INITIALISATIONS.source else self.smi.values[source]

    def file_value(self, item: str, source: str) -> Any:
        is_open = self._is_writing(item)
        size = self._size if is_open else 0
        return {"size": size, "open_count": int(is_open), "writable": self._is_open}[source]

    def attribute(self, item: str, source: str) -> Any:
        """What the MDM has written during the present preload."""
        return self._attributes.get(source) if self._is_writing(item) else None

    def write_attribute(self, session: object, item: str, source: str, value: Any) -> None:
        self._admit(session)
        assert isinstance(self.smi, Smi4)
        self.smi.write_attributes(item, **{source: value})
        self._attributes[source] = value

    def call(self, session: object, item: str, method: names.Method, arguments: list[Any]) -> Any:
        self._admit(session)
        smi = self.smi
        if method == names.REGISTRATIONS_READY:
            return self._register(session)
        if method == names.DISCONNECT:
            return smi.disconnect()
        if isinstance(smi, Smi3):
            return _requests3(smi)[method](*arguments)
        assert isinstance(smi, Smi4)
        if method in names.FILE_METHODS:
            return self._use_file(smi, item, method, arguments)
        return _requests4(smi, item)[method]()

    def release(self, session: object) -> None:
        if self._owner is session:
            self.smi.disconnect()

    def _admit(self, session: object) -> None:
        if not self._is_open:
            raise StatusError(StatusCodes.BadUserAccessDenied)
        if self._owner not in (None, session):
            raise StatusError(StatusCodes.BadLocked)

    def _register(self, session: object) -> None:
        self.smi.connect()
        self._owner = session
        if isinstance(self.smi, Smi4):
            self.smi.registrations_ready()

    def _is_writing(self, item: str) -> bool:
        return self._file is not None and self._file.item == item

    def _use_file(self, smi: Smi4, item: str, method: names.Method, arguments: list[Any]) -> int | None:
        if method == names.OPEN:
            return self._open(smi, item, *arguments)
        if self._file != (item, arguments[0]):
            raise StatusError(StatusCodes.BadInvalidArgument)
        if method == names.GET_POSITION:
            return self._size
        if method == names.WRITE:
            smi.write(item, arguments[1])
            self._size += len(arguments[1])
        elif method == names.CLOSE:
            smi.finish_preload(item)
        else:
            raise StatusError(StatusCodes.BadNotSupported)
        return None

    def _open(self, smi: Smi4, item: str, mode: int) -> int:
        if mode not in (_WRITE, _WRITE | _ERASE):
            is_reading = mode in (_READ, _READ | _WRITE)
            raise StatusError(StatusCodes.BadNotReadable if is_reading else StatusCodes.BadInvalidArgument)
        smi.start_preload(item)
        self._file = _OpenFile(item, next(self._handles))
        return self._file.handle


def _requests3(smi: Smi3) -> dict[names.Method, Callable[..., None]]:
    def announce(safety_name: str, css: bytes, other_name: str, csns: bytes) -> None:
        files = {SAFETY_DATA: Announced(safety_name, css), OTHER_DATA: Announced(other_name, csns)}
        smi.data_not_up_to_date({item: file for item, file in files.items() if any(file)})

    return {
        names.DATA_UP_TO_DATE: smi.data_up_to_date,
        names.DATA_NOT_UP_TO_DATE: announce,
        names.DATA: smi.data,
        names.TRANSMISSION_COMPLETE: smi.transmission_complete,
    }


def _requests4(smi: Smi4, item: str) -> dict[names.Method, Callable[[], None]]:
    return {
        names.SAFE_MAINTENANCE: smi.safe_maintenance,
        names.REQUEST_RESET: smi.request_reset,
        names.START_ASYNC_PRELOAD: smi.start_async_preload,
        names.MAINTAINING_FINISHED: smi.maintaining_finished,
        names.ABORT: smi.abort,
        names.ACTIVATE: lambda: smi.activate(item),
    }
