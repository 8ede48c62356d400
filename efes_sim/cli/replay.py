"""The command `replay`."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.files import printable
from efes_sim.cli.output import EXIT_FAILED, coloured, tell, tell_safely, warn
from efes_sim.version import VERSION


def replay(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A file from --trace.", show_default=False)],
) -> None:
    """Run a recorded trace's inputs again, and report the first difference.

    It runs the Python files that the trace lists under "invariants", and prints their names.
    So use only files that you trust.
    """
    from efes_sim.analysis.replay import replay as replay_run
    from efes_sim.base.trace.file import read_trace

    for run in read_trace(trace, warn):
        replayed = replay_run(run)
        name = printable(replayed.name)
        if replayed.difference:
            print(f"{coloured('DIFFERENT', 'red')}  {name}\n{printable(str(trace))}:{replayed.difference}")
            if (version := run.header.get("version")) != VERSION:
                print(printable(f"It was recorded by efes-sim {version}, and this is {VERSION}."))
            raise typer.Exit(EXIT_FAILED)
        if replayed.is_cut_off:
            place = printable(f"{trace}:{replayed.last_line_number}")
            tell(f"warning: {place}: the run is cut off before its result, and is compared up to here")
        for element, (number, why) in replayed.left_out.items():
            tell_safely(f"warning: {trace}:{number}: {element} is compared only up to here, since {why}")
        how = "its telegrams and transitions" if replayed.live else "exactly"
        lines = f"lines {run.line_number} to {replayed.last_line_number}"
        print(f"{coloured('SAME', 'green')}  {name}: {lines}, {how}")
