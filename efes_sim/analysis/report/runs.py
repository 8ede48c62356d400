"""Boils one run of a trace down to what a report shows of it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from efes_sim.analysis.report.digest import Coverage
from efes_sim.analysis.report.failures import FailureCard, Kind, Quota, Surroundings
from efes_sim.analysis.report.request import ReportScope
from efes_sim.analysis.report.sequence import Data, DiagramEvent, Excerpt, clip, describe_step, event_of
from efes_sim.analysis.report.timeline import Timeline
from efes_sim.base.trace import Record

Verdict = Literal["passed", "failed", "not testable", "incomplete", "recorded"]

MOST_ELEMENTS = 12
_LONGEST_FACT = 2000
# How a scenario fails that played all its steps, but never took a row that it names.
_MISSED_REQUIREMENT = "the scenario ended without"


@dataclass(eq=False)
class Run:
    number: int
    name: str
    verdict: Verdict
    seed: str = ""
    interlocking: str = ""
    requirements: list[str] = field(default_factory=list)
    element_count: int = 0
    is_live: bool = False
    # The side that is not simulated, if there is one.
    outside: str = ""
    place: str | None = None
    reason: str = ""
    duration: int = 0
    findings: Counter[Kind] = field(default_factory=Counter)
    failures: list[FailureCard] = field(default_factory=list)
    # The elements that the excerpt is of. There is none if the report has no room left.
    drawn: list[str] = field(default_factory=list)
    excerpt: Excerpt | None = None
    timelines: dict[str, Timeline] = field(default_factory=dict)


class RunReader:
    def __init__(
        self, number: int, header: Data, place: str | None, shared: tuple[ReportScope, Quota, Coverage]
    ) -> None:
        self._selection, self._quota, self._coverage = shared
        station, scenario = header["station"], header.get("scenario", {})
        self.kinds = {name: str(spec["type"]) for name, spec in station["elements"].items()}
        self._primaries = {
            name for name, spec in station["elements"].items() if spec.get("role") == "primary"
        }
        self._failed_attempts: dict[str | None, DiagramEvent] = {}
        self._owners = {name: name for name in self.kinds}
        self._steps = scenario.get("steps", [])
        self._step_number, self._step = 0, dict[str, Any]()
        self._excerpt, self._surroundings = Excerpt(), Surroundings()
        self._timelines = {name: Timeline(kind) for name, kind in self.kinds.items()}
        self._findings: dict[tuple[str, ...], FailureCard] = {}
        self._run = Run(
            number=number,
            name=clip(scenario.get("name", f"Recording of the {' and the '.join(header['sides'])} side")),
            seed=clip(header["seed"]),
            interlocking=clip(station["interlocking"]["id"]),
            requirements=[clip(each, 40) for each in scenario.get("requirements", [])],
            verdict="incomplete" if scenario else "recorded",
            element_count=len(self.kinds),
            is_live=bool(header.get("live")),
            outside=next((side for side in ("interlocking", "element") if side not in header["sides"]), ""),
            place=place,
            drawn=self._choose_elements(),
            excerpt=self._excerpt,
        )
        self._drawn = {None, *self._run.drawn}

    def see(self, line: int, record: Record) -> None:
        self._run.duration = max(self._run.duration, record.time)
        if record.element is not None and record.element not in self.kinds:
            raise KeyError(record.element)
        event = event_of(record, element_is_primary=record.element in self._primaries)
        if event and not self._repeats_attempt(record, event):
            self._draw(event)
        match record.kind:
            case "state":
                self._see_state(record)
            case "transition":
                self._coverage.see(record.data, self.kinds[record.element or ""] == "adjacent")
            case "step":
                self._see_step(record)
            case "finding":
                self._see_finding(line, record)
            case "result":
                self._see_result(line, record)

    def finish(self) -> Run:
        run = self._run
        if run.verdict == "recorded" and run.findings["error"]:
            run.verdict = "failed"
        failing = [] if self._selection.elements else [n for each in run.failures for n in each.elements]
        names = list(dict.fromkeys([*failing, *run.drawn]))[: max(MOST_ELEMENTS, len(run.drawn))]
        run.timelines = {name: self._timelines[name] for name in names}
        return run

    def _choose_elements(self) -> list[str]:
        if self._selection.elements:
            return [name for name in self._selection.elements if name in self.kinds]
        if len(self.kinds) <= MOST_ELEMENTS:
            return list(self.kinds)
        return (self._named_in(self._steps) or list(self.kinds))[:MOST_ELEMENTS]

    def _named_in(self, data: object) -> list[str]:
        return list(dict.fromkeys(self._owners[text] for text in _texts(data) if text in self._owners))

    def _repeats_attempt(self, record: Record, event: DiagramEvent) -> bool:
        """An end that tries to connect every second would push all else out of the diagrams."""
        before = self._failed_attempts.pop(record.element, None)
        if record.kind != "scp" or record.data["event"] != "not connected":
            return False
        self._failed_attempts[record.element] = event
        return before is not None and before._replace(time=event.time) == event

    def _draw(self, event: DiagramEvent) -> None:
        self._surroundings.add(event)
        is_selected = event.element in self._drawn and self._selection.has_time(event.time)
        if is_selected and event.style != "transition":
            self._excerpt.add(event)

    def _see_state(self, record: Record) -> None:
        element, part, selection = record.element or "", clip(record.data.get("part", "")), self._selection
        if part:
            self._owners.setdefault(part, element)
        if selection.end is None or record.time <= selection.end:
            self._timelines[element].see(max(record.time, selection.start), part, record.data["values"])

    def _see_step(self, record: Record) -> None:
        self._step_number, self._step = self._step_number + 1, record.data["step"]
        text = f"Step {self._step_number} · {describe_step(self._step)}"
        self._draw(DiagramEvent(record.time, None, "step", clip(text)))

    def _step_facts(self) -> list[tuple[str, str]]:
        """In a recording, the last step that some client sent may be long over."""
        if not (self._steps and self._step):
            return []
        step = clip(describe_step(self._step), _LONGEST_FACT)
        return [(f"Step {self._step_number} of {len(self._steps)}", step)]

    def _see_finding(self, line: int, record: Record) -> None:
        data, element = record.data, record.element or ""
        kind: Kind = "warning" if data["severity"] == "warning" else "error"
        self._run.findings[kind] += 1
        key = (element, kind, clip(data["side"]), clip(data["requirement"], 40))
        if key in self._findings:
            self._findings[key].count += 1
        elif self._quota.admits(kind):
            facts = [("Connection", f"{element}, at the {key[2]}'s end"), *self._step_facts()]
            if data.get("hex"):
                facts.append(("Telegram", clip(f"{data.get('telegram') or ''} {data['hex']}".strip())))
            if lag := data.get("own_lag"):
                facts.append(("Caution", f"The simulator itself was {clip(lag)} s late. Try a second run."))
            requirement = f"{key[3]} (Baseline {clip(data['baseline'])})"
            title, events = clip(data["text"], _LONGEST_FACT), self._surroundings.around(element)
            elements = [element] if element else []
            failure = FailureCard(kind, record.time, line, title, facts, [requirement], elements, events)
            self._findings[key] = failure
            self._run.failures.append(failure)

    def _see_result(self, line: int, record: Record) -> None:
        data, run = record.data, self._run
        if data["passed"]:
            run.verdict = "passed"
        else:
            run.verdict = "failed"
            self._fail(
                line, record.time, *(clip(data[key], _LONGEST_FACT) for key in ("expected", "instead"))
            )

    def _fail(self, line: int, time: int, expected: str, instead: str) -> None:
        band = DiagramEvent(time, None, "failure", clip(f"Failed: expected {expected}, but {instead}"))
        self._excerpt.add(band)
        if not self._quota.admits("failure"):
            return
        if instead == _MISSED_REQUIREMENT:
            self._step = {}
        words = re.findall(r"[^\s,:;()']+", f"{expected} {instead}")
        elements = self._named_in([words, self._step])[:MOST_ELEMENTS]
        facts = [("Expected", expected), ("Instead", instead), *self._step_facts()]
        facts += [("File", self._run.place)] if self._run.place else []
        facts += [fact for fact in self._take_finding_behind(time, instead) if fact not in facts]
        cited = [body.get("requirement") for body in self._step.values() if isinstance(body, Mapping)]
        broken = [requirement for *_, requirement in self._findings if requirement in words]
        requirements = broken[:1] or [clip(each, 40) for each in cited if each] or self._run.requirements
        events = [*self._surroundings.before(elements), band]
        failure = FailureCard("failure", time, line, self._run.name, facts, requirements, elements, events)
        self._run.failures.insert(0, failure)

    def _take_finding_behind(self, time: int, instead: str) -> list[tuple[str, str]]:
        """The facts of the finding that ended the scenario, which then needs no card of its own."""
        for each in self._run.failures:
            if each.time == time and each.title.removesuffix(".").casefold() == instead.casefold():
                self._run.failures.remove(each)
                return each.facts
        return []


def _texts(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, list | Mapping):
        for each in data.values() if isinstance(data, Mapping) else data:
            yield from _texts(each)
