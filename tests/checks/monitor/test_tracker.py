"""The tracker alone, on the example with which its module opens."""

from efes_protocol.telegrams import INTERFACES, codec
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import EndProfile, reader
from efes_sim.checks.monitor.secondary import SecondaryRole
from efes_sim.checks.monitor.states import SUBSYSTEM, WireEvent
from efes_sim.checks.monitor.tracker import MOST_IN_FLIGHT, Tracker

CODEC = codec(INTERFACES["p"], 4)
PROFILE = EndProfile(Side.ELEMENT, CODEC, reader(CODEC, "EIL", "W1"))
CHECK = WireEvent("Cd_PDI_Version_Check", "the check", fields={"pdi_version": 1})
CLOSE = WireEvent("Cd_Close_PDI", "the close", "timeout")
ANSWER = WireEvent("Msg_PDI_Version_Check", "the answer", "match", {"pdi_version": 1, "checksum": ""})


def hypotheses(tracker):
    return {(state.phase.name, taken) for state, taken in tracker.hypotheses}


def test_an_answer_may_cross_a_close():
    role = SecondaryRole(PROFILE)
    tracker = Tracker(role)
    tracker.restart(role.connected(), 0)
    for event in (CHECK, CLOSE):
        tracker.offer(event, 0)
        assert hypotheses(tracker) == {("IDLE", 0), ("OWES_ANSWER", 1)}

    assert tracker.advance(lambda state: role.after_sending(state, ANSWER), 0)
    assert hypotheses(tracker) == {("AWAITS_REQUEST", 1), ("IDLE", 2)}

    assert tracker.expire(PROFILE.reaction_time)
    assert hypotheses(tracker) == {("IDLE", 0)}
    assert tracker.in_flight == []


def test_only_a_run_of_subsystem_telegrams_counts_as_one():
    role, command = SecondaryRole(PROFILE), WireEvent(SUBSYSTEM, "Cd_Move_Point")
    tracker = Tracker(role)
    tracker.restart([role.established], 0)
    for event in (command, command, CLOSE, CHECK, command, command):
        tracker.offer(event, 0)
    assert [each.event for each in tracker.in_flight] == [command, CLOSE, CHECK, command]


def test_in_a_flood_the_oldest_telegram_is_forgotten():
    role = SecondaryRole(PROFILE)
    tracker = Tracker(role)
    tracker.restart(role.connected(), 0)
    for now in range(MOST_IN_FLIGHT + 1):
        tracker.offer(CHECK, now)
    assert [each.sent_at for each in tracker.in_flight] == list(range(1, MOST_IN_FLIGHT + 1))
