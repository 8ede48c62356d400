"""What every command does for the user's files: it keeps its inputs, and leaves no earlier result behind."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import typer

from efes_sim.base import bundled
from efes_sim.base.files.inputs import note_input, noting_inputs
from efes_sim.base.files.python_files import naming_python_files
from efes_sim.cli.output import tell_safely
from efes_sim.cli.usage import Command

# The parameters that name a result file, in each command that has them as options.
_RESULT_OPTIONS = ("trace", "junit", "report", "capture", "out")


class FileCommand(Command):
    """A command that notes what it reads, and names each Python file before it runs it.

    If it breaks off, even over a mistyped option, it removes the earlier results that it was to replace.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = list(args)
        try:
            return super().parse_args(ctx, args)
        except typer.Exit:
            raise
        except Exception:
            ctx.resilient_parsing = ctx.ignore_unknown_options = True
            values, _, _ = self.make_parser(ctx).parse_args(typed)
            with self._guarding({name: value for name, value in values.items() if _is_text(value)}):
                raise

    def invoke(self, ctx: Any) -> Any:
        with self._guarding(ctx.params), naming_python_files(_name_python_file):
            return super().invoke(ctx)

    @contextmanager
    def _guarding(self, values: Mapping[str, Any]) -> Iterator[None]:
        options = {each.name for each in self.params if each.param_type_name == "option"}
        results = {
            name: Path(values[name]) for name in _RESULT_OPTIONS if name in options and values.get(name)
        }
        before = {name: _version(path) for name, path in results.items()}
        with noting_inputs():
            note_input(*_named_inputs({name: values[name] for name in values.keys() - results.keys()}))
            try:
                yield
            except typer.Exit:
                raise
            except BaseException:
                with suppress(OSError):  # The first error is the one to tell.
                    if self.name == "campaign":
                        _withdraw_campaign(values)
                    for name, path in results.items():
                        if before[name] and before[name] == _version(path):
                            _remove(name, path)
                raise


def _is_text(value: object) -> bool:
    return isinstance(value, str | list | tuple)


def _name_python_file(path: Path) -> None:
    tell_safely(f"running the Python file {path}")


def _version(path: Path) -> tuple[int, int, int] | None:
    """Return what changes when the file is written, or None if there is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _named_inputs(values: Mapping[str, Any]) -> Iterator[Path]:
    """Yield the inputs on the command line. They may never be read, or only by another program."""
    for name in ("paths", "file", "station", "trace", "invariants"):
        value = values.get(name) or ()
        yield from map(bundled.locate, [value] if isinstance(value, str | Path) else value)
    words = shlex.shlex(values.get("start") or "", posix=True, punctuation_chars=True)
    words.whitespace_split, words.escape = True, ""  # A backslash may be part of a Windows path.
    with suppress(ValueError):  # The shell will name an open quote.
        for word in words:
            path = Path(word.rpartition("=")[2])
            if _version(path) and not _is_result(path):
                yield path


def _is_result(path: Path) -> bool:
    from efes_sim.analysis.report.earlier import ResultKind

    return any(kind.is_at(path) for kind in ResultKind)


def _remove(option: str, path: Path) -> None:
    from efes_sim.analysis.report.earlier import ResultKind, remove_result

    if option != "out":
        kind = ResultKind[option.upper()]
    elif path.suffix.lower() == ".pcapng":
        kind = ResultKind.CAPTURE
    else:
        kind = ResultKind.REPORT
    try:
        if remove_result(path, kind):
            tell_safely(f"removed {path}, which was the result of an earlier run")
    except OSError as error:
        tell_safely(
            f"warning: {path} is the result of an earlier run, and cannot be removed: {error.strerror}"
        )


def _withdraw_campaign(values: Mapping[str, Any]) -> None:
    from efes_sim.testbench.campaign.folder import default_folder, withdraw_results

    if values.get("out"):
        withdraw_results(Path(values["out"]), tell_safely)
    elif values.get("file"):
        withdraw_results(default_folder(values["file"], has_dut=bool(values.get("dut"))), tell_safely)
