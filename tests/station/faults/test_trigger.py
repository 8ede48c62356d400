import pytest

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError
from efes_sim.testbench.campaign.file import campaign_from_data
from tests.helpers import play, scenario_of

POINT = "elements: {W1: {type: point}}"
UP = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
THROW = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}


def fault(kind, **keys):
    return {"fault": {"element": "W1", "kind": kind, **keys}}


def events(played):
    return [each.data["event"] for each in played.of_kind("fault")]


def time_of(played, event):
    return next(each.time for each in played.of_kind("fault") if each.data["event"] == event)


def test_it_starts_on_delivery_and_lasts_from_then():
    cut = fault("power_cut", telegram="Cd_Move_Point", count=1, **{"for": "3s"})
    played = play(POINT, [UP, cut, {"wait": "1min"}, THROW, {"wait": "20s"}, UP, THROW, {"wait": "1s"}, UP])
    assert events(played) == ["armed", "starts", "disarmed", "ends"]
    assert time_of(played, "starts") - time_of(played, "armed") == 60 * SECOND + 5 * MILLISECOND
    assert time_of(played, "ends") - time_of(played, "starts") == 3 * SECOND


@pytest.mark.parametrize(("keys", "boots"), [({"count": 3}, 3), ({"probability": "0%"}, 0)])
def test_count_and_probability_bound_the_strikes(keys, boots):
    steps = [fault("reset", telegram="Msg_Initialisation_Completed", **keys), {"wait": "1min"}, UP]
    assert events(play(POINT, steps)).count("starts") == boots


def test_a_direction_alone_arms_it():
    played = play(POINT, [fault("sil_failure", direction="from_element", count=1), {"wait": "5s"}])
    answer = next(each for each in played.of_kind("telegram") if each.data["direction"] == "from_element")
    assert time_of(played, "starts") == answer.time


def test_it_is_not_set_off_while_it_lasts_and_lifting_ends_both():
    obstruct = fault("obstruct", telegram="Cd_Move_Point", direction="left")
    steps = [UP, obstruct, THROW, THROW, {"wait": "1s"}, {"lift": "all"}, THROW, {"wait": "1s"}]
    played = play(POINT, steps)
    assert events(played) == ["armed", "starts", "disarmed", "ends"]
    assert [each.data["action"] for each in played.of_kind("action")] == ["obstruct", "clear_obstruction"]


def test_an_armed_fault_does_not_hold_up_the_end_of_another():
    armed, timed = fault("power_cut", telegram="Cd_Move_Point"), fault("power_off", **{"for": "1s"})
    played = play(POINT, [UP, armed, timed, {"wait": "2s"}, UP])
    assert events(played) == ["armed", "starts", "ends"]


def test_a_part_waits_for_its_own_telegrams():
    steps = """
    - expect: {element: TDS, primary: ESTABLISHED}
    - fault: {element: T2, kind: critical_failure, telegram: Cd_FC}
    - send: {to: T1, telegram: Cd_FC, mode: FC_U}
    - never: {element: T2, picture: {disturbance: technical}, for: 5s}
    - send: {to: T2, telegram: Cd_FC, mode: FC_U}
    - expect: {element: T2, picture: {disturbance: technical}}
    """
    play("elements: {TDS: {type: train_detection, start_vacant: true, sections: [T1, T2]}}", steps)


def test_without_a_telegram_the_probability_is_that_of_starting_at_all():
    firsts = [events(play(POINT, [fault("reset", probability="50%")], seed=seed))[0] for seed in range(100)]
    assert set(firsts) == {"starts", "misses"}
    assert 35 <= firsts.count("starts") <= 65  # Three standard deviations.


def test_a_count_needs_something_to_count():
    with pytest.raises(InputError, match="reset strikes only once"):
        scenario_of(POINT, [fault("reset", count=2)])
    with pytest.raises(InputError, match="reset strikes only once"):
        campaign_from_data(
            {"station": {"elements": {"W1": {"type": "point"}}}, "faults": [{"kind": "reset", "count": 2}]}
        )
