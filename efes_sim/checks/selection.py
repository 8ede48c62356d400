"""The key `invariants` of a scenario or a campaign."""

import runpy
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from efes_sim.base.files import Section
from efes_sim.checks.activation import SoundActivation
from efes_sim.checks.connection import CommandsNeedPdi, SoundDelivery, VersionAndCss
from efes_sim.checks.invariant import ConnectionInvariant, Invariant
from efes_sim.checks.picture import TruePicture
from efes_sim.checks.safe_state import SafeState

SAFETY = "safety"
BUILT_IN: tuple[type[ConnectionInvariant], ...] = (
    VersionAndCss,
    CommandsNeedPdi,
    SoundDelivery,
    SafeState,
    TruePicture,
    SoundActivation,
)


@dataclass(frozen=True)
class Selection:
    """`safety` stands for all the built-in invariants. Each file is a user's, in Python."""

    safety: bool = False
    files: tuple[Path, ...] = ()

    def to_data(self) -> list[str]:
        return [SAFETY] * self.safety + [str(path) for path in self.files]

    def own(self) -> list[type[Invariant]]:
        return [each for path in self.files for each in _defined_in(path, path.stat().st_mtime_ns)]


def read_invariants(section: Section | None) -> Selection:
    if section is None or section.data is None:
        return Selection()
    safety, files = False, []
    for entry in section.items() if isinstance(section.data, list) else [section]:
        if str(entry.data).casefold() == SAFETY:
            safety = True
        elif not str(entry.data).endswith(".py"):
            entry.error(f'there are no invariants "{entry.data}"', f'Write "{SAFETY}", or name a .py file.')
        elif (path := entry.file()) and _is_usable(entry, path.resolve()):
            files.append(path.resolve())
    return Selection(safety, tuple(files))


def _is_usable(entry: Section, path: Path) -> bool:
    try:
        found = Selection(files=(path,)).own()
    except (Exception, SystemExit) as error:
        entry.error(f"cannot load {path.name}: {type(error).__name__}: {error}")
        return False
    if not found:
        entry.error(f"{path.name} defines no invariant", "Derive a class from efes_sim.checks.Invariant.")
    return bool(found)


@lru_cache(maxsize=64)
def _defined_in(path: Path, changed_at: int) -> tuple[type[Invariant], ...]:
    module = f"invariants_{path.stem}"
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # Last, so that a file beside it cannot displace a library.
    members: dict[str, Any] = runpy.run_path(str(path), run_name=module)
    return tuple(
        each
        for each in members.values()
        if isinstance(each, type) and issubclass(each, Invariant) and each.__module__ == module
    )
