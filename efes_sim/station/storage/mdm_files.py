"""The files of an MDM, named as in Eu.Gen.3934 to 3940, and the folders that hold them."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from efes_sim.station.storage.items import (
    FIRMWARE,
    ITEM_LIMIT,
    MAX_ITEM_SIZE,
    OTHER_DATA,
    SAFETY_DATA,
    as_text,
    md5,
)

# FW is ours: the standard names no firmware file. DC and DS are for the MDM's own use, and are never sent.
_NAME = re.compile(r"(.+)_(SRD|CSS|NSRD|CSNS|DC|DS|FW)_([0-9]{8}_[0-9]{4})(?:\.[A-Za-z0-9]{1,10})*")
_CONTENT = {SAFETY_DATA: "SRD", OTHER_DATA: "NSRD", FIRMWARE: "FW"}
# The type of the checksum file for each type of data. Firmware's has no name of its own.
CHECKSUM_TYPES = {"SRD": "CSS", "NSRD": "CSNS", "FW": "FW.md5"}
_NOT_DATA = re.compile(r"\.(bak|old|orig|swp|tmp|part|partial|crdownload|sha[0-9]+|sig|asc)$", re.IGNORECASE)
_HEX_CHECKSUM = re.compile(r"\b[0-9a-fA-F]{32}\b")
_HEX_TEXT = re.compile(rb"[0-9a-fA-F\s]*")


class FileName(NamedTuple):
    element: str
    type: str
    stamp: str


class Offer(NamedTuple):
    """The newest file for an item, and the checksum that the MDM sends with it."""

    name: str
    content: bytes
    checksum: bytes


def parse_name(name: str) -> FileName:
    """Split a file's name into its parts. Raises ValueError for a name outside the scheme."""
    match = _NAME.fullmatch(name)
    if match is None:
        raise ValueError(
            f'"{name}" is not named like W1_SRD_20260131_1200, with SRD, CSS, NSRD, CSNS, DC, DS or FW'
        )
    try:
        datetime.strptime(match[3], "%Y%m%d_%H%M")
    except ValueError:
        raise ValueError(f'"{name}" does not end in a real date and time, as yyyymmdd_hhmm') from None
    if suffix := _NOT_DATA.search(name):
        raise ValueError(f'"{name}" ends in {suffix[0]}, which marks neither data nor an MD5')
    element, file_type, stamp = match.groups()
    is_md5 = name.lower().endswith(".md5")
    return FileName(element, CHECKSUM_TYPES.get(file_type, file_type) if is_md5 else file_type, stamp)


def named_files(folder: Path, warn: Callable[[str], object]) -> Iterator[Path]:
    """Yield the files that are named by the scheme, and warn of all else but the hidden. Raises OSError."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_file():
            warn(f'"{path.name}" is not a file, so it is left out')
            continue
        try:
            parse_name(path.name)
        except ValueError as error:
            warn(f"{error}, so it is left out")
        else:
            yield path


def check_content(name: str, content: bytes) -> None:
    """Raises ValueError for a checksum file that holds no checksum."""
    if parse_name(name).type in CHECKSUM_TYPES.values():
        _read_checksum(name, content)


def _read_checksum(name: str, content: bytes) -> bytes:
    if len(content) == 16 and not _HEX_TEXT.fullmatch(content):  # Else it is half a checksum, as text.
        return content
    listed = {
        line: match[0] for line in as_text(content).splitlines() if (match := _HEX_CHECKSUM.search(line))
    }
    if len(listed) > 1:
        element, own_type, stamp = parse_name(name)
        data_type = next(file_type for file_type, checksum in CHECKSUM_TYPES.items() if checksum == own_type)
        data_name = f"{element}_{data_type}_{stamp}"
        whole_name = re.compile(rf"(?<![\w-]){re.escape(data_name)}")
        listed = {line: digits for line, digits in listed.items() if whole_name.search(line)}
        if len(listed) != 1:
            raise ValueError(f'"{name}" lists several checksums, so exactly one must be for {data_name}')
    if not listed:
        raise ValueError(f'"{name}" must hold an MD5 (Eu.Gen.3930), as 16 bytes or as 32 hex digits')
    return bytes.fromhex(listed.popitem()[1])


def newest_offers(files: Mapping[str, bytes]) -> dict[str, Offer]:
    """Return the newest file for each item, from one element's files.

    Without a checksum file of the same time, the MDM calculates the checksum.
    """
    # Of two names that differ only in their suffix, the shorter comes last, and wins.
    in_order = sorted(files, key=lambda name: (len(name), name), reverse=True)
    names = {}
    for name in in_order:
        parsed = parse_name(name)
        names[parsed.type, parsed.stamp] = name
    offers = {}
    for item, file_type in _CONTENT.items():
        if stamp := max((stamp for listed_type, stamp in names if listed_type == file_type), default=None):
            name, beside = names[file_type, stamp], names.get((CHECKSUM_TYPES[file_type], stamp))
            checksum = _read_checksum(beside, files[beside]) if beside else bytes.fromhex(md5(files[name]))
            offers[item] = Offer(name, files[name], checksum)
    return offers


class FileStatus(NamedTuple):
    """A file's size and time, which are enough to tell that it need not be read again."""

    path: Path
    size: int
    modified: int

    @classmethod
    def at(cls, path: Path) -> Self:
        status = path.stat()
        return cls(path, status.st_size, status.st_mtime_ns)

    def read(self) -> bytes:
        """Raises ValueError for a file that is too large, or that should hold a checksum and does not."""
        if self.size > MAX_ITEM_SIZE:
            raise ValueError(f'"{self.path.name}" is too large: {ITEM_LIMIT}')
        content = self.path.read_bytes()
        check_content(self.path.name, content)
        return content


@dataclass(frozen=True)
class Folders:
    """The MDM's folders, as last read. Of two files with one name, that in the later folder counts."""

    paths: tuple[Path, ...] = ()
    # One element's files in them, by name.
    statuses: Mapping[str, FileStatus] = field(default_factory=dict)

    def read_again(self, element: str, files: Mapping[str, bytes]) -> tuple["Folders", dict[str, bytes]]:
        """Return the folders and the files as they are now. Files from elsewhere stay.

        Raises OSError, or ValueError as `FileStatus.read` does.
        """
        now = {name: content for name, content in files.items() if name not in self.statuses}
        statuses = {
            path.name: FileStatus.at(path) for path in self._files_of(element) if path.name not in now
        }
        for name, status in statuses.items():
            now[name] = files[name] if self.statuses.get(name) == status else status.read()
        return Folders(self.paths, statuses), now

    def _files_of(self, element: str) -> Iterator[Path]:
        for folder in self.paths:
            # Cheap tests first, since a large station's folder is listed by each of its elements.
            for name in os.listdir(folder):  # noqa: PTH208
                if name.startswith(element):
                    with suppress(ValueError):
                        if parse_name(name).element == element and (folder / name).is_file():
                            yield folder / name
