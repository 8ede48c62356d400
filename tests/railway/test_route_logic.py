"""The built-in interlocking on the passing loop. The railway rules watch each of these runs too."""

import pytest

from efes_protocol.units import MILLISECOND, SECOND
from tests.helpers import play_scenario, scenario_of
from tests.railway_helpers import LOOP, act, cancel, dispatch, do, expect, log_of, loop, run, set_route, wait

CLEARED = [set_route("A", "N1"), expect(element="A", aspect="proceed"), wait("1s")]


def passes(steps, station=LOOP):
    played = run(steps, station)
    assert played.outcome.passed, str(played.outcome.failure)
    assert played.of_kind("violation") == []
    return played


def time_of(played, text):
    return next(record.time for record in played.of_kind("output") if record.data["text"] == text)


def test_it_throws_the_point_and_closes_the_crossing_before_it_clears():
    played = passes([set_route("F", "P2"), expect(element="F", aspect="proceed")])
    assert played.simulation.values("W2")["position"] == "right"
    # The barriers take 6 s, and the command and the report 5 ms each.
    assert time_of(played, "route F P2: cleared") == 12 * SECOND + 10 * MILLISECOND


def test_a_request_at_the_very_start_waits_for_the_connections():
    played = play_scenario(scenario_of(LOOP, CLEARED))
    assert played.outcome.passed


@pytest.mark.parametrize(
    ("before", "request_", "answer"),
    [
        ([do("T1", "wheel_in")], set_route("A", "N1"), "route A N1: refused: section T1 is occupied"),
        ([do("W1", "power_off")], set_route("A", "N1"), "route A N1: refused: W1 is not connected"),
        (CLEARED, set_route("F", "P1"), "route F P1: refused: it conflicts with route A-N1"),
        (CLEARED, set_route("A", "N2"), "route A N2: refused: it conflicts with route A-N1"),
        (CLEARED, set_route("A", "N1"), "route A N1: already set"),
        (
            CLEARED,
            act("move_point", point="W1", position="left"),
            "move_point W1 refused: it is locked by route A-N1",
        ),
        (
            [do("TW1", "wheel_in")],
            act("move_point", point="W1", position="left"),
            "move_point W1 refused: section TW1 is occupied",
        ),
        ([], set_route("A", "East"), "set_route A East refused: there is no such route"),
        ([], cancel("A"), "cancel_route A refused: no such route is set"),
        ([], act("command", text="set A N1"), "route A N1: cleared"),
        ([do("W1", "obstruct")], set_route("A", "N2"), "route A N2: released"),
    ],
)
def test_it_answers_each_request(before, request_, answer):
    assert log_of(passes([*before, wait("1s"), request_, wait("15s")]))[-1] == answer


@pytest.mark.parametrize(
    "failure",
    [do("T1", "wheel_in"), do("TW1", "critical_failure"), do("W1", "trail"), do("TDS1", "power_cut")],
)
def test_a_failure_puts_the_signal_to_stop(failure):
    passes([*CLEARED, failure, expect(element="A", aspect="stop", within="3s")])


def test_the_signal_clears_again_only_on_a_new_request():
    steps = [*CLEARED, do("W1", "lose_detection"), wait("1s"), do("W1", "restore_detection")]
    passes([*steps, {"never": {"element": "A", "aspect": "proceed"}}, *CLEARED])


def test_sections_are_released_one_by_one():
    steps = [dispatch("IC1", "N1"), set_route("N1", "East"), expect(element="TW2", occupancy="occupied")]
    steps += [
        expect(element="TW2", occupancy="vacant"),
        wait("1s"),
        act("move_point", point="W2", position="right"),
    ]
    steps += [expect(element="W2", position="right"), expect(element="LC1", barriers="down", within="0s")]
    passes([*steps, expect(element="LC1", barriers="up"), expect(train="IC1", state="running", within="0s")])


@pytest.mark.parametrize(("train", "delay"), [([], 0), ([dispatch("IC1", "West"), wait("5s")], 45 * SECOND)])
def test_a_cancelled_route_is_approach_locked_only_before_a_train(train, delay):
    played = passes([*CLEARED, *train, cancel("A"), wait("1min")], loop(interlocking={"release_time": "45s"}))
    # It first waits for the signal to report stop.
    waited = time_of(played, "route A N1: released") - time_of(played, "route A N1: cancelled")
    assert waited == delay + 10 * MILLISECOND


def test_a_cancellation_frees_nothing_under_a_train():
    steps = [
        *CLEARED,
        dispatch("IC1", "West"),
        expect(train="IC1", passed="A"),
        act("hold", train="IC1"),
        cancel("A"),
    ]
    played = passes([*steps, wait("5min"), set_route("F", "P1"), wait("1s")])
    assert log_of(played)[-1] == "route F P1: refused: it conflicts with route A-N1"


def test_an_overlap_is_set_and_held_until_its_timer_ends():
    overlap = {"sections": ["TW2"], "points": {"W2": "right"}, "release_time": "30s"}
    station = loop(routes=[{"entry": "A", "exit": "N1", "overlap": overlap}])
    back = act("move_point", point="W2", position="left")
    steps = [*CLEARED, expect(element="W2", position="right", within="0s"), dispatch("IC1", "West")]
    steps += [expect(element="TW1", occupancy="occupied"), expect(element="TW1", occupancy="vacant")]
    steps += [
        wait("29s"),
        back,
        expect(output="W2 refused"),
        wait("2s"),
        back,
        expect(element="W2", position="left"),
    ]
    passes(steps, station)


def test_flank_protection_is_set_and_excludes_its_signal():
    flank = {"points": {"W2": "right"}, "signals": ["N2"]}
    station = loop(routes=[{"entry": "A", "exit": "N1", "flank": flank}, {"entry": "N2", "exit": "East"}])
    played = passes([*CLEARED, set_route("N2", "East"), wait("1s")], station)
    assert played.simulation.values("W2")["position"] == "right"
    assert log_of(played)[-1] == "route N2 East: refused: it conflicts with route A-N1"


def test_with_a_cycle_it_acts_only_at_those_times():
    played = passes([wait("10ms"), *CLEARED], loop(interlocking={"cycle": "250ms"}))
    assert time_of(played, "route A N1: cleared") == 6250 * MILLISECOND


def test_it_knows_only_what_telegrams_told_it():
    withheld = {"fault": {"link": "TDS1", "kind": "withhold", "direction": "from_element"}}
    passes([withheld, do("T1", "wheel_in"), *CLEARED])


def test_flank_protection_is_held_for_a_point_in_the_last_section():
    routes = [{"entry": "F", "exit": "Z", "flank": {"points": {"W1": "right"}}}]
    station = loop(routes=routes, markers={"Z": {"track": "main", "at": "430m", "facing": "backward"}})
    steps = [
        dispatch("IC1", "East", length="20m"),
        set_route("F", "Z"),
        expect(element="TLC", occupancy="occupied"),
    ]
    steps += [
        expect(element="TLC", occupancy="vacant"),
        wait("1s"),
        act("move_point", point="W1", position="left"),
    ]
    assert (
        log_of(passes([*steps, wait("1s")], station))[-1]
        == "move_point W1 refused: it is locked by route F-Z"
    )


def test_a_new_request_frees_nothing_while_a_train_may_be_on_undetected_track():
    station = loop()
    del station["layout"]["sections"]["TLC"], station["layout"]["sections"]["TF"]
    steps = [
        dispatch("IC1", "N1", length="20m"),
        set_route("N1", "East"),
        expect(element="TW2", occupancy="occupied"),
    ]
    steps += [expect(element="TW2", occupancy="vacant"), wait("100ms"), set_route("N1", "East"), cancel("N1")]
    passes([*steps, {"never": {"element": "LC1", "activation": "deactivated", "for": "30s"}}], station)
