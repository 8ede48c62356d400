"""Fills the HTML templates."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import SECOND
from efes_sim.analysis.report import plots
from efes_sim.analysis.report.digest import Digest
from efes_sim.analysis.report.matrix import LEGEND
from efes_sim.analysis.report.playback import Drawing
from efes_sim.analysis.report.request import Request
from efes_sim.analysis.report.runs import in_words
from efes_sim.analysis.report.sequence import lay_out
from efes_sim.analysis.report.timeline import MOST_SPANS
from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.trace.text import clip, seconds
from efes_sim.checks.requirements.machines import rows_of
from efes_sim.checks.violation import shown_cause
from efes_sim.railway.diagram.drawing import SCRIPT, STYLE_SHEET

_PLAYBACK_SCRIPT = Path(__file__).parent / "templates" / "playback.js"

# The runs of a page share these totals evenly.
_ROWS = 12_000
_TIMELINES = 600
_SPANS = 2400
# However many runs there are, each gets at least this much.
_LEAST_ROWS = 24
_LEAST_TIMELINES = 2
_LEAST_SPANS = 16
# A browser lays out no run that is folded.
_MOST_UNFOLDED = 10


def trace_page(request: Request) -> bytes:
    digest = Digest(request, with_diagrams=True)
    drawn = sum(run.excerpt is not None for run in digest.runs) or 1
    worst = [run for run in digest.runs if run.verdict in ("failed", "incomplete")]
    return render(
        "trace.html",
        digest=digest,
        drawings=digest.stations.drawings,
        unfolded=digest.runs if len(digest.runs) <= _MOST_UNFOLDED else worst[:_MOST_UNFOLDED],
        most_rows=max(_ROWS // drawn, _LEAST_ROWS),
        most_timelines=max(_TIMELINES // drawn, _LEAST_TIMELINES),
        most_spans=min(max(_SPANS // drawn, _LEAST_SPANS), MOST_SPANS),
    )


def render(template: str, drawings: Sequence[Drawing], **values: Any) -> bytes:
    """A page has a script only if it has a track diagram. Its policy allows that one script and no other."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    values["drawings"] = [each for each in drawings if each.is_used]
    if values["drawings"]:
        script = "".join(path.read_text("utf-8") for path in (SCRIPT, _PLAYBACK_SCRIPT))
        values["script_hash"] = b64encode(sha256(script.encode()).digest()).decode()
        values |= {"script": Markup(script), "diagram_style": Markup(STYLE_SHEET.read_text("utf-8"))}

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters.update(seconds=seconds, counted=counted, clip=clip, stamp=_stamp, in_words=in_words)
    environment.filters.update(shown_id=shown_id, shown_cause=shown_cause)
    environment.globals.update(lay_out=lay_out, rows_of=rows_of, matrix_legend=LEGEND, plots=plots)
    return environment.get_template(template).render(values).encode()


def _stamp(time: int) -> str:
    return f"{time / SECOND:.3f}"


def _shown(value: object) -> object:
    """Escape control characters and round numbers. The markup of our macros is no plain str, and stays."""
    if type(value) is str:
        return printable(value)
    return f"{round(value, 2):g}" if isinstance(value, float) else value
