"""The steps that watch and wait."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from efes_protocol.units import MINUTE, SECOND
from efes_sim.base.files import Duration, YamlNode, format_duration
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import seconds
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.action_steps import Send
from efes_sim.testbench.scenario.cursor import LOG, Cursor, is_element
from efes_sim.testbench.scenario.group_reader import read_group
from efes_sim.testbench.scenario.pattern_checks import check_group
from efes_sim.testbench.scenario.pattern_reader import sides_shown_by
from efes_sim.testbench.scenario.patterns import Group, Pattern, StatePattern
from efes_sim.testbench.scenario.railway_steps import BrokenRule, ViolationPattern, read_broken_rule
from efes_sim.testbench.scenario.search import Match, is_stale, search
from efes_sim.testbench.scenario.step import Step, StepFailedError

DEFAULT_WITHIN = 10 * SECOND
DEFAULT_WITHIN_FOR_TRAINS = 10 * MINUTE
# A failure shows no more patterns than this, so that one element of a thousand can still be found.
_MOST_SHOWN = 12


@dataclass(frozen=True)
class _Matching(Step):
    """A step that searches the trace. A single pattern is a group of one."""

    group: Group

    @property
    def watched(self) -> Collection[str]:
        return self.group.by_element

    def check(self, node: YamlNode, station: Station) -> None:
        check_group(self.group, station)
        for key in ("after", "within", "for"):
            if (entry := node.get(key)) and entry.data is None:
                entry.warn(f'"{key}" is empty, so its default counts', "Give a duration, such as 5s.")

    def needs(self, station: Station) -> Collection[Side]:
        sides = {side for pattern in self.group.patterns for side in sides_shown_by(pattern, station)}
        return sides | {Side.ELEMENT} if _is_about_railway(self.group) else sides

    def _failure(
        self, code: Code, words: tuple[str, str], culprits: Sequence[Pattern], cursors: Mapping[str, Cursor]
    ) -> StepFailedError:
        """Return the error. `words` are what was expected and what came instead, through the `culprits`."""
        shown = self.group.patterns if len(self.group.patterns) <= _MOST_SHOWN else culprits[:_MOST_SHOWN]
        states = [pattern for pattern in shown if isinstance(pattern, StatePattern)]
        variables = dict.fromkeys(state.show_variables(cursors[state.element]) for state in states)
        element = culprits[0].element if is_element(culprits[0].element) else None
        violation = Violation(code, *words, element=element, variables=tuple(variables))
        return StepFailedError(violation, dict.fromkeys(pattern.element for pattern in shown))


def _is_about_railway(group: Group) -> bool:
    return any(stream != LOG and not is_element(stream) for stream in group.by_element)


def _default_within(group: Group | None) -> int:
    return DEFAULT_WITHIN_FOR_TRAINS if group and _is_about_railway(group) else DEFAULT_WITHIN


def _listed(texts: Sequence[str]) -> str:
    more = [f"and {len(texts) - _MOST_SHOWN:,} more"] if len(texts) > _MOST_SHOWN else []
    return "; ".join([*texts[:_MOST_SHOWN], *more])


@dataclass(frozen=True)
class _StandIn:
    """The key `or_send_after` of an `expect`. A simulated sender has no reason of its own to send."""

    delay: int
    send: Send

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        due = simulation.agenda.now + self.delay
        while simulation.agenda.now < due:  # Each record of the element wakes the step.
            yield due
        yield from self.send.play(simulation, cursors)


def _read_stand_in(node: YamlNode, station: Station) -> _StandIn | None:
    if not (entry := node.get("or_send_after")):
        return None
    if not (node.get("telegram") and (node.get("to") or node.get("from"))) or node.get("error"):
        hint = "For example: {to: W1, telegram: Cd_Move_Point, target: left, or_send_after: 1s}"
        entry.error("only one valid telegram can be sent", hint, at_key=True)
        return None
    delay = entry.parse(Duration)
    send = Send.read(node.without("after", "within", "otherwise", "or_send_after"), station)
    return None if send is None or delay is None else _StandIn(delay, replace(send, if_connected=True))


@dataclass(frozen=True)
class Expect(_Matching):
    """Wait for a state, a telegram or a requirement, no earlier than `after` and no later than `within`."""

    keyword = "expect"
    moves_cursors = False
    warns_of_stale_match: ClassVar[bool] = True
    after: int = 0
    within: int = DEFAULT_WITHIN
    otherwise: BrokenRule | None = None
    stand_in: _StandIn | None = None

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        group = read_group(node, station, ("after", "within", "otherwise", "or_send_after"))
        after = node.optional("after", Duration, 0)
        within = node.optional("within", Duration, _default_within(group))
        if after > within and not node.failed:
            hint = 'Both count from the end of the step before: give a longer "within".'
            node.at("after").error(
                f'"after" is later than "within", which is {format_duration(within)}', hint
            )
        if group is None:
            return None
        otherwise = read_broken_rule(node.get("otherwise"), station)
        return cls(group, after, within, otherwise, _read_stand_in(node, station))

    @property
    def expected_rules(self) -> Collection[str]:
        patterns = (pattern for pattern in self.group.patterns if isinstance(pattern, ViolationPattern))
        return [rule for pattern in patterns for rule in pattern.rules]

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        if self.stand_in and self.stand_in.send.sent_by in simulation.sides:
            yield from self.stand_in.play(simulation, cursors)
            return
        start = simulation.agenda.now
        deadline, since = start + self.within, {name: cursors[name].time for name in self.watched}
        # Whatever happens in the last instant still counts.
        match = yield from search(self.group, cursors, simulation.agenda, deadline, give_up_at=deadline + 1)
        if match is None:
            missed = self.group.missed(cursors)
            words = self._expected, self._explain_misses(missed, cursors, since)
            error = self._failure(Code.NO_MATCH, words, missed, cursors)
            if self.otherwise is None:
                raise error
            simulation.report_rule(*self.otherwise, error.violation.element)
            yield simulation.agenda.now  # If that is an error, it ends the run before the next step.
            return
        if self.warns_of_stale_match and is_stale(match, cursors):
            _warn_of_stale_match(match, simulation)
        if self.after and match.time < start + self.after:
            instead = f"it came too early: at {seconds(match.time)}, not {seconds(start + self.after)}"
            raise self._failure(Code.EARLY_MATCH, (self._expected, instead), match.patterns, cursors)

    @property
    def _expected(self) -> str:
        after = f" after {format_duration(self.after)} and" if self.after else ""
        return f"{self.group}{after} within {format_duration(self.within)}"

    def _explain_misses(
        self, missed: Sequence[Pattern], cursors: Mapping[str, Cursor], since: Mapping[str, int]
    ) -> str:
        texts = [pattern.explain_miss(cursors[pattern.element], since[pattern.element]) for pattern in missed]
        if self.group.is_single:
            return texts[0]
        return _listed([f"{pattern.name}: {text}" for pattern, text in zip(missed, texts, strict=True)])


def _warn_of_stale_match(match: Match, simulation: Simulation) -> None:
    (pattern,) = match.patterns
    text = (
        f"{pattern} matched at {seconds(match.time)}, in the very instant in which it ended. "
        'To wait for its return, put "wait: 0" before the step'
    )
    element = pattern.element if is_element(pattern.element) else None
    simulation.trace.record(element, "diagnostic", {"name": "stale_match", "text": text, "requirement": None})


class Reach(Expect):
    """Wait like `expect`, but go on after `within` if there was no match."""

    keyword = "reach"
    warns_of_stale_match = False

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        group = read_group(node, station, ("within",))
        return cls(group, within=node.optional("within", Duration, _default_within(group))) if group else None

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        with suppress(StepFailedError):
            yield from super().play(simulation, cursors)


@dataclass(frozen=True)
class Never(_Matching):
    """Let the time `for` pass, and fail if a state, a telegram or a requirement turns up."""

    keyword = "never"
    duration: int

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        group = read_group(node, station, ("for",))
        return cls(group, node.optional("for", Duration, DEFAULT_WITHIN)) if group else None

    def check(self, node: YamlNode, station: Station) -> None:
        super().check(node, station)
        if self.group.is_every_element and len(self.group.members) > 1:
            node.at("element").warn(
                "this step fails only if every element has these values at the same moment",
                'To forbid them for each element, write "element: any".',
            )

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        end = simulation.agenda.now + self.duration
        match = yield from search(self.group, cursors, simulation.agenda, end, give_up_at=end)
        if match is None:
            return
        expected = f"never {self.group} for {format_duration(self.duration)}"
        instead = f"that was so at {seconds(match.time)}"
        if len(match.patterns) < len(self.group.patterns):
            instead += f": {_listed(list(map(str, match.patterns)))}"
        raise self._failure(Code.FORBIDDEN_MATCH, (expected, instead), match.patterns, cursors)


@dataclass(frozen=True)
class Wait(Step):
    """Let time pass."""

    keyword = "wait"
    duration: int

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        duration: int | None = node.parse(Duration)
        return None if duration is None else cls(duration)

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        yield simulation.agenda.now + self.duration


@dataclass(frozen=True)
class Note(Step):
    """Put a line of text into the trace."""

    keyword = "note"
    moves_cursors = False
    text: str

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        text = node.parse(str)
        return None if text is None else cls(text)

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> tuple[()]:
        simulation.trace.record(None, "note", {"text": self.text})
        return ()
