"""The cases that try one sound telegram in each state: a command, a close, a reset or a release."""

from collections.abc import Iterator

from efes_sim.base.files import format_duration
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import rows_of
from efes_sim.testbench.conform.provocations import link_lost, reconnect, stays_away
from efes_sim.testbench.conform.steps import (
    AVAILABLE,
    CHECK,
    CLOSE,
    REASONS,
    RELEASE,
    REQUEST,
    RESET,
    RESET_ACTION,
    OurEnd,
    Steps,
    wait,
)

# The reasons for which a field element has a row.
_CLOSE_ROWS = {
    "normal_close": "B4.Sec.16",
    "other_version_required": "B4.Sec.17",
    "timeout": "B4.Sec.18",
    "protocol_error": "B4.Sec.19",
    "formal_telegram_error": "B4.Sec.20",
    "content_telegram_error": "B4.Sec.21",
}
# In lockstep, a timer may be wrong by one of these.
_PARTS_OF_A_TIMER = 100


def commands_out_of_turn(end: OurEnd) -> Iterator[Case]:
    """A point must obey no command unless it is ESTABLISHED. The monitor compares the reported positions."""
    if not (end.is_primary and end.spec.kind.kind == "point"):
        return
    # The point may take the command for a protocol error. A new SCP connection leads out of every state.
    reset = [end.do(RESET_ACTION)] if end.spec.baseline == 4 else []
    way_back = [wait(end.round_trip), *reconnect(end, link_lost(end), reset), *end.comeback()]
    for key, moment, way_in in _unestablished_states(end):
        steps = end.established()
        # One of the two targets differs from the position.
        for target in ("left", "right"):
            command = end.send(end.encode("Cd_Move_Point", target=target))
            steps += [*way_in, command, *way_back, wait(end.reaction_time)]
        yield Case(end.id, f"early_command.{key}", f"Cd_Move_Point {moment}", ("ALL.06",), [], steps)


def _unestablished_states(end: OurEnd) -> Iterator[tuple[str, str, Steps]]:
    """Yield a name and a wording for each state, and the steps that lead there from ESTABLISHED.

    The bundled case has the state after a version check that matches.
    """
    if end.spec.baseline == 3 and not end.conditions.station.elements[end.id].repairs("E9"):
        return
    silence = end.withholding_from(CHECK)
    unchecked = [*reconnect(end, link_lost(end), silence), *end.awaits(CHECK)]
    yield "before_check", f"before {CHECK}", unchecked
    other_version = end.encode(CHECK, pdi_version=end.spec.settings.pdi_version ^ 0x80)
    if len(end.spec.expected_versions) == 1:
        yield "version_unequal", f"after {CHECK} for another version", [*unchecked, end.send(other_version)]
    if not end.has_maintenance:
        return
    # Our primary is not told of these telegrams, so it begins no handshake ahead of the command.
    for reason in _CLOSE_ROWS:
        close = end.send(end.encode(CLOSE, close_reason=reason))
        yield f"after_close.{reason}", f"after {CLOSE}({reason})", [close]
    yield "after_reset", f"after {RESET}", [end.send(end.handshake[REQUEST]), end.theirs(RESET)]
    release = end.send(end.encode(RELEASE))
    yield "suspended", f"after {RELEASE}", [release]
    # Here our primary must know of the release, or a prompt Msg_PDI_Available would make it IMPERMISSIBLE.
    released = [*silence, end.do("initiate_maintenance"), wait(end.round_trip)]
    released += [*reconnect(end, link_lost(end)), *end.awaits(CHECK)]
    yield "not_ready", f"on a new SCP connection after {RELEASE}", released


def close_reasons(end: OurEnd) -> Iterator[Case]:
    """After a close, for whichever reason, an element must answer the next version check."""
    if not (end.is_primary and end.has_maintenance):
        return
    states = {
        "established": ([], end.established()),
        "establishing": (end.withholding_from(REQUEST), end.awaits(REQUEST)),
    }
    for reason, row in _CLOSE_ROWS.items():
        close = end.once("replace", CLOSE, raw=end.encode(CLOSE, close_reason=reason).hex())
        for state, (arm, before) in states.items():
            steps = [*before, close, end.do("disable"), end.do("enable"), *end.comeback()]
            yield Case(
                end.id, f"close.{reason}.{state}", f"{CLOSE}({reason}) when {state}", (row,), arm, steps
            )


def maintenance_timer(end: OurEnd) -> Iterator[Case]:
    """Without an MDM, an element is available again when Con_tmax_No_Maintenance has passed."""
    if not (end.is_primary and end.has_maintenance and end.conditions.in_lockstep):
        return
    if end.spec.maintenance is not None:
        return
    timer = end.spec.timers["Con_tmax_No_Maintenance"]
    tolerance = timer // _PARTS_OF_A_TIMER + end.round_trip
    limits = {
        "after": format_duration(max(0, timer - tolerance)),
        "within": format_duration(timer + tolerance),
    }
    available = {"expect": {**end.theirs(AVAILABLE)["expect"], **limits}}
    release = [end.do("initiate_maintenance"), available, *end.comeback(), wait(end.round_trip)]
    subject = f"{AVAILABLE} comes when Con_tmax_No_Maintenance has passed, after each of two releases"
    steps = [*end.established(), *release, *release]
    yield Case(end.id, "timer.no_maintenance", subject, rows_of(end, "maintenance"), [], steps)


def reset_reasons(end: OurEnd) -> Iterator[Case]:
    """Msg_Reset_PDI makes a primary IMPERMISSIBLE, for whichever reason and in whichever state."""
    if end.is_primary or end.spec.baseline == 3:
        return
    lost = link_lost(end)
    # A primary that has ignored the reset begins a handshake on the next SCP connection.
    proof = [wait(end.reaction_time), *lost.act, wait(end.reaction_time), *lost.release]
    proof += stays_away(end, end.patience)
    for reason in REASONS.values():
        reset, rows = end.encode(RESET, reset_reason=reason), rows_of(end, f"reset_{reason}")
        for awaited in (*end.handshake, None):
            arm, before = [], end.established()
            state, moment = "established", "when established"
            if awaited:
                arm, before = end.withholding_from(awaited), end.awaits(awaited)
                state, moment = f"for_{awaited}", f"in place of {awaited}"
            key, subject = f"out_of_turn.{RESET}.{reason}.{state}", f"{RESET}({reason}) {moment}"
            steps = [*before, end.send(reset), *proof]
            yield Case(end.id, key, subject, rows, arm, steps, needs_operator_reset=True)


def late_availability(end: OurEnd) -> Iterator[Case]:
    """Msg_PDI_Available in a handshake may be dropped or refused (E7), but must not restart the timer."""
    if end.is_primary or not end.has_maintenance:
        return
    rows = rows_of(end, "timeout_no_answer")
    for awaited in end.handshake:
        steps = [*end.awaits(awaited), wait(end.tmax // 2), end.send(end.encode(AVAILABLE))]
        steps += [wait(end.tmax // 2 + end.reaction_time)]
        key = f"out_of_turn.{AVAILABLE}.late_for_{awaited}"
        subject = f"{AVAILABLE} in place of {awaited}, when half of the timer has run"
        yield Case(
            end.id, key, subject, rows, end.withholding_from(awaited), steps, needs_operator_reset=True
        )
