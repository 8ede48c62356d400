"""What the scenarios in scenarios/point do not show."""

import re
from pathlib import Path

import pytest

from efes_sim.base import bundled
from efes_sim.base.actions import actions_of
from efes_sim.base.sides import Side
from efes_sim.elements.point import Point
from efes_sim.elements.point.settings import MachineSettings, PointSettings
from efes_sim.testbench.scenario.reader import collect_scenarios
from tests.helpers import play, play_scenario

TWO_MACHINES = {"PM1": {}, "PM2": {"crucial": False}}
NOT_FOUR_WIRE = {"PM1": {"four_wire": False, "travel_time": "1s"}, "PM2": {"four_wire": False}}
MANUAL = Path(__file__).parents[3] / "docs" / "point.md"


def do(action, **arguments):
    return {"do": {"element": "W1", "action": action, **arguments}}


def move(target):
    return {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": target}}


def holds(**values):
    return {"expect": {"element": "W1", "within": "0s", **values}}


def wait(duration):
    return {"wait": duration}


def messages(*steps, **settings):
    """What the point sends after its status report, up to 30 s after the last step."""
    connected = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
    played = play({"elements": {"W1": {"type": "point", **settings}}}, [connected, *steps, wait("30s")])
    sent = played.telegrams(direction="from_element")
    start = [each["name"] for each in sent].index("Msg_Initialisation_Completed") + 1
    return [summary(each) for each in sent[start:]]


def summary(telegram):
    values = [telegram["fields"].get(name) for name in ("position", "degraded_position", "ability")]
    return " ".join(value for value in values if value not in (None, "not_applicable")) or telegram["name"]


def test_p03_machines_that_arrive_together_give_one_message():
    sent = messages(move("left"), machines=TWO_MACHINES)
    assert sent == ["no_end_position not_degraded", "left not_degraded"]


def test_p05_a_repeated_command_leaves_the_timer_running():
    steps = (do("obstruct"), move("left"), wait("10s"), move("left"), wait("2.1s"), holds(movement="none"))
    assert messages(*steps) == ["no_end_position", "Msg_Movement_Failed"]


def test_p06_a_reversal_restarts_the_timer():
    steps = (do("obstruct"), move("left"), wait("10s"), move("right"), wait("11.9s"))
    sent = messages(*steps, holds(movement="to_right"), wait("0.2s"), holds(movement="none"))
    assert sent == ["no_end_position", "Msg_Movement_Failed"]


def test_p07_a_drive_failure_at_rest_spoils_only_the_next_movement():
    sent = messages(do("fail_drive"), move("left"), wait("1s"), move("left"))
    assert sent == ["Msg_Movement_Failed", "no_end_position", "left"]


def test_p08_after_a_failure_the_other_direction_is_accepted():
    sent = messages(do("obstruct", direction="left"), move("left"), wait("13s"), move("right"))
    assert sent == ["no_end_position", "Msg_Movement_Failed", "right"]


def test_p09_the_failure_goes_first_when_the_blades_arrive_with_the_timeout():
    assert messages(move("left"), travel_time="12s") == ["no_end_position", "Msg_Movement_Failed", "left"]


def test_p10_one_unable_machine_makes_the_point_unable():
    steps = (do("lose_drive_voltage", machine="PM2"), do("fail_self_check"), do("restore_drive_voltage"))
    sent = messages(
        *steps,
        holds(ability="unable"),
        do("pass_self_check"),
        machines=TWO_MACHINES,
        Con_Observe_Ability_To_Move=True,
    )
    assert sent == ["unable", "able"]


def test_p10_a_point_that_does_not_observe_its_ability_tries_and_fails():
    sent = messages(do("lose_drive_voltage"), holds(ability="able"), move("left"))
    assert sent == ["no_end_position", "Msg_Movement_Failed", "right"]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (do("hand_crank", position="left", machine="PM2"), "no_end_position not_degraded"),
        (do("lose_detection", machine="PM1"), "no_end_position not_degraded"),
        (do("lose_detection", machine="PM2"), "no_end_position degraded_right"),
        (do("trail", machine="PM1"), "unintended_position not_degraded"),
        (do("trail", machine="PM2"), "unintended_position degraded_right"),
    ],
)
def test_p14_p15_position_of_two_machines(step, expected):
    assert messages(step, machines=TWO_MACHINES) == [expected]


def test_p14_p15_an_inactive_machine_does_not_count():
    machines = {"PM1": {}, "PM2": {"crucial": False, "Con_Active": False}}
    assert messages(move("left"), machines=machines) == ["no_end_position", "left"]


def test_p15_a_slower_non_crucial_machine_shows_as_degraded_on_the_way():
    sent = messages(move("left"), machines={"PM1": {}, "PM2": {"crucial": False, "travel_time": "4s"}})
    assert sent == ["no_end_position not_degraded", "no_end_position degraded_left", "left not_degraded"]


def test_p16_redrive_needs_no_connection():
    cut = {"fault": {"link": "W1", "kind": "partition"}}
    steps = (move("left"), wait("4s"), cut, wait("5s"), do("trail"), holds(movement="to_left"), wait("2s"))
    assert messages(*steps, holds(position="left"), Con_Use_Redrive=True) == ["no_end_position", "left"]


def test_p16_a_failed_redrive_is_not_repeated():
    sent = messages(move("left"), wait("4s"), do("lose_detection"), Con_Use_Redrive=True)
    assert sent == ["no_end_position", "left", "no_end_position", "Msg_Movement_Failed"]


@pytest.mark.parametrize(("four_wire", "position"), [(True, "no_end_position"), (False, "right")])
def test_p17_only_a_four_wire_machine_loses_detection_by_driving(four_wire, position):
    steps = (do("stick_blades"), move("left"), wait("1s"), holds(position=position))
    assert "Msg_Movement_Failed" in messages(*steps, machines={"PM1": {"four_wire": four_wire}})


@pytest.mark.parametrize(("common", "driving"), [(False, ["PM2"]), (True, ["PM1", "PM2"])])
def test_p18_a_machine_stops_in_its_own_end_position_unless_the_drive_is_common(common, driving):
    steps = (move("left"), wait("2s"), holds(driving=driving), wait("2s"), holds(driving=[]))
    assert messages(*steps, machines=NOT_FOUR_WIRE, Con_Common_Drive=common) == ["no_end_position", "left"]


def test_p19_the_status_report_does_not_repeat_a_failure():
    cut = {"fault": {"link": "W1", "kind": "partition", "for": "15s"}}
    sent = messages(do("obstruct"), move("left"), wait("1s"), cut)
    assert sent[-3:] == ["Msg_Start_Initialisation", "no_end_position", "Msg_Initialisation_Completed"]
    assert "Msg_Movement_Failed" not in sent


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("action", ["reset", "sil_failure", "power_off"])
def test_p20_the_drive_stops_in_the_safe_state(action, baseline):
    steps = (move("left"), wait("1s"), do(action), holds(movement="none"), wait("20s"))
    assert "left" not in messages(*steps, holds(position="no_end_position"), baseline=baseline)


def test_p21_a_movement_goes_on_unreported_after_a_close():
    disable = {"do": {"primary": "W1", "action": "disable"}}
    sent = messages(move("left"), wait("1s"), disable, wait("3s"), holds(position="left"))
    assert sent == ["no_end_position"]


def test_p23_a_change_is_reported_within_250_ms_and_a_reversal_starts_within_500_ms():
    reported = {"expect": {"from": "W1", "telegram": "Msg_Point_Position", "within": "250ms"}}
    reversing = {"expect": {"element": "W1", "movement": "to_right", "within": "500ms"}}
    sent = messages(do("trail"), reported, move("left"), wait("1s"), move("right"), reversing)
    assert sent == ["unintended_position", "no_end_position", "right"]


def test_repair_lifts_every_fault():
    faults = (
        "obstruct",
        "stick_blades",
        "lose_detection",
        "lose_drive_voltage",
        "fail_drive",
        "fail_self_check",
    )
    steps = (*map(do, faults), do("slow_down", travel_time="1h"), do("repair"), move("left"))
    sent = messages(*steps, Con_Observe_Ability_To_Move=True)
    assert sent == ["no_end_position", "unable", "right", "able", "no_end_position", "left"]


def test_every_action_but_repair_is_shown_by_a_bundled_scenario():
    steps = [step.data for each in collect_scenarios([bundled.FOLDER]) for step in each.steps]
    used = {step["do"]["action"] for step in steps if "do" in step}
    assert set(actions_of(Point)) - used <= {"repair"}


def test_the_manual_names_every_setting_variable_action_and_rule():
    text = MANUAL.read_text(encoding="utf-8")
    names = {*PointSettings.__annotations__, *MachineSettings.model_fields, *actions_of(Point)}
    assert names | set(Point.variables(PointSettings(), 4)) <= set(re.findall(r"`(\w+)`", text))
    assert [number for number in range(1, 22) if f"P.{number:02}" not in text] == []


def test_the_example_of_the_manual_passes(tmp_path):
    (example,) = re.findall(r"```yaml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "example.yaml").write_text(example, encoding="utf-8")
    (scenario,) = collect_scenarios([tmp_path])
    assert play_scenario(scenario).outcome.failure is None


@pytest.mark.parametrize(
    "state", ["SUSPENDED", "NOT_READY_FOR_PDI", "NOT_READY_FOR_PDI_NO_SCP", "READY_FOR_PDI"]
)
def test_the_drive_stops_in_the_states_of_p21_and_in_no_other(state):
    station = {"elements": {"W1": {"type": "point"}}}
    steps = [{"expect": {"element": "W1", "primary": "ESTABLISHED"}}, move("left"), wait("1s")]
    simulation = play(station, steps).simulation
    element = simulation.connections["W1"].ends[Side.ELEMENT]
    element.pdi = state
    element.behaviour.pdi_changed()
    assert simulation.values("W1")["movement"] == ("to_left" if state == "READY_FOR_PDI" else "none")


def test_p16_there_is_no_redrive_while_the_point_is_released_for_maintenance():
    station = {"elements": {"W1": {"type": "point", "Con_Use_Redrive": True}}}
    steps = [
        {"expect": {"element": "W1", "primary": "ESTABLISHED"}},
        move("left"),
        wait("5s"),
        {"do": {"primary": "W1", "action": "initiate_maintenance"}},
        {"expect": {"element": "W1", "pdi": "SUSPENDED"}},
        do("hand_crank", position="no_end_position"),
        holds(movement="none", turns=1),
    ]
    play(station, steps)
