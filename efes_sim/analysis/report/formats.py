"""The kinds of report, by the extension of their file."""

from collections.abc import Callable
from pathlib import Path

from efes_sim.analysis.report import html, mermaid
from efes_sim.analysis.report.request import Request
from efes_sim.base.files import InputError, printable

Writer = Callable[[Request], bytes]

_WRITERS: dict[str, Writer] = {
    ".html": html.trace_page,
    ".mmd": mermaid.diagram,
    ".md": mermaid.markdown,
}


def writer_for(path: Path, *others: str) -> Writer:
    """Return the writer for a file name. `others` are the extensions that the caller handles itself."""
    if writer := _WRITERS.get(path.suffix.lower()):
        return writer
    known = ", ".join([*_WRITERS, *others])
    raise InputError(
        printable(f"cannot tell what kind of report {path} is. End its name in one of: {known}.")
    )
