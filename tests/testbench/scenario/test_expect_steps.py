"""The cursor of `expect` and `never`. Each point boots at 0.5 s and is connected soon after 1 s."""

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.files import from_data
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.conditions import Condition
from efes_sim.testbench.scenario.cursor import Cursor
from efes_sim.testbench.scenario.patterns import StatePattern
from tests.helpers import as_data, play, run_to, scenario_of

STATION = "elements: {W1: {type: point}, W2: {type: point}}"
CONNECTED = "expect: {element: W1, primary: ESTABLISHED}"
VERSION_CHECK = "expect: {to: W2, telegram: Cd_PDI_Version_Check, within: 0s}"


def verdict(*steps, passes=True):
    return play(STATION, f"[{', '.join(steps)}]", passes=passes).outcome


def test_a_state_held_for_no_time_is_not_missed():
    verdict(CONNECTED, "expect: {element: W2, pdi: SENDING_STATUS, within: 0s}")


def test_telegrams_of_one_instant_are_found_in_their_order_only():
    first = "expect: {from: W1, telegram: Msg_Start_Initialisation}"
    second = "expect: {from: W1, telegram: Msg_Point_Position}"
    verdict(first, second)
    verdict(second, first, passes=False)


def test_a_match_moves_the_cursor_past_the_telegram():
    verdict(CONNECTED, VERSION_CHECK, VERSION_CHECK, passes=False)


@pytest.mark.parametrize("step", ["note: hello", "expect: {element: W1, est: OPERATIONAL}"])
def test_other_cursors_stay_behind(step):
    verdict(CONNECTED, step, VERSION_CHECK)


@pytest.mark.parametrize(
    "step",
    [
        "send: {to: W1, telegram: Cd_Move_Point, target: left}",
        "do: {element: W1, action: trail}",
        "fault: {link: W1, kind: partition}",
        "never: {element: W1, est: FALLBACK_MODE, for: 0s}",
        "never: {element: W1, est: FALLBACK_MODE, for: 1s}",
        "wait: 0s",
    ],
)
def test_steps_that_move_all_cursors_to_the_present(step):
    outcome = verdict(CONNECTED, step, VERSION_CHECK, passes=False)
    assert outcome.failure.expected.startswith("Cd_PDI_Version_Check")


def test_what_an_action_causes_at_once_is_ahead_of_the_cursor():
    verdict(CONNECTED, "do: {element: W1, action: reset}", "expect: {element: W1, requirement: Eu.Gen.3330}")


def test_a_state_held_at_the_cursor_matches_in_expect_and_never():
    assert verdict("wait: 5s", CONNECTED, CONNECTED).duration == 5_000_000
    assert verdict("wait: 5s", "never: {element: W1, est: OPERATIONAL}", passes=False).duration == 5_000_000


def test_never_searches_from_the_cursor():
    verdict(CONNECTED, "never: {to: W2, telegram: Cd_PDI_Version_Check}", passes=False)


def test_never_lasts_its_time():
    assert verdict("never: {element: W1, est: FALLBACK_MODE, for: 7s}").duration == 7_000_000


@pytest.mark.parametrize(
    ("timing", "passes"),
    [("within: 300ms", True), ("within: 299ms", False), ("after: 300ms", True), ("after: 301ms", False)],
)
def test_within_and_after_count_from_the_end_of_the_step_before(timing, passes):
    verdict("wait: 200ms", f"expect: {{element: W1, est: INITIALISING, {timing}}}", passes=passes)


def test_within_is_ten_seconds_by_default():
    outcome = verdict("expect: {element: W1, est: FALLBACK_MODE}", passes=False)
    assert outcome.duration == pytest.approx(10_000_000, abs=1)


def test_a_fault_takes_no_time():
    assert verdict("fault: {link: W1, kind: partition, for: 1h}").duration == 0


def test_a_telegram_matches_on_delivery():
    send = "send: {to: W1, telegram: Cd_Move_Point, target: left}"
    verdict(CONNECTED, send, "expect: {to: W1, telegram: Cd_Move_Point, after: 5ms, within: 5ms}")
    cut = "fault: {link: W1, kind: partition}"
    verdict(CONNECTED, cut, send, "never: {to: W1, telegram: Cd_Move_Point}")


def test_send_fails_without_an_scp_connection():
    outcome = verdict("send: {to: W1, telegram: Cd_Move_Point, target: left}", passes=False)
    assert "SCP connection" in outcome.failure.expected


def test_a_state_that_an_action_has_ended_is_not_held():
    up, cut = "expect: {element: W1, est: OPERATIONAL}", "do: {element: W1, action: power_off}"
    verdict(up, cut, "never: {element: W1, est: OPERATIONAL}")
    verdict(up, "do: {element: W1, action: sil_failure}", up, passes=False)
    reboot = "expect: {element: W1, est: OPERATIONAL, after: 500ms}"  # The default boot_time.
    verdict(up, "do: {element: W1, action: reset}", reboot)


def test_a_state_that_an_action_leaves_alone_is_still_held():
    never = "never: {element: W1, est: OPERATIONAL, for: 0s}"
    verdict(CONNECTED, "do: {element: W1, action: trail}", never, passes=False)


@pytest.mark.parametrize(("pause", "passes"), [([], True), (["wait: 0"], False)])
def test_a_match_of_a_state_that_ends_in_that_instant_is_pointed_out(pause, passes):
    cut = ["wait: 5s", "fault: {link: W1, kind: partition}", "expect: {element: W1, scp: disconnected}"]
    steps = ", ".join([*cut, *pause, "expect: {element: W1, pdi: ESTABLISHED}"])
    notices = play(STATION, f"[{steps}]", passes=passes).of_kind("diagnostic")
    assert ("stale_match" in [each.data["name"] for each in notices]) == passes


def test_a_miss_says_so_when_the_telegram_lies_behind_the_cursor():
    late = "expect: {from: W1, telegram: Msg_Point_Position, position: right}"
    assert "ahead of the step before" in verdict(CONNECTED, late, passes=False).failure.instead


def test_a_cursor_that_starts_late_does_not_date_what_it_has_not_seen():
    simulation = Simulation(load_station(as_data(STATION)))
    simulation.start()
    run_to(simulation.agenda, 5 * SECOND)
    cursor = Cursor(simulation, "W1")
    pattern = StatePattern("W1", "W1", {"position": Condition(("left",))}, node=from_data({}, "step"))
    assert pattern.explain_miss(cursor, 0) == "position is right"


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ("to: W1, telegram: Msg_Movement_Failed", ['Did you mean "from: W1"?']),
        ("from: T1, telegram: Msg_PDI_Not_Available", ['Write "from: TDS".']),
        ("to: W1, telegram: Msg_Movement_Failed, error: formal", []),
    ],
)
def test_a_telegram_that_can_never_match_gets_a_warning(keys, hint):
    station = "elements: {W1: {type: point}, TDS: {type: train_detection, sections: [T1]}}"
    assert [each.hint for each in scenario_of(station, f"[never: {{{keys}}}]").warnings] == hint


def test_a_failure_shows_who_ended_the_connection_and_why():
    steps = (CONNECTED, "fault: {link: W1, kind: partition}", "never: {element: W1, scp: disconnected}")
    assert "end terminated: timeout" in verdict(*steps, passes=False).failure.exchanges[-1]
