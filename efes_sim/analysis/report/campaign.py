"""The page for the folder that a campaign wrote, and the figures in its JUnit file."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple, Self
from xml.etree import ElementTree

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt, model_validator

from efes_sim.analysis.report.digest import Digest
from efes_sim.analysis.report.html import render
from efes_sim.analysis.report.playback import Clip, Drawing
from efes_sim.analysis.report.request import Request
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.file_kinds import FINDINGS
from efes_sim.base.shell import command_line
from efes_sim.checks.requirements.machines import BASELINES, MACHINES
from efes_sim.testbench.campaign.folder import FINDING_TRACES, FORMAT, SUMMARY
from efes_sim.testbench.campaign.result import FAULT_EFFECTS, FAULT_EFFECTS_WITH_DUT
from efes_sim.testbench.campaign.route_coverage import PAIR_COVERAGE, ROUTE_COVERAGE

_MOST_FINDINGS = 100
_MOST_LINES = 150

_Seconds = Annotated[float, Field(ge=0, le=10**15)]


class _Part(BaseModel):
    """A part of summary.json, as far as the page reads it. Other keys are ignored."""

    model_config = ConfigDict(strict=True, defer_build=True)


class _Bin(_Part):
    up_to: _Seconds | None
    count: PositiveInt


class _Histogram(_Part):
    count: NonNegativeInt
    mean: _Seconds | None
    max: _Seconds | None
    bins: list[_Bin]

    @model_validator(mode="after")
    def _check_figures(self) -> Self:
        if (self.count or self.bins) and None in (self.mean, self.max):
            raise ValueError("a histogram that is not empty has a mean and a maximum")
        return self


class _FaultTimes(_Part):
    """Beside its times, a kind of fault has a count for each of FAULT_EFFECTS."""

    model_config = ConfigDict(extra="allow")

    detection: _Histogram
    recovery: _Histogram
    unnoticeable: NonNegativeInt | None = None

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if not all(isinstance(getattr(self, effect, None), int) for effect in FAULT_EFFECTS):
            raise ValueError("a count is missing")
        return self


class _Coverage(_Part):
    baseline: int
    machine: str
    taken: NonNegativeInt
    rows: PositiveInt
    missed: list[str]

    @model_validator(mode="after")
    def _check_machine(self) -> Self:
        if self.baseline not in BASELINES or self.machine not in MACHINES or self.taken > self.rows:
            raise ValueError("there is no such machine")
        return self


class _Cause(_Part):
    cause: str
    message: str
    runs: int
    first_run: int
    file: str
    replay: str
    replay_options: list[str] | None = None
    output: list[str] = []

    @model_validator(mode="after")
    def _fill_in_options(self) -> Self:
        # The fallback for older summaries, which have only the command "efes-sim run FILE OPTIONS".
        if self.replay_options is None:
            self.replay_options = shlex.split(self.replay)[3:]
        return self


class _Warning(_Part):
    requirement: str
    text: str
    runs: int
    first_run: int


class _Covered(_Part):
    covered: NonNegativeInt
    total: NonNegativeInt
    missed: list[str | list[str]]

    @property
    def names(self) -> list[str]:
        return [each if isinstance(each, str) else " with ".join(each) for each in self.missed]


class _Railway(_Part):
    routes_requested: NonNegativeInt
    routes_set: NonNegativeInt
    trains_arrived: NonNegativeInt
    accidents_not_blamed: dict[str, NonNegativeInt]
    routes: dict[str, _Covered]
    pairs: dict[str, _Covered]
    failure: str | None

    @property
    def rows(self) -> list[tuple[str, _Covered]]:
        """Each sort of coverage, with its label."""
        labels = {key: f"Routes {label}" for key, label in ROUTE_COVERAGE.items()} | PAIR_COVERAGE
        return [(labels.get(key, key), each) for key, each in (self.routes | self.pairs).items()]


class _Summary(_Part):
    format: int
    campaign: str
    version: str
    seed: int
    replay: str
    runs: int
    failed: int
    simulated: _Seconds
    causes: list[_Cause]
    faults: dict[str, _FaultTimes]
    matrix: dict[str, dict[str, NonNegativeInt]]
    detection: _Histogram
    recovery: _Histogram
    coverage: list[_Coverage]
    warnings: list[_Warning] = []
    railway: _Railway | None = None


class _Finding(NamedTuple):
    cause: _Cause
    # The shrunk scenario, and the command that runs it.
    lines: list[str]
    command: str
    clip: Clip | None


def campaign_page(folder: Path) -> bytes:
    summary = _read_summary(folder)
    clips, drawings = _clips(folder / FINDING_TRACES)
    findings = [
        _finding(folder, cause, clips.get(cause.first_run)) for cause in summary.causes[:_MOST_FINDINGS]
    ]
    states = _states(summary.matrix)
    has_dut = any(fault.unnoticeable is not None for fault in summary.faults.values())
    outcomes = FAULT_EFFECTS_WITH_DUT if has_dut else FAULT_EFFECTS
    return render(
        "campaign.html", drawings, summary=summary, findings=findings, states=states, outcomes=outcomes
    )


def with_suite_output(junit: bytes, lines: Iterable[str]) -> bytes:
    """Return a JUnit document with these lines as the output of its test suite."""
    root = ElementTree.fromstring(junit)
    ElementTree.SubElement(root[0], "system-out").text = "\n".join(lines)
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"


def _read_summary(folder: Path) -> _Summary:
    file = folder / SUMMARY
    if not file.is_file():
        raise InputError(
            printable(f"{folder} has no {SUMMARY}. Name a trace, or a finished campaign's folder.")
        )
    try:
        data = json.loads(file.read_bytes())
        match data:
            case {"format": int(number)} if number > FORMAT:
                raise InputError(printable(f"{file} is from a later efes-sim. Upgrade efes-sim."))
        return _Summary.model_validate(data)
    except (ValueError, RecursionError):  # The file is no JSON, is nested too deeply, or is no summary.
        raise InputError(printable(f"{file} is damaged. Run the campaign again, to write it anew.")) from None


def _clips(trace: Path) -> tuple[dict[int, Clip | None], Sequence[Drawing]]:
    """Return the playback of each finding by the number of its first run, and the drawings that they need."""
    if not trace.is_file() or not trace.stat().st_size:
        return {}, ()
    digest = Digest(Request(trace, warn=lambda problem: None), with_diagrams=True)
    return {run.number: run.failures[0].clip for run in digest.runs if run.failures}, digest.stations.drawings


def _finding(folder: Path, cause: _Cause, clip: Clip | None) -> _Finding:
    file = folder / FINDINGS / Path(cause.file).name
    lines = file.read_text("utf-8", "replace").splitlines() if file.is_file() else ["# The file is missing."]
    if len(lines) > _MOST_LINES:
        half = _MOST_LINES // 2
        lines[half:-half] = [f"# Lines left out here: {len(lines) - 2 * half:,}"]
    # The summary's own command starts from the folder, but the reader of the page starts from here.
    command = command_line("run", file, *(cause.replay_options or ()))
    return _Finding(cause, lines, command, clip)


def _states(matrix: Mapping[str, Mapping[str, int]]) -> dict[str, list[str]]:
    """Return the states that some fault met, by their machine."""
    states = defaultdict(list)
    for name in sorted({name for row in matrix.values() for name in row}):
        machine, _, state = name.partition(" ")
        states[machine].append(state)
    return states
