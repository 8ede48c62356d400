"""Trace files: JSON Lines, each run opening with a line that holds its inputs."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from efes_sim.base.files import InputError
from efes_sim.base.files.writing import writing_to
from efes_sim.base.trace.record import Record, Trace
from efes_sim.version import VERSION

FORMAT = 1

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class TraceWriter:
    """With `flush`, every line is written at once, so that a kill loses none."""

    def __init__(self, path: Path, *, flush: bool = False) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("w", buffering=1 if flush else -1, encoding="ascii", newline="\n")
        except OSError as error:
            raise InputError(f"cannot write the trace to {path}: {error.strerror}") from error

    def attach(self, trace: Trace, inputs: Mapping[str, Any]) -> None:
        """Open a run with its inputs, and write its records from now on."""
        header = {"format": FORMAT, "version": VERSION, "t": 0.0, "element": None, "kind": "run", **inputs}
        self._write_line(header)
        trace.with_frames = bool(inputs.get("frames"))
        trace.with_rasta_frames = True
        trace.listen(self._write)

    def _write(self, record: Record) -> None:
        self._write_line(record.to_json())

    def _write_line(self, data: Mapping[str, Any]) -> None:
        try:
            self._file.write(_encode(data) + "\n")
        except OSError as error:  # Not `writing_to`, which would slow every line.
            error.filename = str(self._path)
            raise

    def close(self) -> None:
        with writing_to(self._path):
            self._file.close()
