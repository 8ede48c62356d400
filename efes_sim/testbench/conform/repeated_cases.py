"""The cases that provoke again: in a row, after many connections, on several elements, and for hours."""

from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice, product

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import format_duration
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import FIRST_CASE, rows_of
from efes_sim.testbench.conform.provocations import (
    Provocation,
    capital,
    case_about,
    interruption,
    link_lost,
    provocations,
    reconnect,
    stays_away,
    timeout,
    when_established,
)
from efes_sim.testbench.conform.steps import (
    ANSWER,
    COMPLETED,
    OurEnd,
    Steps,
    all_established,
    wait,
)

_MANY = 20
# More than a counter of one byte holds.
_VERY_MANY = 300
_LONG_ABSENCE = 20 * MINUTE
_SLOW_BOOT = 6 * MINUTE
# With the default heartbeat, this takes more than 2^16 frames.
_LIFE_IN_LOCKSTEP = 6 * 60 * MINUTE
# Each tick is a turn, which costs real time. This is still beyond the overflows.
_LIFE_OF_A_FAST_POLLER = 80 * MINUTE
_FAST_CYCLE = 50 * MILLISECOND
# Where a clock of 32 bits that counts microseconds overflows, with and without a sign.
_OVERFLOWS = (2**31, 2**32)
_PAUSE_BETWEEN_ROUNDS = 60 * MINUTE
_MOST_AT_ONCE = 16


def twice(end: OurEnd) -> Iterator[Case]:
    quick = ["css_unequal", "protocol_error"]
    # Each new connection of Baseline 3 costs a pause, and the quick depth has no room for this as well.
    if not end.is_slow and end.spec.baseline == 4:
        quick.append("timeout_no_answer")
    for each in provocations(end):
        if not each.can_be_undone(end):
            continue
        # Where the next handshake follows at once, there is no time to arm the fault again.
        early, late = (each.arm, ()) if each.retries_at_once else ((), each.arm)
        steps = [*each.strike(end), *late, *each.way_back(end), *each.strike(end), *each.ending(end)]
        is_quick = each.key in quick
        yield case_about(end, "twice", each, "twice in a row", [*each.arm, *early], steps, is_quick=is_quick)


def then_timeout(end: OurEnd) -> Iterator[Case]:
    """A timer that an attempt leaves running, or cannot start again, shows in the next attempt."""
    if end.is_primary:
        return
    late = timeout(end, ANSWER)
    for each in provocations(end):
        if each.can_be_undone(end) and not each.key.startswith("timeout"):
            steps = [*each.strike(end), *late.arm, *each.way_back(end), *late.reaction, *end.comeback()]
            subject = f"A timeout right after {each.subject}"
            yield Case(end.id, f"then_timeout.{each.key}", subject, late.rows, each.arm, steps)


def slow_handshakes(end: OurEnd) -> Iterator[Case]:
    """A handshake may take all of Con_tmax_PDI_Connection, and its timer must then stop."""
    # The program's own two steps of the handshake count towards the timer too.
    delay = end.tmax * 19 // 20 - 2 * end.conditions.station.reaction_time - 4 * end.round_trip
    if end.is_primary or delay <= 0:
        return
    for name in (ANSWER, COMPLETED):
        arm = [end.once("late", name, delay=format_duration(delay))]
        steps = [*end.established(), end.stays_established(end.quiet_time + end.tmax - delay)]
        subject = f"{name} comes just in time"
        yield Case(end.id, f"slow.{name}", subject, rows_of(end, "timeout_no_answer"), arm, steps)


def after_many(end: OurEnd) -> Iterator[Case]:
    history = [*end.established(), *_reconnections(end, _MANY)]
    for each in provocations(end):
        steps = [*history, *when_established(end, each), *each.ending(end)]
        yield case_about(end, f"after_{_MANY}", each, f"after {_MANY} reconnections", [], steps)


def many_times(end: OurEnd) -> Iterator[Case]:
    rounds = [each for each in provocations(end) if each.can_be_undone(end)]
    rows = rows_of(end, "link_lost")
    for each in rounds:
        steps = [*end.established(), *_in_turn(end, [each] * _MANY)]
        subject = f"{capital(each.subject)}, {_MANY} times"
        yield Case(end.id, f"many.{each.key}", subject, each.rows, [], steps)
    steps = [*end.established(), *_reconnections(end, _VERY_MANY), *_in_turn(end, rounds)]
    subject = f"Each provocation after {_VERY_MANY} reconnections"
    yield Case(end.id, f"many.{_VERY_MANY}_reconnections", subject, rows, [], steps)
    steps = [*end.established(), *_in_turn(end, list(chain(*product(rounds, repeat=2))))]
    yield Case(end.id, "many.pairs", "Each provocation after each other one", rows, [], steps)
    lost = link_lost(end)
    steps = [*end.established(), *lost.act, wait(_LONG_ABSENCE), *lost.release, *end.comeback()]
    subject = f"The link is cut for {format_duration(_LONG_ABSENCE)}"
    yield Case(end.id, "many.failed_attempts", subject, rows, [], steps)
    if end.is_field_element:
        slow = {"element": end.id, "kind": "slow_boot", "boot_time": format_duration(_SLOW_BOOT)}
        steps = [*end.established(), {"fault": slow}, end.do("reset"), wait(_SLOW_BOOT - end.round_trip)]
        subject = f"The element boots for {format_duration(_SLOW_BOOT)}, and refuses each attempt to connect"
        yield Case(end.id, "many.refused_attempts", subject, rows, [], [*steps, *end.comeback()])
    if end.is_field_element and end.report:
        messages = [[end.send(sample.data), wait(SECOND // 10)] for sample in end.report]
        steps = [*end.established(), *chain(*islice(cycle(messages), 4 * _VERY_MANY)), *_in_turn(end, rounds)]
        subject = f"Each provocation after {4 * _VERY_MANY} status messages"
        yield Case(end.id, "many.messages", subject, rows_of(end, FIRST_CASE), [], steps)


def several(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """Provoke many elements in one instant. One is left alone, if there are more than two."""
    if not bystanders:
        return
    others = bystanders[: min(_MOST_AT_ONCE, max(1, len(bystanders) - 1))]
    offers = [(each, {offer.key: offer for offer in provocations(each)}) for each in (end, *others)]
    for key, own in offers[0][1].items():
        struck = [(each, offer[key]) for each, offer in offers if key in offer]
        # One that acts in the middle of its handshake needs the scenario to itself.
        if len(struck) == 1 or (own.arm and own.act):
            continue
        steps = [*all_established([each for each, _ in struck]), wait(end.round_trip)]
        # All go the same way, so that none is back before the last act.
        way_of = interruption if all(each.is_field_element for each, _ in struck) else link_lost
        restarts = [way_of(each) for each, offer in struck if offer.arm]
        steps += [step for _, offer in struck for step in offer.arm]
        steps += [step for way in restarts for step in way.act]
        steps += [step for way in restarts for step in way.reaction]
        steps += [step for way in restarts for step in way.release]
        steps += [step for _, offer in struck for step in offer.act]
        if own.act:  # An expectation would miss a reaction that came before the last act. The monitor judges.
            steps.append(wait(max(each.reaction_time for each, _ in struck)))
        else:
            steps += [step for _, offer in struck for step in offer.reaction]
        returning = [(each, offer) for each, offer in struck if offer.can_be_undone(each)]
        steps += [step for each, offer in returning for step in offer.way_back(each)]
        steps += [wait(end.round_trip), *all_established([each for each, _ in returning])]
        yield Case(
            end.id,
            f"several.{key}",
            f"{capital(own.subject)}, on {len(struck)} elements at once",
            own.rows,
            [],
            steps,
            needs_operator_reset=len(returning) < len(struck),
            is_quick=key in ("link_lost", "timeout_no_answer"),
            others=[each.id for each, _ in struck[1:]],
        )


def one_available(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """Msg_PDI_Available is about its sender alone. The monitor judges the other element."""
    other = next((each for each in bystanders if each.has_maintenance), None)
    if other is None or not end.has_maintenance:
        return
    (own,) = (each for each in provocations(end) if each.key == "css_unequal")
    steps = [*all_established([end, other]), wait(end.round_trip), other.do("sil_failure")]
    steps += [*when_established(end, own), *own.ending(end), wait(other.quiet_time), other.do("reset")]
    subject = f"{end.id} becomes available again while {other.id} stays SUSPENDED"
    yield Case(end.id, "several.one_available", subject, own.rows, [], [*steps, *other.comeback()])


def staggered(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """Each connection needs a timer of its own. The monitor judges when each one runs out."""
    others = [each for each in bystanders if not each.is_primary][:3]
    if end.is_primary or not others:
        return
    ends, rows = [end, *others], rows_of(end, "timeout_no_answer")
    subjects = {
        "timeouts": "Handshakes that begin one after another all stay unanswered",
        "one_waits": "One handshake stays unanswered while others begin and end",
    }
    for key, subject in subjects.items():
        silent = ends if key == "timeouts" else [end]
        steps = [*all_established(ends), wait(end.round_trip)]
        steps += [each.fault_on_ours("withhold", telegram=ANSWER) for each in silent]
        for each in ends:
            steps += [*reconnect(each, interruption(each)), each.scp("connected"), wait(end.tmax // 8)]
        steps += [wait(max(each.tmax + each.reaction_time for each in silent))]
        steps += [*(each.lift("withhold") for each in silent), *all_established(ends)]
        names = [each.id for each in others]
        is_quick = key == "one_waits"
        yield Case(end.id, f"staggered.{key}", subject, rows, [], steps, is_quick=is_quick, others=names)


def neighbours_lost(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """The loss of an element must not touch the timer of the one before or after it in the station."""
    order = list(end.conditions.station.elements)
    place = order.index(end.id)
    before = [each for each in bystanders if order.index(each.id) < place]
    neighbours = [*before[-1:], *bystanders[len(before) :][:1]]
    if end.is_primary or not neighbours:
        return
    ends, ways = [end, *neighbours], [interruption(each) for each in neighbours]
    steps = [*all_established(ends), wait(end.round_trip), end.fault_on_ours("withhold", telegram=ANSWER)]
    steps += [*reconnect(end, interruption(end)), end.scp("connected"), wait(end.tmax // 4)]
    steps += [step for way in ways for step in way.act]
    steps += [wait(end.tmax + end.reaction_time), *(step for way in ways for step in way.release)]
    steps += [end.lift("withhold"), *all_established(ends)]
    names = [each.id for each in neighbours]
    subject = f"The handshake stays unanswered while the program loses {' and '.join(names)}"
    rows = rows_of(end, "timeout_no_answer")
    yield Case(end.id, f"staggered.neighbours_of.{end.id}", subject, rows, [], steps, others=names)


def long_life(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """One run for hours, with rounds of all provocations, and with timers running when 32 bits overflow."""
    conditions = end.conditions
    if conditions.soak is None and not conditions.in_lockstep:
        return
    life = conditions.soak or (
        _LIFE_OF_A_FAST_POLLER if 0 < conditions.cycle < _FAST_CYCLE else _LIFE_IN_LOCKSTEP
    )
    rounds = [each for each in provocations(end) if each.can_be_undone(end)]
    steps, elapsed = end.established(), 0
    # Only steps of a known length come before the overflows, so that the time is known within the margin.
    margin = end.tmax + end.patience
    silenced = next((each for each in rounds if each.key == "timeout_no_answer"), None)
    way, comeback = interruption(end), 2 * end.patience
    for overflow in _OVERFLOWS:
        if silenced and elapsed + margin < overflow < life:
            withheld = silenced.arm[0]["fault"]["telegram"]
            steps += [wait(overflow - margin - elapsed), end.fault_on_ours("withhold", telegram=withheld)]
            steps += [*way.act, wait(end.reaction_time), *way.release, wait(2 * margin - end.reaction_time)]
            steps += [end.lift("withhold"), wait(comeback), *all_established([end])]
            elapsed = overflow + margin + comeback
    resting = [each for each in bystanders[1:] if each.is_field_element and conditions.in_lockstep]
    away, back = _absence(resting)
    steps += away
    count = 1 + max(0, life - elapsed) // min(_PAUSE_BETWEEN_ROUNDS, max(life // 4, 10 * MINUTE))
    # A short life has room for only a part of a round. Half of it is kept for the ways back.
    while len(rounds) > 1 and 2 * _length(end, rounds) > life:
        rounds.remove(max(reversed(rounds), key=lambda each: _length(end, [each])))
    length = _length(end, rounds)  # The pauses make up the rest of the life.
    for _ in range(count):
        steps += [wait(max(0, (life - elapsed) // count - length)), *_in_turn(end, rounds)]
    subject = f"The program runs for about {format_duration(life)}, and is provoked now and then"
    rows, others = rows_of(end, FIRST_CASE), [each.id for each in resting]
    yield Case(end.id, "long_life.rounds", subject, rows, [], [*steps, *back], is_quick=True, others=others)


def _length(end: OurEnd, rounds: Sequence[Provocation]) -> int:
    """Return about how long these provocations take."""
    return sum(end.reaction_time + end.tmax * each.key.startswith("timeout") for each in rounds)


def _absence(ends: Sequence[OurEnd]) -> tuple[Steps, Steps]:
    """Return the steps that switch these elements off, and those that switch them on hours later.

    The program must not have given them up, nor have forgotten that the first of them is IMPERMISSIBLE.
    """
    if not ends:
        return [], []
    away, back = [each.do("power_off") for each in ends], [each.do("power_on") for each in ends]
    barred, *others = ends
    if barred.conditions.resets_all:
        return away, [*back, *all_established(ends)]
    error = next(each for each in provocations(barred) if each.is_severe)
    back += [*stays_away(barred, barred.patience), *all_established(others)]
    return [*when_established(barred, error), *away], back


def _reconnections(end: OurEnd, count: int) -> Steps:
    ways = [interruption(end), link_lost(end), interruption(end)]
    return _in_turn(end, list(islice(cycle(ways), count)))


def _in_turn(end: OurEnd, rounds: Sequence[Provocation]) -> Steps:
    """Go from ESTABLISHED through each provocation and back."""
    return [
        step
        for each in rounds
        for step in (*when_established(end, each), *each.way_back(end), *end.comeback(), wait(end.round_trip))
    ]
