"""The names of the railway rules. They are efes-sim's own, and not EULYNX's.

A station file can switch each one off, so the list stands here. efes_sim.checks.railway applies them.
"""

from collections.abc import Collection
from typing import Literal, NamedTuple, TypeAlias

Level: TypeAlias = Literal["error", "warning", "off"]


class Rule(NamedTuple):
    short_id: str | None
    """A stands for an accident, and H for a hazard."""
    demand: str
    """What must hold. It completes "expected ..."."""
    level: Level = "error"

    @property
    def is_accident(self) -> bool:
        return self.short_id is not None and self.short_id.startswith("A")


RULES = {
    "collision": Rule("A1", "trains to stay apart"),
    "derailment": Rule("A2", "a train to meet facing points only in an end position, and derailers off"),
    "run_through": Rule("A3", "a train to meet trailing points only when they are set for it"),
    "point_moved_under_train": Rule("A4", "the blades to lie still under a train"),
    "buffer_overrun": Rule("A5", "a train to stop before a buffer stop"),
    "open_crossing": Rule("A6", "a train to enter a level crossing only while it is protected"),
    "proceed_over_unset_point": Rule("H1", "a signal to show proceed only while its points are detected"),
    "proceed_into_occupied_section": Rule("H2", "a signal to show proceed only while its path is vacant"),
    "conflicting_signals": Rule("H3", "two signals never to show proceed over the same track"),
    "throw_in_occupied_section": Rule("H4", "a point to be moved only while its section is vacant"),
    "throw_in_cleared_route": Rule("H5", "no point to be moved in the path of a signal at proceed"),
    "route_not_held": Rule("H6", "a route to stay locked ahead of its train"),
    "no_approach_locking": Rule("H7", "a route to stay locked before a train that cannot stop"),
    "signal_not_replaced": Rule("H8", "a signal to go to stop behind a train"),
    "proceed_without_connection": Rule("H9", "a signal to show proceed only on reports that are up to date"),
    "proceed_over_open_crossing": Rule("H11", "a signal to show proceed only while its crossings are closed"),
    "crossing_opened_early": Rule("H11", "a level crossing to stay closed until the train has passed"),
    "wrong_route": Rule(None, "a signal to clear only for the route that was requested"),
    "proceed_after_cancellation": Rule(None, "a signal to show stop once its route is cancelled"),
    "cleared_without_request": Rule(None, "a signal to clear only once for each request", "warning"),
    "overlap_not_secured": Rule(None, "the overlap of a route to be vacant, set and locked"),
    "flank_not_protected": Rule(None, "the flank protection of a route to be in place"),
    "request_not_carried_out": Rule(None, "a route to be set when nothing stands against it"),
}


def label_of(name: str) -> str:
    """Return how a finding names its rule."""
    short_id = RULES[name].short_id
    return f"{name} ({f'{short_id}, ' if short_id else ''}efes-sim's own railway rule)"


def rules_named(name: str) -> list[str]:
    """Return the rules that a name or a short id stands for."""
    return [key for key, rule in RULES.items() if name in (key, rule.short_id)]


def is_expected(name: str, expected: Collection[str]) -> bool:
    """Return whether steps that expect these rules to be broken allow for this one.

    The way to an accident leads through hazards, so to expect an accident allows those too.
    """
    is_hazard = name in RULES and not RULES[name].is_accident
    return name in expected or (is_hazard and any(RULES[each].is_accident for each in expected))


RULE_NAMES = tuple(dict.fromkeys([*RULES, *(rule.short_id for rule in RULES.values() if rule.short_id)]))
"""All that a file may write for a rule."""
