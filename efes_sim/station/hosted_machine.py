"""A statechart inside a node: its rows traced, its timers on the agenda, its outputs published."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_protocol.statechart import Chart, Machine, Row
from efes_protocol.statechart.machine import NO_PARAMETERS
from efes_sim.base.agenda import Timer
from efes_sim.station.node import Node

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
