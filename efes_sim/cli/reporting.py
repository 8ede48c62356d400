"""The option `--report`, for the commands that run something."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim import bundled
from efes_sim.cli.output import check_writable, warn, write_whole
from efes_sim.files import InputError, printable

if TYPE_CHECKING:
    from efes_sim.scenario import Outcome

ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write a report, such as report.html.")
]


@contextmanager
def reporting(
    trace: Path | None,
    report: Path | None,
    outcomes: Sequence["Outcome"] = (),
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

    from efes_sim.report.formats import writer_for
    from efes_sim.report.request import Request

    writer = writer_for(report)
    check_report(trace, report)
    with ExitStack() as stack:
        path = trace or Path(stack.enter_context(TemporaryDirectory(prefix="efes-sim-"))) / "trace.jsonl"

        def write(broke_off: str | None = None) -> None:
            request = Request(
                path,
                lambda problem: warn([problem]),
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
    if trace and trace.resolve() == report.resolve():
        raise InputError(printable(f"the report would overwrite the trace {trace}. Name another file."))
    if trace and trace.exists() and not trace.is_file():
        raise InputError(printable(f"a report needs the trace in a plain file, and {trace} is not one"))


def check_campaign_report(report: Path | None) -> None:
    if report and report.suffix.lower() != ".html":
        raise InputError(printable(f"a campaign's report is a page, so end the name {report} in .html"))
    check_writable(report)


def write_campaign_report(folder: Path, report: Path | None) -> None:
    if report:
        from efes_sim.report.campaign import campaign_page

        write_whole(report, campaign_page(folder))


def _as_typed(place: str) -> str:
    """Where the program is installed means nothing to the reader of a report."""
    folder = f"{bundled.FOLDER}{os.sep}"
    return bundled.PREFIX + place.removeprefix(folder) if place.startswith(folder) else place


def _reason(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):  # Trio wraps whatever ends a live run.
        error = error.exceptions[0]
    return " ".join(str(error).split()) or "it was interrupted"
