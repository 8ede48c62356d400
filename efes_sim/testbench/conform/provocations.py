"""The ways to upset a connection, each with the reaction that is due and the way back to ESTABLISHED.

The bundled cases try these once. Here they are data, so that other cases can repeat and combine them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import rows_of
from efes_sim.testbench.conform.samples import improper_values
from efes_sim.testbench.conform.steps import (
    ANSWER,
    AVAILABLE,
    CHECK,
    CLOSE,
    COMPLETED,
    NOT_AVAILABLE,
    RELEASE,
    REQUEST,
    RESET,
    RESET_ACTION,
    START,
    ErrorClass,
    OurEnd,
    StepData,
    Steps,
    wait,
)

ERROR_ROWS = {"protocol": ("Eu.Gen.3727",), "formal": ("Eu.Gen.3728",), "content": ("Eu.Gen.3729",)}


@dataclass(frozen=True)
class Provocation:
    """The steps of one provocation, in the order of their parts.

    With `arm`, it strikes the next handshake. Without, it needs an established connection.
    """

    key: str
    subject: str
    rows: Sequence[str]
    arm: Sequence[StepData] = ()
    act: Sequence[StepData] = ()
    reaction: Sequence[StepData] = ()
    """Only expectations, so that those of several elements can follow each other."""
    release: Sequence[StepData] = ()
    """What our end does so that the connection can come back."""
    is_severe: bool = False
    """Whether the program then stays IMPERMISSIBLE."""
    retries_at_once: bool = False
    """Whether the next handshake begins in the instant of the reaction."""

    def strike(self, end: OurEnd) -> Steps:
        """Provoke, and demand the reaction. `arm` must have come before."""
        return [*([] if self.arm else end.established()), *self.act, *self.reaction]

    def can_be_undone(self, end: OurEnd) -> bool:
        return not self.is_severe or end.conditions.can(RESET_ACTION)

    def way_back(self, end: OurEnd) -> Steps:
        if not self.is_severe:
            return list(self.release)
        return [wait(end.quiet_time), *self.release, end.operator_reset()]

    def ending(self, end: OurEnd) -> Steps:
        """Demand what follows if no operator acts."""
        if self.is_severe:
            return stays_away(end, end.quiet_time)
        return [*self.release, *end.comeback()]


def stays_away(end: OurEnd, duration: int) -> Steps:
    return [end.never_theirs(ANSWER if end.is_primary else CHECK, duration)]


def link_lost(end: OurEnd) -> Provocation:
    return Provocation(
        "link_lost",
        "a lost link",
        rows_of(end, "link_lost"),
        act=[end.fault("partition")],
        reaction=[end.scp("disconnected")],
        release=[end.lift("partition")],
    )


def interruption(end: OurEnd) -> Provocation:
    """Return the quickest way from an established connection to a new handshake."""
    if not end.is_field_element:
        return link_lost(end)
    act, reaction = [end.do("reset")], [end.scp("disconnected")]
    return Provocation("restart", "a restart of the element", rows_of(end, "link_lost"), (), act, reaction)


def reconnect(end: OurEnd, way: Provocation, arm: Sequence[StepData] = ()) -> Steps:
    """Interrupt an established connection, and arm the faults for the handshake that follows."""
    return [*way.act, *way.reaction, *arm, *way.release]


def when_established(end: OurEnd, provocation: Provocation, way: Provocation | None = None) -> Steps:
    """Provoke a connection that is established, and demand the reaction."""
    new_handshake = reconnect(end, way or interruption(end), provocation.arm) if provocation.arm else []
    return [*new_handshake, *provocation.act, *provocation.reaction]


def timeout(end: OurEnd, withheld: str) -> Provocation:
    """Return the timeout of whichever end is the primary."""
    key = "timeout_no_answer" if withheld in (ANSWER, REQUEST) else "timeout_no_completion"
    closes = end.ours if end.is_primary else end.theirs
    is_baseline3 = end.spec.baseline == 3
    return Provocation(
        key,
        f"a handshake without {withheld}",
        rows_of(end, key, "close_timeout", "link_lost_establishing"),
        arm=[end.once("withhold", withheld)],
        reaction=end.end_of_scp() if is_baseline3 else [closes(CLOSE, close_reason="timeout")],
        retries_at_once=not is_baseline3,
    )


def error(end: OurEnd, key: str, subject: str, error_class: ErrorClass) -> Provocation:
    """Return the reaction to an error, and the way back. The caller adds what causes it."""
    return Provocation(
        key,
        subject,
        rows_of(end, key) or ERROR_ROWS[error_class],
        reaction=end.refusal(error_class),
        release=[end.do(RESET_ACTION)] if end.is_primary and end.spec.baseline == 4 else [],
        is_severe=end.is_severe(error_class),
    )


def provocations(end: OurEnd) -> list[Provocation]:
    own = _of_a_secondary(end) if end.is_primary else _of_a_primary(end)
    restart = [interruption(end)] if end.is_field_element else []
    return [link_lost(end), *restart, *own, *_errors(end)]


def _of_a_primary(end: OurEnd) -> Iterator[Provocation]:
    yield timeout(end, ANSWER)
    yield timeout(end, COMPLETED)
    for name in (ANSWER, START, COMPLETED):
        yield _link_lost_before(end, name)
    if end.is_field_element:
        yield replace(
            interruption(end),
            key="restart_establishing",
            subject="a restart of the element during the handshake",
            arm=[end.once("withhold", ANSWER)],
            act=[end.theirs(CHECK), wait(end.tmax // 2), end.do("reset")],
        )
    if end.spec.uses_css:
        yield mismatch(end, "css_unequal", "another CSS", end.once("wrong_css", ANSWER))
    if len(end.spec.expected_versions) == 1:
        yield mismatch(end, "version_unequal", "another PDI version", end.once("wrong_version", ANSWER))
    if end.has_maintenance:
        yield replace(
            link_lost(end),
            key="link_lost_suspended",
            subject="a lost link after the release for maintenance",
            arm=[end.once("wrong_css", ANSWER), end.once("withhold", AVAILABLE)],
            act=[end.theirs(RELEASE), wait(end.quiet_time), end.fault("partition")],
        )
        yield Provocation(
            "not_available",
            NOT_AVAILABLE,
            rows_of(end, "not_available"),
            act=[end.do("sil_failure")],
            reaction=[end.ours(NOT_AVAILABLE)],
            release=[wait(end.quiet_time), end.do("reset")],
        )
    if end.spec.baseline == 4:
        yield Provocation(
            "reset_by_secondary",
            RESET,
            rows_of(end, "reset_formal_telegram_error"),
            arm=[end.fault_on_theirs("wrong_length", telegram=REQUEST, count=1)],
            reaction=[end.ours(RESET)],
            is_severe=True,
        )


def _link_lost_before(end: OurEnd, name: str) -> Provocation:
    """The link is cut when some of the timer has run, so that a timer which outlives it comes too early."""
    return replace(
        link_lost(end),
        key=f"link_lost_before_{name}",
        subject=f"a lost link before {name}",
        rows=rows_of(end, "link_lost_establishing", "link_lost"),
        arm=end.withholding_from(name),
        act=[*end.awaits(name), wait(end.tmax // 4), end.fault("partition")],
    )


def mismatch(end: OurEnd, key: str, subject: str, fault: StepData) -> Provocation:
    """Return a primary's refusal of the version answer. The key is css_unequal or version_unequal."""
    if end.spec.baseline == 3:
        reaction = end.end_of_scp()
    elif end.has_maintenance:
        reaction = [end.theirs(RELEASE)]
    else:
        reason = "checksum_mismatch" if key == "css_unequal" else "other_version_required"
        reaction = [end.theirs(CLOSE, close_reason=reason)]
    is_severe = not end.spec.is_field_element
    return Provocation(key, subject, rows_of(end, key), [fault], reaction=reaction, is_severe=is_severe)


def _of_a_secondary(end: OurEnd) -> Iterator[Provocation]:
    if end.spec.baseline == 4 or end.conditions.station.elements[end.id].repairs("E9"):
        yield timeout(end, REQUEST)
        yield _link_lost_before(end, REQUEST)
    if end.spec.is_field_element:
        refusal = end.theirs(ANSWER, result="no_match")
        if len(end.spec.expected_versions) == 1:
            yield Provocation(
                "version_unequal",
                "another PDI version",
                rows_of(end, "version_unequal", "version_unequal_css_not_used"),
                arm=[end.once("wrong_version", CHECK)],
                reaction=[refusal, end.ours(RELEASE) if end.has_maintenance else end.scp("disconnected")],
            )
    if end.has_maintenance:
        yield Provocation(
            "close_normal",
            f"{CLOSE}(normal_close)",
            rows_of(end, "close_normal"),
            act=[end.do("disable")],
            release=[wait(end.round_trip), end.do("enable")],
        )
        act = [end.do("initiate_maintenance")]
        yield Provocation("maintenance", RELEASE, rows_of(end, "maintenance"), act=act)


def _errors(end: OurEnd) -> Iterator[Provocation]:
    name = REQUEST if end.is_primary else START
    sound = end.handshake[name]
    protocol = error(end, "protocol_error", f"{name} out of turn", "protocol")
    yield replace(protocol, act=[end.send(sound)])
    formal = error(end, "formal_error", f"{name} with a byte too many", "formal")
    yield replace(formal, arm=[end.once("wrong_length", name, change="longer")])
    for sample in end.report:
        layout = end.spec.codec.layouts[sample.name]
        if not layout.note and (variants := next(improper_values(layout, sample.data), None)):
            content = error(end, "content_error", f"{sample.name} with {variants[0].wording}", "content")
            yield replace(content, act=[end.send(variants[0].data)])
            break


def case_about(
    end: OurEnd,
    family: str,
    provocation: Provocation,
    how: str,
    arm: Sequence[StepData],
    steps: Steps,
    *,
    is_quick: bool = False,
) -> Case:
    """Return a case that ends with this provocation. `how` says what is special about it."""
    return Case(
        end.id,
        f"{family}.{provocation.key}",
        f"{capital(provocation.subject)}, {how}",
        provocation.rows,
        arm,
        steps,
        needs_operator_reset=provocation.is_severe,
        is_quick=is_quick,
    )


def capital(text: str) -> str:
    return text[0].upper() + text[1:]
