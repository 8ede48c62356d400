"""One running copy of a chart."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Final, Protocol

from efes_protocol.statechart.chart import Chart
from efes_protocol.statechart.effects import Assign
from efes_protocol.statechart.expressions import Values
from efes_protocol.statechart.hierarchy import ChartError
from efes_protocol.statechart.paths import Path, Reactions
from efes_protocol.statechart.rows import Row

NO_PARAMETERS: Final[Values] = MappingProxyType({})


class Observer(Protocol):
    """Is told all that a machine does, in order, while it does it.

    During these calls `Machine.state` is already the state in which the step ends. An observer
    queues any answer for the same machine until the step is over (E5).
    """

    def row_taken(self, row: Row, /) -> None:
        """Called before the row's effects."""

    def emitted(self, signal: str, parameters: Mapping[str, Any], /) -> None: ...

    def assigned(self, variable: str, value: Any, /) -> None:
        """Called for every assignment, even one that leaves the value as it was."""

    def timer_started(self, row: Row, duration: int, /) -> None:
        """Call `Machine.expire(row)` after `duration`, unless the timer is cancelled first."""

    def timer_cancelled(self, row: Row, /) -> None:
        """Never called for a timer that has expired."""


class Machine:
    """Until `start()` its state is "" and it drops every signal."""

    __slots__ = ("_in_step", "_observer", "_reactions", "_timers", "chart", "state", "variables")

    def __init__(self, chart: Chart, variables: dict[str, Any], observer: Observer) -> None:
        self.chart = chart
        self.variables = variables
        self.state = ""
        self._observer = observer
        self._reactions: Reactions = {}
        self._timers: list[Row] = []
        self._in_step = False

    def start(self) -> None:
        """Begin at Initial0, or begin there again."""
        if self._in_step:
            raise self._reentered()
        while self._timers:
            self._observer.timer_cancelled(self._timers.pop())
        if not self._step(self.chart.start_paths, NO_PARAMETERS):
            raise ChartError(f"{self.chart.name} cannot start: no guard after its initial row is true")

    def dispatch(self, signal: str, parameters: Mapping[str, Any] = NO_PARAMETERS) -> bool:
        """Run one signal to completion. False means that no row took it, and nothing happened."""
        return self._step(self._reactions.get(signal, ()), parameters)

    def expire(self, row: Row) -> bool:
        """The timer of an after() row is due. A timer that is not running is dropped."""
        if row not in self._timers:
            return False
        self._timers.remove(row)
        paths = [path for path in self._reactions[row.trigger] if path.first_row is row]
        return self._step(paths, NO_PARAMETERS)

    def is_in(self, state: str) -> bool:
        """Whether `state` is the leaf state or a composite state around it."""
        lineages = self.chart.hierarchy.lineages
        if state not in lineages:
            raise ChartError(f"{self.chart.name} has no state {state}, only {', '.join(self.chart.states)}")
        return state in lineages.get(self.state, ())

    def _step(self, candidates: Iterable[Path], parameters: Values) -> bool:
        if self._in_step:
            raise self._reentered()
        path = self._first_open(candidates, parameters)
        if path is None:
            return False
        self._in_step = True
        try:
            while path is not None:
                self._follow(path, parameters)
                path = self._completion(path) if None in self._reactions else None
        finally:
            self._in_step = False
        return True

    def _completion(self, arrival: Path) -> Path | None:
        if arrival.first_row.is_internal:
            return None
        return self._first_open(self._reactions[None], NO_PARAMETERS)

    def _first_open(self, paths: Iterable[Path], parameters: Values) -> Path | None:
        for path in paths:
            for guard in path.guards:
                if not guard.evaluate(self.variables, parameters):
                    break
            else:
                return path
        return None

    def _follow(self, path: Path, parameters: Values) -> None:
        self.state = path.end
        self._reactions = self.chart.reactions[path.end]
        for action, row in path.actions:
            if action == "take":
                self._observer.row_taken(row)
                if row.effects:
                    self._run_effects(row, parameters)
            elif action == "start_timer":
                self._start_timer(row)
            elif row in self._timers:
                self._timers.remove(row)
                self._observer.timer_cancelled(row)

    def _run_effects(self, row: Row, parameters: Values) -> None:
        variables = self.variables
        for effect in row.effects:
            if isinstance(effect, Assign):
                variables[effect.variable] = value = effect.value.evaluate(variables, parameters)
                self._observer.assigned(effect.variable, value)
            elif effect.parameters:
                sent = {name: term.evaluate(variables, parameters) for name, term in effect.parameters}
                self._observer.emitted(effect.signal, sent)
            else:
                self._observer.emitted(effect.signal, NO_PARAMETERS)

    def _start_timer(self, row: Row) -> None:
        assert row.delay is not None
        self._timers.append(row)
        self._observer.timer_started(row, self.variables[row.delay])

    def _reentered(self) -> RuntimeError:
        return RuntimeError(f"{self.chart.name} is in the middle of a step; queue the event until it returns")
