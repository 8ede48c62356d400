"""What the commands print. Results go to standard output; progress and errors go to standard error."""

import os
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from enum import StrEnum
from typing import TYPE_CHECKING

import typer

from efes_sim.base.files import Problem, printable
from efes_sim.base.files.errors import counted

if TYPE_CHECKING:
    from efes_sim.base.trace import Record
    from efes_sim.station.simulation import Simulation
    from efes_sim.testbench.jobs import TracedRun
    from efes_sim.testbench.result import RunResult


EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

_COLOURS = {
    "telegram": "cyan",
    "fault": "red",
    "finding": "magenta",
    "violation": "magenta",
    "discard": "yellow",
    "diagnostic": "yellow",
    "note": "green",
}


class Detail(StrEnum):
    """How much of a run is printed."""

    ALL = "all"
    RAILWAY = "railway"
    FINDINGS = "findings"


def tell(text: str) -> None:
    print(text, file=sys.stderr)


def tell_safely(text: str) -> None:
    """Print one line, which may hold a user's or a partner's text."""
    tell(printable(text))


def warn(*warnings: Problem) -> None:
    for text in dict.fromkeys(warning.render() for warning in warnings):
        tell(text)


def coloured(text: str, colour: str | None) -> str:
    return typer.style(text, fg=colour) if colour and _shows_colours() else text


def _shows_colours() -> bool:
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    if sys.platform == "win32":
        from rich.console import detect_legacy_windows

        return not detect_legacy_windows()  # Such a console prints the codes as text.
    return True


def print_records(simulation: "Simulation | TracedRun", detail: Detail = Detail.ALL) -> None:
    """From now on, print a line for each event at this level of detail."""
    if detail is Detail.RAILWAY:
        from efes_sim.cli.railway_lines import RailwayLines

        lines = RailwayLines(simulation.station, simulation.sides, _id_width(simulation))
        _print_lines(simulation, lines.line)
    elif detail is Detail.FINDINGS:
        print_matching(simulation, lambda record: record.kind in ("finding", "violation"))
    else:
        print_matching(simulation, lambda record: True)


def print_matching(simulation: "Simulation | TracedRun", wanted: Callable[["Record"], bool]) -> None:
    """From now on, print the line of each record that is wanted."""
    from efes_sim.base.trace.text import line

    station, width = simulation.station, _id_width(simulation)
    _print_lines(simulation, lambda record: line(record, station, width) if wanted(record) else None)


def _id_width(simulation: "Simulation | TracedRun") -> int:
    return max(map(len, simulation.station.owners))


def _print_lines(simulation: "Simulation | TracedRun", line_of: Callable[["Record"], str | None]) -> None:
    def show(record: "Record") -> None:
        if text := line_of(record):
            sys.stdout.write(coloured(text, _COLOURS.get(record.kind)) + "\n")

    simulation.trace.listen(show)


def tell_of_lag(simulation: "Simulation") -> None:
    """Warn when the host cannot keep up. This is for commands that print no records."""
    from efes_sim.station.context import LAG_DIAGNOSTIC

    def show(record: "Record") -> None:
        if record.kind == "diagnostic" and record.data["name"] == LAG_DIAGNOSTIC:
            tell(f"warning: {record.data['text']}")

    simulation.trace.listen(show)


def report_crash(element: str, error: Exception) -> None:
    tell(f"{printable(element)} has fallen silent after an error in its code; the other elements go on.")
    traceback.print_exception(error)


class FindingCounter:
    """Counts what the monitor and the judge of stability report, over all runs of a command."""

    def __init__(self, *, judges_railway: bool = True) -> None:
        """The railway rules need simulated elements."""
        self._judges_railway = judges_railway
        self.has_violations = False
        """Whether another judge has failed outside a scenario."""
        self._counts: Counter[str] = Counter()
        self._railway: Counter[str] = Counter()
        self._arrived: set[str] = set()

    def follow(self, simulation: "Simulation | TracedRun", *, prints: bool) -> None:
        """Count a run's findings. With `prints`, show them too, because nothing else prints the trace."""
        simulation.trace.listen(self._on_record)
        self._arrived = set()
        self._railway["runs"] += simulation.station.railway is not None and self._judges_railway
        if prints:
            print_records(simulation, Detail.FINDINGS)

    def _on_record(self, record: "Record") -> None:
        if record.kind == "finding":
            self._counts[record.data["severity"]] += 1
        elif record.kind == "violation":
            self.has_violations |= record.data.get("severity", "error") == "error"
            self._railway[record.data.get("severity", "")] += 1
        elif record.kind == "route" and record.data["event"] == "cleared":
            self._railway["routes"] += 1
        elif record.kind == "route" and record.data["event"] == "arrived":
            self._railway["trains"] += record.data["train"] not in self._arrived
            self._arrived.add(record.data["train"])
        elif record.kind == "train" and record.data["values"].get("state") == "left":
            self._arrived.discard(record.data["train"])  # The name may be used again.

    @property
    def on_railway(self) -> str | None:
        """What was done on the layout, and what its rules found. None without a layout."""
        counts = self._railway
        if not counts["runs"]:
            return None
        done = f"{counted(counts['routes'], 'route')} set, {counted(counts['trains'], 'train')} arrived"
        found = " and ".join(counted(counts[severity], severity) for severity in ("error", "warning"))
        if counts["notice"]:
            found += (
                f", and {counted(counts['notice'], 'accident')} for which the interlocking is not to blame"
            )
        return f"{done}; the railway rules found {found}"

    def __str__(self) -> str:
        found = (counted(self._counts[severity], severity) for severity in ("error", "warning"))
        return f"the monitor found {' and '.join(found)}"


def print_outcome(outcome: "RunResult") -> None:
    if outcome.skipped:
        print(f"{coloured('SKIP', 'yellow')}  {printable(outcome.name)}")
        print(printable(f"      not testable: {outcome.skipped}"))
        return
    verdict = coloured("PASS", "green") if outcome.passed else coloured("FAIL", "red")
    print(f"{verdict}  {printable(outcome.name)}")
    if outcome.failure:
        print(f"{outcome.failure}\n")


_SECONDS_BETWEEN_LINES = 10

# Given the runs that are done, and how many of them failed.
Show = Callable[[int, int], None]


@contextmanager
def progress(done: int, total: int) -> Iterator[Show]:
    """Show how far a campaign is: a bar on a terminal, and elsewhere a plain line now and then."""
    if not sys.stderr.isatty():
        yield _Lines(done, total).show
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), "runs, {task.description},", TimeRemainingColumn(), "left")
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=total, completed=done)
        yield lambda runs, failed: bar.update(task, completed=runs, description=f"{failed} failed")


class _Lines:
    def __init__(self, done: int, total: int) -> None:
        self._done_before, self._total = done, total
        self._start = self._last = time.monotonic()

    def show(self, runs: int, failed: int) -> None:
        now = time.monotonic()
        if now - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = now
            left = (self._total - runs) * (now - self._start) / (runs - self._done_before)
            tell(f"{runs} of {self._total} runs, {failed} failed, {timedelta(seconds=round(left))} left")
