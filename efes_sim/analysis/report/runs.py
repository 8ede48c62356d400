"""Reduces one run of a trace to what a report shows of it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.analysis.report.coverage import Coverage
from efes_sim.analysis.report.failures import CardKind, Fact, FailureCard, Quota, Surroundings
from efes_sim.analysis.report.playback import Clip, Stations
from efes_sim.analysis.report.request import ReportScope
from efes_sim.analysis.report.sequence import DRAWN_KINDS, DiagramEvent, Excerpt, describe_step, event_of
from efes_sim.analysis.report.timeline import Timeline
from efes_sim.analysis.scene import KINDS as SCENE_KINDS
from efes_sim.base.trace.data import Values
from efes_sim.base.trace.record import (
    FindingRecord,
    Record,
    ResultRecord,
    StateRecord,
    StepRecord,
    ViolationRecord,
)
from efes_sim.base.trace.text import clip
from efes_sim.base.trace.validation import is_valid
from efes_sim.checks.railway.reports import WHEELS
from efes_sim.checks.violation import FINDINGS, Code
from efes_sim.railway.rules import RULES, label_of
from efes_sim.testbench.result import Cell, Verdict

TraceVerdict: TypeAlias = Verdict | Literal["incomplete", "recorded"]
"""A run in a trace may also lack a result, because it was cut off or because it had no scenario."""

MOST_ELEMENTS = 12
_LONGEST_FACT = 2000
_LONGEST_ID = 40
_READ_KINDS = DRAWN_KINDS | SCENE_KINDS | {"step", "result"}
# A run that has no failure is played back only if it is among the first of its trace.
_MOST_PLAYED_BACK = 3


def in_words(verdict: TraceVerdict) -> str:
    return verdict.replace("_", " ")


@dataclass(eq=False)
class Run:
    """What a report shows of one run."""

    index: int
    """Its place in the report, from 1."""
    name: str
    verdict: TraceVerdict
    seed: str = ""
    interlocking: str = ""
    requirements: list[str] = field(default_factory=list)
    element_count: int = 0
    is_live: bool = False
    # The side that is not simulated, if there is one.
    outside: str = ""
    place: str | None = None
    # Why it is not testable.
    reason: str = ""
    cell: Cell | None = None
    duration: int = 0
    # The errors and warnings. A `violation` record counts as an error.
    findings: Counter[CardKind] = field(default_factory=Counter)
    has_violation: bool = False
    failures: list[FailureCard] = field(default_factory=list)
    # The elements that the excerpt shows.
    drawn: list[str] = field(default_factory=list)
    # None if the report has no room left.
    excerpt: Excerpt | None = None
    timelines: dict[str, Timeline] = field(default_factory=dict)
    # A campaign numbers its runs from 0.
    campaign_number: int | None = None
    clip: Clip | None = None

    @property
    def number(self) -> int:
        return self.index if self.campaign_number is None else self.campaign_number


class _MonitorError(NamedTuple):
    time: int
    element: str
    requirement: str
    # None if the report has no room for it.
    card: FailureCard | None


class RunReader:
    """Builds a Run from the records of one run, which it is given one by one and does not keep.

    `quota`, `coverage` and `stations` are shared by all runs of the trace.
    """

    def __init__(
        self,
        index: int,
        header: Values,
        place: str | None,
        scope: ReportScope,
        quota: Quota,
        coverage: Coverage,
        stations: Stations,
    ) -> None:
        self._station = stations.read(header["station"])
        self._has_layout = "layout" in header["station"]
        self._playback = stations.playback_for(self._station)
        self._scope = scope
        self._quota = quota
        self._coverage = coverage
        station, scenario, sides = header["station"], header.get("scenario", {}), header["sides"]
        self.kinds: dict[str, str] = {name: spec["type"] for name, spec in station["elements"].items()}
        self._primaries = {
            name for name, spec in station["elements"].items() if spec.get("role") == "primary"
        }
        # The element that each id belongs to. Parts are added as they appear.
        self._owners = {name: name for name in self.kinds}
        self._steps = scenario.get("steps", [])
        self._step_number = 0
        self._step: Values = {}
        self._excerpt = Excerpt()
        self._surroundings = Surroundings()
        self._timelines = {name: Timeline(kind) for name, kind in self.kinds.items()}
        self._failed_attempts: dict[str | None, DiagramEvent] = {}
        # One card stands for all findings or violations that have the same key.
        self._cards: dict[tuple[str | None, ...], FailureCard] = {}
        # The first error of the latest instant that had one.
        self._monitor_error: _MonitorError | None = None
        # When something last happened to each element.
        self._last_active: dict[str, int] = {}
        self._run = Run(
            index=index,
            campaign_number=header.get("campaign_run"),
            name=clip(scenario.get("name", f"Recording of the {' and the '.join(sides)} side")),
            seed=clip(header["seed"]),
            interlocking=clip(station["interlocking"]["id"]),
            requirements=list(map(_cited, scenario.get("requirements", []))),
            verdict="incomplete" if scenario else "recorded",
            element_count=len(self.kinds),
            is_live=bool(header.get("live")),
            outside=next((side for side in ("interlocking", "element") if side not in sides), ""),
            place=place,
            cell=Cell(clip(test["route"]), clip(test["condition"]))
            if (test := header.get("route_test"))
            else None,
            drawn=self._choose_elements(),
            excerpt=self._excerpt,
        )
        self._drawn = {None, *self._run.drawn}

    def can_read(self, record: Record) -> bool:
        """Return whether the record holds all that `on_record` relies on."""
        needs_element = record.kind in ("state", "transition") or record.element is not None
        if needs_element and record.element not in self.kinds:
            return False
        return record.kind not in _READ_KINDS or is_valid(record)

    def on_record(self, line: int, record: Record) -> None:
        self._run.duration = max(self._run.duration, record.time)
        if record.kind not in _READ_KINDS:
            return
        if record.element is not None:
            self._last_active[record.element] = record.time
        event = event_of(record, self._station, element_is_primary=record.element in self._primaries)
        if self._playback:
            self._playback.scene.see(record)
        # On a layout, each axle is an action. The train and its sections tell the same in fewer rows.
        is_axle = self._has_layout and record.kind == "action" and record.data["action"] in WHEELS
        if event and not is_axle and not self._repeats_attempt(record, event):
            self._draw(event)
        match record.kind:
            case "state":
                self._on_state(record)
            case "transition":
                self._coverage.add(record.data, is_adjacent=self.kinds[record.element or ""] == "adjacent")
            case "step":
                self._on_step(record)
            case "finding":
                self._on_finding(line, record)
            case "violation":
                self._on_violation(line, record)
            case "result" if record.data["passed"]:
                self._run.verdict = "passed"
            case "result":
                self._on_failure(line, record)

    def finish(self) -> Run:
        run = self._run
        if run.verdict == "recorded" and run.findings["error"]:
            run.verdict = "failed"
        if self._playback and not run.failures and run.index <= _MOST_PLAYED_BACK:
            run.clip = self._playback.clip("run", run.duration, ())
        names = run.drawn
        if not self._scope.elements:
            failing = [name for card in run.failures for name in card.elements]
            names = list(dict.fromkeys([*failing, *run.drawn]))[:MOST_ELEMENTS]
        run.timelines = {name: self._timelines[name] for name in names}
        return run

    def _choose_elements(self) -> list[str]:
        if self._scope.elements:
            return [name for name in self._scope.elements if name in self.kinds]
        if len(self.kinds) <= MOST_ELEMENTS:
            return list(self.kinds)
        return (self._elements_in(self._steps) or list(self.kinds))[:MOST_ELEMENTS]

    def _elements_in(self, data: object) -> list[str]:
        """Return the elements whose id, or the id of one of whose parts, is a value anywhere in `data`."""
        return list(dict.fromkeys(self._owners[text] for text in _strings_in(data) if text in self._owners))

    def _repeats_attempt(self, record: Record, event: DiagramEvent) -> bool:
        """An end that tries to connect every second would push all else out of the diagrams."""
        before = self._failed_attempts.pop(record.element, None)
        if record.kind != "scp" or record.data["event"] != "not connected":
            return False
        self._failed_attempts[record.element] = event
        return before is not None and before._replace(time=event.time) == event

    def _draw(self, event: DiagramEvent) -> None:
        self._surroundings.add(event)
        if self._playback and event.style != "transition":
            self._playback.add_row(event)
        is_selected = event.element in self._drawn and self._scope.has_time(event.time)
        if is_selected and event.style != "transition":
            self._excerpt.add(event)

    def _on_state(self, record: StateRecord) -> None:
        element, part, scope = record.element or "", clip(record.data.get("part", "")), self._scope
        if part:
            self._owners.setdefault(part, element)
        if scope.end is None or record.time <= scope.end:
            self._timelines[element].add(max(record.time, scope.start), part, record.data["values"])

    def _on_step(self, record: StepRecord) -> None:
        self._step_number += 1
        self._step = record.data["step"]
        text = f"Step {self._step_number} · {describe_step(self._step)}"
        self._draw(DiagramEvent(record.time, None, "step", clip(text)))

    def _step_facts(self) -> list[Fact]:
        """Name the step that is under way. In a recording, the last step of a client may be long over."""
        if not (self._steps and self._step):
            return []
        step = clip(describe_step(self._step), _LONGEST_FACT)
        return [Fact(f"Step {self._step_number} of {len(self._steps)}", step)]

    def _on_finding(self, line: int, record: FindingRecord) -> None:
        data, element = record.data, record.element or ""
        kind: CardKind = "warning" if data["severity"] == "warning" else "error"
        requirement = _cited(data["requirement"])
        key = (element, kind, clip(data["side"]), requirement)
        if self._needs_card(key, kind):
            title = clip(data["text"], _LONGEST_FACT)
            cited = f"{requirement} (Baseline {clip(data['baseline'])})"
            elements, events = self._elements_in(element), self._surroundings.around(element)
            facts = self._finding_facts(record)
            self._add_card(key, FailureCard(kind, record.time, line, title, facts, [cited], elements, events))
        is_new_instant = self._monitor_error is None or self._monitor_error.time != record.time
        if kind == "error" and is_new_instant:
            self._monitor_error = _MonitorError(record.time, element, requirement, self._cards.get(key))

    def _finding_facts(self, record: FindingRecord) -> list[Fact]:
        data = record.data
        facts = [Fact("Connection", f"{record.element or ''}, at the {clip(data['side'])}'s end")]
        facts += self._step_facts()
        if data["hex"]:
            facts.append(Fact("Telegram", clip(f"{data['telegram'] or ''} {data['hex']}".strip())))
        if lag := data.get("own_lag"):
            facts.append(Fact("Caution", f"The simulator itself was {clip(lag)} s late. Try a second run."))
        return facts

    def _on_violation(self, line: int, record: ViolationRecord) -> None:
        data, element = record.data, record.element
        self._run.has_violation = True
        code = clip(data["code"], _LONGEST_ID)
        title = clip(data["cause"] or code)
        key = (element, code, title)
        # An accident that is not the interlocking's fault fails nothing, but is worth a card.
        kind: CardKind = "error" if data.get("severity", "error") == "error" else "warning"
        if not self._needs_card(key, kind):
            return
        facts = [*_expected_and_instead(data["expected"], data["instead"]), Fact("Code", code)]
        if element is None:
            elements, events = [], self._surroundings.before([])
        else:
            elements, events = [element], self._surroundings.around(element)
        self._add_card(key, FailureCard(kind, record.time, line, title, facts, [], elements, events))

    def _needs_card(self, key: tuple[str | None, ...], kind: CardKind) -> bool:
        """Count an error or a warning. Return whether it is the first with its key, and there is room."""
        self._run.findings[kind] += 1
        if key in self._cards:
            self._cards[key].count += 1
            return False
        return self._quota.admits(kind)

    def _add_card(self, key: tuple[str | None, ...], card: FailureCard) -> None:
        self._cards[key] = self._with_clip(card)
        self._run.failures.append(card)

    def _on_failure(self, line: int, result: ResultRecord) -> None:
        run, data = self._run, result.data
        run.verdict = "failed"
        text = clip(f"Failed: expected {data['expected']}, but {data['instead']}")
        band = DiagramEvent(result.time, None, "failure", text)
        self._excerpt.add(band)
        if self._playback:
            self._playback.add_row(band)
        if not self._quota.admits("failure"):
            return
        if data.get("code") == Code.REQUIREMENT_NOT_TAKEN:
            self._step = {}  # All steps have passed.
        error = self._monitor_error_behind(result)
        facts = [*_expected_and_instead(data["expected"], data["instead"]), *self._step_facts()]
        if run.place:
            facts.append(Fact("File", run.place))
        if error and error.card and error.card in run.failures:
            # The failure tells of the finding, which then needs no card of its own.
            run.failures.remove(error.card)
            facts += [fact for fact in error.card.facts if fact not in facts]
        if data.get("code") in RULES:
            facts.append(Fact("Rule", label_of(data["code"])))
            same = Fact("Instead", clip(data["instead"], _LONGEST_FACT))
            run.failures = [card for card in run.failures if same not in card.facts]
        elements = self._elements_behind(result, error)[:MOST_ELEMENTS]
        requirements = self._requirements_behind(result, error)
        if self._playback and elements and not error and data.get("code") not in RULES:
            scene = self._playback.scene
            scene.add_alarm(result.time, f"failed: {elements[0]}", text, "error", scene.place_of(elements[0]))
        events = [*self._surroundings.before(elements), band]
        card = FailureCard("failure", result.time, line, run.name, facts, requirements, elements, events)
        run.failures.insert(0, self._with_clip(card))

    def _with_clip(self, card: FailureCard) -> FailureCard:
        if self._playback:
            card.clip = self._playback.clip(card.kind, card.time, card.elements)
        return card

    def _monitor_error_behind(self, result: ResultRecord) -> _MonitorError | None:
        """Return the finding that ended the scenario, if one did."""
        error = self._monitor_error
        if "code" in result.data:
            return error if result.data["code"] in FINDINGS else None
        # Older traces have no code. But the monitor's first error ends a scenario in the same instant.
        return error if error and error.time == result.time else None

    def _elements_behind(self, result: ResultRecord, error: _MonitorError | None) -> list[str]:
        """Return the elements that a failure concerns, the most likely first."""
        if result.data.get("code") in RULES:  # Its story names all that took part.
            return self._elements_in(
                [result.data.get("about"), re.findall(r"[^\s,.]+", result.data["instead"])]
            )
        if "about" in result.data:
            return self._elements_in([result.data["about"], self._step])
        if error:
            return self._elements_in([error.element, self._step])
        if result.data.get("code") == Code.REQUIREMENT_NOT_TAKEN:
            return []
        # An invariant ends a scenario in the instant of the record that broke it.
        active = [name for name, time in self._last_active.items() if time == result.time]
        return self._elements_in([self._step, active])

    def _requirements_behind(self, result: ResultRecord, error: _MonitorError | None) -> list[str]:
        """Return the requirement that was broken or that the step expects, or else the scenario's."""
        if "broken" in result.data:
            return [_cited(result.data["broken"])]
        if error:
            return [error.requirement]
        for body in self._step.values():
            if isinstance(body, Mapping) and body.get("requirement"):
                named = body["requirement"]
                named = named.get("one_of", named) if isinstance(named, Mapping) else named
                return list(map(_cited, named if isinstance(named, list) else [named]))
        return self._run.requirements


def _expected_and_instead(expected: str, instead: str) -> list[Fact]:
    return [Fact("Expected", clip(expected, _LONGEST_FACT)), Fact("Instead", clip(instead, _LONGEST_FACT))]


def _strings_in(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, Mapping):
        yield from _strings_in(list(data.values()))
    elif isinstance(data, list):
        for item in data:
            yield from _strings_in(item)


def _cited(requirement: object) -> str:
    return shown_id(clip(requirement, _LONGEST_ID))
