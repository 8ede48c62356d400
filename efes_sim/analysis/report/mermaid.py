"""Sequence diagrams as Mermaid text, bare or in Markdown."""

import re
import textwrap
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from efes_protocol.units import SECOND
from efes_sim.analysis.report.digest import Digest
from efes_sim.analysis.report.request import Request
from efes_sim.analysis.report.runs import Run, in_words
from efes_sim.analysis.report.sequence import DiagramEvent, Row, gap, lay_out
from efes_sim.base.files import printable
from efes_sim.base.trace.text import clip, seconds

_ROWS = 120
# Mermaid's default maxTextSize. It draws an error in place of a longer diagram.
_MOST_CHARACTERS = 50_000
_MOST_IN_MARKDOWN = 20
_MOST_FAILURES_IN_A_DIAGRAM = 3
_LONGEST_LABEL = 110
_FAILURE_WIDTH = 80


def escape(text: str) -> str:
    """Replace all but a few harmless characters with Mermaid's numeric entities."""
    return re.sub(r"[^A-Za-z0-9 _.,=()/-]", lambda match: f"#{ord(match[0])};", printable(text)) or "#32;"


def diagram(request: Request) -> bytes:
    """Return a file with one diagram: of the first run that failed, or else of the first run."""
    digest = Digest(request)
    run = _worst_first(digest)[0]
    remarks = [f"{in_words(run.verdict).upper()} - {run.name}", *digest.caveats(), *_hidden(run)]
    if others := digest.verdicts.total() - 1:
        remarks.append(f"Other runs left out: {others:,}. A report in .md or .html has them.")
    events = [*(_band("gap", text) for text in remarks), *_events(run)]
    for failure in run.failures[:_MOST_FAILURES_IN_A_DIAGRAM]:
        if not {event for event in failure.events if event.style != "transition"} <= set(events):
            events += [_band("gap", f"Around the {failure.kind} at {seconds(failure.time)}"), *failure.events]
    return _within_limit(events, run).encode()


def markdown(request: Request) -> bytes:
    return "\n\n".join(_paragraphs(Digest(request))).encode() + b"\n"


def _paragraphs(digest: Digest) -> Iterator[str]:
    yield f"# {digest.verdict.capitalize()}"
    yield from (digest.tally, *map(_prose, digest.caveats()))
    yield _prose(f"Recorded by efes-sim {digest.version}. Seed: {digest.seeds}. To reproduce it:")
    yield f"    {printable(digest.command)}"
    failures, runs = digest.failures(), _worst_first(digest)
    for run, failure in failures:
        yield f"## {failure.kind.capitalize()} at {seconds(failure.time)}: {_prose(failure.title)}"
        facts = [*failure.facts, ("Requirement", ", ".join(failure.requirements) or "none named")]
        yield "\n".join(f"- {label}: {_prose(text)}" for label, text in facts)
        yield _fenced(failure.events, run)
    for run in runs[:_MOST_IN_MARKDOWN]:
        yield f"## Run {run.number}, {in_words(run.verdict)}: {_prose(run.name)}"
        yield from map(_prose, filter(None, (run.reason, *_hidden(run))))
        if events := _events(run):
            yield _fenced(events, run)
    if len(runs) > _MOST_IN_MARKDOWN:
        yield f"Further runs left out: {len(runs) - _MOST_IN_MARKDOWN:,}. A report in .html has them."


def _worst_first(digest: Digest) -> list[Run]:
    return sorted(digest.runs, key=lambda run: (run.verdict != "failed", not run.failures))


def _events(run: Run) -> list[DiagramEvent]:
    return run.excerpt.events(_ROWS) if run.excerpt else []


def _hidden(run: Run) -> list[str]:
    hidden = run.element_count - len(run.drawn)
    return [f"Elements left out: {hidden:,} of {run.element_count:,}."] if hidden else []


def _band(style: str, text: str) -> DiagramEvent:
    return DiagramEvent(0, None, style, text)


def _prose(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&#|~$!@]", r"\\\g<0>", printable(text))


def _fenced(events: Sequence[DiagramEvent], run: Run) -> str:
    return f"```mermaid\n{_within_limit(events, run)}```"


def _within_limit(events: Sequence[DiagramEvent], run: Run) -> str:
    """Return the diagram with as many rows as Mermaid accepts. An escaped character takes up to nine."""

    def text(shown: Sequence[DiagramEvent]) -> str:
        return "".join(f"{line}\n" for line in _lines(shown, run))

    if len(whole := text(events)) <= _MOST_CHARACTERS:
        return whole
    order = _least_needed_first(events)

    def shortened(count: int) -> str:
        return text(_without(events, set(order[:count])))

    return shortened(
        bisect_left(range(len(order)), True, key=lambda n: len(shortened(n)) <= _MOST_CHARACTERS)
    )


def _least_needed_first(events: Sequence[DiagramEvent]) -> list[int]:
    """Return the indexes of the rows that may be left out, those far from a failure and both ends first."""
    rows = [index for index, event in enumerate(events) if event.style != "gap"]
    ends = [rows[0], rows[-1]]
    anchors = [*ends, *(index for index in rows if events[index].style == "failure")]

    def distances(index: int) -> tuple[int, int]:
        return min(abs(index - anchor) for anchor in anchors), min(abs(index - end) for end in ends)

    return sorted(rows, key=distances, reverse=True)


def _without(events: Sequence[DiagramEvent], dropped: Collection[int]) -> list[DiagramEvent]:
    """Return the events with one band for each stretch that is dropped or was left out before."""
    shown: list[DiagramEvent] = []
    for is_gap, group in groupby(enumerate(events), lambda pair: pair[0] in dropped or pair[1].left_out > 0):
        stretch = [event for _, event in group]
        if is_gap:
            shown.append(gap(stretch[0].time, sum(event.left_out or 1 for event in stretch)))
        else:
            shown += stretch
    return shown


def _lines(events: Sequence[DiagramEvent], run: Run) -> Iterator[str]:
    laid_out = lay_out(events, run.interlocking)
    yield "sequenceDiagram"
    yield from (
        f"    participant P{lane} as {escape(clip(name))}" for lane, name in enumerate(laid_out.lanes)
    )
    for row in laid_out.rows:
        yield from (f"    {statement}" for statement in _statements(row, len(laid_out.lanes) - 1))


def _statements(row: Row, last_lane: int) -> list[str]:
    """Return the Mermaid statements for a row. A failure is shown in full, on a red ground."""
    event = row.event
    time = "" if event.style == "gap" else f"{event.time / SECOND:.3f} "
    cited = f" ({event.requirement})" if event.requirement else ""
    across = f"Note over P0,P{last_lane}" if last_lane else "Note over P0"
    if event.style == "failure":
        lines = textwrap.wrap(time + printable(event.words) + cited, _FAILURE_WIDTH, break_on_hyphens=False)
        return ["rect rgba(220, 40, 40, 0.3)", *(f"{across}: {escape(line)}" for line in lines), "end"]
    text = escape(time + clip(event.words, _LONGEST_LABEL) + cited)
    if row.source is None:
        return [f"{across}: {text}"]
    if row.target is None:
        return [f"Note over P{row.source}: {text}"]
    return [f"P{row.source}{'--x' if event.style == 'bad' else '->>'}P{row.target}: {text}"]
