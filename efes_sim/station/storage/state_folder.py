"""Stores that outlast the process.

Contents are written first, under names made from their checksums. Replacing the manifest then makes the
change, so a kill leaves the old data or the new. No path holds anything that an MDM has sent.
"""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from efes_sim.base.files import InputError, Problem
from efes_sim.base.locking import locked
from efes_sim.station.storage.items import ITEMS, Item, Transfer, md5_of_file
from efes_sim.station.storage.store import Holdings, Store

FORMAT = 1

_LOCK = "lock"
_MANIFEST = "state.json"
_OWN_FILE = re.compile(rf"({'|'.join(ITEMS[4])})-([0-9a-f]{{32}}|incoming)")
# Syncing as the data comes keeps the sync at its end short, however large the item.
_SYNC_EVERY = 2 * 2**20


@contextmanager
def open_state_folder(folder: Path, elements: Iterable[str]) -> Iterator[dict[str, Store]]:
    """Yield a store for each element. Raises InputError if the folder is damaged, unwritable or in use."""
    in_use = Problem(f"the state folder {folder} is in use", "Give each running station its own.")
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder / _LOCK, in_use))
        except OSError as error:
            raise InputError(f"cannot use {folder} as the state folder: {error.strerror}") from error
        yield {name: FolderStore(folder / _folder_name(name)) for name in elements}


def managed_paths(folder: Path, elements: Iterable[str]) -> dict[Path, str]:
    """Return what the stores may replace or remove, in the form that `check_outputs` takes."""
    return {folder / name: f"the state folder {folder}" for name in (_LOCK, *map(_folder_name, elements))}


def _folder_name(element: str) -> str:
    # An id may be ".." or hold a slash, and two ids may differ only in their letter case.
    return f"{re.sub('[^A-Za-z0-9]', '_', element)}-{element.encode().hex()}"


class _IncomingFile:
    """The sink of a transfer: a file that gets its real name only once the item is kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = 0
        self._synced = 0

    def write(self, chunk: bytes, *, sync: bool = False) -> None:
        self._path.parent.mkdir(exist_ok=True)
        with self._path.open("r+b" if self._size else "wb") as file:
            file.truncate(self._size)  # A failed write may have left a part of its chunk.
            file.seek(self._size)
            file.write(chunk)
            size = self._size + len(chunk)
            if sync or size - self._synced >= _SYNC_EVERY:
                _sync(file)
                self._synced = size
        self._size = size

    def keep_as(self, path: Path) -> None:
        self.write(b"", sync=True)
        self._path.replace(path)

    def discard(self) -> None:
        with suppress(OSError):
            self._path.unlink()


class FolderStore(Store):
    """A store that also keeps the contents, in one element's folder. It checks them when it is opened."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            super().__init__(self._load())
        except (OSError, ValueError) as error:
            hint = "Restore it, or remove it to start again from the station's data."
            raise InputError([Problem(f"the state in {folder} cannot be used: {error}", hint)]) from error
        self._sweep()

    def _load(self) -> Holdings:
        manifest = self._folder / _MANIFEST
        if not manifest.exists():
            return Holdings()
        data = json.loads(manifest.read_bytes())
        if not isinstance(data, dict) or "format" not in data:
            raise ValueError(f'{_MANIFEST} has no "format"')
        if data["format"] != FORMAT:
            raise ValueError(f"it has format {data['format']}, and this efes-sim reads format {FORMAT}")
        holdings = Holdings.from_data(data)
        for path, item in self._contents(holdings).items():
            if md5_of_file(path) != item.checksum:
                raise ValueError(f"{path.name} has changed")
        return holdings

    def _contents(self, holdings: Holdings) -> dict[Path, Item]:
        listed = (*holdings.installed.items(), *holdings.preloaded.items())
        return {self._path(name, item.checksum): item for name, item in listed}

    def _path(self, name: str, suffix: str) -> Path:
        if not _OWN_FILE.fullmatch(file_name := f"{name}-{suffix}"):
            raise ValueError(f"{file_name!r} is not an item")
        return self._folder / file_name

    def begin(self, name: str) -> Transfer:
        return Transfer(name, _IncomingFile(self._path(name, "incoming")))

    def _commit(self, holdings: Holdings, transfers: Collection[Transfer]) -> None:
        for transfer in transfers:
            assert isinstance(transfer.sink, _IncomingFile)
            transfer.sink.keep_as(self._path(transfer.name, transfer.item.checksum))
        draft = self._folder / f"{_MANIFEST}.new"
        with draft.open("wb") as file:
            file.write(json.dumps({"format": FORMAT, **holdings.to_data()}, indent=2).encode())
            _sync(file)
        self._sync_names()
        draft.replace(self._folder / _MANIFEST)
        self._sync_names()
        self.holdings = holdings
        self._sweep()

    def _sync_names(self) -> None:
        with suppress(OSError):  # Not every system can sync a folder.
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def _sweep(self) -> None:
        """Remove replaced contents, and what a kill has left."""
        needed = self._contents(self.holdings)
        with suppress(OSError):
            for path in self._folder.iterdir():
                if _OWN_FILE.fullmatch(path.name) and path not in needed:
                    path.unlink()


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
