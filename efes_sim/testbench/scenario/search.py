"""Moves the cursors through the trace until a step's patterns match. cursor.py explains the cursors.

There are two searches. A pattern about one element matches at a record, so even a state that is held for no
time is found. But the order in which two elements change within one instant means nothing. So patterns that
must hold together are tried only between two instants.
"""

from collections.abc import Generator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from efes_sim.base.agenda import Agenda
from efes_sim.testbench.scenario.cursor import Cursor, in_trace_order, stream_of
from efes_sim.testbench.scenario.patterns import Group, Pattern


class Match(NamedTuple):
    time: int
    patterns: Sequence[Pattern]
    # Whether it is one state that held at the cursor, so that no record was read.
    was_held: bool = False


Search: TypeAlias = Generator[int, None, Match | None]
"""It yields the time up to which it can sleep, unless a record comes."""


def search(
    group: Group, cursors: Mapping[str, Cursor], agenda: Agenda, deadline: int, *, give_up_at: int
) -> Search:
    """Search the records up to the deadline, and wait for new ones until `give_up_at`."""
    own = {name: cursors[name] for name in group.by_element}
    find = _find_moment if group.is_about_one_moment else _find_record
    return find(group, own, agenda, deadline, give_up_at)


def _find_record(
    group: Group, cursors: Mapping[str, Cursor], agenda: Agenda, deadline: int, give_up_at: int
) -> Search:
    # By the `id` of a state that the step before has just ended: the number of the record that ends it.
    ends: dict[int, int] = {}
    for pattern in group.patterns:
        cursor = cursors[pattern.element]
        if pattern.holds(cursor):
            end = _end_of(pattern, cursor, among=cursor.effects)
            if end is None:
                return Match(cursor.time, [pattern], was_held=True)
            ends[id(pattern)] = end
    while True:
        for cursor, record in in_trace_order(cursors.values(), deadline):
            cursor.read()
            for pattern in group.by_element[stream_of(record) or ""]:
                if cursor.position > ends.get(id(pattern), 0) and pattern.matches(record, cursor):
                    return Match(record.time, [pattern])
        if agenda.now >= give_up_at:
            return None
        yield give_up_at


def _find_moment(
    group: Group, cursors: Mapping[str, Cursor], agenda: Agenda, deadline: int, give_up_at: int
) -> Search:
    # What an element was like before its cursor is not known, so the search begins at the latest cursor.
    instant = max(cursor.time for cursor in cursors.values())
    while True:
        for cursor, record in in_trace_order(cursors.values(), deadline):
            if record.time > instant:
                if held := group.holding(cursors):
                    return Match(instant, held)
                instant = record.time
            cursor.read()
        held = group.holding(cursors)
        if held and agenda.now > instant:
            return Match(instant, held)
        if held:
            yield instant + 1
        elif agenda.now >= give_up_at:
            return None
        else:
            yield give_up_at


def _end_of(pattern: Pattern, cursor: Cursor, among: int) -> int | None:
    """Return the number of the record at which a state stops holding, if it is `among` the next so many."""
    if among == 0:  # The usual case, in which the cursor need not be copied.
        return None
    return next((ahead.position for ahead in cursor.look_ahead(among) if not pattern.holds(ahead)), None)


def is_stale(match: Match, cursors: Mapping[str, Cursor]) -> bool:
    """Return whether the match is an old state that ends later in the same instant, which is rarely meant."""
    pattern = match.patterns[0]
    cursor = cursors[pattern.element]
    if not (match.was_held and pattern.is_older_than(cursor)):
        return False
    rest = sum(1 for _ in takewhile(lambda each: each[1].time == cursor.time, cursor.unread))
    return _end_of(pattern, cursor, among=rest) is not None
