"""The folders of a built-in MDM, which a live run looks at again before each update."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from efes_sim.station.storage.items import ITEM_LIMIT, MAX_ITEM_SIZE
from efes_sim.station.storage.mdm_files import check_content, parse_name


class Seen(NamedTuple):
    """Enough to tell that a file need not be read again."""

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
    """Of two files with one name, that in the later folder counts."""

    paths: tuple[Path, ...] = ()
    # One element's files in them, by name.
    seen: Mapping[str, Seen] = field(default_factory=dict)

    def read_again(self, element: str, files: Mapping[str, bytes]) -> tuple["Folders", dict[str, bytes]]:
        """The folders and the files as they are now. Files from elsewhere stay. May raise as Seen.read."""
        now = {name: content for name, content in files.items() if name not in self.seen}
        seen = {path.name: Seen.at(path) for path in self._files_of(element) if path.name not in now}
        for name, each in seen.items():
            now[name] = files[name] if self.seen.get(name) == each else each.read()
        return Folders(self.paths, seen), now

    def _files_of(self, element: str) -> Iterator[Path]:
        for folder in self.paths:
            # Cheap tests first, since a large station's folder is listed by each of its elements.
            for name in os.listdir(folder):  # noqa: PTH208
                if name.startswith(element):
                    with suppress(ValueError):
                        if parse_name(name).element == element and (folder / name).is_file():
                            yield folder / name
