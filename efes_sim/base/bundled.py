"""The stations and scenarios that come with the program."""

import os
import re
from pathlib import Path

PREFIX = "bundled:"

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it at the top.
FOLDER = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"


def locate(name: str | Path) -> Path:
    """Return the path that a user means: `bundled:point` is the bundled folder `point`."""
    text = str(name)
    return FOLDER / text.removeprefix(PREFIX).lstrip("/") if text.startswith(PREFIX) else Path(name)


def as_typed(text: str) -> str:
    """Name each bundled file in the text as a user does. The installed path means nothing to a reader."""
    installed = re.escape(f"{FOLDER}{os.sep}") + r"(\S*)"
    return re.sub(installed, lambda match: PREFIX + match[1].replace(os.sep, "/"), text)
