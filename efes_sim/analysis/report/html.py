"""Fills the HTML templates."""

from typing import Any

from efes_protocol.units import SECOND
from efes_sim.analysis.report import plots
from efes_sim.analysis.report.digest import Digest
from efes_sim.analysis.report.request import Request
from efes_sim.analysis.report.sequence import clip, lay_out
from efes_sim.analysis.report.timeline import MOST_SPANS
from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.trace.text import seconds
from efes_sim.checks.requirements.machines import rows_of

# The runs of a page share these, each down to a least share.
_ROWS, _LEAST_ROWS = 12_000, 24
_TIMELINES, _LEAST_TIMELINES = 600, 2
_SPANS, _LEAST_SPANS = 2400, 16
# A browser lays out no run that is folded.
_MOST_UNFOLDED = 10


def trace_page(request: Request) -> bytes:
    digest = Digest(request)
    drawn = sum(run.excerpt is not None for run in digest.runs) or 1
    worst = [run for run in digest.runs if run.verdict in ("failed", "incomplete")]
    return render(
        "trace.html",
        digest=digest,
        unfolded=digest.runs if len(digest.runs) <= _MOST_UNFOLDED else worst[:_MOST_UNFOLDED],
        most_rows=max(_ROWS // drawn, _LEAST_ROWS),
        most_timelines=max(_TIMELINES // drawn, _LEAST_TIMELINES),
        most_spans=min(max(_SPANS // drawn, _LEAST_SPANS), MOST_SPANS),
    )


def render(template: str, **values: Any) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters.update(seconds=seconds, counted=counted, clip=clip, stamp=_stamp)
    environment.globals.update(lay_out=lay_out, rows_of=rows_of, plots=plots)
    return environment.get_template(template).render(values).encode()


def _stamp(time: int) -> str:
    return f"{time / SECOND:.3f}"


def _shown(value: object) -> object:
    """Control characters are spelt out. Markup, which comes only from our macros, is a subclass of str."""
    if type(value) is str:
        return printable(value)
    return f"{round(value, 2):g}" if isinstance(value, float) else value
