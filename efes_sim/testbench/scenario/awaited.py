"""What a run awaits of a program under test: a close that a step asks for, and the telegrams that are due."""

from collections.abc import Sequence
from dataclasses import replace

from efes_sim.base.trace.record import FindingRecord
from efes_sim.base.trace.text import seconds
from efes_sim.checks.monitor.states import CLOSING_TELEGRAMS
from efes_sim.checks.violation import PROGRAM_FAILURES, Code, Violation
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.expect_steps import Expect, Reach
from efes_sim.testbench.scenario.patterns import Pattern, StatePattern, TelegramPattern
from efes_sim.testbench.scenario.step import Step

# A verdict names about so many connections on which something was due.
_MOST_DUE = 3
# The values of these variables while the connection is up.
_WHILE_UP = {
    "pdi": "ESTABLISHED",
    "primary": "ESTABLISHED",
    "scp": "connected",
    "primary_scp": "connected",
    "est": "OPERATIONAL",
    "close_reason": "NO_ERROR",
    "primary_close_reason": "NO_ERROR",
}


def asks_for_close(step: Step | None, element: str) -> bool:
    """Return whether the step is an `expect` that needs the connection to end, which is then no finding."""
    if not isinstance(step, Expect) or isinstance(step, Reach):
        return False
    return any(map(_needs_close, step.group.by_element.get(element, ())))


def _needs_close(pattern: Pattern) -> bool:
    if isinstance(pattern, TelegramPattern):
        return pattern.telegram is not None and any(map(pattern.telegram.accepts, CLOSING_TELEGRAMS))
    if isinstance(pattern, StatePattern):
        named = pattern.values.keys() & _WHILE_UP.keys()
        return any(not pattern.values[label].accepts(_WHILE_UP[label]) for label in named)
    return False


def with_what_was_due(
    failure: Violation, simulation: Simulation, waiting: Step | None, findings: Sequence[FindingRecord] = ()
) -> Violation:
    """Add to a verdict what the program still had to do, unless the verdict says that itself."""
    connections = simulation.connections
    if failure.code in PROGRAM_FAILURES:
        # A connection that is up owes an answer. The others only wait for their turn.
        names = sorted(
            connections, key=lambda name: connections[name].scp_number(simulation.sides[0]) is None
        )
    elif failure.code in (Code.NO_MATCH, Code.NO_RECOVERY) and failure.element in connections:
        names = [failure.element]
    else:
        return failure
    sentences = [f"On {name}, {due}" for name in names if (due := connections[name].partner_due())]
    if len(sentences) > _MOST_DUE + 1:
        sentences[_MOST_DUE:] = [f"It owed something on {len(sentences) - _MOST_DUE} more connections"]
    if isinstance(waiting, Expect):
        sentences.append(f"The scenario was waiting for {waiting.group}")
    # After a warning the monitor has lost track, so that warning is all that it knows.
    warnings = [finding for finding in findings if finding.element == failure.element]
    if warnings and not sentences:
        last = warnings[-1]
        sentences.append(
            f"At {seconds(last.time)} there was a warning: {last.data['text'].removesuffix('.')}"
        )
    return replace(failure, instead=". ".join([failure.instead, *sentences]))
