"""The items that an MDM can update, their transfer, and the reasons for which an element refuses."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Final, Literal, Protocol, TypeAlias

# The names are ours. The first two are the standard's PR_ID 1 and PR_ID 2.
ItemName: TypeAlias = Literal["safety_data", "other_data", "firmware"]
SAFETY_DATA: Final = "safety_data"
OTHER_DATA: Final = "other_data"
FIRMWARE: Final = "firmware"
ITEMS: Final = {3: (SAFETY_DATA, OTHER_DATA), 4: (SAFETY_DATA, OTHER_DATA, FIRMWARE)}

MAX_ITEM_SIZE: Final = 256 * 2**20
ITEM_LIMIT: Final = "the limit for an item is 256 MiB"
FIRST_VERSION: Final = "initial"

_HEAD_SIZE = 4096
_IDENTIFICATION = re.compile(r"^identification:[ \t]*([^\x00-\x1f\x7f-\x9f]{1,255})\r?$", re.MULTILINE)


def md5(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


def md5_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def as_text(content: bytes) -> str:
    """Decode UTF-8, or the UTF-16 that Windows tools write."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


@dataclass(frozen=True)
class Item:
    """All that an element needs to know about data that it holds."""

    version: str
    checksum: str
    size: int = 0
    # What a line "identification: ..." near the start says (Eu.Gen.132).
    identification: str = ""


class Sink(Protocol):
    """Where the bytes of an incoming item go. Only `write` may raise OSError."""

    def write(self, chunk: bytes) -> None: ...

    def discard(self) -> None: ...


class Transfer:
    """An item that is being received.

    It is hashed piece by piece, so that neither memory nor any one step grows with the item.
    """

    def __init__(self, name: str, sink: Sink | None) -> None:
        self.name = name
        self.sink = sink
        self.size = 0
        self.version: str | None = None
        self.given_checksum: str | None = None
        self.has_begun = False
        self._hash = hashlib.md5(usedforsecurity=False)
        self._head = b""

    def add(self, chunk: bytes) -> None:
        if self.sink:
            self.sink.write(chunk)
        self._hash.update(chunk)
        self._head += chunk[: _HEAD_SIZE - len(self._head)]
        self.size += len(chunk)
        self.has_begun = True

    def discard(self) -> None:
        if self.sink:
            self.sink.discard()

    @property
    def item(self) -> Item:
        checksum = self._hash.hexdigest()
        line = _IDENTIFICATION.search(as_text(self._head)) if self.name == OTHER_DATA else None
        return Item(self.version or checksum, checksum, self.size, line[1].strip() if line else "")

    @property
    def is_valid(self) -> bool:
        """Whether the given checksum fits. Only firmware must come with one (Eu.Gen-SMI.182 and 184)."""
        if self.given_checksum is None:
            return self.name != FIRMWARE
        return self.given_checksum == self._hash.hexdigest()


class Reason(StrEnum):
    NOT_CONNECTED = "not_connected"
    WRONG_STATE = "wrong_state"
    BAD_ARGUMENT = "bad_argument"
    TOO_LARGE = "too_large"
    STORAGE_FAILED = "storage_failed"


class RefusedError(Exception):
    """An element refuses an MDM's request, which has changed nothing."""

    def __init__(self, reason: Reason, why: str) -> None:
        super().__init__(why)
        self.reason = reason
