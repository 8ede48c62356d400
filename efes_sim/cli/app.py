"""The list of commands, and the one place where errors become exit codes.

A command's module imports what it needs inside its function, so that no command pays for another.
"""

import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from efes_sim.base.files import InputError
from efes_sim.base.process import collect_less_often
from efes_sim.cli import (
    campaign,
    certificates,
    check,
    conform,
    decode,
    demo,
    draw,
    import_,
    init,
    mdm,
    replay,
    report,
    requirements,
    routes,
    run,
    serve,
)
from efes_sim.cli.file_safety import FileCommand
from efes_sim.cli.output import EXIT_BAD_INPUT, tell
from efes_sim.cli.stopping import EXIT_INTERRUPTED, EXIT_TERMINATED, stopping
from efes_sim.version import VERSION

app = typer.Typer(
    help="Simulate EULYNX field elements for your interlocking. Start with `efes-sim demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_COMMANDS: dict[Callable[..., None], str] = {
    demo.demo: "Watch a station at work.",
    init.init: "Write files to start from.",
    import_.import_: "Write a station file from PlanPro, railML or RailJSON.",
    check.check: "Validate files, and show what to configure.",
    certificates.certificates: "Make certificates for tests of RaSTA over TLS.",
    routes.routes: "Show the route table of a layout.",
    draw.draw: "Write the track diagram of a layout as SVG.",
    serve.serve: "Run the elements for your interlocking.",
    serve.interlocking: "Run only the built-in interlocking.",
    run.run: "Run scenarios.",
    conform.conform: "Judge your program by the conformance cases.",
    campaign.campaign: "Run many scenarios with random faults.",
    replay.replay: "Run a trace's inputs again.",
    report.report: "Turn a trace into a page, diagrams or a capture.",
    decode.decode: "Explain a telegram or a capture.",
    requirements.requirements: "List the requirements, and what checks each.",
}
for _command, _summary in _COMMANDS.items():
    app.command(_command.__name__.removesuffix("_"), cls=FileCommand, short_help=_summary)(_command)
app.add_typer(mdm.app, name="mdm", short_help="Read diagnostics and load data over OPC UA.")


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
    collect_less_often()
    _prepare_streams()
    stopping.listen()
    try:
        app(prog_name="efes-sim")
    except BaseException as raised:
        error = _cause(raised)
        if isinstance(error, KeyboardInterrupt):
            _stop()
        if not isinstance(error, InputError | OSError | MemoryError):
            raise
        _give_up(error)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # Closed before we started.
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8", "backslashreplace"))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)


def _cause(error: BaseException) -> BaseException:
    """Return what has really ended the command.

    Trio wraps whatever ends a live run, and Typer turns a closed pipe and Ctrl-C into exits of its own.
    """
    if isinstance(error, BaseExceptionGroup):
        return _cause(error.exceptions[0])
    if isinstance(error, SystemExit) and error.code == EXIT_INTERRUPTED:
        return KeyboardInterrupt()
    if isinstance(error, SystemExit) and isinstance(error.__context__, BrokenPipeError):
        return error.__context__
    if stopping.by_sigterm and not isinstance(error, SystemExit):
        return KeyboardInterrupt()
    return error


def _stop() -> NoReturn:
    with suppress(OSError):
        stopping.tell(f"efes-sim: stopped by {'SIGTERM' if stopping.by_sigterm else 'Ctrl-C'} before the end")
    _leave(EXIT_TERMINATED if stopping.by_sigterm else EXIT_INTERRUPTED)


def _give_up(error: BaseException) -> NoReturn:
    with suppress(OSError):
        tell(_words_for(error))
    _leave(EXIT_BAD_INPUT)


def _words_for(error: BaseException) -> str:
    if isinstance(error, BrokenPipeError) and not error.filename:
        return "efes-sim: stopped, because its output was closed"
    if isinstance(error, OSError):
        return f"efes-sim: {error.filename or 'cannot go on'}: {error.strerror or error}"
    return "efes-sim: cannot go on: out of memory" if isinstance(error, MemoryError) else str(error)


def _leave(code: int) -> NoReturn:
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:  # Python would try again on its way out, complain, and change the exit code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
