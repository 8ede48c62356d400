"""The folder of a campaign's results: its journal, its counterexamples and its summary."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, printable
from efes_sim.base.files.file_kinds import EARLIER, FINDINGS, JOURNAL
from efes_sim.base.files.inputs import input_at
from efes_sim.base.files.writing import writing_to
from efes_sim.base.locking import locked
from efes_sim.base.shell import command_line, quoted
from efes_sim.checks.violation import shown_cause
from efes_sim.testbench.campaign.counterexample import Counterexample
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.job import repeats_exactly
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.summary import Summary
from efes_sim.testbench.testbed import VIRTUAL, Setup
from efes_sim.version import VERSION

FORMAT = 1
SUMMARY = "summary.json"
FINDING_TRACES = "findings.jsonl"
_TRACE = "trace.jsonl"
_DRAFT = ".draft"
_LOCK = ".efes-sim.lock"
_PROGRAM = "program"
_LONGEST_HEADING = 2**24


class _Entry(NamedTuple):
    result: RunSummary
    counterexample: Counterexample | None


class Journal:
    """A file with one line of JSON for each run that is done, in the order of the runs.

    Its first line holds the `key`, which tells one campaign's results from another's, and the hashes of the
    files of the `program` under test.
    """

    def __init__(self, path: Path, key: Mapping[str, Any], program: Mapping[str, str]) -> None:
        self._path = path
        self._key = {"format": FORMAT, **key}
        self._program = dict(program)

    def has_same_key(self) -> bool:
        return {name: value for name, value in self._heading().items() if name != _PROGRAM} == self._key

    def changed_files(self) -> list[str]:
        """Return the files of the program that have changed or gone. A new one may be its own output."""
        stored = self._heading().get(_PROGRAM, {})
        if not isinstance(stored, dict):
            return list(self._program)
        return [name for name, digest in stored.items() if self._program.get(name) != digest]

    def _heading(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, RecursionError), self._path.open("rb") as file:
            line = file.readline(_LONGEST_HEADING)
            if line.endswith(b"\n") and isinstance(heading := json.loads(line), dict):
                return heading
        return {}

    def begin(self) -> None:
        program = {_PROGRAM: self._program} if self._program else {}
        with writing_to(self._path):
            self._path.write_bytes(_line(self._key | program))

    def entries(self) -> Iterator[_Entry]:
        """Yield the runs. The file is cut off at an incomplete or damaged line, so the rest is done again."""
        with self._path.open("r+b") as file:
            valid_bytes = len(file.readline())
            for number, line in enumerate(file):
                entry = _parse(line)
                if entry is None or entry.result.number != number:
                    file.truncate(valid_bytes)
                    return
                valid_bytes += len(line)
                yield entry

    def append(self, result: RunSummary, counterexample: Counterexample | None) -> None:
        stored = counterexample.to_json() if counterexample else None
        with writing_to(self._path), self._path.open("ab") as file:
            file.write(_line({"run": result.to_json(), "finding": stored}))


def _line(data: Mapping[str, Any]) -> bytes:
    return json.dumps(data, separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> _Entry | None:
    if not line.endswith(b"\n"):
        return None
    try:
        data = json.loads(line)
        counterexample = None
        if stored := data["finding"]:
            counterexample = Counterexample.from_json(stored)
        return _Entry(RunSummary.from_json(data["run"]), counterexample)
    except (ValueError, KeyError, TypeError):  # The line is no JSON, lacks a key, or has another shape.
        return None


class ResultFolder:
    """The results of one campaign, on disk and summed up in memory.

    `run_campaign` drives it: `resume` or `begin`, then `add` for each run, and then `conclude`. It deletes no
    results. Those that do not belong to this campaign are moved to a numbered folder in `earlier`.

    `replay_options` are the options that attach the program under test, if the `setup` has one. `program`
    has the hashes of its files.
    """

    def __init__(
        self,
        path: Path,
        campaign: Campaign,
        seed: int,
        tell: Callable[[str], object],
        setup: Setup = VIRTUAL,
        replay_options: Sequence[str] = (),
        program: Mapping[str, str] | None = None,
    ) -> None:
        self.path = path
        self.campaign_name = campaign.name
        self.trace = path / _TRACE
        """The place for the trace of runs that cannot be repeated."""
        railway = campaign.station.railway
        self.summary = Summary(has_dut=setup.dut is not None, routes=railway.routes if railway else None)
        self.counterexamples: dict[str, Counterexample] = {}
        """By their cause."""
        self._tell = tell
        self._replay_options = list(replay_options)
        self._about: dict[str, Any] = {"campaign": campaign.name, "version": VERSION, "seed": seed}
        if setup.dut:
            self._about["dut"] = setup.dut.value
        key = dict(self._about)
        if repeats_exactly(setup):
            key["fingerprint"] = campaign.fingerprint()
            if replay_options:  # Another program would give other results.
                key["replay_options"] = self._replay_options
        self._journal = Journal(path / JOURNAL, key, program or {})

    def begin(self) -> None:
        """Start with no results, whatever the folder holds."""
        self._set_aside([*self._result_paths(), self.trace])
        self._journal.begin()
        (self.path / FINDINGS).mkdir()

    def resume(self, runs: int, is_same_again: Callable[[RunSummary], bool] | None = None) -> None:
        """Take in as many of the `runs` as are done, and set aside whatever does not belong to them.

        `is_same_again` plays a stored run, to notice a change of the program in a file that is not known.
        """
        if not self._journal.has_same_key() or self._program_has_changed(runs, is_same_again):
            self._set_aside(self._result_paths())
            self._journal.begin()
        for name in (SUMMARY, FINDING_TRACES):  # Both are made again at the end.
            (self.path / name).unlink(missing_ok=True)
        (self.path / FINDINGS).mkdir(exist_ok=True)
        for result, counterexample in islice(self._journal.entries(), runs):
            self._count(result, counterexample)
        wanted = {self.file_of(example): example.yaml.encode() for example in self.counterexamples.values()}
        present = sorted((self.path / FINDINGS).iterdir())
        self._set_aside([file for file in present if file not in wanted or file.read_bytes() != wanted[file]])
        for file, content in wanted.items():
            self._write(file, content)

    def _program_has_changed(self, runs: int, is_same_again: Callable[[RunSummary], bool] | None) -> bool:
        reason = None
        if changed := self._journal.changed_files():
            reason = f"{changed[0]} is not as it was"
        elif is_same_again:
            for result, counterexample in islice(self._journal.entries(), runs):
                if (counterexample or result.number == 0) and not is_same_again(result):
                    reason = f"run {result.number} now has another result"
                    break
        if reason:
            self._tell(f"the program has changed, so the campaign starts afresh: {reason}")
        return reason is not None

    def add(self, result: RunSummary, counterexample: Counterexample | None) -> None:
        self._journal.append(result, counterexample)
        self._count(result, counterexample)
        if counterexample:
            self._write(self.file_of(counterexample), counterexample.yaml.encode())

    def conclude(self, replay: str) -> dict[str, Any]:
        """Write the summary, and return it. Its paths start from the folder, so that the folder can move."""
        data = {"format": FORMAT, **self._about, "replay": self._with_options(replay)}
        data |= self.summary.to_json()
        for entry in data["causes"]:
            counterexample = self.counterexamples[entry["cause"]]
            file = f"{FINDINGS}/{counterexample.file_name}"
            entry |= {
                "message": counterexample.message,
                "file": file,
                "replay": self._command_to_run(file),
                "replay_options": self._replay_options,
                "code": counterexample.code,
            }
            if counterexample.output:
                entry["output"] = list(counterexample.output)
        self._write(self.path / SUMMARY, json.dumps(data, indent=2).encode() + b"\n")
        return data

    def file_of(self, counterexample: Counterexample) -> Path:
        return self.path / FINDINGS / counterexample.file_name

    def describe(self, counterexample: Counterexample) -> str:
        command = self._command_to_run(self.file_of(counterexample))
        lines = [shown_cause(counterexample.cause), f"  {counterexample.message}"]
        if counterexample.output:
            lines += ["  the program's output ends with:", *(f"    {line}" for line in counterexample.output)]
        return "\n".join(map(printable, [*lines, f"  {command}"]))

    def _command_to_run(self, file: Path | str) -> str:
        return self._with_options(command_line("run", file))

    def _with_options(self, command: str) -> str:
        return " ".join([command, *quoted(*self._replay_options)])

    def _result_paths(self) -> list[Path]:
        return [self.path / name for name in (SUMMARY, FINDINGS, FINDING_TRACES, JOURNAL)]

    def _count(self, result: RunSummary, counterexample: Counterexample | None) -> None:
        self.summary.add(result)
        if counterexample:
            self.counterexamples[counterexample.cause] = counterexample

    def _write(self, file: Path, content: bytes) -> None:
        """Write a file in one step, so that a kill leaves no half of it."""
        draft = self.path / _DRAFT
        try:
            with writing_to(file):
                draft.write_bytes(content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)

    def _set_aside(self, paths: Sequence[Path]) -> None:
        _set_aside(self.path, paths, self._tell)


def _set_aside(folder: Path, paths: Sequence[Path], tell: Callable[[str], object]) -> None:
    existing = [path for path in paths if path.exists()]
    if not existing:
        return
    number = 1
    while (archive := folder / EARLIER / str(number)).exists():
        number += 1
    archive.mkdir(parents=True)
    for path in existing:
        path.rename(archive / path.name)
    tell(f"{folder} held other results, which are now in {archive}")


def default_folder(file: str, *, has_dut: bool) -> Path:
    ending = "dut-results" if has_dut else "results"
    return Path(f"{bundled.locate(file).stem}-{ending}")


def managed_paths(folder: Path) -> dict[Path, str]:
    """Return what a campaign may replace or move in its folder, in the form that `check_outputs` takes."""
    names = (SUMMARY, FINDINGS, FINDING_TRACES, JOURNAL, _TRACE, _DRAFT, _LOCK)
    return {folder / name: f"the campaign's results in {folder}" for name in names}


def withdraw_results(folder: Path, tell: Callable[[str], object]) -> None:
    """Set aside the verdict of an earlier campaign, after a later one could not start.

    The journal and its findings stay, so that the runs can still be resumed.
    """
    if (folder / JOURNAL).is_file():
        with suppress(InputError), claim(folder):  # It fails if another campaign is at work there.
            if (folder / SUMMARY).exists():  # Without it, a trace is that of the runs that broke off.
                paths = (folder / SUMMARY, folder / _TRACE)
                _set_aside(folder, [path for path in paths if not input_at(path)], tell)


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Make the folder, and keep other campaigns out of it. The claim ends with the process."""
    in_use = Problem(f"another campaign is writing to {path}. Name another folder with --out.")
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path / _LOCK, in_use))
        except OSError as error:
            raise InputError(
                f"cannot make the folder {path}: {error.strerror}. Name another with --out."
            ) from None
        yield
