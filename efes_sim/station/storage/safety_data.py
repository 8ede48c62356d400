"""The safety data that the station file gives an element, until an MDM installs other data."""

import errno
from dataclasses import dataclass
from pathlib import Path

from efes_sim.station.storage.items import ITEM_LIMIT, MAX_ITEM_SIZE, md5_of_file

# The name of the diagnostic that says that a boot has found another CSS.
CSS_CHANGED = "safety_data_changed"


@dataclass
class OwnSafetyData:
    css: str
    changes: int = 0
    """How often a boot has found other content in its file."""


def css_of_file(path: Path) -> str:
    """Return the MD5 of the file (Eu.Gen.3930). Raises OSError."""
    if path.stat().st_size > MAX_ITEM_SIZE:
        raise OSError(errno.EFBIG, f"it is too large: {ITEM_LIMIT}")
    return md5_of_file(path)
