import pytest

from efes_protocol.units import MINUTE
from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

POINT = "elements: {W1: {type: point}}"


def test_a_physical_fault_is_undone_when_its_time_is_over():
    steps = """
    - expect: {element: W1, primary: ESTABLISHED}
    - fault: {element: W1, kind: obstruct, direction: left, for: 5s}
    - send: {to: W1, telegram: Cd_Move_Point, target: left}
    - expect: {element: W1, position: left, after: 5s, within: 6s}
    """
    assert [each.data["action"] for each in play(POINT, steps).of_kind("action")] == [
        "obstruct",
        "clear_obstruction",
    ]


def test_a_part_has_its_own_faults():
    steps = """
    - expect: {element: T2, picture: {occupancy: vacant}}
    - fault: {element: T2, kind: critical_failure}
    - expect: {element: T2, picture: {disturbance: technical}}
    - lift: {element: TDS}
    - expect: {element: T2, picture: {disturbance: operational}}
    """
    played = play("elements: {TDS: {type: train_detection, start_vacant: true, sections: [T1, T2]}}", steps)
    assert played.simulation.values("T1")["occupancy"] == "vacant"


def test_a_frozen_point_arrives_late():
    steps = """
    - expect: {element: W1, primary: ESTABLISHED}
    - send: {to: W1, telegram: Cd_Move_Point, target: left}
    - wait: 1s
    - fault: {element: W1, kind: freeze, for: 5s}
    - expect: {element: W1, position: left, after: 5s, within: 5s}
    - expect: {element: W1, primary: ESTABLISHED, picture: {position: left}}
    """
    assert "P.07" not in play(POINT, steps).requirements()


def test_lifting_a_slow_boot_ends_the_boot_that_is_under_way():
    steps = """
    - expect: {element: W1, est: OPERATIONAL}
    - fault: {element: W1, kind: slow_boot, boot_time: 1h, for: 30s}
    - fault: {element: W1, kind: reset}
    - expect: {element: W1, est: BOOTING}
    - expect: {element: W1, est: INITIALISING, after: 30s, within: 31s}
    """
    assert play(POINT, steps).simulation.faults.of("W1") == ()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("{link: W1, kind: partion}", 'Did you mean "partition"'),
        ("{element: W1, kind: fail_lamp}", "These fit: .*obstruct"),
        ("{link: W1, kind: drop, telegram: Cd_Move}", "Cd_Move_Point"),
        ("{link: W1, kind: drop, probability: 7}", "a probability from 0 to 1"),
        ("{link: W1, kind: drop, fro: 7s}", 'Did you mean "for"'),
        ("{element: W1, kind: slow_down}", 'needs "travel_time"'),
    ],
)
def test_mistakes(fault, message):
    with pytest.raises(InputError, match=message):
        scenario_of(POINT, f"- fault: {fault}")


@pytest.mark.parametrize("kind", ["mdm_silent", "mdm_slow", "mdm_abort", "mdm_damage"])
def test_nothing_is_installed_while_the_mdm_misbehaves(kind):
    steps = f"""
    - fault: {{element: W1, kind: {kind}}}
    - do: {{mdm: W1, action: offer, name: W1_NSRD_20261220_0800, content: abc}}
    - never: {{element: W1, revision: 1, for: 10min}}
    - lift: all
    - do: {{element: W1, action: reset}}
    - expect: {{element: W1, csns: 900150983cd24fb0d6963f7d28e17f72, within: 1min}}
    """  # The MD5 of "abc", from RFC 1321.
    played = play("elements: {W1: {type: point, mdm_used: true}}", steps)
    assert {each.data["layer"] for each in played.of_kind("fault")} == {"mdm"}


@pytest.mark.parametrize(
    ("brief", "lasting", "absent"),
    [
        ("obstruct", "obstruct", "position: left"),
        ("obstruct, direction: right", "obstruct, direction: left", "position: left"),
        ("power_off", "power_cut", "est: BOOTING"),
        ("power_cut", "power_off", "est: BOOTING"),
        ("unplug, port: eth1", "unplug", "position: left"),
        ("interlocking_restart", "interlocking_restart", "position: left"),
    ],
)
def test_a_fault_outlasts_a_briefer_one_with_the_same_remedy(brief, lasting, absent):
    steps = f"""
    - expect: {{element: W1, primary: ESTABLISHED}}
    - fault: {{element: W1, kind: {brief}, for: 1s}}
    - fault: {{element: W1, kind: {lasting}, for: 30s}}
    - wait: 500ms
    - never: {{element: W1, {absent}, for: 5s}}
    - send: {{to: W1, telegram: Cd_Move_Point, target: left, if_connected: true}}
    - never: {{element: W1, {absent}, for: 24s}}
    - wait: 10s
    - send: {{to: W1, telegram: Cd_Move_Point, target: left}}
    - expect: {{element: W1, position: left}}
    """
    play(POINT, steps)


def test_the_mdm_goes_back_to_the_fault_that_lasts():
    steps = """
    - fault: {element: W1, kind: mdm_silent, for: 1min}
    - fault: {element: W1, kind: mdm_slow, for: 1ms}
    - never: {element: W1, smi_connection: connected, for: 59s}
    """
    play("elements: {W1: {type: point, mdm_used: true}}", steps)


def test_a_channel_on_the_stub_is_explained():
    with pytest.raises(InputError, match="Only RaSTA has channels"):
        scenario_of(POINT, "- fault: {link: W1, kind: drop, channel: 1}")


@pytest.mark.parametrize(
    ("kind", "action", "is_over"),
    [
        ("power_cut", "power_on", True),
        ("lose_detection", "repair", True),
        ("lose_detection", "restore_detection", True),
        ("lose_detection", "clear_obstruction", False),
        ("overheat", "repair", False),
    ],
)
def test_a_fault_that_an_action_has_undone_is_over(kind, action, is_over):
    steps = [{"fault": {"element": "W1", "kind": kind}}, {"do": {"element": "W1", "action": action}}]
    played = play(POINT, steps)
    assert (played.simulation.faults.of("W1") == ()) == is_over
    assert [each.data["action"] for each in played.of_kind("action")] == [kind, action]


@pytest.mark.parametrize(
    ("first", "remedy", "second", "sound"),
    [
        ("unplug, port: eth1", "plug_in, port: both", "unplug, port: eth2", "eth1: up"),
        ("lose_detection", "restore_detection, machine: PM1", "lose_detection", "position: right"),
    ],
)
def test_a_fault_stays_undone_whichever_of_the_two_names_a_part(first, remedy, second, sound):
    steps = f"""
    - fault: {{element: W1, kind: {first}}}
    - do: {{element: W1, action: {remedy}}}
    - fault: {{element: W1, for: 1s, kind: {second}}}
    - wait: 2s
    """
    variable, value = sound.split(": ")
    assert play(POINT, steps).simulation.values("W1")[variable] == value


def test_the_remedy_for_one_channel_leaves_the_fault_of_another():
    steps = """
    - fault: {element: IO, kind: disturb_output, channel: OUT1}
    - fault: {element: IO, kind: disturb_output, channel: OUT2}
    - do: {element: IO, action: repair_output, channel: OUT1}
    """
    (left,) = play("elements: {IO: {type: io}}", steps).simulation.faults.of("IO")
    assert left.arguments == {"channel": "OUT2"}


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("{element: W1, kind: sil_failure, for: 2s}", "is over at once"),
        (
            "{link: W1, kind: withhold, telegram: Cd_Move_Point, direction: from_element}",
            "never goes this way",
        ),
    ],
)
def test_a_setting_without_effect_gets_a_warning(fault, message):
    (warning,) = scenario_of(POINT, f"[fault: {fault}]").warnings
    assert message in warning.message


@pytest.mark.parametrize("lift", ["lift: all", "recover: all"])
def test_lifting_a_long_delay_frees_the_link(lift):
    steps = f"""
    - expect: {{element: W1, primary: ESTABLISHED}}
    - fault: {{link: W1, kind: delay, delay: 1h}}
    - wait: 5s
    - {lift}
    - expect: {{element: W1, primary: ESTABLISHED}}
    """
    assert play(POINT, steps).outcome.duration < MINUTE
