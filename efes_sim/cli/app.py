"""The list of commands, and the one place where errors become exit codes.

A command's module imports what it needs inside its function, so that no command pays for another.
"""

import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from efes_sim.cli import (
    campaign,
    check,
    conform,
    decode,
    demo,
    init,
    mdm,
    replay,
    report,
    requirements,
    run,
    serve,
)
from efes_sim.cli.output import EXIT_BAD_INPUT, tell
from efes_sim.files import InputError
from efes_sim.version import VERSION

_EXIT_INTERRUPTED = 130

app = typer.Typer(
    help="Simulate EULYNX field elements for your interlocking. Start with `efes-sim demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    *(demo.demo, init.init, check.check, serve.serve, serve.interlocking),
    *(run.run, conform.conform, campaign.campaign, replay.replay, report.report),
    *(decode.decode, requirements.requirements),
):
    app.command()(_command)
app.add_typer(mdm.app, name="mdm")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"efes-sim {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="efes-sim")
    except (InputError, OSError, BaseExceptionGroup) as raised:
        error = _first(raised)  # Trio wraps whatever ends a live run.
        if isinstance(error, KeyboardInterrupt):
            sys.exit(_EXIT_INTERRUPTED)
        if not isinstance(error, InputError | OSError):
            raise
        _give_up(error)


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


def _give_up(error: BaseException) -> NoReturn:
    if isinstance(error, BrokenPipeError):
        # Python would try the closed pipe again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        tell("efes-sim: stopped, because its output was closed")
    elif isinstance(error, OSError):
        tell(f"efes-sim: {error.filename or 'cannot go on'}: {error.strerror or error}")
    else:
        tell(str(error))
    sys.exit(EXIT_BAD_INPUT)
