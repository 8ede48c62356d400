"""Recognises and removes the result files of an earlier command, which must not stand for this one.

A file is recognised by its content. A command that fails while it reads does not know all its inputs, so the
path alone cannot tell an old result from a file that the user needs.
"""

import os
import re
from contextlib import suppress
from enum import Enum
from pathlib import Path

from efes_sim.base.files.inputs import input_at
from efes_sim.base.trace.file import OPENING

_BYTES_READ = 2**16


class ResultKind(Enum):
    """A kind of result file. Its value matches the start of such a file."""

    TRACE = OPENING
    JUNIT = rb"(<\?xml[^>]*>)?\s*<testsuites?\b"
    REPORT = (
        rb"<!DOCTYPE html>.*? efes-sim</title>"
        rb"|# [A-Z][a-z ]+\n.*?\nRecorded by efes\\?-sim "
        rb"|sequenceDiagram\n.*?\n *Note over [^:\n]+: [A-Z][A-Z ]+ - "
    )
    # A pcapng section and its interface, both without the options that other programs write.
    CAPTURE = rb"\n\r\r\n\x1c\0\0\0.{20}\x01\0\0\0\x14\0\0\0\x01\0\0\0\0\0\x04\0"

    def is_at(self, path: Path) -> bool:
        with suppress(OSError):
            if path.is_file():  # Reading a pipe or a device would take its data, or wait.
                with path.open("rb") as file:
                    return bool(re.match(self.value, file.read(_BYTES_READ), re.DOTALL))
        return False


def remove_result(path: Path | None, kind: ResultKind) -> bool:
    """Remove a result of this kind, unless it is an input. Return whether it was removed. Raises OSError."""
    if path is None or not kind.is_at(path) or input_at(path):
        return False
    if kind in (ResultKind.TRACE, ResultKind.CAPTURE) and _is_being_written(path):
        return False
    try:
        path.resolve().unlink()  # A link stays, and leads to the next result.
    except PermissionError:  # The file may be ours while its folder is not.
        if os.name == "nt":  # There it means that the file is open.
            raise
        os.truncate(path, 0)
    return True


def remove_verdicts(junit: Path | None, report: Path | None) -> None:
    """Remove the files that are written only at the end, so that not even a kill leaves the earlier ones."""
    for path, kind in ((junit, ResultKind.JUNIT), (report, ResultKind.REPORT)):
        with suppress(OSError):  # Writing the new one will name the trouble.
            remove_result(path, kind)


def _is_being_written(path: Path) -> bool:
    """Whether a command that is still running, such as an earlier `serve`, records into the file."""
    if os.name == "nt":  # It refuses to remove an open file.
        return False
    import psutil

    name = str(path.resolve())
    return any(
        file.path == name and getattr(file, "mode", "w") != "r"  # Only Linux tells the mode.
        for process in psutil.process_iter(["open_files"])
        for file in process.info["open_files"] or ()
    )
