"""Writes and reads trace files: JSON Lines, in which each run opens with a line of its inputs."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count, groupby
from pathlib import Path
from typing import Any, NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, Problem
from efes_sim.base.files.writing import writing_to
from efes_sim.base.trace.record import Record, Trace, unchecked_record
from efes_sim.version import VERSION

FORMAT = 1
# Matches the start of a file that TraceWriter has written.
OPENING = rb'\{"format": ?[0-9]+,[^{\n]*"kind": ?"run"'

_LONGEST_LINE = 64 * 2**20
_LATEST_SECOND = 10**12
_BYTE_ORDER_MARK = "\ufeff"
_NOT_A_TRACE = 'this is no trace of efes-sim, which opens with a line of the kind "run"'

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
# Not `json.loads`, which would work out the encoding again for every line.
_decode = json.JSONDecoder().decode


class TraceWriter:
    """Writes the records of one or more runs to a file. With `flush`, a kill loses no line."""

    def __init__(self, path: Path, *, flush: bool = False) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("w", buffering=1 if flush else -1, encoding="ascii", newline="\n")
        except OSError as error:
            raise InputError(f"cannot write the trace to {path}: {error.strerror}") from error

    def attach(self, trace: Trace, inputs: Mapping[str, Any]) -> None:
        """Open a run with its inputs, and write its records from now on."""
        self._write_opening(inputs)
        trace.prepare_for_file(frames=bool(inputs.get("frames")))
        trace.listen(self._on_record)

    def write_run(self, inputs: Mapping[str, Any], records: Iterable[Record]) -> None:
        """Write a run whose records were kept in memory."""
        self._write_opening(inputs)
        for record in records:
            self._on_record(record)

    def _write_opening(self, inputs: Mapping[str, Any]) -> None:
        self._write_line(
            {"format": FORMAT, "version": VERSION, "t": 0.0, "element": None, "kind": "run", **inputs}
        )

    def _on_record(self, record: Record) -> None:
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


class Line(NamedTuple):
    number: int
    record: Record


@dataclass(frozen=True)
class RecordedRun:
    """One run of a trace file. Its `lines` can be read once, and only until the next run is taken."""

    path: Path
    line_number: int
    # The opening line: format, version, seed, sides, station and so on.
    header: Mapping[str, Any]
    lines: Iterator[Line]


def read_trace(path: Path, warn: Callable[[Problem], object]) -> Iterator[RecordedRun]:
    """Yield the runs of a trace file, reading it only as far as they are used.

    A damaged line raises InputError. A last line that is cut off is left out, with a warning.
    """
    opening = 0

    def run_of(line: Line) -> int:
        nonlocal opening
        if line.record.kind == "run":
            opening = line.number
        return opening

    for number, lines in groupby(_lines(path, warn), run_of):
        yield RecordedRun(path, number, next(lines).record.data, lines)  # noqa: B031
    if not opening:
        raise InputError(f"{path} is empty. Record a trace with --trace FILE.")


def _lines(path: Path, warn: Callable[[Problem], object]) -> Iterator[Line]:
    with path.open("rb") as file:
        for number in count(1):
            text = file.readline(_LONGEST_LINE)
            if not text:
                return
            data = _parse(text)
            if isinstance(data, dict) and data.get("kind") == "run":
                _check_format(data.get("format"), f"{path}:{number}")
            elif number == 1:
                raise InputError(f"{path}:1: {_NOT_A_TRACE}. Record one with --trace FILE.")
            if record := _record(data):
                yield Line(number, record)
            elif not text.endswith(b"\n") and not file.peek(1):
                warn(Problem(f"{path}:{number}: the last line is cut off, and is left out", warning=True))
            elif text.strip():
                raise InputError(
                    f'{path}:{number}: this line is damaged: it needs "t", "element" and "kind", in JSON'
                )


def _parse(text: bytes) -> Any:
    try:
        return _decode(text.decode(errors="surrogatepass").removeprefix(_BYTE_ORDER_MARK))
    except (ValueError, RecursionError):
        return None


def _check_format(number: object, place: str) -> None:
    if type(number) is not int or number < 1:
        raise InputError(f'{place}: this run has no "format", so efes-sim did not write it')
    if number > FORMAT:
        raise InputError(
            f"{place}: this efes-sim reads format {FORMAT}, not format {number}. Upgrade efes-sim."
        )


def _record(data: Any) -> Record | None:
    """Return the record of a parsed line, or None if the line lacks its time, its element or its kind."""
    if not (isinstance(data, dict) and "element" in data):
        return None
    time, element, kind = data.pop("t", None), data.pop("element"), data.pop("kind", None)
    has_time = isinstance(time, (int, float)) and 0 <= time < _LATEST_SECOND
    if has_time and isinstance(kind, str) and (element is None or isinstance(element, str)):
        return unchecked_record(round(time * SECOND), element, kind, data)
    return None
