"""One statechart event, here and in sismic, on the table of the Baseline 4 secondary."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sismic.interpreter import Interpreter
from sismic.model import BasicState, CompoundState, Event, Statechart, Transition

from efes_protocol.baseline4.pdi_secondary import CHART
from efes_protocol.statechart import Assign, Machine, Parameter, Row, Send, Variable
from efes_protocol.statechart.expressions import Constant
from tools.benchmark.figure import Figure, best_of, microseconds, processor_time

_CONFIGURATION = {"Con_PDI_Version": 1, "Con_Checksum_Data": bytes(16)}
_ONE_CONNECTION = (
    ("SCP_Connection_Established", {}),
    ("Cd_PDI_Version_Check", {"pdi_version": 1}),
    ("Cd_Initialisation_Request", {}),
    ("Status_Report_Completed", {}),
    ("Cd_Close_PDI", {"close_reason": "timeout"}),
    ("SCP_Connection_Terminated", {}),
)


class _Deaf:
    def _ignore(self, *arguments: object) -> None:
        pass

    row_taken = emitted = assigned = timer_started = timer_cancelled = _ignore


def _python(term: Any) -> str:
    if isinstance(term, Constant):
        return repr(term.value)
    if isinstance(term, Variable):
        return term.name
    if isinstance(term, Parameter):
        return f"event.{term.name}"
    return f"{_python(term.left)} {'==' if term.symbol == '=' else term.symbol} {_python(term.right)}"


def _statement(effect: Assign | Send) -> str:
    if isinstance(effect, Assign):
        return f"{effect.variable} = {_python(effect.value)}"
    parameters = "".join(f", {name}={_python(term)}" for name, term in effect.parameters)
    return f"notify('{effect.signal}'{parameters})"


def _code(row: Row) -> str | None:
    return "\n".join(map(_statement, row.effects)) or None


def _in_sismic() -> Statechart:
    chart = Statechart(CHART.name)
    chart.add_state(CompoundState("root", initial=CHART.rows[0].target), None)
    entries = {row.source: _code(row) for row in CHART.rows if row.is_entry}
    for name in CHART.states:
        state = CompoundState(name) if name in CHART.hierarchy.children else BasicState(name, entries[name])
        chart.add_state(state, CHART.hierarchy.parent(name) or "root")
    for row in CHART.rows:
        if row.trigger:
            guard = _python(row.guard) if row.guard else None
            chart.add_transition(Transition(row.source, row.target, str(row.trigger), guard, _code(row)))
    return chart


def _time_per_event(dispatch: Callable[[str, dict[str, Any]], object], connections: int) -> float:
    def run() -> None:
        for signal, parameters in _ONE_CONNECTION * connections:
            assert dispatch(signal, parameters)

    return processor_time(run) / connections / len(_ONE_CONNECTION)


def event() -> Iterator[Figure]:
    machine = Machine(CHART, dict(_CONFIGURATION), _Deaf())
    machine.start()
    machine.dispatch("Ready_For_PDI_Connection")
    interpreter = Interpreter(_in_sismic(), initial_context=dict(_CONFIGURATION))
    interpreter.queue("Ready_For_PDI_Connection").execute()

    def in_sismic(signal: str, parameters: dict[str, Any]) -> object:
        return interpreter.queue(Event(signal, **parameters)).execute_once().transitions

    ours, theirs = best_of(
        5, partial(_time_per_event, machine.dispatch, 3000), partial(_time_per_event, in_sismic, 100)
    )
    detail = f"{microseconds(theirs)} / {microseconds(ours)}"
    yield Figure("sismic event / our event", theirs / ours, detail, at_least=15)
