"""The folder of a campaign's results: its journal, its counterexamples and its summary."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

from efes_sim.base.files import InputError, printable
from efes_sim.base.files.file_kinds import EARLIER, FINDINGS, JOURNAL
from efes_sim.base.files.writing import writing_to
from efes_sim.base.sides import Side
from efes_sim.testbench.campaign.counterexample import Counterexample
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.summary import Summary
from efes_sim.testbench.scenario import Scenario
from efes_sim.version import VERSION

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

    def entries(self) -> Iterator[tuple[RunSummary, Counterexample | None]]:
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

    def append(self, result: RunSummary, finding: Counterexample | None) -> None:
        entry = {"run": result.to_json(), "finding": vars(replace(finding, steps=())) if finding else None}
        with writing_to(self._path), self._path.open("ab") as file:
            file.write(_line(entry))


def _line(data: Mapping[str, Any]) -> bytes:
    return json.dumps(data, separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> tuple[RunSummary, Counterexample | None] | None:
    try:
        entry = json.loads(line)
        finding = Counterexample(**entry["finding"]) if entry["finding"] else None
        return (RunSummary.from_json(entry["run"]), finding) if line.endswith(b"\n") else None
    except (ValueError, KeyError, TypeError):
        return None


SUMMARY = "summary.json"


class ResultFolder:
    def __init__(self, path: Path, campaign: Campaign, seed: int, tell: Callable[[str], object]) -> None:
        self.path = path
        self.summary = Summary()
        self.findings: dict[str, Counterexample] = {}
        self._about = {"campaign": campaign.name, "version": VERSION, "seed": seed}
        self._journal = Journal(path / JOURNAL, self._about | {"fingerprint": campaign.fingerprint()})
        self._tell = tell

    def resume(self, runs: int) -> None:
        """Take in as many of the `runs` as are done, and clear away whatever does not belong to them."""
        if not self._journal.is_ours():
            self._set_aside([self.path / name for name in (SUMMARY, FINDINGS, JOURNAL)])
            self._journal.begin()
        (self.path / SUMMARY).unlink(missing_ok=True)
        (self.path / FINDINGS).mkdir(exist_ok=True)
        for result, finding in islice(self._journal.entries(), runs):
            self._take(result, finding)
        current = {self.file_of(each): each.yaml.encode() for each in self.findings.values()}
        present = sorted((self.path / FINDINGS).iterdir())
        self._set_aside(
            [each for each in present if each not in current or each.read_bytes() != current[each]]
        )
        for file, content in current.items():
            self._write(file, content)

    def add(self, result: RunSummary, finding: Counterexample | None) -> None:
        self._journal.append(result, finding)
        self._take(result, finding)
        if finding:
            self._write(self.file_of(finding), finding.yaml.encode())

    def file_of(self, finding: Counterexample) -> Path:
        return self.path / FINDINGS / finding.file_name

    def command_for(self, file: Path | str) -> str:
        """The command that runs a finding."""
        return shlex.join(["efes-sim", "run", str(file)])

    def conclude(self, replay: str) -> dict[str, Any]:
        """Write the summary. Its paths start from the folder, so that the folder can be moved."""
        data: dict[str, Any] = {"format": FORMAT, **self._about, "replay": replay, **self.summary.to_json()}
        for entry in data["causes"]:
            finding = self.findings[entry["cause"]]
            file = f"{FINDINGS}/{finding.file_name}"
            entry |= {"message": finding.message, "file": file, "replay": self.command_for(file)}
        self._write(self.path / SUMMARY, json.dumps(data, indent=2).encode() + b"\n")
        return data

    def describe(self, finding: Counterexample) -> str:
        lines = (finding.cause, f"  {finding.message}", f"  {self.command_for(self.file_of(finding))}")
        return "\n".join(map(printable, lines))

    def _take(self, result: RunSummary, finding: Counterexample | None) -> None:
        self.summary.add(result)
        if finding:
            self.findings[finding.cause] = finding

    def _write(self, file: Path, content: bytes) -> None:
        draft = self.path / ".draft"
        try:
            with writing_to(file):
                draft.write_bytes(content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)

    def _set_aside(self, paths: Sequence[Path]) -> None:
        if paths := [path for path in paths if path.exists()]:
            shelves = (self.path / EARLIER / str(number) for number in count(1))
            shelf = next(each for each in shelves if not each.exists())
            shelf.mkdir(parents=True)
            for path in paths:
                path.rename(shelf / path.name)
            self._tell(f"{self.path} held other results, which are now in {shelf}")


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Make the folder, and keep other campaigns out of it. The claim ends with the process."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {path}: {error.strerror}. Name another with --out."
        ) from None
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another campaign is writing to {path}. Name another folder with --out."
            ) from None
        except OSError:  # Some network file systems have no locks.
            pass
        yield
    finally:
        os.close(handle)


DUT = Side.INTERLOCKING


class LiveFolder(ResultFolder):
    """It is never resumed, since the program may have changed. `start` is the program's command."""

    def __init__(
        self, path: Path, campaign: Campaign, seed: int, tell: Callable[[str], object], start: str | None
    ) -> None:
        super().__init__(path, campaign, seed, tell)
        self.trace = path / "trace.jsonl"
        self._options = shlex.join(["--dut", DUT, *(["--start", start] if start else [])])
        self._about["dut"] = DUT.value
        self._journal = Journal(path / JOURNAL, self._about)

    def begin(self) -> None:
        self._set_aside([*(self.path / name for name in (SUMMARY, FINDINGS, JOURNAL)), self.trace])
        self._journal.begin()
        (self.path / FINDINGS).mkdir()

    def add_run(self, scenario: Scenario, result: RunSummary) -> None:
        finding = None
        if result.cause is not None and result.cause not in self.findings:
            document = scenario.to_data() | {"seed": scenario.seed, "station": scenario.station.to_data()}
            finding = Counterexample.of(result, document, f"Not shrunk. Run it with --dut {DUT}.")
        self.add(result, finding)

    def command_for(self, file: Path | str) -> str:
        return f"{super().command_for(file)} {self._options}"

    def conclude(self, replay: str) -> dict[str, Any]:
        return super().conclude(f"{replay} {self._options}")
