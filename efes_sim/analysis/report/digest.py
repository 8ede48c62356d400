"""Reads a whole trace once, and keeps no more of it than a report can show."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from efes_sim.analysis.report.coverage import Coverage
from efes_sim.analysis.report.failures import CardKind, FailureCard, Quota
from efes_sim.analysis.report.matrix import RouteMatrix
from efes_sim.analysis.report.playback import Stations
from efes_sim.analysis.report.request import Request
from efes_sim.analysis.report.runs import Run, RunReader, TraceVerdict, in_words
from efes_sim.base.files import InputError, Problem, printable, suggest
from efes_sim.base.files.errors import counted
from efes_sim.base.shell import command_line
from efes_sim.base.trace.file import RecordedRun, read_trace
from efes_sim.base.trace.text import clip, seconds
from efes_sim.base.trace.validation import is_valid_header
from efes_sim.version import VERSION

# A run with a failure is kept beyond these.
_MOST_DRAWN = 250
_MOST_LISTED = 1000
_MOST_LISTED_ROUTE_TESTS = 5000
_MOST_REQUIREMENTS = 2000
_LONGEST_REASON = 2000
_PLURALS: dict[CardKind, str] = {"failure": "failed scenarios", "error": "errors", "warning": "warnings"}


class Digest:
    """All that a report says of a trace. The constructor reads the file, and the writers ask the result."""

    def __init__(self, request: Request, *, with_diagrams: bool = False) -> None:
        self.request = request
        self.stations = Stations(with_diagrams=with_diagrams)
        self.runs: list[Run] = []
        self.verdicts: Counter[TraceVerdict] = Counter()
        self.findings: Counter[CardKind] = Counter()
        # What became of the scenarios that name each requirement.
        self.requirements: dict[str, Counter[TraceVerdict]] = {}
        self.coverage = Coverage()
        self.matrix = RouteMatrix()
        self.version = VERSION
        self.lines = 0
        self.duration = 0
        self._quota = Quota()
        self._is_torn = False
        self._has_more_requirements = False
        self._has_violation = False
        # The elements that --element names and no run has, and those that can be suggested for them.
        self._unknown = set(request.selection.elements)
        self._known: list[str] = []
        may_be_empty = request.untested or request.broke_off
        if not may_be_empty or (request.trace.exists() and request.trace.stat().st_size):
            for recorded in read_trace(request.trace, self._warn):
                self._keep(self._read(recorded))
        for case in request.untested:
            index = self.verdicts.total() + 1
            self._keep(Run(index, case.name, "not_testable", reason=case.skipped or "", cell=case.cell))
        if not self.runs:
            self._keep(Run(1, "No run began", "incomplete"))
        if self._unknown:
            name = min(self._unknown)
            raise InputError(
                printable(f'{request.trace} has no element "{name}". {suggest(name, self._known)}')
            )

    @property
    def verdict(self) -> str:
        if self.verdicts["failed"]:
            return "failed"
        if self.verdicts["incomplete"] or self._is_torn or self.request.broke_off:
            return "incomplete"
        if self.verdicts["passed"]:
            return "passed with findings" if self.findings["error"] else "passed"
        return "not testable" if self.verdicts["not_testable"] else "recorded"

    @property
    def subject(self) -> str:
        if len(self.runs) == 1:
            return self.runs[0].name
        outside = {run.outside for run in self.runs if run.element_count}
        if len(outside) == 1 and (side := outside.pop()):
            return f"Test of an outside {side}"
        return "Test report"

    @property
    def tally(self) -> str:
        order: tuple[TraceVerdict, ...] = ("failed", "incomplete", "passed", "not_testable", "recorded")
        counts = ", ".join(
            f"{self.verdicts[verdict]:,} {in_words(verdict)}" for verdict in order if self.verdicts[verdict]
        )
        text = f"{counted(self.verdicts.total(), 'run')}: {counts}."
        if found := [counted(self.findings[kind], kind) for kind in _PLURALS if self.findings[kind]]:
            judge = "checks" if self._has_violation else "monitor"
            text += f" The {judge} found {' and '.join(found)}."
        return text

    @property
    def command(self) -> str:
        return self.request.command or command_line("replay", self.request.trace)

    @property
    def seeds(self) -> str:
        seeds = list(dict.fromkeys(run.seed for run in self.runs if run.seed)) or ["none"]
        return seeds[0] if len(seeds) == 1 else "each run states its own"

    def failures(self) -> list[tuple[Run, FailureCard]]:
        """Return the cards of all runs, the most serious kind first."""
        pairs = [(run, failure) for run in self.runs for failure in run.failures]
        return sorted(pairs, key=lambda pair: list(_PLURALS).index(pair[1].kind))

    def caveats(self) -> Iterator[str]:
        selection = self.request.selection
        if reason := self.request.broke_off:
            yield f"The command broke off, so later runs are missing: {clip(reason, _LONGEST_REASON)}"
        if self._is_torn:
            yield "The last line of the trace is cut off, and is left out."
        if selection.elements:
            yield f"The runs are drawn only for {', '.join(selection.elements)}."
        if selection.start or selection.end is not None:
            end = "the end" if selection.end is None else seconds(selection.end)
            yield f"The runs are drawn only from {seconds(selection.start)} to {end}."
        for kind, count in self._quota.refused().items():
            yield f"Further {_PLURALS[kind]} that are counted, but not described: {count:,}."
        if self.stations.left_out:
            yield f"Failures and findings with no room for their track diagram: {self.stations.left_out:,}."
        if undrawn := sum(run.excerpt is None and run.verdict != "not_testable" for run in self.runs):
            yield f"Runs that are listed without diagrams: {undrawn:,}."
        if unlisted := self.verdicts.total() - len(self.runs):
            yield f"Runs that are counted, but not listed: {unlisted:,}."
        if self._has_more_requirements:
            yield f"Only the first {_MOST_REQUIREMENTS:,} requirements that scenarios name are listed."

    def _warn(self, problem: Problem) -> None:
        self._is_torn = True
        self.request.warn(problem)

    def _read(self, recorded: RecordedRun) -> Run:
        index, line, kind = self.verdicts.total(), recorded.line_number, "run"
        place = self.request.places[index] if index < len(self.request.places) else None
        if not is_valid_header(recorded.header):
            raise _damaged(recorded.path, line, kind)
        try:
            scope = self.request.selection
            reader = RunReader(
                index + 1, recorded.header, place, scope, self._quota, self.coverage, self.stations
            )
            for line, record in recorded.lines:
                kind = record.kind
                if not reader.can_read(record):
                    raise _damaged(recorded.path, line, kind)
                reader.on_record(line, record)
        except RecursionError:  # A value is nested too deeply to be shown.
            raise _damaged(recorded.path, line, kind) from None
        self.lines, self.version = line, clip(recorded.header.get("version", "unknown"))
        self._unknown -= reader.kinds.keys()
        self._known = list(islice(dict.fromkeys([*self._known, *reader.kinds]), _MOST_LISTED))
        return reader.finish()

    def _keep(self, run: Run) -> None:
        self.verdicts[run.verdict] += 1
        is_listed = run.index <= (_MOST_LISTED_ROUTE_TESTS if run.cell else _MOST_LISTED) or bool(
            run.failures
        )
        if run.cell:
            self.matrix.add(run.cell, run.verdict, run if is_listed else None)
        self.findings += run.findings
        self.duration += run.duration
        self._has_violation |= run.has_violation
        for requirement in run.requirements:
            if requirement in self.requirements or len(self.requirements) < _MOST_REQUIREMENTS:
                self.requirements.setdefault(requirement, Counter())[run.verdict] += 1
            else:
                self._has_more_requirements = True
        if run.index > _MOST_DRAWN and not run.failures:
            run.excerpt, run.timelines = None, {}
        if is_listed:
            self.runs.append(run)


def _damaged(path: Path, line: int, kind: str) -> InputError:
    damage = f'this line is damaged: it does not hold what a "{kind}" line must'
    return InputError(printable(f"{path}:{line}: {damage}"))
