"""The results so far, one line for each run, from which a campaign resumes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from efes_sim.base.files.writing import writing_to
from efes_sim.testbench.campaign.counterexample import Finding
from efes_sim.testbench.campaign.result import RunResult

FORMAT = 1


class Journal:
    """Its first line holds the `key`, which tells one campaign's results from another's."""

    def __init__(self, path: Path, key: Mapping[str, Any]) -> None:
        self._path = path
        self._heading = _line({"format": FORMAT, **key})

    def is_ours(self) -> bool:
        if not self._path.is_file():
            return False
        with self._path.open("rb") as file:
            return file.readline(len(self._heading)) == self._heading

    def begin(self) -> None:
        with writing_to(self._path):
            self._path.write_bytes(self._heading)

    def entries(self) -> Iterator[tuple[RunResult, Finding | None]]:
        """From a torn or damaged line on, the file is cut off, and so those runs are done again."""
        with self._path.open("r+b") as file:
            sound = len(file.readline())
            for number, line in enumerate(file):
                entry = _parse(line)
                if entry is None or entry[0].number != number:
                    file.truncate(sound)
                    return
                sound += len(line)
                yield entry

    def append(self, result: RunResult, finding: Finding | None) -> None:
        entry = {"run": result.to_json(), "finding": vars(replace(finding, steps=())) if finding else None}
        with writing_to(self._path), self._path.open("ab") as file:
            file.write(_line(entry))


def _line(data: Mapping[str, Any]) -> bytes:
    return json.dumps(data, separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> tuple[RunResult, Finding | None] | None:
    try:
        entry = json.loads(line)
        finding = Finding(**entry["finding"]) if entry["finding"] else None
        return (RunResult.from_json(entry["run"]), finding) if line.endswith(b"\n") else None
    except (ValueError, KeyError, TypeError):
        return None
