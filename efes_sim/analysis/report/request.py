"""What a report is made from, and how it is narrowed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from efes_sim.base.files import Problem
from efes_sim.testbench.result import RunResult


@dataclass(frozen=True)
class ReportScope:
    """Narrows what is drawn. The verdict, the failures and the coverage are always of the whole trace."""

    elements: tuple[str, ...] = ()
    start: int = 0
    end: int | None = None

    def has_time(self, time: int) -> bool:
        return self.start <= time and (self.end is None or time <= self.end)


@dataclass(frozen=True)
class Request:
    trace: Path
    warn: Callable[[Problem], object]
    selection: ReportScope = ReportScope()
    # A trace holds no paths, so only the command that wrote it knows these: its own command line, and for
    # each run the file and line where it failed, or else where it begins.
    command: str | None = None
    places: Sequence[str] = ()
    # The cases that could not be tested, and so left no run.
    untested: Sequence[RunResult] = ()
    # Why the command did not reach its end.
    broke_off: str | None = None
