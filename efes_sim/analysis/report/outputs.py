"""The files that a command leaves behind: those of `--trace`, `--report` and `--junit`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from efes_sim.analysis.report.earlier import remove_verdicts
from efes_sim.analysis.report.junit import junit_xml
from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, printable
from efes_sim.base.files.writing import check_apart, check_outputs, write_whole
from efes_sim.base.shell import command_line
from efes_sim.base.trace.file import TraceWriter
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import ScenarioRun

if TYPE_CHECKING:
    from efes_sim.testbench.jobs import TracedRun


@dataclass(frozen=True)
class Recording:
    """Collects the runs of one command. Call `follow` before each run, and add its result afterwards."""

    results: list[RunResult]
    writer: TraceWriter | None
    frames: bool

    def follow(self, run: "ScenarioRun | TracedRun") -> None:
        if self.writer:
            self.writer.attach(run.trace, run.inputs(frames=self.frames))


@contextmanager
def recording(
    trace: Path | None,
    report: Path | None,
    junit: Path | None,
    *,
    warn: Callable[[Problem], object],
    frames: bool = False,
    flush: bool = False,
) -> Iterator[Recording]:
    """Check the paths, and write the files when the block ends, also if it ends with an error."""
    check_outputs({"trace": trace, "report": report, "JUnit file": junit})
    remove_verdicts(junit, report)
    with ExitStack() as stack:
        results = stack.enter_context(_junit_at_end(junit))
        path = stack.enter_context(reporting(trace, report, results, warn=warn))
        writer = stack.enter_context(closing(TraceWriter(path, flush=flush))) if path else None
        yield Recording(results, writer, frames)


@contextmanager
def _junit_at_end(path: Path | None) -> Iterator[list[RunResult]]:
    """Write the results that are added. A command that breaks off keeps them, and shows as a failure."""
    results: list[RunResult] = []
    try:
        yield results
    except BaseException as error:
        failure = Violation(Code.INTERRUPTED, "the run to reach its end", _reason(error), place="efes-sim")
        results.append(RunResult("The run reaches its end", "efes-sim", 0, failure))
        raise
    finally:
        if path:
            write_whole(path, junit_xml(results))


@contextmanager
def reporting(
    trace: Path | None,
    report: Path | None,
    results: Sequence[RunResult] = (),
    *,
    warn: Callable[[Problem], object],
) -> Iterator[Path | None]:
    """Yield the path for the trace, and write the report afterwards. Close the trace inside the block.

    `results` is read at the end. It gives the report each run's file and line, and the skipped cases.
    """
    if report is None:
        yield trace
        return

    from tempfile import TemporaryDirectory

    from efes_sim.analysis.report.formats import writer_for
    from efes_sim.analysis.report.request import Request

    writer = writer_for(report)
    check_report(trace, report)
    with ExitStack() as stack:
        path = trace or Path(stack.enter_context(TemporaryDirectory(prefix="efes-sim-"))) / "trace.jsonl"

        def write(broke_off: str | None = None) -> None:
            request = Request(
                path,
                warn,
                command=command_line(*sys.argv[1:]),
                places=[
                    bundled.as_typed((result.failure or result).place)
                    for result in results
                    if not result.skipped
                ],
                untested=[result for result in results if result.skipped],
                broke_off=broke_off,
            )
            write_whole(report, writer(request))

        try:
            yield path
        except BaseException as error:
            # An older report must not stand for this run, and the first error is the one to tell.
            with suppress(InputError, OSError):
                write(_reason(error))
            raise
        write()


def _reason(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):  # Trio wraps whatever ends a live run.
        error = error.exceptions[0]
    return " ".join(str(error).split()) or "it was interrupted"


def check_report(trace: Path | None, report: Path) -> None:
    check_apart({"trace": trace, "report": report})
    check_outputs({"report": report})
    if trace and trace.exists() and not trace.is_file():
        raise InputError(printable(f"a report needs the trace in a plain file, and {trace} is not one"))


def check_campaign_report(report: Path | None) -> None:
    if report and report.suffix.lower() != ".html":
        raise InputError(printable(f"a campaign's report is a page, so end the name {report} in .html"))


def write_campaign_report(folder: Path, report: Path | None) -> None:
    if report:
        from efes_sim.analysis.report.campaign import campaign_page

        write_whole(report, campaign_page(folder))
