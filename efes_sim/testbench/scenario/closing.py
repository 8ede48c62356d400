"""Tells whether a step asks a program under test to end a connection. Such an end is no finding."""

from efes_sim.checks.stability import CLOSING_TELEGRAMS
from efes_sim.testbench.scenario.expect_steps import Expect, Reach
from efes_sim.testbench.scenario.patterns import Pattern, StatePattern, TelegramPattern
from efes_sim.testbench.scenario.step import Step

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


def asks_for_close(step: Step, element: str) -> bool:
    """Return whether the step is an `expect` for which the element's connection must end."""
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
