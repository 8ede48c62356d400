"""Results go to standard output, progress and errors to standard error."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from efes_sim.files import InputError, Problem, printable
from efes_sim.files.writing import writing_to

if TYPE_CHECKING:
    from efes_sim.scenario import Outcome
    from efes_sim.simulation import Simulation
    from efes_sim.trace import Record

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

_COLOURS = {"telegram": "cyan", "fault": "red", "discard": "yellow", "diagnostic": "yellow", "note": "green"}
_COLOURS["finding"] = "magenta"


def tell(text: str) -> None:
    print(text, file=sys.stderr)


def warn(warnings: Iterable[Problem]) -> None:
    for text in dict.fromkeys(warning.render() for warning in warnings):
        tell(text)


def coloured(text: str, colour: str | None) -> str:
    wanted = colour and sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return typer.style(text, fg=colour) if wanted else text


def print_records(simulation: "Simulation", wanted: Callable[["Record"], bool] = lambda record: True) -> None:
    """From now on, print a line for each telegram and each change of state."""
    from efes_sim.trace.text import line

    width = max(map(len, simulation.station.elements))

    def show(record: "Record") -> None:
        if wanted(record) and (text := line(record, width)):
            sys.stdout.write(coloured(text, _COLOURS.get(record.kind)) + "\n")

    simulation.trace.listen(show)


def tell_of_lag(simulation: "Simulation") -> None:
    """For when the records are not printed: this much is said all the same."""
    from efes_sim.lag import DIAGNOSTIC

    def show(record: "Record") -> None:
        if record.kind == "diagnostic" and record.data["name"] == DIAGNOSTIC:
            tell(f"warning: {record.data['text']}")

    simulation.trace.listen(show)


def print_outcome(outcome: "Outcome") -> None:
    if outcome.skipped:
        print(f"{coloured('SKIP', 'yellow')}  {printable(outcome.name)}")
        print(printable(f"      not testable: {outcome.skipped}"))
        return
    verdict = coloured("PASS", "green") if outcome.passed else coloured("FAIL", "red")
    print(f"{verdict}  {printable(outcome.name)}")
    if outcome.failure:
        print(f"{outcome.failure}\n")


@contextmanager
def junit_at_end(path: Path | None) -> Iterator[list["Outcome"]]:
    """Writes the outcomes that are added. A run that breaks off keeps them, and shows as a failure."""
    from efes_sim.scenario import Failure, Outcome
    from efes_sim.scenario.junit import junit_xml

    outcomes: list[Outcome] = []
    try:
        yield outcomes
    except BaseException as error:
        failure = Failure("efes-sim", 0, "the run to reach its end", str(error) or "it was interrupted")
        outcomes.append(Outcome("The run reaches its end", "efes-sim", 0, failure))
        raise
    finally:
        if path:
            write_whole(path, junit_xml(outcomes))


def check_writable(path: Path | None) -> None:
    """Fail before a long run rather than after it."""
    if path is None:
        return
    if path.suffix.lower() in (".yaml", ".yml") and path.exists():
        raise InputError(
            f"{path} looks like a station or a scenario, so it is kept. Name another output file."
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: name a file in a folder that you may write to")


def write_whole(path: Path, content: bytes) -> None:
    """The file is the old one or the new one, never half of either."""
    if path.exists() and not path.is_file():  # A device or a pipe, which must not be replaced.
        with writing_to(path):
            path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
