"""What a run leaves behind: the files of `--trace`, `--report` and `--junit`."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.writing import check_writable, write_whole
from efes_sim.checks.violation import Code, Violation
from efes_sim.cli.output import warn

if TYPE_CHECKING:
    from efes_sim.base.trace.file import TraceWriter
    from efes_sim.testbench.scenario import RunResult


@contextmanager
def recording(
    trace: Path | None, report: Path | None, junit: Path | None, *, flush: bool
) -> Iterator[tuple[list["RunResult"], "TraceWriter | None"]]:
    """Add each outcome to the list, and attach each run to the writer. There is none if no file needs it."""
    from efes_sim.base.trace.file import TraceWriter

    check_writable(junit)
    check_writable(trace)
    _check_apart(junit, "JUnit file", trace=trace, report=report)
    with (
        _junit_at_end(junit) as outcomes,
        reporting(trace, report, outcomes) as path,
        closing(TraceWriter(path, flush=flush)) if path else nullcontext() as writer,
    ):
        yield outcomes, writer


@contextmanager
def _junit_at_end(path: Path | None) -> Iterator[list["RunResult"]]:
    """Writes the outcomes that are added. A run that breaks off keeps them, and shows as a failure."""
    from efes_sim.analysis.report.junit import junit_xml
    from efes_sim.testbench.scenario import RunResult

    outcomes: list[RunResult] = []
    try:
        yield outcomes
    except BaseException as error:
        failure = Violation(Code.INTERRUPTED, "the run to reach its end", _reason(error), place="efes-sim")
        outcomes.append(RunResult("The run reaches its end", "efes-sim", 0, failure))
        raise
    finally:
        if path:
            write_whole(path, junit_xml(outcomes))


@contextmanager
def reporting(
    trace: Path | None,
    report: Path | None,
    outcomes: Sequence["RunResult"] = (),
    command: Sequence[str] | None = None,
) -> Iterator[Path | None]:
    """Yields the path to write the trace to. Close that file inside the block.

    `outcomes` is read at the end: it gives the report each run's file and line, and the skipped cases.
    `command` is by default that of this process.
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
                command=shlex.join(command or ["efes-sim", *sys.argv[1:]]),
                places=[_as_typed((each.failure or each).place) for each in outcomes if not each.skipped],
                untested=[(each.name, each.skipped) for each in outcomes if each.skipped],
                broke_off=broke_off,
            )
            write_whole(report, writer(request))

        try:
            yield path
        except typer.Exit:
            write()
            raise
        except BaseException as error:
            # An older report must not stand for this run, and the first error is the one to tell.
            with suppress(InputError, OSError):
                write(_reason(error))
            raise
        write()


def check_report(trace: Path | None, report: Path) -> None:
    check_writable(report)
    _check_apart(report, "report", trace=trace)
    if trace and trace.exists() and not trace.is_file():
        raise InputError(printable(f"a report needs the trace in a plain file, and {trace} is not one"))


def _check_apart(path: Path | None, what: str, **others: Path | None) -> None:
    for name, other in others.items():
        if path and other and path.resolve() == other.resolve() and not path.is_char_device():
            raise InputError(printable(f"the {what} would overwrite the {name} {other}. Name another file."))


def check_campaign_report(report: Path | None) -> None:
    if report and report.suffix.lower() != ".html":
        raise InputError(printable(f"a campaign's report is a page, so end the name {report} in .html"))
    check_writable(report)


def write_campaign_report(folder: Path, report: Path | None) -> None:
    if report:
        from efes_sim.analysis.report.campaign import campaign_page

        write_whole(report, campaign_page(folder))


def _as_typed(place: str) -> str:
    """Where the program is installed means nothing to the reader of a report."""
    folder = f"{bundled.FOLDER}{os.sep}"
    return bundled.PREFIX + place.removeprefix(folder) if place.startswith(folder) else place


def _reason(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):  # Trio wraps whatever ends a live run.
        error = error.exceptions[0]
    return " ".join(str(error).split()) or "it was interrupted"
