"""The cases about resets and commands: whether they take effect when they should, and no earlier."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from efes_protocol.units import MINUTE
from efes_sim.base.files import format_duration
from efes_sim.testbench.conform.case import Case, Explanation
from efes_sim.testbench.conform.provocations import (
    Provocation,
    case_about,
    interruption,
    link_lost,
    provocations,
    reconnect,
    stays_away,
    when_established,
)
from efes_sim.testbench.conform.steps import (
    ANSWER,
    COMPLETED,
    RESET_ACTION,
    START,
    OurEnd,
    Steps,
    all_established,
    wait,
)

_LONG_ABSENCE = 20 * MINUTE
# By then, what a program does unasked at its start is over, and so is a section's inhibition time.
_SETTLING_TIME = MINUTE
_AS_REQUESTED = "that a command is the one that the operator asked for"


def resets(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """After a severe error, only the operator's reset of that very element brings the connection back."""
    lost = link_lost(end)
    severe = [each for each in provocations(end) if each.is_severe]
    for each in severe:
        struck = each.strike(end)
        steps = [
            *struck,
            *each.release,
            *stays_away(end, _LONG_ABSENCE if each is severe[0] else end.patience),
        ]
        if end.is_field_element:
            steps += [end.do("reset"), *stays_away(end, end.patience)]
        steps += [*lost.act, wait(end.reaction_time), *lost.release, *stays_away(end, end.patience)]
        yield case_about(end, "stays_away", each, "and no reset for a long time", each.arm, steps)
        if not end.conditions.can(RESET_ACTION):
            continue
        undone = replace(each, is_severe=False)
        steps = [*struck, *each.way_back(end), *end.comeback()]
        yield case_about(
            end, "reset", undone, "and a reset", each.arm, steps, is_quick=each.key == "formal_error"
        )
        steps = [*struck, wait(end.round_trip), *lost.act, wait(end.reaction_time), *each.way_back(end)]
        steps += [wait(end.quiet_time), *lost.release, *end.comeback()]
        yield case_about(
            end, "reset_without_link", undone, "and a reset while the link is cut", each.arm, steps
        )
    if severe and end.conditions.can(RESET_ACTION) and not end.conditions.resets_all:
        yield from _reset_of_one(end, severe[-1], bystanders)


def needless_resets(end: OurEnd) -> Iterator[Case]:
    """No row takes the operator's reset outside IMPERMISSIBLE. It must do nothing, neither now nor later."""
    severe = [each for each in provocations(end) if each.is_severe]
    if not (severe and end.conditions.can(RESET_ACTION)):
        return
    steps = [*end.established(), end.operator_reset(), end.stays_established(2 * end.reaction_time)]
    steps += [*when_established(end, severe[-1]), *severe[-1].ending(end)]
    subject = "A reset while established has no effect, also on a later error"
    yield Case(end.id, "reset.needless", subject, severe[-1].rows, [], steps, needs_operator_reset=True)
    for each in provocations(end):
        if each.key == "not_available":
            steps = [*each.strike(end), wait(end.round_trip), end.operator_reset(), *each.ending(end)]
            yield Case(end.id, "reset.suspended", "A reset does not end SUSPENDED", each.rows, [], steps)


def _reset_of_one(end: OurEnd, own: Provocation, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    for other in bystanders:
        if theirs := next((each for each in provocations(other) if each.is_severe), None):
            steps = [*all_established([end, other]), wait(end.round_trip)]
            steps += [*when_established(other, theirs), *when_established(end, own)]
            steps += [*own.way_back(end), *end.comeback(), *stays_away(other, other.quiet_time)]
            steps += [*theirs.way_back(other), *other.comeback()]
            subject = f"The reset of {end.id} leaves {other.id} IMPERMISSIBLE"
            yield Case(end.id, "reset.only_one", subject, own.rows, [], steps, others=[other.id])
            return


def early_commands(end: OurEnd) -> Iterator[Case]:
    """What the operator asks for must wait until the connection is established. The monitor judges that."""
    commands: Steps = []
    if end.spec.kind.kind == "point" and end.conditions.can("move_point"):
        positions = ("right", "left") if end.spec.settings.position == "left" else ("left", "right")
        move = {"action": "move_point", "point": end.id}
        commands = [{"do": {**move, "position": position}} for position in positions]
    elif end.spec.kind.kind == "train_detection" and end.conditions.can("force_clear"):
        sections = list(end.spec.settings.sections)[:1]
        commands = [{"do": {"action": "force_clear", "section": section}} for section in sections]
    if not commands:
        return
    pause = wait(min(end.quiet_time, end.tmax // 4))
    giving = [step for command in commands for step in (command, pause)]
    for name in (ANSWER, START, COMPLETED):
        steps = [*end.awaits(name), *giving, *reconnect(end, interruption(end), _late_completion(end))]
        steps += end.comeback()
        key, subject = f"operator.before_{name}", f"The operator gives a command before {name}"
        arm = end.withholding_from(name)
        yield Case(end.id, key, subject, ("ALL.02",), arm, steps, is_quick=name == COMPLETED)
    for way in (interruption(end), link_lost(end)):
        steps = [*end.established(), commands[0], wait(end.round_trip)]
        steps += [*reconnect(end, way, _late_completion(end)), *end.comeback()]
        subject = f"A command is under way at {way.subject}"
        yield Case(end.id, f"operator.unfinished_at_{way.key}", subject, ("ALL.02",), [], steps)
    for each in provocations(end):
        if each.key in ("link_lost", "not_available") or (each.key == "content_error" and each.is_severe):
            steps = [*each.strike(end), wait(end.reaction_time), *giving]
            if each.can_be_undone(end):
                steps += [*_late_completion(end), *each.way_back(end), *end.comeback()]
            key, subject = f"operator.after_{each.key}", f"The operator gives a command after {each.subject}"
            needs_reset = not each.can_be_undone(end)
            yield Case(end.id, key, subject, ("ALL.02",), each.arm, steps, needs_operator_reset=needs_reset)


def requested_commands(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """A program may refuse its operator's request. But a command that it sends must be the one asked for."""
    if end.spec.kind.kind == "point" and end.conditions.can("move_point"):
        yield _requested_moves(end, bystanders)
    elif end.spec.kind.kind == "train_detection" and end.conditions.can("force_clear"):
        sections = list(end.spec.settings.sections)
        yield from (_requested_clearing(end, name) for name in dict.fromkeys(sections[:1] + sections[-1:]))


def _requested_moves(end: OurEnd, bystanders: Sequence[OurEnd]) -> Case:
    # A program need not move a point in a section that is not vacant.
    detection = [each.spec.settings for each in bystanders if each.spec.kind.kind == "train_detection"]
    sections = [name for settings in detection if not settings.start_vacant for name in settings.sections]
    steps = [*end.established(), wait(_SETTLING_TIME)]
    steps += [{"do": {"element": name, "action": "maintainer_force_clear"}} for name in sections]
    others = [each.id for each in bystanders if each.spec.kind.kind == "point"]
    moving = {"any": [{"element": name, "movement": {"not": "none"}} for name in others]}
    moves = [("right", "left"), ("left", "right")]
    for old, new in moves[::-1] if end.spec.settings.position == "left" else moves:
        steps += [wait(_SETTLING_TIME), {"do": {"action": "move_point", "point": end.id, "position": new}}]
        steps += [end.never_theirs("Cd_Move_Point", _time_to_command(end), target=old)]
        if others:  # Points may be coupled, so another one may move, but only together with this one.
            at_rest = {"element": end.id, "position": old, "movement": "none"}
            steps += [{"never": {"all": [at_rest, moving], "for": format_duration(end.round_trip)}}]
    explanation = Explanation(
        f"Cd_Move_Point to {end.id} with the position that the operator asked for, or no command",
        "the program commanded the other position, or another point",
    )
    key, subject = f"operator.move_point.{end.id}", "The operator asks for each position"
    return Case(end.id, key, subject, (), [], steps, purpose=_AS_REQUESTED, if_forbidden=explanation)


def _requested_clearing(end: OurEnd, section: str) -> Case:
    steps = [*end.established(), wait(_SETTLING_TIME)]
    # The section stays occupied behind this train, and can be cleared.
    for action, axles in (("wheel_in", 2), ("wheel_out", 1)):
        steps += [{"do": {"element": section, "action": action, "axles": axles}}, wait(_SETTLING_TIME)]
    steps += [{"do": {"action": "force_clear", "section": section}}]
    steps += [end.never_theirs("Cd_FC", _time_to_command(end), receiver={"not": section})]
    explanation = Explanation(
        f"Cd_FC with the receiver {section}, as the operator asked, or no command",
        "the program sent Cd_FC with another receiver",
    )
    key, subject = f"operator.force_clear.{section}", f"The operator asks to clear {section}"
    return Case(end.id, key, subject, (), [], steps, purpose=_AS_REQUESTED, if_forbidden=explanation)


def _time_to_command(end: OurEnd) -> int:
    """It is short, since a later command may have a cause of its own."""
    return end.conditions.station.reaction_time + end.round_trip


def early_telegrams(end: OurEnd) -> Iterator[Case]:
    """An interlocking commands some kinds of element unasked. It must wait for the end of each handshake."""
    if not end.is_field_element:
        return
    late, subject = _late_completion(end), f"{COMPLETED} comes late"
    yield Case(end.id, "early.first", subject, ("ALL.02",), late, end.established())
    for way in (interruption(end), link_lost(end)):
        steps = [*end.established(), *reconnect(end, way, late), *end.comeback()]
        key, is_quick = f"early.after_{way.key}", way.key == "restart"
        yield Case(end.id, key, f"{subject}, after {way.subject}", ("ALL.02",), [], steps, is_quick=is_quick)


def _late_completion(end: OurEnd) -> Steps:
    """Only a command that arrives before our last telegram has left can be shown to be early."""
    longest = end.quiet_time if end.conditions.in_lockstep else end.round_trip
    return [end.once("late", COMPLETED, delay=format_duration(min(longest, end.tmax // 4)))]
