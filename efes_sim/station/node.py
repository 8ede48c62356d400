"""The base of everything that runs state machines: its queue of inputs, its variables and its timers."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_protocol.statechart import Chart, Machine, Row
from efes_protocol.statechart.machine import NO_PARAMETERS
from efes_sim.base.agenda import Timer
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context


class Node:
    def __init__(self, spec: ElementSpec, context: Context) -> None:
        self.spec = spec
        self.context = context
        self.values: dict[str, dict[str, Any]] = {name: {} for name in (spec.id, *spec.parts)}
        self._queue: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._running = False
        self._crashed = False
        # While frozen: the inputs that wait, and the timers that have come due.
        self._deferred: list[Callable[[], object]] | None = None

    def post(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Every input goes through here: all that one input causes is done before the next is taken."""
        if self._crashed:
            return
        if self._deferred is not None:
            self._deferred.append(partial(self.post, callback, *arguments))
            return
        self._queue.append((callback, arguments))
        if self._running:
            return
        self._running = True
        try:
            while self._queue:
                callback, arguments = self._queue.popleft()
                callback(*arguments)
        except OSError:
            raise  # Nodes do no I/O, so this is a trace listener's trouble, and everyone's.
        except Exception as error:
            if self.context.on_crash is None:
                raise
            self._crashed = True
            self.fall_silent()
            self.context.on_crash(self.spec.id, error)
        finally:
            self._queue.clear()
            self._running = False

    def fall_silent(self) -> None:
        """Take no further part."""

    def set_frozen(self, frozen: bool) -> None:
        """A frozen node does nothing. When it thaws, it does all that it has missed, late."""
        missed = self._deferred or []
        self._deferred = missed if frozen else None
        for catch_up in () if frozen else missed:
            catch_up()

    def timer(self, callback: Callable[[], object]) -> Timer:
        def expire() -> None:
            if self._deferred is None:
                self.post(callback)
            else:  # It stays due, so that an input which waits before it can still cancel it.
                timer.due = self.context.agenda.now
                self._deferred.append(lambda: timer.set(timer.due))

        timer = Timer(self.context.agenda, expire)
        return timer

    def publish(self, values: Mapping[str, Any], part: str | None = None) -> bool:
        held = self.values[part or self.spec.id]
        changes = {name: value for name, value in values.items() if name not in held or held[name] != value}
        if changes:
            held.update(changes)
            is_part = part is not None and part != self.spec.id
            self.record("state", {"part": part, "values": changes} if is_part else {"values": changes})
        return bool(changes)

    def publish_if_unusual(self, variable: str, value: Any, *, usual: Any) -> None:
        """Publish what the SDI or the display needs, but only once it has left its usual value."""
        if self.values[self.spec.id].get(variable, usual) != value:
            self.publish({variable: value})

    def record(self, kind: str, data: Mapping[str, Any]) -> None:
        self.context.trace.record(self.spec.id, kind, data)

    def rule(self, requirement: str, text: str) -> None:
        self.record("rule", {"baseline": self.spec.baseline, "requirement": requirement, "text": text})

    def diagnose(self, name: str, text: str, requirement: str | None = None) -> None:
        data = {"name": name, "text": text, "baseline": self.spec.baseline, "requirement": requirement}
        self.record("diagnostic", data)


Parameters = Mapping[str, Any]


class HostedMachine:
    """`names` says under which name a scenario knows each output; `on_step` runs after each step."""

    def __init__(
        self,
        node: Node,
        name: str,
        chart: Chart,
        variables: dict[str, Any],
        *,
        names: Mapping[str, str],
        on_signal: Callable[[str, Parameters], None],
        on_step: Callable[[], None],
    ) -> None:
        self.name = name
        self.chart = chart
        self.variables = variables
        self._node = node
        self._names = names
        self._on_signal = on_signal
        self._on_step = on_step
        self._machine = Machine(chart, variables, self)
        self._timers: dict[Row, Timer] = {}
        self._assigned: dict[str, Any] = {}

    @property
    def state(self) -> str:
        return self._machine.state

    def is_in(self, state: str) -> bool:
        return self._machine.is_in(state)

    def start(self) -> None:
        self._machine.start()
        self._finish_step()

    def dispatch(self, signal: str, parameters: Parameters = NO_PARAMETERS) -> bool:
        """Whether a row took the signal. Only for code that the node's queue is running."""
        taken = self._machine.dispatch(signal, parameters)
        if taken:
            self._finish_step()
        return taken

    def post(self, signal: str, parameters: Parameters = NO_PARAMETERS) -> None:
        self._node.post(self.dispatch, signal, parameters)

    def _expire(self, row: Row) -> None:
        self._machine.expire(row)
        self._finish_step()

    def _finish_step(self) -> None:
        if self._assigned:
            assigned, self._assigned = self._assigned, {}
            self._node.publish(assigned)
        self._on_step()

    def row_taken(self, row: Row) -> None:
        where = {"state": row.source} if row.is_entry else {"from": row.source, "to": row.target}
        self._node.record(
            "entry" if row.is_entry else "transition",
            {"machine": self.name, **where, "baseline": self.chart.baseline, "requirement": row.requirement},
        )

    def emitted(self, signal: str, parameters: Parameters) -> None:
        self._on_signal(signal, parameters)

    def assigned(self, variable: str, value: Any) -> None:
        # cOp1_init empties a variable only for the next entry action to fill it.
        if variable in self._names and value != "":
            self._assigned[self._names[variable]] = value

    def timer_started(self, row: Row, duration: int) -> None:
        if row not in self._timers:
            self._timers[row] = self._node.timer(partial(self._expire, row))
        self._timers[row].start(duration)

    def timer_cancelled(self, row: Row) -> None:
        self._timers[row].cancel()
