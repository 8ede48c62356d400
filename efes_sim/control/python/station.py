"""Stations in Python, whose methods are the steps of a scenario; and the station in virtual time."""

import inspect
import os
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta
from keyword import iskeyword
from typing import Any, Generic, TypeAlias, TypeVar

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, Problem, from_data, suggest
from efes_sim.base.trace import Record
from efes_sim.checks.runner import InvariantSet, invariants_named
from efes_sim.checks.violation import Code, Violation
from efes_sim.railway.rules import is_expected
from efes_sim.station.config import Station, load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Player
from efes_sim.testbench.scenario.awaited import asks_for_close
from efes_sim.testbench.scenario.cursor import LOG
from efes_sim.testbench.scenario.reader import read_step
from efes_sim.testbench.scenario.step import PlacedStep
from efes_sim.testbench.testbed import Testbed, story_of

# pytest shows the user's line, and none of ours.
__tracebackhide__ = True

StationSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

InvariantNames: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_Done = TypeVar("_Done")


class ExpectationError(AssertionError):
    """A step failed. The text says what was expected, what happened instead, and the last exchanges."""

    code: str | None = None
    """The kind of failure, such as "no_match". Unlike the text, it never changes."""


def error_for(violation: Violation, heading: str = "") -> ExpectationError:
    error = ExpectationError(f"{heading}{violation}")
    error.code = violation.code.value
    return error


def read_source(source: StationSource) -> Station:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a station is a path or a dict, not {type(source).__name__}")
    station = load_station(dict(source) if isinstance(source, Mapping) else os.fspath(source))
    warn(station.warnings)
    return station


def read_invariant_names(names: InvariantNames) -> InvariantSet:
    listed = [names] if isinstance(names, str | os.PathLike) else names or ()
    invariants, problems = invariants_named(listed, "invariants")
    warn(problems)
    return invariants


def warn(problems: Iterable[Problem]) -> None:
    for problem in problems:
        warnings.warn(problem.render(), stacklevel=4)


class SteppedStation(ABC, Generic[_Done]):
    """A station whose methods are the steps of a scenario. Each method takes the keys of its step.

    `from` and `for` are written `from_` and `for_`. A duration is text such as "250ms", a number of
    seconds, or a timedelta.
    """

    _testbed: Testbed

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._records: list[Record] = []
        # The broken invariants for which no step has failed yet.
        self._violations: deque[Violation] = deque()
        self._causes: set[str | None] = set()
        simulation.trace.listen(self._records.append)
        self._player = Player(self._simulation)
        self._tell_story = story_of(simulation)

    def expect(self, **keys: object) -> _Done:
        """Wait for a state, a telegram or a requirement: `expect(element="W1", position="left")`."""
        return self._step("expect", keys)

    def never(self, **keys: object) -> _Done:
        """Let time pass, and fail on a match: `never(element="W1", est="FALLBACK_MODE", for_="5s")`."""
        return self._step("never", keys)

    def send(self, **keys: object) -> _Done:
        """Send a telegram: `send(to="W1", telegram="Cd_Move_Point", target="left")`."""
        return self._step("send", keys)

    def do(self, **keys: object) -> _Done:
        """Carry out an action: `do(element="W1", action="power_off")`."""
        return self._step("do", keys)

    def fault(self, **keys: object) -> _Done:
        """Start a fault: `fault(link="W1", kind="partition", for_="5s")`."""
        return self._step("fault", keys)

    def lift(self, **keys: object) -> _Done:
        """End an element's faults: `lift(link="W1")`. With no keys, end every fault in the station."""
        return self._step("lift", keys or "all")

    def recover(self, **keys: object) -> _Done:
        """Lift an element's faults, and demand that its connection comes back. With no keys, all of them."""
        return self._step("recover", keys or "all")

    def wait(self, duration: str | float | timedelta) -> _Done:
        """Let time pass."""
        return self._step("wait", duration)

    @property
    def now(self) -> float:
        """Seconds since the station started."""
        self._catch_up()
        return self._simulation.agenda.now / SECOND

    def variables(self, element: str) -> dict[str, Any]:
        """The present variables of an element, a part or a train, named as in the trace."""
        names, traffic = self._simulation.station.owners, self._simulation.traffic
        if element not in names and traffic and traffic.values(element):
            self._catch_up()
            return traffic.values(element)
        if element not in names:
            raise InputError(f'there is no element "{element}"\n{suggest(str(element), names)}')
        self._catch_up()
        return deepcopy(self._simulation.values(element))

    @property
    def trace(self) -> list[dict[str, Any]]:
        """Every record so far, in the form of a trace file's lines."""
        self._catch_up()
        return [deepcopy(record.to_json()) for record in self._records]

    def _start(self, testbed: Testbed) -> None:
        """Start the testbed that holds the simulation, and take its violations."""
        self._testbed = testbed
        testbed.on_violation = self._on_violation
        if testbed.stability:
            testbed.stability.is_close_expected = lambda name: asks_for_close(self._player.waiting_step, name)
        testbed.start()
        self._simulation.after_inputs(self._watch_all)

    def _watch_all(self) -> None:
        """A later step may name any element, and must find what has happened since the cursors last moved."""
        for name in self._simulation.connections:
            self._player.watch(name)
        self._player.watch(LOG)

    def _on_violation(self, violation: Violation) -> None:
        self._testbed.trace_violation(violation)
        if not self._fails_a_step(violation):
            return
        # An invariant that stays broken would fail each later step at once, and no time could pass.
        if violation.cause not in self._causes:
            self._causes.add(violation.cause)
            self._violations.append(replace(violation, story=self._tell_story()))
            self._interrupt_step()

    def _fails_a_step(self, violation: Violation) -> bool:
        # A test may provoke the monitor on purpose, and a crash must leave the other elements usable.
        is_error = violation.severity == "error"
        return is_error and not violation.is_finding and violation.code is not Code.EXCEPTION

    def _raise_failure(self, place: str, failed_step: Violation | None = None) -> None:
        """Raise ExpectationError if an invariant is broken, or else if the step has failed."""
        if self._violations:
            raise error_for(replace(self._violations.popleft(), place=place))
        if failed_step:
            raise error_for(replace(failed_step, story=self._tell_story()))

    @abstractmethod
    def _interrupt_step(self) -> None: ...

    def _catch_up(self) -> None:
        """Only live time passes by itself."""

    @abstractmethod
    def _play(self, step: PlacedStep) -> _Done: ...

    def _step(self, keyword: str, body: object) -> _Done:
        node = from_data({keyword: _as_in_a_file(body)}, _callers_place())
        step = read_step(node, self._simulation.station, self._simulation.sides)
        node.finish()
        assert step is not None
        warn(node.warnings)
        expected = step.step.expected_rules
        self._violations = deque(each for each in self._violations if not is_expected(each.code, expected))
        return self._play(step)


def records_and_station(station: SteppedStation[Any]) -> tuple[list[Record], Station]:
    """Return the list that goes on growing, and the settings. As a method it would be promised to users."""
    return station._records, station._simulation.station


def _as_in_a_file(value: object) -> object:
    if isinstance(value, dict):
        return {_key(key): _as_in_a_file(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_in_a_file, value))
    return value


def _key(key: object) -> object:
    return key[:-1] if isinstance(key, str) and key.endswith("_") and iskeyword(key[:-1]) else key


def _callers_place() -> str:
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    return f"{frame.f_code.co_filename}:{frame.f_lineno}" if frame else "step"


class VirtualStation(SteppedStation[None]):
    """Elements and the built-in interlocking. Time passes only inside a step. Made by `open_station`."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        # The present step is over once this holds its result.
        self._results: list[Violation | None] = []

    def _interrupt_step(self) -> None:
        self._results.append(None)

    def _play(self, step: PlacedStep) -> None:
        self._raise_failure(step.place)
        self._results.clear()
        try:
            self._player.play([step], self._results.append)
            self._testbed.virtual_clock.run_until(lambda: self._results)
            if self._simulation.traffic:  # The railway rules judge a command at the end of its instant.
                self._player.abandon()
                self._testbed.virtual_clock.run_to(self._simulation.agenda.now)
        finally:
            self._player.abandon()
        self._raise_failure(step.place, self._results[0])


def open_station(source: StationSource, *, seed: int = 0, invariants: InvariantNames = ()) -> VirtualStation:
    """Start a station in virtual time, from its file or from a dict of that form. It needs no closing.

    `invariants` is as in a scenario file: "protocol", the path of a .py file, or a list of those.
    """
    testbed = Testbed(read_source(source), seed=seed, invariants=read_invariant_names(invariants))
    station = VirtualStation(testbed.simulation)
    station._start(testbed)
    return station
